"""Open a download and join its pieces into one table.

A piece is a file of a list, a pattern or a folder, a member of an archive, or a sheet of a workbook.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from ...basics.errors import nearest
from ...settings.sources import Source
from ..context import ROWS_PER_PIECE, NoTableError, ReadContext, Rows
from ..messages import counted, listed, option, quoted
from ..meters.nem12 import convert_if_nem12
from ..meters.stacked_blocks import label_channel_pieces
from ..time.time_fields import holds_dates
from .cell_parsers import normalize
from .currencies import currencies_in, in_hundredths
from .formats import WORKBOOK_SIGNATURES, Workbook, check_bytes, check_shape, read_rows
from .headers import find_table, zone_in_preamble
from .table import Column, TextTable
from .units import units_in

MAX_PIECES = 50_000
_MAX_DEPTH = 4
_UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
_ADVICE = f"Name the files that belong together, or set {option('sheet')} to a sheet, a file or a pattern."

Pieces = Iterator[tuple[ReadContext, Rows]]


def find_files(source: Source) -> list[Path]:
    """The files that a source names, each once. Those of a folder or a pattern are sorted by name."""
    files = (file for path in source.paths for file in _files_at(ReadContext(source, str(path)), path))
    return list(dict.fromkeys(files))


def _files_at(context: ReadContext, path: Path) -> list[Path]:
    try:
        if path.is_dir():
            found, problem = list(path.iterdir()), "this folder holds no file"
        elif path.exists():
            return [path]
        elif re.search(r"[*?[]", str(path)):
            folder = next(parent for parent in path.parents if parent.is_dir())  # whose own name may have brackets
            found, problem = list(folder.glob(str(path.relative_to(folder)))), "no such file, and none of this pattern"
        else:
            found, problem = [], "no such file"
    except (OSError, ValueError) as error:
        raise context.error(f"cannot be listed ({error}). Check the path and its permissions.") from error
    if not (files := [file for file in found if not (file.is_dir() or _is_system_file(file.name))]):
        raise context.error(f"{problem}. Check the path.")
    return sorted(files, key=lambda file: _natural_order(str(file)))


def _is_system_file(name: str) -> bool:
    """Whether a file is hidden, a spreadsheet's lock file, or one that Windows adds to folders."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def _natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts part 2 before part 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def open_pieces(source: Source) -> Pieces:
    """Each piece's context and rows."""
    opener, files = _PieceOpener(source), find_files(source)
    for file in files:
        yield from opener.file(file, file.name if len(files) > 1 else "")


class _PieceOpener:
    """Opens the files of one source, and holds all their pieces together to the size limits."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._bytes = self._count = 0
        self._names_seen: list[str] = []

    def file(self, path: Path, name: str) -> Pieces:
        context, wanted = ReadContext(self._source, str(path), name), self._source.sheet
        self._names_seen, empty = [], True
        try:
            check_bytes(context, path.stat().st_size)
            with path.open("rb") as file:
                pieces = self._pieces(context, self._read(context, file), wanted, 0)
            for piece in pieces:
                empty = False
                yield piece
        except _UNPACKING_ERRORS as error:
            raise context.error(f"cannot be read ({error}). Check its permissions, or download it again.") from error
        if empty and wanted and self._names_seen:
            hint = nearest(wanted, self._names_seen)
            raise context.error(f"none of its sheets or files is called {wanted!r}. Change {option('sheet')}. {hint}")
        if empty:
            yield context, iter(())

    def _pieces(self, context: ReadContext, raw: bytes, wanted: str | None, depth: int) -> Pieces:
        self._count += 1
        if self._count > MAX_PIECES or depth > _MAX_DEPTH:
            raise context.error(
                f"it is past the limit of {MAX_PIECES:,} files, in archives {_MAX_DEPTH} deep. Unpack what is needed."
            )
        if raw.startswith(b"\x1f\x8b"):
            raw = self._read(context, gzip.GzipFile(fileobj=io.BytesIO(raw)))
        size = len(raw)
        if raw.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_bytes(context, self._bytes + size)
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    yield from self._members(context, archive, wanted, depth)
                    return
        self._bytes += size
        if raw.startswith(WORKBOOK_SIGNATURES):
            book = Workbook(context, raw)
            for name in self._matching(book.sheet_names, wanted):
                piece = context.inner(f"sheet {name}")
                if rows := book.rows(piece, name):
                    yield piece, rows
        elif not (wanted and depth):
            rows = read_rows(context, raw)
            del raw  # it may be large, and its rows are yet to be read
            yield context, rows

    def _members(self, context: ReadContext, archive: zipfile.ZipFile, wanted: str | None, depth: int) -> Pieces:
        """The archive's members that match `wanted`; if none does, the matching sheets or members inside them."""
        paths = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        names = sorted((name for name in paths if not _is_system_file(PurePosixPath(name).name)), key=_natural_order)
        matched = self._matching(names, wanted)
        for name in matched or names:
            yield from self._pieces(context.inner(name), archive.read(name), None if matched else wanted, depth + 1)

    def _matching(self, names: list[str], wanted: str | None) -> list[str]:
        if not wanted:
            return names
        self._names_seen += names
        exact = [name for name in names if normalize(name) == normalize(wanted)]
        return exact or [name for name in names if fnmatchcase(normalize(PurePosixPath(name).name), normalize(wanted))]

    def _read(self, context: ReadContext, file: io.BufferedIOBase) -> bytes:
        raw = io.BytesIO()
        while block := file.read(2**20):
            raw.write(block)
            check_bytes(context, self._bytes + raw.tell())
        return raw.getvalue()


def read_table(context: ReadContext, reshape: Callable[[TextTable], TextTable] = lambda table: table) -> TextTable:
    """The records of all pieces as one table. `reshape` is applied to each piece before they are compared."""
    tables: list[TextTable] = []
    empty: list[tuple[ReadContext, NoTableError]] = []
    rows = 0
    for piece, cells in open_pieces(context.source):
        try:
            tables.append(reshape(find_table(piece, convert_if_nem12(piece, cells))))
        except NoTableError as error:
            empty.append((piece, error))
            continue
        rows += len(tables[-1].rows)
        check_shape(context, rows, len(tables[-1].columns))
    if not tables:
        raise empty[0][1]
    tables = label_channel_pieces(tables)
    kept = _with_same_layout(context, tables) if len(tables) > 1 else tables
    if left_out := [piece for piece, _ in empty] + [table.context for table in tables if table not in kept]:
        context.note(f"Left out, as holding no records: {_piece_names(left_out)}.")
    context.pieces = [table.context for table in kept]
    context.is_typical_year = any(piece.is_typical_year for piece in context.pieces)
    _gather_notes(context)
    if len(kept) == 1:
        return replace(kept[0], context=context)
    context.note(f"Joined {counted(len(kept), 'piece')}: {_piece_names(context.pieces)}.")
    return _concatenate(context, kept)


def _piece_names(pieces: list[ReadContext]) -> str:
    return listed([piece.name for piece in pieces], 3)


def _columns_by_name(table: TextTable) -> dict[str, Column]:
    named = {normalize(column.name): column for column in table.columns}
    return named if len(named) == len(table.columns) else {column.name: column for column in table.columns}


def _with_same_layout(context: ReadContext, tables: list[TextTable]) -> list[TextTable]:
    """The tables whose columns are all in the widest one. Any other is dropped if it has no dates, or else refused."""
    layouts = {frozenset(_columns_by_name(table)): table for table in reversed(tables)}
    dated = [layout for layout, table in layouts.items() if any(map(holds_dates, table.columns))]
    widest = max(reversed(dated or list(layouts)), key=len)
    first = layouts[widest]
    kept = [table for table in tables if (names := frozenset(_columns_by_name(table))) <= widest or names in dated]
    for table in kept if dated else tables:
        if others := [quoted(column.name) for name, column in _columns_by_name(table).items() if name not in widest]:
            problem = f"only {table.context.name} has {listed(others, 3)}"
        elif table.preamble != first.preamble and _metadata(table.preamble) != _metadata(first.preamble):
            problem = "the text above their tables names different units, currencies or time zones"
        else:
            continue
        raise context.error(f"{first.context.name} and {table.context.name} do not go together: {problem}. {_ADVICE}")
    return kept


def _metadata(preamble: str) -> object:
    """The units, currencies and time zone that the text above a table names."""
    return set(units_in(preamble)), currencies_in(preamble), in_hundredths(preamble), zone_in_preamble(preamble)


def _gather_notes(context: ReadContext) -> None:
    """Copy the pieces' notes to the input, each once. A note that not all pieces have says which do."""
    pieces_by_note = defaultdict(list)
    for piece in context.pieces:
        for note in piece.notes:
            pieces_by_note[note].append(piece)
    for note, pieces in pieces_by_note.items():
        context.note(note if len(pieces) == len(context.pieces) else f"{_piece_names(pieces)}: {note}")


def _concatenate(context: ReadContext, tables: list[TextTable]) -> TextTable:
    named = list(map(_columns_by_name, tables))
    columns = []
    for name, column in max(named, key=len).items():
        if lacking := [table.context for table, by_name in zip(tables, named, strict=True) if name not in by_name]:
            context.note(f"Column {quoted(column.name)} is missing from {_piece_names(lacking)}.")
        cells = [
            by_name[name].cells if name in by_name else pa.repeat("", len(table.rows))
            for table, by_name in zip(tables, named, strict=True)
        ]
        columns.append(Column(column.name, pa.concat_arrays(cells)))
    rows = np.concatenate([table.rows + index * ROWS_PER_PIECE for index, table in enumerate(tables)])
    return TextTable(context, columns, rows, tables[0].preamble)
