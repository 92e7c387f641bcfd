"""Find the columns of a charging log that hold what drivers stated, and unpack ACN-Data's `userInputs`."""

import ast
import json
import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...basics.arrays import Bools, Ints
from ..tabular.cell_parsers import MISSING, compact_name, normalize
from ..tabular.formats import USER_INPUTS
from ..tabular.table import Column, TextTable

_STATED = (
    r"stated|request|declar|desired|wanted|asked|target|planned|scheduled|intended|expected|estimat"
    r"|geplant|gewunscht|angefordert"
)
_DEPARTURE = r"depart|leav|pick ?up|unplug|plug ?out|disconnect|(\b|ed)(end|stop)|until|abfahrt"
_STAY = r"duration|\bstay|dwell|park\w* ?time|dauer"
_NO_TIME = r"\bsoc\b|charging|\bcharge\b|energ|wh\b|zone|offset|delay|error|\bid\b"
_ENERGY = r"energ|kwh|\bm?wh\b|watt ?hour"
_NO_ENERGY = r"price|cost|fee|\bper\b|saving|saved|loss|capacity|battery|error|deliver|\bid\b"
_ENTERED = r"^(stated|entered|declared|requested) ?(at|on)\b|^(statement|request) ?time"
_ACN_KEYS = ("requestedDeparture", "kWhRequested", "modifiedAt")


def is_stated_energy(column: Column) -> bool:
    """Whether a column's name says that it holds the energy that drivers asked for."""
    return column.name_matches(_STATED) and column.name_matches(_ENERGY) and not column.name_matches(_NO_ENERGY)


def _is_stated_time(column: Column, event: str) -> bool:
    return column.name_matches(_STATED) and column.name_matches(event) and not column.name_matches(_NO_TIME)


@dataclass(frozen=True)
class StatedColumns:
    """The names of the columns that may hold each stated value."""

    departure: tuple[str, ...] = ()
    stay: tuple[str, ...] = ()
    energy: tuple[str, ...] = ()
    entered: tuple[str, ...] = ()
    """The time at which the driver entered the others."""
    user_inputs: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: TextTable) -> Self:
        """Those of a table, by their names."""
        departure = tuple(column.name for column in table.columns if _is_stated_time(column, _DEPARTURE))
        stay = tuple(
            column.name
            for column in table.columns
            if column.name not in departure
            and (_is_stated_time(column, _STAY) or column.name_matches("minutes ?available"))
        )
        energy = tuple(column.name for column in table.columns if is_stated_energy(column))
        # Other logs have a time of modification too, which is that of the record.
        from_acn = any("kwhrequested" in compact_name(name) for name in energy)
        pattern = f"{_ENTERED}|modified ?at$" if from_acn else _ENTERED
        entered = tuple(column.name for column in table.columns if column.name_matches(pattern))
        inputs = tuple(column.name for column in table.columns if compact_name(column.name) == USER_INPUTS.lower())
        return cls(departure, stay, energy, entered if departure or stay or energy else (), inputs)

    @property
    def names(self) -> tuple[str, ...]:
        return *self.departure, *self.stay, *self.energy, *self.entered, *self.user_inputs

    def others(self, table: TextTable) -> TextTable:
        """The table without these columns, except any that an option names as the arrival or the departure."""
        options = {key: getattr(table.source, key) for key in ("time_column", "end_column")}
        named = [table.column_named(wanted, key) for key, wanted in options.items() if wanted]
        columns = [column for column in table.columns if column.name not in self.names or column in named]
        return replace(table, columns=columns or table.columns, unfiltered=table.unfiltered or table)


@dataclass(frozen=True)
class Entries:
    """A table with a row for each time that a driver entered something."""

    table: TextTable
    columns: StatedColumns
    session: Ints
    """Each row's index among the sessions."""
    unpacked: bool = False
    """Whether they come from `userInputs`, whose numbers always have a decimal point."""


def unpack_user_inputs(table: TextTable, columns: StatedColumns) -> tuple[Entries, Bools]:
    """The entries in the column `userInputs`, and a mask of the sessions whose cell cannot be read."""
    column = table[columns.user_inputs[0]]
    parsed = list(map(_parse_entries, column.distinct))
    by_session = [parsed[code] for code in column.codes]
    session = np.repeat(np.arange(len(by_session)), [len(entries or ()) for entries in by_session])
    flat = [entry for entries in by_session for entry in entries or ()]
    unpacked = [Column(key, pa.array([str(entry.get(key, "")) for entry in flat], pa.string())) for key in _ACN_KEYS]
    others = [
        Column(other.name, other.cells.take(session)) for other in table.columns if other.name not in columns.names
    ]
    entries = replace(table, columns=[*unpacked, *others], rows=table.rows[session])
    departure, energy, entered = _ACN_KEYS
    found = StatedColumns(departure=(departure,), energy=(energy,), entered=(entered,))
    return Entries(entries, found, session, unpacked=True), np.array([entries is None for entries in by_session], bool)


def _parse_entries(cell: str) -> list[dict[str, Any]] | None:
    """A list of entries written as JSON, or as Python prints it. None if it is neither."""
    if not re.match(r"[\[{]", cell):
        return [] if normalize(cell) in MISSING else None
    for parse in (json.loads, ast.literal_eval):
        try:
            found = parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        entries = found if isinstance(found, list) else [found]
        return entries if all(isinstance(entry, dict) for entry in entries) else None
    return None
