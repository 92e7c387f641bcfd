"""Results: their storage and statistics, and the sections and figures that the terminal and the report show."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ResultsError

if TYPE_CHECKING:
    from .storage.manifest import make_manifest
    from .storage.store import Results, open_results, save
    from .storage.writing import new_folder

__all__ = ["Results", "ResultsError", "make_manifest", "new_folder", "open_results", "save"]

_MODULES = {
    "Results": "storage.store",
    "open_results": "storage.store",
    "save": "storage.store",
    "make_manifest": "storage.manifest",
    "new_folder": "storage.writing",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
