"""Give a year to the dates of a typical year, which are written without one: 01/31 18:00, or 31 Jan."""

import re
from calendar import isleap
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from math import isnan
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.arrays import Floats, Ints
from ...settings.sources import Weekday
from ..context import ReadContext, SeriesKind
from ..messages import listed, option
from ..tabular.cell_parsers import YEARS, normalize, parse_timestamp
from ..tabular.formats import check_shape
from ..tabular.table import Column, TextTable
from .date_order import AMBIGUOUS_ORDER

NO_YEAR = "The dates have no year"
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
MonthDay = tuple[int, int]
_LEAP_YEAR = 2012
_SHIFTS = sorted(range(-7, 8), key=abs)
_DATE = re.compile(r"(?:(\d\d?)([-/.])(\d\d?)\.?|(\d\d?[- ][^\W\d]{3,9}|[^\W\d]{3,9}[- ]\d\d?)),?( \d\d?:\d\d.*)?")


def lacks_year(text: str) -> bool:
    """Whether a cell is a date without a year, with or without a time."""
    found = _DATE.fullmatch(text)
    if not found or (found[2] == "." and not (found[5] or text.endswith("."))):  # 12.10 alone is a number
        return False
    return parse_timestamp(_with_year(found, _LEAP_YEAR, None)) is not None


def assign_years(table: TextTable, dates: Column, kind: SeriesKind, order: str | None = None) -> TextTable:
    """Date the rows in an assumed year, or repeat them for each year from `from` to `to`.

    Solar output keeps its dates. Load and prices follow the week, so each date takes the nearest day of its weekday.
    """
    context, source = table.context, table.source
    found = [_DATE.fullmatch(normalize(cell)) for cell in dates.distinct]
    order = order or source.date_order or _date_order([match for match in found if match])
    parts = [_day_and_time(table, dates, match, order) if match else None for match in found]
    file_days = sorted({part[0] for part in parts if part})
    file_year = _year_of(source.first_weekday, leap=(2, 29) in file_days)
    asked = [day.year for day in (source.first, source.last) if day and day.year in YEARS]
    years = range(min(asked), max(asked) + 1) if asked else [file_year]
    by_weekday = kind != "solar" and source.repairs("weekdays")
    context.is_typical_year = True
    context.note(
        f"{NO_YEAR}, and are taken to be in {listed(list(map(str, years)))}. "
        f"For other years, set {option('from')} and {option('to')}."
    )
    if by_weekday and list(years) != [file_year]:
        context.note(
            f"Each date takes the nearest day of its own weekday. The file's 1 January is taken to be a "
            f"{WEEKDAYS[date(file_year, 1, 1).weekday()].title()}; if not, set {option('first_weekday')}."
        )
    check_shape(context, len(table.rows) * len(years), len(table.columns))
    indices = {day: index for index, day in enumerate(file_days)}
    day_of_row = np.array([indices[part[0]] if part else -1 for part in parts])[dates.codes]
    rows_of = pd.Series(day_of_row).groupby(day_of_row).indices
    pairs = [pair for year in years for pair in _map_to_year(year, file_days, file_year, by_weekday)]
    others = np.flatnonzero(day_of_row < 0)  # blanks and footers keep their text
    groups = [*(rows_of[indices[file_day]] for _, file_day in pairs), others]
    taken = np.concatenate(groups)
    days = np.repeat([*(str(day) for day, _ in pairs), ""], list(map(len, groups)))
    clocks = pa.array([part[1] if part else cell for part, cell in zip(parts, dates.distinct, strict=True)])
    cells = pc.binary_join_element_wise(pa.array(days.tolist()), clocks.take(dates.codes[taken]), "")
    columns = [Column(column.name, cells if column is dates else column.cells.take(taken)) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[taken])


def check_weekends(context: ReadContext, days: Ints, daily_load: Floats) -> None:
    """Warn if a typical year's two days of lowest load are not Saturday and Sunday. `days` count from 1970."""
    weekday = (days + 3) % 7
    if len(days) < 14 or len(set(weekday)) < 7 or not context.source.repairs("weekdays"):
        return
    usual = pd.Series(daily_load).groupby(weekday).median().to_numpy()
    first = int((usual + np.roll(usual, -1)).argmin())
    quiet, busy = usual[[first, (first + 1) % 7]], np.delete(usual, [first, (first + 1) % 7])
    if first != 5 and quiet.max() < 0.95 * busy.min():
        right = WEEKDAYS[(WEEKDAYS.index(context.source.first_weekday or "sunday") + 5 - first) % 7]
        context.note(
            f"Warning: its two quiet days fall on {WEEKDAYS[first].title()} and {WEEKDAYS[(first + 1) % 7].title()}. "
            f"If they are its weekends, set {option('first_weekday', right)}."
        )


def _year_of(first_weekday: str | None, *, leap: bool) -> int:
    """The latest year up to 2018 that begins on this weekday."""
    weekday = WEEKDAYS.index(first_weekday or "sunday")
    return next(
        year for year in range(2018, 1980, -1) if date(year, 1, 1).weekday() == weekday and isleap(year) == leap
    )


def _day_and_time(
    table: TextTable, dates: Column, found: re.Match[str], order: str | None
) -> tuple[MonthDay, str] | None:
    """A cell's month and day, and the text of its time of day. None if there is no such day."""
    parsed = parse_timestamp(_with_year(found, _LEAP_YEAR, order))
    if parsed is None:
        return None
    if abs(parsed.day_first - parsed.month_first) > 0:
        table.refuse(dates.where(found.string.__eq__), dates, AMBIGUOUS_ORDER)
    day = date(1970, 1, 1) + timedelta(seconds=parsed.month_first if isnan(parsed.day_first) else parsed.day_first)
    return (day.month, day.day), found[5] or ""


def _map_to_year(
    year: int, file_days: list[MonthDay], file_year: int, by_weekday: bool
) -> Iterator[tuple[date, MonthDay]]:
    """Each date of `year` that the file covers, with the day of the file that supplies its values."""
    file_dates = {date(file_year, *day): day for day in file_days}
    covered = {*file_days, *[(2, 29)] * ({(2, 28), (3, 1)} <= set(file_days))}
    for month, day in sorted(covered - {(2, 29)} if not isleap(year) else covered):
        target, same = date(year, month, day), date(file_year, month, day - ((month, day) not in file_days))
        near = [other for shift in _SHIFTS if by_weekday and (other := same + timedelta(shift)) in file_dates]
        alike = [other for other in near if (other.weekday() < 5) == (target.weekday() < 5)]
        same_weekday = [other for other in alike if other.weekday() == target.weekday()]
        yield target, file_dates[(same_weekday or alike or [same])[0]]


def _date_order(dates: list[re.Match[str]]) -> str | None:
    """The order of day and month: a number above 12 is a day, and beside 1 January a constant 1 is the month."""
    pairs = {(int(date[1]), int(date[3])) for date in dates if date[2] in ("/", "-")}
    firsts, seconds = ({pair[side] for pair in pairs} for side in (0, 1))
    for order, months, days in (("month-first", firsts, seconds), ("day-first", seconds, firsts)):
        if pairs and (max(months) <= 12 < max(days) or (months == {1} and 1 in days)):
            return order
    for order, steps in (("month-first", _day_gaps(pairs)), ("day-first", _day_gaps({pair[::-1] for pair in pairs}))):
        if len(steps) > 1 and set(steps) == {1}:
            return order
    return None


def _day_gaps(days: set[MonthDay]) -> list[int]:
    """The gaps, in days, between successive dates. Empty if any has a number above 12."""
    if not all(1 <= month <= 12 and 1 <= day <= 12 for month, day in days):
        return []
    return [(later - day).days for day, later in pairwise(sorted(date(_LEAP_YEAR, *day) for day in days))]


def _with_year(found: re.Match[str], year: int, order: str | None) -> str:
    first, separator, second, named, clock = found.groups("")
    if named:
        return f"{named} {year}{clock}"
    if order:
        return f"{year}-{first}-{second}{clock}" if order == "month-first" else f"{year}-{second}-{first}{clock}"
    return f"{first}{separator}{second}{separator}{year}{clock}"
