"""Find the columns that say when, alone or together, and read them as times on the file's own clock."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..basics.arrays import Bools, Floats
from .date_order import ordered_days
from .periods import counts_hours, counts_periods, into_day
from .reading import option, quoted
from .spelling import (
    DAY,
    MISSING,
    SHORT_YEAR,
    Stamp,
    full_year,
    is_interval,
    looks_dated,
    serial_stamp,
    stamp,
    utc_offset,
    words,
)
from .table import Column, Table

Role = Literal["beginning", "ending"]

_ENDING = (
    r"(?<![ck]al)end|stop|disconnect|plug ?out|unplug|depart|finish|until|leave|abfahrt"
    r"|\b(bis|to|tot|til+|hasta|fin|he|out)\b"
)
_BEGINNING = r"start|begin|connect|plug(ged)? ?in|arriv|ankunft|debut|\b(von|van|fra|fran|desde|from|hb)\b"
_TIME = r"date|time|stamp|datum|zeit|fecha|tijd|czas|\b(tid|aika|day|dt|ts|utc|gmt|epoch|unix)\b|^column 1$"
_LENGTH = r"duration|dauer|\bhh mm\b|(charging|charge|total|idle|park\w*|connected) ?time"
_NO_DATE = "is not a date or a time from 1950 to 2100. Write it like 2024-01-31 18:00, or"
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


@dataclass(frozen=True)
class When:
    """The names of the columns that together give a time."""

    date: str
    clock: str | None = None
    """Times of day, where the dates have none."""
    hour: str | None = None
    """Numbered hours or periods, where the dates have no time of day."""
    part: str | None = None
    """Numbered parts of the hour, or its minutes."""
    role: Role | None = None
    """Which end of an interval or a stay the names or the cells say that it is."""

    @property
    def names(self) -> list[str]:
        return [name for name in (self.date, self.clock, self.hour, self.part) if name]

    def __str__(self) -> str:
        return " + ".join(map(quoted, self.names))


@dataclass(frozen=True)
class Times:
    """Times as written, in seconds since 1970. What is missing or unknown is NaN."""

    wall: Floats
    offset: Floats
    """How far each is ahead of UTC, by its own label."""
    role: Role | None
    zone: str | None = None
    """The time zone that the column's name states."""
    midnight: Floats | None = None
    """The start of each row's day, where the rows are numbered within it."""

    def only(self, keep: Bools) -> "Times":
        """The times of some of the rows."""
        midnight = None if self.midnight is None else self.midnight[keep]
        return replace(self, wall=self.wall[keep], offset=self.offset[keep], midnight=midnight)


def role_of(column: Column) -> Role | None:
    """Whether a column holds beginnings or ends, as far as it says."""
    if column.mostly(is_interval):
        return "beginning"
    return "ending" if column.says(_ENDING) else "beginning" if column.says(_BEGINNING) else None


def read_stamp(text: str) -> Stamp | None:
    """A cell of a column that is known to hold dates."""
    return stamp(text) or serial_stamp(text)


def holds_dates(column: Column) -> bool:
    """Whether a column holds dates. Bare numbers count only under a name that speaks of time."""
    if column.says(f"{_TIME}|^({_BEGINNING}|{_ENDING})[a-z]*$"):
        return column.mostly(lambda text: (found := read_stamp(text)) and found.dated)
    if column.sample and all(len(text) == 8 and text.isdecimal() and stamp(text) for text in column.sample):
        return not column.says(r"id\b")  # 20240131, under a name in any language
    return column.mostly(lambda text: not text.isdecimal() and (found := stamp(text)) and found.dated)


def refuse_unread_dates(table: Table) -> None:
    """Refuse a column that looks like dates but cannot be read, before a worse one is taken in its place."""
    for column in table.columns:
        timed = column.says(f"{_TIME}|{_BEGINNING}|{_ENDING}") or column.mostly(lambda text: ":" in text)
        if timed and column.mostly(looks_dated) and not (holds_dates(column) or holds_lengths(column)):
            unread = column.where(lambda text: looks_dated(text) and not read_stamp(text))
            table.refuse(unread, column, f"{_NO_DATE} set {option('time_column')} to the column that is meant.")


def holds_clock(column: Column) -> bool:
    """Whether a column holds times of day without dates."""
    return column.mostly(lambda text: (found := stamp(text)) and not found.dated)


def holds_lengths(column: Column) -> bool:
    """Whether a column's name says that it holds lengths of time."""
    return column.says(_LENGTH) and not column.says(r"start|begin|\bend|stop")


def find_times(table: Table) -> list[When]:
    """Every time of day, with its date, that the rows give."""
    clocks = [column for column in table.columns if holds_clock(column) and not holds_lengths(column)]
    hours = list(filter(counts_hours, table.columns))
    parts = [column.name for column in table.columns if column.says(r"interval$|^minutes?$|^quarter")]
    part = next((name for name in parts if table[name].mostly(str.isdecimal)), None)
    dates = list(filter(holds_dates, table.columns))
    found = [When(column.name, role=role_of(column)) for column in dates if _has_clock(column)]
    dates = [column for column in dates if not _has_clock(column)]
    if dates and not (found or clocks or hours):
        hours = [column for column in table.columns if counts_periods(column, dates[0])]
    for column in (clocks or hours) if dates else []:
        role = role_of(column)
        date = min(dates, key=lambda date: (role_of(date) != role, _distance(table, date, column)))
        if clocks:
            found.append(When(date.name, clock=column.name, role=role or role_of(date)))
        elif column not in dates:
            found.append(When(date.name, hour=column.name, part=part if part != column.name else None, role=role))
    return found


def _has_clock(column: Column) -> bool:
    """Whether dates come with times of day. Midnight throughout is how spreadsheets and databases keep a bare date."""
    return any(found.clock > 0 for found in map(read_stamp, column.sample) if found)


def _distance(table: Table, date: Column, time: Column) -> float:
    return abs(table.columns.index(time) - table.columns.index(date) - 0.5)


def named_zone(when: When) -> str | None:
    """The time zone that the columns' names state."""
    name = " ".join(when.names)
    if fixed := re.search(r"(?:utc|gmt) ?[+-]\d{1,2}(?::\d\d)?", name.lower()):
        return fixed[0]
    return next((zone for pattern, zone in _NAMED_ZONES.items() if re.search(pattern, words(name))), None)


def zone_column(table: Table, when: When) -> Column | None:
    """The column that gives each row's time zone, as a label such as EDT or a name such as Europe/Oslo."""
    columns = [
        column
        for column in table.columns
        if column.says(r"time ?zone|zeitzone|\btz\b|utc offset")
        and column.mostly(lambda text: "/" in text or not math.isnan(utc_offset(text)))
    ]
    return min(columns, key=lambda column: role_of(column) != when.role, default=None)


def read_times(table: Table, whens: list[When], *, lenient: bool = False) -> list[Times]:
    """Read several times of each row. Their dates are taken to be spelled in one order.

    If it is `lenient`, a few that are written like times but do not exist, such as 30 February, count as missing.
    """
    stamps = [_stamps(table, table[when.date], lenient) for when in whens]
    order, days = ordered_days(table, [table[when.date] for when in whens], np.array(stamps)[:, :, :2])
    found = []
    for when, cells, midnight in zip(whens, stamps, days, strict=True):
        clock, offset = cells[:, 2], cells[:, 3]
        problem = f"is not a date written {order}, as others are. Correct it, or set {option('date_order')}."
        table.refuse(np.isnan(midnight) & ~np.isnan(cells).all(axis=1), table[when.date], problem)
        times = Times(midnight + np.nan_to_num(clock), offset, when.role, named_zone(when))
        if when.clock:
            clock, offset = _stamps(table, table[when.clock], lenient)[:, 2:].T
            times = replace(times, wall=midnight + clock, offset=offset)
        if when.hour:
            seconds = into_day(table, table[when.hour], table[when.part] if when.part else None, when.role)
            times = replace(times, wall=midnight + seconds, role="beginning", midnight=midnight)
        elif (clock == DAY).any():
            times = replace(times, role=times.role or "ending")
        found.append(times)
    return found


def _stamps(table: Table, column: Column, lenient: bool) -> Floats:
    cells = column.parsed(lambda text: read_stamp(text) or Stamp(), 4)
    unread = np.isnan(cells).all(axis=1)
    if unread.any():
        unread &= ~column.where(MISSING.__contains__)
        if lenient and unread.sum() <= max(len(unread) / 4, 1):
            unread &= ~impossible_times(column)
        table.refuse(unread, column, f"{_NO_DATE} remove the row.")
    if short := _SHORT_YEAR.search("\n".join(column.distinct)):
        year = short[1] or short[2]
        table.reading.note(f"Years such as {year} lack their century, and are read as {full_year(year)}.")
    return cells


def impossible_times(column: Column) -> Bools:
    """The rows that are written like a date or a time, but are none.

    03.13.2023 is not among them: it casts doubt on the order of all the other dates.
    """

    def impossible(text: str) -> bool:
        swapped = _DAY_AND_MONTH.sub(r"\1\4\3\2", text, count=1)
        return bool(looks_dated(text) or _LIKE_A_TIME.match(text)) and not (read_stamp(text) or read_stamp(swapped))

    return column.where(impossible)
