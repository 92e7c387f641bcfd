"""The Mesa model, and the ways to run it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .model import MarketModel
    from .single import run
    from .studies import batch, reproduce, sweep

__all__ = ["MarketModel", "batch", "reproduce", "run", "sweep"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without Mesa and Numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module({"MarketModel": ".model", "run": ".single"}.get(name, ".studies"), __name__), name)


def __dir__() -> list[str]:
    """So that `help()` and tab completion list the names before their first use."""
    return sorted({*globals(), *__all__})
