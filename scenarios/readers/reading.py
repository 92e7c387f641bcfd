"""One file while it is being read: its options, the notes made so far, and the wording of its faults."""

from dataclasses import dataclass, field

from ..basics.errors import InputError
from ..settings.sources import Source


@dataclass
class Reading:
    """What every step of reading a file shares."""

    source: Source
    notes: list[str] = field(default_factory=list)
    form: str = ""
    """The delimiter of a text file, or "workbook"; empty for the formats that programs write."""

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)

    def fault(self, text: str, row: int | None = None) -> InputError:
        """The error for a fault in this file, or in one row of it."""
        return InputError(f"{self.source.file}{'' if row is None else f', row {row}'}: {text}")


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
