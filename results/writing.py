"""Writing that loses nothing: new folders, one writer a folder, and files that appear whole or not at all."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import pandas as pd
from filelock import FileLock, Timeout

from .errors import ResultsError

_LOCK = ".lock"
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
    folder = Path("runs", name)
    folder.parent.mkdir(exist_ok=True)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = Path("runs", f"{name}-{next(copies)}")
        else:
            return folder


def is_unused(folder: Path) -> bool:
    """Whether the folder is missing, or holds nothing but what a writer that was killed at once leaves behind."""
    return not folder.exists() or (
        folder.is_dir() and all(path.name in (_LOCK, ".manifest.json.tmp") for path in folder.iterdir())
    )


def check_unused(folder: Path) -> None:
    """Refuse a folder whose files a new run would overwrite."""
    for path in (folder, *folder.parents):
        if path.is_file():
            raise ResultsError(f"{path} is a file, not a folder. Name another folder with --out.")
    if not is_unused(folder):
        raise ResultsError(
            f"{folder} is not empty, and gridlot overwrites nothing. Name another folder with --out, "
            "or continue a batch or sweep in it with --resume."
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The lock ends with the process, so a killed run leaves none behind."""
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise ResultsError(f"Another run is writing to {folder}. Wait for it, or name another folder.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete. Parquet readers skip its draft, a dot file."""
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomically(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def write_parquet(path: Path, table: pd.DataFrame) -> None:
    """Write a table atomically."""
    with atomically(path) as file:
        table.to_parquet(file, index=False)


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write the parts of a table atomically. Text that a spreadsheet would evaluate gets a leading apostrophe."""
    with atomically(path) as file:
        for number, part in enumerate(parts):
            text = part.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz", "timedelta"])
            safe = part.assign(**{name: text[name].map(_as_text) for name in text.columns}).rename(columns=_as_text)
            safe.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
