"""The Markdown as it is read in the repository: its links, its generated pages, and its examples."""

import re
import shlex
import tomllib

import pytest
import yaml
from manual_kit import DOCS, PAGES, ROOT, blocks, name_of, pages_with, shell_lines, text_of
from typer.main import get_command

import gridlot
from docs.generate import generated_files
from docs.generate.python_api import PUBLIC
from gridlot.market.policies import POLICIES, find_policy
from gridlot.results import figures
from gridlot.results.statistics.measures import MEASURES
from gridlot.scenarios import load_scenario
from gridlot.scenarios.settings.rates import TariffSettings
from gridlot.simulator.cli import app
from gridlot.simulator.cli.options import scenario_from
from gridlot.simulator.cli.studies import _grid

BUNDLED = {file.stem for file in (ROOT / "scenarios/bundled").glob("*.toml")}


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    links = [
        (page, page.parent / target if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page))
    ]
    assert len(links) > 150
    broken = [
        (page, to, anchor) for page, to, anchor in links if not to.exists() or (anchor and anchor not in anchors(to))
    ]
    assert [f"{name_of(page)}: {to.name}#{anchor}" for page, to, anchor in broken] == []


def test_the_generated_files_are_up_to_date():
    assert [path.name for path, text in generated_files().items() if text_of(path) != text] == [], "run scripts/docs"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("model/policies.md", POLICIES),
        ("model/statistics.md", MEASURES),
        ("how-to/scenarios.md", BUNDLED),
        ("how-to/figures.md", [name for name in figures.__all__ if not re.fullmatch(r"paper_figure[456]", name)]),
    ],
)
def test_a_page_that_lists_a_kind_of_thing_lists_them_all(page, names):
    assert [name for name in names if f"`{name}`" not in text_of(DOCS / page)] == []


def test_the_examples_import_only_what_the_reference_calls_public():
    programs = [block for page in PAGES if "contributing" not in name_of(page) for block in blocks(page, "python")]
    programs += map(text_of, (ROOT / "examples").glob("*.py"))
    imports = re.findall(r"^from (gridlot\S*) import (.*)", "".join(programs), re.MULTILINE)
    names = {(module, name) for module, listed in imports for name in listed.split(", ")}
    assert len(names) > 15
    assert [
        (module, name) for module, name in names if name not in PUBLIC[module] and f"{module}.{name}" not in PUBLIC
    ] == []


def test_the_citation_and_the_changelog_are_of_this_release():
    citation = yaml.safe_load(text_of(ROOT / "CITATION.cff"))
    assert (
        citation["version"] == re.findall(r"^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.M)[0] == gridlot.__version__
    )
    assert [author["family-names"] for author in citation["references"][0]["authors"]] == ["Subramanian", "Das"]


@pytest.mark.parametrize("page", [page for page in pages_with("python") if page.stem != "tutorial"], ids=name_of)
def test_the_python_blocks_of_a_page_run_in_order(page, request, shared_clearings, tmp_path, monkeypatch, capsys):
    """The tutorial's run in its notebook."""
    if "save_figure" in "".join(blocks(page, "python")):
        request.getfixturevalue("chromium")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for number, block in enumerate(blocks(page, "python"), 1):
        before = set(names), set(tmp_path.rglob("*"))
        exec(compile(block, f"{name_of(page)}, block {number}", "exec"), names)
        assert capsys.readouterr().out or (set(names), set(tmp_path.rglob("*"))) != before, "the block did nothing"


@pytest.mark.parametrize("page", pages_with("toml"), ids=name_of)
def test_the_toml_blocks_of_a_page_are_scenarios_or_tariffs(page):
    for table in map(tomllib.loads, blocks(page, "toml")):
        read = TariffSettings.model_validate(table) if "energy" in table else load_scenario(table)
        assert set(table) <= read.model_fields_set


def commands_of(page):
    words = [shlex.split(line.partition(" > ")[0], comments=True) for line in shell_lines(page)]
    return [one[1:] for one in words if one[:1] == ["gridlot"]]


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=name_of)
def test_the_commands_of_a_page_name_real_options_keys_and_policies(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    for name, *words in commands_of(page):
        given = get_command(app).commands[name].make_context(name, words).params
        scenario = given["scenario"] if given.get("scenario") in BUNDLED else "nodal"
        sets = [one for one in given.get("sets") or () if not one.startswith("network.case")]
        loaded = scenario_from(scenario, sets)
        for key, values in _grid(given.get("vary") or []).items():
            assert len({str(load_scenario(loaded, {key: value})) for value in values}) == len(values)
        for policy in ",".join(given.get("policies") or [given.get("policy") or "flat"]).split(","):
            assert policy in loaded.policies or find_policy(policy)


def test_the_readme_takes_many_clearings_into_its_study():
    (study,) = [words for words in commands_of(ROOT / "README.md") if words[0] in ("batch", "sweep")]
    assert "day_ahead.clearings=30" in study
