"""An input as named columns of text, and the ways to choose among them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import InputError, nearest
from .reading import ROWS_A_PIECE, Reading, counted, listed, option, quoted
from .spelling import MISSING, tidy, words


@dataclass(frozen=True, eq=False)
class Column:
    """A column of text. Work is done once for each distinct cell."""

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
        """Each row's place in `distinct`."""
        return np.asarray(self._encoded.indices, np.int64)

    @cached_property
    def sample(self) -> list[str]:
        """Some distinct cells from all over the column, tidied, none of them missing."""
        cells = self._encoded.dictionary
        places = np.linspace(0, len(cells) - 1, min(len(cells), 40)).astype(int)
        return [text for text in map(tidy, cells.take(places).to_pylist()) if text not in MISSING]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the sample passes a test. The rest may be faults or a footer."""
        return bool(self.sample) and 2 * sum(bool(test(text)) for text in self.sample) >= len(self.sample)

    def says(self, pattern: str) -> bool:
        """Whether the name, in plain lower-case words, matches a pattern."""
        return re.search(pattern, words(self.name)) is not None

    def parsed(self, parse: Callable[[str], Any], width: int = 1) -> Floats:
        """The number, or the `width` numbers, that a parser makes of each row's tidied cell."""
        shape = np.dtype((float, width)) if width > 1 else float
        return np.fromiter(map(parse, map(tidy, self.distinct)), shape, len(self.distinct))[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """The rows whose tidied cell passes a test."""
        return self.parsed(lambda text: bool(test(text))).astype(bool)

    def shown(self, index: int) -> str:
        """One cell and its column, for a message."""
        return f"{quoted(self.cells[index].as_py())} in column {quoted(self.name)}"


@dataclass(frozen=True, eq=False)
class Table:
    """The records of a file."""

    reading: Reading
    columns: list[Column]
    rows: Ints
    """The number of each record's row in the file."""
    title: str = ""
    """The text above the header."""
    whole: "Table | None" = None
    """The table before rows were chosen from it."""

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def pieces(self) -> Ints:
        """The number of the piece in which each record stands."""
        return self.rows // ROWS_A_PIECE

    def first(self, among: Bools) -> str:
        """The first of some rows, for a message."""
        return self.reading.row(self.rows[among.argmax()])

    def only(self, keep: Bools) -> "Table":
        """The table with some of its rows."""
        if keep.all():
            return self
        columns = [Column(column.name, column.cells.filter(keep)) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep], whole=self.whole or self)

    def named(self, wanted: str, key: str) -> Column:
        """The column that the option `key` names, in full or by its first words."""
        found = matching(self.columns, wanted)
        if not found:
            hint = nearest(wanted, (column.name for column in self.columns))
            raise self.reading.fault(f"{option(key)} is {wanted!r}, but there is no such column. {hint}")
        return self.single(found, repr(wanted), key)

    def single(self, candidates: list[Column], what: str, *keys: str) -> Column:
        """The only candidate, or an error that names the options with which to choose."""
        if len(candidates) == 1:
            return candidates[0]
        names = listed([quoted(column.name) for column in candidates or self.columns])
        problem = f"several columns could be {what}:" if candidates else f"no column looks like {what}. It has"
        raise self.reading.fault(f"{problem} {names}. Set {' or '.join(map(option, keys))} to the right one.")

    def refuse(self, faulty: Bools, column: Column, problem: str) -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if faulty.any():
            raise self.fault(int(faulty.argmax()), column, problem)

    def fault(self, index: int, column: Column, problem: str) -> InputError:
        """The error for one cell."""
        return self.reading.fault(f"{column.shown(index)} {problem}", int(self.rows[index]))


def matching(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that a user's name stands for: the whole name, else a part between brackets, else its start."""
    plain = words(wanted)
    tests: list[Callable[[str], bool]] = [
        lambda name: name == wanted,
        lambda name: words(name) == plain,
        lambda name: plain in map(words, re.split(r"[\[\]()|]| - ", name)),
        lambda name: words(name).startswith(plain + " "),
    ]
    return next((found for test in tests if plain and (found := [one for one in columns if test(one.name)])), [])


def narrowed(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Apply each test in turn, unless it would leave no column."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def without_footer(table: Table, column: Column, is_record: Callable[[str], object]) -> Table:
    """Drop the totals and remarks under each piece: its last rows, with no record in a column that should have one."""
    footer = np.zeros(len(table.rows), bool)
    ends = np.flatnonzero(np.diff(table.pieces, append=-1)) + 1
    for start, end in pairwise([0, *ends]):
        tail = map(tidy, reversed(column.cells[max(start, end - 20) : end].to_pylist()))
        count = next((count for count, text in enumerate(tail) if text[:1].isdigit() or is_record(text)), 0)
        footer[end - count : end] = True
    if footer.any():
        count = int(footer.sum())
        table.reading.note(f"Left out {counted(count, 'row')} of totals or remarks from {table.first(footer)} on.")
    return table.only(~footer)
