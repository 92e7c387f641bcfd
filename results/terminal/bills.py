"""Monthly bills and who pays, for the terminal."""

from collections.abc import Iterator

import pandas as pd
from rich.table import Table

from ..compared import bills
from ..phrases import amount, cents, count, currency, delivered, number
from ..statistics import is_billed, is_whole_month, who_pays
from ..store import Results
from ..undelivered import DELIVERED, with_delivered_share
from .tables import narrow, text_table

_MOST_BILLS = 40
_CHARGES = {"energy_charge": "energy", "demand_charge": "demand", "fixed_charge": "fixed", "bill": "bill"}


def payment_tables(results: Results) -> Iterator[Table]:
    """The bills, if a node has a tariff; and who pays, if not only drivers do and there is no sweep."""
    unit, varied = currency(results), list(results.manifest["varied"])
    if is_billed(results) and results.manifest["kind"] != "run":
        yield _bills(results, varied, unit)
    if not varied and (paid := who_pays(results)) is not None and paid["others_cost"].abs().max() >= 0.005:
        rows = (
            [row["policy"], cents(row["drivers_cost"]), cents(row["others_cost"]), delivered(row["delivered_share"])]
            for row in with_delivered_share(results, paid).to_dict("records")
        )
        figures = ["drivers", "other\nconsumers", DELIVERED]
        yield text_table(f"Who pays at all nodes, {unit} a day", ["policy"], figures, rows)


def day_bill(results: Results, costs: pd.DataFrame) -> Table:
    """What one day adds to each site's monthly bill. `costs` is the day's summary."""
    rows = (
        [
            *(row["node"], row["policy"], *(cents(row[name]) for name in _CHARGES)),
            *(amount(1000 * row["peak_mw"]), delivered(row["delivered_share"]), amount(row["carried_kwh"])),
        ]
        for row in results.days.merge(costs[["node", "delivered_share"]]).to_dict("records")
    )
    figures = [*list(_CHARGES.values())[:-1], "in all", "peak,\nkW", DELIVERED, "still owed,\nkWh"]
    return text_table(f"Charges added to the month’s bill, {currency(results)}", ["node", "policy"], figures, rows)


def _bills(results: Results, varied: list[str], unit: str) -> Table:
    table, title = bills(results), f"Monthly bills, {unit}"
    labels = [*varied, *["node"] * (table["node"].nunique() > 1), "month", "policy"]
    if len(table) > _MOST_BILLS and (whole := table[is_whole_month(table)])["month"].nunique():
        labels.remove("month")
        title = f"Mean bill of {count(whole['month'].nunique(), 'whole month')}, {unit}"
        figures = ["days", *_CHARGES, "demand_kw", "delivered_share"]
        table = whole.groupby(labels, sort=False, as_index=False)[figures].mean()
    rows = (
        [
            *(row[name] for name in labels),
            *(cents(row[name]) for name in _CHARGES),
            *(number(row["days"]), amount(row["demand_kw"]), delivered(row["delivered_share"])),
        ]
        for row in table.to_dict("records")
    )
    return text_table(title, narrow(labels), [*_CHARGES.values(), "days", "peak,\nkW", DELIVERED], rows)
