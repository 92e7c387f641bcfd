"""The top of a report: the answer in one sentence, a few key figures, and the cautions."""

from collections.abc import Callable

from ...storage.store import Results
from .base import Overview
from .batch import batch_overview
from .day import day_overview
from .reproduction import reproduction_overview
from .sweep import sweep_overview

__all__ = ["OVERVIEWS", "Overview", "overview_of"]

OVERVIEWS: dict[str, Callable[[Results], Overview]] = {
    "run": day_overview,
    "batch": batch_overview,
    "sweep": sweep_overview,
    "reproduce": reproduction_overview,
}


def overview_of(results: Results) -> Overview:
    """The overview of the results of any command."""
    kind = results.manifest["kind"]
    if kind in ("batch", "sweep") and not results.has("days"):
        return Overview(f"A {kind}", "No day has been stored, so there is nothing to show yet")
    return OVERVIEWS[kind](results)
