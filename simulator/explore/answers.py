# FORWARDER
from .background import Explorer

__all__ = ["Explorer"]
