"""Turn results into report.html."""

from importlib.resources import files
from pathlib import Path

import jinja2
import tomli_w

from ..errors import ResultsError
from ..formatting import count
from ..sections.overview import OVERVIEWS, overview_of
from ..sections.registry import sections_of
from ..storage.store import Results
from ..storage.writing import write_text
from .packing import pack_charts, typeset

REPORT = "report.html"
_MOST_ROWS = 2000
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["typeset"] = typeset


def write_report(results: Results) -> Path:
    """Write report.html into the results' folder, in place of any earlier one, and return its path."""
    if results.folder is None:
        raise ResultsError("These results have no folder for a report. Give them one with save(results, folder).")
    manifest = results.manifest
    if manifest["kind"] not in OVERVIEWS:
        raise ResultsError(f"{results.folder} holds a {manifest['kind']!r}, which has no report. Upgrade gridlot.")
    sections = [section.content() for section in sections_of(results)]
    text = _TEMPLATES.get_template("page.html").render(
        overview=overview_of(results),
        sections=[(section, *pack_charts(section.charts)) for section in sections],
        alerts=_alerts(results),
        manifest=manifest,
        scenario=tomli_w.dumps(manifest["scenario"]),
        most_rows=_MOST_ROWS,
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )
    write_text(results.folder / REPORT, text)
    return results.folder / REPORT


def _alerts(results: Results) -> list[str]:
    """What a reader must know before any figure: that days are missing."""
    manifest, found = results.manifest, []
    if not results.finished:
        stopped = f" It stopped with: {manifest['stopped']}" if manifest.get("stopped") else ""
        stored = f"{manifest['days_done']:,} of {count(manifest['days_asked'], 'day')}"
        found.append(
            f"This {manifest['kind']} is unfinished: {stored} are stored, and the page shows only those. "
            f"If it is no longer running, --resume continues it.{stopped}"
        )
    if failures := manifest["failures"]:
        failed = count(len({failure["day"] for failure in failures}), "day")
        found.append(
            f"{failed} failed. Failed days are left out, which may bias every figure. "
            f"The first is day {failures[0]['day']}: {failures[0]['error']}"
        )
    return found
