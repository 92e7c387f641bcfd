"""A table that comes in blocks, each under a header or a heading of its own, as a meter's import and export may."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .meters.directions import EXPORT, IMPORT, direction, likely_direction
from .quantities import units_in
from .reading import Rows, quoted
from .spelling import is_value, looks_dated, tidy, words
from .table import Column, Table, narrowed
from .times import holds_dates

_CHANNEL = "channel of the block"
_MOST_HEADINGS = 12
_DIGIT = re.compile(r"\d").search
_NAMES = {IMPORT: "import", EXPORT: "export"}


class Blocks:
    """Takes the headers and headings out from among the records, and remembers which channel each began."""

    def __init__(self, title: Sequence[Sequence[str]], header: Sequence[Sequence[str]], first: Sequence[str]) -> None:
        """The rows above the header, those of the header, and the first record."""
        self._header = header
        self._values = [place for place, cell in enumerate(first) if _DIGIT(cell)] or [0]
        self._starts: list[tuple[int, int | None]] = [(0, _direction_of(header[0], title[-_MOST_HEADINGS:]))]
        """The row at which each block begins, and its direction."""
        self._other_unit: tuple[int, Sequence[str]] | None = None

    def records(self, rows: Rows) -> Rows:
        """The rows without those that stand between blocks. Text that begins no block is kept, to be judged later."""
        held: list[tuple[int, Sequence[str]]] = []
        one, other, latest = self._values[0], self._values[-1], _filled(self._header[0])
        for number, cells in rows:
            if cells in self._header[1:]:
                continue
            plain = len(cells) > other and _DIGIT(cells[one]) and _DIGIT(cells[other]) and cells != self._header[0]
            if not plain and self._is_header(cells):
                same, before = _filled(cells) == latest, self._starts[-1][1]
                sign = _direction_of(cells, [row for _, row in held], before if same else None)
                self._starts.append((number, sign))
                latest = _filled(cells)
                if set(units_in(" ".join(cells))) != set(units_in(" ".join(self._header[0]))):
                    self._other_unit = self._other_unit or (number, cells)
                held.clear()
            elif not plain and len(held) < _MOST_HEADINGS and _is_remark(cells):
                held.append((number, cells))
            else:
                if held and len(_filled(held[-1][1])) == 1 and (sign := direction(" ".join(held[-1][1]))):
                    self._starts.append((number, sign))
                    held.clear()
                while held:
                    yield held.pop(0)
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
        alike = [
            bool(set(words(name).split()) & set(words(own).split())) for name, own in zip(names, first, strict=True)
        ]
        others = [name for name in names if name not in first]
        return any(alike) and any(map(likely_direction, others)) and not any(is_value(tidy(name)) for name in others)


def _is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a heading or a total: it begins with words, and has one value at most."""
    values = [is_value(tidy(cell)) for cell in _filled(cells)]
    return not values[0] and sum(values) <= 1 and not looks_dated(tidy(_filled(cells)[0]))


def _direction_of(header: Sequence[str], headings: Sequence[Sequence[str]], before: int | None = None) -> int | None:
    """What a block's header says, or else the nearest short heading above it, or else the block `before`."""
    short = [" ".join(row) for row in reversed(headings) if len(words(" ".join(row)).split()) <= 4]
    headed = [
        sign for text in short if not re.search("total|sum|date|csv|data", words(text)) and (sign := direction(text))
    ]
    signs = {direction(name) for name in header} - {None} or set(headed[:1])
    signs = signs or ({before} if before else {likely_direction(name) for name in header} - {None})
    return signs.pop() if len(signs) == 1 else None


def as_blocks(pieces: list[Table]) -> list[Table]:
    """Files or sheets that each hold one channel, with the same columns and one more that names it.

    Many a download is called export.csv, so pieces count as channels only if they have times in common.
    """
    signs = [_channel_of(piece) for piece in pieces] if len(pieces) > 1 else []
    if set(signs) != {IMPORT, EXPORT} or len({len(piece.columns) for piece in pieces}) > 1:
        return pieces
    dates: dict[int | None, set[str]] = {IMPORT: set(), EXPORT: set()}
    for piece, sign in zip(pieces, signs, strict=True):
        dates[sign].update(narrowed(piece.columns, holds_dates)[0].distinct)
    if 2 * len(dates[IMPORT] & dates[EXPORT]) <= len(dates[EXPORT]):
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
    if not signs and (own := likely_direction(piece.reading.name.split(" in ")[0])):
        return own
    signs = signs or {likely_direction(column.name) for column in piece.columns} - {None, EXPORT}
    return signs.pop() if len(signs) == 1 and piece.columns[-1].name != _CHANNEL else None


def _with_channel(table: Table, names: pa.Array) -> Table:
    return replace(table, columns=[*table.columns, Column(_CHANNEL, names)])


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]
