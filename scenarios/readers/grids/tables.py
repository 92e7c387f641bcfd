"""Read the tables of a grid's data. Their columns have fixed names, and nothing is repaired."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice
from pathlib import Path

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError, nearest
from ...settings.sources import Source
from ..context import ReadContext, Rows
from ..messages import quoted
from ..tabular.cell_parsers import MISSING, compact_name, is_number, normalize, parse_number
from ..tabular.headers import build_table
from ..tabular.multipart import open_pieces
from ..tabular.table import Column, TextTable, decimal_mark_of_samples
from .thermal_units import UnitError


@dataclass(frozen=True, eq=False)
class NamedTable:
    """One CSV file. Column names match in any case and punctuation, and errors name the file, row and column."""

    table: TextTable
    labels: tuple[str, ...] = ()
    """What each row describes, such as "unit 101_CT_1", if errors are to say so."""

    def __len__(self) -> int:
        return len(self.table.rows)

    def has(self, name: str) -> bool:
        """Whether there is such a column."""
        return bool(self._columns_named(name))

    def subset(self, keep: Bools) -> "NamedTable":
        """The table with only the rows of a mask."""
        return NamedTable(self.table.subset(keep), tuple(compress(self.labels, keep)))

    def labelled(self, kind: str, names: Sequence[str]) -> "NamedTable":
        """The same table, whose errors name what each row describes."""
        return NamedTable(self.table, tuple(f"{kind} {name.removeprefix(kind + ' ')}" for name in names))

    def optional_texts(self, name: str) -> list[str]:
        """A column's cells, with "" for an empty cell, for NA and for an absent column."""
        if not self.has(name):
            return [""] * len(self)
        cells = self._column(name).cells.to_pylist()
        return ["" if _is_blank(normalize(cell)) else " ".join(cell.split()) for cell in cells]

    def texts(self, name: str) -> list[str]:
        """A column's cells. A blank one is an error."""
        cells = [" ".join(cell.split()) for cell in self._column(name).cells.to_pylist()]
        self.refuse(np.array([not cell for cell in cells], bool), name, "is blank. Fill it in.")
        return cells

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """A column's numbers. If `blank` is given, it stands for an empty cell, for NA and for an absent column."""
        if blank is not None and not self.has(name):
            return np.full(len(self), blank)
        column = self._column(name)
        (point, comma), mark = column.parsed(parse_number, 2).T, self._decimal_mark
        if mark is None:
            ambiguous = np.abs(point - comma) > 0
            self.refuse(ambiguous, name, "may have a decimal point or comma. Save the file with commas.")
        values = comma if mark == "comma" else point if mark else np.fmin(point, comma)
        faulty = ~(np.abs(values) < 1e15)
        if blank is not None:
            empty = column.where(_is_blank)
            values, faulty = np.where(empty, blank, values), faulty & ~empty
        problem = f"is not a number with a decimal {mark}, as the file's others are. Correct it."
        self.refuse(faulty & np.isnan(values) & ~np.isnan(np.fmin(point, comma)), name, problem)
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
            row = int(faulty.argmax())
            raise self._row_error(row, f"{self._column(name).describe_cell(row)} {problem}")

    @contextmanager
    def reading_row(self, row: int) -> Iterator[None]:
        """Turn a fault in a unit's data into an error that names its row."""
        try:
            yield
        except UnitError as error:
            raise self._row_error(row, str(error)) from None

    def refuse_repeats(self, keys: Sequence[object], name: str, problem: str) -> None:
        """Raise an error about the first row with the key of an earlier one."""
        first: dict[object, int] = {}
        self.refuse(np.array([first.setdefault(key, row) != row for row, key in enumerate(keys)], bool), name, problem)

    def refuse_totals(self) -> None:
        """Raise an error about a row of totals, whose sums could pass for one more record."""
        for column in self.table.columns:
            totals = column.where(lambda text: compact_name(text) in ("total", "totals", "sum", "grandtotal"))
            self.table.refuse(totals, column, "marks a row of totals. Remove it.")

    def error(self, problem: str) -> InputError:
        """An error about the file as a whole."""
        return self.table.context.error(problem)

    def _row_error(self, row: int, problem: str) -> InputError:
        label = f"{self.labels[row]}: " if self.labels else ""
        return self.table.context.error(label + problem, int(self.table.rows[row]))

    def _columns_named(self, name: str) -> list[Column]:
        key = compact_name(name)
        return [column for column in self.table.columns if compact_name(column.name.partition(" (column ")[0]) == key]

    def _column(self, name: str) -> Column:
        found = self._columns_named(name)
        if not found:
            hint = nearest(name, (column.name for column in self.table.columns))
            needed = f", which {self.labels[0]} needs" if self.labels else ""
            raise self.error(f"it has no column {name!r}{needed}. {hint}")
        if len(found) > 1:
            raise self.error(f"it has {len(found)} columns called {quoted(name)}. Keep one.")
        return found[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark of the whole file; None if nothing in it decides."""
        table = self.table.unfiltered or self.table
        usual = "point" if table.context.dialect in ("", ",", "workbook") else None
        # A list such as (1,2) would pass for a negative number with a decimal comma.
        columns = (column for column in table.columns if not any(text.startswith("(") for text in column.sample))
        return decimal_mark_of_samples(columns) or usual


def _is_blank(text: str) -> bool:
    """Whether a cell says that it has no value. A spreadsheet's failed formula does not."""
    return text in MISSING and not text.startswith(("#div", "#val", "#ref", "#nu"))


def _records(context: ReadContext, rows: Rows, header: Sequence[str]) -> Rows:
    """The rows that are neither the header again nor comments. A comment that looks like a record gets a note."""
    for number, cells in rows:
        if normalize(cells[0]).startswith("#"):
            if any(is_number(normalize(cell)) for cell in cells[1:]):
                context.note(f"row {number} begins with #, and is left out as a comment.")
        elif cells != header:
            yield number, cells


def read_named_table(path: Path, *keys: str) -> NamedTable:
    """The table under the first row that names one of the columns `keys`."""
    pieces = open_pieces(Source(file=path))
    context, rows = next(pieces)
    rows = (row for row in rows if "".join(row[1]).strip())
    wanted = set(map(compact_name, keys))
    header = next((cells for _, cells in islice(rows, 200) if wanted & set(map(compact_name, cells))), None)
    if header is None:
        names = ", ".join(map(repr, keys))
        raise context.error(f"it has no header with the columns {names}. Add one, or download the file again.")
    table = build_table(context, header, _records(context, rows, header))
    if next(pieces, None):
        raise InputError(f"{path}: it holds several files or sheets. Save the one that is meant as CSV.")
    return NamedTable(table)
