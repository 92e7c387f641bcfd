"""Turn results into report.html."""

import base64
import gzip
import html
import itertools
import json
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import tomli_w

from ..errors import ResultsError
from ..figures.style import Spec
from ..files import write_text
from ..store import Results
from .batch import batch_page
from .day import day_page
from .page import Page, Section
from .paper import paper_page
from .sweep import sweep_page
from .wording import alerts, empty_page, typeset

REPORT = "report.html"
_MOST_ROWS = 3000
_PAGES: dict[str, Callable[[Results], Page]] = {
    "run": day_page,
    "batch": batch_page,
    "sweep": sweep_page,
    "reproduce": paper_page,
}


def write_report(results: Results) -> Path:
    """Write report.html into the results' folder, in place of any earlier one, and return its path."""
    if results.folder is None:
        raise ResultsError("These results have no folder for a report. Give them one with save(results, folder).")
    manifest = results.manifest
    if manifest["kind"] not in _PAGES:
        raise ResultsError(f"{results.folder} holds a {manifest['kind']!r}, which has no report. Upgrade gridlot.")
    started = manifest["kind"] in ("run", "reproduce") or results.has("days")
    page = _PAGES[manifest["kind"]](results) if started else empty_page(results)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["typeset"] = typeset
    text = templates.get_template("page.html").render(
        page=page,
        sections=[(section, *_views(section)) for section in page.sections],
        alerts=alerts(results),
        manifest=manifest,
        scenario=tomli_w.dumps(manifest["scenario"]),
        most_rows=_MOST_ROWS,
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )
    write_text(results.folder / REPORT, text)
    return results.folder / REPORT


def _views(section: Section) -> tuple[dict[str, Sequence[str]], list[str]]:
    """The choices that there is room for, and the packed figures of each combination, the last changing fastest."""
    if section.draw is None:
        return {}, []
    if not section.choices:
        return {}, [_packed(section.draw())]
    (name, options), *others = section.choices.items()
    views: list[str] = []
    kept = 0
    while kept < len(options) and sum(map(len, views)) < section.room:
        combinations = itertools.product([options[kept]], *(more for _, more in others))
        views += [_packed(section.draw(*combination)) for combination in combinations]
        kept += 1
    return {name: options[:kept], **dict(others)}, views


def _packed(figures: Sequence[Spec]) -> str:
    """Figures as gzipped JSON in Base64, which is small, and inert in a page whatever names it holds.

    Titles, captions and step names leave the figures, to be set as text that wraps on a narrow screen.
    """
    view: dict[str, Any] = {"panels": []}
    for figure in figures:
        layout, frames = dict(figure["layout"]), figure.get("frames", [])
        title = html.unescape(layout.pop("title")["text"])
        changes = [dict(zip(frame["traces"], frame["data"], strict=True)) for frame in frames]
        view["panels"].append({"title": title, "data": figure["data"], "layout": layout, "changes": changes})
        if frames:
            texts = ((frame["name"], frame["layout"]["title"]["subtitle"]["text"]) for frame in frames)
            view |= layout["meta"] | {"steps": [list(map(html.unescape, pair)) for pair in texts]}
    text = json.dumps(view, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
