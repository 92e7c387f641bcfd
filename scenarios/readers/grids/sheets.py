"""A table whose columns have fixed names, and whose every cell that is asked for must be right."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError, nearest
from ...settings.sources import Source
from ..headers import table_under
from ..pieces import open_pieces
from ..reading import quoted
from ..spelling import MISSING, number, tidy, words
from ..table import Column, Table


@dataclass(frozen=True, eq=False)
class Sheet:
    """Names match whatever their case and punctuation. A fault names the file, the row and the column."""

    table: Table

    def __len__(self) -> int:
        return len(self.table.rows)

    def has(self, name: str) -> bool:
        """Whether there is such a column."""
        return bool(self._called(name))

    def only(self, keep: Bools) -> "Sheet":
        """Some of the rows."""
        return Sheet(self.table.only(keep))

    def texts(self, name: str) -> list[str]:
        """A column's cells, none of them blank."""
        cells = [" ".join(cell.split()) for cell in self._column(name).cells.to_pylist()]
        self.refuse(np.array([not cell for cell in cells], bool), name, "is blank. Fill it in.")
        return cells

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """A column's numbers. `blank` is the value of an empty cell, of NA and of an absent column, if they may be."""
        if blank is not None and not self.has(name):
            return np.full(len(self), blank)
        column = self._column(name)
        point, comma = column.parsed(number, 2).T
        if self._mark is None:
            self.refuse(
                np.abs(point - comma) > 0, name, "may have a decimal point or comma. Save the file with commas."
            )
        values = comma if self._mark == "comma" else point if self._mark else np.fmin(point, comma)
        faulty = ~(np.abs(values) < 1e15)
        if blank is not None:
            empty = column.where(lambda text: text in MISSING and not text.startswith(("#div", "#val", "#ref", "#nu")))
            values, faulty = np.where(empty, blank, values), faulty & ~empty
        self.refuse(faulty & np.isnan(values) & ~np.isnan(np.fmin(point, comma)), name, self._other_mark())
        self.refuse(faulty, name, "is not a number. Write one.")
        return np.asarray(values)

    def integers(self, name: str) -> Ints:
        """A column of whole numbers, none of them negative."""
        values = self.numbers(name)
        self.refuse((values < 0) | (values % 1 != 0), name, "is not a whole number from 0 up. Correct it.")
        return values.astype(np.int64)

    def refuse(self, faulty: Bools, name: str, problem: str) -> None:
        """Raise an error about the first faulty cell of a column, if there is one."""
        if faulty.any():
            raise self.table.fault(int(faulty.argmax()), self._column(name), problem)

    def refuse_repeats(self, keys: Sequence[object], name: str, problem: str) -> None:
        """Raise an error about the first row with the key of an earlier one."""
        first: dict[object, int] = {}
        self.refuse(np.array([first.setdefault(key, row) != row for row, key in enumerate(keys)], bool), name, problem)

    def fault(self, problem: str) -> InputError:
        """The error for the file as a whole."""
        return self.table.reading.fault(problem)

    def _called(self, name: str) -> list[Column]:
        return [one for one in self.table.columns if plain(one.name.partition(" (column ")[0]) == plain(name)]

    def _column(self, name: str) -> Column:
        found = self._called(name)
        if not found:
            raise self.fault(f"it has no column {name!r}. {nearest(name, (one.name for one in self.table.columns))}")
        if len(found) > 1:
            raise self.fault(f"it has {len(found)} columns called {quoted(name)}. Keep one.")
        return found[0]

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark of the whole file; None if nothing in it tells."""
        table = self.table.whole or self.table
        readings = [number(text) for column in table.columns for text in column.sample]
        point_fails, comma_fails = np.isnan(readings).reshape(-1, 2).sum(axis=0)
        if point_fails != comma_fails:
            return "point" if comma_fails > point_fails else "comma"
        return "point" if table.reading.form in ("", ",", "workbook") else None

    def _other_mark(self) -> str:
        return f"is not a number with a decimal {self._mark}, as the file's others are. Correct it."


def plain(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return words(name).replace(" ", "")


def read_sheet(path: Path, *keys: str) -> Sheet:
    """The table under the first row that names one of the columns `keys`."""
    pieces = open_pieces(Source(file=path))
    reading, rows = next(pieces)
    rows = (row for row in rows if "".join(row[1]).strip())
    wanted = set(map(plain, keys))
    header = next((cells for _, cells in islice(rows, 200) if wanted & set(map(plain, cells))), None)
    if header is None:
        names = ", ".join(map(repr, keys))
        raise reading.fault(f"it has no header with the columns {names}. Add one, or download the file again.")
    records = (row for row in rows if row[1] != header and not tidy(row[1][0]).startswith("#"))
    table = table_under(reading, header, records)
    if next(pieces, None):
        raise InputError(f"{path}: it holds several files or sheets. Save the one that is meant as CSV.")
    return Sheet(table)
