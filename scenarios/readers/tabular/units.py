"""Find the unit and the currency that a file states for a column, and the conversion to MW or to a price per MWh."""

import re
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..context import ReadContext, SeriesKind
from ..messages import listed, option, quoted
from .cell_parsers import normalize, words
from .currencies import currencies_in, in_hundredths
from .table import Column, TextTable, name_has

UNIT = (
    r"[kmg]wh|[kmg]w h\b|[kmg]w(?![a-z])|\b(?:[kmg] )?wh?\b|(?:kilo|mega|giga|\b)watt(?: ?hour|(?=s?\b))"
    r"|(?<=energy)wh\b|(?<=power)w\b|(?:kilo|mega|giga)watt"
)
_UNIT_LABEL = (
    r"\b(units?|uom|(mass|mess)?einheit|unite|unidad|unidade|unita|(meet)?eenheid|enhed|enhet|yksikko|jednostka"
    r"|jednotka|enota|mertekegyseg|birim|единица)\b|单位|単位|단위"
)
_OTHER_SCRIPTS = {
    "квт ч": "kwh", "квтч": "kwh", "квт": "kw", "мвт ч": "mwh", "мвтч": "mwh", "мвт": "mw",
    "千瓦时": "kwh", "千瓦": "kw", "兆瓦时": "mwh", "兆瓦": "mw",
}  # fmt: skip
_BEFORE_UNIT = re.compile(r"(?:[^\s/(\[,]{1,20} )?([^\s/(\[,]{1,20}) ?/ ?(?:kw|квт|千瓦)", re.IGNORECASE)
_SUFFIX = re.compile(r"[kmg]wh?$", re.IGNORECASE)
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
_PER_MWH = {"per-MWh": 1.0, "per-kWh": 1000.0, "cents-per-kWh": 10.0}
_STATED_PER_MWH = {**_PER_MWH, "cents-per-MWh": 0.01}
_USUAL_PRICES = (1.0, 3000.0)
"""The range of the median price per MWh in dollars, euros or pounds, wholesale or retail."""


class UnitConversion(NamedTuple):
    """How a column's numbers are converted."""

    factor: float
    """The factor to MW, to MWh, or to a price per MWh."""
    is_energy: bool = False
    """Whether the numbers are energy per interval, and not power."""
    assumed: str = ""
    """The unit that was assumed, if neither the file nor an option gives one."""


def unit_conversion(table: TextTable, kind: SeriesKind, column: Column, subject: str | None = None) -> UnitConversion:
    """A column's conversion. Adds a note that begins with `subject`, by default the kind of series."""
    context, name = table.context, quoted(column.name)
    unit: str | None = context.source.unit
    if unit and (unit in _PER_MWH) != (kind == "prices"):
        choices = _PER_MWH if kind == "prices" else [*WATTS, *(f"{power}h" for power in WATTS)]
        raise context.error(f"{unit} is no unit of {kind}. Set {option('unit', *choices)}.")
    if kind == "limit" and not unit and not units_in(column.name):
        unit = _apparent_power_unit(table, column)
    assumed, origin = not (unit or stated_unit(table, column)), unit_origin_remark(table, column)
    if kind == "prices":
        unit = unit or _price_unit(table, column)
        converted = "" if unit == "per-MWh" else ", converted to whole units per MWh"
        money = stated_currency(table, column) or "the file's currency"
        stated = f", {unit.replace('-', ' ')}{converted}, in {money}{origin}"
        guess = f", in {money}. It names no unit, and per MWh is assumed; otherwise set {option('unit', *_PER_MWH)}"
        context.note(f"Prices are from column {name}{guess if assumed else stated}.")
        return UnitConversion(_STATED_PER_MWH[unit], assumed=unit if assumed else "")
    multiple = 1.0 if unit else _stated_multiple(table, column)
    guessed = not unit and _unit_is_guessed(table, column)
    if kind == "limit" and guessed:  # a rating above the table, such as "Feeder of 5 MW", is not the column's unit
        unit, assumed = "kW", True
    unit = unit or stated_unit(table, column) or "MW"
    guess = f". It names no unit and is taken as {unit}; otherwise set {option('unit')}"
    stated = (f", in {unit}" if multiple == 1 else f", in units of {multiple:,g} {unit}") + origin
    subject = subject or {"load": "Load", "solar": "Solar output", "limit": "The limit"}[kind]
    context.note(f"{subject} is from column {name}{guess if assumed else stated}.")
    factor = multiple * WATTS[unit.removesuffix("h")] / WATTS["MW"]
    return UnitConversion(factor, unit.endswith("h"), unit if guessed else "")


def _apparent_power_unit(table: TextTable, column: Column) -> str | None:
    """The unit of a limit in kVA or MVA, at a power factor of 1. A limit in amperes or per cent is refused."""
    if re.search(r"%|[(\[]a[)\]]|_a$", column.name.lower()) or column.name_matches(r"\b(amps?|amperes?|percent|pct)\b"):
        raise table.context.error(f"column {quoted(column.name)} is not a power. Convert it to kW, and rename it.")
    if not (found := re.search(r"([km])va\b", words(column.name))):
        return None
    table.note(f"Column {quoted(column.name)} is apparent power. A power factor of 1 is assumed.")
    return "kW" if found[1] == "k" else "MW"


def check_prices(context: ReadContext, prices: Floats, currency: str | None, *, assumed: bool) -> None:
    """Warn of prices per MWh that are far from those of any market."""
    usual, (low, high) = float(np.nanmedian(np.abs(prices))), _USUAL_PRICES
    if (assumed and 0 < usual < low) or (usual > high and currency in (None, "$", "USD", "EUR", "GBP")):
        context.note(
            f"Warning: its usual price comes to {usual:,g} a MWh, which no market in dollars, euros or pounds has. "
            f"Check {option('unit')}."
        )


def units_in(text: str) -> list[str]:
    """The units of power and energy in a text, in lower case."""
    return re.findall(UNIT, re.sub("|".join(_OTHER_SCRIPTS), lambda found: _OTHER_SCRIPTS[found[0]], words(text)))


def stated_unit(table: TextTable, column: Column) -> str | None:
    """The power or energy unit, such as kWh, that the file gives for a column."""
    found = units_in(_unit_text(table, column))
    if not found:
        return None
    prefix = {"k": "k", "m": "M", "g": "G", "w": ""}[found[-1][0]]
    return f"{prefix}W{'h' if found[-1].endswith(('h', 'hour')) else ''}"


def _stated_multiple(table: TextTable, column: Column) -> float:
    """The factor that comes with the stated unit. Japan and China publish load in 万kW, ten thousand kW."""
    found = re.search(r"([万千])(?: ?kw|千瓦)", words(_unit_text(table, column)))
    return {"万": 1e4, "千": 1e3}[found[1]] if found else 1.0


def _price_unit(table: TextTable, column: Column) -> str:
    """A price column's unit, such as per-MWh or cents-per-kWh. Refused if it is unclear whether it is in cents."""
    text, unit = _unit_text(table, column), stated_unit(table, column)
    advice = f"Set {option('unit', 'per-MWh', 'per-kWh', 'cents-per-kWh')}."
    if unit != "kWh":
        # Only whole words count here, for CT is Connecticut as well.
        plain = normalize(text or column.name).replace("_", " ")
        if re.search(r"(\b(cents?|pence|[oöø]re)|¢)( ?/| per |[)\]]|$)", plain):
            if not unit:
                raise table.context.error(f"column {quoted(column.name)} is in hundredths of no stated unit. {advice}")
            return "cents-per-MWh"
        return "per-MWh"
    # The words just before the unit decide, as in CT price ($/kWh); failing those, any in the name.
    beside = _BEFORE_UNIT.search(text)
    for money in (beside[0] if beside else "", text, column.name):
        if in_hundredths(money) or currencies_in(money):
            return "cents-per-kWh" if in_hundredths(money) else "per-kWh"
    if beside and not re.search(r"pri[csx]|preis|cost|rate|tarif|spot|lmp", words(beside[1])):
        raise table.context.error(f"{quoted(beside[1])} in {quoted(text)} may be a currency or a part of one. {advice}")
    return "per-kWh"


def stated_currency(table: TextTable, column: Column) -> str | None:
    """A price column's currency: from its name, its cells, a column of currencies or units, or the preamble."""
    signs = " ".join(set(re.findall("[$€£¥]", "".join(column.distinct))))
    labels = filter(name_has(r"currency|wahrung|valuta|devise|\b(units?|uom)\b"), table.columns)
    label_cells = " ".join(cell for label in labels for cell in label.sample)
    found = currencies_in(f"{column.name} {signs}") or currencies_in(label_cells)
    if len(found) > 1:
        raise table.context.error(
            f"column {quoted(column.name)} has prices in {listed(sorted(found))}. Keep one, or set {option('select')}."
        )
    found = found or currencies_in(table.preamble)
    return found.pop() if len(found) == 1 else None


def unit_origin_remark(table: TextTable, column: Column) -> str:
    """The words to add to a note if a column's unit comes from the preamble; otherwise empty."""
    text = _unit_text(table, column)
    in_preamble = text and text in table.preamble and not units_in(column.name) and not table.source.unit
    return f", going by the text above the table; otherwise set {option('unit')}" if in_preamble else ""


def _unit_is_guessed(table: TextTable, column: Column) -> bool:
    """Whether nothing gives a column's unit, or only a rating in the preamble, such as "Contract: 30 kW"."""
    if table.source.unit:
        return False
    text = _unit_text(table, column)
    if unit_origin_remark(table, column):
        text = re.sub(r"\d\s*[kmg]?w\b", "", text, flags=re.IGNORECASE)
    return not units_in(text)


def _unit_in_preamble(preamble: str) -> str:
    """The whole preamble if it names only one unit; otherwise the cell beside or under a label such as Unit."""
    rows = [line.split("\t") for line in preamble.split("\n")]
    labelled = [
        cell
        for row, below in zip(rows, [*rows[1:], []], strict=True)
        for position, label in enumerate(row)
        if re.search(_UNIT_LABEL, words(label))
        for cell in (label, *row[position + 1 : position + 2], *below[position : position + 1])
        if units_in(cell) and not re.search(r"\d", cell)
    ]
    if len(set(units_in(preamble))) == 1:
        return preamble
    return labelled[0] if len({unit for cell in labelled for unit in units_in(cell)}) == 1 else ""


def _unit_text(table: TextTable, column: Column) -> str:
    """The text that names a column's unit: from its cells, its name, a column of units, or the preamble."""
    suffixes = {found[0].lower() for cell in column.distinct if cell[-1:] in "WwHh" and (found := _SUFFIX.search(cell))}
    if len(suffixes) > 1:
        raise table.context.error(f"column {quoted(column.name)} mixes units. Write all its values in one.")
    if suffixes:
        return suffixes.pop()
    if units_in(column.name):
        return column.name
    for other in table.columns:
        if other.name_matches(rf"^(\w+ )?({_UNIT_LABEL})") and other.mostly(lambda text: re.search(UNIT, words(text))):
            if len(other.sample) > 1:
                raise table.context.error(f"column {quoted(other.name)} mixes units. Set {option('select')} to one.")
            return other.sample[0]
    return _unit_in_preamble(table.preamble)
