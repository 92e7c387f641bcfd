"""The top of a report: the answer in one sentence, a few key figures, and the cautions."""

from ...storage.store import Results
from .base import Overview
from .day import day_overview
from .studies import batch_overview, reproduction_overview, sweep_overview

OVERVIEWS = {"run": day_overview, "batch": batch_overview, "sweep": sweep_overview, "reproduce": reproduction_overview}


def overview_of(results: Results) -> Overview:
    """The overview of the results of any command."""
    kind = results.manifest["kind"]
    if kind in ("batch", "sweep") and not results.has("days"):
        return Overview(f"A {kind}", "No day has been stored, so there is nothing to show yet")
    return OVERVIEWS[kind](results)
