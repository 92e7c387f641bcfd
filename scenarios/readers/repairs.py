# FORWARDER
from .messages import date_ranges as spans

__all__ = ["spans"]
