"""Find the pieces of a download: the files of a list, a pattern or a folder, an archive's members, and sheets."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from ..basics.errors import nearest
from ..settings.sources import Source
from .formats import WORKBOOK_MARKS, Workbook, check_bytes, rows_of
from .reading import Reading, Rows, option
from .spelling import tidy

MAX_PIECES = 50_000
_MAX_DEPTH = 4
_UNPACKING = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)

Pieces = Iterator[tuple[Reading, Rows]]


def find_files(source: Source) -> list[Path]:
    """The files that a source stands for, each once. Those of a folder or a pattern come by name."""
    return list(dict.fromkeys(file for path in source.paths for file in _files_at(Reading(source, str(path)), path)))


def _files_at(reading: Reading, path: Path) -> list[Path]:
    try:
        if path.is_dir():
            found, absent = list(path.iterdir()), "this folder holds no file"
        elif path.exists():
            return [path]
        elif re.search(r"[*?[]", str(path)):
            folder = next(parent for parent in path.parents if parent.is_dir())  # whose own name may have brackets
            found, absent = list(folder.glob(str(path.relative_to(folder)))), "no such file, and none of this pattern"
        else:
            found, absent = [], "no such file"
    except (OSError, ValueError) as error:
        raise reading.fault(f"cannot be listed ({error}). Check the path and its permissions.") from error
    if not (files := [file for file in found if not (file.is_dir() or _is_litter(file.name))]):
        raise reading.fault(f"{absent}. Check the path.")
    return sorted(files, key=lambda file: _by_name(str(file)))


def _is_litter(name: str) -> bool:
    """Whether a file is one that a desktop or a spreadsheet leaves behind."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def _by_name(name: str) -> tuple[str, str]:
    """A key that puts part 2 before part 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def open_pieces(source: Source) -> Pieces:
    """Each piece with its rows, which have the numbers that an editor or a spreadsheet shows."""
    opener, files = _Opener(source), find_files(source)
    for file in files:
        yield from opener.file(file, file.name if len(files) > 1 else "")


class _Opener:
    """Opens one source, whose pieces together must stay within the limits."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._bytes = self._count = 0
        self._passed_over: list[str] = []

    def file(self, path: Path, name: str) -> Pieces:
        reading, wanted = Reading(self._source, str(path), name), self._source.sheet
        self._passed_over, empty = [], True
        try:
            check_bytes(reading, path.stat().st_size)
            with path.open("rb") as file:
                pieces = self._pieces(reading, self._read(reading, file), wanted, 0)
            for piece in pieces:
                empty = False
                yield piece
        except _UNPACKING as error:
            raise reading.fault(f"cannot be read ({error}). Check its permissions, or download it again.") from error
        if empty and wanted and self._passed_over:
            hint = nearest(wanted, self._passed_over)
            raise reading.fault(f"none of its sheets or files is called {wanted!r}. Change {option('sheet')}. {hint}")
        if empty:
            yield reading, iter(())

    def _pieces(self, reading: Reading, raw: bytes, wanted: str | None, depth: int) -> Pieces:
        self._count += 1
        if self._count > MAX_PIECES or depth > _MAX_DEPTH:
            raise reading.fault(
                f"it is past the limit of {MAX_PIECES:,} files, in archives {_MAX_DEPTH} deep. Unpack what is needed."
            )
        if raw.startswith(b"\x1f\x8b"):
            raw = self._read(reading, gzip.GzipFile(fileobj=io.BytesIO(raw)))
        size = len(raw)
        if raw.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_bytes(reading, self._bytes + size)
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    yield from self._members(reading, archive, wanted, depth)
                    return
        self._bytes += size
        if raw.startswith(WORKBOOK_MARKS):
            book = Workbook(reading, raw)
            for name in self._called(book.sheet_names, wanted):
                piece = _inside(reading, f"sheet {name}")
                if rows := book.rows(piece, name):
                    yield piece, rows
        elif not (wanted and depth):
            rows = rows_of(reading, raw)
            del raw  # it may be large, and its rows are yet to be read
            yield reading, rows

    def _members(self, reading: Reading, archive: zipfile.ZipFile, wanted: str | None, depth: int) -> Pieces:
        """The members that `wanted` names, or else what it names inside them."""
        paths = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        names = sorted((name for name in paths if not _is_litter(PurePosixPath(name).name)), key=_by_name)
        called = self._called(names, wanted)
        for name in called or names:
            yield from self._pieces(_inside(reading, name), archive.read(name), None if called else wanted, depth + 1)

    def _called(self, names: list[str], wanted: str | None) -> list[str]:
        if not wanted:
            return names
        self._passed_over += names
        exact = [name for name in names if tidy(name) == tidy(wanted)]
        return exact or [name for name in names if fnmatchcase(tidy(PurePosixPath(name).name), tidy(wanted))]

    def _read(self, reading: Reading, file: io.BufferedIOBase) -> bytes:
        raw = io.BytesIO()
        while block := file.read(2**20):
            raw.write(block)
            check_bytes(reading, self._bytes + raw.tell())
        return raw.getvalue()


def _inside(reading: Reading, name: str) -> Reading:
    return Reading(reading.source, f"{reading.where}, {name}", f"{name} in {reading.name}" if reading.name else name)
