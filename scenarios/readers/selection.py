"""Choose the rows that are meant, in a file that holds several series."""

import re
from functools import reduce
from typing import Literal

import numpy as np
import pandas as pd

from ..basics.arrays import Bools, Ints
from ..basics.errors import nearest
from .reading import counted, listed, option, quoted
from .spelling import MISSING, is_number, tidy, words
from .table import Column, Table, matching, narrowed

Kind = Literal["load", "prices", "solar"]

IDENTIFIER = (
    r"\b(pt|p?node|object|session)?id\b|version|\b(nbr|no|number|pos|group|sequence|index|unnamed|year|month)\b"
    r"|^(mprn|mpan|nmi|ean|esiid|cups|prm|pod)$"
)
PLACE = (
    r"(?<!time )(?<!time)zone|area|region|node|\bbus\b|hub|location|^name$|settlement ?point|site|country|meter|ptid"
)
_TOTAL = r"\b(total|totals|rto|system|sum|all|gesamt)\b"


def select_terms(table: Table) -> list[str]:
    """The names in `select`: one, or several with commas between."""
    select = table.reading.source.select or ""
    if "," in select and (rows_labelled(table, select) or matching(table.columns, select)):
        return [select]
    return [term.strip() for term in select.split(",") if term.strip()]


def selected(table: Table, terms: list[str]) -> tuple[Table, list[Column]]:
    """The rows that carry every one of some labels, and the columns in which those stand."""
    columns = []
    for term in terms:
        found = rows_labelled(table, term)
        if not found:
            texts = [column for column in table.columns if not column.mostly(lambda text: text[:1].isdigit())]
            labels = {label: None for column in texts for label in _labels(column)[:5000]}
            hint = nearest(term, labels or [column.name for column in table.columns])
            raise table.reading.fault(f"no column or row is called {term!r}. Change {option('select')}. {hint}")
        column = narrowed(list(found), lambda column: column.says(PLACE))[0]
        if any((rows != found[column]).any() for other, rows in found.items() if other.says(PLACE)):
            choices = (repr(f"{other.name}={term}") for other in found)
            raise table.reading.fault(f"{term!r} names different sets of rows. Set {option('select', *choices)}.")
        table.reading.note(f"Selected {counted(int(found[column].sum()), 'row')} by {column.name} = {term}.")
        table = table.only(found[column])
        columns.append(column)
    return table, columns


def rows_of_interest(table: Table) -> Table:
    """The rows that `select` could mean. A day's prices at thousands of nodes are cut down before they are unfolded."""
    keep = np.ones(len(table.rows), bool)
    for term in select_terms(table):
        if found := rows_labelled(table, term):
            keep &= np.any(list(found.values()), axis=0)
    return table.only(keep) if keep.any() else table


def rows_labelled(table: Table, term: str) -> dict[Column, Bools]:
    """The rows that carry a label, for each column in which some do."""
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
        return column.says(f"({PLACE})( no| number| code)?$|id$") and column.mostly(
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
    if kind == "load" and chosen_by and all(column.says(PLACE) for column in (*keys, *chosen_by)):
        finest = max(keys, key=lambda key: (len(_labels(key)), not key.mostly(is_number)))
        labels = [label for label in _labels(finest) if not re.search(_TOTAL, words(label))]
        if totals := [label for label in _labels(finest) if label not in labels]:
            table.reading.note(f"Left out {listed(totals)}, as a total of the other rows.")
        if labels:
            return {label: table.only(rows_labelled(table, f"{finest.name}={label}")[finest]) for label in labels}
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
    places = [column for column in varying if column.says(PLACE)]
    known = reduce(_combined, [*map(table.__getitem__, times), *places], np.zeros(len(table.rows), np.int64))
    return [column for column in varying if column in places or _combined(known, column).max() > 1.2 * known.max() + 1]


def _combined(codes: Ints, column: Column) -> Ints:
    return np.asarray(pd.factorize(codes * len(column.distinct) + column.codes)[0], np.int64)
