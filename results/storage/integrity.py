"""The table files of a folder, and whether they are what its manifest says.

Files are found by looking in the folder. The names in a manifest are only compared with them, and never opened.
"""

import hashlib
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import ResultsError
from .manifest import Manifest
from .writing import refuse_link

_REQUIRED, _OPTIONAL = ("hours", "days"), ("steps", "system", "generation")
_TABLE = re.compile(r"(\w[\w .-]*)\.parquet")
_PART = re.compile(r"part-([0-9]{9})\.parquet")
_MOST_NAMED = 5


@dataclass(frozen=True)
class StoredSpan:
    """The days of one part of each table, and what is wrong with those parts."""

    days: range
    faults: list[str]


def study_tables(manifest: Manifest) -> list[str]:
    """The tables of which a study has a part for every span. Unknown names in a manifest are ignored."""
    return [*_REQUIRED, *(name for name in _OPTIONAL if name in manifest.get("tables", ()))]


def part_name(table: str, first_day: int) -> str:
    """Where the part that starts on this day lies in a folder. Names sort as days do."""
    return f"{table}.parquet/part-{first_day:09d}.parquet"


def first_day(name: str) -> int:
    """The day on which a part starts; 0 if this is not a part's name."""
    return int(found[1]) if (found := _PART.fullmatch(name.rpartition("/")[2])) else 0


def file_sha256(path: Path) -> str:
    """A file's checksum, as the manifest records it."""
    with path.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def table_files(folder: Path, manifest: Manifest) -> dict[str, list[Path]]:
    """Each table's files in order. A part counts once the manifest counts its days."""
    tables = {}
    for path in sorted(folder.glob("*.parquet")):
        if named := _TABLE.fullmatch(path.name):
            refuse_link(path)
            files = [path]
            if path.is_dir():
                files = sorted(part for part in path.iterdir() if 0 < first_day(part.name) <= manifest["days_done"])
                for part in files:
                    refuse_link(part)
            tables[named[1]] = files
    return {name: files for name, files in tables.items() if files}


def is_stored_in_parts(folder: Path, manifest: Manifest) -> bool:
    """Whether the folder was written day by day. A study that was saved from memory has whole tables."""
    whole = (folder / "days.parquet").is_file() or "days.parquet" in manifest.get("files", ())
    return manifest["kind"] in ("batch", "sweep") and not whole


def check_complete(folder: Path, manifest: Manifest) -> None:
    """Refuse a folder that lacks some of what its manifest counts."""
    if is_stored_in_parts(folder, manifest):
        spans = [span for span in check_parts(folder, manifest)[0] if span.faults]
        faults = [fault for span in spans for fault in span.faults]
        lost = f"{sum(len(span.days) for span in spans):,} of its {manifest['days_done']:,} days"
        remedy = f"To simulate {lost} again, repeat the command that made it with: --resume --out {folder}"
    else:
        faults, remedy = _table_faults(folder, manifest), "Restore it from a copy, or run again."
    if faults:
        raise ResultsError(f"{folder} is incomplete: {fault_list(faults)}. {remedy}")


def fault_list(faults: list[str]) -> str:
    """The first few faults, as a clause."""
    more = f"; and {len(faults) - _MOST_NAMED:,} more" if len(faults) > _MOST_NAMED else ""
    return "; ".join(faults[:_MOST_NAMED]) + more


def check_parts(folder: Path, manifest: Manifest) -> tuple[list[StoredSpan], dict[str, str]]:
    """A study's stored days as one span for each part, and the SHA-256 of each undamaged part."""
    end, files, tables = manifest["days_done"] + 1, table_files(folder, manifest), study_tables(manifest)
    found = {f"{table}.parquet/{path.name}": path for table in tables for path in files.get(table, ())}
    held = {name: _days_in(path, name, manifest) for name, path in found.items()}
    starts = {1, *map(first_day, [*found, *manifest.get("files", ())])}
    starts |= {days.last + 1 for days in held.values() if days}
    points = math.prod(map(len, manifest["varied"].values()))
    failed = Counter(failure["day"] for failure in manifest["failures"])
    absent = np.sort([day for day, count in failed.items() if count >= points])
    spans, sound = [], {}
    for start, stop in itertools.pairwise([*sorted(day for day in starts if 0 < day < end), end]):
        due, faults = stop - start - int(np.diff(absent.searchsorted([start, stop]))[0]), []
        for name in (part_name(table, start) for table in tables):
            if (days := held.get(name)) and start <= days.first and days.last < stop and days.count == due:
                sound[name] = days.digest
            elif due or name in found:
                which = f"day {start:,}" if stop == start + 1 else f"days {start:,} to {stop - 1:,}"
                faults.append(f"{name} ({which}) is {'damaged' if name in found else 'missing'}")
        spans.append(StoredSpan(range(start, stop), faults))
    return spans, sound


@dataclass(frozen=True)
class _PartContents:
    first: int
    last: int
    count: int
    digest: str


def _days_in(path: Path, name: str, manifest: Manifest) -> _PartContents | None:
    """Which days a part holds, unless it is damaged."""
    if (digest := _verified(path, name, manifest)) is None:
        return None
    try:
        with pq.ParquetFile(path) as file:
            days = np.unique(file.read(["day"], use_threads=False)["day"].to_numpy())
        return _PartContents(int(days[0]), int(days[-1]), len(days), digest)
    except (ValueError, LookupError, TypeError, OSError):
        return None


def _table_faults(folder: Path, manifest: Manifest) -> list[str]:
    found = {path.name: path for files in table_files(folder, manifest).values() for path in files}
    usual = [] if manifest["kind"] == "reproduce" else [f"{table}.parquet" for table in study_tables(manifest)]
    return [
        f"{name} is {'damaged' if name in found else 'missing'}"
        for name in manifest.get("files", dict.fromkeys([*usual, *found]))
        if name not in found or _verified(found[name], name, manifest) is None
    ]


def _verified(path: Path, name: str, manifest: Manifest) -> str | None:
    """A file's SHA-256, if it is the one on record. Where a manifest records none, the file must read to its end."""
    if not path.is_file():
        return None
    digest = file_sha256(path)
    if "files" in manifest:
        return digest if manifest["files"].get(name) == digest else None
    try:
        with pq.ParquetFile(path) as file:
            rows = sum(map(len, file.iter_batches(use_threads=False)))
            return digest if rows == file.metadata.num_rows else None
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        return None
