"""The look that all figures share, and the escaping of the names in them.

Figures are built as plain dictionaries, because Plotly's validators are slow on many frames.
"""

import html
from collections.abc import Sequence
from typing import Any

from ...storage.store import Results

Spec = dict[str, Any]
"""A figure, or a part of one, in Plotly's JSON form."""

INK, MUTED, FAINT, GRID, ALERT = "#1f2933", "#5f6b78", "#c5ccd3", "#e9ecef", "#c2410c"
BLUES = [[0, "#dcecf5"], [0.5, "#5ba3cf"], [1, "#0b2f55"]]
HALO = ", ".join(["0 0 3px white"] * 4)

# No two of these are closer than 0.13 in the Oklab colour space. The most used come from the colour-blind safe sets of
# Okabe and Ito and of Paul Tol.
_POLICY_COLOURS = {
    "dynamic": "#0072b2",
    "dynamic-strict": "#56b4e9",
    "directed": "#0033bb",
    "forecast": "#550088",
    "coordinated": "#ee3377",
    "bids": "#998800",
    "adhoc": "#553300",
    "on-arrival": "#009e73",
    "flat": "#e69f00",
    "tou": "#ff88dd",
    "cpp": "#882255",
    "day-ahead": "#8877ff",
    "real-time": "#d55e00",
    "tariff": "#0b2f55",
    "hindsight": "#777777",
}
_PLUGIN_COLOURS = ("#bb44bb", "#006600", "#bb9999", "#55bb00", "#7733cc", "#88cc99")
_AXIS = {
    "automargin": True,
    "gridcolor": GRID,
    "linecolor": FAINT,
    "zerolinecolor": FAINT,
    "separatethousands": True,
    "exponentformat": "none",
    "title": {"font": {"size": 12}, "standoff": 8},
}
_X_AXIS = {"showgrid": False, "showline": True, "zeroline": False, "ticks": "outside", "ticklen": 4, "tickcolor": FAINT}
_TEMPLATE = {
    "layout": {
        "font": {"family": "-apple-system, 'Segoe UI', Roboto, Arial, sans-serif", "size": 12, "color": MUTED},
        "title": {"x": 0, "xref": "paper", "font": {"size": 15, "color": INK}},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS | _X_AXIS,
        "yaxis": _AXIS | {"ticklabelstandoff": 4},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}, "namelength": -1},
    }
}


def chart(
    title: str, traces: Sequence[Spec], x: Spec, y: Spec, height: int = 320, notes: Sequence[str] = (), **layout: Any
) -> Spec:
    """A figure with one pair of axes. The title is plain text, and so are the `notes`, which are its subtitle."""
    heading: Spec = {"text": escape(title)}
    if notes:
        heading["subtitle"] = {"text": "<br>".join(map(escape, notes))}
    frame = {"template": _TEMPLATE, "title": heading, "xaxis": x, "yaxis": y, "height": height}
    return {"data": list(traces), "layout": frame | layout}


def axis(title: str, **more: Any) -> Spec:
    """An axis. The title is plain text."""
    return {"title": {"text": escape(title)}, **more}


def hour_axis(hours: int, title: str = "Hour of the day") -> Spec:
    """The axis of a day of this many hours."""
    return axis(title, range=[0.4, hours + 0.6], tickvals=[1, *range(3, hours + 1, 3)])


def named_axis(title: str, names: Sequence[object], **more: Any) -> Spec:
    """An axis with the names at 0, 1, 2 and so on."""
    return axis(title, tickvals=list(range(len(names))), ticktext=[label(name) for name in names], **more)


def colour_bar(title: str, **more: Any) -> Spec:
    """A slim key to a colour scale, below the plot."""
    place = {"orientation": "h", "x": 0.5, "y": 0, "yanchor": "top", "thickness": 8, "len": 0.8, "outlinewidth": 0}
    return place | {"title": {"text": escape(title), "side": "top", "font": {"size": 12}}, "tickangle": 0, **more}


def policy_colour(results: Results, policy: str | None = None) -> str:
    """The colour that a policy has in every figure; by default that of a single day's policy.

    Plug-ins take the spare colours, and then those of absent policies.
    """
    policies = results.manifest["policies"]
    policy = policy or policies[0]
    if policy in _POLICY_COLOURS:
        return _POLICY_COLOURS[policy]
    plugins = [name for name in policies if name not in _POLICY_COLOURS]
    free = [*_PLUGIN_COLOURS, *(colour for name, colour in _POLICY_COLOURS.items() if name not in policies)]
    return free[plugins.index(policy) % len(free)]


def escape(text: object) -> str:
    """Text that Plotly shows as it is: not as its own HTML, as a `%{…}` template or as `$…$` mathematics."""
    return html.escape(str(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def label(name: object, most: int = 28) -> str:
    """A name, escaped. One that would crowd out the figure loses its middle: paths differ at their end."""
    text = str(name)
    return escape(text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}")
