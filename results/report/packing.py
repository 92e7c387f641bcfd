"""Figures and text in the form in which a page carries them."""

import base64
import gzip
import html
import itertools
import json
import re
from collections.abc import Sequence
from typing import Any

from ..figures.common.style import Spec
from ..figures.common.traces import is_legend_entry
from ..sections.base import Charts
from ..statistics import ALL_NODES


def typeset(text: str) -> str:
    """Keep each figure on one line with its unit, and give it a true minus sign."""
    return re.sub(r"(?<=\d) (?=%|\$|[Mk]Wh?\b|million)", "\u00a0", re.sub(r"(?<!\S)-(?=\d)", "−", text))


def pack_charts(charts: Charts | None) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The choices that there is room for, and the packed figures of each combination, the last changing fastest.

    Room goes to the options in the section's own order. Nodes are then listed by name, with their total first.
    """
    if charts is None:
        return {}, []
    if not charts.choices:
        return {}, [pack(charts.draw())]
    (name, options), *others = charts.choices.items()
    views: dict[str, list[str]] = {}
    room = charts.max_bytes
    for option in options:
        if room <= 0:
            break
        combinations = itertools.product(*(more for _, more in others))
        views[option] = [pack(charts.draw(option, *rest), charts.titles.get(option)) for rest in combinations]
        room -= sum(map(len, views[option]))
    listed = sorted(views, key=_natural_order) if name == "Node" else list(views)
    return {name: listed, **dict(others)}, [view for option in listed for view in views[option]]


def _natural_order(node: str) -> tuple[bool, list[str | int]]:
    """Numbers within a name count by their value, so that 2 comes before 10."""
    pieces = re.split(r"(\d+)", node.casefold())
    return node != ALL_NODES, [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


def pack(figures: Sequence[Spec], heading: str | None = None) -> str:
    """Figures as gzipped JSON in Base64, which is small, and inert in a page whatever names it holds.

    Titles, legends and captions leave the figures, to be set as text that wraps on a narrow screen. A `heading`
    replaces that of their charts.
    """
    view: dict[str, Any] = {"panels": [], "heading": heading}
    for figure in figures:
        layout, frames = figure["layout"] | {"showlegend": False}, figure.get("frames", [])
        title, captioned = layout.pop("title"), any(frame["layout"] for frame in frames)
        panel: Spec = {"title": html.unescape(title["text"]), "subtitle": "" if captioned else _subtitle(title)}
        changes = [dict(zip(frame["traces"], frame["data"], strict=True)) for frame in frames]
        panel |= {"legend": _legend(figure), "data": figure["data"], "layout": layout, "changes": changes}
        view["panels"].append(panel)
        if frames:
            steps = [[html.unescape(frame["name"]), _subtitle(frame["layout"].get("title", {}))] for frame in frames]
            view |= layout["meta"] | {"steps": steps}
    text = json.dumps(view, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _subtitle(title: Spec) -> str:
    return typeset(html.unescape(title.get("subtitle", {}).get("text", "").replace("<br>", " ")))


def _legend(figure: Spec) -> list[Spec]:
    """For each entry its name, its swatch, and the traces that a click on it hides."""
    data, layout, entries = figure["data"], figure["layout"], []
    for at, trace in enumerate(data if layout.get("showlegend", True) else ()):
        if "name" in trace and trace.get("showlegend", True):
            group = trace.get("legendgroup")
            traces = [n for n, other in enumerate(data) if other.get("legendgroup") == group] if group else [at]
            fixed = layout.get("legend", {}).get("itemclick") is False or is_legend_entry(trace)
            entry = {"name": html.unescape(trace["name"]), "off": trace.get("visible") == "legendonly"}
            entries.append(entry | {"traces": [] if fixed else traces} | _swatch(trace))
    return entries


def _swatch(trace: Spec) -> Spec:
    if trace.get("fill") == "tonexty":
        return {"shape": "area", "colour": trace["fillcolor"]}
    if "lines" in trace.get("mode", ""):
        look = trace["line"]
        return {"shape": look.get("dash", "line"), "colour": look["color"], "width": look["width"]}
    if pattern := trace["marker"].get("pattern"):
        return {"shape": "hatched", "colour": pattern["fgcolor"]}
    symbol = trace["marker"].get("symbol", "area" if trace["type"] == "bar" else "circle")
    return {"shape": symbol if isinstance(symbol, str) else "triangle-up", "colour": trace["marker"]["color"]}
