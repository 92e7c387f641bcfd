"""Turn results into report.html."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import jinja2
import tomli_w

from ..errors import ResultsError
from ..store import Results
from ..writing import write_text
from .batch import batch_page
from .day import day_page
from .page import Page
from .paper import paper_page
from .sweep import sweep_page
from .views import pack_section
from .wording import alerts, empty_page, typeset

REPORT = "report.html"
_MOST_ROWS = 2000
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
        sections=[(section, *pack_section(section)) for section in page.sections],
        alerts=alerts(results),
        manifest=manifest,
        scenario=tomli_w.dumps(manifest["scenario"]),
        most_rows=_MOST_ROWS,
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"),
    )
    write_text(results.folder / REPORT, text)
    return results.folder / REPORT
