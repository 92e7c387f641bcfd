"""Decide whether a table's dates are day-first or month-first. One order holds for all of them."""

import re

import numpy as np

from ...basics.arrays import Bools, Floats
from ..messages import count_of, option, quoted
from ..tabular.cell_parsers import DAY
from ..tabular.table import Column, TextTable

AMBIGUOUS_ORDER = f"could have the day or the month first. Set {option('date_order', 'day-first', 'month-first')}."
_WITH_SLASHES = re.compile(r"\d\d?[-/]\d\d?[-/]\d")
_WITH_DOTS = re.compile(r"\d\d?\. ?\d\d?\. ?\d")


def resolve_date_order(table: TextTable, columns: list[Column], candidates: Floats) -> tuple[str, Floats]:
    """The date order, and each date's midnight by column and row.

    `candidates` is column × row × 2: the midnight if read day-first, and if read month-first.
    """
    order = _detect_order(table, columns[0], candidates.reshape(-1, 2))
    days = candidates[:, :, 0 if order == "day-first" else 1]
    return order, _undo_spreadsheet_swap(table, columns, days, order)


def _detect_order(table: TextTable, column: Column, days: Floats) -> str:
    if table.source.date_order:
        return table.source.date_order
    _refuse_year_first(table, column)
    candidates = {"day-first": days[:, 0], "month-first": days[:, 1]}
    failures = {order: int(np.isnan(midnights).sum()) for order, midnights in candidates.items()}
    ambiguous = np.abs(days[:, 0] - days[:, 1]) > 0
    if len(set(failures.values())) > 1 or not ambiguous.any():
        return min(failures, key=failures.__getitem__)
    for order, midnights in candidates.items():
        steps = np.diff(np.unique(midnights[~np.isnan(midnights)]))
        if len(steps) > 1 and (steps == DAY).all():
            table.note(
                f"Dates are read {order}, for only then are they consecutive. Otherwise set {option('date_order')}."
            )
            return order
    raise table.error(int(ambiguous[: len(table.rows)].argmax()), column, AMBIGUOUS_ORDER)


def _refuse_year_first(table: TextTable, column: Column) -> None:
    """Refuse dates like 24/01/31, where the last number varies as a day of the month does."""
    dates = np.array(re.findall(r"^(\d\d)[-/.](\d\d?)[-/.](\d\d)\b", "\n".join(column.distinct), re.MULTILINE), int)
    if len(dates) and dates[:, 1].max() <= 12 and len(set(dates[:, 2])) > max(len(set(dates[:, 0])), 2):
        advice = f"Write years with four digits; or, if it ends with the year, set {option('date_order')}."
        raise table.error(0, column, f"seems to begin with its year. {advice}")


def _undo_spreadsheet_swap(table: TextTable, columns: list[Column], days: Floats, order: str) -> Floats:
    """Repair or refuse dates whose day and month a spreadsheet has swapped.

    A spreadsheet that expects the other order misreads the dates up to the 12th, and leaves later ones as text.
    """
    known, swapped, asked = ~np.isnan(days), _swapped(days), table.source.date_order
    converted = known & ~_written_as(columns, _WITH_SLASHES)
    if not converted.any() or np.isnan(swapped[converted]).any() or (swapped == days)[converted].all():
        return days
    as_text, restored = known & ~converted, np.where(converted, swapped, days)
    dotted = order == "month-first" and (_written_as(columns, _WITH_DOTS) >= converted).all()
    if not as_text.any():
        return restored if dotted and asked and _total_jump(restored) <= _total_jump(days) else days
    if not (dotted or np.isnan(swapped[as_text]).all()) or _total_jump(days) < _total_jump(restored):
        return days
    side, row = np.argwhere(converted & (swapped != days))[0]
    if not asked:
        text_side, text_row = np.argwhere(as_text)[0]
        text_cell = quoted(columns[text_side].cells[text_row].as_py())
        problem = (
            f"and {text_cell} in {table.context.describe_row(table.rows[text_row])} are in two date orders, as when a "
            "spreadsheet swaps the day and the month of those dates that it can. "
            f"To swap them back, set {option('date_order', order)}."
        )
        raise table.error(int(row), columns[side], problem)
    count = count_of((restored != days)[known], "date")
    table.note(f"Swapped back the day and the month of {count}, first {columns[side].describe_cell(int(row))}.")
    return restored


def _written_as(columns: list[Column], pattern: re.Pattern[str]) -> Bools:
    matches = (np.array([pattern.match(cell) is not None for cell in column.distinct]) for column in columns)
    return np.array([match[column.codes] for match, column in zip(matches, columns, strict=True)])


def _swapped(days: Floats) -> Floats:
    """Each date with its day and month exchanged; NaN if its day is past the 12th."""
    dates = (np.nan_to_num(days) // DAY).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]").astype(np.int64)
    day = dates.astype(np.int64) - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    firsts = (months - months % 12 + day).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where((day < 12) & ~np.isnan(days), (firsts + months % 12) * float(DAY), np.nan)


def _total_jump(days: Floats) -> float:
    """The sum of the distances between successive dates. The wrong order makes them jump by months."""
    in_order = days.T[~np.isnan(days.T)]
    return float(np.abs(np.diff(in_order)).sum())
