"""Studies of many days: batches, sweeps, and the reproduction of the paper."""

from .batches import batch, sweep
from .errors import FailedDaysWarning, StudyError
from .reproduction import reproduce

__all__ = ["FailedDaysWarning", "StudyError", "batch", "reproduce", "sweep"]
