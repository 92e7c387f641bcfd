"""The tables of a run, in a folder or in memory."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from . import statistics
from .errors import ResultsError
from .manifest import Manifest, read_manifest, write_manifest
from .writing import check_unused, locked, write_csv, write_parquet


class Results:
    """What a run, batch, sweep or reproduction gave. Tables on disk are read when first asked for.

    A folder that is still being written is seen as it was when it was opened.
    """

    def __init__(self, manifest: Manifest, folder: Path | None, tables: Mapping[str, pd.DataFrame]) -> None:
        self.manifest = manifest
        self.folder = folder
        self._tables = dict(tables)

    @classmethod
    def in_memory(cls, tables: Mapping[str, pd.DataFrame], manifest: Manifest) -> "Results":
        """Results that have no folder; `save` gives them one."""
        return cls(manifest, None, tables)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """One row for each day, hour, node and policy."""
        return self.table("hours")

    @cached_property
    def days(self) -> pd.DataFrame:
        """One row for each day, node and policy."""
        return self.table("days")

    @cached_property
    def vehicles(self) -> pd.DataFrame:
        """One row for each simulated car of a single run."""
        return self.table("vehicles")

    @property
    def finished(self) -> bool:
        """Whether the run came to its end. One that did not can be resumed."""
        return bool(self.manifest["finished"])

    @property
    def names(self) -> list[str]:
        """The names of the tables that hold anything yet."""
        if self.folder is None:
            return sorted(self._tables)
        return sorted(path.stem for path in self.folder.glob("*.parquet") if self.has(path.stem))

    def has(self, name: str) -> bool:
        """Whether there is such a table."""
        return name in self._tables or bool(self._files(name))

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A whole table, or some of its columns."""
        self._require(name)
        if name in self._tables:
            return self._tables[name] if columns is None else self._tables[name][list(columns)]
        parts = [_read(path, columns) for path in self._files(name)]
        table: pd.DataFrame = pa.concat_tables(parts, promote_options="permissive").to_pandas()
        return table

    def parts(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table in pieces of whole days, for studies that are too long to hold at once."""
        self._require(name)
        if name in self._tables:
            yield self.table(name, columns)
        for path in self._files(name):
            yield _read(path, columns).to_pandas()

    def savings(self, baseline: str | None = None) -> pd.DataFrame:
        """What each policy saves against the baseline on the same days, with 95 % intervals."""
        return statistics.savings(self, baseline)

    def summary(self) -> pd.DataFrame:
        """Each policy's daily cost and its tail, peak load, and cars left short."""
        return statistics.summary(self)

    def __repr__(self) -> str:
        facts = self.manifest
        return (
            f"<Results of a {facts['kind']}: {facts['days_done']:,} of {facts['days_asked']:,} days, "
            f"tables {', '.join(self.names) or 'none'}, in {self.folder or 'memory'}>"
        )

    def _require(self, name: str) -> None:
        if self.has(name):
            return
        mend = f"The tables are: {', '.join(self.names)}." if self.names else "No day has been stored yet."
        raise ResultsError(f"{self.folder or 'This ' + self.manifest['kind']} has no table {name!r}. {mend}")

    def _files(self, name: str) -> list[Path]:
        """A table's files in order. A part counts once the manifest counts its days."""
        if self.folder is None:
            return []
        path = self.folder / f"{name}.parquet"
        if not path.is_dir():
            return [path] if path.exists() else []
        last = part_name(self.manifest["days_done"])
        return sorted(part for part in path.glob("part-*.parquet") if part.name <= last)


def part_name(first_day: int) -> str:
    """The file name of the part that starts on this day. Names sort as days do."""
    return f"part-{first_day:09d}.parquet"


def open_results(folder: Path | str) -> Results:
    """Open a folder that gridlot wrote, or is still writing."""
    path = Path(folder).expanduser()
    return Results(read_manifest(path), path, {})


def save(results: Results, folder: Path | str, *, csv: bool = False) -> Results:
    """Write results to a new or empty folder. The manifest comes last, so a folder that opens is complete."""
    path = Path(folder).expanduser()
    check_unused(path)
    path.mkdir(parents=True, exist_ok=True)
    with locked(path):
        check_unused(path)
        for name in results.names:
            write_parquet(path / f"{name}.parquet", results.table(name))
        if csv:
            export_csv(results, path)
        write_manifest(path, results.manifest)
    return open_results(path)


def export_csv(results: Results, folder: Path) -> None:
    """Write every table to the folder as CSV."""
    for name in results.names:
        write_csv(folder / f"{name}.csv", results.parts(name))


def _read(path: Path, columns: Sequence[str] | None) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            if missing := [name for name in columns or () if name not in file.schema_arrow.names]:
                raise ResultsError(f"{path} has no column {missing[0]!r}, only {', '.join(file.schema_arrow.names)}.")
            return file.read(columns and list(columns), use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ResultsError(f"{path} cannot be read: {error}. Restore it from a copy, or run again.") from error
