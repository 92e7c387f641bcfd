"""The kinds of trace that figures are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .style import AMOUNT, Spec, escape, label, tint, values


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, form: str = AMOUNT, **style: Any) -> Spec:
    """A line whose hover gives its value in the format `form`."""
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name, 40),
        "x": values(x),
        "y": values(y),
        "line": {"color": colour, "width": 2, **style},
        "hovertemplate": f"%{{y:{form}}}",
    }


def dots(name: str, x: ArrayLike, y: ArrayLike, **marker: Any) -> Spec:
    """Markers, with the given properties."""
    return {
        "type": "scatter",
        "mode": "markers",
        "name": label(name, 40),
        "x": values(x),
        "y": values(y),
        "marker": marker,
    }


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
