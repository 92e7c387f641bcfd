"""Monthly bills and who pays, for the terminal."""

from collections.abc import Iterator

from rich.table import Table

from ..phrases import amount, cents, currency, number
from ..statistics import is_billed, who_pays
from ..store import Results
from .tables import narrow, text_table

_MOST_BILLS = 40


def payment_tables(results: Results) -> Iterator[Table]:
    """The bills, if a node has a tariff; and who pays, if not only drivers do and there is no sweep."""
    unit, varied = currency(results), list(results.manifest["varied"])
    if is_billed(results) and results.manifest["kind"] != "run":
        yield _bills(results, varied, unit)
    if not varied and (paid := who_pays(results)) is not None and paid["others_cost"].abs().max() >= 0.005:
        rows = (
            [row["policy"], cents(row["drivers_cost"]), cents(row["others_cost"])] for row in paid.to_dict("records")
        )
        yield text_table(f"Who pays at all nodes, {unit} a day", ["policy"], ["drivers", "other consumers"], rows)


def _bills(results: Results, varied: list[str], unit: str) -> Table:
    table, title = results.bills(), f"Monthly bills, {unit}"
    labels = [*varied, *["node"] * (table["node"].nunique() > 1), "month", "policy"]
    parts = {"energy_charge": "energy", "demand_charge": "demand", "fixed_charge": "fixed", "bill": "bill"}
    if len(table) > _MOST_BILLS:
        labels.remove("month")
        title = f"Mean of {table['month'].nunique():,} monthly bills, {unit}"
        table = table.groupby(labels, sort=False, as_index=False)[["days", *parts, "demand_kw", "short_kwh"]].mean()
    rows = (
        [
            *(row[name] for name in labels),
            *(cents(row[name]) for name in parts),
            number(row["days"]),
            *(amount(row[name]) for name in ("demand_kw", "short_kwh")),
        ]
        for row in table.to_dict("records")
    )
    return text_table(title, narrow(labels), [*parts.values(), "days", "peak,\nkW", "short,\nkWh"], rows)
