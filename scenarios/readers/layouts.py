"""Bring other layouts to the one that the readers know: a row for each time, with its date in one column."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .formats import check_shape
from .headers import hour_in_name
from .periods import counts_hours
from .pvgis import from_pvgis
from .selection import Kind, rows_of_interest
from .spelling import YEARS, is_interval, stamp, tidy
from .table import Column, Table, narrowed, without_footer
from .times import find_times, holds_dates, read_stamp
from .titles import dates_in_title
from .typical import in_typical_year, lacks_year

_YEAR = "^(year|yr|yyyy|jahr|annee|an+o|jaar|rok|ar|vuosi|年)$"
_MONTH = "^(month|mo|monat|mois|mese?|maand|miesiac|manad|maned|kuukausi|月)$"
_DAY = "^(day|dy|tag|jour|dia|giorno|dag|dzien|paiva|日)$"
_SUMMARY = r"\b(total|sum|mean|average|avg|min|max|minimum|maximum|peak)\b"


def as_rows_of_times(table: Table, kind: Kind) -> Table:
    """A piece of a series in the layout that the readers know."""
    table = from_pvgis(table)
    if not any(map(holds_dates, table.columns)):
        table = _with_dates_joined(table, kind) or _with_year(table, kind) or _with_date_of_title(table) or table
    return _with_hours_as_rows(table)


def _with_dates(table: Table, dates: Column, replaced: list[Column]) -> Table:
    return replace(table, columns=[dates, *(column for column in table.columns if column not in replaced)])


def _with_dates_joined(table: Table, kind: Kind) -> Table | None:
    """Make one column of separate years, months and days, known by their names or by standing in that order."""
    parts = [column for pattern in (_YEAR, _MONTH, _DAY) for column in table.columns if column.says(pattern)]
    if len(parts) == 2 and parts[0].says(_MONTH) and parts[1].says(_DAY):
        table = without_footer(table, parts[0], stamp)
        month, day = (table[column.name] for column in parts)
        dates = _joined([month, day])
        return in_typical_year(_with_dates(table, dates, [month, day]), dates, kind, "month-first")
    if len(parts) != 3:
        neighbours = (table.columns[place : place + 3] for place in range(len(table.columns) - 2))
        parts = next((three for three in neighbours if all(map(_counts, three, (YEARS, range(13), range(32))))), [])
    if not parts:
        return None
    return _with_dates(table, _joined(parts), parts)


def _joined(parts: list[Column]) -> Column:
    """The parts of a date as one column. A table that went through floats has 1.0 for January."""
    whole = (pc.replace_substring_regex(one.cells, r"[.,]0+\s*$", "") for one in parts)
    return Column("date", pc.binary_join_element_wise(*whole, "-"))


def _counts(column: Column, allowed: range) -> bool:
    return column.mostly(lambda text: text.isdecimal() and len(text) < 5 and int(text) in allowed)


def _with_year(table: Table, kind: Kind) -> Table | None:
    """Give a year to a column of dates that have none. Hours such as 01-02 look like them."""
    dates = [column for column in table.columns if column.mostly(lacks_year) and not counts_hours(column)]
    return in_typical_year(table, dates[0], kind) if dates else None


def _with_date_of_title(table: Table) -> Table | None:
    """Give every row the date that stands above the table."""
    dates = dates_in_title(table.title)
    if len(dates) != 1:
        return None
    table.reading.note("The date is the one above the table.")
    return _with_dates(table, Column("date above the table", pa.repeat(dates[0], len(table.rows))), [])


def _with_hours_as_rows(table: Table) -> Table:
    """Unfold a table that has a row for each day and a column for each hour, or part of an hour."""
    hours = {column.name: hour for column in table.columns if (hour := hour_in_name(column.name)) is not None}
    kept = [column.name for column in table.columns if column.name not in hours and not column.says(_SUMMARY)]
    if len(hours) < 23 or _has_own_times(replace(table, columns=[table[name] for name in kept])):
        return table
    table = rows_of_interest(without_footer(table, narrowed(table.columns, holds_dates)[0], read_stamp))
    table.reading.note(f"Each row is a day, with {len(hours)} columns of values.")
    check_shape(table.reading, len(table.rows) * len(hours), len(kept) + 2)
    clocks = any(":" in name or tidy(name).endswith("m") for name in hours)
    labels = [name if clocks else f"{hour:g}" for name, hour in hours.items()]
    if clocks and list(hours.values())[-1] == 0 and not is_interval(tidy(labels[-1])):
        labels[-1] = "24:00"
    days, places = np.divmod(np.arange(len(table.rows) * len(hours)), len(hours))
    values = pa.concat_arrays([table[name].cells for name in hours]).take(places * len(table.rows) + days)
    columns = [
        *(Column(name, table[name].cells.take(days)) for name in kept),
        Column("hour", pa.array(labels).take(places)),
        Column("hourly value", values),
    ]
    return replace(table, columns=columns, rows=table.rows[days], whole=None)


def _has_own_times(table: Table) -> bool:
    """Whether the rows have times of day already, so that columns named by numbers are buses or zones."""
    first = next(filter(holds_dates, table.columns), None)
    own = [when for when in find_times(table) if first and when.date == first.name]
    return any(not when.hour or len(table[when.hour].distinct) > 3 for when in own)
