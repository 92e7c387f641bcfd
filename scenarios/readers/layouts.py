"""Bring other layouts to the one that the readers know: a row for each time, with its date in one column."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .spelling import is_interval, tidy
from .table import Column, Table, hour_in_name, narrowed, without_footer
from .times import holds_dates, read_stamp


def with_dates_joined(table: Table) -> Table:
    """Make one column of separate years, months and days."""
    patterns = ("^(year|yr|jahr)$", "^(month|mo|monat)$", "^(day|dy|tag)$")
    parts = [column for pattern in patterns for column in table.columns if column.says(pattern)]
    if len(parts) != 3 or any(map(holds_dates, table.columns)):
        return table
    dates = Column("date", pc.binary_join_element_wise(*(column.cells for column in parts), "-"))
    return replace(table, columns=[dates, *(column for column in table.columns if column not in parts)])


def with_hours_as_rows(table: Table) -> Table:
    """Unfold a table that has a row for each day and a column for each hour, or part of an hour."""
    hours = {column: hour for column in table.columns if (hour := hour_in_name(column.name)) is not None}
    if len(hours) < 23:
        return table
    table = without_footer(table, narrowed(table.columns, holds_dates)[0], read_stamp)
    hours = {table[column.name]: hour for column, hour in hours.items()}
    table.reading.note(f"Each row is a day, with {len(hours)} columns of values.")
    clocks = any(":" in column.name or tidy(column.name).endswith("m") for column in hours)
    labels = [column.name if clocks else f"{hour:g}" for column, hour in hours.items()]
    if clocks and list(hours.values())[-1] == 0 and not is_interval(tidy(labels[-1])):
        labels[-1] = "24:00"
    days, places = np.divmod(np.arange(len(table.rows) * len(hours)), len(hours))
    values = pa.concat_arrays([column.cells for column in hours]).take(places * len(table.rows) + days)
    summary = r"\b(total|sum|mean|average|avg|min|max|minimum|maximum|peak)\b"
    kept = [column for column in table.columns if column not in hours and not column.says(summary)]
    columns = [
        *(Column(column.name, column.cells.take(days)) for column in kept),
        Column("hour", pa.array(labels).take(places)),
        Column("hourly value", values),
    ]
    return replace(table, columns=columns, rows=table.rows[days])
