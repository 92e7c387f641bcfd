# FORWARDER
from .context import SeriesKind as Kind

__all__ = ["Kind"]
