"""One input while it is being read: its options, the notes made so far, and the wording of its faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..basics.errors import InputError
from ..settings.sources import Source

Rows = Iterator[tuple[int, Sequence[str]]]
"""Rows of text, each with the number that an editor or a spreadsheet shows."""

ROWS_A_PIECE = 10**9
"""Where pieces are joined, row r of piece p has the number p × this + r."""


class NoTable(InputError):
    """A file or a sheet with no records. Among several pieces it is only left out."""


@dataclass
class Reading:
    """What every step of reading an input, or one piece of it, shares."""

    source: Source
    where: str = ""
    """The path of a piece, and its place in an archive or a workbook."""
    name: str = ""
    """As much of that as tells it from the other pieces."""
    form: str = ""
    """The delimiter of a text file, or "workbook"; empty for the formats that programs write."""
    notes: list[str] = field(default_factory=list)
    pieces: "list[Reading]" = field(default_factory=list)
    """The files and sheets whose rows were joined."""
    typical: bool = False
    """Whether its dates have no year."""

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)

    def piece_of(self, row: int) -> "Reading":
        """The piece in which a row stands."""
        return self.pieces[row // ROWS_A_PIECE] if self.pieces else self

    def row(self, row: int) -> str:
        """A row, for a message: row 5, or row 5 of feb.csv."""
        return f"row {row % ROWS_A_PIECE}" + (f" of {self.piece_of(row).name}" if len(self.pieces) > 1 else "")

    def fault(self, text: str, row: int | None = None, kind: type[InputError] = InputError) -> InputError:
        """The error for a fault in this input, or in one row of it."""
        if row is None:
            return kind(f"{self.where or self.source.file.parent / self.source.name}: {text}")
        return kind(f"{self.piece_of(row).where}, row {row % ROWS_A_PIECE}: {text}")


def option(name: str, *choices: str) -> str:
    """An option as a scenario and as the command line spell it."""
    flag = f"--{name.replace('_', '-')}"
    return f"`{name}` ({flag})" + (f" to {' or '.join(choices)}" if choices else "")


def counted(number: int, noun: str) -> str:
    """A number with its noun: 1 row, 2 rows."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: list[str], most: int = 40) -> str:
    """Names in a row, cut short if they are many."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def quoted(text: str) -> str:
    """A cell or a column's name, as a message shows it."""
    return repr(text if len(text) <= 80 else text[:79] + "…")
