"""Read a column of numbers. The decimal mark is decided for the column as a whole."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...basics.arrays import Floats
from ..messages import option
from .cell_parsers import parse_number
from .table import Column, TextTable

_DATE_STYLES = re.compile(r"\d+\.\d+\.\d"), re.compile(r"[a-z]+ \d+, \d{4}|.*\d ?[ap]m\b")


def read_numbers(table: TextTable, column: Column, *, large: bool = False) -> Floats:
    """A column's numbers, with NaN where a cell is missing.

    For values that should be `large`, such as a car's Wh, convention alone never makes 12 out of 12,000.
    """
    dialects = np.array([piece.dialect for piece in table.context.pieces])
    if len(set(dialects)) > 1 and len(set(row_dialects := dialects[table.pieces])) > 1:
        # A piece that was saved again with another delimiter may have another decimal mark as well.
        combined = np.empty(len(row_dialects))
        for dialect in sorted(set(row_dialects)):
            subset = replace(table.subset(row_dialects == dialect), unfiltered=None)
            combined[row_dialects == dialect] = read_numbers(subset, subset[column.name], large=large)
        return combined
    point, comma = column.parsed(parse_number, 2).T
    blank = np.isnan(point) & np.isnan(comma)
    if blank.any():
        table.refuse(blank & ~column.missing, column, "is not a number. Correct it or empty it.")
    mark = table.source.decimal or _decimal_mark(table, column, point, comma, large)
    values: Floats = point if mark == "point" else comma
    problem = f"is not a number with a decimal {mark}. Correct it, or set {option('decimal')}."
    table.refuse(np.isnan(values) & ~blank, column, problem)
    table.refuse(np.abs(values) > 1e15, column, "is too large to be true. Correct it or empty it.")
    return values


def decimal_mark_of_samples(columns: Iterable[Column]) -> str | None:
    """The decimal mark, "point" or "comma", with which more sample cells can be read. None for a tie."""
    values = [parse_number(text) for column in columns for text in column.sample]
    point_fails, comma_fails = np.isnan(values).reshape(-1, 2).sum(axis=0)
    return None if point_fails == comma_fails else "point" if comma_fails > point_fails else "comma"


def _decimal_mark(table: TextTable, column: Column, point: Floats, comma: Floats, large: bool) -> str:
    if excess := int(np.isnan(comma).sum() - np.isnan(point).sum()):
        return "point" if excess > 0 else "comma"
    ambiguous = np.abs(point - comma) > 0
    if not ambiguous.any():
        return "point"
    columns = (table.unfiltered or table).columns
    if mark := decimal_mark_of_samples(other for other in columns if other.is_numeric):
        return mark
    # Every number is like 1.234 or like 1,234. Only the convention of the file's format is left.
    first = int(ambiguous.argmax())
    dialect = table.context.piece_of(table.rows[first]).dialect
    written = "comma" if abs(point[first]) > abs(comma[first]) else "point"
    if written == "point" and dialect in ("", ",") and not large:
        return "point"
    continental, american = (any(other.mostly(style.match) for other in columns) for style in _DATE_STYLES)
    conventions = {
        (",", "comma"): "point",
        (";", "comma"): "point" if american else "comma",
        ("\t", "point"): None if continental else "point",
    }
    advice = f"set {option('decimal', 'point', 'comma')}."
    mark = conventions.get((dialect, written))
    if not mark or (large and mark == written):
        raise table.error(first, column, f"could be {point[first]:g} or {comma[first]:g}; {advice}")
    value = (point if mark == "point" else comma)[first]
    table.note(f"{column.describe_cell(first)} is read as {value:g}. If that is wrong, {advice}")
    return mark
