"""Read a log of charging sessions."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Floats
from ..settings.sources import Source
from .joining import read_table
from .reading import Reading, counted, listed, quoted
from .selection import select_terms, selected
from .session_amounts import charger_kw, check_plausible, energy_kwh
from .spelling import DAY, HOUR, MISSING, is_value, tidy
from .stays import Stays, first_time_column, read_stays
from .table import Column, Table, without_footer
from .times import impossible_times

_LONGEST_STAY = 366 * DAY
_IMPOSSIBLE = "an impossible date or time"
_MOST_NAMED = 20


@dataclass(frozen=True)
class SessionLog:
    """The cars of a charging log."""

    cars: pd.DataFrame
    """A row a car, by arrival: `date` (None in clock hours), `arrival` and `departure` (local clock hours from the
    midnight that begins `date`), `energy_kwh`, `charger_kw` (NaN if unknown) and `model` (empty if unknown)."""
    notes: tuple[str, ...]
    """What was understood and skipped, a line each."""
    dated: bool
    """Whether the log has dates, or only clock hours."""
    utc_offset_s: Floats | None = None
    """Local time minus UTC at each car's arrival and departure, seconds, where the file or its options tell."""
    zone: str | None = None
    """The time zone of those offsets, where it has a name."""


def read_sessions(source: Source) -> SessionLog:
    """Read a charging log. Rows that are no complete session are skipped and counted."""
    reading = Reading(source)
    table = read_table(reading)
    table = without_footer(table, first_time_column(table), is_value)
    table, _ = selected(table, select_terms(table))
    stays = read_stays(table)
    kwh = energy_kwh(table, stays.dated)
    kw = charger_kw(table, kwh)
    keep = _complete(table, stays, kwh)
    if stays.dated and len(reading.pieces) > 1 and source.repairs("repeats"):
        keep &= ~_overlapping(table, stays, kwh, keep)
    midnight = stays.arrival // DAY * DAY if stays.dated else np.zeros(len(keep))
    if stays.dated:
        dates = np.nan_to_num(midnight).astype(np.int64).astype("datetime64[s]")
        keep &= (dates >= np.datetime64(source.first or "0001")) & (dates <= np.datetime64(source.last or "9999"))
    if not keep.any():
        raise reading.fault("no session arrives on the days asked for. Change `from` or `to`.")
    check_plausible(table, keep, kwh, kw, stays.length / HOUR)
    order = np.flatnonzero(keep)[np.argsort(stays.arrival[keep], kind="stable")]
    # A short stay in the hour that the clocks repeat can end, by the clock, before it begins.
    departure = np.where(stays.departure > stays.arrival, stays.departure, stays.arrival + stays.length)
    days = (midnight[order] // DAY).astype(np.int64).astype("datetime64[D]")
    cars = pd.DataFrame(
        {
            "date": days.astype(object) if stays.dated else None,
            "arrival": (stays.arrival - midnight)[order] / HOUR,
            "departure": (departure - midnight)[order] / HOUR,
            "energy_kwh": kwh[order],
            "charger_kw": kw[order],
            "model": np.array(_models(table), object)[order],
        }
    )
    if len(days) > 1 and (pause := np.diff(days).astype(int)).max() > 366:
        before, after = days[pause.argmax()], days[pause.argmax() + 1]
        reading.note(
            f"Warning: no car arrives between {before} and {after}. If a year is mistyped, set `from` or `to`."
        )
    span = f"from {days[0]} to {days[-1]}" if stays.dated else "in clock hours"
    reading.note(f"{counted(len(cars), 'session')} {span}, with {cars['energy_kwh'].sum():,.1f} kWh.")
    offsets = stays.offsets
    if offsets is not None:
        offsets = (offsets + np.column_stack([np.zeros(len(keep)), departure - stays.departure]))[order]
    return SessionLog(cars, tuple(reading.notes), stays.dated, offsets, stays.zone)


def _complete(table: Table, stays: Stays, kwh: Floats) -> Bools:
    """The rows that are sessions."""
    reading, keep = table.reading, np.ones(len(table.rows), bool)
    unread = np.isnan(stays.arrival + stays.departure)
    impossible = np.any([unread & impossible_times(table[name]) for name in stays.columns if unread.any()], axis=0)
    if stays.dated:  # a clock that was never set says 1970
        impossible |= (stays.length > _LONGEST_STAY) | (np.abs(stays.arrival) < 2 * DAY)
    faults = {
        _IMPOSSIBLE: impossible,
        "no start": np.isnan(stays.arrival),
        "no end": np.isnan(stays.departure),
        "no energy": ~(kwh > 0),
        "an end that is not after the start": ~(stays.length > 0),
    }
    for fault, rows in faults.items():
        if (rows := rows & keep).any():
            if not reading.source.repairs("rows"):
                raise reading.fault(f"it has {fault}, and that repair is off. Correct it.", table.rows[rows.argmax()])
            which = f": {_named(table, stays, rows)}" if fault == _IMPOSSIBLE else f", first {table.first(rows)}"
            reading.note(f"Skipped {counted(int(rows.sum()), 'row')} with {fault}{which}.")
            keep &= ~rows
    if not keep.any():
        raise table.reading.fault(f"no row is a session with a start, an end and energy. {table.reading.notes[-1]}")
    return keep


def _named(table: Table, stays: Stays, rows: Bools) -> str:
    """Some rows with their times as written, for a note."""
    named = []
    for row in np.flatnonzero(rows)[:_MOST_NAMED]:
        cells = ", ".join(quoted(table[name].cells[row].as_py()) for name in stays.columns)
        named.append(f"{table.reading.row(table.rows[row])} ({cells})")
    return listed(named + [""] * (int(rows.sum()) - len(named)), _MOST_NAMED)


def _overlapping(table: Table, stays: Stays, kwh: Floats, among: Bools) -> Bools:
    """The sessions that an earlier piece has too. Within one piece, two alike are two cars."""
    rows = pd.DataFrame({"arrival": stays.arrival, "length": stays.length, "kwh": kwh, "piece": table.pieces})
    rows["copy"] = rows.groupby(list(rows.columns), dropna=False).cumcount()
    repeated: Bools = rows.drop(columns="piece").duplicated().to_numpy() & among
    if repeated.any():
        table.reading.note(
            f"Left out {counted(int(repeated.sum()), 'session')} that another piece has, first {table.first(repeated)}."
        )
    return repeated


def _models(table: Table) -> list[str]:
    column = next(filter(_names_cars, table.columns), None)
    if not column:
        return [""] * len(table.rows)
    names = ["" if tidy(name) in MISSING else name for name in column.distinct]
    return [names[code] for code in column.codes]


def _names_cars(column: Column) -> bool:
    """A column called Model may be that of the charger, whose names give its power."""
    chargers = column.mostly(lambda text: re.search(r"\d ?kw\b|charger|outlet", text))
    return column.says(r"^((vehicle|car|ev) ?)?(make (and )?)?model$") and not chargers
