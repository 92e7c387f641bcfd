"""Read the prices and loads of one market day, to replay it."""

import numpy as np
import pandas as pd

from ..settings.sources import Source
from .context import ReadContext
from .messages import listed
from .tabular.cell_parsers import is_number, words
from .tabular.currencies import currencies_in, in_hundredths, one_currency
from .tabular.multipart import read_table
from .tabular.row_selection import select_rows, select_terms
from .tabular.table import Column, TextTable, read_numbers, without_footer
from .tabular.units import stated_currency

_COLUMNS = ("da_mw", "da_price", "rt_price", "rt_low", "rt_high", "fixed_mw")


def read_market(source: Source) -> pd.DataFrame:
    """The columns da_mw, da_price, rt_price, rt_low, rt_high and fixed_mw, in the order of hours 1 to 24.

    The table's `attrs["currency"]` is the currency that the file names, or None.
    """
    table = read_table(ReadContext(source))
    table = without_footer(table, _column(table, "hour"), is_number)
    table, _ = select_rows(table, select_terms(table))
    columns = {name: _column(table, name) for name in ("hour", *_COLUMNS)}
    values = {name: read_numbers(table, column) for name, column in columns.items()}
    for name, column in columns.items():
        table.refuse(np.isnan(values[name]), column, "is no number. Fill it in.")
    hours = values.pop("hour")
    table.refuse(~np.isin(hours, range(1, 25)), columns["hour"], "is not an hour from 1 to 24. Hour 1 ends at 1:00.")
    table.refuse(pd.Index(hours).duplicated(), columns["hour"], "comes a second time. Give one row an hour.")
    if absent := [str(hour) for hour in range(1, 25) if hour not in hours]:
        raise table.context.error(f"there is no row for hour {listed(absent)}. Give hours 1 to 24.")
    table.refuse(values["rt_low"] > values["rt_high"], columns["rt_low"], "is above rt_high. Swap or correct them.")
    table.refuse(values["fixed_mw"] < 0, columns["fixed_mw"], "is a negative load. Correct it.")
    market = pd.DataFrame(values).iloc[np.argsort(hours)].reset_index(drop=True)
    prices = {f"{name} of {source.file}": columns[name] for name in _COLUMNS if not name.endswith("mw")}
    market.attrs["currency"] = one_currency((name, stated_currency(table, column)) for name, column in prices.items())
    return market


def _column(table: TextTable, name: str) -> Column:
    """The column with a name, perhaps followed by its unit."""

    def has_name(column: Column) -> bool:
        money = r"(\w+ )?" if currencies_in(column.name) and not in_hundredths(column.name) else ""
        return column.name_matches(rf"^{words(name).replace(' ', ' ?')}( (h|mw|{money}(per )?mwh|column \d+))?$")

    found = list(filter(has_name, table.columns))
    if len(found) != 1:
        raise table.context.error(
            f"it has {'more than one' if found else 'no'} column {name}. A market has one each of hour, "
            f"{', '.join(_COLUMNS)}; this file has {listed([column.name for column in table.columns])}."
        )
    return found[0]
