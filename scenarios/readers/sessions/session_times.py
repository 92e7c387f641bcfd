"""Read the arrivals and departures of a charging log: two timestamps, a start and a duration, or clock hours."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...basics.arrays import Floats, Ints
from ..context import NoColumnError
from ..messages import count_of, option, quoted
from ..tabular.cell_parsers import DAY, HOUR, parse_timestamp
from ..tabular.table import Column, TextTable, name_has, name_lacks, preferring, read_numbers
from ..time.clocks import LocalClock, note_if_utc, stated_zones, to_utc
from ..time.time_fields import (
    IntervalEdge,
    TimeField,
    WallTimes,
    find_time_fields,
    holds_dates,
    holds_durations,
    holds_time_of_day,
    read_times,
    refuse_unreadable_dates,
    stated_edge,
)
from .stated_columns import StatedColumns

MAX_DURATION = 366 * DAY
_PLUG_EVENT = r"connect|plug|arriv|depart|park"
_OTHER_EVENT = r"done|request|expect|estimat|modif|updat|creat|post"
_PART_OF_STAY = r"charg|idle"
_ABOUT_THE_RECORD = r"modif|updat|export|bill|invoice"
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d)(?:\.\d+)?)?")
_NAME_AND_OPTION = {"beginning": ("the arrival", "time_column"), "ending": ("the departure", "end_column")}


@dataclass(frozen=True)
class SessionTimes:
    """Local wall-clock times in seconds: since 1970 if `dated`, otherwise since midnight. NaN where missing."""

    arrival: Floats
    departure: Floats
    duration: Floats
    """The elapsed time, which a clock change does not alter."""
    dated: bool
    offsets: Floats | None = None
    """The UTC offsets at arrival and at departure, if they are known."""
    zone: str | None = None
    """The name of the time zone with those offsets, if it is known."""
    columns: tuple[str, ...] = ()
    """The names of the columns that hold the dates and times."""
    clock: LocalClock | None = None
    """The local clock, if the offsets are known."""
    written_offset: Floats | None = None
    """The UTC offset in which each arrival is written, before any conversion."""

    def subset(self, rows: Ints) -> "SessionTimes":
        """The times of some rows, in that order."""
        arrays = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def first_time_column(table: TextTable) -> Column:
    """A column in which every session has a date or an hour, and a footer does not."""
    return preferring(table.columns, holds_dates, lambda column: stated_edge(column) == "beginning")[0]


def read_session_times(table: TextTable, stated: StatedColumns) -> SessionTimes:
    """Find and read the true arrivals and departures. A stated departure counts only in a log that has no other."""
    actual = stated.others(table)
    if stated.departure and not table.source.end_column:  # the time spent charging says even less about the stay
        columns = [one for one in actual.columns if not (holds_durations(one) and one.name_matches(_PART_OF_STAY))]
        actual = replace(actual, columns=columns)
    try:
        return _read_times(actual)
    except NoColumnError:
        if not (names := [*stated.departure, *stated.stay]):
            raise
    times = _read_times(replace(stated, departure=(), stay=()).others(table))
    table.note(f"Warning: no column has the actual departure, so {quoted(names[0])} is taken to be true.")
    return times


def _read_times(table: TextTable) -> SessionTimes:
    found = [field for field in find_time_fields(table) if not field.hour]
    if not table.source.time_column and {field.edge or "beginning" for field in found} != set(_NAME_AND_OPTION):
        refuse_unreadable_dates(table)
    if not found:
        return _from_clock_hours(table)
    start = _choose_field(table, found, "beginning")
    durations = [column for column in table.columns if holds_durations(column) and column.sample]
    wanted = table.source.end_column
    if durations and not wanted and not any(field.edge == "ending" for field in found):
        column = table.choose_column(preferring(durations, name_lacks(_PART_OF_STAY)), "the stay", "end_column")
        return _from_duration(table, start, column)
    if wanted and (column := table.column_named(wanted, "end_column")) in durations:
        return _from_duration(table, start, column)
    end = _choose_field(table, [field for field in found if field != start], "ending")
    table.note(f"Cars arrive at {start} and leave at {end}.")
    starts, ends = read_times(table, [start, end], lenient=True)
    if start.date == end.date:
        ends = replace(ends, wall=_roll_overnight(table, starts.wall, ends.wall))
    return _from_start_and_end(table, start, starts, end, ends)


def _from_start_and_end(
    table: TextTable, start: TimeField, starts: WallTimes, end: TimeField, ends: WallTimes
) -> SessionTimes:
    arrival, clock = utc_instants(table, start, starts)
    departure, end_clock = utc_instants(table, end, ends, after=arrival)
    names = [name for name in (*start.names, *end.names) if holds_dates(table[name]) or holds_time_of_day(table[name])]
    times = _to_local_times(table, arrival, departure, clock, end_clock)
    return replace(times, columns=tuple(dict.fromkeys(names)), written_offset=starts.wall - arrival)


def _choose_field(table: TextTable, found: list[TimeField], edge: IntervalEdge) -> TimeField:
    what, key = _NAME_AND_OPTION[edge]
    by_column = {table[field.time_of_day or field.date]: field for field in found}
    if wanted := getattr(table.source, key):
        column = table.column_named(wanted, key)
        return next((field for field in found if column.name in field.names), TimeField(column.name))
    columns = [column for column, field in by_column.items() if field.edge == edge]
    if not columns and edge == "beginning":
        columns = [column for column, field in by_column.items() if not field.edge]
    columns = preferring(columns, name_lacks(_OTHER_EVENT), name_has(_PLUG_EVENT), name_lacks("utc|gmt"))
    return by_column[table.choose_column(columns, what, key)]


def _from_duration(table: TextTable, start: TimeField, column: Column) -> SessionTimes:
    table.note(f"Cars arrive at {start} and stay for {quoted(column.name)}.")
    if column.is_numeric:
        seconds = seconds_in_unit(table, column)
        duration = np.round(read_numbers(table, column) * seconds)
    else:
        duration = column.parsed(parse_duration)
        table.refuse(np.isnan(duration) & ~column.missing, column, "is not a length like 2:30:00.")
    table.refuse(duration > 10_000 * DAY, column, "is too long to be true. Correct it or empty it.")
    (starts,) = read_times(table, [start], lenient=True)
    arrival, clock = utc_instants(table, start, starts)
    times = _to_local_times(table, arrival, arrival + duration, clock, clock)
    return replace(times, columns=tuple(start.names), written_offset=starts.wall - arrival)


def seconds_in_unit(table: TextTable, column: Column) -> int:
    """The seconds in the unit of time that a column's name gives."""
    units = {r"\b(h|hrs?)\b|hour|stunden": HOUR, r"\bmins?\b|minute": 60, r"\b(s|secs?)\b|second": 1}
    seconds = next((seconds for pattern, seconds in units.items() if column.name_matches(pattern)), None)
    if not seconds:
        raise table.context.error(f"column {quoted(column.name)} has no unit. Add h, min or s to its name.")
    return seconds


def parse_duration(text: str) -> float:
    """The seconds in a length of time such as 2:30:00; NaN for any other text."""
    match = _DURATION.fullmatch(text)
    return float(np.dot([float(part or 0) for part in match.groups()], [DAY, HOUR, 60, 1])) if match else math.nan


def utc_instants(
    table: TextTable, field: TimeField, times: WallTimes, after: Floats | None = None
) -> tuple[Floats, LocalClock | None]:
    """The UTC instants of a time field, and its local clock. Without a clock, the times are returned as written."""
    given = ~np.isnan(times.wall)
    utc = times.wall.copy()
    if not given.any():
        return utc, None
    table, wall = table.subset(given), times.wall[given]
    zones = stated_zones(table, field, times.subset(given))
    if zones.offsets is not None:
        utc[given] = wall - zones.offsets
        _check_labels(table, wall, zones.offsets)
    elif zones.written_in:
        early, late = (to_utc(zones.written_in, wall, np.full(len(wall), fold)) for fold in (False, True))
        instants = early if after is None else np.where(early <= after[given], late, early)
        if (skipped := np.isnan(instants)).any():
            table.note(
                f"The clocks of {zones.written_in} skip the time in {table.first_row(skipped)}; such times are "
                f"moved an hour on. If the stamps are in another zone, set {option('written_in')}."
            )
            instants[skipped] = to_utc(zones.written_in, wall[skipped] + HOUR, np.zeros(skipped.sum(), bool))
        utc[given] = instants
    return utc, zones.clock(utc[given])


def _check_labels(table: TextTable, wall: Floats, offsets: Floats) -> None:
    """Warn if the timestamps cannot be the local times that their zone labels claim.

    Clocks go forward at 3:00 at the latest. If a later hour of that day is still labelled standard time, the labels
    were added to timestamps from another zone, nearly always UTC.
    """
    order = np.argsort(wall, kind="stable")
    wall, offsets, rows = wall[order], offsets[order], table.rows[order]
    change = np.flatnonzero((np.diff(offsets) == HOUR) & (np.diff(wall // DAY) == 0) & (wall[:-1] % DAY > 3 * HOUR))
    if len(change) and len(set(offsets)) == 2:
        table.note(
            f"Warning: {table.context.describe_row(rows[change[0]])} is labelled winter time after the clocks went "
            f"forward, so the stamps are not local times. If they are UTC, set {option('written_in', 'UTC')}."
        )


def _to_local_times(
    table: TextTable, arrival: Floats, departure: Floats, clock: LocalClock | None, end_clock: LocalClock | None
) -> SessionTimes:
    if not clock and not end_clock:
        return SessionTimes(arrival, departure, departure - arrival, dated=True)
    offsets = np.full((len(arrival), 2), math.nan)
    for side, (instants, side_clock) in enumerate([(arrival, clock), (departure, end_clock)]):
        given = ~np.isnan(instants)
        if side_clock:
            offsets[given, side] = side_clock.offset_at(instants[given])
        elif given.any():
            raise table.context.error(f"only one end of each stay has a time zone. Set {option('written_in')}.")
    note_if_utc(table.context, np.nan_to_num(offsets))
    zone = clock.name if clock else None
    local_arrival, local_departure = arrival + offsets[:, 0], departure + offsets[:, 1]
    return SessionTimes(local_arrival, local_departure, departure - arrival, True, offsets, zone, clock=clock)


def _from_clock_hours(table: TextTable) -> SessionTimes:
    start, end = _clock_column(table, "beginning"), _clock_column(table, "ending")
    arrival, departure = _clock_seconds(table, start), _clock_seconds(table, end)
    table.refuse((arrival < 0) | (arrival >= DAY), start, "is not a clock hour from 0 to below 24. Correct it.")
    table.refuse(departure > 366 * DAY, end, "is not a clock hour. Count hours from the midnight before the arrival.")
    dates = [column for column in table.columns if holds_dates(column) and not column.name_matches(_ABOUT_THE_RECORD)]
    if any(len(column.sample) > 1 for column in dates):
        return _from_dates_and_clock_hours(table, dates, (start, arrival), (end, departure))
    table.note(f"Cars arrive at {quoted(start.name)} and leave at {quoted(end.name)}, in clock hours.")
    if holds_time_of_day(end):
        departure = _roll_overnight(table, arrival, departure)
    table.refuse(departure < arrival, end, "is before the arrival. For the next day add 24: 7:00 is 31.")
    return SessionTimes(arrival, departure, departure - arrival, dated=False)


def _from_dates_and_clock_hours(
    table: TextTable, dates: list[Column], start: tuple[Column, Floats], end: tuple[Column, Floats]
) -> SessionTimes:
    """Sessions whose clock hours are numbers, beside one column of dates or one for each end."""
    first = preferring(dates, lambda column: stated_edge(column) != "ending")[0]
    last = next((column for column in dates if stated_edge(column) == "ending"), first)
    start_field, end_field = TimeField(first.name, start[0].name), TimeField(last.name, end[0].name)
    table.note(f"Cars arrive at {start_field} and leave at {end_field}.")
    starts, ends = read_times(table, [TimeField(first.name), TimeField(last.name)], lenient=True)
    arrival, departure = starts.wall + start[1], ends.wall + end[1]
    if first is last:
        departure = _roll_overnight(table, arrival, departure)
    starts, ends = replace(starts, wall=arrival), replace(ends, wall=departure)
    return _from_start_and_end(table, start_field, starts, end_field, ends)


def _clock_column(table: TextTable, edge: IntervalEdge) -> Column:
    what, key = _NAME_AND_OPTION[edge]
    if wanted := getattr(table.source, key):
        return table.column_named(wanted, key)
    times = [column for column in table.columns if column.is_numeric or holds_time_of_day(column)]
    columns = [column for column in times if stated_edge(column) == edge]
    return table.choose_column(preferring(columns, name_lacks("soc|charge|kwh")), what, key)


def _clock_seconds(table: TextTable, column: Column) -> Floats:
    if column.is_numeric:
        return read_numbers(table, column) * HOUR
    seconds = column.parsed(
        lambda text: found.time_of_day if (found := parse_timestamp(text)) else parse_duration(text)
    )
    table.refuse(np.isnan(seconds) & ~column.missing, column, "is not a time like 18:30.")
    return seconds


def _roll_overnight(table: TextTable, arrival: Floats, departure: Floats) -> Floats:
    if (overnight := departure < arrival).any():
        table.note(f"Put the end of {count_of(overnight, 'overnight stay')} on the next day.")
    return departure + DAY * overnight
