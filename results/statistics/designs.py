"""What the statistics of the market designs differ in, and the one place that tells which design results have."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .enrolment import is_comparable
from .measures import DRIVERS, EFFECTIVE, SYSTEM, Measure, find_measure
from .shortfall import as_counted
from .totals import (
    COMMITMENT_MEASURES,
    NODAL_MEASURES,
    commitment_days,
    grid_peaks_and_sums,
    node_peaks,
    summed_peaks,
    system_days,
)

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
    commits_units: bool = False

    def measure(self, name: str) -> Measure:
        """The measure of this name. One that the design lacks is refused."""
        return find_measure(name, nodal=bool(self.grid_measures), committed=self.commits_units)


PAPER_DESIGN = DesignStatistics(EFFECTIVE, summed_peaks, node_peaks)
NODAL_DESIGN = DesignStatistics(
    SYSTEM, system_days, partial(grid_peaks_and_sums, system_days), (EFFECTIVE.name,), NODAL_MEASURES
)
COMMITMENT_DESIGN = NODAL_DESIGN._replace(
    daily_totals=commitment_days,
    summary_totals=partial(grid_peaks_and_sums, commitment_days),
    grid_measures=COMMITMENT_MEASURES,
    commits_units=True,
)


def design_of(results: "Results") -> DesignStatistics:
    """The design in which results were simulated. The paper's stores no table `system`."""
    manifest = results.manifest
    if not (results.has("system") or "system" in manifest.get("tables", ())):
        return PAPER_DESIGN
    return NODAL_DESIGN if market_setting(results, "commitment", "none") == ["none"] else COMMITMENT_DESIGN


def market_setting(results: "Results", key: str, default: Any) -> list[Any]:
    """The values that a key of `market` takes. Older folders lack some keys."""
    manifest = results.manifest
    return list(manifest["varied"].get(f"market.{key}") or [manifest["scenario"].get("market", {}).get(key, default)])


def asked_measure(results: "Results") -> Measure:
    """The study's choice of measure, or the default."""
    design = design_of(results)
    return design.measure(results.manifest.get("measure") or design.default_measure.name)


def lead_measure(results: "Results") -> Measure:
    """The measure that the terminal, the report and `--until-precision` use.

    It is the one asked for. But the cost of all drivers replaces that of a group whose size differs by policy.
    """
    asked = asked_measure(results)
    return as_counted(results, asked if is_comparable(results, asked) else DRIVERS)
