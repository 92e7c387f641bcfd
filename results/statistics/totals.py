"""Totals over the parts of a table, and those that are no sums over the nodes: peak loads and the grid's measures."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from .measures import MEASURES, SPIKE_MARGIN

if TYPE_CHECKING:
    from ..storage.store import Results

ALL_NODES = "all"
"""The `node` of the rows that add up all nodes."""
_OF_SYSTEM = [measure for measure in MEASURES.values() if measure.system_column]
NODAL_MEASURES = tuple(measure.name for measure in _OF_SYSTEM if not measure.needs_commitment)
COMMITMENT_MEASURES = tuple(measure.name for measure in _OF_SYSTEM)
ENROLMENT_MEANS = (
    "cars", "cars_enrolled", "enrolled_cost", "unenrolled_cost", "incentive_cost", "enrolled_saving", "unenrolled_mwh",
)  # fmt: skip
ENROLMENT_SUMS = (*ENROLMENT_MEANS, "enrolled_asked_kwh", "enrolled_lacking_kwh")
"""The columns of `days` that describe enrolment. A summary gives the means of all but the last two."""
_ROUNDING_MW = 1e-3


def aggregate(parts: Iterable[pd.DataFrame], keys: list[str], **other_rules: str) -> pd.DataFrame:
    """Add up a table by keys, holding one part at a time. The result is indexed by the keys, in order of appearance.

    A column in `other_rules` takes its "max" or its "last" instead. One that is unknown throughout stays NaN.
    """
    so_far: list[pd.DataFrame] = []
    for part in parts:
        groups = pd.concat([*so_far, part]).groupby(keys, sort=False)
        totals = groups.sum(min_count=1).assign(**{name: groups[name].agg(rule) for name, rule in other_rules.items()})
        so_far = [totals.reset_index()]
    return totals


def with_enrolled_shares(totals: pd.DataFrame) -> pd.DataFrame:
    """Sums or means of `ENROLMENT_SUMS`, with `enrolled_share` and `enrolled_delivered_share`."""
    cars, asked_kwh = (totals[name].where(totals[name] > 0) for name in ("cars", "enrolled_asked_kwh"))
    return totals.assign(
        enrolled_share=totals["cars_enrolled"] / cars,
        enrolled_delivered_share=1 - totals["enrolled_lacking_kwh"] / asked_kwh,
    )


def net_mw(rows: pd.DataFrame) -> "pd.Series[float]":
    """What a node draws from the grid, in rows of `hours` or `steps`."""
    return rows["fixed_mw"] + rows["ev_mw"] + rows.get("storage_mw", 0.0) - rows.get("solar_mw", 0.0)


def net_loads(results: "Results", keys: list[str]) -> Iterator[pd.DataFrame]:
    """In parts, a row for each node's step: these keys, `step`, and its net load as `peak_mw`."""
    table, step = ("steps", "step") if results.has("steps") else ("hours", "hour")
    loads = ["fixed_mw", "ev_mw", *{"storage_mw", "solar_mw"}.intersection(results.common_columns(table))]
    for part in results.parts(table, [*keys, step, *loads]):
        yield part[keys].assign(step=part[step], peak_mw=net_mw(part))


def system_days(results: "Results") -> pd.DataFrame:
    """A row for each sweep point, policy and day, with the measures of `system` and the whole grid's `peak_mw`."""
    return _daily_sums(results, results.parts("system"), _system_columns(NODAL_MEASURES))


def commitment_days(results: "Results") -> pd.DataFrame:
    """`system_days` under unit commitment, with its further measures, and the sum of the hours' `spike_size`."""
    columns = _system_columns(COMMITMENT_MEASURES) | {"spike_size": "spike_size"}
    return _daily_sums(results, map(with_scarcity, results.parts("system")), columns)


def with_scarcity(system: pd.DataFrame) -> pd.DataFrame:
    """Rows of `system` under unit commitment, with `spiking`, `spike_size` and `short_of_reserve`.

    A spike's size is the real-time price less the day-ahead price. It is 0 in other hours.
    """
    spread = system["rt_price"] - system["da_price"]
    spiking, short = spread > SPIKE_MARGIN, system["reserve_short_mw"] > _ROUNDING_MW
    return system.assign(spiking=spiking, spike_size=spread.where(spiking, 0.0), short_of_reserve=short)


def _system_columns(measures: Iterable[str]) -> dict[str, str]:
    return {str(MEASURES[name].system_column): name for name in measures}


def _daily_sums(results: "Results", parts: Iterable[pd.DataFrame], names: dict[str, str]) -> pd.DataFrame:
    """Each day's `peak_mw`, and its sums of some columns under new names."""
    keys, pieces = [*results.manifest["varied"], "policy", "day"], []
    load = "peak_load_mw" if results.has("steps") else "load_mw"
    for part in parts:
        days = part.groupby(keys)
        sums = days[list(names)].sum(min_count=1).rename(columns=names)  # CO2 that is unknown stays so
        pieces.append(sums.assign(peak_mw=days[load].max()))
    return pd.concat(pieces).reset_index()


def summed_peaks(results: "Results") -> pd.DataFrame:
    """The same rows in the paper's design, with the `peak_mw` of the nodes' summed load."""
    keys, pieces = [*results.manifest["varied"], "policy", "day"], []
    for part in net_loads(results, keys):
        pieces.append(part.groupby([*keys, "step"])[["peak_mw"]].sum().groupby(keys).max())
    return pd.concat(pieces).reset_index()


def node_peaks(results: "Results", keys: list[str]) -> pd.DataFrame:
    """By these keys, the highest daily peak and the sum of the daily peaks. All nodes' is that of their summed load."""
    shared = [key for key in keys if key != "node"]

    def daily_peaks(load: pd.DataFrame) -> pd.DataFrame:
        together = load.groupby([*shared, "day", "step"], as_index=False)[["peak_mw"]].sum().assign(node=ALL_NODES)
        return pd.concat(steps.groupby([*keys, "day"], as_index=False)[["peak_mw"]].max() for steps in (load, together))

    return _over_days(map(daily_peaks, net_loads(results, [*keys, "day"])), keys)


def grid_peaks_and_sums(
    grid_days: Callable[["Results"], pd.DataFrame], results: "Results", keys: list[str]
) -> pd.DataFrame:
    """`node_peaks` in the nodal design, where the peak of all nodes is the grid's, with the sums of its `grid_days`."""
    grid = grid_days(results).assign(node=ALL_NODES)
    return _over_days(itertools.chain([grid], results.parts("days", [*keys, "day", "peak_mw"])), keys)


def _over_days(parts: Iterable[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """The highest `peak_mw`, and the sums of all other columns. `mean_peak_mw` is yet to be divided by the days."""
    days = (part.drop(columns="day").assign(mean_peak_mw=part["peak_mw"]) for part in parts)
    return aggregate(days, keys, peak_mw="max")
