"""Read one of RTS-GMLC's time series files. It has a row for each Year, Month, Day and Period, or one for each day."""

import csv
import gzip
import math
import zlib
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
from ...tabular.cell_parsers import YEARS, compact_name
from ...tabular.formats import MAX_BYTES
from ..tables import read_named_table

_KEYS = ("Year", "Month", "Day", "Period")
_NumericColumns = tuple[Ints, dict[str, Floats]]
"""The row numbers, and the columns by name."""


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

    def on_dates(self, dates: tuple[date, ...], name: str) -> Floats:
        """A series on these dates, with NaN on those that the file lacks."""
        days = np.arange(len(dates)) + (dates[0] - self.first).days
        held = (days >= 0) & (days < self.days)
        return np.where(held[:, None], self.mw[name][np.where(held, days, 0)], np.nan)


def read_series_file(path: Path, names: list[str], per_hour: int, *, by_day: bool = False) -> SeriesFile:
    """Those of the columns `names` that a file has, averaged to `per_hour` values an hour.

    With `by_day`, the file may instead have a row for each day and a column for each period. That one series then
    stands for all the names.
    """
    rows, columns = _read_plain_csv(path, [*_KEYS, *names]) or _read_any_format(path, names, by_day)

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


def _read_any_format(path: Path, names: list[str], by_day: bool) -> _NumericColumns:
    table = read_named_table(path, *_KEYS)
    if by_day and not table.has("Period") and table.has("1"):
        periods = range(1, 1 + sum(column.name.strip().isdecimal() for column in table.table.columns))
        mw = np.column_stack([table.numbers(str(period)) for period in periods]).ravel()
        keys = {key: table.numbers(key).repeat(len(periods)) for key in _KEYS[:-1]}
        keys["Period"] = np.tile(np.array(periods, float), len(table))
        return table.table.rows.repeat(len(periods)), keys | dict.fromkeys(names, mw)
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
