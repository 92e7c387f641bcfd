"""The numbers in a column, whose decimal mark is settled for the column as a whole, and their unit."""

import re
from dataclasses import replace

import numpy as np

from ..basics.arrays import Floats
from .currencies import currencies_in, in_hundredths
from .reading import listed, option, quoted
from .spelling import MISSING, is_number, number, tidy, words
from .table import Column, Table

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
_DATE_STYLES = re.compile(r"\d+\.\d+\.\d"), re.compile(r"[a-z]+ \d+, \d{4}|.*\d ?[ap]m\b")
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}


def numbers(table: Table, column: Column, *, large: bool = False) -> Floats:
    """A column's numbers, with NaN where a cell is blank or says that it is missing.

    Numbers that should be `large`, like a car's Wh, are never read as 12 for 12,000 on the strength of custom alone.
    """
    forms = np.array([piece.form for piece in table.reading.pieces])
    if len(set(forms)) > 1 and len(set(own := forms[table.pieces])) > 1:
        # A piece that was saved again with another delimiter may have another decimal mark as well.
        joined = np.empty(len(own))
        for form in sorted(set(own)):
            part = table.only(own == form)
            joined[own == form] = numbers(replace(part, whole=None), part[column.name], large=large)
        return joined
    point, comma = column.parsed(number, 2).T
    blank = np.isnan(point) & np.isnan(comma)
    if blank.any():
        table.refuse(blank & ~column.where(MISSING.__contains__), column, "is not a number. Correct it or empty it.")
    mark = table.reading.source.decimal or _decimal_mark(table, column, point, comma, large)
    values: Floats = point if mark == "point" else comma
    problem = f"is not a number with a decimal {mark}. Correct it, or set {option('decimal')}."
    table.refuse(np.isnan(values) & ~blank, column, problem)
    table.refuse(np.abs(values) > 1e15, column, "is too large to be true. Correct it or empty it.")
    return values


def _decimal_mark(table: Table, column: Column, point: Floats, comma: Floats, large: bool) -> str:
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
    first = int(unclear.argmax())
    form = table.reading.piece_of(table.rows[first]).form
    written = "comma" if abs(point[first]) > abs(comma[first]) else "point"
    if written == "point" and form in ("", ",") and not large:
        return "point"
    continental, american = (any(other.mostly(style.match) for other in whole) for style in _DATE_STYLES)
    customs = {
        (",", "comma"): "point",
        (";", "comma"): "point" if american else "comma",
        ("\t", "point"): None if continental else "point",
    }
    mend = f"set {option('decimal', 'point', 'comma')}."
    mark = customs.get((form, written))
    if not mark or (large and mark == written):
        raise table.fault(first, column, f"could be {point[first]:g} or {comma[first]:g}; {mend}")
    read = (point if mark == "point" else comma)[first]
    table.reading.note(f"{column.shown(first)} is read as {read:g}. If that is wrong, {mend}")
    return mark


def units_in(text: str) -> list[str]:
    """The units of power and energy in a text, in lower case."""
    return re.findall(UNIT, re.sub("|".join(_OTHER_SCRIPTS), lambda found: _OTHER_SCRIPTS[found[0]], words(text)))


def stated_unit(table: Table, column: Column) -> str | None:
    """The power or energy unit, such as kWh, that the file gives for a column."""
    found = units_in(_unit_text(table, column))
    if not found:
        return None
    prefix = {"k": "k", "m": "M", "g": "G", "w": ""}[found[-1][0]]
    return f"{prefix}W{'h' if found[-1].endswith(('h', 'hour')) else ''}"


def stated_multiple(table: Table, column: Column) -> float:
    """How many of its stated unit each value counts. Japan and China publish load in 万kW, ten thousand kW."""
    found = re.search(r"([万千])(?: ?kw|千瓦)", words(_unit_text(table, column)))
    return {"万": 1e4, "千": 1e3}[found[1]] if found else 1.0


def price_unit(table: Table, column: Column) -> str:
    """What the prices in a column are for. Money that may or may not be in hundredths is refused."""
    text, unit = _unit_text(table, column), stated_unit(table, column)
    mend = f"Set {option('unit', 'per-MWh', 'per-kWh', 'cents-per-kWh')}."
    if unit != "kWh":
        # Only whole words count here, for CT is Connecticut as well.
        if re.search(r"(\b(cents?|pence|[oöø]re)|¢)( ?/| per |[)\]]|$)", tidy(text or column.name).replace("_", " ")):
            if not unit:
                raise table.reading.fault(f"column {quoted(column.name)} is in hundredths of no stated unit. {mend}")
            return "cents-per-MWh"
        return "per-MWh"
    # The words just before the unit decide, as in CT price ($/kWh); failing those, any in the name.
    beside = _BEFORE_UNIT.search(text)
    for money in (beside[0] if beside else "", text, column.name):
        if in_hundredths(money) or currencies_in(money):
            return "cents-per-kWh" if in_hundredths(money) else "per-kWh"
    if beside and not re.search(r"pri[csx]|preis|cost|rate|tarif|spot|lmp", words(beside[1])):
        raise table.reading.fault(f"{quoted(beside[1])} in {quoted(text)} may be a currency or a part of one. {mend}")
    return "per-kWh"


def stated_currency(table: Table, column: Column) -> str | None:
    """The currency of a column of prices, by its name, its cells, a column of currencies or units, or the title."""
    signs = " ".join(set(re.findall("[$€£¥]", "".join(column.distinct))))
    labels = [other for other in table.columns if other.says(r"currency|wahrung|valuta|devise|\b(units?|uom)\b")]
    found = currencies_in(f"{column.name} {signs}") or currencies_in(" ".join(t for c in labels for t in c.sample))
    if len(found) > 1:
        raise table.reading.fault(
            f"column {quoted(column.name)} has prices in {listed(sorted(found))}. Keep one, or set {option('select')}."
        )
    found = found or currencies_in(table.title)
    return found.pop() if len(found) == 1 else None


def unit_origin(table: Table, column: Column) -> str:
    """For a note: that a column's unit is not its own, if it comes from the text above the table."""
    text = _unit_text(table, column)
    above = text and text in table.title and not units_in(column.name) and not table.reading.source.unit
    return f", going by the text above the table; otherwise set {option('unit')}" if above else ""


def unit_is_guessed(table: Table, column: Column) -> bool:
    """Whether nothing gives a column's unit, or only a rating above the table, as in "Contract: 30 kW"."""
    if table.reading.source.unit:
        return False
    text = _unit_text(table, column)
    return not units_in(
        re.sub(r"\d\s*[kmg]?w\b", "", text, flags=re.IGNORECASE) if unit_origin(table, column) else text
    )


def _unit_in_title(title: str) -> str:
    """The cell beside or under a label such as Unit; failing that the whole title, if it names only one unit."""
    rows = [line.split("\t") for line in title.split("\n")]
    labelled = [
        cell
        for row, below in zip(rows, [*rows[1:], []], strict=True)
        for place, label in enumerate(row)
        if re.search(_UNIT_LABEL, words(label))
        for cell in (label, *row[place + 1 : place + 2], *below[place : place + 1])
        if units_in(cell) and not re.search(r"\d", cell)
    ]
    if len(set(units_in(title))) == 1:
        return title
    return labelled[0] if len({unit for cell in labelled for unit in units_in(cell)}) == 1 else ""


def _unit_text(table: Table, column: Column) -> str:
    """The text that names a column's unit: its cells, its name, a column of units, or the title."""
    suffixes = {found[0].lower() for cell in column.distinct if cell[-1:] in "WwHh" and (found := _SUFFIX.search(cell))}
    if len(suffixes) > 1:
        raise table.reading.fault(f"column {quoted(column.name)} mixes units. Write all its values in one.")
    if suffixes:
        return suffixes.pop()
    if units_in(column.name):
        return column.name
    for other in table.columns:
        if other.says(rf"^(\w+ )?({_UNIT_LABEL})") and other.mostly(lambda text: re.search(UNIT, words(text))):
            if len(other.sample) > 1:
                raise table.reading.fault(f"column {quoted(other.name)} mixes units. Set {option('select')} to one.")
            return other.sample[0]
    return _unit_in_title(table.title)
