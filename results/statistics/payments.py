"""Who pays: drivers, other consumers and the operator, at all nodes together; and what an enrolled driver keeps."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .daily import DailySeries, daily_series
from .designs import lead_measure
from .intervals import Floats
from .measures import BILL, EFFECTIVE, Measure
from .totals import ALL_NODES, ENROLMENT_SUMS, with_enrolled_shares

if TYPE_CHECKING:
    from ..storage.store import Results

STAYS_A_YEAR = 250
"""One on each working day."""

_SUMS = ("drivers_cost", "others_cost", "operator_revenue", "consumer_cost", "effective_cost")
_SAVINGS = ("drivers_cost", "others_cost", "operator_loss", "consumer_cost", "effective_cost")
_ENDS = ("", "_low", "_high")


class PolicyDays(NamedTuple):
    """One policy's days at one sweep point."""

    labels: dict[str, Any]
    """The varied keys' values, and the `policy`."""
    sums: pd.DataFrame
    """Columns of `days` for all nodes together, indexed by the day."""
    series: DailySeries
    """It knows how the days depend on each other."""

    def values(self, name: str) -> Floats:
        """A column of `sums`, or the `operator_loss`."""
        return -self.values("operator_revenue") if name == "operator_loss" else self.sums[name].to_numpy(float)


def who_pays(results: "Results") -> pd.DataFrame:
    """By sweep point and policy: `days`, and the daily means of what each party pays.

    drivers_cost + others_cost + operator_loss = effective_cost. Where enrolment is on record, there are also the means
    of its columns, the shares of `with_enrolled_shares`, and `enrolled_per_stay` and `unenrolled_per_stay`.
    """
    keys, columns = [*results.manifest["varied"], "policy"], _columns(results)
    rules = dict.fromkeys(columns, "sum") | {"day": "nunique"}
    parts = (part.groupby(keys, sort=False).agg(rules) for part in results.parts("days", [*keys, "day", *columns]))
    sums = pd.concat(parts).groupby(keys, sort=False).sum()
    table = sums[columns].div(sums["day"], axis=0).assign(days=sums["day"]).reset_index()
    table["operator_loss"] = -table["operator_revenue"]
    if "cars_enrolled" not in table:
        return table
    stays = {"enrolled": table["cars_enrolled"], "unenrolled": table["cars"] - table["cars_enrolled"]}
    per_stay = {f"{group}_per_stay": table[f"{group}_cost"] / cars.where(cars > 0) for group, cars in stays.items()}
    return with_enrolled_shares(table).assign(**per_stay)


def policy_days(results: "Results") -> list[PolicyDays]:
    """The days of each sweep point and policy."""
    varied, columns = list(results.manifest["varied"]), _columns(results)
    keys = [*varied, "policy"]
    parts = results.parts("days", [*keys, "day", *columns])
    sums = pd.concat(part.groupby([*keys, "day"], as_index=False).sum() for part in parts).set_index("day").sort_index()
    groups: dict[Any, pd.DataFrame] = dict(iter(sums.groupby(keys)))
    return [
        PolicyDays(dict(zip(keys, (*point, policy), strict=True)), groups[*point, policy][columns], series)
        for (*point, node), series in daily_series(results, sampled_like(results).name)
        if node == ALL_NODES
        for policy in series.cost
    ]


def sampled_like(results: "Results") -> Measure:
    """The measure whose sampling units payments share. A site's are months, since one day can set a month's peak."""
    return BILL if results.manifest.get("sites_only") or lead_measure(results) == BILL else EFFECTIVE


def _columns(results: "Results") -> list[str]:
    return [*_SUMS, *ENROLMENT_SUMS * results.has_column("days", "cars_enrolled")]


def payment_savings(days: Sequence[PolicyDays], against: Mapping[str, Any]) -> pd.DataFrame:
    """What each party saves a day against the same days with other labels, such as another policy.

    Columns: the labels and `clearings`; and the plain mean saving in drivers_cost, others_cost, operator_loss,
    consumer_cost and effective_cost, each with `_low` and `_high`. Drivers count as one party, since the number who
    enrol can differ. The rows that are compared with are left out, and so are points at which other days failed.
    """
    by_labels, rows = {tuple(one.labels.values()): one for one in days}, []
    for own in days:
        other = by_labels.get(tuple((own.labels | dict(against)).values()))
        if other is not None and other is not own and own.sums.index.equals(other.sums.index):
            saved = (own.series.mean(other.values(name) - own.values(name)) for name in _SAVINGS)
            rows.append([*own.labels.values(), own.series.clearings, *(end for one in saved for end in one)])
    figures = [name + end for name in _SAVINGS for end in _ENDS]
    return pd.DataFrame(rows, columns=[*days[0].labels, "clearings", *figures])


def kept_by_drivers(days: Sequence[PolicyDays]) -> pd.DataFrame:
    """What an enrolled driver keeps against the flat price: the ratio of enrolled_saving to cars_enrolled.

    Columns: the labels and `clearings`; `per_stay`; and `per_year` with `_low` and `_high`. They are NaN where nobody
    enrolled.
    """
    rows = []
    for own in days:
        kept = own.series.ratio(own.values("enrolled_saving"), own.values("cars_enrolled"))
        rows.append([*own.labels.values(), own.series.clearings, kept.value, *(STAYS_A_YEAR * end for end in kept)])
    return pd.DataFrame(rows, columns=[*days[0].labels, "clearings", "per_stay", *(f"per_year{end}" for end in _ENDS)])
