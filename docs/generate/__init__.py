"""The files of the manual that are generated from the code. `scripts/docs` rewrites them."""

from pathlib import Path

from gridlot.scenarios.settings.template import reference_tables

from .columns import columns_page
from .commands import commands_page
from .notebook import notebook
from .policies import parameters_text
from .python_api import python_page

DOCS = Path(__file__).parents[1]
_KEYS = """# Scenario keys

Every key has a default, and a blank default means that the key is unset. [Write a scenario](../how-to/scenarios.md)
explains how files and `--set` work. `p_s` and `mu2` are short for `prices.spike_probability` and
`prices.spike_location`.

"""


def generated_files() -> dict[Path, str]:
    """What each generated file should hold."""
    pages = {
        "keys": (_KEYS + reference_tables(parameters_text()), "the fields in scenarios/settings/ and market/policies/"),
        "commands": (commands_page(), "the help texts in simulator/cli/"),
        "columns": (columns_page(), "results/columns.py"),
        "python": (python_page(), "the docstrings, for the names in docs/generate/python_api.py"),
    }
    files = {
        DOCS / f"reference/{name}.md": f"<!-- scripts/docs generates this page from {source}. -->\n\n{text.strip()}\n"
        for name, (text, source) in pages.items()
    }
    return files | {DOCS / "tutorial.ipynb": notebook((DOCS / "tutorial.md").read_text(encoding="utf-8"))}
