"""Monthly bills."""

from typing import TYPE_CHECKING

import pandas as pd

from ..errors import ResultsError
from .shortfall import has_shortfall_cost

if TYPE_CHECKING:
    from ..storage.store import Results

_SUMS = ["bill", "energy_charge", "demand_charge", "fixed_charge", "total_mwh", "short_kwh"]
_ENERGIES = ["need_kwh", "lowered_kwh", "delivered_mwh"]
_AT_THE_END = ["demand_kw", "carried_kwh", "banked_kwh"]


def bills(results: "Results") -> pd.DataFrame:
    """A row for each sweep point, node with a tariff, month and policy. `columns.py` describes the columns."""
    if not results.has_column("days", "bill"):
        raise ResultsError("No node has a tariff, so there is no bill. Set nodes.NAME.tariff.")
    keys = [*results.manifest["varied"], "node", "month", "policy"]
    at_the_end = [name for name in _AT_THE_END if name in results.common_columns("days")]
    sums = [*_SUMS, *_ENERGIES, *["shortfall_cost"] * has_shortfall_cost(results)]
    rules = {"days": "sum"} | dict.fromkeys(sums, "sum") | dict.fromkeys(at_the_end, "last")
    parts = results.parts("days", [*keys, *sums, *at_the_end])
    months = pd.concat(part.assign(days=1).groupby(keys, sort=False, as_index=False).agg(rules) for part in parts)
    table = months.groupby(keys, sort=False, as_index=False).agg(rules)
    carried = table.groupby([*keys[:-2], "policy"], sort=False)["carried_kwh"]
    handed_on_kwh = table["carried_kwh"].where(carried.cumcount(ascending=False) > 0, 0.0)
    due_kwh = table.pop("need_kwh") + table.pop("lowered_kwh") + carried.shift(fill_value=0.0) - handed_on_kwh
    table["delivered_share"] = 1000 * table.pop("delivered_mwh") / due_kwh.where(due_kwh > 0)
    if "shortfall_cost" in table:
        table["shortfall_cost"] = table.pop("shortfall_cost")
        table["bill_plus_shortfall"] = table["bill"] + table["shortfall_cost"]
    place = table.groupby(keys[:-2], sort=False).ngroup()
    return table.iloc[place.argsort(kind="stable")].reset_index(drop=True)


def compared_bill(table: pd.DataFrame) -> "pd.Series[float]":
    """The column of a table of bills that the measure `bill` compares."""
    return table["bill_plus_shortfall" if "bill_plus_shortfall" in table else "bill"]


def is_whole_month(table: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows of a table of bills cover every day of their month."""
    return table["days"] >= pd.PeriodIndex(table["month"], freq="M").days_in_month.to_numpy()
