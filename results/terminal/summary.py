"""The summary of results in the terminal: each section's tables in brief, and then the cautions."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from ..formatting import count
from ..sections.overview.base import ordered_cautions
from ..sections.registry import sections_of
from ..storage.store import Results
from .tables import text_table

_MOST_FAILURES = 3
_PLACES = {
    "parameters": -3, "system": -2, "settlement": -1, "costs": -1,
    "savings": 1, "numbers": 1, "headlines": 1, "policies": 1, "beside": 2, "scarcity": 2, "discharge": 3,
}  # fmt: skip
"""Costs come first and savings last, where they stay in sight. Other sections come between, in the report's order."""


def print_summary(results: Results, console: Console | None = None) -> None:
    """Print what a reader wants first: the costs, the savings and how far to trust them, and any failures."""
    console = console or Console()
    manifest = results.manifest
    for line in manifest.get("notes", ()):
        console.print(Text(f"note: {line}", style="dim"))
    console.print(Text(_heading(results), style="bold"))
    sections = sorted(sections_of(results, brief=True), key=lambda section: _PLACES.get(section.key, 0))
    for section in sections:
        for table in section.tables():
            console.print(text_table(table))
    if assumptions := dict.fromkeys(sentence for section in sections for sentence in section.assumptions()):
        console.print(Text("\n" + " ".join(assumptions)))
    if manifest.get("audit") and results.has("days"):
        checked = sum(part["audited_hours"].sum() for part in results.parts("days", ["audited_hours"]))
        console.print(Text(f"\nAudit: a second solver agreed on all {checked:,} hours that it checked."))
    for lines, style in zip(ordered_cautions(results), ("yellow", "dim"), strict=True):
        for line in lines:
            console.print(Text(f"note: {line}", style=style))
    for line in _failures(manifest["failures"]):
        console.print(Text(line, style="red"), soft_wrap=True)


def _heading(results: Results) -> str:
    manifest = results.manifest
    days = count(manifest["days_done"], "day")
    if manifest["kind"] == "run":
        days = f"Day {results.days['day'].iloc[0]}"
    if not results.finished:
        days = f"Unfinished: {manifest['days_done']:,} of {manifest['days_asked']:,} days"
    if manifest["varied"]:
        days += f" at each of {math.prod(map(len, manifest['varied'].values())):,} points"
    return f"{days}, seed {manifest['scenario'].get('seed')}, solver {manifest['solver']}"


def _failures(failures: Sequence[dict[str, Any]]) -> Iterable[str]:
    for failure in failures[:_MOST_FAILURES]:
        yield f"failed: day {failure['day']}: {failure['error']}\n  to rerun it alone: {failure['rerun']}"
    if len(failures) > _MOST_FAILURES:
        yield f"… and {len(failures) - _MOST_FAILURES} more failed days, which the manifest lists."
