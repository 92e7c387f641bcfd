"""A file's records as named columns of text: choose among the columns, and read their numbers."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError, nearest
from ...settings.sources import Source
from ..context import ROWS_PER_PIECE, NoColumnError, ReadContext
from ..messages import count_of, listed, option, quoted
from .cell_parsers import MISSING, is_number, normalize, parse_number, words

_DATE_STYLES = re.compile(r"\d+\.\d+\.\d"), re.compile(r"[a-z]+ \d+, \d{4}|.*\d ?[ap]m\b")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of text cells. Parsers and tests run once for each distinct cell, not for each row."""

    name: str
    cells: Any
    """An Arrow array of strings."""

    @cached_property
    def _encoded(self) -> Any:
        return self.cells.dictionary_encode()

    @cached_property
    def distinct(self) -> list[str]:
        """The distinct cells, as written."""
        return list(self._encoded.dictionary.to_pylist())

    @cached_property
    def codes(self) -> Ints:
        """Each row's index into `distinct`."""
        return np.asarray(self._encoded.indices, np.int64)

    @cached_property
    def sample(self) -> list[str]:
        """Up to 40 distinct cells from all over the column, normalised, without the missing ones."""
        cells = self._encoded.dictionary
        indices = np.linspace(0, len(cells) - 1, min(len(cells), 40)).astype(int)
        return [text for text in map(normalize, cells.take(indices).to_pylist()) if text not in MISSING]

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)

    @property
    def is_numeric_or_blank(self) -> bool:
        return self.is_numeric or not self.sample

    @property
    def missing(self) -> Bools:
        """A mask of the rows whose cell is blank or says that it has no value."""
        return self.where(MISSING.__contains__)

    @cached_property
    def unchecked_numbers(self) -> Floats:
        """Each row's number under either decimal mark, to compare columns that may not be used. Raises no error."""
        return np.asarray(np.fmin(*self.parsed(parse_number, 2).T))

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the sample passes a test. The rest may be bad cells or a footer."""
        return bool(self.sample) and 2 * sum(bool(test(text)) for text in self.sample) >= len(self.sample)

    def name_matches(self, pattern: str) -> bool:
        """Whether the column's name, reduced to lower-case words, matches a regular expression."""
        return re.search(pattern, words(self.name)) is not None

    def parsed(self, parse: Callable[[str], Any], width: int = 1) -> Floats:
        """The number, or the `width` numbers, that `parse` gives for each row's normalised cell."""
        shape = np.dtype((float, width)) if width > 1 else float
        return np.fromiter(map(parse, map(normalize, self.distinct)), shape, len(self.distinct))[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """A mask of the rows whose normalised cell passes a test."""
        return self.parsed(lambda text: bool(test(text))).astype(bool)

    def describe_cell(self, index: int) -> str:
        """A cell and its column, as messages name them."""
        return f"{quoted(self.cells[index].as_py())} in column {quoted(self.name)}"


@dataclass(frozen=True, eq=False)
class TextTable:
    """The records of a file, as text."""

    context: ReadContext
    columns: list[Column]
    rows: Ints
    """Each record's row number in the file."""
    preamble: str = ""
    """The text above the header, with tabs between its cells."""
    unfiltered: "TextTable | None" = None
    """The table before any `subset`; None if this is that table."""

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def pieces(self) -> Ints:
        """For each record, the index of the piece that it comes from."""
        return self.rows // ROWS_PER_PIECE

    @property
    def source(self) -> Source:
        return self.context.source

    def note(self, text: str) -> None:
        self.context.note(text)

    def first_row(self, mask: Bools) -> str:
        """The first row of a mask, as messages name it."""
        return self.context.describe_row(self.rows[mask.argmax()])

    def subset(self, keep: Bools) -> "TextTable":
        """The table with only the rows of a mask."""
        if keep.all():
            return self
        columns = [Column(column.name, column.cells.filter(keep)) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep], unfiltered=self.unfiltered or self)

    def column_named(self, wanted: str, key: str) -> Column:
        """The column called `wanted`, in full or by its first words. `key` is the option that asks for it."""
        found = columns_matching(self.columns, wanted)
        if not found:
            hint = nearest(wanted, (column.name for column in self.columns))
            raise self.context.error(f"{option(key)} is {wanted!r}, but there is no such column. {hint}")
        return self.choose_column(found, repr(wanted), key)

    def choose_column(self, candidates: list[Column], what: str, *keys: str) -> Column:
        """The only candidate. If there are none or several, the error names the options `keys` that choose one."""
        if len(candidates) == 1:
            return candidates[0]
        names = column_names(candidates or self.columns)
        problem = f"several columns could be {what}:" if candidates else f"no column looks like {what}. It has"
        advice = f"Set {' or '.join(map(option, keys))} to the right one."
        raise self.context.error(f"{problem} {names}. {advice}", kind=InputError if candidates else NoColumnError)

    def refuse(self, faulty: Bools, column: Column, problem: str) -> None:
        """Raise an error about the first cell of a mask, if there is one."""
        if faulty.any():
            raise self.error(int(faulty.argmax()), column, problem)

    def error(self, index: int, column: Column, problem: str) -> InputError:
        """An error that names one cell."""
        return self.context.error(f"{column.describe_cell(index)} {problem}", int(self.rows[index]))


def columns_matching(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a user's name means: by the whole name, else by a part in brackets, else by its first words."""
    plain = words(wanted)
    tests: list[Callable[[str], bool]] = [
        lambda name: name == wanted,
        lambda name: words(name) == plain,
        lambda name: plain in map(words, re.split(r"[\[\]()|]| - ", name)),
        lambda name: words(name).startswith(plain + " "),
    ]
    for test in tests if plain else ():
        if found := [column for column in columns if test(column.name)]:
            return found
    return []


def name_has(pattern: str) -> Callable[[Column], bool]:
    """A test that a column's name matches a regular expression."""
    return lambda column: column.name_matches(pattern)


def name_lacks(pattern: str) -> Callable[[Column], bool]:
    """A test that a column's name does not match a regular expression."""
    return lambda column: not column.name_matches(pattern)


def column_names(columns: Iterable[Column]) -> str:
    """The quoted names of some columns, for a message."""
    return listed([quoted(column.name) for column in columns])


def preferring(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """The columns that pass each test in turn. A test that none of them passes is skipped."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def without_footer(table: TextTable, column: Column, is_record: Callable[[str], object]) -> TextTable:
    """Drop totals and remarks: the last rows of each piece whose cell in `column` is not that of a record."""
    footer = np.zeros(len(table.rows), bool)
    ends = np.flatnonzero(np.diff(table.pieces, append=-1)) + 1
    for start, end in pairwise([0, *ends]):
        tail = map(normalize, reversed(column.cells[max(start, end - 20) : end].to_pylist()))
        count = next((count for count, text in enumerate(tail) if text[:1].isdigit() or is_record(text)), 0)
        footer[end - count : end] = True
    if footer.any():
        table.note(f"Left out {count_of(footer, 'row')} of totals or remarks from {table.first_row(footer)} on.")
    return table.subset(~footer)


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


def read_valid_numbers(table: TextTable, column: Column, mark: str | None = None, *, large: bool = False) -> Floats:
    """As `read_numbers`, but a cell that is no number gives NaN. `mark` is the decimal mark, if it is known."""
    point, comma = column.parsed(parse_number, 2).T
    values = np.full(len(point), np.nan)
    dialects = np.array([piece.dialect for piece in table.context.pieces or [table.context]])[table.pieces]
    for dialect in np.unique(dialects):
        subset = table.subset(rows := dialects == dialect)
        found = mark or table.source.decimal
        found = found or _decimal_mark(subset, subset[column.name], point[rows], comma[rows], large)
        values[rows] = (point if found == "point" else comma)[rows]
    return np.where(np.abs(values) > 1e15, np.nan, values)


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
