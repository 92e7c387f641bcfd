"""Find the columns that give each row's date and time, and parse them as wall-clock times."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Floats
from ..messages import option, quoted
from ..tabular.cell_parsers import (
    DAY,
    HOUR,
    SHORT_YEAR,
    ParsedTimestamp,
    full_year,
    is_interval,
    looks_like_date,
    normalize,
    parse_date_cell,
    parse_timestamp,
    parse_utc_offset,
    words,
)
from ..tabular.table import Column, TextTable, column_names
from .date_order import resolve_date_order

IntervalEdge = Literal["beginning", "ending"]

_ENDING = (
    r"(?<![ck]al)end|stop|disconnect|plug ?out|unplug|depart|finish|until|leave|abfahrt"
    r"|\b(bis|to|tot|til+|hasta|fin|he|out)\b"
)
_BEGINNING = r"start|begin|connect|plug(ged)? ?in|arriv|ankunft|debut|\b(von|van|fra|fran|desde|from|hb)\b"
_TIME = r"date|time|stamp|datum|zeit|fecha|tijd|czas|\b(tid|aika|day|dt|ts|utc|gmt|epoch|unix)\b|^column 1$"
_DURATION = r"duration|dauer|\bhh mm\b|(charging|charge|total|idle|park\w*|connected) ?time"
_NOT_A_DATE = "is not a date or a time from 1950 to 2100. Write it like 2024-01-31 18:00, or"
_SHORT_YEAR = re.compile(rf"^({SHORT_YEAR})[-/.]|^\w+[-/. ]\w+[-/., ]+({SHORT_YEAR})\b", re.MULTILINE)
_LIKE_A_TIME = re.compile(r"\d\d?:\d\d|\d{8}\b|\d\d?[- ][^\W\d]{3,9}[- ]\d\d|[^\W\d]{3,9} \d\d?, \d{4}")
_DAY_AND_MONTH = re.compile(r"^(\d{4}[-/.]|)(\d\d?)([-/.])(\d\d?)")
_NAMED_ZONES = {
    r"\bgmt bst\b": "Europe/London",
    r"(?<!o)utc|(?<!m)gmt": "UTC",
    r"\bcet cest\b": "Europe/Brussels",
    r"\beet eest\b": "Europe/Athens",
    r"\bwet west\b": "Europe/Lisbon",
    r"\bept\b": "America/New_York",
    r"\bcpt\b": "America/Chicago",
    r"\bmpt\b": "America/Edmonton",
    r"\bppt\b": "America/Los_Angeles",
}
_HOUR_NAME = r"^(?!.*(load|demand|price|[km]w)).*(hour(?!s|ly)|^hours$|stunde|heure|period|\b(h[rbe]?|h?ora|time)\b)"
_HOUR_NUMBER = re.compile(r"(?:he? ?)?(\d{1,3})(?:[.,]0+|:00| ?[abx*])?(?: ?- ?\d\d?)?")


@dataclass(frozen=True)
class TimeField:
    """The names of the columns that together give a time."""

    date: str
    time_of_day: str | None = None
    """The column of times of day, if the dates have none."""
    hour: str | None = None
    """The column of numbered hours or settlement periods, if the dates have no time of day."""
    part: str | None = None
    """The column of numbered intervals within the hour, or of minutes."""
    edge: IntervalEdge | None = None
    """Whether the names or the cells mark this as the beginning or the end of an interval or a session."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.date, self.time_of_day, self.hour, self.part) if name]

    def __str__(self) -> str:
        return " + ".join(map(quoted, self.names))


@dataclass(frozen=True)
class WallTimes:
    """Wall-clock times as the file writes them, in seconds since 1970. NaN where missing or unknown."""

    wall: Floats
    offset: Floats
    """The UTC offset that is written with each time, in seconds."""
    edge: IntervalEdge | None
    zone: str | None = None
    """The time zone that the column's name states."""
    midnight: Floats | None = None
    """The start of each row's day, if the rows are numbered periods."""

    def subset(self, keep: Bools) -> "WallTimes":
        """The times of some of the rows."""
        midnight = None if self.midnight is None else self.midnight[keep]
        return replace(self, wall=self.wall[keep], offset=self.offset[keep], midnight=midnight)


def stated_edge(column: Column) -> IntervalEdge | None:
    """Whether a column holds beginnings or ends, if its cells or its name tell."""
    if column.mostly(is_interval):
        return "beginning"
    return "ending" if column.name_matches(_ENDING) else "beginning" if column.name_matches(_BEGINNING) else None


def holds_dates(column: Column) -> bool:
    """Whether a column holds dates. Serial dates count only if the column's name suggests a time."""
    if column.name_matches(f"{_TIME}|^({_BEGINNING}|{_ENDING})[a-z]*$"):
        return column.mostly(lambda text: (found := parse_date_cell(text)) and found.dated)
    if column.sample and all(len(text) == 8 and text.isdecimal() and parse_timestamp(text) for text in column.sample):
        return not column.name_matches(r"id\b")  # 20240131, under a name in any language
    return column.mostly(lambda text: not text.isdecimal() and (found := parse_timestamp(text)) and found.dated)


def refuse_unreadable_dates(table: TextTable) -> None:
    """Refuse a column that looks like dates but cannot be parsed, so that no worse column is used instead."""
    for column in table.columns:
        about_time = column.name_matches(f"{_TIME}|{_BEGINNING}|{_ENDING}") or column.mostly(lambda text: ":" in text)
        if about_time and column.mostly(looks_like_date) and not (holds_dates(column) or holds_durations(column)):
            unreadable = column.where(lambda text: looks_like_date(text) and not parse_date_cell(text))
            table.refuse(unreadable, column, f"{_NOT_A_DATE} set {option('time_column')} to the column that is meant.")


def holds_time_of_day(column: Column) -> bool:
    """Whether a column holds times of day without dates."""
    return column.mostly(lambda text: (found := parse_timestamp(text)) and not found.dated)


def holds_durations(column: Column) -> bool:
    """Whether a column's name says that it holds durations."""
    return column.name_matches(_DURATION) and not column.name_matches(r"start|begin|\bend|stop")


def find_time_fields(table: TextTable) -> list[TimeField]:
    """Every column, or group of columns, that gives a date with a time of day."""
    times_of_day = [column for column in table.columns if holds_time_of_day(column) and not holds_durations(column)]
    hours = list(filter(holds_hour_numbers, table.columns))
    parts = [column.name for column in table.columns if column.name_matches(r"interval$|^minutes?$|^quarter")]
    part = next((name for name in parts if table[name].mostly(str.isdecimal)), None)
    dates = list(filter(holds_dates, table.columns))
    found = [TimeField(column.name, edge=stated_edge(column)) for column in dates if has_time_of_day(column)]
    dates = [column for column in dates if not has_time_of_day(column)]
    if dates and not (found or times_of_day or hours):
        hours = [column for column in table.columns if _holds_period_numbers(column, dates[0])]
    for column in (times_of_day or hours) if dates else []:
        edge = stated_edge(column)
        date = min(dates, key=lambda date: (stated_edge(date) != edge, _column_distance(table, date, column)))
        if times_of_day:
            found.append(TimeField(date.name, time_of_day=column.name, edge=edge or stated_edge(date)))
        elif column not in dates:
            found.append(TimeField(date.name, hour=column.name, part=part if part != column.name else None, edge=edge))
    return found


def has_time_of_day(column: Column) -> bool:
    """Whether dates come with times of day. All at midnight is how spreadsheets and databases store plain dates."""
    return any(found.time_of_day > 0 for found in map(parse_date_cell, column.sample) if found)


def _column_distance(table: TextTable, date: Column, time: Column) -> float:
    return abs(table.columns.index(time) - table.columns.index(date) - 0.5)


def zone_in_names(field: TimeField) -> str | None:
    """The time zone that the columns' names state."""
    name = " ".join(field.names)
    if fixed := re.search(r"(?:utc|gmt) ?[+-]\d{1,2}(?::\d\d)?", name.lower()):
        return fixed[0]
    return next((zone for pattern, zone in _NAMED_ZONES.items() if re.search(pattern, words(name))), None)


def zone_column(table: TextTable, field: TimeField) -> Column | None:
    """The column that gives each row's time zone, as a label such as EDT or a name such as Europe/Oslo."""
    columns = [
        column
        for column in table.columns
        if column.name_matches(r"time ?zone|zeitzone|\btz\b|utc offset")
        and column.mostly(lambda text: "/" in text or not math.isnan(parse_utc_offset(text)))
    ]
    return min(columns, key=lambda column: stated_edge(column) != field.edge, default=None)


def read_times(table: TextTable, fields: list[TimeField], *, lenient: bool = False) -> list[WallTimes]:
    """Parse several time fields, whose dates must all be day-first or all month-first.

    If `lenient`, a few times that do not exist, such as 30 February, count as missing.
    """
    timestamps = [_parse_column(table, table[field.date], lenient) for field in fields]
    order, days = resolve_date_order(table, [table[field.date] for field in fields], np.array(timestamps)[:, :, :2])
    found = []
    for field, cells, midnight in zip(fields, timestamps, days, strict=True):
        time_of_day, offset = cells[:, 2], cells[:, 3]
        problem = f"is not a date written {order}, as others are. Correct it, or set {option('date_order')}."
        table.refuse(np.isnan(midnight) & ~np.isnan(cells).all(axis=1), table[field.date], problem)
        times = WallTimes(midnight + np.nan_to_num(time_of_day), offset, field.edge, zone_in_names(field))
        if field.time_of_day:
            time_of_day, offset = _parse_column(table, table[field.time_of_day], lenient)[:, 2:].T
            times = replace(times, wall=midnight + time_of_day, offset=offset)
        if field.hour:
            seconds = _seconds_into_day(table, table[field.hour], table[field.part] if field.part else None, field.edge)
            times = replace(times, wall=midnight + seconds, edge="beginning", midnight=midnight)
        elif (time_of_day == DAY).any():
            times = replace(times, edge=times.edge or "ending")
        found.append(times)
    return found


def _parse_column(table: TextTable, column: Column, lenient: bool) -> Floats:
    cells = column.parsed(lambda text: parse_date_cell(text) or ParsedTimestamp(), 4)
    unreadable = np.isnan(cells).all(axis=1)
    if unreadable.any():
        unreadable &= ~column.missing
        if lenient and unreadable.sum() <= max(len(unreadable) / 4, 1):
            unreadable &= ~impossible_times(column)
        table.refuse(unreadable, column, f"{_NOT_A_DATE} remove the row.")
    if short := _SHORT_YEAR.search("\n".join(column.distinct)):
        year = short[1] or short[2]
        table.note(f"Years such as {year} lack their century, and are read as {full_year(year)}.")
    return cells


def impossible_times(column: Column) -> Bools:
    """A mask of the cells that are written like a date or a time that does not exist.

    03.13.2023 is not one of them: it suggests that all the dates are being read in the wrong order.
    """

    def impossible(text: str) -> bool:
        swapped = _DAY_AND_MONTH.sub(r"\1\4\3\2", text, count=1)
        exists = parse_date_cell(text) or parse_date_cell(swapped)
        return bool(looks_like_date(text) or _LIKE_A_TIME.match(text)) and not exists

    return column.where(impossible)


def holds_hour_numbers(column: Column) -> bool:
    """Whether a column's name and cells say that it numbers the hours or periods of a day."""
    return column.name_matches(_HOUR_NAME) and column.mostly(_HOUR_NUMBER.fullmatch)


def _holds_period_numbers(column: Column, dates: Column) -> bool:
    """Whether a column of any name numbers each day's periods of 60, 30, 15 or 5 minutes."""
    if not column.mostly(_HOUR_NUMBER.fullmatch) or len(column.distinct) > 310:
        return False
    count = column.parsed(_period_number)
    numbers = np.unique(count[~np.isnan(count)])
    in_a_day = pd.Series(count).groupby(dates.codes).nunique().max()
    whole_day = any(23 * parts <= len(numbers) <= 25 * parts + 1 for parts in (1, 2, 4, 12))
    return bool(whole_day and numbers[0] <= 1 and np.ptp(numbers) <= len(numbers) + 1 and in_a_day > 0.9 * len(numbers))


def _period_number(text: str) -> float:
    return int(match[1]) if (match := _HOUR_NUMBER.fullmatch(text)) else math.nan


def _seconds_into_day(table: TextTable, column: Column, part: Column | None, stated: str | None) -> Floats:
    """Seconds from midnight to the start of each numbered period. `stated` is the edge that the column's name gives."""
    count = column.parsed(_period_number)
    table.refuse(np.isnan(count), column, "is not the number of an hour. Correct it, or remove the row.")
    distinct = len(np.unique(count))
    per_hour = 1 if distinct < 40 else 2 if distinct < 80 else 4 if distinct < 240 else 12
    table.refuse(count > 25 * per_hour, column, "is past the end of the day. Correct it.")
    implied = "beginning" if count.min() == 0 else "ending" if count.max() > 23 else None
    if not (edge := table.source.stamps or implied or stated):
        advice = f"Set {option('stamps', 'beginning', 'ending')}."
        raise table.error(0, column, f"could be the hour that begins or that ends then. {advice}")
    # Some operators call the repeated hour 25, and put it in its place: 1, 2, 25, 3.
    in_place = np.flatnonzero((count[1:-1] == 25) & (count[2:] == count[:-2] + 1) & (count[2:] < 24) & (per_hour == 1))
    count[in_place + 1] = count[in_place]
    first = int(edge == "ending")
    table.note(f"Number {first} in column {quoted(column.name)} is the period that begins at midnight.")
    return (count - first) * HOUR / per_hour + (_seconds_into_hour(table, part) if part else 0)


def _seconds_into_hour(table: TextTable, column: Column) -> Floats:
    count = column.parsed(lambda text: int(text) if text.isdecimal() and len(text) < 3 else math.nan)
    table.refuse(np.isnan(count), column, "is not a part of an hour. Correct it.")
    if column.name_matches("minute"):
        return count * 60
    if count.max() > 12:
        raise table.error(int(count.argmax()), column, "is not a part of an hour, of which there are at most 12.")
    return np.asarray((count - count.min()) * HOUR / (np.ptp(count) + 1))


def choose_series_fields(table: TextTable, found: list[TimeField]) -> list[TimeField]:
    """The field of each row's local time, followed by that of the same time in UTC if the file has both."""
    if wanted := table.source.time_column:
        column, dates = table.column_named(wanted, "time_column"), next(filter(holds_dates, table.columns), None)
        numbered = dates and column.mostly(lambda text: text.isdecimal() and len(text) < 4)
        fallback = TimeField(dates.name, hour=column.name) if dates and numbered else TimeField(column.name)
        return [next((field for field in found if column.name in field.names), fallback)]
    if all(field.hour or zone_in_names(field) == "UTC" for field in found):
        refuse_unreadable_dates(table)
    if not found:
        raise table.context.error(
            f"no column holds dates with times of day. It has {column_names(table.columns)}. "
            f"Give hourly rows with stamps like 2024-01-31 18:00, or set {option('time_column')}."
        )
    found = [field for field in found if not table[field.date].name_matches("updat|creat|modif|publi|correct")] or found
    in_utc = [field for field in found if zone_in_names(field) == "UTC"]
    local = [field for field in found if field not in in_utc] or in_utc

    def rank(field: TimeField) -> tuple[bool, int]:
        return bool(field.hour), {"beginning": 0, None: 1, "ending": 2}[field.edge]

    best = [field for field in local if rank(field) == min(map(rank, local))]
    if len({_first_times(table, field) for field in best}) > 1:
        table.choose_column([table[field.names[-1]] for field in best], "the time", "time_column")
    edge = "beginning" if best[0].hour else best[0].edge
    utc_fields = [field for field in in_utc if field != best[0] and field.edge == edge]
    return [best[0], *utc_fields[:1]]


def _first_times(table: TextTable, field: TimeField) -> str:
    """A field's first few times, to tell whether another field only repeats them."""
    rows = zip(*(table[name].cells[:30].to_pylist() for name in field.names), strict=True)
    return repr([(parse_date_cell(normalize(" ".join(cells))) or cells)[:3] for cells in rows])
