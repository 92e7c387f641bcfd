"""The command `report`, and the last words of every command that writes a folder."""

import sys
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options

if TYPE_CHECKING:
    from ...results import Results


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that gridlot wrote, or is still writing.")],
    open_report: options.OpenOption = False,
) -> None:
    """Build DIR/report.html again from the stored tables."""
    from ...results import open_results
    from ...scenarios.basics.progress import showing

    with showing("Checking the folder"):
        results = open_results(folder)
    if not results.finished:
        print(f"Unfinished: {results.manifest['days_done']:,} of {results.manifest['days_asked']:,} days are stored.")
    hand_over(results, no_report=False, open_report=open_report)


def hand_over(results: "Results", no_report: bool, open_report: bool) -> None:
    """Write the report, say where it is, and open it if asked. Without a report, say where the tables are."""
    if no_report:
        if open_report:
            print("note: --no-report leaves --open nothing to open.", file=sys.stderr)
        print(f"Tables: {results.folder}")
        return

    from ...results.report import write_report
    from ...scenarios.basics.progress import showing

    with showing("Writing the report"):
        path = write_report(results)
    print(f"Report: {path}", flush=True)
    if open_report and not webbrowser.open(path.resolve().as_uri()):
        print("note: no browser was found. Open the report by hand.", file=sys.stderr)
