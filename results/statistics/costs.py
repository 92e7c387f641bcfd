"""Each policy's own days: their cost, its tail, and the peak load."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .daily import ALL_NODES, daily_series
from .intervals import Floats, tail_mean
from .measures import is_nodal
from .totals import SYSTEM_MEASURES, net_loads, system_days

if TYPE_CHECKING:
    from ..store import Results

_MEANS = ("consumer_cost", "operator_revenue", "ev_mwh", "short_kwh", "cars_short")


def summary(results: "Results", measure: str = "effective_cost") -> pd.DataFrame:
    """Each policy's days in a row.

    Columns: the varied keys, node, policy, days; the daily measure as `cost_mean` with `cost_low` and
    `cost_high`, `cost_median`, `cost_p95` and `cost_cvar` (the mean of the dearest 5 % of days); `peak_mw` (the
    highest step of all) and `mean_peak_mw`; and the daily means of consumer_cost, operator_revenue, ev_mwh,
    short_kwh and cars_short. The nodal design adds the means of effective_cost and, for all nodes, of the system's
    measures; the peak of all nodes is then the whole grid's. Last come `delivered_share`, of the energy that drivers
    asked for, and the `measure`.
    """
    keys = [*results.manifest["varied"], "node", "policy"]
    rows = [
        (*place, policy, len(cost), *daily.mean(cost), *_tail(cost), daily.delivery[policy].share)
        for place, daily in daily_series(results, measure)
        for policy, cost in daily.cost.items()
    ]
    columns = [*keys, "days", "cost_mean", "cost_low", "cost_high", "cost_median", "cost_p95", "cost_cvar"]
    table = pd.DataFrame(rows, columns=[*columns, "delivered_share"]).assign(measure=measure)
    nodal = is_nodal(results)
    of_days = [*_MEANS, *["effective_cost"] * nodal]
    means = ["mean_peak_mw", *of_days, *(SYSTEM_MEASURES.values() if nodal else ())]
    columns += ["peak_mw", *means, "delivered_share", "measure"]
    if not rows:
        return table.reindex(columns=columns)
    table = table.join((_grid if nodal else _peaks)(results, keys), on=keys).join(
        _sums(results, keys, of_days), on=keys
    )
    table[means] = table[means].div(table["days"], axis=0)
    return table[columns]


def _tail(cost: Floats) -> tuple[float, ...]:
    """The median, the 95th percentile, and the mean beyond that."""
    return *np.quantile(cost, [0.5, 0.95]), tail_mean(cost)


def _grid(results: "Results", keys: list[str]) -> pd.DataFrame:
    """`_peaks` in the nodal design, with the sums of the system's measures."""
    pieces = itertools.chain([system_days(results).assign(node=ALL_NODES)], results.parts("days", [*keys, "peak_mw"]))
    found = []
    for days in pieces:
        groups = days.drop(columns="day", errors="ignore").assign(mean_peak_mw=days["peak_mw"]).groupby(keys)
        found.append(groups.sum(min_count=1).assign(peak_mw=groups["peak_mw"].max()))
    parts = pd.concat(found).groupby(keys)
    return parts.sum(min_count=1).assign(peak_mw=parts["peak_mw"].max())


def _sums(results: "Results", keys: list[str], columns: list[str]) -> pd.DataFrame:
    so_far: list[pd.DataFrame] = []
    for part in results.parts("days", [*keys, *columns]):
        so_far = [pd.concat([*so_far, part, part.assign(node=ALL_NODES)]).groupby(keys, as_index=False).sum()]
    return so_far[0].set_index(keys)


def _peaks(results: "Results", keys: list[str]) -> pd.DataFrame:
    """The highest and the sum of the daily peaks. The peak of all nodes is that of their summed load."""
    shared = [key for key in keys if key != "node"]
    so_far: list[pd.DataFrame] = []
    for load in net_loads(results, [*keys, "day"]):
        together = load.groupby([*shared, "day", "step"], as_index=False)[["peak_mw"]].sum().assign(node=ALL_NODES)
        daily = pd.concat(
            hours.groupby([*keys, "day"], as_index=False)[["peak_mw"]].max() for hours in (load, together)
        )
        peaks = pd.concat([*so_far, daily.assign(mean_peak_mw=daily["peak_mw"])])
        so_far = [peaks.groupby(keys, as_index=False).agg({"peak_mw": "max", "mean_peak_mw": "sum"})]
    return so_far[0].set_index(keys)
