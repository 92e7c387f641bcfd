"""A file's records as named columns of text, and helpers to choose among the columns."""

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
from ..context import ROWS_PER_PIECE, ReadContext
from ..messages import count_of, listed, option, quoted
from .cell_parsers import MISSING, is_number, normalize, parse_number, words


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
        raise self.context.error(f"{problem} {names}. Set {' or '.join(map(option, keys))} to the right one.")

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
