"""Whether the dates of a column have the day or the month first. One order holds for all of them."""

import re

import numpy as np

from ..basics.arrays import Bools, Floats
from .reading import counted, option, quoted
from .spelling import DAY
from .table import Column, Table

_WITH_SLASHES = re.compile(r"\d\d?[-/]\d\d?[-/]\d")
_WITH_DOTS = re.compile(r"\d\d?\. ?\d\d?\. ?\d")


def ordered_days(table: Table, columns: list[Column], readings: Floats) -> tuple[str, Floats]:
    """The order, and column × row: each date's midnight. `readings` has those day-first and month-first."""
    order = _order(table, columns[0], readings.reshape(-1, 2))
    days = readings[:, :, 0 if order == "day-first" else 1]
    return order, _with_one_order(table, columns, days, order)


def _order(table: Table, column: Column, days: Floats) -> str:
    if table.reading.source.date_order:
        return table.reading.source.date_order
    _refuse_year_first(table, column)
    readings = {"day-first": days[:, 0], "month-first": days[:, 1]}
    failures = {order: int(np.isnan(own).sum()) for order, own in readings.items()}
    unclear = np.abs(days[:, 0] - days[:, 1]) > 0
    if len(set(failures.values())) > 1 or not unclear.any():
        return min(failures, key=failures.__getitem__)
    for order, own in readings.items():
        steps = np.diff(np.unique(own[~np.isnan(own)]))
        if len(steps) > 1 and (steps == DAY).all():
            table.reading.note(
                f"Dates are read {order}, for only then are they consecutive. Otherwise set {option('date_order')}."
            )
            return order
    problem = f"could have the day or the month first. Set {option('date_order', 'day-first', 'month-first')}."
    raise table.fault(int(unclear[: len(table.rows)].argmax()), column, problem)


def _refuse_year_first(table: Table, column: Column) -> None:
    """Refuse dates like 24/01/31 where it is the last number that runs through the days."""
    dates = np.array(re.findall(r"^(\d\d)[-/.](\d\d?)[-/.](\d\d)\b", "\n".join(column.distinct), re.MULTILINE), int)
    if len(dates) and dates[:, 1].max() <= 12 and len(set(dates[:, 2])) > max(len(set(dates[:, 0])), 2):
        mend = f"Write years with four digits; or, if it ends with the year, set {option('date_order')}."
        raise table.fault(0, column, f"seems to begin with its year. {mend}")


def _with_one_order(table: Table, columns: list[Column], days: Floats, order: str) -> Floats:
    """Mend or refuse dates whose day and month a spreadsheet has swapped.

    One that expects the other order converts the dates that it can, wrongly, and leaves those past the 12th as text.
    """
    known, swapped, asked = ~np.isnan(days), _swapped(days), table.reading.source.date_order
    converted = known & ~np.array([_spelt(column, _WITH_SLASHES) for column in columns])
    if not converted.any() or np.isnan(swapped[converted]).any() or (swapped == days)[converted].all():
        return days
    as_text, other = known & ~converted, np.where(converted, swapped, days)
    dotted = (
        order == "month-first" and (np.array([_spelt(column, _WITH_DOTS) for column in columns]) >= converted).all()
    )
    if not as_text.any():
        return other if dotted and asked and _travel(other) <= _travel(days) else days
    if not (dotted or np.isnan(swapped[as_text]).all()) or _travel(days) < _travel(other):
        return days
    side, row = np.argwhere(converted & (swapped != days))[0]
    if not asked:
        text_side, text_row = np.argwhere(as_text)[0]
        raise table.fault(
            int(row),
            columns[side],
            f"and {quoted(columns[text_side].cells[text_row].as_py())} in {table.reading.row(table.rows[text_row])} "
            "are in two date orders, as when a spreadsheet swaps the day and the month of those dates that it can. "
            f"To swap them back, set {option('date_order', order)}.",
        )
    count = counted(int((other != days)[known].sum()), "date")
    table.reading.note(f"Swapped back the day and the month of {count}, first {columns[side].shown(int(row))}.")
    return other


def _spelt(column: Column, spelling: re.Pattern[str]) -> Bools:
    return np.array([spelling.match(cell) is not None for cell in column.distinct])[column.codes]


def _swapped(days: Floats) -> Floats:
    """Each date with its day and month exchanged; NaN if its day is past the 12th."""
    dates = (np.nan_to_num(days) // DAY).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]").astype(np.int64)
    day = dates.astype(np.int64) - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    firsts = (months - months % 12 + day).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where((day < 12) & ~np.isnan(days), (firsts + months % 12) * float(DAY), np.nan)


def _travel(days: Floats) -> float:
    """How far the dates jump from cell to cell, in all. A wrong order makes them jump by months."""
    in_order = days.T[~np.isnan(days.T)]
    return float(np.abs(np.diff(in_order)).sum())
