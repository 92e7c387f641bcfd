"""Give a year to the dates of a typical year, which have none: 01/31 18:00, or 31 Jan."""

import re
from calendar import isleap
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.arrays import Floats, Ints
from ..settings.sources import Weekday
from .formats import check_shape
from .reading import Reading, listed, option
from .selection import Kind
from .spelling import YEARS, stamp, tidy
from .table import Column, Table

NO_YEAR = "The dates have no year"
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
MonthDay = tuple[int, int]
_LEAP_YEAR = 2012
_SHIFTS = sorted(range(-7, 8), key=abs)
_DATE = re.compile(r"(?:(\d\d?)([-/.])(\d\d?)\.?|(\d\d?[- ][^\W\d]{3,9}|[^\W\d]{3,9}[- ]\d\d?)),?( \d\d?:\d\d.*)?")


def lacks_year(text: str) -> bool:
    """Whether a cell is a date, perhaps with a time, but for its year."""
    found = _DATE.fullmatch(text)
    if not found or (found[2] == "." and not (found[5] or text.endswith("."))):  # 12.10 alone is a number
        return False
    return stamp(_dated(found, _LEAP_YEAR, None)) is not None


def in_typical_year(table: Table, dates: Column, kind: Kind, order: str | None = None) -> Table:
    """Date the rows in an assumed year, or in each year from `from` to `to`.

    Sunlight goes by the date. Loads and prices go by the week, so each date takes the nearest day of its own weekday.
    """
    reading, source = table.reading, table.reading.source
    found = [_DATE.fullmatch(tidy(cell)) for cell in dates.distinct]
    order = order or source.date_order or _date_order([one for one in found if one])
    parts = [_day_and_clock(table, dates, one, order) if one else None for one in found]
    own_days = sorted({part[0] for part in parts if part})
    own_year = _year_of(source.first_weekday, leap=(2, 29) in own_days)
    asked = [day.year for day in (source.first, source.last) if day and day.year in YEARS]
    years = range(min(asked), max(asked) + 1) if asked else [own_year]
    by_weekday = kind != "solar" and source.repairs("weekdays")
    reading.typical = True
    reading.note(
        f"{NO_YEAR}, and are taken to be in {listed(list(map(str, years)))}. "
        f"For other years, set {option('from')} and {option('to')}."
    )
    if by_weekday and list(years) != [own_year]:
        reading.note(
            f"Each date takes the nearest day of its own weekday. The file's 1 January is taken to be a "
            f"{WEEKDAYS[date(own_year, 1, 1).weekday()].title()}; if not, set {option('first_weekday')}."
        )
    check_shape(reading, len(table.rows) * len(years), len(table.columns))
    places = {day: place for place, day in enumerate(own_days)}
    day_of_row = np.array([places[part[0]] if part else -1 for part in parts])[dates.codes]
    rows_of = pd.Series(day_of_row).groupby(day_of_row).indices
    pairs = [pair for year in years for pair in _laid_on(year, own_days, own_year, by_weekday)]
    others = np.flatnonzero(day_of_row < 0)  # blanks and footers keep their text
    every = np.concatenate([*(rows_of[places[own]] for _, own in pairs), others])
    days = np.repeat(
        [*(str(day) for day, _ in pairs), ""], [*(len(rows_of[places[own]]) for _, own in pairs), len(others)]
    )
    clocks = pa.array([part[1] if part else cell for part, cell in zip(parts, dates.distinct, strict=True)])
    cells = pc.binary_join_element_wise(pa.array(days.tolist()), clocks.take(dates.codes[every]), "")
    columns = [Column(column.name, cells if column is dates else column.cells.take(every)) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[every])


def check_weekends(reading: Reading, days: Ints, daily_load: Floats) -> None:
    """Warn if a typical year's quiet days, which count from 1970, are not on its weekends."""
    weekday = (days + 3) % 7
    if len(days) < 14 or len(set(weekday)) < 7 or not reading.source.repairs("weekdays"):
        return
    usual = pd.Series(daily_load).groupby(weekday).median().to_numpy()
    first = int((usual + np.roll(usual, -1)).argmin())
    quiet, busy = usual[[first, (first + 1) % 7]], np.delete(usual, [first, (first + 1) % 7])
    if first != 5 and quiet.max() < 0.95 * busy.min():
        right = WEEKDAYS[(WEEKDAYS.index(reading.source.first_weekday or "sunday") + 5 - first) % 7]
        reading.note(
            f"Warning: its two quiet days fall on {WEEKDAYS[first].title()} and {WEEKDAYS[(first + 1) % 7].title()}. "
            f"If they are its weekends, set {option('first_weekday', right)}."
        )


def _year_of(first_weekday: str | None, *, leap: bool) -> int:
    """The latest year up to 2018 that begins on this weekday."""
    weekday = WEEKDAYS.index(first_weekday or "sunday")
    return next(
        year for year in range(2018, 1980, -1) if date(year, 1, 1).weekday() == weekday and isleap(year) == leap
    )


def _day_and_clock(table: Table, dates: Column, found: re.Match[str], order: str | None) -> tuple[MonthDay, str] | None:
    """A cell's month and day, and the text of its time of day. None if there is no such day."""
    read = stamp(_dated(found, _LEAP_YEAR, order))
    if read is None:
        return None
    if read.day_first != read.month_first and not np.isnan([read.day_first, read.month_first]).any():
        problem = f"could have the day or the month first. Set {option('date_order', 'day-first', 'month-first')}."
        table.refuse(dates.where(found.string.__eq__), dates, problem)
    day = date(1970, 1, 1) + timedelta(seconds=float(np.fmax(read.day_first, read.month_first)))
    return (day.month, day.day), found[5] or ""


def _laid_on(year: int, own_days: list[MonthDay], own_year: int, by_weekday: bool) -> Iterator[tuple[date, MonthDay]]:
    """The dates of a year that the file covers, each with the file's day that it takes."""
    own = {date(own_year, *day): day for day in own_days}
    covered = {*own_days, *[(2, 29)] * ({(2, 28), (3, 1)} <= set(own_days))}
    for month, day in sorted(covered - {(2, 29)} if not isleap(year) else covered):
        when, same = date(year, month, day), date(own_year, month, day - ((month, day) not in own_days))
        near = [one for shift in _SHIFTS if by_weekday and (one := same + timedelta(shift)) in own]
        alike = [one for one in near if (one.weekday() < 5) == (when.weekday() < 5)]
        yield when, own[next((one for one in alike if one.weekday() == when.weekday()), (alike or [same])[0])]


def _date_order(dates: list[re.Match[str]]) -> str | None:
    """A number above 12 is a day. A typical year begins on 1 January, so beside that day a constant 1 is the month."""
    pairs = {(int(date[1]), int(date[3])) for date in dates if date[2] in ("/", "-")}
    firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
    for order, months, days in (("month-first", firsts, seconds), ("day-first", seconds, firsts)):
        if pairs and (max(months) <= 12 < max(days) or (months == {1} and 1 in days)):
            return order
    for order, steps in (("month-first", _steps(pairs)), ("day-first", _steps({pair[::-1] for pair in pairs}))):
        if len(steps) > 1 and set(steps) == {1}:
            return order
    return None


def _steps(days: set[MonthDay]) -> list[int]:
    """The distances between neighbouring days."""
    if not all(1 <= month <= 12 and 1 <= day <= 12 for month, day in days):
        return []
    return [(later - day).days for day, later in pairwise(sorted(date(_LEAP_YEAR, *day) for day in days))]


def _dated(found: re.Match[str], year: int, order: str | None) -> str:
    first, mark, second, named, clock = found.groups("")
    if named:
        return f"{named} {year}{clock}"
    if order:
        return f"{year}-{first}-{second}{clock}" if order == "month-first" else f"{year}-{second}-{first}{clock}"
    return f"{first}{mark}{second}{mark}{year}{clock}"
