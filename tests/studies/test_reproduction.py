"""The reproduction holds the paper's numbers, and beside them what the simulator gives."""

import io
import re
from pathlib import Path

import pytest
from rich.console import Console

from gridlot.results import open_results
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import load_scenario
from gridlot.simulator import batch, reproduce, run

DAYS = 3


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return open_results(reproduce(DAYS, workers=1, out=tmp_path_factory.mktemp("reproduction")).folder)


def test_the_published_numbers_agree_with_the_papers_own_sums(results):
    table2 = results.table("table2").query("quantity == 'consumer_cost'")
    assert table2["published"].tolist() == pytest.approx([5_020_372, 5_016_620, 5_026_011, 5_087_904], abs=1)
    table3 = results.table("table3").query("markup == 0").pivot_table("published", "policy", "quantity")
    assert (table3.eval("consumer_cost - operator_revenue - effective_cost").abs() <= 1).all()
    saving = 100 * (1 - table3["effective_cost"]["dynamic"] / table3["effective_cost"]["flat"])
    assert saving == pytest.approx(results.table("headlines")["published"][0], abs=0.01)
    assert results.table("table1_fit")["published_cost"].tolist() == pytest.approx(3 * [4_968_471], abs=10)


def test_our_numbers_are_those_of_a_plain_batch(results):
    plain = batch(
        load_scenario("paper", {"mu2": 2.5, "day_ahead.clearings": 30}), DAYS, policies=["dynamic", "flat"], workers=1
    )
    expected = plain.savings().query("node == '3'").filter(like="expected_percent").iloc[0]
    headline = results.table("headlines").query("published == 6.5")[["ours", "low", "high"]].iloc[0]
    assert headline.tolist() == pytest.approx(expected.tolist())

    plain = batch(
        load_scenario("paper", {"tariffs.flat_markup": 0.01, "day_ahead.clearings": 30}),
        DAYS,
        policies=["tou"],
        workers=1,
    )
    ours = results.table("table3").query("policy == 'tou' and markup == 0.01").set_index("quantity")["ours"]
    prices = plain.hours.query("node == '3'").groupby("day")["price"]
    assert [ours["price"], ours["peak_price"]] == pytest.approx([prices.min().mean(), prices.max().mean()])
    assert ours["operator_revenue"] == pytest.approx(
        plain.days.query("node == '3'").eval("operator_revenue + luck").mean()
    )


def test_a_mark_up_moves_money_but_not_the_effective_cost(results):
    flat = results.table("table3").query("policy == 'flat'").pivot_table("ours", "markup", "quantity")
    assert flat["effective_cost"].tolist() == pytest.approx(3 * [flat["effective_cost"][0]])
    assert (flat["consumer_cost"] / flat["consumer_cost"][0]).tolist() == pytest.approx([0.99, 1, 1.01])


def test_table_1_is_nearest_to_directed_charging(results):
    fit = results.table("table1_fit").set_index("policy")
    assert fit["ev_rms_mw"].sort_values().index.tolist() == ["directed", "dynamic", "dynamic-strict"]
    assert fit["price_rms"].idxmin() == "directed"
    assert len(results.table("table1")) == 3 * 24


def test_the_figures_have_their_data(results):
    weights = results.table("figure3").groupby(["node", "hour"])["probability"]
    assert (weights.size() == 5).all()
    assert weights.sum().tolist() == pytest.approx(48 * [1])
    assert results.table("figure4")[["arrivals", "departures"]].sum().tolist() == [1000, 1000]
    assert results.table("figure5").groupby("node")["published_da_price"].count().to_dict() == {"2": 24, "3": 0}
    often = results.table("figure6").query("spike_probability == 0.9").groupby("spike_location")["ratio"].median()
    assert often.tolist() == pytest.approx([1.25, 3.5, 6], abs=0.05)


def test_the_terminal_shows_every_table_in_80_columns(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    text = console.file.getvalue()
    assert all(words in text for words in ("Table 1", "Table 2", "Table 3", "1.42", "6.50", "2,565,680"))
    assert "…" not in text


def test_the_manual_names_every_key_of_a_manifest(results):
    page = (Path(__file__).parents[2] / "docs/reference/folders.md").read_text(encoding="utf-8")
    for written in (results, run("paper", solver="curve"), batch("paper", 1), run("nodal", solver="curve")):
        assert set(written.manifest) - set(re.findall("`(.*?)`", page)) == set()
