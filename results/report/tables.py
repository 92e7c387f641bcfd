"""The tables that batches and sweeps share."""

from collections.abc import Mapping

import pandas as pd

from ..figures.style import amount
from ..terminal.text import number, span
from .page import Table


def savings_table(title: str, table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.savings`. `keys` gives the heading of each column that tells them apart."""
    rows = [
        [
            *(row[key] for key in keys),
            *(number(row["percent"], 2), span(row["percent_low"], row["percent_high"])),
            *(cents(row["saving"]), cents(row["saving_median"]), number(100 * row["days_better"], 1)),
        ]
        for row in table.to_dict("records")
    ]
    figures = ["Saving, %", "95 % interval", "Mean, $ a day", "Median, $ a day", "Days cheaper, %"]
    return Table(title, list(keys.values()), figures, rows)


def costs_table(table: pd.DataFrame, keys: Mapping[str, str]) -> Table:
    """Rows of `Results.summary`."""
    money = {
        "cost_mean": "Mean, $",
        "cost_median": "Median, $",
        "cost_p95": "95 % below, $",
        "cost_cvar": "Dearest 5 %, $",
    }
    other = {"peak_mw": "Peak load, MW", "cars_short": "Cars short a day"}
    rows = [
        [*(row[key] for key in keys), *(cents(row[name]) for name in money), *(amount(row[name]) for name in other)]
        for row in table.to_dict("records")
    ]
    return Table("Effective cost a day", list(keys.values()), [*money.values(), *other.values()], rows)


def cents(value: float) -> str:
    """Dollars for a table: whole, unless they are few."""
    return number(value, 2 if 0.005 <= abs(value) < 100 else 0)
