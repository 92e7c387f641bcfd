"""Read a meter's channels that are stacked in blocks of rows, or split over files or sheets, as one labelled table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..context import Rows
from ..messages import quoted
from ..tabular.cell_parsers import is_value, looks_like_date, normalize, words
from ..tabular.table import Column, TextTable, preferring
from ..tabular.units import units_in
from ..time.time_fields import holds_dates
from .directions import EXPORT, IMPORT, likely_direction, stated_direction

_CHANNEL_COLUMN = "channel of the block"
_MAX_HEADINGS = 12
_has_digit = re.compile(r"\d").search
_CHANNEL_NAMES = {IMPORT: "import", EXPORT: "export"}


class BlockSplitter:
    """Removes the headers and headings between blocks of records, and remembers each block's channel."""

    def __init__(self, preamble: list[Sequence[str]], header: list[Sequence[str]], first: Sequence[str]) -> None:
        """Takes the rows above the header, the rows of the header, and the first record."""
        self._header = header
        self._values = [position for position, cell in enumerate(first) if _has_digit(cell)] or [0]
        self._starts: list[tuple[int, int | None]] = [(0, _block_direction(header[0], preamble[-_MAX_HEADINGS:]))]
        """The row at which each block begins, and its direction."""
        self._other_unit: tuple[int, Sequence[str]] | None = None

    def records(self, rows: Rows) -> Rows:
        """The rows without the headers and headings between blocks. Other text is kept, for later checks to judge."""
        held: list[tuple[int, Sequence[str]]] = []
        left, right, latest = self._values[0], self._values[-1], _non_blank(self._header[0])
        for number, cells in rows:
            if cells in self._header[1:]:
                continue
            has_values = len(cells) > right and _has_digit(cells[left]) and _has_digit(cells[right])
            is_record = has_values and cells != self._header[0]
            if not is_record and self._is_header(cells):
                same, before = _non_blank(cells) == latest, self._starts[-1][1]
                sign = _block_direction(cells, [row for _, row in held], before if same else None)
                self._starts.append((number, sign))
                latest = _non_blank(cells)
                if set(units_in(" ".join(cells))) != set(units_in(" ".join(self._header[0]))):
                    self._other_unit = self._other_unit or (number, cells)
                held.clear()
            elif not is_record and len(held) < _MAX_HEADINGS and _is_remark(cells):
                held.append((number, cells))
            else:
                if held and len(_non_blank(held[-1][1])) == 1 and (sign := stated_direction(" ".join(held[-1][1]))):
                    self._starts.append((number, sign))
                    held.clear()
                while held:
                    yield held.pop(0)
                yield number, cells
        yield from held

    def labelled(self, table: TextTable) -> TextTable:
        """The table with a column that names each row's channel, if it has both import and export blocks."""
        if self._other_unit:
            number, cells = self._other_unit
            problem = f"the header {quoted(' '.join(cells))} has another unit than the first. Give all blocks one."
            raise table.context.error(problem, number)
        rows, signs = zip(*self._starts, strict=True)
        if EXPORT not in signs or set(signs) == {EXPORT}:
            return table
        names = pa.array([_CHANNEL_NAMES[sign or IMPORT] for sign in signs])
        return _with_channel(table, names.take(np.searchsorted(rows, table.rows, side="right") - 1))

    def _is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row repeats the header, exactly or with the other channel's name."""
        names, first = _non_blank(cells), _non_blank(self._header[0])
        if names == first or len(names) != len(first):
            return names == first
        alike = any(set(words(new).split()) & set(words(old).split()) for new, old in zip(names, first, strict=True))
        others = [name for name in names if name not in first]
        return alike and any(map(likely_direction, others)) and not any(is_value(normalize(name)) for name in others)


def _is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a heading or a total: it begins with words, and has at most one value."""
    values = [is_value(normalize(cell)) for cell in _non_blank(cells)]
    return not values[0] and sum(values) <= 1 and not looks_like_date(normalize(_non_blank(cells)[0]))


def _block_direction(header: Sequence[str], headings: Sequence[Sequence[str]], before: int | None = None) -> int | None:
    """The direction in a block's header, else in the nearest short heading above it, else of the block `before`."""
    short = [" ".join(row) for row in reversed(headings) if len(words(" ".join(row)).split()) <= 4]
    short = [text for text in short if not re.search("total|sum|date|csv|data", words(text))]
    headed = [sign for text in short if (sign := stated_direction(text))]
    signs = {stated_direction(name) for name in header} - {None} or set(headed[:1])
    signs = signs or ({before} if before else {likely_direction(name) for name in header} - {None})
    return signs.pop() if len(signs) == 1 else None


def label_channel_pieces(pieces: list[TextTable]) -> list[TextTable]:
    """If each file or sheet holds one channel, give all the same columns and one more that names the channel.

    Many downloads are called export.csv, so pieces count as channels only if they have times in common.
    """
    signs = [_piece_direction(piece) for piece in pieces] if len(pieces) > 1 else []
    if set(signs) != {IMPORT, EXPORT} or len({len(piece.columns) for piece in pieces}) > 1:
        return pieces
    dates: dict[int | None, set[str]] = {IMPORT: set(), EXPORT: set()}
    for piece, sign in zip(pieces, signs, strict=True):
        dates[sign].update(preferring(piece.columns, holds_dates)[0].distinct)
    if 2 * len(dates[IMPORT] & dates[EXPORT]) <= len(dates[EXPORT]):
        return pieces
    names = [column.name for column in pieces[signs.index(IMPORT)].columns]
    if any([units_in(column.name) for column in piece.columns] != list(map(units_in, names)) for piece in pieces):
        return pieces
    labelled = []
    for piece, sign in zip(pieces, signs, strict=True):
        columns = [Column(name, column.cells) for name, column in zip(names, piece.columns, strict=True)]
        channel = pa.repeat(_CHANNEL_NAMES[sign or IMPORT], len(piece.rows))
        labelled.append(_with_channel(replace(piece, columns=columns), channel))
    return labelled


def _piece_direction(piece: TextTable) -> int | None:
    """The one direction that a piece's columns name, or else the name of its sheet or file."""
    signs = {stated_direction(column.name) for column in piece.columns} - {None}
    if not signs and (by_name := likely_direction(piece.context.name.split(" in ")[0])):
        return by_name
    signs = signs or {likely_direction(column.name) for column in piece.columns} - {None, EXPORT}
    return signs.pop() if len(signs) == 1 and piece.columns[-1].name != _CHANNEL_COLUMN else None


def _with_channel(table: TextTable, names: pa.Array) -> TextTable:
    return replace(table, columns=[*table.columns, Column(_CHANNEL_COLUMN, names)])


def _non_blank(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]
