"""Read a log of charging sessions."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Floats
from ..settings.sources import Source
from .joining import read_table
from .quantities import WATTS, numbers, stated_unit
from .reading import Reading, counted, option, quoted
from .selection import IDENTIFIER, select_terms, selected
from .spelling import DAY, HOUR, MISSING, is_number, is_value, tidy
from .stays import Stays, first_time_column, read_stays
from .table import Column, Table, narrowed, without_footer

_ENERGY = r"energ|kwh|\b[m]?wh\b|consum|verbrauch|\bneed\b"
_NOT_DELIVERED = r"request|capacity|battery|price|cost|fee|\bper\b|saving|meter ?(start|stop|end)|\b(start|end|stop)\b"
_POWER = r"(charger|max\w*|rated|nominal|connector|evse|station).*(kw(?!h)|power)|^(power( kw)?|kw|rate kw)$"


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
    energy_kwh = _energy_kwh(table, stays.dated)
    keep = _complete(table, stays, energy_kwh)
    if stays.dated and len(reading.pieces) > 1:
        keep &= ~_overlapping(table, stays, energy_kwh, keep)
    midnight = stays.arrival // DAY * DAY if stays.dated else np.zeros(len(keep))
    if stays.dated:
        dates = np.nan_to_num(midnight).astype(np.int64).astype("datetime64[s]")
        keep &= (dates >= np.datetime64(source.first or "0001")) & (dates <= np.datetime64(source.last or "9999"))
    if not keep.any():
        raise reading.fault("no session arrives on the days asked for. Change `from` or `to`.")
    order = np.flatnonzero(keep)[np.argsort(stays.arrival[keep], kind="stable")]
    # A short stay in the hour that the clocks repeat can end, by the clock, before it begins.
    departure = np.where(stays.departure > stays.arrival, stays.departure, stays.arrival + stays.length)
    days = (midnight[order] // DAY).astype(np.int64).astype("datetime64[D]")
    cars = pd.DataFrame(
        {
            "date": days.astype(object) if stays.dated else None,
            "arrival": (stays.arrival - midnight)[order] / HOUR,
            "departure": (departure - midnight)[order] / HOUR,
            "energy_kwh": energy_kwh[order],
            "charger_kw": _charger_kw(table)[order],
            "model": np.array(_models(table), object)[order],
        }
    )
    span = f"from {days[0]} to {days[-1]}" if stays.dated else "in clock hours"
    reading.note(f"{counted(len(cars), 'session')} {span}, with {cars['energy_kwh'].sum():,.1f} kWh.")
    offsets = stays.offsets
    if offsets is not None:
        offsets = (offsets + np.column_stack([np.zeros(len(keep)), departure - stays.departure]))[order]
    return SessionLog(cars, tuple(reading.notes), stays.dated, offsets, stays.zone)


def _complete(table: Table, stays: Stays, energy_kwh: Floats) -> Bools:
    """The rows that are sessions."""
    faults = {
        "no start": np.isnan(stays.arrival),
        "no end": np.isnan(stays.departure),
        "no energy": ~(energy_kwh > 0),
        "an end that is not after the start": ~(stays.length > 0),
    }
    keep = np.ones(len(table.rows), bool)
    for fault, rows in faults.items():
        if (rows := rows & keep).any():
            table.reading.note(f"Skipped {counted(int(rows.sum()), 'row')} with {fault}, first {table.first(rows)}.")
            keep &= ~rows
    if not keep.any():
        raise table.reading.fault(f"no row is a session with a start, an end and energy. {table.reading.notes[-1]}")
    return keep


def _overlapping(table: Table, stays: Stays, energy_kwh: Floats, among: Bools) -> Bools:
    """The sessions that an earlier piece has too. Within one piece, two alike are two cars."""
    rows = pd.DataFrame({"arrival": stays.arrival, "length": stays.length, "kwh": energy_kwh, "piece": table.pieces})
    rows["copy"] = rows.groupby(list(rows.columns), dropna=False).cumcount()
    repeated: Bools = rows.drop(columns="piece").duplicated().to_numpy() & among
    if repeated.any():
        table.reading.note(
            f"Left out {counted(int(repeated.sum()), 'session')} that another piece has, first {table.first(repeated)}."
        )
    return repeated


def _energy_kwh(table: Table, dated: bool) -> Floats:
    reading = table.reading
    if reading.source.column:
        column = table.named(reading.source.column, "column")
    else:
        columns = [one for one in table.columns if one.says(_ENERGY) and (one.mostly(is_number) or not one.sample)]
        columns = narrowed(columns, lambda one: not one.says(f"{_NOT_DELIVERED}|{IDENTIFIER}"))
        column = table.single(columns, "the energy", "column")
    unit = reading.source.unit or stated_unit(table, column)
    if unit and not (unit.endswith("h") and unit[:-1] in WATTS):
        raise reading.fault(f"{unit} is no unit of energy. Set {option('unit', 'Wh', 'kWh', 'MWh')}.")
    assumed = f". It names no unit and is taken as kWh; otherwise set {option('unit')}"
    reading.note(f"Energy is from column {quoted(column.name)}{f', in {unit}' if unit else assumed}.")
    values = numbers(table, column, large=unit == "Wh")
    if not dated:  # a log has broken rows as a matter of course, but in a typed list of cars this is a slip
        table.refuse(values < 0, column, "is a negative energy. Correct it.")
    return values if unit in (None, "kWh") else values * WATTS[str(unit)[:-1]] / WATTS["kW"]


def _charger_kw(table: Table) -> Floats:
    columns = [column for column in table.columns if column.says(_POWER) and column.mostly(is_number)]
    if not columns:
        return np.full(len(table.rows), math.nan)
    column = narrowed(columns, lambda column: column.says("charger"))[0]
    unit = (stated_unit(table, column) or "kW").removesuffix("h")
    table.reading.note(f"Charging power is from column {quoted(column.name)}, in {unit}.")
    values = numbers(table, column, large=unit == "W")
    table.refuse(values < 0, column, "is a negative power. Correct it or empty it.")
    return np.where(values > 0, values * (WATTS[unit] / WATTS["kW"]), math.nan)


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
