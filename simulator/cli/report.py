"""The commands `show` and `report`, and the end of every command that writes a folder."""

import sys
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...scenarios.basics.progress import showing
from . import options
from .console import show_summary

if TYPE_CHECKING:
    from ...results import Results


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that gridlot wrote, or is still writing.")]
OtherMeasure = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The measure of savings, such as peak_mw. By default the study's own."),
]


def show(folder: Folder, measure: OtherMeasure = None) -> None:
    """Print the summary of DIR again from the stored tables."""
    show_summary(_opened(folder, measure))


def report(folder: Folder, measure: OtherMeasure = None, open_report: options.OpenOption = False) -> None:
    """Build DIR/report.html again from the stored tables."""
    results = _opened(folder, measure)
    if not results.finished:
        print(f"Unfinished: {results.manifest['days_done']:,} of {results.manifest['days_asked']:,} days are stored.")
    finish_with_report(results, no_report=False, open_report=open_report)


def _opened(folder: Path, measure: str | None) -> "Results":
    """A folder's results, with this lead measure. The folder's own choice stays as it is."""
    from ...results import ResultsError, open_results

    with showing("Checking the folder"):
        results = open_results(folder)
    if measure is not None:
        if results.manifest["kind"] not in ("batch", "sweep"):
            raise ResultsError(f"--measure is for the savings of a batch or a sweep, and {folder} holds neither.")
        results.manifest["measure"] = measure
    return results


def finish_with_report(results: "Results", no_report: bool, open_report: bool) -> None:
    """Write the report, say where it is, and open it if asked. Without a report, say where the tables are."""
    if no_report:
        if open_report:
            print("note: --no-report leaves --open nothing to open.", file=sys.stderr)
        print(f"Tables: {results.folder}")
        return

    from ...results.report import write_report

    with showing("Writing the report"):
        path = write_report(results)
    print(f"Report: {path}", flush=True)
    if open_report and not webbrowser.open(path.resolve().as_uri()):
        print("note: no browser was found. Open the report by hand.", file=sys.stderr)
