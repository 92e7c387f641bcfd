"""Read a log of charging sessions."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Floats
from ...settings.sources import Source
from ..context import ReadContext
from ..messages import count_of, counted, listed, quoted
from ..tabular.cell_parsers import DAY, HOUR, MISSING, is_value, normalize
from ..tabular.multipart import read_table
from ..tabular.row_selection import select_rows, select_terms
from ..tabular.table import Column, TextTable, without_footer
from ..time.time_fields import impossible_times
from .session_energy import charger_kw, check_plausible, energy_kwh
from .session_times import MAX_DURATION, SessionTimes, first_time_column, read_session_times
from .stated_columns import StatedColumns
from .statements import read_statements

_IMPOSSIBLE = "an impossible date or time"
_MAX_ROWS_LISTED = 20


@dataclass(frozen=True)
class SessionLog:
    """The sessions of a charging log."""

    cars: pd.DataFrame
    """One row for each session, in order of arrival.

    The columns are `date` (None if the log has no dates), `arrival` and `departure` (local clock hours from the start
    of `date`), `energy_kwh`, `charger_kw` (NaN if unknown) and `model` (empty if unknown). If any driver stated
    anything, `stated_departure` and `stated_energy_kwh` follow: each session's first entry in `statements`.
    """
    notes: tuple[str, ...]
    """What was understood and skipped, one line each."""
    dated: bool
    """Whether the log has dates, or only clock hours."""
    utc_offset_s: Floats | None = None
    """The UTC offset at each arrival and departure, in seconds, if the file or its options give one."""
    zone: str | None = None
    """The name of the time zone with those offsets, if it is known."""
    statements: Floats = field(default_factory=lambda: np.empty((0, 0, 3)))
    """Session × entry × 3: when the driver made the entry, the stated departure, and the stated energy in kWh.

    Sessions are those of `cars`, and times count as theirs do. Entries are in the order in which they were made, and
    are padded with NaN. One may lack its departure or its energy, but not both. If nothing was stated, there are none.
    """
    stated_utc_offset_s: Floats | None = None
    """The UTC offset at each `stated_departure` of `cars`, in seconds, if `utc_offset_s` is known."""

    def __post_init__(self) -> None:
        if not self.statements.size:
            object.__setattr__(self, "statements", np.empty((len(self.cars), 0, 3)))


def read_sessions(source: Source) -> SessionLog:
    """Read a charging log. Rows that are not complete sessions are skipped and counted."""
    context = ReadContext(source)
    table = read_table(context)
    stated = StatedColumns.of(table)
    table = without_footer(table, first_time_column(stated.others(table)), is_value)
    table, _ = select_rows(table, select_terms(table))
    times = read_session_times(table, stated)
    kwh = energy_kwh(table, times.dated)
    kw = charger_kw(table, kwh)
    keep = _valid_rows(table, times, kwh)
    if times.dated and len(context.pieces) > 1 and source.repairs("repeats"):
        keep &= ~_repeated_across_pieces(table, times, kwh, keep)
    midnight = times.arrival // DAY * DAY if times.dated else np.zeros(len(keep))
    if times.dated:
        dates = np.nan_to_num(midnight).astype(np.int64).astype("datetime64[s]")
        keep &= (dates >= np.datetime64(source.first or "0001")) & (dates <= np.datetime64(source.last or "9999"))
    if not keep.any():
        raise context.error("no session arrives on the days asked for. Change `from` or `to`.")
    check_plausible(table, keep, kwh, kw, times.duration / HOUR)
    by_arrival = np.argsort(times.arrival[keep], kind="stable")
    order = np.flatnonzero(keep)[by_arrival]
    # A short session in the hour that the clocks repeat can end, by the clock, before it begins.
    departure = np.where(times.departure > times.arrival, times.departure, times.arrival + times.duration)
    days = (midnight[order] // DAY).astype(np.int64).astype("datetime64[D]")
    cars = pd.DataFrame(
        {
            "date": days.astype(object) if times.dated else None,
            "arrival": (times.arrival - midnight)[order] / HOUR,
            "departure": (departure - midnight)[order] / HOUR,
            "energy_kwh": kwh[order],
            "charger_kw": kw[order],
            "model": np.array(_car_models(table), object)[order],
        }
    )
    if len(days) > 1 and (pause := np.diff(days).astype(int)).max() > 366:
        before, after = days[pause.argmax()], days[pause.argmax() + 1]
        context.note(
            f"Warning: no car arrives between {before} and {after}. If a year is mistyped, set `from` or `to`."
        )
    statements, stated_offsets = read_statements(table.subset(keep), stated, times.subset(np.flatnonzero(keep)))
    if (statements := statements[by_arrival]).size:
        cars["stated_departure"], cars["stated_energy_kwh"] = statements[:, 0, 1:].T
    span = f"from {days[0]} to {days[-1]}" if times.dated else "in clock hours"
    context.note(f"{counted(len(cars), 'session')} {span}, with {cars['energy_kwh'].sum():,.1f} kWh.")
    offsets = times.offsets
    if offsets is not None:
        offsets = (offsets + np.column_stack([np.zeros(len(keep)), departure - times.departure]))[order]
    return SessionLog(
        cars=cars,
        notes=tuple(context.notes),
        dated=times.dated,
        utc_offset_s=offsets,
        zone=times.zone,
        statements=statements,
        stated_utc_offset_s=None if offsets is None else stated_offsets[by_arrival],
    )


def _valid_rows(table: TextTable, times: SessionTimes, kwh: Floats) -> Bools:
    """A mask of the rows that have a valid start, end and energy. The others are noted."""
    context, keep = table.context, np.ones(len(table.rows), bool)
    missing = np.isnan(times.arrival + times.departure)
    impossible = np.any([missing & impossible_times(table[name]) for name in times.columns if missing.any()], axis=0)
    if times.dated:  # a clock that was never set says 1970
        impossible |= (times.duration > MAX_DURATION) | (np.abs(times.arrival) < 2 * DAY)
    faults = {
        _IMPOSSIBLE: impossible,
        "no start": np.isnan(times.arrival),
        "no end": np.isnan(times.departure),
        "no energy": ~(kwh > 0),
        "an end that is not after the start": ~(times.duration > 0),
    }
    for fault, rows in faults.items():
        if (rows := rows & keep).any():
            if not context.source.repairs("rows"):
                raise context.error(f"it has {fault}, and that repair is off. Correct it.", table.rows[rows.argmax()])
            which = f", first {table.first_row(rows)}"
            if fault == _IMPOSSIBLE:
                which = f": {_describe_rows(table, times, rows)}"
            context.note(f"Skipped {count_of(rows, 'row')} with {fault}{which}.")
            keep &= ~rows
    if not keep.any():
        raise table.context.error(f"no row is a session with a start, an end and energy. {table.context.notes[-1]}")
    return keep


def _describe_rows(table: TextTable, times: SessionTimes, rows: Bools) -> str:
    """Some rows with their times as written, for a note."""
    described = []
    for row in np.flatnonzero(rows)[:_MAX_ROWS_LISTED]:
        cells = ", ".join(quoted(table[name].cells[row].as_py()) for name in times.columns)
        described.append(f"{table.context.describe_row(table.rows[row])} ({cells})")
    return listed(described + [""] * (int(rows.sum()) - len(described)), _MAX_ROWS_LISTED)


def _repeated_across_pieces(table: TextTable, times: SessionTimes, kwh: Floats, among: Bools) -> Bools:
    """A mask of the sessions that an earlier piece also has. Within one piece, two equal rows are two cars."""
    rows = pd.DataFrame({"arrival": times.arrival, "length": times.duration, "kwh": kwh, "piece": table.pieces})
    rows["copy"] = rows.groupby(list(rows.columns), dropna=False).cumcount()
    repeated: Bools = rows.drop(columns="piece").duplicated().to_numpy() & among
    if repeated.any():
        count = count_of(repeated, "session")
        table.note(f"Left out {count} that another piece has, first {table.first_row(repeated)}.")
    return repeated


def _car_models(table: TextTable) -> list[str]:
    column = next(filter(_holds_car_models, table.columns), None)
    if not column:
        return [""] * len(table.rows)
    names = ["" if normalize(name) in MISSING else name for name in column.distinct]
    return [names[code] for code in column.codes]


def _holds_car_models(column: Column) -> bool:
    """A column called Model may describe the charger instead. Its cells then name a power or an outlet."""
    chargers = column.mostly(lambda text: re.search(r"\d ?kw\b|charger|outlet", text))
    return column.name_matches(r"^((vehicle|car|ev) ?)?(make (and )?)?model$") and not chargers
