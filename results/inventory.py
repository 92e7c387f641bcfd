# FORWARDER
from .storage.integrity import StoredSpan as Span
from .storage.integrity import fault_list as listed

__all__ = ["Span", "listed"]
