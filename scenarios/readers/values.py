"""Choose the column that holds the load, the price or the solar output."""

import re

import numpy as np
import pandas as pd

from ..basics.errors import nearest
from .quantities import UNIT, units_in
from .reading import option
from .selection import IDENTIFIER, PLACE, Kind, rows_labelled
from .spelling import is_number, looks_dated, number
from .table import Column, Table, matching, narrowed

_PRICE = r"price|lb?mp|preis|prix|precio|prezzo|pris\b|\b(spp|rrp|prc|mcp)\b|\b(eur|usd|gbp|per) [km]wh"
_LOAD = r"load|demand|last\b|verbrauch|consum|consomm|usage"
_COMPONENT = r"congest|loss|system energy|component|\bmc[cel]\b"
_FORECAST = "forecast|prognos|prevision|residual"
_NEITHER = r"temp|wind|solar|\bpv\b|generat|humid|dew|bulb|flow|capacity|volt|current|reactive|var\b|va\b|day|hour|week"
_SOLAR = r"solar|\bpv\b|photovolt|\bac\b"
_NOT_SOLAR = rf"{_LOAD}|irradi|radiation|\b[gd][hn]i\b|\bm ?2\b|temp|wind|albedo|\bdc\b|zenith|azimuth|capacity"
_PLAIN = (
    r"^((total|actual|system|net|spot) ?)*"
    r"(load|demanda?|usage|consum\w+|consommation|verbrauch|(netz)?last|price|lb?mp|rrp|preis|prix|pre[cz]+i?o|pris)?"
    r"( ?[kmg]wh?r?| per| [a-z]{3}(?= .*wh))*$"
)
"""A name that does not make its column one of several."""


def _is_price(column: Column) -> bool:
    return column.says(_PRICE) or re.search(r"[$€£¢]|/ ?[km]wh", column.name.lower()) is not None


def _is_load(column: Column) -> bool:
    return column.says(_LOAD) or bool(units_in(column.name))


def _is_solar(column: Column) -> bool:
    return column.says(_SOLAR)


def _garbled(column: Column) -> bool:
    """Whether a column that is no numbers was meant to be, so that it is an error rather than one to pass over."""
    about = rf"{PLACE}|type|interval|resolution|unit|period|class"
    return column.mostly(lambda text: re.match(r"\W*\d", text) and not looks_dated(text)) and not column.says(about)


def _could_be_meant(other: Column, named: Column) -> bool:
    """Whether a column whose name says nothing is of a size and a course with one whose name does, as ND is."""
    if other.says(f"{_FORECAST}|{_NEITHER}") or not other.sample:
        return False
    pair = pd.DataFrame({place: np.fmin(*one.parsed(number, 2).T) for place, one in enumerate((other, named))})
    sizes = pair.abs().median()
    unrelated = pair.std().min() > 0 and pair.corr().to_numpy()[0, 1] < 0.5
    return bool(sizes.max() < 10 * sizes.min() and not unrelated)


def value_column(table: Table, kind: Kind, columns: list[Column], terms: list[str]) -> tuple[Column, list[str]]:
    """The column of load or prices, and the terms of `select` that are left to choose rows."""
    if table.reading.source.column:
        return table.named(table.reading.source.column, "column"), terms
    named_so = {"prices": _is_price, "load": _is_load, "solar": _is_solar}[kind]
    columns = [one for one in columns if one.mostly(is_number) or not one.sample or (named_so(one) and _garbled(one))]
    for term in terms:
        if (named := matching(columns, term)) and not rows_labelled(table, term):
            columns, terms = named, [other for other in terms if other != term]
            break
    else:
        columns = [column for column in columns if not column.says(f"{IDENTIFIER}|{_COMPONENT}")]
        if kind == "solar":
            columns = [column for column in columns if not (_is_price(column) or column.says(_NOT_SOLAR))]
        elif kind == "load":
            columns = [column for column in columns if not _is_price(column)]
        elif not any(column.says("lmp type") for column in table.columns):  # there, prices stand under the name MW
            columns = [column for column in columns if _is_price(column) or not column.says(f"{_LOAD}|{UNIT}")]
    candidates = narrowed(columns, lambda column: column.name == "hourly value")
    columns = narrowed(
        candidates,
        named_so,
        lambda column: not column.says(_FORECAST),
        lambda column: column.sample,
        lambda column: column.mostly(is_number),
    )
    if len(columns) == 1 and not columns[0].says(_PLAIN) and kind != "solar":
        columns = [other for other in candidates if other is columns[0] or _could_be_meant(other, columns[0])]
    if len(columns) > 1 and terms and not rows_labelled(table, terms[0]):
        hint = nearest(terms[0], [column.name for column in columns])
        raise table.reading.fault(f"no column or row is called {terms[0]!r}. Change {option('select')}. {hint}")
    what = {"prices": "the price", "load": "the load", "solar": "the solar output"}[kind]
    return table.single(columns, what, "column", *(["select"] if columns else [])), terms
