"""What the statistics of the two market designs differ in, and the one place that tells which design results have."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from .measures import EFFECTIVE, SYSTEM, Measure, find_measure
from .totals import SYSTEM_MEASURES, grid_peaks_and_sums, node_peaks, summed_peaks, system_days

if TYPE_CHECKING:
    from ..storage.store import Results


class DesignStatistics(NamedTuple):
    """The measures of one market design, and how its nodes add up."""

    default_measure: Measure
    daily_totals: Callable[["Results"], pd.DataFrame]
    """A row for each sweep point, policy and day, with the figures of all nodes together."""
    summary_totals: Callable[["Results", list[str]], pd.DataFrame]
    """The peaks of a summary, and the sums of the `grid_measures`."""
    node_measures: tuple[str, ...] = ()
    """Further columns of `days` whose means a summary gives."""
    grid_measures: tuple[str, ...] = ()
    """The measures that only all nodes together have."""

    def measure(self, name: str) -> Measure:
        """The measure of this name. One that the design lacks is refused."""
        return find_measure(name, nodal=bool(self.grid_measures))


PAPER_DESIGN = DesignStatistics(EFFECTIVE, summed_peaks, node_peaks)
NODAL_DESIGN = DesignStatistics(
    SYSTEM, system_days, grid_peaks_and_sums, (EFFECTIVE.name,), tuple(SYSTEM_MEASURES.values())
)


def design_of(results: "Results") -> DesignStatistics:
    """The design in which results were simulated. Only the nodal one stores the table `system`."""
    return NODAL_DESIGN if results.has("system") or "system" in results.manifest.get("tables", ()) else PAPER_DESIGN


def lead_measure(results: "Results") -> Measure:
    """The measure that the terminal, the report and `--until-precision` use: the study's choice, or the default."""
    design = design_of(results)
    return design.measure(results.manifest.get("measure") or design.default_measure.name)
