"""From the numbers of a series to MW or to prices per MWh, and how sure their unit is."""

from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats
from .quantities import WATTS, price_unit, stated_currency, stated_multiple, stated_unit, unit_is_guessed, unit_origin
from .reading import Reading, option, quoted
from .selection import Kind
from .table import Column, Table

_PER_MWH = {"per-MWh": 1.0, "per-kWh": 1000.0, "cents-per-kWh": 10.0}
_STATED_PER_MWH = {**_PER_MWH, "cents-per-MWh": 0.01}
_USUAL_PRICES = (1.0, 3000.0)
"""The median price of a MWh in dollars, euros or pounds lies between these, wholesale or retail."""


class Scale(NamedTuple):
    """What a column's numbers mean."""

    factor: float
    """To MW, MWh, or a price per MWh."""
    energies: bool = False
    """Whether they are amounts in an interval rather than rates."""
    assumed: str = ""
    """The unit that was guessed, if neither the file nor an option gives one."""


def scale_of(table: Table, kind: Kind, column: Column, subject: str | None = None) -> Scale:
    """The scale of a column. The note on it begins with `subject`, by default what the series is."""
    reading, name = table.reading, quoted(column.name)
    unit: str | None = reading.source.unit
    if unit and (unit in _PER_MWH) != (kind == "prices"):
        choices = _PER_MWH if kind == "prices" else [*WATTS, *(f"{power}h" for power in WATTS)]
        raise reading.fault(f"{unit} is no unit of {kind}. Set {option('unit', *choices)}.")
    assumed, origin = not (unit or stated_unit(table, column)), unit_origin(table, column)
    if kind == "prices":
        unit = unit or price_unit(table, column)
        converted = "" if unit == "per-MWh" else ", converted to whole units per MWh"
        money = stated_currency(table, column) or "the file's currency"
        stated = f", {unit.replace('-', ' ')}{converted}, in {money}{origin}"
        guess = f", in {money}. It names no unit, and per MWh is assumed; otherwise set {option('unit', *_PER_MWH)}"
        reading.note(f"Prices are from column {name}{guess if assumed else stated}.")
        return Scale(_STATED_PER_MWH[unit], assumed=unit if assumed else "")
    multiple = 1.0 if unit else stated_multiple(table, column)
    unit = unit or stated_unit(table, column) or "MW"
    guess = f". It names no unit and is taken as MW; otherwise set {option('unit')}"
    stated = (f", in {unit}" if multiple == 1 else f", in units of {multiple:,g} {unit}") + origin
    subject = subject or ("Load" if kind == "load" else "Solar output")
    reading.note(f"{subject} is from column {name}{guess if assumed else stated}.")
    return Scale(
        multiple * WATTS[unit.removesuffix("h")] / WATTS["MW"],
        unit.endswith("h"),
        unit if unit_is_guessed(table, column) else "",
    )


def check_prices(reading: Reading, prices: Floats, currency: str | None, *, assumed: bool) -> None:
    """Warn of prices per MWh that are far from those of any market."""
    usual, (low, high) = float(np.nanmedian(np.abs(prices))), _USUAL_PRICES
    if (assumed and 0 < usual < low) or (usual > high and currency in (None, "$", "USD", "EUR", "GBP")):
        reading.note(
            f"Warning: its usual price comes to {usual:,g} a MWh, which no market in dollars, euros or pounds has. "
            f"Check {option('unit')}."
        )
