"""Find and read the files of a folder in RTS-GMLC's layout. Their columns have fixed names, and nothing is repaired."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from ....basics.arrays import Bools, Floats, Ints
from ....basics.errors import InputError, nearest
from ....settings.sources import Source
from ...messages import quoted
from ...tabular.cell_parsers import MISSING, compact_name, normalize, parse_number
from ...tabular.headers import build_table
from ...tabular.multipart import open_pieces
from ...tabular.table import Column, TextTable, decimal_mark_of_samples

_SOURCE_FOLDERS = (".", "SourceData", "RTS_Data/SourceData")


@dataclass(frozen=True, eq=False)
class RtsTable:
    """One CSV file. Column names match in any case and punctuation, and errors name the file, row and column."""

    table: TextTable

    def __len__(self) -> int:
        return len(self.table.rows)

    def has(self, name: str) -> bool:
        """Whether there is such a column."""
        return bool(self._columns_named(name))

    def subset(self, keep: Bools) -> "RtsTable":
        """The table with only the rows of a mask."""
        return RtsTable(self.table.subset(keep))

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
            empty = column.where(lambda text: text in MISSING and not text.startswith(("#div", "#val", "#ref", "#nu")))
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
            raise self.table.error(int(faulty.argmax()), self._column(name), problem)

    def refuse_repeats(self, keys: Sequence[object], name: str, problem: str) -> None:
        """Raise an error about the first row with the key of an earlier one."""
        first: dict[object, int] = {}
        self.refuse(np.array([first.setdefault(key, row) != row for row, key in enumerate(keys)], bool), name, problem)

    def error(self, problem: str) -> InputError:
        """An error about the file as a whole."""
        return self.table.context.error(problem)

    def _columns_named(self, name: str) -> list[Column]:
        key = compact_name(name)
        return [column for column in self.table.columns if compact_name(column.name.partition(" (column ")[0]) == key]

    def _column(self, name: str) -> Column:
        found = self._columns_named(name)
        if not found:
            hint = nearest(name, (column.name for column in self.table.columns))
            raise self.error(f"it has no column {name!r}. {hint}")
        if len(found) > 1:
            raise self.error(f"it has {len(found)} columns called {quoted(name)}. Keep one.")
        return found[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark of the whole file; None if nothing in it decides."""
        table = self.table.unfiltered or self.table
        usual = "point" if table.context.dialect in ("", ",", "workbook") else None
        return decimal_mark_of_samples(table.columns) or usual


def read_rts_table(path: Path, *keys: str) -> RtsTable:
    """The table under the first row that names one of the columns `keys`."""
    pieces = open_pieces(Source(file=path))
    context, rows = next(pieces)
    rows = (row for row in rows if "".join(row[1]).strip())
    wanted = set(map(compact_name, keys))
    header = next((cells for _, cells in islice(rows, 200) if wanted & set(map(compact_name, cells))), None)
    if header is None:
        names = ", ".join(map(repr, keys))
        raise context.error(f"it has no header with the columns {names}. Add one, or download the file again.")
    records = (row for row in rows if row[1] != header and not normalize(row[1][0]).startswith("#"))
    table = build_table(context, header, records)
    if next(pieces, None):
        raise InputError(f"{path}: it holds several files or sheets. Save the one that is meant as CSV.")
    return RtsTable(table)


class RtsFolder:
    """A download's SourceData folder. It records the files that were read, and the notes on them."""

    def __init__(self, path: Path) -> None:
        """`path` is SourceData, its parent or its grandparent."""
        found = (_find_file(path, f"{folder}/{name}") for folder in _SOURCE_FOLDERS for name in ("bus.csv", "gen.csv"))
        if (table := next(filter(None, found), None)) is None:
            raise InputError(
                f"{path} is a folder, but not a grid in RTS-GMLC's layout: it has no SourceData/bus.csv. "
                "Name the folder RTS_Data of a download, or a MATPOWER file."
            )
        self.source = table.parent
        self.files: list[Path] = []
        self.notes: list[str] = []

    def find(self, name: str) -> Path | None:
        """The file at a path relative to SourceData, in any letter case, gzipped or not."""
        return _find_file(self.source, name)

    def table(self, name: str, *keys: str) -> RtsTable:
        """A table that must exist. `keys` are some of its columns, by which its header is recognised."""
        if (path := self.find(name)) is None:
            raise InputError(f"{self.source / name}: no such file. Download the whole of RTS_Data.")
        self.files.append(path)
        return read_rts_table(path, *keys)


def _find_file(folder: Path, name: str) -> Path | None:
    *parents, last = name.replace("\\", "/").split("/")
    if name.startswith("/"):
        folder = Path("/")
    try:
        for part in parents:
            if (inner := _entry_in_any_case(folder, part)) is None:
                return None
            folder = inner
        unpacked = last.removesuffix(".gz")
        found = (_entry_in_any_case(folder, variant) for variant in (last, unpacked, f"{unpacked}.gz"))
        return next((path.resolve() for path in found if path and path.is_file()), None)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be searched for {name} ({error}). Check its permissions.") from error


def _entry_in_any_case(folder: Path, name: str) -> Path | None:
    if (folder / name).exists():
        return folder / name
    alike = sorted(path for path in folder.iterdir() if path.name.lower() == name.lower()) if folder.is_dir() else []
    if len(alike) > 1:
        raise InputError(f"{folder}: {name} could be {alike[0].name} or {alike[1].name}. Remove or rename one.")
    return alike[0] if alike else None
