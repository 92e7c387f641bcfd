"""The tables that batches and sweeps share."""

from collections.abc import Mapping

import pandas as pd

from ..caveats import lacks_energy, without_luck
from ..phrases import amount, capital, cents, currency, number, span, unit_of
from ..statistics import leading
from ..store import Results
from .page import Table
from .wording import named


def savings_tables(results: Results, table: pd.DataFrame, keys: Mapping[str, str]) -> list[Table]:
    """Rows of `Results.savings`, and the energy behind them. `keys` heads the columns that tell the rows apart."""
    measure = leading(results)
    unit, baseline, records = unit_of(results, measure), table["baseline"].iloc[0], table.to_dict("records")
    sharp = bool(without_luck(table).any())
    rows = [
        [
            *(row[key] for key in keys),
            *(number(row["expected_percent"], 2), span(row["expected_percent_low"], row["expected_percent_high"])),
            *(cents(row["expected_saving"]), cents(row["saving_median"]), number(100 * row["days_better"], 1)),
            *[number(row["percent"], 2), span(row["percent_low"], row["percent_high"])] * sharp,
        ]
        for row in records
    ]
    figures = ["Expected saving, %" if sharp else "Saving, %", "95 % interval", f"Mean, {unit} a day"]
    figures += [
        f"Median, {unit} a day",
        f"Days {'lower' if measure.unit else 'cheaper'}, %",
        *["Plain mean, %", "Its interval"] * sharp,
    ]
    within = f" in {measure.title}" if named(results) else ""
    tables = [Table(f"Saving{within} against {baseline}", list(keys.values()), figures, rows)]
    if lacks_energy(table):
        energies = {
            "short_kwh": "Short, kWh a day",
            "cut_kwh": "Cut, kWh a day",
            "carried_kwh": "Owed at the end, kWh",
            "extra_undelivered_kwh": f"Beyond {baseline}, kWh a day",
        }
        rows = [
            [*(row[key] for key in keys), *(amount(row[name]) for name in energies), number(row["break_even_price"])]
            for row in records
        ]
        figures = [*energies.values(), f"Break-even value, {currency(results)}/MWh"]
        tables.append(Table("Energy not delivered", list(keys.values()), figures, rows))
    return tables


def costs_table(results: Results, table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.summary`."""
    measure = leading(results)
    tail = "Highest 5 %" if measure.unit else "Dearest 5 %"
    sums = {"cost_mean": "Mean", "cost_median": "Median", "cost_p95": "95 % below", "cost_cvar": tail}
    other = {"peak_mw": "Peak load, MW", "cars_short": "Cars short a day"}
    rows = [
        [*(row[key] for key in keys), *(cents(row[name]) for name in sums), *(amount(row[name]) for name in other)]
        for row in table.to_dict("records")
    ]
    figures = [*(f"{title}, {unit_of(results, measure)}" for title in sums.values()), *other.values()]
    return Table(f"{capital(measure.title)} a day", list(keys.values()), figures, rows)
