"""Tables on disk, statistics, figures and the report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ResultsError

if TYPE_CHECKING:
    from .manifest import make_manifest
    from .store import Results, open_results, save
    from .writing import new_folder

__all__ = ["Results", "ResultsError", "make_manifest", "new_folder", "open_results", "save"]

_HOMES = {
    "Results": "store",
    "open_results": "store",
    "save": "store",
    "make_manifest": "manifest",
    "new_folder": "writing",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without pandas."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
