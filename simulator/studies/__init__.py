"""Studies of many days: batches, sweeps, and the reproduction of the paper."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .failures import FailedDaysWarning, StudyError

if TYPE_CHECKING:
    from .paper.reproduction import reproduce
    from .study import batch, sweep

__all__ = ["FailedDaysWarning", "StudyError", "batch", "reproduce", "sweep"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that workers start without the statistics and the storage of results."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".paper.reproduction" if name == "reproduce" else ".study", __name__), name)


def __dir__() -> list[str]:
    """So that `help()` and tab completion list the names before their first use."""
    return sorted({*globals(), *__all__})
