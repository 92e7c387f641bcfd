"""The state that all steps of reading one input share: its options, its notes, and where an error is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..basics.errors import InputError
from ..settings.sources import Source

SeriesKind = Literal["load", "prices", "solar", "limit"]

Rows = Iterator[tuple[int, Sequence[str]]]
"""Rows of text cells, each with the row number that an editor or a spreadsheet shows."""

ROWS_PER_PIECE = 10**9
"""In a joined table, row r of piece p has the number p × ROWS_PER_PIECE + r."""


class NoTableError(InputError):
    """A file or a sheet holds no records. If other pieces of the download do, it is left out with a note."""


class NoColumnError(InputError):
    """No column of a table looks like one that is needed."""


@dataclass
class ReadContext:
    """The context of one input, or of one piece of it: a file, a member of an archive or a sheet of a workbook."""

    source: Source
    location: str = ""
    """The piece's path, followed by its place in an archive or a workbook."""
    name: str = ""
    """A short name that tells the piece from the others."""
    dialect: str = ""
    """The delimiter of a text file, or "workbook". Empty for Parquet, JSON and XML."""
    notes: list[str] = field(default_factory=list)
    pieces: "list[ReadContext]" = field(default_factory=list)
    """The contexts of the pieces that were joined."""
    is_typical_year: bool = False
    """Whether the file's dates have no year."""

    def note(self, text: str) -> None:
        """Add a note for the user, unless it is already there."""
        if text not in self.notes:
            self.notes.append(text)

    def inner(self, name: str) -> "ReadContext":
        """The context of a sheet or an archive member inside this piece."""
        return ReadContext(self.source, f"{self.location}, {name}", f"{name} in {self.name}" if self.name else name)

    def piece_of(self, row: int) -> "ReadContext":
        """The context of the piece that holds a row."""
        return self.pieces[row // ROWS_PER_PIECE] if self.pieces else self

    def describe_row(self, row: int) -> str:
        """A row as messages name it: "row 5", or "row 5 of feb.csv"."""
        return f"row {row % ROWS_PER_PIECE}" + (f" of {self.piece_of(row).name}" if len(self.pieces) > 1 else "")

    def error(self, text: str, row: int | None = None, kind: type[InputError] = InputError) -> InputError:
        """An error whose message begins with the file and, if one is given, the row."""
        if row is None:
            return kind(f"{self.location or self.source.file.parent / self.source.name}: {text}")
        return kind(f"{self.piece_of(row).location}, row {row % ROWS_PER_PIECE}: {text}")
