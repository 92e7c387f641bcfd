"""Rewrite the tables of keys at the end of docs/scenarios.md from the schema."""

from pathlib import Path

from gridlot.scenarios.settings.template import reference_tables

HEADING = "## Keys\n\n"

page = Path(__file__).parents[1] / "docs/scenarios.md"
page.write_text(page.read_text(encoding="utf-8").partition(HEADING)[0] + HEADING + reference_tables(), encoding="utf-8")
