"""Each policy's mean daily cost, the tail of its distribution, and the peak load."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .daily import daily_series
from .designs import design_of
from .intervals import Floats, tail_mean
from .totals import ALL_NODES

if TYPE_CHECKING:
    from ..storage.store import Results

_MEANS = ("consumer_cost", "operator_revenue", "ev_mwh", "short_kwh", "cars_short")


def summary(results: "Results", measure: str = "effective_cost") -> pd.DataFrame:
    """A row for each sweep point, node and policy.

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
    design = design_of(results)
    of_days = [*_MEANS, *design.node_measures]
    means = ["mean_peak_mw", *of_days, *design.grid_measures]
    columns += ["peak_mw", *means, "delivered_share", "measure"]
    if not rows:
        return table.reindex(columns=columns)
    table = table.join(design.summary_totals(results, keys), on=keys).join(_sums(results, keys, of_days), on=keys)
    table[means] = table[means].div(table["days"], axis=0)
    return table[columns]


def _tail(cost: Floats) -> tuple[float, ...]:
    """The median, the 95th percentile, and the mean beyond that."""
    return *np.quantile(cost, [0.5, 0.95]), tail_mean(cost)


def _sums(results: "Results", keys: list[str], columns: list[str]) -> pd.DataFrame:
    so_far: list[pd.DataFrame] = []
    for part in results.parts("days", [*keys, *columns]):
        so_far = [pd.concat([*so_far, part, part.assign(node=ALL_NODES)]).groupby(keys, as_index=False).sum()]
    return so_far[0].set_index(keys)
