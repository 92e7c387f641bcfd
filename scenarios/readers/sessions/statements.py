"""Read the departure and the energy that each driver stated. A value that cannot be used is noted, and left out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ..messages import count_of, counted, listed, quoted
from ..tabular.cell_parsers import DAY, HOUR
from ..tabular.table import Column, TextTable, name_has, name_lacks, preferring
from ..time.time_fields import has_time_of_day, holds_dates
from .session_energy import MAX_KWH, stated_energy_kwh
from .session_times import MAX_DURATION, SessionTimes
from .stated_columns import Entries, StatedColumns, unpack_user_inputs
from .stated_times import StatedTimes, read_stated_stays, read_stated_times

_LATE_SECONDS = 60
"""An entry counts as late in the notes only after this long, since an app's clock is not the charger's."""
_LONG_STAY_DAYS = 21


class Statements(NamedTuple):
    """What the drivers of some sessions stated."""

    values: Floats
    """As `SessionLog.statements`."""
    utc_offset_s: Floats
    """The UTC offset at each session's first stated departure."""


def read_statements(table: TextTable, columns: StatedColumns, times: SessionTimes) -> Statements:
    """The statements of the sessions in `table`, whose true times are `times`."""
    sessions = len(table.rows)
    nothing = Statements(np.empty((sessions, 0, 3)), np.zeros(sessions))
    if not (entries := _entries(table, columns)):
        return nothing
    times = times.subset(entries.session)
    departure, kwh = _departures(entries, times), _energies(entries)
    entered = _times_of_entry(entries, times)
    usable = np.flatnonzero(~np.isnan(entered) & ~(np.isnan(departure.wall) & np.isnan(kwh)))
    if not len(usable):
        table.note("No session has a stated departure or energy that can be used.")
        return nothing
    order = usable[np.lexsort((entered[usable], entries.session[usable]))]
    session = entries.session[order]
    place = np.arange(len(order)) - np.searchsorted(session, session)
    midnight = times.arrival // DAY * DAY
    values = np.full((sessions, place.max() + 1, 3), math.nan)
    values[session, place] = np.column_stack([(entered - midnight) / HOUR, (departure.wall - midnight) / HOUR, kwh])[
        order
    ]
    first, offsets = order[place == 0], np.zeros(sessions)
    offsets[entries.session[first]] = np.nan_to_num(departure.offset[first])
    _note_counts(table, values, (entered - times.arrival)[first] > _LATE_SECONDS)
    return Statements(values, offsets)


def _entries(table: TextTable, columns: StatedColumns) -> Entries | None:
    """The entries of `userInputs` if it has any, and otherwise one for each row."""
    plain = [name for name in (*columns.departure, *columns.stay, *columns.energy) if not table[name].missing.all()]
    if columns.user_inputs:
        entries, unreadable = unpack_user_inputs(table, columns)
        _note_unusable(
            table, [table[columns.user_inputs[0]]], unreadable, "cell", "cannot be read as a list of entries"
        )
        if len(entries.session):
            _note_unused(table, plain)
            return entries
    if plain:
        return Entries(table, columns, np.arange(len(table.rows)))
    if columns.departure or columns.stay or columns.energy:
        table.note("No session has a stated departure or energy.")
    return None


def _choose(table: TextTable, names: tuple[str, ...]) -> list[Column]:
    """The likeliest of the columns that are not empty; or a column of dates, and that of their times of day."""
    columns = [table[name] for name in names if not table[name].missing.all()]
    best = preferring(columns, name_has("stated"), name_has("request"), name_lacks("utc|gmt"))
    dates = [column for column in best if holds_dates(column) and not has_time_of_day(column)]
    chosen = [*dates[:1], *[column for column in best if column not in dates][:1]]
    chosen = chosen[1:] if len(chosen) > 1 and holds_dates(chosen[1]) else chosen
    _note_unused(table, [column.name for column in columns if column not in chosen])
    return chosen


def _departures(entries: Entries, times: SessionTimes) -> StatedTimes:
    table = entries.table
    found = StatedTimes(*np.full((2, len(table.rows)), math.nan))
    as_times = _choose(table, entries.columns.departure)
    if not (columns := as_times or _choose(table, entries.columns.stay)):
        return found
    with _unusable_column(table, "stated departures"):
        if as_times:
            found = read_stated_times(table, columns, times, departure=True)
        else:
            found = read_stated_stays(table, columns[0], times)
        table.note(f"Stated departures are from {' + '.join(quoted(column.name) for column in columns)}.")
        stay = found.wall - times.arrival
        faults = {
            "cannot be read as a time of this log": np.isnan(stay) & _filled(columns),
            "would not be after the arrival": stay <= 0,
            "would be over a year after the arrival": stay > MAX_DURATION,
        }
        for fault, rows in faults.items():
            _note_unusable(table, columns, rows, "stated departure", fault)
            found.wall[rows] = math.nan
        if (long := found.wall - times.arrival > _LONG_STAY_DAYS * DAY).any():
            table.note(
                f"Warning: the stay is over {_LONG_STAY_DAYS} days by {count_of(long, 'stated departure')}, first "
                f"{table.first_row(long)}. Check the day and the month."
            )
    return found


def _energies(entries: Entries) -> Floats:
    table = entries.table
    kwh = np.full(len(table.rows), math.nan)
    if not (columns := _choose(table, entries.columns.energy)[:1]):
        return kwh
    with _unusable_column(table, "stated energies"):
        kwh = stated_energy_kwh(table, columns[0], "point" if entries.unpacked else None)
        faults = {
            "cannot be read as a number": np.isnan(kwh) & _filled(columns),
            "would be zero or negative": kwh <= 0,
            f"would be above {MAX_KWH:,g} kWh": kwh > MAX_KWH,
        }
        for fault, rows in faults.items():
            _note_unusable(table, columns, rows, "stated energy value", fault)
            kwh[rows] = math.nan
    return kwh


def _times_of_entry(entries: Entries, times: SessionTimes) -> Floats:
    """When each entry was made: on arrival if the log does not say, and NaN if what it says cannot be read."""
    table = entries.table
    if not (columns := _choose(table, entries.columns.entered)):
        return times.arrival
    entered = np.where(_filled(columns), math.nan, times.arrival)
    with _unusable_column(table, "statements that have a time of entry"):
        found = read_stated_times(table, columns, times, departure=False).wall
        entered = np.where(np.abs(found - times.arrival) <= MAX_DURATION, found, entered)
        table.note(f"Statements count from the time in {quoted(columns[0].name)}.")
        _note_unusable(table, columns, np.isnan(entered), "statement", "cannot be given a time of entry")
    return entered


def _filled(columns: list[Column]) -> Bools:
    return np.asarray(np.any([~column.missing for column in columns], axis=0))


@contextmanager
def _unusable_column(table: TextTable, what: str) -> Iterator[None]:
    """Turn an error about a whole column into a warning, since the sessions are sound without it."""
    try:
        yield
    except InputError as error:
        table.note(f"Warning: the {what} are left out. {error}")


def _note_unusable(table: TextTable, columns: list[Column], rows: Bools, noun: str, fault: str) -> None:
    if rows.any():
        cells = " and ".join(column.describe_cell(int(rows.argmax())) for column in columns)
        table.note(f"Left out {count_of(rows, noun)} that {fault}, first {table.first_row(rows)}: {cells}.")


def _note_unused(table: TextTable, names: list[str]) -> None:
    if names:
        table.note(f"Not used, as another column gives the stated value: {listed(list(map(quoted, names)))}.")


def _note_counts(table: TextTable, values: Floats, late: Bools) -> None:
    entries, departures, energies = (~np.isnan(values)).sum(axis=1).T
    text = (
        f"Of {counted(len(values), 'session')}, a departure is stated in {np.count_nonzero(departures):,}, an energy "
        f"in {np.count_nonzero(energies):,}, and neither in {(entries == 0).sum():,}."
    )
    if late.any() or (entries > 1).any():
        text += (
            f" The first entry came over a minute after the arrival in {late.sum():,}, and was revised in "
            f"{(entries > 1).sum():,}."
        )
    table.note(text)
