"""Choose the column and the rows that are meant, in a file that holds several series."""

import re
from functools import reduce
from typing import Literal

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Ints
from ..basics.errors import nearest
from .quantities import UNIT
from .reading import counted, listed, option, quoted
from .spelling import MISSING, is_number, tidy, words
from .table import Column, Table, matching, narrowed

Kind = Literal["load", "prices"]

IDENTIFIER = (
    r"\b(pt|p?node|object|session)?id\b|version|\b(nbr|no|number|pos|group|sequence|index|unnamed|year|month)\b"
)
_PLACE = (
    r"(?<!time )(?<!time)zone|area|region|node|\bbus\b|hub|location|^name$|settlement ?point|site|country|meter|ptid"
)
_PRICE = r"price|lb?mp|preis|prix|precio|prezzo|\b(spp|rrp|prc|mcp|pris)\b|\b(eur|usd|gbp|per) [km]wh"
_LOAD = r"load|demand|last\b|verbrauch|consum|consomm|usage"
_COMPONENT = r"congest|loss|system energy|component|\bmc[cel]\b"
_TOTAL = r"\b(total|totals|rto|system|sum|all|gesamt)\b"


def _is_price(column: Column) -> bool:
    return column.says(_PRICE) or re.search(r"[$€£¢]|/ ?[km]wh", column.name.lower()) is not None


def value_column(table: Table, kind: Kind, columns: list[Column], terms: list[str]) -> tuple[Column, list[str]]:
    """The column of load or prices, and the terms of `select` that are left to choose rows."""
    if table.reading.source.column:
        return table.named(table.reading.source.column, "column"), terms
    columns = [column for column in columns if column.mostly(is_number) or not column.sample]
    for term in terms:
        if (named := matching(columns, term)) and not _rows_labelled(table, term):
            columns, terms = named, [other for other in terms if other != term]
            break
    else:
        columns = [column for column in columns if not column.says(f"{IDENTIFIER}|{_COMPONENT}")]
        if kind == "load":
            columns = [column for column in columns if not _is_price(column)]
        elif not any(column.says("lmp type") for column in table.columns):  # there, prices stand under the name MW
            columns = [column for column in columns if _is_price(column) or not column.says(f"{_LOAD}|{UNIT}")]
    columns = narrowed(
        columns,
        lambda column: column.name == "hourly value",
        _is_price if kind == "prices" else lambda column: column.says(f"{_LOAD}|{UNIT}"),
        lambda column: not column.says("forecast|prognos|prevision|residual"),
        lambda column: column.sample,
    )
    if len(columns) > 1 and terms and not _rows_labelled(table, terms[0]):
        hint = nearest(terms[0], [column.name for column in columns])
        raise table.reading.fault(f"no column or row is called {terms[0]!r}. Change {option('select')}. {hint}")
    what = "the load" if kind == "load" else "the price"
    return table.single(columns, what, "select" if columns else "column"), terms


def select_terms(table: Table) -> list[str]:
    """The names in `select`: one, or several with commas between."""
    select = table.reading.source.select or ""
    if "," in select and (_rows_labelled(table, select) or matching(table.columns, select)):
        return [select]
    return [term.strip() for term in select.split(",") if term.strip()]


def selected(table: Table, terms: list[str]) -> tuple[Table, list[Column]]:
    """The rows that carry every one of some labels, and the columns in which those stand."""
    columns = []
    for term in terms:
        found = _rows_labelled(table, term)
        if not found:
            texts = [column for column in table.columns if not column.mostly(lambda text: text[:1].isdigit())]
            labels = {label: None for column in texts for label in _labels(column)[:5000]}
            hint = nearest(term, labels or [column.name for column in table.columns])
            raise table.reading.fault(f"no column or row is called {term!r}. Change {option('select')}. {hint}")
        column = narrowed(list(found), lambda column: column.says(_PLACE))[0]
        if any((rows != found[column]).any() for other, rows in found.items() if other.says(_PLACE)):
            choices = (repr(f"{other.name}={term}") for other in found)
            raise table.reading.fault(f"{term!r} names different sets of rows. Set {option('select', *choices)}.")
        table.reading.note(f"Selected {counted(int(found[column].sum()), 'row')} by {column.name} = {term}.")
        table = table.only(found[column])
        columns.append(column)
    return table, columns


def _rows_labelled(table: Table, term: str) -> dict[Column, Bools]:
    name, equals, label = term.rpartition("=")
    columns = matching(table.columns, name) if equals else [one for one in table.columns if _may_label(one)]
    wanted = _plain(label)
    found = {column: column.where(lambda text: _plain(text) == wanted) for column in columns}
    return {column: rows for column, rows in found.items() if wanted and rows.any()}


def _plain(label: str) -> str:
    return words(label).replace(" ", "")


def _may_label(column: Column) -> bool:
    """Whether a column can hold names, rather than times or measurements."""
    if column.mostly(lambda text: is_number(text) or re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", text)):
        return column.says(f"({_PLACE})( no| number| code)?$|id$") and column.mostly(
            lambda text: text.replace("-", "").isdecimal()
        )
    return bool(column.sample)


def _labels(column: Column) -> list[str]:
    return sorted({words(cell): cell for cell in reversed(column.distinct) if tidy(cell) not in MISSING}.values())


def single_series(table: Table, kind: Kind, times: list[str], value: str, terms: list[str]) -> dict[str, Table]:
    """The rows of one series; or, by name, those of each part of a zone whose load is published in parts."""
    table, chosen_by = selected(_current(table), terms)
    keys = _keys(table, times, value)
    if kind == "prices" and any("lmp" in key.sample for key in keys):
        table, _ = selected(table, ["LMP"])  # the other rows are its components
        keys = _keys(table, times, value)
    if not keys:
        return {"": table}
    if kind == "load" and chosen_by and all(column.says(_PLACE) for column in (*keys, *chosen_by)):
        finest = max(keys, key=lambda key: (len(_labels(key)), not key.mostly(is_number)))
        labels = [label for label in _labels(finest) if not re.search(_TOTAL, words(label))]
        if totals := [label for label in _labels(finest) if label not in labels]:
            table.reading.note(f"Left out {listed(totals)}, as a total of the other rows.")
        if labels:
            return {label: table.only(_rows_labelled(table, f"{finest.name}={label}")[finest]) for label in labels}
    keys = narrowed(keys, lambda key: not key.mostly(is_number))
    choices = "; ".join(f"{quoted(key.name)} has {listed(_labels(key))}" for key in keys[-3:])
    more = ", or to several with commas between" if terms or len(keys) > 1 else ""
    raise table.reading.fault(f"it holds several series: {choices}. Set {option('select')} to one name{more}.")


def _current(table: Table) -> Table:
    for column in table.columns:
        if column.says(r"is ?current") and (old := column.where({"false", "0", "n", "no"}.__contains__)).any():
            table.reading.note(f"Left out {counted(int(old.sum()), 'row')} that {quoted(column.name)} marks as old.")
            return table.only(~old)
    return table


def _keys(table: Table, times: list[str], value: str) -> list[Column]:
    """The columns whose labels tell one series from another: several places, or several rows for each time."""
    varying = [
        column
        for column in table.columns
        if column.name not in (*times, value)
        and _may_label(column)
        and 1 < len(column.distinct) <= len(table.rows) / 2
        and len(_labels(column)) > 1
    ]
    places = [column for column in varying if column.says(_PLACE)]
    known = reduce(_combined, [*map(table.__getitem__, times), *places], np.zeros(len(table.rows), np.int64))
    return [column for column in varying if column in places or _combined(known, column).max() > 1.2 * known.max() + 1]


def _combined(codes: Ints, column: Column) -> Ints:
    return np.asarray(pd.factorize(codes * len(column.distinct) + column.codes)[0], np.int64)
