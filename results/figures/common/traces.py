"""The kinds of trace that figures are made of."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...comparison import lead_policy
from ...statistics.intervals import Floats
from ...storage.store import Results
from .selection import initial_visibility
from .style import HALO, MUTED, Spec, escape, label, policy_colour

PRICE, AMOUNT = ",.2f", ",.4~r"
"""Hover formats. Four digits suit one charger as well as a city."""


def values(numbers: ArrayLike) -> list[Any]:
    """Numbers for JSON: to six digits of the largest but at least to the cent, with None for what is not finite."""
    array = np.asarray(numbers)
    if array.dtype.kind in "iub":
        return list(array.tolist())
    array = array.astype(float)
    finite = np.isfinite(array)
    largest = np.abs(array[finite]).max(initial=1e-6)
    rounded = array.round(max(2, 5 - math.floor(math.log10(largest)))) + 0.0
    return list((rounded if finite.all() else np.where(finite, rounded, np.array(None))).tolist())


def tint(colour: str, opacity: float) -> str:
    """A `#rrggbb` colour made translucent."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _scatter(name: str, x: ArrayLike, y: ArrayLike, mode: str) -> Spec:
    return {"type": "scatter", "mode": mode, "name": label(name, 40), "x": values(x), "y": values(y)}


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, form: str = AMOUNT, **style: Any) -> Spec:
    """A line whose hover gives its value in the format `form`."""
    look = {"color": colour, "width": 2, **style}
    return _scatter(name, x, y, "lines") | {"line": look, "hovertemplate": f"%{{y:{form}}}"}


def reference_line(name: str, x: ArrayLike, y: ArrayLike, form: str = AMOUNT, **style: Any) -> Spec:
    """A thin, dotted, grey line, for what the others are compared with."""
    return line(name, x, y, MUTED, form, **{"width": 1.5, "dash": "dot", **style})


def dots(name: str, x: ArrayLike, y: ArrayLike, **marker: Any) -> Spec:
    """Markers, with the given properties."""
    return _scatter(name, x, y, "markers") | {"marker": marker}


def legend_entry(name: str, symbol: str, colour: str, size: int = 9) -> Spec:
    """A trace that draws nothing, to explain a symbol."""
    return dots(name, [np.nan], [np.nan], symbol=symbol, color=colour, size=size)


def is_legend_entry(trace: Spec) -> bool:
    """Whether a trace was made by `legend_entry`."""
    return bool(trace.get("mode") == "markers" and trace["x"] == trace["y"] == [None])


def hovers(texts: Sequence[Any], more: str = "") -> Spec:
    """What gives each point a label of its own, followed by the template `more`. The texts are escaped already."""
    return {"hovertext": list(texts), "hovertemplate": f"%{{hovertext}}{more}<extra></extra>"}


def hover_height(texts: Sequence[str]) -> int:
    """The height in pixels that these labels need. Plotly drops a label that is taller than its figure."""
    return 16 * (2 + max((text.count("<br>") for text in texts), default=0))


def band(name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 0.18) -> list[Spec]:
    """The area between two lines, as two traces."""
    edge = {"type": "scatter", "mode": "lines", "x": values(x), "line": {"width": 0}, "legendgroup": escape(name)}
    return [
        edge | {"y": values(low), "showlegend": False, "hoverinfo": "skip"},
        edge
        | {"name": label(name, 40), "y": values(high), "fill": "tonexty", "fillcolor": tint(colour, opacity)}
        | {"customdata": values(low), "hovertemplate": f"%{{customdata:{AMOUNT}}} to %{{y:{AMOUNT}}}"},
    ]


def unlisted(trace: Spec) -> Spec:
    """The trace as a backdrop, with no legend entry and no hover."""
    quiet = {key: value for key, value in trace.items() if key != "hovertemplate"}
    return quiet | {"showlegend": False, "hoverinfo": "skip"}


def off_scale_markers(
    name: str, x: Floats, prices: Floats, limits: list[float], colour: str, *, also: object = False, inset: float = 0.03
) -> Spec:
    """Triangles for the prices beyond the axis, at its edge, and for those in `also`. The farthest get their figure."""
    low, high = limits
    off = (prices < low) | (prices > high)
    y = np.where(off, np.clip(prices, low + inset * (high - low), high - inset * (high - low)), prices)
    text, apart = [""] * len(x), max(3, len(x) // 8)
    for at in np.argsort(-np.abs(prices)).tolist():
        if off[at] and not any(text[max(at - apart, 0) : at + apart + 1]):
            text[at] = f"{prices[at]:,.0f}"
    symbols = ["triangle-down" if price < low else "triangle-up" for price in prices]
    return dots(name, x, np.where(off | np.asarray(also), y, np.nan), color=colour, size=9, symbol=symbols) | {
        "mode": "markers+text",
        "text": text,
        "textposition": ["top center" if price < low else "bottom center" for price in prices],
        "textfont": {"color": colour, "size": 11, "weight": "bold", "shadow": HALO},
        "hoverinfo": "skip",
    }


def policy_lines(
    results: Results, rows: pd.DataFrame, column: str, form: str = AMOUNT, lead_width: float = 3
) -> dict[str, Spec]:
    """Each policy's line of a column over the hours. That of the best policy is wider."""
    hour, value, owner = (rows[name].to_numpy() for name in ("hour", column, "policy"))
    widths = dict.fromkeys(results.manifest["policies"], 1.8) | {lead_policy(results): lead_width}
    lines = {}
    for policy, width in widths.items():
        own, colour = owner == policy, policy_colour(results, policy)
        trace = line(policy, hour[own], value[own], colour, form, width=width)
        lines[policy] = trace | initial_visibility(results, policy)
    return lines
