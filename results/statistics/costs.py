"""Each policy's own days: their cost, its tail, and the peak load."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .daily import ALL_NODES, daily_series
from .intervals import tail_mean

if TYPE_CHECKING:
    from ..store import Results

_MEANS = ("consumer_cost", "operator_revenue", "ev_mwh", "short_kwh", "cars_short")


def summary(results: "Results") -> pd.DataFrame:
    """Each policy's days in a row.

    Columns: the varied keys, node, policy, days; the daily effective cost as `cost_mean` with `cost_low` and
    `cost_high`, `cost_median`, `cost_p95` and `cost_cvar` (the mean of the dearest 5 % of days); `peak_mw` (the
    highest hour of all) and `mean_peak_mw`; and the daily means of consumer_cost, operator_revenue, ev_mwh,
    short_kwh and cars_short.
    """
    keys = [*results.manifest["varied"], "node", "policy"]
    rows = [
        (*place, policy, len(cost), *daily.mean(cost), *np.quantile(cost, [0.5, 0.95]), tail_mean(cost))
        for place, daily in daily_series(results)
        for policy, cost in daily.cost.items()
    ]
    columns = [*keys, "days", "cost_mean", "cost_low", "cost_high", "cost_median", "cost_p95", "cost_cvar"]
    table = pd.DataFrame(rows, columns=columns)
    if not rows:
        return table.reindex(columns=[*columns, "peak_mw", "mean_peak_mw", *_MEANS])
    table = table.join(_peaks(results, keys), on=keys).join(_sums(results, keys), on=keys)
    table[["mean_peak_mw", *_MEANS]] = table[["mean_peak_mw", *_MEANS]].div(table["days"], axis=0)
    return table


def _sums(results: "Results", keys: list[str]) -> pd.DataFrame:
    so_far: list[pd.DataFrame] = []
    for part in results.parts("days", [*keys, *_MEANS]):
        so_far = [pd.concat([*so_far, part, part.assign(node=ALL_NODES)]).groupby(keys, as_index=False).sum()]
    return so_far[0].set_index(keys)


def _peaks(results: "Results", keys: list[str]) -> pd.DataFrame:
    """The highest and the sum of the daily peaks. The peak of all nodes is that of their summed load."""
    shared = [key for key in keys if key != "node"]
    so_far: list[pd.DataFrame] = []
    for part in results.parts("hours", [*keys, "day", "hour", "fixed_mw", "ev_mw"]):
        load = part.assign(peak_mw=part["fixed_mw"] + part["ev_mw"])
        together = load.groupby([*shared, "day", "hour"], as_index=False)[["peak_mw"]].sum().assign(node=ALL_NODES)
        daily = pd.concat(
            hours.groupby([*keys, "day"], as_index=False)[["peak_mw"]].max() for hours in (load, together)
        )
        peaks = pd.concat([*so_far, daily.assign(mean_peak_mw=daily["peak_mw"])])
        so_far = [peaks.groupby(keys, as_index=False).agg({"peak_mw": "max", "mean_peak_mw": "sum"})]
    return so_far[0].set_index(keys)
