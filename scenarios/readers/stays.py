"""When the cars of a charging log come and go: as stamps, as a start and a length, or as clock hours."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Floats
from .clocks import Clock, find_zones, note_if_utc, to_utc
from .quantities import numbers
from .reading import counted, option, quoted
from .spelling import DAY, HOUR, MISSING, is_number, stamp
from .table import Column, Table, narrowed
from .times import (
    Role,
    Times,
    When,
    find_times,
    holds_clock,
    holds_dates,
    holds_lengths,
    read_times,
    refuse_unread_dates,
    role_of,
)

_PLUG = r"connect|plug|arriv|depart|park"
_NOT_THE_STAY = r"done|request|expect|estimat|modif|updat|creat|post"
_ABOUT_THE_RECORD = r"modif|updat|export|bill|invoice"
_SPAN = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d)(?:\.\d+)?)?")
_ASKED = {"beginning": ("the arrival", "time_column"), "ending": ("the departure", "end_column")}


@dataclass(frozen=True)
class Stays:
    """Local clock times in seconds, since 1970 or since midnight. What a row lacks is NaN."""

    arrival: Floats
    departure: Floats
    length: Floats
    """The time that passes between the two, which a clock change does not alter."""
    dated: bool
    offsets: Floats | None = None
    """Local time minus UTC at arrival and at departure, where it is known."""
    zone: str | None = None
    """The time zone of those offsets, where it has a name."""
    columns: tuple[str, ...] = ()
    """The names of those that hold its dates and times."""


def first_time_column(table: Table) -> Column:
    """A column in which every session has a date or an hour, and a footer has not."""
    return narrowed(table.columns, holds_dates, lambda column: role_of(column) == "beginning")[0]


def read_stays(table: Table) -> Stays:
    """Find and read the arrivals and departures."""
    found = [when for when in find_times(table) if not when.hour]
    if not table.reading.source.time_column and {when.role or "beginning" for when in found} != set(_ASKED):
        refuse_unread_dates(table)
    if not found:
        return _in_clock_hours(table)
    start = _choose(table, found, "beginning")
    lengths = [column for column in table.columns if holds_lengths(column) and column.sample]
    if lengths and not table.reading.source.end_column and not any(when.role == "ending" for when in found):
        column = table.single(narrowed(lengths, lambda one: not one.says("charg|idle")), "the stay", "end_column")
        return _by_length(table, start, column)
    if (wanted := table.reading.source.end_column) and (column := table.named(wanted, "end_column")) in lengths:
        return _by_length(table, start, column)
    end = _choose(table, [when for when in found if when != start], "ending")
    table.reading.note(f"Cars arrive at {start} and leave at {end}.")
    starts, ends = read_times(table, [start, end], lenient=True)
    if start.date == end.date:
        ends = replace(ends, wall=_overnight(table, starts.wall, ends.wall))
    return _between(table, start, starts, end, ends)


def _between(table: Table, start: When, starts: Times, end: When, ends: Times) -> Stays:
    arrival, clock = _instants(table, start, starts)
    departure, end_clock = _instants(table, end, ends, after=arrival)
    names = [name for name in (*start.names, *end.names) if holds_dates(table[name]) or holds_clock(table[name])]
    return replace(_local(table, arrival, departure, clock, end_clock), columns=tuple(dict.fromkeys(names)))


def _choose(table: Table, found: list[When], role: Role) -> When:
    what, key = _ASKED[role]
    by_column = {table[when.clock or when.date]: when for when in found}
    if wanted := getattr(table.reading.source, key):
        column = table.named(wanted, key)
        return next((when for when in found if column.name in when.names), When(column.name))
    columns = [column for column, when in by_column.items() if when.role == role]
    if not columns and role == "beginning":
        columns = [column for column, when in by_column.items() if not when.role]
    columns = narrowed(
        columns,
        lambda column: not column.says(_NOT_THE_STAY),
        lambda column: column.says(_PLUG),
        lambda column: not column.says("utc|gmt"),
    )
    return by_column[table.single(columns, what, key)]


def _by_length(table: Table, start: When, column: Column) -> Stays:
    table.reading.note(f"Cars arrive at {start} and stay for {quoted(column.name)}.")
    if column.mostly(is_number):
        units = {r"\b(h|hrs?)\b|hour|stunden": HOUR, r"\bmins?\b|minute": 60, r"\b(s|secs?)\b|second": 1}
        seconds = next((seconds for pattern, seconds in units.items() if column.says(pattern)), None)
        if not seconds:
            raise table.reading.fault(f"column {quoted(column.name)} has no unit. Add h, min or s to its name.")
        length = np.round(numbers(table, column) * seconds)
    else:
        length = column.parsed(_span)
        table.refuse(np.isnan(length) & ~column.where(MISSING.__contains__), column, "is not a length like 2:30:00.")
    table.refuse(length > 10_000 * DAY, column, "is too long to be true. Correct it or empty it.")
    arrival, clock = _instants(table, start, read_times(table, [start], lenient=True)[0])
    return replace(_local(table, arrival, arrival + length, clock, clock), columns=tuple(start.names))


def _span(text: str) -> float:
    match = _SPAN.fullmatch(text)
    return float(np.dot([float(part or 0) for part in match.groups()], [DAY, HOUR, 60, 1])) if match else math.nan


def _instants(table: Table, when: When, times: Times, after: Floats | None = None) -> tuple[Floats, Clock | None]:
    """The instants of a time column and its local clock. With no clock, they are the times as written."""
    given = ~np.isnan(times.wall)
    utc = times.wall.copy()
    if not given.any():
        return utc, None
    table, wall = table.only(given), times.wall[given]
    zones = find_zones(table, when, times.only(given))
    if zones.offsets is not None:
        utc[given] = wall - zones.offsets
        _check_labels(table, wall, zones.offsets)
    elif zones.written:
        early, late = (to_utc(zones.written, wall, np.full(len(wall), again)) for again in (False, True))
        instants = early if after is None else np.where(early <= after[given], late, early)
        if (skipped := np.isnan(instants)).any():
            table.reading.note(
                f"The clocks of {zones.written} skip the time in {table.first(skipped)}; such times are "
                f"moved an hour on. If the stamps are in another zone, set {option('written_in')}."
            )
            instants[skipped] = to_utc(zones.written, wall[skipped] + HOUR, np.zeros(skipped.sum(), bool))
        utc[given] = instants
    return utc, zones.clock(utc[given])


def _check_labels(table: Table, wall: Floats, offsets: Floats) -> None:
    """Warn of stamps that cannot be the local times that their labels claim.

    Clocks go forward at 3:00 at the latest. If a later hour of that same day is still labelled winter time, the labels
    were put on stamps from another zone, nearly always UTC.
    """
    order = np.argsort(wall, kind="stable")
    wall, offsets, rows = wall[order], offsets[order], table.rows[order]
    change = np.flatnonzero((np.diff(offsets) == HOUR) & (np.diff(wall // DAY) == 0) & (wall[:-1] % DAY > 3 * HOUR))
    if len(change) and len(set(offsets)) == 2:
        table.reading.note(
            f"Warning: {table.reading.row(rows[change[0]])} is labelled winter time after the clocks went forward, "
            f"so the stamps are not local times. If they are UTC, set {option('written_in', 'UTC')}."
        )


def _local(table: Table, arrival: Floats, departure: Floats, clock: Clock | None, end_clock: Clock | None) -> Stays:
    if not clock and not end_clock:
        return Stays(arrival, departure, departure - arrival, dated=True)
    offsets = np.full((len(arrival), 2), math.nan)
    for side, (instants, own) in enumerate([(arrival, clock), (departure, end_clock)]):
        given = ~np.isnan(instants)
        if own:
            offsets[given, side] = own.offset_at(instants[given])
        elif given.any():
            raise table.reading.fault(f"only one end of each stay has a time zone. Set {option('written_in')}.")
    note_if_utc(table.reading, np.nan_to_num(offsets))
    zone = clock.name if clock else None
    return Stays(arrival + offsets[:, 0], departure + offsets[:, 1], departure - arrival, True, offsets, zone)


def _in_clock_hours(table: Table) -> Stays:
    start, end = _clock_column(table, "beginning"), _clock_column(table, "ending")
    arrival, departure = _clock_seconds(table, start), _clock_seconds(table, end)
    table.refuse((arrival < 0) | (arrival >= DAY), start, "is not a clock hour from 0 to below 24. Correct it.")
    table.refuse(departure > 366 * DAY, end, "is not a clock hour. Count hours from the midnight before the arrival.")
    dates = [column for column in table.columns if holds_dates(column) and not column.says(_ABOUT_THE_RECORD)]
    if any(len(column.sample) > 1 for column in dates):
        return _on_dates(table, dates, (start, arrival), (end, departure))
    table.reading.note(f"Cars arrive at {quoted(start.name)} and leave at {quoted(end.name)}, in clock hours.")
    if holds_clock(end):
        departure = _overnight(table, arrival, departure)
    table.refuse(departure < arrival, end, "is before the arrival. For the next day add 24: 7:00 is 31.")
    return Stays(arrival, departure, departure - arrival, dated=False)


def _on_dates(table: Table, dates: list[Column], start: tuple[Column, Floats], end: tuple[Column, Floats]) -> Stays:
    """Stays whose clock hours are numbers, beside one column of dates or one for each end."""
    first = narrowed(dates, lambda column: role_of(column) != "ending")[0]
    last = next((column for column in dates if role_of(column) == "ending"), first)
    come, go = When(first.name, start[0].name), When(last.name, end[0].name)
    table.reading.note(f"Cars arrive at {come} and leave at {go}.")
    starts, ends = read_times(table, [When(first.name), When(last.name)], lenient=True)
    arrival, departure = starts.wall + start[1], ends.wall + end[1]
    if first is last:
        departure = _overnight(table, arrival, departure)
    return _between(table, come, replace(starts, wall=arrival), go, replace(ends, wall=departure))


def _clock_column(table: Table, role: Role) -> Column:
    what, key = _ASKED[role]
    if wanted := getattr(table.reading.source, key):
        return table.named(wanted, key)
    columns = [one for one in table.columns if role_of(one) == role and (one.mostly(is_number) or holds_clock(one))]
    return table.single(narrowed(columns, lambda column: not column.says("soc|charge|kwh")), what, key)


def _clock_seconds(table: Table, column: Column) -> Floats:
    if column.mostly(is_number):
        return numbers(table, column) * HOUR
    seconds = column.parsed(lambda text: found.clock if (found := stamp(text)) else _span(text))
    table.refuse(np.isnan(seconds) & ~column.where(MISSING.__contains__), column, "is not a time like 18:30.")
    return seconds


def _overnight(table: Table, arrival: Floats, departure: Floats) -> Floats:
    if (overnight := departure < arrival).any():
        table.reading.note(f"Put the end of {counted(int(overnight.sum()), 'overnight stay')} on the next day.")
    return departure + DAY * overnight
