"""Which measures count the cost of undelivered energy, which the table `days` keeps apart from all other costs."""

from dataclasses import replace
from typing import TYPE_CHECKING

from .measures import Measure

if TYPE_CHECKING:
    from ..storage.store import Results


def has_shortfall_cost(results: "Results") -> bool:
    """Whether undelivered energy has a price, at any node or sweep point."""
    return results.has_column("days", "shortfall_cost")


def counts_shortfall(results: "Results", measure: Measure) -> bool:
    """Whether a measure of these results includes shortfall cost."""
    return measure.takes_shortfall and has_shortfall_cost(results)


def as_counted(results: "Results", measure: Measure) -> Measure:
    """The same measure, with a title that says so if it includes shortfall cost."""
    return replace(measure, title=f"{measure.title} plus shortfall") if counts_shortfall(results, measure) else measure
