"""Figures in the form in which the page carries them."""

import base64
import gzip
import html
import itertools
import json
from collections.abc import Sequence
from typing import Any

from ..figures.style import Spec
from .page import Section
from .wording import typeset


def pack_section(section: Section) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The choices that there is room for, and the packed figures of each combination, the last changing fastest."""
    if section.draw is None:
        return {}, []
    if not section.choices:
        return {}, [pack(section.draw())]
    (name, options), *others = section.choices.items()
    views: list[str] = []
    kept = 0
    while kept < len(options) and sum(map(len, views)) < section.room:
        combinations = itertools.product([options[kept]], *(more for _, more in others))
        views += [pack(section.draw(*combination)) for combination in combinations]
        kept += 1
    return {name: options[:kept], **dict(others)}, views


def pack(figures: Sequence[Spec]) -> str:
    """Figures as gzipped JSON in Base64, which is small, and inert in a page whatever names it holds.

    Titles, legends and captions leave the figures, to be set as text that wraps on a narrow screen.
    """
    view: dict[str, Any] = {"panels": []}
    for figure in figures:
        layout, frames = figure["layout"] | {"showlegend": False}, figure.get("frames", [])
        panel = {"title": html.unescape(layout.pop("title")["text"]), "legend": _legend(figure)}
        changes = [dict(zip(frame["traces"], frame["data"], strict=True)) for frame in frames]
        view["panels"].append(panel | {"data": figure["data"], "layout": layout, "changes": changes})
        if frames:
            texts = ((frame["name"], frame["layout"]["title"]["subtitle"]["text"]) for frame in frames)
            view |= layout["meta"] | {
                "steps": [[html.unescape(name), typeset(html.unescape(caption))] for name, caption in texts]
            }
    text = json.dumps(view, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _legend(figure: Spec) -> list[Spec]:
    """For each entry its name, its swatch, and the traces that a click on it hides."""
    data, layout, entries = figure["data"], figure["layout"], []
    for at, trace in enumerate(data if layout.get("showlegend", True) else ()):
        if "name" in trace and trace.get("showlegend", True):
            group = trace.get("legendgroup")
            traces = [n for n, other in enumerate(data) if other.get("legendgroup") == group] if group else [at]
            fixed = layout.get("legend", {}).get("itemclick") is False
            entry = {"name": html.unescape(trace["name"]), "off": trace.get("visible") == "legendonly"}
            entries.append(entry | {"traces": [] if fixed else traces} | _swatch(trace))
    return entries


def _swatch(trace: Spec) -> Spec:
    if trace.get("fill") == "tonexty":
        return {"shape": "area", "colour": trace["fillcolor"]}
    if "lines" in trace.get("mode", ""):
        return {
            "shape": trace["line"].get("dash", "line"),
            "colour": trace["line"]["color"],
            "width": trace["line"]["width"],
        }
    symbol = trace["marker"].get("symbol", "area" if trace["type"] == "bar" else "circle")
    return {"shape": symbol if isinstance(symbol, str) else "triangle-up", "colour": trace["marker"]["color"]}
