"""Studies of many days: batches, sweeps, and the reproduction of the paper."""

from .failures import FailedDaysWarning, StudyError
from .paper.reproduction import reproduce
from .study import batch, sweep

__all__ = ["FailedDaysWarning", "StudyError", "batch", "reproduce", "sweep"]
