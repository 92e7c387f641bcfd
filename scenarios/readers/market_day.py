"""Read one day's market, to replay it."""

import numpy as np
import pandas as pd

from ..settings.sources import Source
from .currencies import currencies_in, in_hundredths, one_currency
from .joining import read_table
from .quantities import numbers, stated_currency
from .reading import Reading, listed
from .selection import select_terms, selected
from .spelling import is_number, words
from .table import Column, Table, without_footer

_COLUMNS = ("da_mw", "da_price", "rt_price", "rt_low", "rt_high", "fixed_mw")


def read_market(source: Source) -> pd.DataFrame:
    """The columns da_mw, da_price, rt_price, rt_low, rt_high and fixed_mw, in the order of hours 1 to 24.

    The table's `attrs["currency"]` is the currency that the file names, or None.
    """
    table = read_table(Reading(source))
    table = without_footer(table, _column(table, "hour"), is_number)
    table, _ = selected(table, select_terms(table))
    columns = {name: _column(table, name) for name in ("hour", *_COLUMNS)}
    values = {name: numbers(table, column) for name, column in columns.items()}
    for name, column in columns.items():
        table.refuse(np.isnan(values[name]), column, "is no number. Fill it in.")
    hours = values.pop("hour")
    table.refuse(~np.isin(hours, range(1, 25)), columns["hour"], "is not an hour from 1 to 24. Hour 1 ends at 1:00.")
    table.refuse(pd.Index(hours).duplicated(), columns["hour"], "comes a second time. Give one row an hour.")
    if absent := [str(hour) for hour in range(1, 25) if hour not in hours]:
        raise table.reading.fault(f"there is no row for hour {listed(absent)}. Give hours 1 to 24.")
    table.refuse(values["rt_low"] > values["rt_high"], columns["rt_low"], "is above rt_high. Swap or correct them.")
    table.refuse(values["fixed_mw"] < 0, columns["fixed_mw"], "is a negative load. Correct it.")
    market = pd.DataFrame(values).iloc[np.argsort(hours)].reset_index(drop=True)
    prices = [name for name in _COLUMNS if not name.endswith("mw")]
    market.attrs["currency"] = one_currency(
        (f"{name} of {source.file}", stated_currency(table, columns[name])) for name in prices
    )
    return market


def _column(table: Table, name: str) -> Column:
    """The column with a name, perhaps followed by its unit."""

    def is_named(column: Column) -> bool:
        money = r"(\w+ )?" if currencies_in(column.name) and not in_hundredths(column.name) else ""
        return column.says(rf"^{words(name).replace(' ', ' ?')}( (h|mw|{money}(per )?mwh|column \d+))?$")

    found = list(filter(is_named, table.columns))
    if len(found) != 1:
        raise table.reading.fault(
            f"it has {'more than one' if found else 'no'} column {name}. A market has one each of hour, "
            f"{', '.join(_COLUMNS)}; this file has {listed([column.name for column in table.columns])}."
        )
    return found[0]
