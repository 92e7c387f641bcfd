"""Each policy's daily cost with its tail and its peak load, and what it saves against a baseline on the same days."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import ResultsError
from .daily import DailySeries, daily_series
from .designs import design_of
from .enrolment import require_comparable
from .intervals import Floats, tail_mean, top_share
from .measures import MEASURES, Measure, find_measure
from .shortfall import has_shortfall_cost
from .totals import ALL_NODES, ENROLMENT_MEANS, ENROLMENT_SUMS, aggregate, with_enrolled_shares

if TYPE_CHECKING:
    from ..storage.store import Results

DOMINANT_SHARE = 0.25
"""A few days dominate a saving when the largest hundredth of the days carries more of it than this."""

_DAYS_TO_JUDGE = 30  # among fewer, one ordinary day may carry that share
_BASELINES = ("flat", "adhoc", "on-arrival")
_ROUNDING_KWH = 0.01
_ESTIMATES = [f"{name}{end}" for name in ("saving", "percent") for end in ("", "_low", "_high")]
_UNDELIVERED = ["short_kwh", "cut_kwh", "carried_kwh", "extra_undelivered_kwh", "break_even_price", "delivered_share"]
_WITH_CONTROL_VARIATE = [*_ESTIMATES, "top_share", "dominated"]
_COLUMNS = [
    *("policy", "baseline", "days", *_ESTIMATES[:3], "saving_median", *_ESTIMATES[3:], "days_better"),
    *("top_share", "dominated", *(f"expected_{name}" for name in _WITH_CONTROL_VARIATE), "clearings", *_UNDELIVERED),
    "turned_away_kwh",
]

_MEANS = ("consumer_cost", "operator_revenue", "ev_mwh", "short_kwh", "cars_short")
_GROUPS = ("drivers_cost", "others_cost")


def default_baseline(policies: Sequence[str]) -> str:
    """`flat`, or failing that `adhoc`, `on-arrival` or the last policy."""
    return next((name for name in _BASELINES if name in policies), policies[-1])


def baseline_of(results: "Results") -> str:
    """The policy that savings are measured against."""
    return str(results.manifest.get("baseline") or default_baseline(results.manifest["policies"]))


def savings(
    results: "Results", baseline: str | None = None, measure: str = "effective_cost", *, by_node: bool = True
) -> pd.DataFrame:
    """Each policy's saving in a measure against the baseline, paired day by day.

    Columns: the varied keys, node, policy, baseline, days; `saving` (a day) and `percent` (of the baseline's cost),
    each with `_low` and `_high`; `top_share` and `dominated`; all of those again with `expected_`, with the control
    variate subtracted; `saving_median`; `days_better` (a share); `clearings`; `short_kwh` and `cut_kwh` (a
    day) and `carried_kwh` (at the end); `extra_undelivered_kwh` (a day, beyond the baseline's) and `break_even_price`;
    `delivered_share`, of the energy that drivers asked for; `turned_away_kwh` (a day); where undelivered energy has a
    price, `shortfall_saving`, which is part of the saving; and the `measure`.
    """
    policies = results.manifest["policies"]
    baseline = baseline or baseline_of(results)
    if baseline not in policies:
        raise ResultsError(f"The baseline {baseline!r} was not simulated. Choose from: {', '.join(policies)}.")
    require_comparable(results, find_measure(measure))
    keys = [*results.manifest["varied"], "node"]
    rows = [
        dict(zip(keys, place, strict=True)) | _saving_row(daily, policy, baseline, MEASURES[measure])
        for place, daily in daily_series(results, measure)
        if by_node or place[-1] == ALL_NODES
        for policy in policies
        if policy != baseline
    ]
    columns = [*keys, *_COLUMNS, *["shortfall_saving"] * has_shortfall_cost(results)]
    return pd.DataFrame(rows, columns=columns).assign(measure=measure)


def with_current_columns(stored: pd.DataFrame) -> pd.DataFrame:
    """A savings table that an earlier release stored, with the columns that it lacks."""
    missing: dict[str, Any] = {f"expected_{name}": stored[name] for name in _WITH_CONTROL_VARIATE}
    missing |= dict.fromkeys(_UNDELIVERED, math.nan) | {"clearings": 1, "measure": "effective_cost"}
    missing["turned_away_kwh"] = 0.0
    return stored.assign(**{name: value for name, value in missing.items() if name not in stored})


def _saving_row(daily: DailySeries, policy: str, baseline: str, measure: Measure) -> dict[str, Any]:
    row: dict[str, Any] = {"policy": policy, "baseline": baseline}
    for prefix, cost in (("expected_", daily.expected_cost), ("", daily.cost)):
        saved = cost[baseline] - cost[policy]
        days, share = len(saved), top_share(saved)
        dominated = bool(days >= _DAYS_TO_JUDGE and share > DOMINANT_SHARE and np.abs(saved).max() > 0.005)
        figures = (*daily.mean(saved), *daily.percent(saved, cost[baseline]), share, dominated)
        row |= {prefix + name: value for name, value in zip(_WITH_CONTROL_VARIATE, figures, strict=True)}
    own, other = daily.delivery[policy], daily.delivery[baseline]
    extra_kwh = (own.unmet_kwh - other.unmet_kwh) / days
    extra_kwh = extra_kwh if abs(extra_kwh) >= _ROUNDING_KWH else 0.0
    shortfall = daily.shortfall_cost
    shortfall_saving = float(np.mean(shortfall[baseline] - shortfall[policy])) if measure.takes_shortfall else 0.0
    # The break-even price takes the place of the shortfall cost, which would count the same energy again.
    money_saved = row["expected_saving"] - shortfall_saving
    # Where a policy both saves and delivers more, or loses and delivers less, no value of energy evens that out.
    price = 1000 * money_saved / extra_kwh if extra_kwh and measure.unit is None else math.nan
    return row | {
        "days": days,
        "saving_median": np.median(saved),
        "days_better": np.mean(saved > 0.005),
        "clearings": daily.clearings,
        "short_kwh": own.short_kwh / days,
        "cut_kwh": own.cut_kwh / days,
        "carried_kwh": own.carried_kwh,
        "extra_undelivered_kwh": extra_kwh,
        "break_even_price": price if price > 0 else math.nan,
        "delivered_share": own.share,
        "turned_away_kwh": own.turned_away_kwh / days,
        "shortfall_saving": shortfall_saving,
    }


def summary(results: "Results", measure: str = "effective_cost") -> pd.DataFrame:
    """A row for each sweep point, node and policy.

    Columns: the varied keys, node, policy, days; the daily measure as `cost_mean` with `cost_low` and
    `cost_high`, `cost_median`, `cost_p95` and `cost_cvar` (the mean of the dearest 5 % of days); `peak_mw` (the
    highest step of all) and `mean_peak_mw`; and the daily means of consumer_cost, operator_revenue, ev_mwh,
    short_kwh and cars_short. The nodal design adds the means of effective_cost and, for all nodes, of the system's
    measures; the peak of all nodes is then the whole grid's. Then come the means of each group's cost and of the
    columns of enrolment, with `enrolled_share` and `enrolled_delivered_share`, which are NaN for a folder that lacks
    them. Last come the means of cars_turned_away and of any shortfall_cost; `delivered_share`, of the energy that
    drivers asked for; and the `measure`. Shortfall cost is part of the `cost_` columns if the measure takes it, and of
    no other column.
    """
    keys = [*results.manifest["varied"], "node", "policy"]
    rows = [
        (*place, policy, len(cost), *daily.mean(cost), *_tail(cost), daily.delivery[policy].share, shortfall.mean())
        for place, daily in daily_series(results, measure)
        for (policy, cost), shortfall in zip(daily.cost.items(), daily.shortfall_cost.values(), strict=True)
    ]
    columns = [*keys, "days", "cost_mean", "cost_low", "cost_high", "cost_median", "cost_p95", "cost_cvar"]
    table = pd.DataFrame(rows, columns=[*columns, "delivered_share", "shortfall_cost"]).assign(measure=measure)
    design = design_of(results)
    means = ["mean_peak_mw", *_MEANS, *design.node_measures, *design.grid_measures, *_GROUPS, *ENROLMENT_MEANS]
    columns += ["peak_mw", *means, "enrolled_share", "enrolled_delivered_share", "cars_turned_away"]
    columns += [*["shortfall_cost"] * has_shortfall_cost(results), "delivered_share", "measure"]
    if not rows:
        return table.reindex(columns=columns)
    stored = results.common_columns("days")
    lacking = [name for name in (*_GROUPS, *ENROLMENT_SUMS) if name not in stored]
    of_days = [name for name in (*_MEANS, *design.node_measures, *_GROUPS, *ENROLMENT_SUMS) if name not in lacking]
    of_days += ["cars_turned_away"] * ("cars_turned_away" in stored)
    with_total = (pd.concat([part, part.assign(node=ALL_NODES)]) for part in results.parts("days", [*keys, *of_days]))
    table = table.join(design.summary_totals(results, keys), on=keys).join(aggregate(with_total, keys), on=keys)
    table = with_enrolled_shares(table.assign(**dict.fromkeys(lacking, math.nan)))
    table[means] = table[means].div(table["days"], axis=0)
    table["cars_turned_away"] = table.get("cars_turned_away", 0) / table["days"]  # earlier releases had no plugs
    return table[columns]


def _tail(cost: Floats) -> tuple[float, ...]:
    """The median, the 95th percentile, and the CVaR: the mean beyond that."""
    return *np.quantile(cost, [0.5, 0.95]), tail_mean(cost)
