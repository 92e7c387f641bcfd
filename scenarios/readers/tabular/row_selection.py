"""Apply the `select` option to the rows of a file that holds several zones, nodes or sites."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from ...basics.arrays import Bools, Ints
from ...basics.errors import nearest
from ..context import SeriesKind
from ..messages import count_of, listed, option, quoted
from .cell_parsers import MISSING, compact_name, is_number, normalize, words
from .table import Column, TextTable, columns_matching, name_has, preferring

IDENTIFIER = (
    r"\b(pt|p?node|object|session)?id\b|version|\b(nbr|no|number|pos|group|sequence|index|unnamed|year|month)\b"
    r"|^(mprn|mpan|nmi|ean|esiid|cups|prm|pod)$"
)
LOCATION = (
    r"(?<!time )(?<!time)zone|area|region|node|\bbus\b|hub|location|^name$|settlement ?point|site|country|meter|ptid"
)
_TOTAL = r"\b(total|totals|rto|system|sum|all|gesamt)\b"


def select_terms(table: TextTable) -> list[str]:
    """The terms of the `select` option, which commas separate."""
    select = table.source.select or ""
    if "," in select and (rows_labelled(table, select) or columns_matching(table.columns, select)):
        return [select]
    return [term.strip() for term in select.split(",") if term.strip()]


def select_rows(table: TextTable, terms: list[str]) -> tuple[TextTable, list[Column]]:
    """The rows that match every term, and the column in which each term was found."""
    columns = []
    for term in terms:
        found = rows_labelled(table, term)
        if not found:
            texts = [column for column in table.columns if not column.mostly(lambda text: text[:1].isdigit())]
            labels = {label: None for column in texts for label in _labels(column)[:5000]}
            hint = nearest(term, labels or [column.name for column in table.columns])
            raise table.context.error(f"no column or row is called {term!r}. Change {option('select')}. {hint}")
        column = preferring(list(found), name_has(LOCATION))[0]
        if any((rows != found[column]).any() for other, rows in found.items() if other.name_matches(LOCATION)):
            choices = (repr(f"{other.name}={term}") for other in found)
            raise table.context.error(f"{term!r} names different sets of rows. Set {option('select', *choices)}.")
        table.note(f"Selected {count_of(found[column], 'row')} by {column.name} = {term}.")
        table = table.subset(found[column])
        columns.append(column)
    return table, columns


def preselect_rows(table: TextTable) -> TextTable:
    """The rows that `select` could mean. This shrinks a table of thousands of nodes before it is unpivoted."""
    keep = np.ones(len(table.rows), bool)
    for term in select_terms(table):
        if found := rows_labelled(table, term):
            keep &= np.any(list(found.values()), axis=0)
    return table.subset(keep) if keep.any() else table


def rows_labelled(table: TextTable, term: str) -> dict[Column, Bools]:
    """For each column that holds a term, a mask of the rows that do. A term is "label" or "column=label"."""
    name, equals, label = term.rpartition("=")
    columns = columns_matching(table.columns, name) if equals else filter(_may_hold_labels, table.columns)
    wanted = compact_name(label)
    found = {column: column.where(lambda text: compact_name(text) == wanted) for column in columns}
    return {column: rows for column, rows in found.items() if wanted and rows.any()}


def _may_hold_labels(column: Column) -> bool:
    """Whether a column can hold names, rather than times or measurements."""
    if column.mostly(lambda text: is_number(text) or re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", text)):
        numbered = column.name_matches(f"({LOCATION})( no| number| code)?$|id$")
        return numbered and column.mostly(lambda text: text.replace("-", "").isdecimal())
    return bool(column.sample)


def _labels(column: Column) -> list[str]:
    return sorted({words(cell): cell for cell in reversed(column.distinct) if normalize(cell) not in MISSING}.values())


def select_series(
    table: TextTable, kind: SeriesKind, times: list[str], value_column: str, terms: list[str]
) -> dict[str, TextTable]:
    """The rows of the selected series under the key "", or by name those of each load area of the selected zone."""
    table, chosen_by = select_rows(_without_superseded(table), terms)
    keys = _series_keys(table, times, value_column)
    if kind == "prices" and any("lmp" in key.sample for key in keys):
        table, _ = select_rows(table, ["LMP"])  # the other rows are its components
        keys = _series_keys(table, times, value_column)
    if not keys:
        return {"": table}
    if kind == "load" and chosen_by and all(column.name_matches(LOCATION) for column in (*keys, *chosen_by)):
        finest = max(keys, key=lambda key: (len(_labels(key)), not key.is_numeric))
        labels = [label for label in _labels(finest) if not re.search(_TOTAL, words(label))]
        if totals := [label for label in _labels(finest) if label not in labels]:
            table.note(f"Left out {listed(totals)}, as a total of the other rows.")
        if labels:
            return {label: table.subset(rows_labelled(table, f"{finest.name}={label}")[finest]) for label in labels}
    keys = preferring(keys, lambda key: not key.is_numeric)
    choices = "; ".join(f"{quoted(key.name)} has {listed(_labels(key))}" for key in keys[-3:])
    more = ", or to several with commas between" if terms or len(keys) > 1 else ""
    raise table.context.error(f"it holds several series: {choices}. Set {option('select')} to one name{more}.")


def _without_superseded(table: TextTable) -> TextTable:
    for column in table.columns:
        if column.name_matches(r"is ?current") and (old := column.where({"false", "0", "n", "no"}.__contains__)).any():
            table.note(f"Left out {count_of(old, 'row')} that {quoted(column.name)} marks as old.")
            return table.subset(~old)
    return table


def _series_keys(table: TextTable, times: list[str], value_column: str) -> list[Column]:
    """The label columns that tell series apart: locations, and any other that splits the rows of one time."""
    varying = [
        column
        for column in table.columns
        if column.name not in (*times, value_column)
        and _may_hold_labels(column)
        and 1 < len(column.distinct) <= len(table.rows) / 2
        and len(_labels(column)) > 1
    ]
    locations = [column for column in varying if column.name_matches(LOCATION)]
    known = reduce(_combine_codes, [*map(table.__getitem__, times), *locations], np.zeros(len(table.rows), np.int64))
    return [key for key in varying if key in locations or _combine_codes(known, key).max() > 1.2 * known.max() + 1]


def _combine_codes(codes: Ints, column: Column) -> Ints:
    return np.asarray(pd.factorize(codes * len(column.distinct) + column.codes)[0], np.int64)
