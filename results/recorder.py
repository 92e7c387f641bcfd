"""Store a long study as it goes, in parts, so that whatever stops it loses no finished part."""

import json
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import ResultsError
from .manifest import Manifest, write_manifest
from .store import Results, part_name
from .writing import write_parquet, write_text

PART_ROWS = 50_000
"""A part is written once it has this many rows, which bounds the memory of its writer and of its readers."""


@dataclass(frozen=True)
class Block:
    """The rows of some successive days, the days among them that failed, and the state that the last hands on."""

    days: range
    tables: dict[str, pd.DataFrame]
    failures: list[dict[str, Any]] = field(default_factory=list)
    carried: list[dict[str, Any]] | None = None

    @property
    def rows(self) -> int:
        """The number of rows in all its tables."""
        return sum(map(len, self.tables.values()))


class Recorder:
    """Takes blocks in the order of their days, and keeps them in a locked folder, or in memory without one.

    A part is named by its first day, and counts once the manifest's `days_done` has passed that day. A part that a
    kill left uncounted has the name of the next one to be written, which replaces it: no day is ever there twice.
    """

    def __init__(self, manifest: Manifest, folder: Path | None) -> None:
        self.manifest = manifest
        self._folder = folder
        self._waiting: list[Block] = []
        self._kept: list[dict[str, pd.DataFrame]] = []
        self._started = self._flushed = time.monotonic()

    def add(self, block: Block) -> None:
        """Take the next block. Parts are written every second at first, and every half minute in a long study."""
        self._waiting.append(block)
        now = time.monotonic()
        patience = min(max((now - self._started) / 20, 1), 30)
        if now - self._flushed > patience or sum(waiting.rows for waiting in self._waiting) >= PART_ROWS:
            self.flush()

    def flush(self) -> None:
        """Store the waiting blocks as one part. It is safe to call again after an interruption at any point."""
        blocks = [block for block in self._waiting if block.days.start > self.manifest["days_done"]]
        if blocks:
            last = blocks[-1]
            tables = _joined([block.tables for block in blocks])
            if self._folder is None:
                self._kept.append(tables)
            else:
                self._write(self._folder, tables, blocks[0].days.start, last)
            failures = [failure for block in blocks for failure in block.failures]
            self.update(days_done=last.days[-1], failures=[*self.manifest["failures"], *failures])
            self._drop_old_state()
        self._waiting, self._flushed = [], time.monotonic()

    def update(self, **changes: Any) -> None:
        """Change keys of the manifest."""
        manifest = {**self.manifest, **changes}
        if self._folder is not None:
            write_manifest(self._folder, manifest)
        self.manifest = manifest

    def begin(self) -> None:
        """Write the manifest, and clear away what an earlier writer left uncounted."""
        self.update()
        if self._folder is None:
            return
        for name in ("hours", "days"):
            parts = self._folder / f"{name}.parquet"
            parts.mkdir(exist_ok=True)
            uncounted = part_name(self.manifest["days_done"] + 1)
            for leftover in (uncounted, f".{uncounted}.tmp"):
                (parts / leftover).unlink(missing_ok=True)

    def results(self) -> Results:
        """Everything taken so far."""
        self.flush()
        if self._folder is None:
            self._kept = [_joined(self._kept)]
        return Results(self.manifest, self._folder, self._kept[0] if self._kept else {})

    def carried(self) -> list[dict[str, Any]] | None:
        """The state that the last stored day of a consecutive study handed on, for each sweep point."""
        if self._folder is None or not self.manifest["days_done"]:
            return None
        path = self._folder / _state_name(self.manifest["days_done"])
        try:
            state: list[dict[str, Any]] = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise ResultsError(
                f"{path}, which holds the cars parked at midnight, cannot be read: {error}. "
                "Restore it from a copy, or start again in a new folder."
            ) from error
        return state

    @staticmethod
    def _write(folder: Path, tables: dict[str, pd.DataFrame], first_day: int, last: Block) -> None:
        for name, table in tables.items():
            write_parquet(folder / f"{name}.parquet" / part_name(first_day), table)
        if last.carried is not None:
            write_text(folder / _state_name(last.days[-1]), json.dumps(last.carried))

    def _drop_old_state(self) -> None:
        for path in self._folder.glob("carried-*.json") if self._folder else ():
            if path.name != _state_name(self.manifest["days_done"]):
                path.unlink()


def _state_name(day: int) -> str:
    return f"carried-{day:09d}.json"


def _joined(pieces: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(name for tables in pieces for name in tables)
    return {name: pd.concat([tables[name] for tables in pieces if tables], ignore_index=True) for name in names}
