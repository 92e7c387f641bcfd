"""One of RTS-GMLC's series files, with a row for each Year, Month, Day and Period, as means by hour or step."""

import csv
import datetime
import gzip
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ..formats import MAX_BYTES
from ..spelling import YEARS
from .sheets import plain, read_sheet

_KEYS = ("Year", "Month", "Day", "Period")


class Hourly(NamedTuple):
    """Series on consecutive dates."""

    first: datetime.date
    days: int
    mw: dict[str, Floats]
    """Date × hour or step, for each name that the file has."""

    @property
    def last(self) -> datetime.date:
        return self.first + datetime.timedelta(self.days - 1)


class _Numbers(NamedTuple):
    rows: Ints
    columns: dict[str, Floats]


def read_hourly(path: Path, names: list[str], per_hour: int = 1) -> Hourly:
    """Those of the columns `names` that a file has, with `per_hour` values an hour."""
    rows, columns = _as_published(path, [*_KEYS, *names]) or _in_any_form(path, names)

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
    each = _periods_a_day(path, days, period.astype(np.int64))
    refuse(period > each, lambda at: f"Period is {period[at]:g}, but the file's days have {each}. Correct it.")
    slots = days * each + period.astype(np.int64) - 1
    order = np.argsort(slots, kind="stable")
    repeated = np.zeros(len(slots), bool)
    repeated[order[1:]] = np.diff(slots[order]) == 0
    refuse(repeated, lambda at: f"period {period[at]:g} of {dates[at]} is listed twice. Keep one.")
    if len(slots) < (days.max() + 1) * each:
        gap = int(np.r_[slots[order] != np.arange(len(slots)), True].argmax())
        raise InputError(
            f"{path}, {'after' if gap else 'before'} row {rows[order[max(gap - 1, 0)]]}: period {gap % each + 1} of "
            f"{first + gap // each} is missing. Every date from the first to the last needs all its {each} periods."
        )
    common = math.lcm(each, steps := 24 * per_hour)
    shape = -1, steps, common // steps
    means = {name: mw[order].repeat(common // each).reshape(shape).mean(axis=2) for name, mw in columns.items()}
    return Hourly(first.item(), len(slots) // each, means)


def _dates(year: Floats, month: Floats, day: Floats) -> "np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]":
    """NaT where there is no such date."""
    real = np.isin(year, YEARS) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(real, day - 1, 0).astype(np.int64)
    return np.where(real & (dates.astype("datetime64[M]") == months), dates, np.datetime64("NaT"))


def _periods_a_day(path: Path, days: Ints, period: Ints) -> int:
    """The last period of most days, so that a fault in one day is named as such."""
    last = np.zeros(days.max() + 1, np.int64)
    np.maximum.at(last, days, period)
    whole = last[(last > 0) & (last % 24 == 0)]
    if not len(whole):
        raise InputError(
            f"{path}: its periods run up to {period.max()}. A day needs 24 of them, or a multiple such as 288."
        )
    counts = np.bincount(whole)
    return len(counts) - 1 - int(counts[::-1].argmax())


def _in_any_form(path: Path, names: list[str]) -> _Numbers:
    sheet = read_sheet(path, *_KEYS)
    return _Numbers(sheet.table.rows, {name: sheet.numbers(name) for name in (*_KEYS, *filter(sheet.has, names))})


def _as_published(path: Path, names: list[str]) -> _Numbers | None:
    """The quick way, for a header and then plain numbers between commas. None for any other file, sound or not."""
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            head, body = file.readline(2**20), file.read(MAX_BYTES)
        header = [plain(cell) for cell in next(csv.reader([head.decode()]))]
        places = {name: str(header.index(plain(name))) for name in names if plain(name) in header}
        if len(body) == MAX_BYTES or len(set(header)) < len(header) or not places.keys() >= set(_KEYS):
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
    columns = {name: table[label].to_numpy() for name, label in places.items()}
    sound = all((np.abs(values) < 1e15).all() for values in columns.values())
    return _Numbers(np.arange(len(table)) + 2, columns) if sound and len(table) else None
