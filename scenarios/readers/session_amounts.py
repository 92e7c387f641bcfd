"""The energy and the charging power of a log's sessions, and whether a car could have had them."""

import math

import numpy as np

from ..basics.arrays import Bools, Floats
from .quantities import WATTS, numbers, stated_unit, unit_origin, units_in
from .reading import counted, listed, option, quoted
from .selection import IDENTIFIER
from .spelling import is_number
from .table import Column, Table, narrowed

_ENERGY = r"energ|kwh|\b[m]?wh\b|consum|verbrauch|\bneed\b|watt ?hour"
_NOT_DELIVERED = r"request|capacity|battery|price|cost|fee|\bper\b|saving|meter ?(start|stop|end)|\b(start|end|stop)\b"
_POWER = r"power|leistung|puissance|poten[cz]|vermogen|\beffekt|kw(?!h)"
_RATING = rf"(charger|max\w*|rated|nominal|connector|evse|station).*({_POWER})"
_PLAIN_POWER = rf"^((charg\w+ ?|lade)?({_POWER})\w?|rate(?= [km]?w))( (in )?([km]?w|(kilo)?watts?))?$"
_MOST_KWH, _MOST_KW = 1500.0, 1500.0
"""Beyond the largest truck battery, and beyond the megawatt chargers that are in use."""
_MOST_CAR_KWH, _MOST_CAR_KW = 250.0, 600.0
"""The same for a log without trucks or buses."""


def energy_kwh(table: Table, dated: bool) -> Floats:
    """What each session delivered."""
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
    values = numbers(table, column, large=unit == "Wh")
    if not dated:  # a log has broken rows as a matter of course, but in a typed list of cars this is a slip
        table.refuse(values < 0, column, "is a negative energy. Correct it.")
    said = f", in {unit}{unit_origin(table, column)}"
    if not unit:
        unit, why = _by_size(table, values, _MOST_KWH, "Wh")
        said = f". It names no unit and is taken as {unit}{why}; otherwise set {option('unit')}"
    reading.note(f"Energy is from column {quoted(column.name)}{said}.")
    return values if unit == "kWh" else values * WATTS[unit[:-1]] / WATTS["kW"]


def charger_kw(table: Table, kwh: Floats) -> Floats:
    """The most power that each session could draw; NaN where the log does not say."""
    numeric = [column for column in table.columns if column.mostly(is_number)]
    columns = [column for column in numeric if column.says(f"{_RATING}|{_PLAIN_POWER}") and not _is_energy(column)]
    if not columns:
        if others := [quoted(one.name) for one in numeric if one.says(rf"{_POWER}|\bw\b") and not _is_energy(one)]:
            table.reading.note(f"Not used: {listed(others)}. A column that limits charging is called charger_kw.")
        return np.full(len(table.rows), math.nan)
    column = narrowed(columns, lambda column: column.says("charger"), lambda column: column.says(_RATING))[0]
    stated = stated_unit(table, column)
    unit = stated if stated and not stated.endswith("h") else None
    values, said = numbers(table, column, large=unit == "W"), f", in {unit}"
    table.refuse(values < 0, column, "is a negative power. Correct it or empty it.")
    if not unit:
        unit, why = _by_size(table, values, _MOST_KW if (kwh > _MOST_CAR_KWH).any() else _MOST_CAR_KW, "W")
        said = f". It names no unit and is taken as {unit}{why}; otherwise add one to its name"
    table.reading.note(f"Charging power is from column {quoted(column.name)}{said}.")
    return np.where(values > 0, values * (WATTS[unit] / WATTS["kW"]), math.nan)


def _is_energy(column: Column) -> bool:
    return any(unit.endswith(("h", "hour")) for unit in units_in(column.name)[-1:])


def _by_size(table: Table, values: Floats, most: float, small_unit: str) -> tuple[str, str]:
    """The unit of numbers that name none, and the reason if it is not the usual one with kilo."""
    usual = float(np.median(values[values > 0])) if (values > 0).any() else 0.0
    if usual > most and table.reading.source.repairs("units"):
        return small_unit, f", since no car has {usual:,g} k{small_unit}"
    return f"k{small_unit}", ""


def check_plausible(table: Table, among: Bools, kwh: Floats, kw: Floats, hours: Floats) -> None:
    """Warn of sessions that no car could have had. They are kept."""
    mend = f"Check those rows, and {option('unit')}."
    doubts = {
        f"more than {_MOST_KWH:,g} kWh": kwh > _MOST_KWH,
        f"a charging power above {_MOST_KW:,g} kW": kw > _MOST_KW,
        f"a mean power above {_MOST_KW:,g} kW": (kwh > _MOST_KW * hours) & ~(kwh > _MOST_KWH),
    }
    for doubt, rows in doubts.items():
        if (rows := rows & among).any():
            count = counted(int(rows.sum()), "session")
            table.reading.note(f"Warning: no car has {doubt}, as in {count}, first {table.first(rows)}. {mend}")
    if (rows := among & (kwh > 2 * kw * hours + 1)).any():
        table.reading.note(
            f"Warning: the energy of {counted(int(rows.sum()), 'session')} is over twice what its power and its stay "
            f"allow, first {table.first(rows)}. {mend}"
        )
    if kwh[among].max() < 0.2:
        table.reading.note(f"Warning: no session has more than {kwh[among].max():g} kWh. Check {option('unit')}.")
