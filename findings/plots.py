"""The one kind of figure that the findings need beyond those of the report."""

import pandas as pd
from plotly.graph_objects import Figure

from gridlot.results import Results
from gridlot.results.figures.common.animation import as_plotly_figure
from gridlot.results.figures.common.style import Spec, axis, chart, policy_colour


def _lines(results: Results, table: pd.DataFrame, column: str, titles: tuple[str, str, str], sign: int) -> Spec:
    traces = []
    for policy in (policy for policy in results.manifest["policies"] if policy in table.index):
        middle, low, high = (sign * table.loc[policy, column + end] for end in ("", "_low", "_high"))
        bars = {"array": list(high - middle), "arrayminus": list(middle - low), "thickness": 1, "width": 2}
        look = {"color": policy_colour(results, policy), "width": 2, "dash": "dot" if policy == "hindsight" else None}
        points = {"x": list(middle.index), "y": list(middle), "error_y": bars}
        traces.append({"type": "scatter", "mode": "lines", "name": policy, "line": look, **points})
    title, x, y = titles
    return chart(title, traces, axis(x), axis(y, rangemode="tozero"))


def lines_by_policy(
    results: Results, table: pd.DataFrame, column: str, *, title: str, x: str, y: str, sign: int = 1
) -> Figure:
    """A column and its interval against the one varied key, from a table indexed by the policy and that key."""
    return as_plotly_figure(_lines)(results, table, column, (title, x, y), sign)
