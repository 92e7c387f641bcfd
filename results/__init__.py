"""Results: their storage and statistics, and the sections and figures that the terminal and the report show."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ResultsError

if TYPE_CHECKING:
    from .storage.manifest import make_manifest
    from .storage.store import Results, open_results, save

__all__ = ["Results", "ResultsError", "make_manifest", "open_results", "save"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without pandas."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".storage.manifest" if name == "make_manifest" else ".storage.store", __name__), name)


def __dir__() -> list[str]:
    """So that `help()` and tab completion list the names before their first use."""
    return sorted({*globals(), *__all__})
