"""Tables as plain data, and the columns that many of them share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..comparison import all_nodes
from ..formatting import cost_text, delivered_text, interval_text, key_name, number, value_text
from ..statistics import ALL_NODES
from ..storage.store import Results
from .cautions.sampling import one_clearing
from .wording import node_choices

_MOST_NODES_IN_BRIEF = 4


class ResultColumn(NamedTuple):
    """A heading and its cells. `column` makes one."""

    heading: str
    cells: list[str]
    short: str
    """The heading in the terminal, with its line breaks. If it is empty, the terminal wraps `heading`."""
    is_detail: bool
    """Whether the terminal leaves the column out."""


class ResultTable(NamedTuple):
    """Columns of labels, and then columns of figures."""

    title: str
    labels: Sequence[ResultColumn]
    figures: Sequence[ResultColumn]
    unit: str = ""
    """What the short headings leave out. The terminal adds it to the title."""

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells of all columns, row by row."""
        return list(zip(*(one.cells for one in (*self.labels, *self.figures)), strict=True))


def column(
    heading: str, values: Iterable[Any], form: Callable[[Any], str] = str, short: str = "", *, detail: bool = False
) -> ResultColumn:
    """A column of values, each written by `form`."""
    return ResultColumn(heading, [form(value) for value in values], short, detail)


def interval_column(
    heading: str, table: pd.DataFrame, name: str, digits: int = 2, short: str = "", *, detail: bool = False
) -> ResultColumn:
    """The confidence intervals in the columns `name`_low and `name`_high."""
    ends = zip(table[f"{name}_low"], table[f"{name}_high"], strict=True)
    return ResultColumn(heading, [interval_text(low, high, digits) for low, high in ends], short, detail)


def interval_headings(table: pd.DataFrame) -> tuple[str, str]:
    """The full and the short heading of the intervals in a savings table. They say what the intervals leave out."""
    if one_clearing(table):
        return "95 % interval, for one day-ahead clearing", "95 % interval for\none clearing"
    return "95 % interval", "95 %\ninterval"


def delivered_column(table: pd.DataFrame) -> ResultColumn:
    """The share of the energy asked that was delivered. Every table that compares policies has it."""
    return column("Energy delivered, %", table["delivered_share"], delivered_text, "delivered,\n%")


def key_columns(table: pd.DataFrame, keys: Iterable[str]) -> list[ResultColumn]:
    """A label for each of these varied keys."""
    return [column(key_name(key), table[key], value_text, key.replace(".", ".\n")) for key in keys]


def policy_labels(table: pd.DataFrame, keys: Iterable[str]) -> list[ResultColumn]:
    """The labels of a table with a row for each sweep point and policy."""
    return [*key_columns(table, keys), column("Policy", table["policy"])]


def node_rows(results: Results, table: pd.DataFrame, *, brief: bool) -> pd.DataFrame:
    """The rows of a study to show: those of each node and of their total, or only the total.

    One node needs no total. A sweep has room only for the total, and so has the terminal if the nodes are many.
    """
    if results.manifest["varied"] or (brief and too_many_for_brief(table)):
        return all_nodes(table)
    return table[table["node"].isin(node_choices(results))]


def too_many_for_brief(table: pd.DataFrame) -> bool:
    """Whether a table has more nodes than the terminal lists."""
    return len(set(table["node"]) - {ALL_NODES}) > _MOST_NODES_IN_BRIEF


def money_format(largest: float, unit: str, *, brief: bool) -> tuple[Callable[[float], str], str]:
    """How to write sums up to this size, and their unit. The terminal writes millions in thousands."""
    if brief and largest >= 1e6:
        return lambda value: number(value / 1000, 1), f"thousand {unit}"
    return cost_text, unit
