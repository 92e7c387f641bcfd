"""From results to the cells of a table."""

import math
from collections.abc import Sequence

import pandas as pd

from gridlot.results import Results

SEES = "operator.sees"
MU2 = "prices.spike_location"
P_S = "prices.spike_probability"
SEEN = {"current": "Price seen", "previous": "Price seen late"}
"""What the tables call the values of `operator.sees`."""


def number(value: float, digits: int = 0) -> str:
    """With separators of thousands and a true minus sign; empty for a missing value."""
    return (
        "" if math.isnan(value) else f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−").replace("inf", "∞")
    )


def with_interval(estimate: Sequence[float], digits: int = 0) -> str:
    """A value and the ends of its interval, as in 2.04 (2.01 to 2.07)."""
    value, *ends = estimate
    low, high = sorted(ends)
    return f"{number(value, digits)} ({number(low, digits)} to {number(high, digits)})"


def cell(row: pd.Series, column: str = "expected_percent", digits: int = 2, factor: float = 1) -> str:
    """A column of a row, with the interval that its `_low` and `_high` columns give."""
    return with_interval([factor * row[column + end] for end in ("", "_low", "_high")], digits)


def delivered(rows: pd.DataFrame | pd.Series) -> str:
    """The lowest share of the energy delivered among these rows, in percent. It is never rounded up to 100."""
    return number(math.floor(1e4 * pd.Series(rows["delivered_share"]).min() + 1e-6) / 100, 2)


def code(name: object) -> str:
    return f"`{name}`"


def savings(
    results: Results, baseline: str = "flat", measure: str = "effective_cost", node: str = "all"
) -> pd.DataFrame:
    """One node's savings, indexed by the policy and then by the varied keys."""
    return _indexed(results, results.savings(baseline, measure).query("node == @node"))


def summary(results: Results, measure: str = "effective_cost", node: str = "all") -> pd.DataFrame:
    """One node's summary, indexed as `savings` is."""
    return _indexed(results, results.summary(measure).query("node == @node"))


def earnings(results: Results, measure: str = "effective_cost") -> pd.DataFrame:
    """What a V2G car earns, indexed as `savings` is."""
    return _indexed(results, results.earnings(measure))


def compared(results: Results, baseline: str = "flat") -> list[str]:
    """The policies other than the baseline."""
    return [policy for policy in results.manifest["policies"] if policy != baseline]


def _indexed(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index(["policy", *results.manifest["varied"]]).sort_index()
