"""What V2G cars and batteries discharged, and what that earns a car."""

from typing import TYPE_CHECKING

import pandas as pd

from ..errors import ResultsError
from .daily import daily_series
from .enrolment import enrolment_of
from .measures import find_measure
from .totals import ALL_NODES

if TYPE_CHECKING:
    from ..storage.store import Results

V2G_SHARE = "fleet.v2g_share"
_DAYS_A_YEAR = 365
_SUMS = [
    "two_way_cars", "discharge_mwh", "loss_mwh", "cycles", "wear_cost",
    "storage_discharge_mwh", "storage_loss_mwh", "storage_wear_cost",
]  # fmt: skip
_EARNED = ["per_car", "per_car_low", "per_car_high", "extra_undelivered_kwh", "delivered_share", "clearings"]


def discharge_means(results: "Results") -> pd.DataFrame:
    """By sweep point and policy, for all nodes: the daily means of the columns of discharge.

    `cycles` is for a V2G car, `wear_cost` is the cars' alone, and `stored_mwh` is as the last day ends.
    """
    keys, daily = [*results.manifest["varied"], "policy"], []
    rules = dict.fromkeys([*_SUMS, "days"], "sum") | {"stored_mwh": "last"}
    for part in results.parts("days", [*keys, "day", *_SUMS, "stored_mwh"]):
        part = part.assign(cycles=part["cycles"] * part["two_way_cars"].clip(lower=1))
        days = part.groupby([*keys, "day"], sort=False).sum().assign(days=1)
        daily.append(days.groupby(keys, sort=False).agg(rules))
    sums = pd.concat(daily).groupby(keys, sort=False).agg(rules)
    means = sums[_SUMS].div(sums["days"], axis=0)
    return means.assign(
        cycles=sums["cycles"] / sums["two_way_cars"].clip(lower=1),
        wear_cost=means["wear_cost"] - means["storage_wear_cost"],
        stored_mwh=sums["stored_mwh"],
    ).reset_index()


def has_earnings(results: "Results") -> bool:
    """Whether a sweep has points with and without V2G cars."""
    return 0 in results.manifest["varied"].get(V2G_SHARE, ()) and results.has_column("days", "discharge_mwh")


def earnings(results: "Results", measure: str) -> pd.DataFrame:
    """What discharge saves in a measure for each V2G car in a year, against the same policy and days without it.

    A car counts as coming on every day of the year. `columns.py` describes the columns.
    """
    if not has_earnings(results):
        raise ResultsError(
            f"Earnings compare a fleet with one that cannot discharge. Sweep {V2G_SHARE} over 0 and more."
        )
    if find_measure(measure).of_some_drivers and enrolment_of(results).some_stay_out:
        raise ResultsError(f"Discharge can change who enrols, and with it {measure}. Take earnings in drivers_cost.")
    varied, rows = list(results.manifest["varied"]), []
    series = {place[:-1]: daily for place, daily in daily_series(results, measure) if place[-1] == ALL_NODES}
    for row in discharge_means(results).query("two_way_cars > 0").to_dict("records"):
        daily, without = (series[tuple(one[key] for key in varied)] for one in (row, row | {V2G_SHARE: 0}))
        policy = row["policy"]
        if row[V2G_SHARE] and len(daily.clearing) == len(without.clearing):  # a day that failed would spoil the pairs
            saved = without.expected_cost[policy] - daily.expected_cost[policy]
            own, other = daily.delivery[policy], without.delivery[policy]
            per_car = [_DAYS_A_YEAR * value / row["two_way_cars"] for value in daily.mean(saved)]
            extra_kwh = (own.unmet_kwh - other.unmet_kwh) / len(saved)
            rows.append([*(row[key] for key in varied), policy, *per_car, extra_kwh, own.share, daily.clearings])
    return pd.DataFrame(rows, columns=[*varied, "policy", *_EARNED]).assign(measure=measure)
