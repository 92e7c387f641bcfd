"""A reproduction for the terminal: the paper's numbers beside ours."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from rich.table import Table

from ..phrases import delivered, number, span
from ..store import Results
from ..undelivered import DELIVERED, stored_rows
from .tables import text_table

_FIGURES = ("paper", "ours", "95 % interval")


def comparison_tables(results: Results) -> Iterator[Table]:
    """Tables 1 to 3 and the headlines."""
    yield text_table(
        "Table 1: distance from the published day, over drawn fleets",
        ["policy"],
        ["EV load,\nRMS MW", "range", "price, RMS\n$/MWh", "paid, $\npaper", "paid, $\nours", DELIVERED],
        (
            [
                *(row["policy"], number(row["ev_rms_mw"]), span(row["ev_rms_min"], row["ev_rms_max"], 0)),
                *(number(row["price_rms"], 2), number(row["published_cost"]), number(row["consumer_cost"])),
                delivered(row["delivered_share"]),
            ]
            for row in stored_rows(results, "table1_fit")
        ),
    )
    yield text_table(
        "Table 2: node 2, $ a day and $/MWh",
        ["policy", "Γ", "quantity"],
        _FIGURES,
        _with_delivery(stored_rows(results, "table2"), lambda row: [row["policy"], number(row["robustness"], 1)]),
    )
    yield text_table(
        "Table 3: node 3, $ a day and $/MWh",
        ["policy", "price", "quantity"],
        _FIGURES,
        _with_delivery(
            [row for row in stored_rows(results, "table3") if number(row["published"])],
            lambda row: [row["policy"], f"{row['markup']:+.0%}" if row["markup"] else ""],
        ),
    )
    yield text_table(
        "Headlines",
        ["saving of dynamic", "unit"],
        [*_FIGURES, DELIVERED],
        (
            [
                row["claim"],
                row["unit"],
                *_figures(row, 0 if row["unit"] == "$ a day" else 2),
                delivered(row["delivered_share"]),
            ]
            for row in stored_rows(results, "headlines")
        ),
    )


def _with_delivery(rows: list[dict[Any, Any]], labels: Callable[[dict[Any, Any]], list[str]]) -> Iterator[list[str]]:
    """Each case's quantities, and below them the share of the energy that it delivered."""
    for label, case in itertools.groupby(rows, labels):
        for row in case:
            yield [*label, *_compared(row)]
        if share := delivered(row["delivered_share"]):
            yield [*label, "delivered, %", "", share, ""]


def _compared(row: dict[str, Any]) -> list[str]:
    return [row["quantity"].replace("_", " "), *_figures(row, 2 if row["quantity"].endswith("price") else 0)]


def _figures(row: dict[str, Any], digits: int) -> list[str]:
    return [number(row["published"], digits), number(row["ours"], digits), span(row["low"], row["high"], digits)]
