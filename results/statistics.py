"""Savings and summaries over many days, for each sweep point, node and policy.

Tables are read part by part. All that is kept of each day is its effective cost, which the quantiles need.
"""

import itertools
from array import array
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .errors import ResultsError
from .intervals import Floats, mean_interval, ratio_interval, tail_mean, top_share

if TYPE_CHECKING:
    from .store import Results

ALL_NODES = "all"
"""The `node` of the rows that add up all nodes."""
FEW_DAYS = 300
"""With fewer days than this, a sample often lacks the rarest spikes, and its interval is then too narrow."""
DOMINANT_SHARE = 0.25
"""A few days dominate a saving when the largest hundredth of the days carries more of it than this."""

_DAYS_TO_JUDGE = 30  # among fewer, one ordinary day may carry that share
_BASELINES = ("flat", "adhoc", "on-arrival")
_MEANS = ("consumer_cost", "operator_revenue", "ev_mwh", "short_kwh", "cars_short")
_SAVINGS = (
    *("node", "policy", "baseline", "days", "saving", "saving_low", "saving_high", "saving_median"),
    *("percent", "percent_low", "percent_high", "days_better", "top_share", "dominated"),
)


def default_baseline(policies: Sequence[str]) -> str:
    """`flat`, or failing that `adhoc`, `on-arrival` or the last policy."""
    return next((name for name in _BASELINES if name in policies), policies[-1])


def savings(results: "Results", baseline: str | None = None) -> pd.DataFrame:
    """Each policy's saving in effective cost against the baseline, paired day by day.

    Columns: the varied keys, node, policy, baseline, days; `saving` ($ a day) and `percent` (of the baseline's
    cost), each with `_low` and `_high`; `saving_median`; `days_better` (a share); `top_share` and `dominated`.
    """
    policies, dependent = results.manifest["policies"], results.manifest.get("dependent_days", False)
    baseline = baseline or results.manifest.get("baseline") or default_baseline(policies)
    if baseline not in policies:
        raise ResultsError(f"The baseline {baseline!r} was not simulated. Choose from: {', '.join(policies)}.")
    rows = []
    for place, costs in daily_costs(results):
        for policy in (name for name in policies if name != baseline):
            saved = costs[baseline] - costs[policy]
            share = top_share(saved)
            rows.append(
                (
                    *(*place, policy, baseline, len(saved)),
                    *(*mean_interval(saved, dependent=dependent), np.median(saved)),
                    *ratio_interval(100 * saved, costs[baseline], dependent=dependent),
                    *(np.mean(saved > 0.005), share),
                    bool(len(saved) >= _DAYS_TO_JUDGE and share > DOMINANT_SHARE and np.abs(saved).max() > 0.005),
                )
            )
    return pd.DataFrame(rows, columns=[*results.manifest["varied"], *_SAVINGS])


def summary(results: "Results") -> pd.DataFrame:
    """Each policy's days in a row.

    Columns: the varied keys, node, policy, days; the daily effective cost as `cost_mean` with `cost_low` and
    `cost_high`, `cost_median`, `cost_p95` and `cost_cvar` (the mean of the dearest 5 % of days); `peak_mw` (the
    highest hour of all) and `mean_peak_mw`; and the daily means of consumer_cost, operator_revenue, ev_mwh,
    short_kwh and cars_short.
    """
    keys, dependent = [*results.manifest["varied"], "node", "policy"], results.manifest.get("dependent_days", False)
    rows = [
        (
            *(*place, policy, len(cost), *mean_interval(cost, dependent=dependent)),
            *(*np.quantile(cost, [0.5, 0.95]), tail_mean(cost)),
        )
        for place, costs in daily_costs(results)
        for policy, cost in costs.items()
    ]
    columns = [*keys, "days", "cost_mean", "cost_low", "cost_high", "cost_median", "cost_p95", "cost_cvar"]
    table = pd.DataFrame(rows, columns=columns)
    if not rows:
        return table.reindex(columns=[*columns, "peak_mw", "mean_peak_mw", *_MEANS])
    table = table.join(_peaks(results, keys), on=keys).join(_sums(results, keys), on=keys)
    table[["mean_peak_mw", *_MEANS]] = table[["mean_peak_mw", *_MEANS]].div(table["days"], axis=0)
    return table


def cautions(table: pd.DataFrame) -> list[str]:
    """Sentences that say why the savings in this table deserve less trust than their intervals suggest."""
    found = []
    if not table.empty and 1 < table["days"].max() < FEW_DAYS:
        found.append(f"With fewer than {FEW_DAYS} days the intervals are rough: rare spikes may not have come up yet.")
    if table["dominated"].any():
        dominated = table[table["dominated"]]
        worst = dominated.sort_values("top_share").iloc[-1]
        few = max(1, worst["days"] // 100)
        found.append(
            f"A few days dominate the mean saving of {', '.join(dominated['policy'].unique())}: {few:,} of "
            f"{worst['days']:,} days {'carries' if few == 1 else 'carry'} up to {worst['top_share']:.0%} of it. "
            "Compare the median, or run more days."
        )
    return found


def daily_costs(results: "Results") -> Iterator[tuple[tuple[Any, ...], dict[str, Floats]]]:
    """For each (*varied values, node), with all nodes last: each policy's effective cost in the order of the days."""
    if not results.has("days"):
        return
    varied, policies = results.manifest["varied"], results.manifest["policies"]
    series: dict[tuple[Any, ...], array[float]] = {}
    nodes: dict[str, None] = {}
    for part in results.parts("days", [*varied, "day", "node", "policy", "effective_cost"]):
        nodes.update(dict.fromkeys(part["node"].unique()))
        cost = part["effective_cost"].to_numpy(float)
        order = np.argsort(part["day"].to_numpy(), kind="stable")
        groups: dict[Any, Any] = part.iloc[order].groupby([*varied, "node", "policy"]).indices
        for key, rows in groups.items():
            series.setdefault(key, array("d")).frombytes(cost[order[rows]].tobytes())
    for point in itertools.product(*varied.values()):
        total = dict.fromkeys(policies, np.zeros(1))
        present = [node for node in nodes if (*point, node, policies[0]) in series]
        for node in present:
            costs = {policy: np.array(series.pop((*point, node, policy))) for policy in policies}
            total = {policy: total[policy] + costs[policy] for policy in policies}
            yield (*point, node), costs
        if present:
            yield (*point, ALL_NODES), total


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
