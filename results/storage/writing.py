"""Safe writing: new folders, a lock for one writer a folder, and atomic replacement of files."""

import errno
import itertools
import os
import re
import secrets
import stat
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from ..errors import ResultsError

T = TypeVar("T")

RUNS = Path("runs")
"""Where a folder is made if none is named."""
_LOCK = ".lock"
_DRAFT = re.compile(r"\.(.+\.(?:json|toml|parquet|csv))(?:\.[0-9a-f]+)?\.tmp")
_NAME_SURROGATE = 0x20000000  # the bit by which Windows marks an entry that stands for another
_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 1, 1, 2, 5, 10)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def new_folder(out: Path | str | None, label: str) -> Path:
    """Make the folder `out`, or without one a new folder under runs/. A folder that holds files is refused."""
    if out is not None:
        folder = Path(out).expanduser()
        check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    name = "-".join([f"{datetime.now():%Y%m%d-%H%M%S}", *re.findall(r"\w+", label[:60])])
    copies = itertools.count(2)
    folder = RUNS / name
    check_writable(folder)
    folder.parent.mkdir(exist_ok=True)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = RUNS / f"{name}-{next(copies)}"
        else:
            return folder


def is_unused(folder: Path) -> bool:
    """Whether the folder is missing, or holds nothing but what a writer that was killed at once leaves behind."""
    return not folder.exists() or (
        folder.is_dir() and all(path.name == _LOCK or _draft_of(path) == "manifest.json" for path in folder.iterdir())
    )


def check_unused(folder: Path) -> None:
    """Refuse a folder whose files a new run would overwrite."""
    with _refusing_unwritable(folder):
        for path in (folder, *folder.parents):
            if path.is_file():
                raise ResultsError(f"{path} is a file, not a folder. Name another folder with --out.")
        if not is_unused(folder):
            raise ResultsError(
                f"{folder} is not empty, and gridlot overwrites nothing. Name another folder with --out, "
                "or continue a batch or sweep in it with --resume."
            )
    check_writable(folder)


def check_writable(folder: Path) -> None:
    """Refuse a folder in which no file can be made, or which cannot be made itself. The test leaves nothing behind."""
    with _refusing_unwritable(folder):
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest, prefix=".").close()


@contextmanager
def _refusing_unwritable(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT):
            raise
        raise ResultsError(
            f"Cannot write to {folder}: it is read-only, or you have no permission. Name another folder with --out."
        ) from None


def refuse_link(path: Path) -> None:
    """Refuse a link, a device or a pipe, which would lead out of the folder. A missing path passes."""
    with suppress(FileNotFoundError):
        facts = path.lstat()
        junction = getattr(facts, "st_reparse_tag", 0) & _NAME_SURROGATE
        if junction or not (stat.S_ISREG(facts.st_mode) or stat.S_ISDIR(facts.st_mode)):
            raise ResultsError(
                f"{path} is a link or a special file, and gridlot follows none out of a folder. "
                "Remove it, or put a plain copy in its place."
            )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The lock ends with the process, so a killed run leaves none behind."""
    refuse_link(path := folder / _LOCK)
    if path.exists() and path.stat().st_size and path.stat().st_nlink > 1:  # locking may empty a file
        raise ResultsError(f"{path} is a hard link to a file that is no lock. Remove it.")
    try:
        held = FileLock(path, timeout=0).acquire()
    except Timeout:
        raise ResultsError(f"Another run is writing to {folder}. Wait for it, or name another folder.") from None
    with held:
        yield


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete."""
    with _draft(path) as file:
        yield file
        _finish(file)
        _publish(file, path)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write files atomically and in order. None is replaced until the disk has had room for all."""
    with ExitStack() as stack:
        drafts = {path: stack.enter_context(_draft(path)) for path in contents}
        for path, file in drafts.items():
            file.write(contents[path])
            _finish(file)
        for path, file in drafts.items():
            _publish(file, path)


@contextmanager
def _draft(path: Path) -> Iterator[BinaryIO]:
    """A temporary file. It is created anew, so it cannot be a link. Parquet readers skip it, as a dot file."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
    finally:
        draft.unlink(missing_ok=True)


def _finish(draft: BinaryIO) -> None:
    draft.flush()
    os.fsync(draft.fileno())
    draft.close()


def _publish(draft: BinaryIO, path: Path) -> None:
    """Rename a draft, and sync its folder so that the new name outlasts a power cut."""
    retry_while_locked(lambda: Path(draft.name).replace(path))
    try:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP):  # Windows and some shares
            raise


def retry_while_locked(act: Callable[[], T]) -> T:
    """Try for some 20 seconds. Windows cannot replace a file while it is read, nor open one while it is replaced."""
    for pause in _PAUSES_S:
        with suppress(PermissionError):
            return act()
        time.sleep(pause)
    return act()


def clear_drafts(folder: Path) -> None:
    """Remove the drafts that a killed writer left. Only the holder of the lock may."""
    for path in filter(_draft_of, folder.iterdir()):
        path.unlink(missing_ok=True)


def _draft_of(path: Path) -> str | None:
    return found[1] if (found := _DRAFT.fullmatch(path.name)) else None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_together({path: text.encode(errors="backslashreplace")})


def write_parquet(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """Write the pieces of a table, of which there is at least one, atomically."""
    tables = (pa.Table.from_pandas(piece, preserve_index=False) for piece in pieces)
    first = next(tables)
    with atomically(path) as file, pq.ParquetWriter(file, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write the parts of a table atomically. Text that a spreadsheet would evaluate gets a leading apostrophe."""
    with atomically(path) as file:
        for number, part in enumerate(parts):
            text = part.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz", "timedelta"])
            safe = part.assign(**{name: text[name].map(_as_text) for name in text.columns}).rename(columns=_as_text)
            safe.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
