"""Reshape a table of a series to the standard layout: one row for each time, with its date in one column."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..context import SeriesKind
from ..tabular.cell_parsers import YEARS, is_interval, normalize, parse_date_cell, parse_timestamp
from ..tabular.formats import check_shape
from ..tabular.headers import dates_in_preamble, hour_in_name
from ..tabular.row_selection import preselect_rows
from ..tabular.table import Column, TextTable, preferring, without_footer
from ..time.time_fields import find_time_fields, holds_dates, holds_hour_numbers
from ..time.typical_year import assign_years, lacks_year
from .limits import as_typical_day
from .solar import from_pvgis

_YEAR = "^(year|yr|yyyy|jahr|annee|an+o|jaar|rok|ar|vuosi|年)$"
_MONTH = "^(month|mo|monat|mois|mese?|maand|miesiac|manad|maned|kuukausi|月)$"
_DAY = "^(day|dy|tag|jour|dia|giorno|dag|dzien|paiva|日)$"
_SUMMARY = r"\b(total|sum|mean|average|avg|min|max|minimum|maximum|peak)\b"


def to_standard_layout(table: TextTable, kind: SeriesKind) -> TextTable:
    """One piece of a series in the standard layout."""
    table = from_pvgis(table)
    if not any(map(holds_dates, table.columns)):
        table = _with_dates_joined(table, kind) or _with_year(table, kind) or _with_date_of_preamble(table) or table
    if kind == "limit" and not any(map(holds_dates, table.columns)):
        table = as_typical_day(table) or table
    return _unpivot_hours(table)


def _with_dates(table: TextTable, dates: Column, replaced: list[Column]) -> TextTable:
    return replace(table, columns=[dates, *(column for column in table.columns if column not in replaced)])


def _with_dates_joined(table: TextTable, kind: SeriesKind) -> TextTable | None:
    """Combine columns of year, month and day into one. They are known by their names or by standing in that order."""
    parts = [column for pattern in (_YEAR, _MONTH, _DAY) for column in table.columns if column.name_matches(pattern)]
    if len(parts) == 2 and parts[0].name_matches(_MONTH) and parts[1].name_matches(_DAY):
        table = without_footer(table, parts[0], parse_timestamp)
        month, day = (table[column.name] for column in parts)
        dates = _join_date_parts([month, day])
        return assign_years(_with_dates(table, dates, [month, day]), dates, kind, "month-first")
    if len(parts) != 3:
        triples = (table.columns[start : start + 3] for start in range(len(table.columns) - 2))
        ranges = YEARS, range(13), range(32)
        parts = next((triple for triple in triples if all(map(_holds_integers_in, triple, ranges))), [])
    return _with_dates(table, _join_date_parts(parts), parts) if parts else None


def _join_date_parts(parts: list[Column]) -> Column:
    """The parts of a date as one column. A table that was stored as floats has 1.0 for January."""
    integers = (pc.replace_substring_regex(part.cells, r"[.,]0+\s*$", "") for part in parts)
    return Column("date", pc.binary_join_element_wise(*integers, "-"))


def _holds_integers_in(column: Column, allowed: range) -> bool:
    return column.mostly(lambda text: text.isdecimal() and len(text) < 5 and int(text) in allowed)


def _with_year(table: TextTable, kind: SeriesKind) -> TextTable | None:
    """Give a year to a column of dates that have none. Hour ranges such as 01-02 look the same, and are skipped."""
    dates = [column for column in table.columns if column.mostly(lacks_year) and not holds_hour_numbers(column)]
    return assign_years(table, dates[0], kind) if dates else None


def _with_date_of_preamble(table: TextTable) -> TextTable | None:
    """Give every row the date that stands above the table."""
    dates = dates_in_preamble(table.preamble)
    if len(dates) != 1:
        return None
    table.note("The date is the one above the table.")
    return _with_dates(table, Column("date above the table", pa.repeat(dates[0], len(table.rows))), [])


def _unpivot_hours(table: TextTable) -> TextTable:
    """Turn a table with a row for each day, and a column for each hour or shorter interval, into one row per time."""
    hours = {column.name: hour for column in table.columns if (hour := hour_in_name(column.name)) is not None}
    kept = [column.name for column in table.columns if column.name not in hours and not column.name_matches(_SUMMARY)]
    if len(hours) < 23 or _has_own_times(replace(table, columns=[table[name] for name in kept])):
        return table
    table = preselect_rows(without_footer(table, preferring(table.columns, holds_dates)[0], parse_date_cell))
    table.note(f"Each row is a day, with {len(hours)} columns of values.")
    check_shape(table.context, len(table.rows) * len(hours), len(kept) + 2)
    clocks = any(":" in name or normalize(name).endswith("m") for name in hours)
    labels = [name if clocks else f"{hour:g}" for name, hour in hours.items()]
    if clocks and list(hours.values())[-1] == 0 and not is_interval(normalize(labels[-1])):
        labels[-1] = "24:00"
    days, positions = np.divmod(np.arange(len(table.rows) * len(hours)), len(hours))
    values = pa.concat_arrays([table[name].cells for name in hours]).take(positions * len(table.rows) + days)
    columns = [
        *(Column(name, table[name].cells.take(days)) for name in kept),
        Column("hour", pa.array(labels).take(positions)),
        Column("hourly value", values),
    ]
    return replace(table, columns=columns, rows=table.rows[days], unfiltered=None)


def _has_own_times(table: TextTable) -> bool:
    """Whether the rows already have times of day, so that columns named by numbers are buses or zones."""
    first = next(filter(holds_dates, table.columns), None)
    fields = [field for field in find_time_fields(table) if first and field.date == first.name]
    return any(not field.hour or len(table[field.hour].distinct) > 3 for field in fields)
