"""Price spikes, short reserve, shed load and starts under unit commitment, and what each policy saves in them."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from .daily import DailySeries, daily_series
from .designs import design_of
from .intervals import Estimate, Floats
from .measures import SPIKE_MARGIN
from .policies import baseline_of
from .totals import ALL_NODES, commitment_days

if TYPE_CHECKING:
    from ..storage.store import Results

SPIKE_SIZE = "spike_size"
"""The one quantity that is a mean over the spike hours, and not over the days."""
QUANTITIES = (
    "spike_hours", SPIKE_SIZE, "reserve_short_hours", "reserve_short_mwh", "unserved_mwh", "starts", "start_cost",
    "co2_t",
)  # fmt: skip
_FEWEST_SPIKE_DAYS = 6
"""With spikes on fewer days, a change in their mean size has no sound interval, and is not given."""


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


def first_spike_day(results: "Results", policy: str, node: str) -> int | None:
    """The first day on which a unit fails, a node's price spikes and its cars back off; or else the nearest to that.

    A spike that the cars saw and then averted counts too. None if there is no spike, or no unit commitment.
    """
    if not design_of(results).commits_units:
        return None
    hours, system = results.hours, results.system
    hours = hours[(hours["policy"] == policy) & (hours["node"] == node)]
    hours = hours.merge(system[["day", "hour", "policy", "failures"]]).sort_values(["day", "hour"])
    spiking = hours[["seen_price", "rt_price"]].max(axis=1) - hours["da_price"] > SPIKE_MARGIN
    backing_off = hours.groupby("day")["ev_mw"].diff() < -0.25 * hours["ev_mw"].abs().max()
    telling = spiking * (1 + (hours["failures"] > 0) + 2 * backing_off)
    return int(hours["day"].iloc[int(telling.argmax())]) if spiking.any() else None


def _saving(daily: DailySeries, own: pd.DataFrame, baseline: pd.DataFrame, quantity: str) -> Estimate:
    saved = _daily_values(baseline, quantity) - _daily_values(own, quantity)
    spike_days = min((days["spike_hours"] > 0).sum() for days in (own, baseline))
    if math.isnan(saved.mean()) or (quantity == SPIKE_SIZE and spike_days < _FEWEST_SPIKE_DAYS):
        return Estimate(math.nan, math.nan, math.nan)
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
