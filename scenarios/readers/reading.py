# FORWARDER
from .messages import counted, option

__all__ = ["counted", "option"]
