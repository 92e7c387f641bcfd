"""How a 95 % interval is drawn, and what a figure says about it.

An end is infinite where the days set no bound on that side, and NaN where there is no interval.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .style import Spec
from .traces import band, dots, unlisted, values

ONE_CLEARING = "for one day-ahead clearing"


def whiskers(value: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, limits: Sequence[float]) -> Spec:
    """Error bars from `low` to `high` on an axis with these limits. An open end runs to the edge."""
    bottom, top = limits
    above, below = np.subtract(np.minimum(high, top), value), np.subtract(value, np.maximum(low, bottom))
    return {"array": values(above), "arrayminus": values(below), "color": colour, "thickness": 2, "width": 0}


def interval_band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, limits: Sequence[float]) -> list[Spec]:
    """The area between the ends, wherever there is an interval. An open end fills the plot to its edge."""
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    known, (bottom, top) = ~np.isnan(low), limits
    low, high = np.where(np.isinf(low), bottom, low), np.where(np.isinf(high), top, high)
    return [unlisted(edge) for edge in band("Interval", x[known], low[known], high[known], colour, 0.14)]


def open_ends(
    at: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, limits: Sequence[float], *, horizontal: bool = False
) -> Spec:
    """An arrowhead at the edge of the plot for each open end. `at` is each interval's place on the other axis."""
    edge = np.where(np.isinf(np.array([low, high], float)), np.reshape(limits, (2, 1)), np.nan).ravel()
    symbols = ("triangle-left", "triangle-right") if horizontal else ("triangle-down", "triangle-up")
    x, y = (edge, np.tile(at, 2)) if horizontal else (np.tile(at, 2), edge)
    arrows = dots("Open ends", x, y, color=colour, size=11, symbol=np.repeat(symbols, np.size(at)).tolist())
    return unlisted(arrows) | {"cliponaxis": False}


def clearing_note(clearings: ArrayLike, low: ArrayLike) -> list[str]:
    """That intervals leave out the variation between day-ahead clearings, if any of these does."""
    single = np.broadcast_to(np.equal(clearings, 1), np.shape(low))[~np.isnan(np.asarray(low))]
    return [f"{'The' if single.all() else 'Some'} intervals hold {ONE_CLEARING}."] * bool(single.any())


def open_end_note(ends: ArrayLike) -> list[str]:
    """What the arrowheads mean, if any of these ends is open."""
    return ["An arrowhead means that the interval has no bound on that side."] * bool(np.isinf(np.asarray(ends)).any())
