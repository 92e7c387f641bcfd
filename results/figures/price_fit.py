"""A fitted price model beside the prices that it was fitted to."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.subplots import make_subplots

DataAndModel = tuple[ArrayLike, ArrayLike]


def fit_figure(levels: Sequence[float], quantiles: DataAndModel, high: float, shares: DataAndModel) -> Any:
    """The quantiles of real-time / day-ahead − 1 at some levels, and how often that exceeds `high` in each hour."""
    titles = ("Real-time / day-ahead − 1", f"Hours with a real-time price over {1 + high:g} × day-ahead")
    figure = make_subplots(cols=2, subplot_titles=titles)
    styles = {"data": ("markers", "#0072b2"), "model": ("lines", "#d55e00")}
    for column, (x, pair) in enumerate([(list(levels), quantiles), (list(range(1, 25)), shares)], 1):
        for (name, (mode, colour)), y in zip(styles.items(), pair, strict=True):
            trace = go.Scatter(x=x, y=y, name=name, mode=mode, marker_color=colour, legendgroup=name)
            figure.add_trace(trace.update(showlegend=column == 1), row=1, col=column)
    figure.update_xaxes(title="quantile", tickformat=".0%", col=1)
    figure.update_xaxes(title="hour", col=2)
    figure.update_yaxes(tickformat=".0%", rangemode="tozero", col=2)
    return figure.update_layout(title="The fitted spike model against the data", template="plotly_white", height=520)
