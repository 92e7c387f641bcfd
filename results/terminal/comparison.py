"""A reproduction for the terminal: the paper's numbers beside ours."""

from collections.abc import Iterator
from typing import Any

from rich.table import Table

from ..phrases import number, span
from ..store import Results
from .tables import text_table

_FIGURES = ("paper", "ours", "95 % interval")


def comparison_tables(results: Results) -> Iterator[Table]:
    """Tables 1 to 3 and the headlines."""
    yield text_table(
        "Table 1: distance from the published day, over drawn fleets",
        ["policy"],
        ["EV load,\nRMS MW", "range", "price,\nRMS $/MWh", "paid, $\npaper", "paid, $\nours"],
        (
            [
                *(row["policy"], number(row["ev_rms_mw"]), span(row["ev_rms_min"], row["ev_rms_max"], 0)),
                *(number(row["price_rms"], 2), number(row["published_cost"]), number(row["consumer_cost"])),
            ]
            for row in _rows(results, "table1_fit")
        ),
    )
    yield text_table(
        "Table 2: node 2, $ a day and $/MWh",
        ["policy", "Γ", "quantity"],
        _FIGURES,
        ([row["policy"], number(row["robustness"], 1), *_compared(row)] for row in _rows(results, "table2")),
    )
    yield text_table(
        "Table 3: node 3, $ a day and $/MWh",
        ["policy", "price", "quantity"],
        _FIGURES,
        (
            [row["policy"], f"{row['markup']:+.0%}" if row["markup"] else "", *_compared(row)]
            for row in _rows(results, "table3")
            if number(row["published"])
        ),
    )
    yield text_table(
        "Headlines",
        ["saving of dynamic", "unit"],
        _FIGURES,
        (
            [row["claim"], row["unit"], *_figures(row, 0 if row["unit"] == "$ a day" else 2)]
            for row in _rows(results, "headlines")
        ),
    )


def _rows(results: Results, name: str) -> list[dict[Any, Any]]:
    return results.table(name).to_dict("records")


def _compared(row: dict[str, Any]) -> list[str]:
    return [row["quantity"].replace("_", " "), *_figures(row, 2 if row["quantity"].endswith("price") else 0)]


def _figures(row: dict[str, Any], digits: int) -> list[str]:
    return [number(row["published"], digits), number(row["ours"], digits), span(row["low"], row["high"], digits)]
