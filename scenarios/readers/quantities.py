"""The numbers in a column, whose decimal mark is settled for the column as a whole, and their unit."""

import re

import numpy as np

from ..basics.arrays import Floats
from .reading import option, quoted
from .spelling import MISSING, is_number, number, words
from .table import Column, Table

UNIT = r"[kmg]wh|[kmg]w(?![a-z])|\b(?:[kmg] )?wh?\b|(?:kilo|mega|giga)watt(?: ?hour)?"
_SUFFIX = re.compile(r"[kmg]wh?$", re.IGNORECASE)
_DATE_STYLES = re.compile(r"\d+\.\d+\.\d"), re.compile(r"[a-z]+ \d+, \d{4}|.*\d ?[ap]m\b")
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}


def numbers(table: Table, column: Column) -> Floats:
    """A column's numbers, with NaN where a cell is blank or says that it is missing."""
    point, comma = column.parsed(number, 2).T
    blank = np.isnan(point) & np.isnan(comma)
    if blank.any():
        table.refuse(blank & ~column.where(MISSING.__contains__), column, "is not a number. Correct it or empty it.")
    mark = table.reading.source.decimal or _decimal_mark(table, column, point, comma)
    values: Floats = point if mark == "point" else comma
    problem = f"is not a number with a decimal {mark}. Correct it, or set {option('decimal')}."
    table.refuse(np.isnan(values) & ~blank, column, problem)
    table.refuse(np.abs(values) > 1e15, column, "is too large to be true. Correct it or empty it.")
    return values


def _decimal_mark(table: Table, column: Column, point: Floats, comma: Floats) -> str:
    if lead := int(np.isnan(comma).sum() - np.isnan(point).sum()):
        return "point" if lead > 0 else "comma"
    unclear = np.abs(point - comma) > 0
    if not unclear.any():
        return "point"
    whole = (table.whole or table).columns
    readings = [number(text) for other in whole if other.mostly(is_number) for text in other.sample]
    point_fails, comma_fails = np.isnan(readings).reshape(-1, 2).sum(axis=0)
    if point_fails != comma_fails:
        return "point" if comma_fails > point_fails else "comma"
    # Every number is like 1.234 or like 1,234. What is left to go by is the custom of the file's format.
    first, form = int(unclear.argmax()), table.reading.form
    written = "comma" if abs(point[first]) > abs(comma[first]) else "point"
    if written == "point" and form in ("", ","):
        return "point"
    continental, american = (any(other.mostly(style.match) for other in whole) for style in _DATE_STYLES)
    customs = {
        (",", "comma"): "point",
        (";", "comma"): "point" if american else "comma",
        ("\t", "point"): None if continental else "point",
    }
    mend = f"set {option('decimal', 'point', 'comma')}."
    if not (mark := customs.get((form, written))):
        raise table.fault(first, column, f"could be {point[first]:g} or {comma[first]:g}; {mend}")
    read = (point if mark == "point" else comma)[first]
    table.reading.note(f"{column.shown(first)} is read as {read:g}. If that is wrong, {mend}")
    return mark


def stated_unit(table: Table, column: Column) -> str | None:
    """The power or energy unit, such as kWh, that the file gives for a column."""
    found = re.findall(UNIT, words(_unit_text(table, column)))
    if not found:
        return None
    prefix = {"k": "k", "m": "M", "g": "G", "w": ""}[found[-1][0]]
    return f"{prefix}W{'h' if found[-1].endswith(('h', 'hour')) else ''}"


def price_unit(table: Table, column: Column) -> str:
    """What the prices in a column are for."""
    if stated_unit(table, column) != "kWh":
        return "per-MWh"
    cents = re.search(r"\b(c|ct|cents?|p|pence|øre|ore|rp)\b|¢", _unit_text(table, column).lower().replace("_", " "))
    return "cents-per-kWh" if cents else "per-kWh"


def _unit_text(table: Table, column: Column) -> str:
    """The text that names a column's unit: its cells, its name, a column of units, or the title."""
    suffixes = {found[0].lower() for cell in column.distinct if cell[-1:] in "WwHh" and (found := _SUFFIX.search(cell))}
    if len(suffixes) > 1:
        raise table.reading.fault(f"column {quoted(column.name)} mixes units. Write all its values in one.")
    if suffixes:
        return suffixes.pop()
    if column.says(UNIT):
        return column.name
    for other in table.columns:
        if other.says(r"^(\w+ )?(units?|uom|einheit)\b") and other.mostly(lambda text: re.search(UNIT, words(text))):
            if len(other.sample) > 1:
                raise table.reading.fault(f"column {quoted(other.name)} mixes units. Set {option('select')} to one.")
            return other.sample[0]
    return table.title if len(set(re.findall(UNIT, words(table.title)))) == 1 else ""
