"""Findings are made by the script, and the README's headlines are theirs."""

import re

import pytest
from manual_kit import DOCS, ROOT, text_of

from findings import STUDIES, pages
from findings.study import Study

PAGES = sorted(pages.PAGES.glob("*.md"))
OUTPUTS = {name: output for page in PAGES for name, output in pages.studies_on(page).items()}
NUMBER = r"−?\d[\d,]*(?:\.\d+)?"
RESULT = rf"\${NUMBER}|{NUMBER} ?(?:%|\$|MW|kWh|ms\b|times)|\({NUMBER} to {NUMBER}\)"


def tables(study):
    """Each table of a study as rows of cells, with its head first."""
    found = re.findall(r"(?:^\|.*\n)+", OUTPUTS[study], re.MULTILINE)
    return [[line[2:-2].split(" | ") for line in table.splitlines() if not line.startswith("|-")] for table in found]


def cell(study, row, column, table=0):
    """The cell of the one row that starts with `row`, in the one column whose head starts with `column`."""
    head, *rows = tables(study)[table]
    (place,) = (place for place, name in enumerate(head) if name.startswith(column))
    (cells,) = (cells for cells in rows if f"{' | '.join(cells)} |".startswith(row))
    return cells[place]


def as_a_loss(saving):
    return " ".join(re.fullmatch(r"−(\S+) \(−(\S+) to −(\S+)\)", saving).group(1, 3, 2))


def test_every_study_stands_once_with_its_version_and_commands():
    assert sorted(name for page in PAGES for name, _ in pages.BLOCK.findall(text_of(page))) == sorted(STUDIES)
    for name, output in OUTPUTS.items():
        assert re.search(
            rf"Made by `scripts/findings {name}` with gridlot \d+\.\d+\.\d+\+[0-9a-f]{{8}}\b(?!\.\w)", output
        ), name
        assert "```sh" in output or name in ("stated-departures", "benchmark-machine")
    shown = set(re.findall(r"\]\(figures/(.*?)\)", "".join(OUTPUTS.values())))
    assert shown == {file.name for file in (pages.PAGES / "figures").iterdir()}


def test_no_result_is_typed_into_a_page():
    assert re.findall(RESULT, "It saves 2.04 % (2.01 to 2.07), $546, and is 98 times as fast") != []
    typed = {page.name: re.findall(RESULT, pages.BLOCK.sub("", text_of(page))) for page in PAGES}
    assert {name: found for name, found in typed.items() if found} == {"index.md": ["95 %"]}
    intervals = rf"{NUMBER}(?: %)? \({NUMBER} to {NUMBER}\)"
    assert [page.name for page in DOCS.rglob("*.md") if page not in PAGES and re.search(intervals, text_of(page))] == []


def test_every_number_in_the_readmes_headlines_is_a_cell_of_the_findings():
    paper, late = "Node 3, μ2 = 0.25, against `flat`", "μ2 = 0.25: price seen late"
    expected = [
        [
            cell("paper-headlines", paper, "gridlot"),
            "node 3",
            cell("paper-headlines", paper, "The paper"),
            cell("paper-headlines", paper, "Delivered"),
            cell("drawn-prices", "`dynamic`", late, table=1),
            cell("drawn-prices", "`on-arrival`", late, table=1),
        ],
        [as_a_loss(cell("against-day-ahead", "`dynamic`", "PJM: price seen late"))],
        [
            cell("nodal-savings", "`dynamic` | Price seen |", "μ2 = 0.25: system"),
            cell("nodal-savings", "`dynamic` | Price seen |", "μ2 = 0.25: generation"),
            cell("nodal-savings", "`on-arrival`", "μ2 = 0.25: generation"),
        ],
        [
            cell("rts-fleets", "10.0 % more load | Smart", "Fleet", table=1),
            cell("rts-fleets", "10.0 % more load | Smart", "Spike hours", table=1),
            cell("scarcity-checks", "`coordinated`, price seen late", "Spike hours"),
        ],
        [cell("bids-savings", row, "μ2 = 0.25, seen late") for row in ("`bids` |", "`coordinated`")],
        [
            cell("enrolment-shares", "`tou` | 30 |", "Enrolled"),
            *(cell("enrolment-shares", f"`tou` | {share} |", "Change in the peak") for share in (30, 100)),
        ],
        [cell("v2g-spikes", f"p_s = 0.1 | {sees} |", "μ2 = 2.5") for sees in ("Price seen", "Price seen late")],
        [
            *(cell("stated-values", row, "Saving") for row in ("`tariff`, told", "`tariff` on stated values")),
            cell("stated-values", "`tariff` on stated values", "Delivered"),
            *(cell("stated-values", "`on-arrival` on stated values", column) for column in ("Saving", "Delivered")),
        ],
        [cell("benchmark-engine", "One `paper` day", "Times as fast")],
    ]
    section = text_of(ROOT / "README.md").partition("## Headlines")[2].partition("\n## ")[0]
    headlines = [re.sub(r"\]\(.*?\)|V2G", "", text) for text in section.split("\n- ")[1:]]
    assert [re.findall(NUMBER + r"(?<!,)", text) for text in headlines] == [
        re.findall(NUMBER, " ".join(cells)) for cells in expected
    ]


def test_the_readmes_other_headlines_deliver_over_99_percent():
    shares = [
        cell("against-day-ahead", "`dynamic`", "Delivered"),
        cell("nodal-savings", "`dynamic` | Price seen |", "Delivered"),
        cell("nodal-savings", "`on-arrival`", "Delivered"),
        cell("rts-fleets", "10.0 % more load | Smart", "Delivered", table=1),
        cell("scarcity-checks", "`coordinated`, price seen late", "Delivered"),
        cell("bids-savings", "`bids` |", "Delivered", table=1),
        *(cell("enrolment-shares", f"`tou` | {share} |", "Delivered") for share in (30, 100)),
        cell("v2g-spikes", "p_s = 0.1 | Price seen |", "Delivered"),
        cell("stated-values", "`tariff`, told", "Delivered"),
    ]
    assert min(map(float, shares)) > 99


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("findings")


@pytest.mark.default_seeds(name=["frequent-spikes", "bids-bias", "pjm-year", "caltech", "stated-values"])
@pytest.mark.parametrize("name", [name for name in STUDIES if not name.startswith("benchmark")])
def test_a_trial_of_two_days_gives_the_tables_of_the_page(name, work, data, shared_clearings):
    study = Study(name, work, work / "figures", data, trial_days=2)
    STUDIES[name](study)

    def shape(markdown):
        return [line.count("|") for line in markdown.strip().splitlines() if line.startswith(("|", "!["))]

    assert shape(study.markdown()) == shape(OUTPUTS[name]) != []


def test_the_quickest_study_gives_its_page_again_to_the_digit(work, data):
    study = Study("pooled-planning", work, work / "figures", data)
    STUDIES[study.name](study)
    digest = r"\+[0-9a-f]{8}"
    assert re.sub(digest, "", study.markdown()) == re.sub(digest, "", OUTPUTS[study.name].strip())
    assert study.contradicted == []


def test_the_script_rewrites_only_its_study_and_fails_where_the_text_is_contradicted(tmp_path, monkeypatch):
    from findings import __main__ as script

    def study(output):
        output.table(["Saving"], [[-1]])
        output.claim("it saves", False)

    other = "<!-- study: other -->\nkept\n<!-- end -->\n"
    (page := tmp_path / "page.md").write_text(f"It saves.\n<!-- study: mine -->\nold\n<!-- end -->\n{other}")
    monkeypatch.setattr(script, "PAGES", tmp_path)
    monkeypatch.setattr(script, "STUDIES", {"mine": study})
    monkeypatch.setattr("sys.argv", ["findings", "mine"])
    monkeypatch.setenv("GRIDLOT_TEST_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match=r"page\.md, mine: it saves"):
        script.main()
    assert text_of(page).startswith("It saves.\n<!-- study: mine -->\n\n| Saving |\n|---|\n| -1 |\n\nMade by")
    assert text_of(page).endswith(f"<!-- end -->\n{other}") and "old" not in text_of(page)
