"""Store a long study in parts while it runs, so that an interruption loses no finished part."""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import ResultsError
from .integrity import StoredSpan, check_parts, first_day, is_stored_in_parts, part_name, study_tables
from .manifest import MANIFEST, Manifest, encode_manifest
from .store import Results
from .writing import clear_drafts, refuse_link, write_together

PART_ROWS = 50_000
"""A part is written once it has this many rows, which bounds the memory of its writer and of its readers."""

CarriedStates = list[dict[str, Any]] | None
"""The state that a day of a consecutive study carries over, for each sweep point."""


@dataclass(frozen=True)
class DayBlock:
    """The rows of some successive days, the days among them that failed, and the state that the last carries over."""

    days: range
    tables: dict[str, pd.DataFrame]
    failures: list[dict[str, Any]] = field(default_factory=list)
    carried: CarriedStates = None

    @property
    def rows(self) -> int:
        """The number of rows in all its tables."""
        return sum(map(len, self.tables.values()))


class Recorder:
    """Stores blocks of days in order: in a locked folder, or in memory if there is no folder.

    A part is named by its first day, and counts once the manifest's `days_done` has passed that day. A part that a
    kill left uncounted is cleared away by the next writer: no day is ever there twice.
    """

    def __init__(self, manifest: Manifest, folder: Path | None) -> None:
        self.manifest = manifest
        self.spans: list[StoredSpan] = []
        """The days that an earlier writer stored."""
        self._folder, self._tables = folder, study_tables(manifest)
        self._waiting: list[DayBlock] = []
        self._kept: list[dict[str, pd.DataFrame]] = []
        self._started = self._flushed = time.monotonic()

    def begin(self, stored: Manifest | None = None) -> None:
        """Keep the parts that the folder's `stored` manifest counts, delete any others, and write a new manifest."""
        assert self._folder
        taken: Manifest = {"files": {}}
        if stored:
            if not is_stored_in_parts(self._folder, stored):
                raise ResultsError(f"{self._folder} was saved whole, and cannot be resumed. Name another folder.")
            self.spans, sound = check_parts(self._folder, stored | {"tables": self._tables})
            taken = {
                "created": stored.get("created", self.manifest["created"]),
                "days_done": stored["days_done"],
                "failures": [failure for failure in stored["failures"] if failure["day"] <= stored["days_done"]],
                "files": sound | stored.get("files", {}),
            }
            refuse_link(self._folder / _state_name(stored["days_done"]))
        self.update(**taken)
        clear_drafts(self._folder)
        for name in self._tables:
            refuse_link(parts := self._folder / f"{name}.parquet")
            parts.mkdir(exist_ok=True)
            clear_drafts(parts)
            for part in parts.iterdir():
                if first_day(part.name) > self.manifest["days_done"]:
                    part.unlink()

    def add(self, block: DayBlock) -> None:
        """Take the next block. Parts are written every second at first, and every half minute in a long study."""
        self._waiting.append(block)
        now = time.monotonic()
        interval_s = min(max((now - self._started) / 20, 1), 30)
        if now - self._flushed > interval_s or sum(waiting.rows for waiting in self._waiting) >= PART_ROWS:
            self.flush()

    def flush(self) -> None:
        """Store the waiting blocks as one part. It is safe to call again after an interruption at any point."""
        blocks = [block for block in self._waiting if block.days.start > self.manifest["days_done"]]
        if blocks:
            last, tables = blocks[-1], _joined([block.tables for block in blocks])
            failures = [*self.manifest["failures"], *(failure for block in blocks for failure in block.failures)]
            if self._folder is None:
                self._kept.append(tables)
                self.update(days_done=last.days[-1], failures=failures)
            else:
                files = _parts(tables, blocks[0].days.start) | self._state(last.days[-1], last.carried)
                self._commit(files, days_done=last.days[-1], failures=failures)
        self._waiting, self._flushed = [], time.monotonic()

    def replace(self, span: StoredSpan, blocks: list[DayBlock]) -> None:
        """Replace days of a stored span with days that were simulated again. A damaged span is replaced whole."""
        assert self._folder
        days, tables = {day for block in blocks for day in block.days}, _joined([block.tables for block in blocks])
        names = [part_name(name, span.days.start) for name in self._tables]
        for table, path in zip(self._tables, (self._folder / name for name in names), strict=True):
            if not span.faults and path.exists():
                # The part keeps its columns, so that old rows do not seem to have the columns of a later release.
                old = pd.read_parquet(path)
                new = [tables[table].reindex(columns=old.columns)] if table in tables else []
                rows = pd.concat([old[~old["day"].isin(days)], *new])
                tables[table] = rows.sort_values("day", kind="stable", ignore_index=True)
        failures = [failure for failure in self.manifest["failures"] if failure["day"] not in days]
        failures += [failure for block in blocks for failure in block.failures]
        files = dict.fromkeys(names) | _parts(tables, span.days.start)
        self._commit(files, failures=sorted(failures, key=lambda failure: failure["day"]))

    def update(self, **changes: Any) -> None:
        """Change keys of the manifest."""
        if self._folder is None:
            self.manifest = self.manifest | changes
        else:
            self._commit({}, **changes)

    def results(self) -> Results:
        """Everything taken so far."""
        self.flush()
        if self._folder is None:
            self._kept = [_joined(self._kept)]
        return Results(self.manifest, self._folder, self._kept[0] if self._kept else {})

    def carried(self) -> CarriedStates:
        """What the last stored day of a consecutive study carried over, unless its file is missing or damaged."""
        name = _state_name(self.manifest["days_done"])
        if self._folder is None or not (self._folder / name).is_file():
            return None
        content = (self._folder / name).read_bytes()
        if self.manifest["files"].get(name) in (None, _sha256(content)):
            with suppress(ValueError):
                return state if isinstance(state := json.loads(content), list) else None
        return None

    def restore_carried(self, carried: CarriedStates) -> None:
        """Store anew what the last stored day carried over."""
        self._commit(self._state(self.manifest["days_done"], carried))

    def _state(self, day: int, carried: CarriedStates) -> dict[str, bytes | None]:
        """The file of a day's state, which takes the place of all earlier ones."""
        assert self._folder
        earlier = dict.fromkeys(path.name for path in self._folder.glob("carried-*.json"))
        return {} if carried is None else earlier | {_state_name(day): json.dumps(carried).encode()}

    def _commit(self, files: dict[str, bytes | None], /, **changes: Any) -> None:
        """Write files and then the manifest that lists them. Files whose content is None are then deleted."""
        assert self._folder
        manifest = self.manifest | changes
        written = {name: content for name, content in files.items() if content is not None}
        kept = {name: digest for name, digest in manifest["files"].items() if name not in files}
        manifest["files"] = kept | {name: _sha256(content) for name, content in written.items()}
        written[MANIFEST] = encode_manifest(manifest)
        write_together({self._folder / name: content for name, content in written.items()})
        self.manifest = manifest
        for name in files.keys() - written.keys():
            with suppress(FileNotFoundError, PermissionError):  # on Windows, a reader may hold it
                (self._folder / name).unlink()


def _state_name(day: int) -> str:
    return f"carried-{day:09d}.json"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _parts(tables: dict[str, pd.DataFrame], first: int) -> dict[str, bytes | None]:
    return {part_name(name, first): table.to_parquet(index=False) for name, table in tables.items()}


def _joined(pieces: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(name for tables in pieces for name in tables)
    return {name: pd.concat([tables[name] for tables in pieces if tables], ignore_index=True) for name in names}
