# FORWARDER
from .request import MAX_DAYS
from .request import StudyRequest as Plan

__all__ = ["MAX_DAYS", "Plan"]
