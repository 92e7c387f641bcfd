# FORWARDER
from .storage.writing import check_unused, check_writable, is_unused, locked, write_text

__all__ = ["check_unused", "check_writable", "is_unused", "locked", "write_text"]
