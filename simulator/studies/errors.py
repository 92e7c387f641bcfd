# FORWARDER
from .failures import StudyError

__all__ = ["StudyError"]
