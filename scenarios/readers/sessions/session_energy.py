"""Read each session's energy and charger power, and warn of values that no vehicle could have."""

import math

import numpy as np

from ...basics.arrays import Bools, Floats
from ..messages import count_of, option, quoted
from ..tabular.row_selection import IDENTIFIER
from ..tabular.table import (
    Column,
    TextTable,
    column_names,
    name_has,
    name_lacks,
    preferring,
    read_numbers,
    read_valid_numbers,
)
from ..tabular.units import WATTS, stated_unit, unit_origin_remark, units_in
from .stated_columns import is_stated_energy

_ENERGY = r"energ|kwh|\b[m]?wh\b|consum|verbrauch|\bneed\b|watt ?hour"
_NOT_DELIVERED = r"request|capacity|battery|price|cost|fee|\bper\b|saving|meter ?(start|stop|end)|\b(start|end|stop)\b"
_POWER = r"power|leistung|puissance|poten[cz]|vermogen|\beffekt|kw(?!h)"
_RATING = rf"(charger|max\w*|rated|nominal|connector|evse|station).*({_POWER})"
_PLAIN_POWER = rf"^((charg\w+ ?|lade)?({_POWER})\w?|rate(?= [km]?w))( (in )?([km]?w|(kilo)?watts?))?$"
MAX_KWH, _MAX_KW = 1500.0, 1500.0
"""More than the largest truck battery, and than the megawatt chargers in use."""
_MAX_CAR_KWH, _MAX_CAR_KW = 250.0, 600.0
"""The same limits for a log without trucks or buses."""


def energy_kwh(table: TextTable, dated: bool) -> Floats:
    """The energy delivered in each session."""
    context = table.context
    if context.source.column:
        column = table.column_named(context.source.column, "column")
    else:
        columns = [column for column in table.columns if column.name_matches(_ENERGY) and column.is_numeric_or_blank]
        may_be_delivered = name_lacks(f"{_NOT_DELIVERED}|{IDENTIFIER}")
        columns = preferring(columns, lambda one: may_be_delivered(one) and not is_stated_energy(one), may_be_delivered)
        column = table.choose_column(columns, "the energy", "column")
        if is_stated_energy(column):
            table.note(f"Warning: no column has the delivered energy, so {quoted(column.name)} is taken to be true.")
    unit = context.source.unit or stated_unit(table, column)
    if unit and not (unit.endswith("h") and unit[:-1] in WATTS):
        raise context.error(f"{unit} is no unit of energy. Set {option('unit', 'Wh', 'kWh', 'MWh')}.")
    values = read_numbers(table, column, large=unit == "Wh")
    if not dated:  # a log has broken rows as a matter of course, but in a typed list of cars this is a slip
        table.refuse(values < 0, column, "is a negative energy. Correct it.")
    remark = f", in {unit}{unit_origin_remark(table, column)}"
    if not unit:
        unit, why = _unit_by_size(table, values, MAX_KWH, "Wh")
        remark = f". It names no unit and is taken as {unit}{why}; otherwise set {option('unit')}"
    context.note(f"Energy is from column {quoted(column.name)}{remark}.")
    return values if unit == "kWh" else values * WATTS[unit[:-1]] / WATTS["kW"]


def stated_energy_kwh(table: TextTable, column: Column, decimal: str | None) -> Floats:
    """The energy that drivers asked for; NaN where a cell is no number. `decimal` is its mark, if that is known."""
    unit = stated_unit(table, column) or table.source.unit
    if unit and not unit.endswith("h"):
        raise table.context.error(f"column {quoted(column.name)} is in {unit}, which is no energy. Correct it.")
    values, remark = read_valid_numbers(table, column, decimal, large=unit == "Wh"), f", in {unit}"
    if not unit:
        unit, why = _unit_by_size(table, values, MAX_KWH, "Wh")
        remark = f". It names no unit and is taken as {unit}{why}; otherwise add one to its name"
    table.note(f"Stated energy is from {quoted(column.name)}{remark}.")
    return values if unit == "kWh" else values * WATTS[unit[:-1]] / WATTS["kW"]


def charger_kw(table: TextTable, kwh: Floats) -> Floats:
    """The power limit of each session; NaN where the log gives none."""
    numeric = [column for column in table.columns if column.is_numeric and not _is_energy(column)]
    columns = list(filter(name_has(f"{_RATING}|{_PLAIN_POWER}"), numeric))
    if not columns:
        if others := list(filter(name_has(rf"{_POWER}|\bw\b"), numeric)):
            table.note(f"Not used: {column_names(others)}. A column that limits charging is called charger_kw.")
        return np.full(len(table.rows), math.nan)
    column = preferring(columns, name_has("charger"), name_has(_RATING))[0]
    stated = stated_unit(table, column)
    unit = stated if stated and not stated.endswith("h") else None
    values, remark = read_numbers(table, column, large=unit == "W"), f", in {unit}"
    table.refuse(values < 0, column, "is a negative power. Correct it or empty it.")
    if not unit:
        unit, why = _unit_by_size(table, values, _MAX_KW if (kwh > _MAX_CAR_KWH).any() else _MAX_CAR_KW, "W")
        remark = f". It names no unit and is taken as {unit}{why}; otherwise add one to its name"
    table.note(f"Charging power is from column {quoted(column.name)}{remark}.")
    return np.where(values > 0, values * (WATTS[unit] / WATTS["kW"]), math.nan)


def _is_energy(column: Column) -> bool:
    return any(unit.endswith(("h", "hour")) for unit in units_in(column.name)[-1:])


def _unit_by_size(table: TextTable, values: Floats, limit: float, small_unit: str) -> tuple[str, str]:
    """The unit of numbers that state none: kW or kWh, or else `small_unit` with the reason for the note."""
    usual = float(np.median(values[values > 0])) if (values > 0).any() else 0.0
    if usual > limit and table.source.repairs("units"):
        return small_unit, f", since no car has {usual:,g} k{small_unit}"
    return f"k{small_unit}", ""


def check_plausible(table: TextTable, keep: Bools, kwh: Floats, kw: Floats, hours: Floats) -> None:
    """Warn of sessions that no car could have had. They are kept."""
    advice = f"Check those rows, and {option('unit')}."
    implausible = {
        f"more than {MAX_KWH:,g} kWh": kwh > MAX_KWH,
        f"a charging power above {_MAX_KW:,g} kW": kw > _MAX_KW,
        f"a mean power above {_MAX_KW:,g} kW": (kwh > _MAX_KW * hours) & ~(kwh > MAX_KWH),
    }
    for what, rows in implausible.items():
        if (rows := rows & keep).any():
            count = count_of(rows, "session")
            table.note(f"Warning: no car has {what}, as in {count}, first {table.first_row(rows)}. {advice}")
    if (rows := keep & (kwh > 2 * kw * hours + 1)).any():
        table.note(
            f"Warning: the energy of {count_of(rows, 'session')} is over twice what its power and its stay "
            f"allow, first {table.first_row(rows)}. {advice}"
        )
    if kwh[keep].max() < 0.2:
        table.note(f"Warning: no session has more than {kwh[keep].max():g} kWh. Check {option('unit')}.")
