"""Price spikes, short reserve, shed load and starts under unit commitment, and what each policy saves in them."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from .daily import DailySeries, daily_series
from .designs import design_of
from .intervals import Estimate, Floats
from .policies import baseline_of
from .totals import ALL_NODES, commitment_days, with_scarcity

if TYPE_CHECKING:
    from ..storage.store import Results

SPIKE_SIZE = "spike_size"
"""The one quantity that is a mean over the spike hours, and not over the days."""
QUANTITIES = (
    "spike_hours", SPIKE_SIZE, "reserve_short_hours", "reserve_short_mwh", "unserved_mwh", "starts", "start_cost",
    "co2_t",
)  # fmt: skip
_FEWEST_SPIKE_DAYS = 6
"""With spikes on fewer days, their mean size gets no interval."""


def scarcity(results: "Results") -> pd.DataFrame:
    """A row for each sweep point, quantity and policy.

    Columns: the varied keys, quantity, policy; its `mean`; its `saving` against the baseline on the same days, with
    `saving_low` and `saving_high`; `clearings` and `delivered_share`. The savings in a measure are those of `savings`.
    """
    varied, baseline = list(results.manifest["varied"]), baseline_of(results)
    days: dict[Any, pd.DataFrame] = dict(iter(commitment_days(results).sort_values("day").groupby([*varied, "policy"])))
    rows = []
    for (*point, node), daily in daily_series(results):
        if node != ALL_NODES:
            continue
        for quantity in QUANTITIES:
            for policy, delivery in daily.delivery.items():
                own, other = days[*point, policy], days[*point, baseline]
                mean, saved = _daily_values(own, quantity).mean(), _saving(daily, own, other, quantity)
                rows.append([*point, quantity, policy, mean, *saved, daily.clearings, delivery.share])
    figures = ["mean", "saving", "saving_low", "saving_high", "clearings", "delivered_share"]
    return pd.DataFrame(rows, columns=[*varied, "quantity", "policy", *figures])


def first_spike_day(results: "Results", policy: str) -> int | None:
    """The first day on which a unit fails in an hour that spikes; failing that, the first with any spike."""
    if not design_of(results).commits_units:
        return None
    spikes = pd.concat(
        part[part["spiking"] & (part["policy"] == policy)] for part in map(with_scarcity, results.parts("system"))
    )
    caused = spikes[spikes["failures"] > 0]
    return int((caused if len(caused) else spikes)["day"].min()) if len(spikes) else None


def _saving(daily: DailySeries, own: pd.DataFrame, baseline: pd.DataFrame, quantity: str) -> Estimate:
    saved = _daily_values(baseline, quantity) - _daily_values(own, quantity)
    spike_days = min((days["spike_hours"] > 0).sum() for days in (own, baseline))
    if math.isnan(saved.mean()) or (quantity == SPIKE_SIZE and spike_days < _FEWEST_SPIKE_DAYS):
        return Estimate(float(saved.mean()), math.nan, math.nan)
    return daily.mean(saved)


def _daily_values(days: pd.DataFrame, quantity: str) -> Floats:
    """Values whose mean is the quantity. A spike's mean size is a ratio, which the delta method linearises."""
    values: Floats = days[quantity].to_numpy(float)
    if quantity != SPIKE_SIZE:
        return values
    hours: Floats = days["spike_hours"].to_numpy(float)
    if not hours.any():
        return values * math.nan
    size = float(values.sum() / hours.sum())
    return size + (values - size * hours) / float(hours.mean())
