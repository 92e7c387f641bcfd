"""Read RTS-GMLC's time series: each area's load and each unit's availability.

timeseries_pointers.csv names the file of each series. Such a file has a row for each Year, Month, Day and Period.
"""

import csv
import gzip
import math
import zlib
from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ....basics.arrays import Bools, Floats, Ints
from ....basics.errors import InputError
from ...messages import listed
from ...tabular.cell_parsers import YEARS, compact_name
from ...tabular.formats import MAX_BYTES
from .tables import RtsFolder, RtsTable, read_rts_table

_FORECAST, _ACTUAL = "dayahead", "realtime"
_LOAD, _AVAILABILITY = "MW Load", "PMax MW"
_KEYS = ("Year", "Month", "Day", "Period")
_NumericColumns = tuple[Ints, dict[str, Floats]]
"""The row numbers, and the columns by name."""


class SeriesKey(NamedTuple):
    """Identifies a series: an area's load, or a unit's availability."""

    parameter: str
    name: str

    def __str__(self) -> str:
        return f"area {self.name}" if self.parameter == _LOAD else self.name


class SeriesFile(NamedTuple):
    """The series of one file, on consecutive dates."""

    path: Path
    first: date
    days: int
    mw: dict[str, Floats]
    """The mean power by date × step, for each requested column that the file has."""

    @property
    def last(self) -> date:
        return self.first + timedelta(self.days - 1)


def read_pointed_series(
    folder: RtsFolder, areas: list[str], units: list[str], per_hour: int
) -> tuple[tuple[date, ...], Floats, Floats]:
    """The dates, the forecasts (date × hour × series) and the actuals (date × step × series), areas before units."""
    items = [SeriesKey(_LOAD, area) for area in areas] + [SeriesKey(_AVAILABILITY, unit) for unit in units]
    pointers = folder.table("timeseries_pointers.csv", "Simulation", "Object", "Parameter", "Data File")
    rows = _pointer_rows(folder, pointers, items)
    if lacking := [item for item in items if item not in rows[_FORECAST]]:
        raise pointers.error(
            f"it has no DAY_AHEAD row for the {lacking[0].parameter} of {lacking[0]}. Add one, "
            f"or set that {lacking[0].parameter} to 0."
        )
    forecasts = _read_files(folder, pointers, rows[_FORECAST], 1, required=True)
    dates = _shared_dates(folder, [forecasts[item] for item in items])
    forecast_mw = np.stack([_on_dates(dates, forecasts[item], item.name) for item in items], axis=2)
    fallback_mw = forecast_mw.repeat(per_hour, axis=1)
    actual_mw = np.full_like(fallback_mw, np.nan)
    for item, found in _read_files(folder, pointers, rows[_ACTUAL], per_hour, required=False).items():
        actual_mw[:, :, items.index(item)] = _on_dates(dates, found, item.name)
    _note_missing_actuals(folder, items, dates, np.isnan(actual_mw[:, 0]))
    return dates, forecast_mw, np.where(np.isnan(actual_mw), fallback_mw, actual_mw)


def _pointer_rows(folder: RtsFolder, pointers: RtsTable, items: list[SeriesKey]) -> dict[str, dict[SeriesKey, int]]:
    """Each series' row in the pointers file, for the forecasts and for the actuals."""
    simulations, objects, parameters = map(pointers.texts, ("Simulation", "Object", "Parameter"))
    wanted = {(compact_name(item.parameter), object_key(item.name)): item for item in items}
    keys = [(compact_name(parameter), object_key(name)) for parameter, name in zip(parameters, objects, strict=True)]
    unknown = np.array([compact_name(simulation) not in (_FORECAST, _ACTUAL) for simulation in simulations])
    pointers.refuse(unknown, "Simulation", "is neither DAY_AHEAD nor REAL_TIME. Correct it, or remove the row.")
    stray = np.array([key[0] == compact_name(_LOAD) and key not in wanted for key in keys])
    problem = "is no Area with any MW Load in bus.csv, so its load has nowhere to go. Correct it, or remove the row."
    pointers.refuse(stray, "Object", problem)
    identities = [(compact_name(simulations[row]), key) if key in wanted else row for row, key in enumerate(keys)]
    pointers.refuse_repeats(identities, "Object", "has this series in an earlier row too. Keep one.")
    rows: dict[str, dict[SeriesKey, int]] = {_FORECAST: {}, _ACTUAL: {}}
    unused: dict[str, dict[str, None]] = defaultdict(dict)
    for row, key in enumerate(keys):
        if key in wanted:
            rows[compact_name(simulations[row])][wanted[key]] = row
        else:
            unused[parameters[row]][objects[row]] = None
    if unused:
        what = "; ".join(f"{parameter} of {listed(list(names), 2)}" for parameter, names in unused.items())
        folder.notes.append(f"series left out: {what}.")
    return rows


def object_key(name: str) -> str:
    """An area's or a unit's name in the form that is compared. A spreadsheet may write area 1 as 1.0."""
    return name.lower().removesuffix(".0")


def _read_files(
    folder: RtsFolder, pointers: RtsTable, rows: dict[SeriesKey, int], per_hour: int, *, required: bool
) -> dict[SeriesKey, SeriesFile]:
    """The file of each series. Unless it is `required`, a series whose file or column is absent is left out."""
    written = pointers.texts("Data File")
    paths = {name: folder.find(name) for name in {written[row] for row in rows.values()}}
    by_file: dict[Path, list[SeriesKey]] = defaultdict(list)
    for item, row in rows.items():
        if path := paths[written[row]]:
            by_file[path].append(item)
        elif required:
            problem = f"is no file, seen from {folder.source}. Download the whole of RTS_Data, or correct the path."
            pointers.refuse(np.arange(len(pointers)) == row, "Data File", problem)
    found = {}
    for path, items in by_file.items():
        folder.files.append(path)
        file = _read_series_file(path, [item.name for item in items], per_hour)
        for item in items:
            if item.name in file.mw:
                found[item] = file
            elif required:
                raise InputError(f"{path}: it has no column {item.name!r} for {item}. Add one, or correct the pointer.")
    return found


def _shared_dates(folder: RtsFolder, files: list[SeriesFile]) -> tuple[date, ...]:
    late, early = max(files, key=lambda file: file.first), min(files, key=lambda file: file.last)
    first, last = late.first, early.last
    if first > last:
        raise InputError(
            f"{late.path} begins on {first}, after {early.path.name} ends on {last}. Give all series the same dates."
        )
    days = (last - first).days + 1
    if longer := list(dict.fromkeys(file.path.name for file in files if file.days > days)):
        folder.notes.append(f"only {first} to {last} is in all forecasts; the rest of {listed(longer)} is left out.")
    return tuple(first + timedelta(day) for day in range(days))


def _on_dates(dates: tuple[date, ...], file: SeriesFile, name: str) -> Floats:
    """A series on these dates, with NaN on those that its file lacks."""
    days = np.arange(len(dates)) + (dates[0] - file.first).days
    held = (days >= 0) & (days < file.days)
    return np.where(held[:, None], file.mw[name][np.where(held, days, 0)], np.nan)


def _note_missing_actuals(folder: RtsFolder, items: list[SeriesKey], dates: tuple[date, ...], lacking: Bools) -> None:
    by_days: dict[int, list[str]] = defaultdict(list)
    for item, days in zip(items, lacking.sum(axis=0), strict=True):
        if days:
            by_days[int(days)].append(str(item))
    for count, names in by_days.items():
        when = "" if count == len(dates) else f" on {count:,} of the {len(dates):,} dates"
        folder.notes.append(f"there is no REAL_TIME series for {listed(names, 5)}{when}, so the forecast stands in.")


def _read_series_file(path: Path, names: list[str], per_hour: int) -> SeriesFile:
    """Those of the columns `names` that a file has, averaged to `per_hour` values an hour."""
    rows, columns = _read_plain_csv(path, [*_KEYS, *names]) or _read_any_format(path, names)

    def refuse(faulty: Bools, problem: Callable[[int], str]) -> None:
        if faulty.any():
            raise InputError(f"{path}, row {rows[faulty.argmax()]}: {problem(int(faulty.argmax()))}")

    year, month, day, period = (columns.pop(key) for key in _KEYS)
    dates = _dates(year, month, day)
    refuse(
        np.isnat(dates), lambda at: f"Year {year[at]:g}, Month {month[at]:g}, Day {day[at]:g} is no date. Correct it."
    )
    refuse((period < 1) | (period > 86_400) | (period % 1 != 0), lambda at: f"Period is {period[at]:g}. Count from 1.")
    for name, mw in columns.items():
        if (mw < 0).any():
            refuse(mw < 0, lambda at: f"{mw[at]:g} in column {name!r} is negative. Write 0 MW or more.")  # noqa: B023
    first, days = dates.min(), (dates - dates.min()).astype(np.int64)
    per_day = _periods_per_day(path, days, period.astype(np.int64))
    refuse(period > per_day, lambda at: f"Period is {period[at]:g}, but the file's days have {per_day}. Correct it.")
    slots = days * per_day + period.astype(np.int64) - 1
    refuse(pd.Index(slots).duplicated(), lambda at: f"period {period[at]:g} of {dates[at]} is listed twice. Keep one.")
    order = np.argsort(slots)
    if len(slots) < (days.max() + 1) * per_day:
        gap = int(np.r_[slots[order] != np.arange(len(slots)), True].argmax())
        raise InputError(
            f"{path}, {'after' if gap else 'before'} row {rows[order[max(gap - 1, 0)]]}: period {gap % per_day + 1} of "
            f"{first + gap // per_day} is missing. "
            f"Every date from the first to the last needs all its {per_day} periods."
        )
    common = math.lcm(per_day, steps := 24 * per_hour)
    shape = -1, steps, common // steps
    means = {name: mw[order].repeat(common // per_day).reshape(shape).mean(axis=2) for name, mw in columns.items()}
    return SeriesFile(path, first.item(), len(slots) // per_day, means)


def _dates(year: Floats, month: Floats, day: Floats) -> "np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]":
    """NaT where there is no such date."""
    real = np.isin(year, YEARS) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(real, day - 1, 0).astype(np.int64)
    return np.where(real & (dates.astype("datetime64[M]") == months), dates, np.datetime64("NaT"))


def _periods_per_day(path: Path, days: Ints, period: Ints) -> int:
    """The most common last period of a day, so that an error can name the one day that differs."""
    last = np.zeros(days.max() + 1, np.int64)
    np.maximum.at(last, days, period)
    plausible = last[(last > 0) & (last % 24 == 0)]
    if not len(plausible):
        raise InputError(
            f"{path}: its periods run up to {period.max()}. A day needs 24 of them, or a multiple such as 288."
        )
    counts = np.bincount(plausible)
    return len(counts) - 1 - int(counts[::-1].argmax())


def _read_any_format(path: Path, names: list[str]) -> _NumericColumns:
    table = read_rts_table(path, *_KEYS)
    return table.table.rows, {name: table.numbers(name) for name in (*_KEYS, *filter(table.has, names))}


def _read_plain_csv(path: Path, names: list[str]) -> _NumericColumns | None:
    """The fast path, for a header and plain numbers between commas. None for any other file, valid or not."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            head, body = file.readline(2**20), file.read(MAX_BYTES)
        header = [compact_name(cell) for cell in next(csv.reader([head.decode()]))]
        positions = {name: str(header.index(compact_name(name))) for name in names if compact_name(name) in header}
        if len(body) == MAX_BYTES or len(set(header)) < len(header) or not positions.keys() >= set(_KEYS):
            return None
        labels = list(map(str, range(len(header))))
        table = arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(column_names=labels, use_threads=False),
            arrow_csv.ParseOptions(ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.float64())),
        )
    except (OSError, EOFError, ValueError, zlib.error, csv.Error, pa.ArrowException):
        return None
    columns = {name: table[label].to_numpy() for name, label in positions.items()}
    finite = all((np.abs(values) < 1e15).all() for values in columns.values())
    return (np.arange(len(table)) + 2, columns) if finite and len(table) else None
