"""Give a year to the dates of a typical year, which have none: 01/31 18:00, or 31 Jan."""

import re
from calendar import isleap
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .formats import check_shape
from .reading import listed, option
from .spelling import YEARS, stamp, tidy
from .table import Column, Table

NO_YEAR = "The dates have no year"
_COMMON_YEAR, _LEAP_YEAR = 2017, 2012
"""Both begin on a Sunday, as simulated years mostly do."""
_DATE = re.compile(r"(?:(\d\d?)([-/.])(\d\d?)\.?|(\d\d?[- ][^\W\d]{3,9}|[^\W\d]{3,9}[- ]\d\d?)),?( \d\d?:\d\d.*)?")


def lacks_year(text: str) -> bool:
    """Whether a cell is a date, perhaps with a time, but for its year."""
    found = _DATE.fullmatch(text)
    if not found or (found[2] == "." and not (found[5] or text.endswith("."))):  # 12.10 alone is a number
        return False
    return stamp(_dated(found, _LEAP_YEAR, None)) is not None


def in_typical_year(table: Table, dates: Column, order: str | None = None) -> Table:
    """Date the rows in an assumed year, or in each year from `from` to `to`."""
    source = table.reading.source
    found = [_DATE.fullmatch(tidy(cell)) for cell in dates.distinct]
    order = order or source.date_order or _order_in_january([one for one in found if one])

    def dated(year: int) -> list[str]:
        return [_dated(one, year, order) if one else cell for one, cell in zip(found, dates.distinct, strict=True)]

    exist = [[stamp(text) is not None for text in dated(year)] for year in (_LEAP_YEAR, _COMMON_YEAR)]
    leap_day = np.not_equal(*np.array(exist))[dates.codes]
    asked = [day.year for day in (source.first, source.last) if day and day.year in YEARS]
    years = range(min(asked), max(asked) + 1) if asked else [_LEAP_YEAR if leap_day.any() else _COMMON_YEAR]
    table.reading.note(
        f"{NO_YEAR}, and are taken to be in {listed(list(map(str, years)))}. "
        f"For other years, set {option('from')} and {option('to')}."
    )
    check_shape(table.reading, len(table.rows) * len(years), len(table.columns))
    rows = [np.flatnonzero(~leap_day | isleap(year)) for year in years]
    cells = [pa.array(dated(year)).take(dates.codes[own]) for year, own in zip(years, rows, strict=True)]
    every = np.concatenate(rows)
    columns = [
        Column(column.name, pa.concat_arrays(cells) if column is dates else column.cells.take(every))
        for column in table.columns
    ]
    return replace(table, columns=columns, rows=table.rows[every])


def _order_in_january(dates: list[re.Match[str]]) -> str | None:
    """A typical year begins on 1 January, so where that day is there, a number that is always 1 is the month."""
    pairs = {(int(date[1]), int(date[3])) for date in dates if date[2] in ("/", "-")}
    if (1, 1) not in pairs:
        return None
    firsts, seconds = map(set, zip(*pairs, strict=True))
    return "month-first" if firsts == {1} else "day-first" if seconds == {1} else None


def _dated(found: re.Match[str], year: int, order: str | None) -> str:
    first, mark, second, named, clock = found.groups("")
    if named:
        return f"{named} {year}{clock}"
    if order:
        return f"{year}-{first}-{second}{clock}" if order == "month-first" else f"{year}-{second}-{first}{clock}"
    return f"{first}{mark}{second}{mark}{year}{clock}"
