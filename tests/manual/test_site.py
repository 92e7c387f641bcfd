"""The built site: strict, offline, with equations and a search that finds the field's terms."""

import shutil
import subprocess
import sys

import pytest
from manual_kit import DOCS, blocks


def build(source, site):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--nitpicky", "--fail-on-warning", source, site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    built = build(DOCS, folder := tmp_path_factory.mktemp("site"))
    assert (built.returncode, built.stderr) == (0, "")
    return folder


@pytest.fixture
def tab(browser):
    """Any error in the console, and any use of the network, fails the test."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    page.on("requestfailed", lambda request: faults.append(request.url))
    yield page
    page.close()
    assert faults == []


@pytest.mark.parametrize(
    ("query", "page"),
    [("LMP", "nodal"), ("V2G", "v2g"), ("demand charge", "tariffs"), ("control variate", "statistics")],
)
def test_the_first_hit_of_a_search_is_the_page_that_explains_the_term(site, tab, query, page):
    tab.goto(f"{(site / 'search.html').as_uri()}?q={query}")
    tab.get_by_text("Search finished").wait_for()
    assert tab.locator("ul.search li a").first.get_attribute("href").split("#")[0] == f"model/{page}.html"


def test_equations_are_drawn_whole_without_a_network(site, tab):
    tab.goto((site / "model/paper.html").as_uri())
    heights = [one.bounding_box()["height"] for one in tab.locator("math").all()]
    assert len(heights) == len(blocks(DOCS / "model/paper.md", "math")) == 3
    assert heights[2] > 3 * heights[0]
    assert "is optimal for the aggregator" in " ".join(tab.locator("math").last.text_content().split())


def test_the_site_holds_the_changelog_and_the_notebook(site):
    assert "Corrected results" in (site / "reference/changelog.html").read_text(encoding="utf-8")
    assert {file.name for file in site.glob("_downloads/*/*")} == {"tutorial.ipynb", "CITATION.cff"}


def test_each_kind_of_fault_fails_the_build(tmp_path):
    source = tmp_path / "docs"
    shutil.copytree(DOCS / "static", source / "static")
    shutil.copy(DOCS / "conf.py", source)
    equations = r"x = \nosuch{y}", r"\begin{array}{ll} a & b \\ c & \end{array}"
    (source / "unlisted.md").write_text("# Unlisted\n")
    (source / "index.md").write_text(
        "# Faults\n\n[a](gone.md) [b](unlisted.md#gone) ![c](gone.svg)\n\n"
        + "".join(f"```math\n{equation}\n```\n\n" for equation in equations)
    )
    built = build(source, tmp_path / "site")
    assert built.returncode
    expected = ["'gone'", "not found in doc 'unlisted'", "gone.svg", r"\nosuch", "was lost", "isn't included"]
    assert [words for words in expected if words not in built.stderr] == []
