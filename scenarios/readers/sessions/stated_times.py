"""Read the times that drivers stated, on the clock of the log's arrivals. A cell that cannot be read gives NaN."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..messages import count_of, option, quoted
from ..tabular.cell_parsers import DAY, HOUR, ParsedTimestamp, is_number, parse_date_cell
from ..tabular.table import Column, TextTable, read_valid_numbers
from ..time.clocks import stated_zones
from ..time.time_fields import TimeField, WallTimes, zone_in_names
from .session_times import SessionTimes, parse_duration, seconds_in_unit, utc_instants

_MAX_CLOCK_HOURS = 500
"""A larger number is no count of hours, but perhaps 730 for 7:30."""


class StatedTimes(NamedTuple):
    """Local wall-clock times in seconds, counted as those of `SessionTimes`."""

    wall: Floats
    offset: Floats
    """The UTC offset at each time; 0 in a log that has no time zone."""


def read_stated_times(table: TextTable, columns: list[Column], times: SessionTimes, *, departure: bool) -> StatedTimes:
    """The times in one column, or in a column of dates and one of times of day. `times` has the same rows.

    Without a date, a `departure` is the first such time after the arrival, and any other time the nearest to it.
    """
    parts = [_parse(table, column) for column in columns]
    dates, (time_of_day, offset) = parts[0][:, :2], parts[-1][:, 2:].T
    undated = np.isnan(dates).all(axis=1) & (columns[0].missing | (len(columns) == 1))
    if len(columns) == 1 and (time_of_day > 0).any():  # a spreadsheet writes midnight as a bare date
        time_of_day = np.where(undated, time_of_day, np.nan_to_num(time_of_day))
    if times.dated:
        midnight = np.where(undated, times.arrival // DAY * DAY, _in_likelier_order(table, dates, times.arrival))
    else:
        midnight = np.where(undated, 0.0, math.nan)
    second = columns[1].name if len(columns) > 1 else None
    field = TimeField(columns[0].name, second, edge="ending" if departure else "beginning")
    written = WallTimes(midnight + time_of_day, offset, field.edge, zone_in_names(field))
    local = _on_local_clock(table, field, written, times)
    # In a list of clock hours the next day's 7:00 is 31, so only a time like 7:00 may be on another day.
    movable = undated & (time_of_day < DAY) & (times.dated | ~columns[-1].where(is_number))
    days = np.floor((local.wall - times.arrival) / DAY + (0 if departure else 0.5))
    if not (days := np.where(movable, np.nan_to_num(days), 0)).any():
        return local
    if departure and (days < 0).any():
        count = count_of(days < 0, "stated departure")
        table.note(f"Put {count} on the day after the arrival, first {table.first_row(days < 0)}.")
    return _on_local_clock(table, field, replace(written, wall=written.wall - DAY * days), times)


def read_stated_stays(table: TextTable, column: Column, times: SessionTimes) -> StatedTimes:
    """The departures that follow from a column of stated lengths of stay."""
    if column.is_numeric:
        stay = np.round(read_valid_numbers(table, column) * seconds_in_unit(table, column))
    else:
        stay = column.parsed(parse_duration)
    stay[np.abs(stay) > 10_000 * DAY] = math.nan
    if times.offsets is None:
        return StatedTimes(times.arrival + stay, np.zeros(len(stay)))
    return _from_utc(times.arrival - times.offsets[:, 0] + stay, np.full(len(stay), math.nan), times)


def _parse(table: TextTable, column: Column) -> Floats:
    """Each cell as a `ParsedTimestamp`. Clock hours, such as 17.5 or 31:00, are times of day."""
    cells = column.parsed(lambda text: parse_date_cell(text) or ParsedTimestamp(time_of_day=parse_duration(text)), 4)
    if (numbers := np.isnan(cells).all(axis=1) & column.where(is_number)).any():
        rows = table.subset(numbers)
        hours = read_valid_numbers(rows, rows[column.name])
        cells[numbers, 2] = np.where((hours >= 0) & (hours < _MAX_CLOCK_HOURS), hours * HOUR, math.nan)
    return cells


def _in_likelier_order(table: TextTable, dates: Floats, arrival: Floats) -> Floats:
    """Each date's midnight, in the date order that is asked for, or else in that which is nearer the arrivals."""
    if order := table.source.date_order:
        return dates[:, int(order == "month-first")]
    return dates[:, np.fmin(np.abs(dates - arrival[:, None]), 20 * DAY).sum(axis=0).argmin()]


def _on_local_clock(table: TextTable, field: TimeField, written: WallTimes, times: SessionTimes) -> StatedTimes:
    given, labelled = ~np.isnan(written.wall), ~np.isnan(written.offset)
    if times.offsets is None:
        if (given & labelled).any() or written.zone:
            raise table.context.error(f"{field} has a time zone, and the arrivals have none. Set {option('timezone')}.")
        return StatedTimes(written.wall, np.zeros(len(given)))
    assert times.written_offset is not None
    utc, own_offset = np.full((2, len(given)), math.nan)
    for rows in (given & labelled, given & ~labelled):
        if not rows.any():
            continue
        subset, cells = table.subset(rows), written.subset(rows)
        zones = stated_zones(subset, field, cells)
        if zones.offsets is None and zones.written_in is None:
            table.note(f"Times without a zone in {field} are taken to be written as the arrivals are.")
            utc[rows] = cells.wall - times.written_offset[rows]
        else:
            after = (times.arrival - times.offsets[:, 0])[rows] - 60 * (field.edge == "beginning")
            utc[rows], _ = utc_instants(subset, field, cells, after)
            if zones.offsets is None and (times.written_offset != times.offsets[:, 0]).any():
                table.note(f"Times without a zone in {quoted(field.date)} are taken to be in {zones.written_in}.")
        own_offset[rows] = cells.wall - utc[rows]
    return _from_utc(utc, own_offset, times)


def _from_utc(utc: Floats, own_offset: Floats, times: SessionTimes) -> StatedTimes:
    """Instants on the log's clock. A log that names no zone shows its offsets only at its own times."""
    assert times.clock and times.offsets is not None
    offset, given = np.full(len(utc), math.nan), ~np.isnan(utc)
    offset[given] = times.clock.offset_at(utc[given])
    if not times.clock.zone:
        offset = np.where((own_offset[:, None] == times.offsets).any(axis=1), own_offset, offset)
    # In the hour that the clocks repeat, a later instant can have an earlier time.
    repeated = (utc + offset <= times.arrival) & (utc > times.arrival - times.offsets[:, 0])
    offset = np.where(repeated, times.offsets[:, 0], offset)
    return StatedTimes(utc + offset, offset)
