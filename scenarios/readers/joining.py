"""Join the pieces of a download, where they have one layout, into one table."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .blocks import as_blocks
from .currencies import currencies_in, in_hundredths
from .formats import check_shape
from .headers import find_table
from .meters.nem12 import unless_nem12
from .pieces import open_pieces
from .quantities import units_in
from .reading import ROWS_A_PIECE, NoTable, Reading, counted, listed, option, quoted
from .spelling import tidy
from .table import Column, Table
from .times import holds_dates
from .titles import zone_in_title

_CHOOSE = f"Name the files that belong together, or set {option('sheet')} to a sheet, a file or a pattern."


def read_table(reading: Reading, reshape: Callable[[Table], Table] = lambda table: table) -> Table:
    """The records of all pieces. `reshape` is applied to each before they are compared and joined."""
    tables: list[Table] = []
    empty: list[tuple[Reading, NoTable]] = []
    rows = 0
    for piece, cells in open_pieces(reading.source):
        try:
            tables.append(reshape(find_table(piece, unless_nem12(piece, cells))))
        except NoTable as fault:
            empty.append((piece, fault))
            continue
        rows += len(tables[-1].rows)
        check_shape(reading, rows, len(tables[-1].columns))
    if not tables:
        raise empty[0][1]
    tables = as_blocks(tables)
    kept = _of_one_layout(reading, tables) if len(tables) > 1 else tables
    if left_out := [piece for piece, _ in empty] + [table.reading for table in tables if table not in kept]:
        reading.note(f"Left out, as holding no records: {_names(left_out)}.")
    reading.pieces = [table.reading for table in kept]
    reading.typical = any(piece.typical for piece in reading.pieces)
    _gather_notes(reading)
    if len(kept) == 1:
        return replace(kept[0], reading=reading)
    reading.note(f"Joined {counted(len(kept), 'piece')}: {_names(reading.pieces)}.")
    return _joined(reading, kept)


def _names(pieces: list[Reading]) -> str:
    return listed([piece.name for piece in pieces], 3)


def _by_name(table: Table) -> dict[str, Column]:
    named = {tidy(column.name): column for column in table.columns}
    return named if len(named) == len(table.columns) else {column.name: column for column in table.columns}


def _of_one_layout(reading: Reading, tables: list[Table]) -> list[Table]:
    """The tables whose columns are those of the widest, or some of them. Only one without dates may be another."""
    layouts = {frozenset(_by_name(table)): table for table in reversed(tables)}
    dated = [layout for layout, table in layouts.items() if any(map(holds_dates, table.columns))]
    widest = max(reversed(dated or list(layouts)), key=len)
    first = layouts[widest]
    kept = [table for table in tables if set(_by_name(table)) <= widest or frozenset(_by_name(table)) in dated]
    for table in kept if dated else tables:
        if others := [quoted(column.name) for name, column in _by_name(table).items() if name not in widest]:
            problem = f"only {table.reading.name} has {listed(others, 3)}"
        elif table.title != first.title and _stated(table.title) != _stated(first.title):
            problem = "the text above their tables names different units, currencies or time zones"
        else:
            continue
        raise reading.fault(f"{first.reading.name} and {table.reading.name} do not go together: {problem}. {_CHOOSE}")
    return kept


def _stated(title: str) -> object:
    """What a title says about the table below it."""
    return set(units_in(title)), currencies_in(title), in_hundredths(title), zone_in_title(title)


def _gather_notes(reading: Reading) -> None:
    """Say once what was noted of several pieces, and of which if not of all."""
    noted = defaultdict(list)
    for piece in reading.pieces:
        for note in piece.notes:
            noted[note].append(piece)
    for note, pieces in noted.items():
        reading.note(note if len(pieces) == len(reading.pieces) else f"{_names(pieces)}: {note}")


def _joined(reading: Reading, tables: list[Table]) -> Table:
    named = list(map(_by_name, tables))
    columns = []
    for name, column in max(named, key=len).items():
        if lacking := [table.reading for table, own in zip(tables, named, strict=True) if name not in own]:
            reading.note(f"Column {quoted(column.name)} is missing from {_names(lacking)}.")
        cells = [
            own[name].cells if name in own else pa.repeat("", len(table.rows))
            for table, own in zip(tables, named, strict=True)
        ]
        columns.append(Column(column.name, pa.concat_arrays(cells)))
    rows = np.concatenate([table.rows + index * ROWS_A_PIECE for index, table in enumerate(tables)])
    return Table(reading, columns, rows, tables[0].title)
