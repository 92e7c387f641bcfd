"""A table that comes in blocks, each under a header or a heading of its own, as a meter's import and export may."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .meters.directions import EXPORT, IMPORT, direction, likely_direction
from .quantities import units_in
from .reading import Rows, quoted
from .spelling import is_value, tidy
from .table import Column, Table

CHANNEL = "channel of the block"
_NAMES = {IMPORT: "import", EXPORT: "export"}


class Blocks:
    """Takes the headers and headings out from among the records, and remembers which channel each began."""

    def __init__(self, title: Sequence[Sequence[str]], header: Sequence[Sequence[str]]) -> None:
        self._header, self._title = header, {_wording(row) for row in title}
        self._starts: list[tuple[int, int | None]] = [(0, self._channel(header[0], title[-1:]))]
        """The row at which each block begins, and its direction."""
        self._other_unit: tuple[int, Sequence[str]] | None = None

    def records(self, rows: Rows) -> Rows:
        """The rows without those that stand between blocks. Text that no header follows is kept, to be judged later."""
        held: list[tuple[int, Sequence[str]]] = []
        for number, cells in rows:
            if cells in self._header[1:]:
                continue
            if cells[0][:1].isdigit() and not held and cells != self._header[0]:
                yield number, cells
            elif self._is_header(cells):
                self._starts.append((number, self._channel(cells, [row for _, row in held[-1:]], self._starts[-1][1])))
                if set(units_in(" ".join(cells))) != set(units_in(" ".join(self._header[0]))):
                    self._other_unit = self._other_unit or (number, cells)
                held.clear()
            elif self._is_heading(cells):
                held.append((number, cells))
            else:
                yield from held
                held.clear()
                yield number, cells
        yield from held

    def labelled(self, table: Table) -> Table:
        """The table with a column that names each row's channel, if the blocks are of both."""
        if self._other_unit:
            number, cells = self._other_unit
            problem = f"the header {quoted(' '.join(cells))} has another unit than the first. Give all blocks one."
            raise table.reading.fault(problem, number)
        rows, signs = zip(*self._starts, strict=True)
        if EXPORT not in signs or set(signs) == {EXPORT}:
            return table
        names = pa.array([_NAMES[sign or IMPORT] for sign in signs])
        return _with_channel(table, names.take(np.searchsorted(rows, table.rows, side="right") - 1))

    def _is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row repeats the header, or does so but for naming the other channel."""
        names, first = _filled(cells), _filled(self._header[0])
        if names == first or len(names) != len(first):
            return names == first
        changed = [(name, own) for name, own in zip(names, first, strict=True) if name != own]
        return any(likely_direction(name) for name, _ in changed) and not any(is_value(tidy(name)) for name in names)

    def _is_heading(self, cells: Sequence[str]) -> bool:
        """Whether a row is one of those above the table again, but for its numbers, or only names a channel."""
        if self._title and _wording(cells) in self._title and not is_value(tidy(cells[0])):
            return True
        return len(names := _filled(cells)) <= 2 and not is_value(tidy(names[0])) and bool(direction(" ".join(names)))

    @staticmethod
    def _channel(header: Sequence[str], headings: Sequence[Sequence[str]], before: int | None = None) -> int | None:
        """What a block's header says, or else the heading just above it."""
        plain = {direction(name) for name in header} - {None}
        headed = {direction(" ".join(row)) for row in headings} - {None}
        signs = plain or headed or {likely_direction(name) for name in header} - {None}
        return signs.pop() if len(signs) == 1 else None if signs else before


def as_blocks(pieces: list[Table]) -> list[Table]:
    """Files or sheets that each hold one channel, with the same columns and one more that names it."""
    signs = [_channel_of(piece) for piece in pieces]
    if set(signs) != {IMPORT, EXPORT} or len({len(piece.columns) for piece in pieces}) > 1:
        return pieces
    names = [column.name for column in pieces[signs.index(IMPORT)].columns]
    if any(
        units_in(one.name) != units_in(name) for piece in pieces for name, one in zip(names, piece.columns, strict=True)
    ):
        return pieces
    renamed = (replace(one, columns=[*map(Column, names, (column.cells for column in one.columns))]) for one in pieces)
    return [
        _with_channel(piece, pa.repeat(_NAMES[sign or IMPORT], len(piece.rows)))
        for piece, sign in zip(renamed, signs, strict=True)
    ]


def _channel_of(piece: Table) -> int | None:
    """The one direction that a piece's columns name, or else its sheet or its file."""
    signs = {direction(column.name) for column in piece.columns} - {None}
    if not signs and (own := direction(piece.reading.name.split(" in ")[0])):
        return own
    signs = signs or {likely_direction(column.name) for column in piece.columns} - {None, EXPORT}
    return signs.pop() if len(signs) == 1 and piece.columns[-1].name != CHANNEL else None


def _with_channel(table: Table, names: pa.Array) -> Table:
    return replace(table, columns=[*table.columns, Column(CHANNEL, names)])


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _wording(cells: Sequence[str]) -> str:
    return re.sub(r"[\W\d_]+", " ", " ".join(cells)).strip()
