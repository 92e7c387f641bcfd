"""`Results`: the tables of a run or a study, in a folder or in memory."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .. import statistics
from ..errors import ResultsError, printable
from .integrity import check_complete, file_sha256, table_files
from .manifest import MANIFEST, Manifest, encode_manifest, read_manifest
from .writing import check_unused, locked, write_csv, write_parquet, write_together

Table = pd.DataFrame | Callable[[], Iterator[pd.DataFrame]]
"""A table in memory, or a function that makes it piece by piece."""

_PIECE_ROWS = 100_000


class Results:
    """What a run, batch, sweep or reproduction gave. Tables on disk are read when first asked for.

    A folder that is still being written is seen as it was when it was opened.
    """

    def __init__(self, manifest: Manifest, folder: Path | None, tables: Mapping[str, Table]) -> None:
        self.manifest = manifest
        """What was run, and how far it got: the content of `manifest.json`."""
        self.folder = folder
        """Where the results are stored; `None` if they are in memory."""
        self._tables = dict(tables)
        self._files = table_files(folder, manifest) if folder else {}
        self._schemas: dict[str, list[pa.Schema]] = {}

    @classmethod
    def in_memory(cls, tables: Mapping[str, Table], manifest: Manifest) -> "Results":
        """Results that have no folder; `save` gives them one."""
        return cls(manifest, None, tables)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """One row for each day, hour, node and policy."""
        return self.table("hours")

    @cached_property
    def steps(self) -> pd.DataFrame:
        """One row for each day, step, node and policy, where steps are shorter than an hour."""
        return self.table("steps")

    @cached_property
    def days(self) -> pd.DataFrame:
        """One row for each day, node and policy."""
        return self.table("days")

    @cached_property
    def system(self) -> pd.DataFrame:
        """One row for each day, hour and policy, in the nodal design."""
        return self.table("system")

    @cached_property
    def generation(self) -> pd.DataFrame:
        """One row for each day, hour, policy and fuel, in the nodal design on a grid that names its fuels."""
        return self.table("generation")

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
        return sorted({*self._tables, *self._files})

    def has(self, name: str) -> bool:
        """Whether there is such a table."""
        return name in self._tables or name in self._files

    def has_column(self, name: str, column: str) -> bool:
        """Whether there is such a table, and all its parts have this column."""
        return column in self.common_columns(name)

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """A whole table, or some of its columns."""
        self._require(name)
        if isinstance(kept := self._tables.get(name), pd.DataFrame):
            return kept if columns is None else kept[list(columns)]
        if kept is not None:
            return pd.concat(self.parts(name, columns), ignore_index=True)
        table: pd.DataFrame = pa.concat_tables(self._read(name, columns), promote_options="permissive").to_pandas()
        return table

    def parts(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table in pieces, for those that are too long to hold at once. No day is split between pieces."""
        self._require(name)
        if (kept := self._tables.get(name)) is not None:
            for piece in [kept] if isinstance(kept, pd.DataFrame) else kept():
                yield piece if columns is None else piece[list(columns)]
        else:
            yield from (part.to_pandas() for part in self._read(name, columns))

    def common_columns(self, name: str) -> list[str]:
        """The columns that all parts of a table have. Parts by an earlier release lack some, which read as missing."""
        if name not in self._files:
            return list(next(self.parts(name)).columns) if name in self._tables else []
        first, *others = self._part_schemas(name)
        return [column for column in first.names if all(column in other.names for other in others)]

    def savings(self, baseline: str | None = None, measure: str | None = None) -> pd.DataFrame:
        """What each policy saves in a measure against the baseline on the same days, with 95 % intervals.

        The baseline is the study's own unless one is named. The measure is `effective_cost` unless one is named, with
        a warning if the study's report follows another. With `fleet.shortfall_cost`, the measures `effective_cost`,
        `consumer_cost`, `drivers_cost`, `bill` and `system_cost` count undelivered energy at that price.
        """
        return statistics.savings(self, baseline, self._measure(measure))

    def summary(self, measure: str | None = None) -> pd.DataFrame:
        """Each policy's daily cost, or another measure, and its tail; peak load; and the share of energy delivered.

        The measure has the same default as in `savings`, and counts shortfall cost as it does there.
        """
        return statistics.summary(self, self._measure(measure))

    def bills(self) -> pd.DataFrame:
        """Every policy's bill for each month, at the nodes that have a tariff. Any shortfall cost stands beside it."""
        return statistics.bills(self)

    def earnings(self, measure: str | None = None) -> pd.DataFrame:
        """What a V2G car saves in a measure in a year, from a sweep of `fleet.v2g_share` that includes 0.

        The measure has the same default as in `savings`.
        """
        return statistics.earnings(self, self._measure(measure))

    def _measure(self, asked: str | None) -> str:
        if asked is not None:
            return asked
        default, own = statistics.EFFECTIVE.name, statistics.lead_measure(self).name
        if own != default:
            warnings.warn(
                f"This table is in {default}, while the terminal, the report and the figures show these results in "
                f'{own}. Pass measure="{own}" to get their numbers, or measure="{default}" to keep these.',
                stacklevel=3,
            )
        return default

    def __repr__(self) -> str:
        facts = self.manifest
        return printable(
            f"<Results of a {facts['kind']}: {facts['days_done']:,} of {facts['days_asked']:,} days, "
            f"tables {', '.join(self.names) or 'none'}, in {self.folder or 'memory'}>"
        )

    def _require(self, name: str) -> None:
        if self.has(name):
            return
        remedy = f"The tables are: {', '.join(self.names)}." if self.names else "No day has been stored yet."
        raise ResultsError(f"{self.folder or 'This ' + self.manifest['kind']} has no table {name!r}. {remedy}")

    def _part_schemas(self, name: str) -> list[pa.Schema]:
        """The different schemas of a table's parts, the widest first."""
        if name not in self._schemas:
            found = {}
            for path in self._files[name]:
                with _opened(path) as file:
                    found[tuple(file.schema_arrow.names)] = file.schema_arrow
            self._schemas[name] = sorted(found.values(), key=len, reverse=True)
        return self._schemas[name]

    def _read(self, name: str, columns: Sequence[str] | None) -> Iterator[pa.Table]:
        """Each part, with nulls in the columns that only other parts have."""
        layouts = self._part_schemas(name)
        types = {field.name: field.type for layout in layouts for field in layout}
        wanted = list(types if columns is None else columns)
        if missing := [column for column in wanted if column not in types]:
            raise ResultsError(f"{self.folder}: {name!r} has no column {missing[0]!r}, only {', '.join(types)}.")
        for path in self._files[name]:
            with _opened(path) as file:
                if "day" not in types and len(layouts) == 1 and file.metadata.num_rows > _PIECE_ROWS:
                    batches = file.iter_batches(_PIECE_ROWS, columns=wanted, use_threads=False)
                    yield from (pa.Table.from_batches([batch]) for batch in batches)
                    continue
                part = file.read([column for column in wanted if column in file.schema_arrow.names], use_threads=False)
                if lacking := [column for column in wanted if column not in part.column_names]:
                    found = dict(zip(part.column_names, part.columns, strict=True))
                    found |= {column: pa.nulls(file.metadata.num_rows, types[column]) for column in lacking}
                    part = pa.table({column: found[column] for column in wanted}, metadata=layouts[0].metadata)
            yield part


def open_results(folder: Path | str) -> Results:
    """Open a folder that gridlot wrote, or is still writing. One with a missing or damaged file is refused."""
    path = Path(folder).expanduser()
    manifest = read_manifest(path)
    check_complete(path, manifest)
    return Results(manifest, path, {})


def save(results: Results, folder: Path | str, *, csv: bool = False) -> Results:
    """Write results to a new or empty folder. The manifest comes last, so a folder that opens is complete."""
    path = Path(folder).expanduser()
    check_unused(path)
    path.mkdir(parents=True, exist_ok=True)
    with locked(path):
        check_unused(path)
        files = {}
        for name in results.names:
            pieces = results.parts(name) if results.folder is None else [results.table(name)]
            write_parquet(table := path / f"{name}.parquet", pieces)
            files[table.name] = file_sha256(table)
        if csv:
            export_csv(results, path)
        write_together({path / MANIFEST: encode_manifest(results.manifest | {"files": files})})
    return Results(read_manifest(path), path, {})


def export_csv(results: Results, folder: Path) -> None:
    """Write every table to the folder as CSV."""
    for name in results.names:
        write_csv(folder / f"{name}.csv", results.parts(name))


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise ResultsError(f"{path} cannot be read: {error}. Restore it from a copy, or run again.") from error
