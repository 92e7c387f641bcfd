"""What each policy saves against a baseline on the same days."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import ResultsError
from .daily import DailySeries, daily_series
from .intervals import top_share
from .measures import MEASURES
from .totals import ALL_NODES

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
]


def default_baseline(policies: Sequence[str]) -> str:
    """`flat`, or failing that `adhoc`, `on-arrival` or the last policy."""
    return next((name for name in _BASELINES if name in policies), policies[-1])


def savings(
    results: "Results", baseline: str | None = None, measure: str = "effective_cost", *, by_node: bool = True
) -> pd.DataFrame:
    """Each policy's saving in a measure against the baseline, paired day by day.

    Columns: the varied keys, node, policy, baseline, days; `saving` (a day) and `percent` (of the baseline's cost),
    each with `_low` and `_high`; `top_share` and `dominated`; all of those again with `expected_`, with the control
    variate subtracted; `saving_median`; `days_better` (a share); `clearings`; `short_kwh` and `cut_kwh` (a
    day) and `carried_kwh` (at the end); `extra_undelivered_kwh` (a day, beyond the baseline's) and `break_even_price`;
    `delivered_share`, of the energy that drivers asked for; and the `measure`.
    """
    policies = results.manifest["policies"]
    baseline = baseline or results.manifest.get("baseline") or default_baseline(policies)
    if baseline not in policies:
        raise ResultsError(f"The baseline {baseline!r} was not simulated. Choose from: {', '.join(policies)}.")
    keys = [*results.manifest["varied"], "node"]
    rows = [
        dict(zip(keys, place, strict=True)) | _saving_row(daily, policy, baseline, money=MEASURES[measure].unit is None)
        for place, daily in daily_series(results, measure)
        if by_node or place[-1] == ALL_NODES
        for policy in policies
        if policy != baseline
    ]
    return pd.DataFrame(rows, columns=[*keys, *_COLUMNS]).assign(measure=measure)


def with_current_columns(stored: pd.DataFrame) -> pd.DataFrame:
    """A savings table that an earlier release stored, with the columns that it lacks."""
    missing: dict[str, Any] = {f"expected_{name}": stored[name] for name in _WITH_CONTROL_VARIATE}
    missing |= dict.fromkeys(_UNDELIVERED, math.nan) | {"clearings": 1, "measure": "effective_cost"}
    return stored.assign(**{name: value for name, value in missing.items() if name not in stored})


def _saving_row(daily: DailySeries, policy: str, baseline: str, *, money: bool) -> dict[str, Any]:
    row: dict[str, Any] = {"policy": policy, "baseline": baseline}
    for prefix, cost in (("expected_", daily.expected_cost), ("", daily.cost)):
        saved = cost[baseline] - cost[policy]
        days, share = len(saved), top_share(saved)
        dominated = bool(days >= _DAYS_TO_JUDGE and share > DOMINANT_SHARE and np.abs(saved).max() > 0.005)
        figures = (*daily.mean(saved), *daily.percent(saved, cost[baseline]), share, dominated)
        row |= {prefix + name: value for name, value in zip(_WITH_CONTROL_VARIATE, figures, strict=True)}
    own, other = daily.delivery[policy], daily.delivery[baseline]
    extra_kwh = (own.short + own.carried - other.short - other.carried) / days
    extra_kwh = extra_kwh if abs(extra_kwh) >= _ROUNDING_KWH else 0.0
    # Where a policy both saves and delivers more, or loses and delivers less, no value of energy evens that out.
    price = 1000 * row["expected_saving"] / extra_kwh if extra_kwh and money else math.nan
    return row | {
        "days": days,
        "saving_median": np.median(saved),
        "days_better": np.mean(saved > 0.005),
        "clearings": daily.clearings,
        "short_kwh": own.short / days,
        "cut_kwh": own.cut / days,
        "carried_kwh": own.carried,
        "extra_undelivered_kwh": extra_kwh,
        "break_even_price": price if price > 0 else math.nan,
        "delivered_share": own.share,
    }
