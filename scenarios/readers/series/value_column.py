"""Choose the column that holds the load, the price, the solar output or the limit."""

import re

import pandas as pd

from ...basics.errors import nearest
from ..context import SeriesKind
from ..messages import option
from ..tabular.cell_parsers import looks_like_date
from ..tabular.row_selection import IDENTIFIER, LOCATION, rows_labelled
from ..tabular.table import Column, TextTable, columns_matching, name_has, name_lacks, preferring
from ..tabular.units import UNIT, units_in

_PRICE = r"price|lb?mp|preis|prix|precio|prezzo|pris\b|\b(spp|rrp|prc|mcp)\b|\b(eur|usd|gbp|per) [km]wh"
_LOAD = r"load|demand|last\b|verbrauch|consum|consomm|usage"
_COMPONENT = r"congest|loss|system energy|component|\bmc[cel]\b"
_FORECAST = "forecast|prognos|prevision|residual"
_OTHER = r"temp|wind|solar|\bpv\b|generat|humid|dew|bulb|flow|capacity|volt|current|reactive|var\b|va\b|day|hour|week"
_SOLAR = r"solar|\bpv\b|photovolt|\bac\b"
_NOT_SOLAR = rf"{_LOAD}|irradi|radiation|\b[gd][hn]i\b|\bm ?2\b|temp|wind|albedo|\bdc\b|zenith|azimuth|capacity"
_LIMIT = r"limit|capacit|head ?room|spare|availab|allow|permit|envelope|\bcap\b|rating|\bmax|grenz|kapazit"
_GENERIC_NAME = (
    r"^((total|actual|system|net|spot) ?)*"
    r"(load|demanda?|usage|consum\w+|consommation|verbrauch|(netz)?last|price|lb?mp|rrp|preis|prix|pre[cz]+i?o|pris)?"
    r"( ?[kmg]wh?r?| per| [a-z]{3}(?= .*wh))*$"
)
"""A name such as "total load" or "price", which does not suggest that other columns hold the same quantity."""


def _is_price(column: Column) -> bool:
    return column.name_matches(_PRICE) or re.search(r"[$€£¢]|/ ?[km]wh", column.name.lower()) is not None


def _is_load(column: Column) -> bool:
    return column.name_matches(_LOAD) or bool(units_in(column.name))


def _is_malformed(column: Column) -> bool:
    """Whether a column that is not numeric was meant to be. It is then an error, and not a column to skip."""
    is_label = column.name_matches(rf"{LOCATION}|type|interval|resolution|unit|period|class")
    return not is_label and column.mostly(lambda text: re.match(r"\W*\d", text) and not looks_like_date(text))


def _resembles(other: Column, named: Column) -> bool:
    """Whether a column with an uninformative name, such as ND, is similar in size to `named` and correlated with it."""
    if other.name_matches(f"{_FORECAST}|{_OTHER}") or not other.sample:
        return False
    pair = pd.DataFrame({"other": other.unchecked_numbers, "named": named.unchecked_numbers})
    sizes = pair.abs().median()
    unrelated = pair.std().min() > 0 and pair.corr().to_numpy()[0, 1] < 0.5
    return bool(sizes.max() < 10 * sizes.min() and not unrelated)


def choose_value_column(
    table: TextTable, kind: SeriesKind, columns: list[Column], terms: list[str]
) -> tuple[Column, list[str]]:
    """The column of values, and the terms of `select` that remain for choosing rows."""
    if table.source.column:
        return table.column_named(table.source.column, "column"), terms
    is_of_kind = {"prices": _is_price, "load": _is_load, "solar": name_has(_SOLAR), "limit": name_has(_LIMIT)}[kind]
    columns = [
        column for column in columns if column.is_numeric_or_blank or (is_of_kind(column) and _is_malformed(column))
    ]
    for term in terms:
        if (named := columns_matching(columns, term)) and not rows_labelled(table, term):
            columns, terms = named, [other for other in terms if other != term]
            break
    else:
        columns = [column for column in columns if not column.name_matches(f"{IDENTIFIER}|{_COMPONENT}")]
        if kind == "solar":
            columns = [column for column in columns if not (_is_price(column) or column.name_matches(_NOT_SOLAR))]
        elif kind in ("load", "limit"):
            columns = [column for column in columns if not _is_price(column)]
        elif not any(map(name_has("lmp type"), table.columns)):  # CAISO's files have prices in a column called MW
            columns = [column for column in columns if _is_price(column) or not column.name_matches(f"{_LOAD}|{UNIT}")]
    candidates = preferring(columns, lambda column: column.name == "hourly value")
    columns = preferring(candidates, is_of_kind, name_lacks(_FORECAST))
    columns = preferring(columns, lambda column: column.sample, lambda column: column.is_numeric)
    if len(columns) == 1 and not columns[0].name_matches(_GENERIC_NAME) and kind in ("load", "prices"):
        columns = [other for other in candidates if other is columns[0] or _resembles(other, columns[0])]
    if len(columns) > 1 and terms and not rows_labelled(table, terms[0]):
        hint = nearest(terms[0], [column.name for column in columns])
        raise table.context.error(f"no column or row is called {terms[0]!r}. Change {option('select')}. {hint}")
    what = {"prices": "the price", "load": "the load", "solar": "the solar output", "limit": "the limit"}[kind]
    return table.choose_column(columns, what, "column", *(["select"] if columns else [])), terms
