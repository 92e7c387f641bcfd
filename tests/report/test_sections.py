"""A section is described once, and the terminal, the report and the explore page all show it."""

import io
import subprocess
import sys

import pytest
from report_kit import altered, text_of
from rich.console import Console

from gridlot.results.sections import registry
from gridlot.results.sections.base import Section
from gridlot.results.sections.cautions import Caution, CautionTopic
from gridlot.results.sections.registry import sections_of
from gridlot.results.sections.tables import ResultTable, column
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import load_scenario
from gridlot.simulator.explore.background import Explorer
from gridlot.simulator.explore.layout import texts


class PlugsSection(Section):
    key, title, needs_column, on_explore_page = "plugs", "Plugs", "plugs_free", True

    def text(self):
        return ["A plug is free if no car is on it."]

    def tables(self):
        free = self.results.days.groupby("policy")[self.needs_column].max()
        figures = [column("Most free", free), column("Twice that", 2 * free, detail=True)]
        return [ResultTable("Free plugs", [column("Policy", free.index)], figures)]

    def assumptions(self):
        return ["No plug is broken."]

    def cautions(self):
        return [Caution(CautionTopic.UNDELIVERED_ENERGY, "Some cars find no plug.", serious=True)]


@pytest.fixture
def with_plugs(monkeypatch):
    monkeypatch.setattr(registry, "SECTIONS", [*registry.SECTIONS, PlugsSection])


def test_a_new_section_shows_in_the_terminal_and_the_report_where_it_applies(with_plugs, days, tmp_path):
    assert "plugs" not in [section.key for section in sections_of(days)]
    results = altered(days, tmp_path, days=days.days.assign(plugs_free=4321))
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    terminal, report = " ".join(console.file.getvalue().split()), text_of(results)
    for words in ("Free plugs", "dynamic 4321", "Some cars find no plug."):
        assert words in terminal and words in report
    for words in ("A plug is free", "8642"):
        assert words in report and words not in terminal
    assert "No plug is broken." in terminal


def test_a_new_section_shows_on_the_explore_page(with_plugs, monkeypatch):
    monkeypatch.setattr(PlugsSection, "needs_column", "cars")
    explorer = Explorer(load_scenario("paper", {"fleet.arrivals_per_day": 6, "day_ahead.patterns": 1}), 1)
    answer = None
    while not (answer and answer.finished):
        answer = explorer.answer(explorer.knobs.start, 1.0, answer.version if answer else 0, wait_s=120)
        assert answer
    parts = texts(answer, explorer.knobs)
    assert all(words in str(parts["last-tables"]) for words in ("A plug is free", "Free plugs", "Twice that"))
    assert "Some cars find no plug." in str(parts["cautions"])


@pytest.mark.parametrize("study", ["day", "days", "swept", "nodal_days", "committed_day", "billed", "reproduced"])
def test_no_two_sections_of_a_report_share_an_anchor(study, request):
    keys = [section.key for section in sections_of(request.getfixturevalue(study))]
    assert len(keys) == len(set(keys)) > 2


def test_the_terminal_imports_neither_plotly_nor_the_simulation(nodal_days):
    program = f"""
import sys
from gridlot.simulator.cli.report import show
show({str(nodal_days.folder)!r})
assert not {{"plotly", "jinja2", "mesa", "numba"}} & set(sys.modules)
"""
    assert "Other savings" in subprocess.check_output([sys.executable, "-c", program], encoding="utf-8")
