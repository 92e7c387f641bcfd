"""Expected savings, clearings, and what is said beside a saving, from whole studies."""

import base64
import gzip
import html
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy import stats
from simulate import PAPER, SMALL, WHOLESALE, world
from study_kit import edit_manifest

from gridlot.market.policies import Decision, Policy
from gridlot.results import open_results
from gridlot.results.report import write_report
from gridlot.results.sections.cautions.sampling import interval_cautions
from gridlot.results.terminal.summary import print_summary
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch, run, sweep

pytestmark = pytest.mark.usefixtures("shared_clearings")

TWO = {"policies": ["dynamic", "flat"], "workers": 1}
ESTIMATES = [f"{name}{end}" for name in ("saving", "percent") for end in ("", "_low", "_high")]


def small(scenario="paper", **keys):
    return load_scenario(scenario, SMALL | {key.replace("__", "."): value for key, value in keys.items()})


def printed(results):
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    assert "…" not in console.file.getvalue()
    return " ".join(console.file.getvalue().split())


def shown(results):
    """What the terminal and the report say."""
    page = write_report(results).read_text(encoding="utf-8").split("<body>")[1].split("<footer>")[0]
    return printed(results), page.replace("\u00a0", " ")


def total(results):
    return results.savings().query("node == 'all'").iloc[0]


def test_the_expected_saving_is_the_mean_with_the_control_variate_and_leads(tmp_path):
    results = batch(small(), 60, out=tmp_path, **TWO)
    cost = results.days.eval("cost = effective_cost - luck").pivot_table("cost", "day", "policy", "sum")
    saved, row = cost["flat"] - cost["dynamic"], total(results)
    assert [row.expected_saving, row.expected_percent] == pytest.approx(
        saved.mean() * np.array([1, 100 / cost["flat"].mean()])
    )
    assert row.saving_low < row.expected_saving_low < row.expected_saving_high < row.saving_high
    terminal, page = shown(results)
    assert f"all dynamic {row.expected_percent:.2f}" in terminal
    assert f"dynamic costs {row.expected_percent:.2f} % less than flat</h1>" in page
    for text in (terminal, page):
        assert "All days share one day-ahead clearing" in text
        assert "day_ahead.clearings" in text
        assert "real-time price as it began, and knew every car in advance" in text


def test_without_a_control_variate_the_expected_saving_is_the_plain_one(tmp_path):
    replay = batch(small({"nodes": {"2": {"market": PAPER / "table1.csv"}}}), 5, **TWO)
    released = shutil.copytree(Path(__file__).parents[1] / "released/format-1/batch", tmp_path / "old")
    old = open_results(released).savings()
    edit_manifest(released, versions=replay.manifest["versions"])  # only the version that began a study resumes it
    extended = batch(released / "scenario.toml", 5, out=released, resume=True, workers=1)
    assert extended.days["luck"].notna().any()
    for table, clearings in ((replay.savings(), 0), (old, 1), (extended.savings(), 1)):
        assert (
            table[ESTIMATES].to_numpy().tolist()
            == table[[f"expected_{name}" for name in ESTIMATES]].to_numpy().tolist()
        )
        assert (table["clearings"] == clearings).all()
    assert "clearing" not in printed(replay)


def test_days_take_clearings_in_turn_and_the_interval_rests_on_them():
    one, four = (batch(small(day_ahead__clearings=count), 24, **TWO) for count in (1, 4))
    prices = four.hours.pivot_table("da_price", "day", "hour").to_numpy()
    assert len(np.unique(prices, axis=0)) == 4
    assert (prices[4:] == prices[:-4]).all()
    pd.testing.assert_frame_equal(*(results.hours.query("day % 4 == 1") for results in (one, four)))

    cost = four.days.eval("cost = effective_cost - luck").pivot_table("cost", "clearing", "policy", "sum") / 6
    saved, row = cost["flat"] - cost["dynamic"], total(four)
    student = stats.t.ppf(0.975, 3) * saved.sem()
    assert min(saved.mean() - row.expected_saving_low, row.expected_saving_high - saved.mean()) == pytest.approx(
        student
    )
    assert row.clearings == 4
    assert "leave out its luck" not in printed(four)


def test_clearings_sample_their_own_demand_scenarios():
    auction = world("paper", {"day_ahead.scenarios": 1, "day_ahead.clearings": 3}).design.auction
    assert len({auction.clearing(day).quantity_mw.round(3).tobytes() for day in (1, 2, 3)}) == 3


def test_a_study_may_stop_at_100_days_only_with_a_control_variate():
    replay = small({"fleet": {"planning": "pooled"}, "nodes": {"2": {"market": PAPER / "table1.csv"}}})
    stops = [batch(scenario, 400, until_precision=0.05, **TWO).manifest["days_done"] for scenario in (small(), replay)]
    assert stops == [100, 300]


def test_a_plugin_that_ignores_the_price_is_told_to_say_so():
    class Eager(Policy):
        def decide(self, hour):
            return Decision(ev_mw=hour.most_mw)

    class Declared(Eager):
        knows = "past"

    results = batch(small(), 30, policies=[Eager, Declared, "on-arrival"])
    [caution] = [text for text in interval_cautions(results, results.savings()) if "sharper" in text]
    assert caution.startswith("For Eager the plain mean is the sharper")


@pytest.mark.parametrize(
    "scenario",
    [small(fleet__foresight="parked", fleet__departure_error_hours=2), small("overnight", fleet__arrivals_per_day=40)],
    ids=["short", "carried"],
)
def test_a_saving_from_delivering_less_comes_with_the_value_that_undoes_it(scenario, tmp_path):
    results = batch(scenario, 5, out=tmp_path, **TWO)
    by_policy, row = results.days.groupby("policy"), total(results)
    withheld_mwh = (by_policy["delivered_mwh"].sum()["flat"] - by_policy["delivered_mwh"].sum()["dynamic"]) / 5
    assert row.extra_undelivered_kwh == pytest.approx(1000 * withheld_mwh)
    assert row.break_even_price * withheld_mwh == pytest.approx(row.expected_saving)
    assert row.carried_kwh == pytest.approx(results.days.query("day == 5 and policy == 'dynamic'")["carried_kwh"].sum())
    for text in shown(results):
        assert f"its saving is gone if that energy is worth {row.break_even_price:,.0f} $/MWh" in text
        assert "Energy not delivered" in text
        assert "only the cars that were plugged in" in text


def test_needs_that_were_cut_are_shown(tmp_path):
    (tmp_path / "fast.csv").write_text("arrival,departure,energy_kwh,charger_kw\n8,8.5,50,150\n12,12.5,50,150\n")
    scenario = load_scenario({"nodes": {"2": {"sessions": tmp_path / "fast.csv"}}})
    compared = batch(scenario, 2, out=tmp_path / "two", **TWO)
    alone = batch(scenario, 2, out=tmp_path / "one", policies=["flat"])
    swept = sweep(scenario, {"mu2": [1, 2]}, 1, out=tmp_path / "sweep", **TWO)
    assert total(compared).cut_kwh == pytest.approx(8850)
    for text in (*shown(compared), *shown(alone), *shown(swept), printed(run(scenario, solver="curve"))):
        assert "88.5 % of the energy that drivers ask for (8.85 MWh a day) cannot be delivered" in text


def test_full_delivery_is_stated_too(tmp_path):
    for text in shown(
        batch(
            small(fleet__planning="per-vehicle", fleet__shortest_stay=5, fleet__charger_kw=22), 2, out=tmp_path, **TWO
        )
    ):
        assert "Every car got all the energy that it asked for." in text


def test_the_two_surprises_are_explained_where_they_occur(tmp_path):
    scenario = load_scenario("paper", {"mu2": 2.5})
    spikes = sweep(scenario, {"p_s": [0.1, 0.5]}, 2, out=tmp_path / "spikes", **TWO)
    markups = sweep(scenario, {"tariffs.peak_markup": [0.01, 2]}, 2, policies=["tou", "flat"], out=tmp_path / "tou")
    assert markups.savings().query("node == 'all'")["saving"].nunique() == 1
    assert all("sells the surplus" in text and "mark-up" not in text for text in shown(spikes))
    assert all("tou saves the same at any mark-up" in text and "sells the" not in text for text in shown(markups))


def test_the_depot_saves_in_percent_too_and_its_wild_prices_are_named(data, tmp_path):
    start = pd.date_range("2025-06-01", "2026-06-30 23:00", freq="h", tz="America/New_York")
    pd.DataFrame({"start": start, "load_kw": 30}).to_csv(tmp_path / "load.csv", index=False)
    files = {
        key: data / f"prices/pjm_{name}_hrl_lmps_ALDENE_2025-2026.csv"
        for key, name in (("day_ahead", "da"), ("real_time", "rt"))
    }
    node = {f"{key}_prices": file for key, file in files.items()} | {
        "sessions": Path(__file__).with_name("depot_vans.csv"),
        "load": tmp_path / "load.csv",
        "fixed_share": 1,
    }
    scenario = {
        "calendar": {"consecutive": True},
        "fleet": {"lots": 1, "chargers": 40, "charger_kw": 50},
        "nodes": {"depot": node},
    }
    results = batch(scenario, out=tmp_path / "out", **TWO)
    row = total(results)
    assert (round(row.saving_low), round(row.saving_high)) == (67, 102)
    assert 8 < row.percent_low < 12.1 < 24.2 < row.percent_high < 32, "a little wider than a block bootstrap's"
    for text in shown(results):
        assert "cannot be told apart" not in text
        assert "15,565 $/MWh when real time is 362" in text


def test_sums_carry_the_currency(tmp_path):
    scenario = small(prices__currency="EUR")
    for results in (
        run(scenario, solver="curve", out=tmp_path / "run"),
        batch(scenario, 3, out=tmp_path / "batch", **TWO),
        sweep(scenario, {"mu2": [1, 2], "fleet.lots": [1, 2]}, 2, out=tmp_path / "sweep", **TWO),
    ):
        texts = shown(results)
        for text in (*texts, "".join(charts_of(results.folder / "report.html"))):
            assert "EUR" in text
            assert "$" not in html.unescape(text)
    with pytest.raises(InputError, match="EUR and GBP"):
        sweep(scenario, {"prices.currency": ["EUR", "GBP"]}, 1)


def charts_of(page):
    packed = re.findall(r'octet-stream">(.*?)<', page.read_text(encoding="utf-8"))
    return [gzip.decompress(base64.b64decode(view)).decode() for view in packed]


@pytest.mark.default_seeds(seed=[1, 2, 4])  # together they take both values of every key
@pytest.mark.parametrize("seed", range(6))
def test_features_combine(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "fleet.planning": ["pooled", "per-vehicle"],
        "fleet.foresight": ["full", "parked"],
        "fleet.identical_lots": [True, False],
        "operator.sees": ["current", "previous"],
        "day_ahead.clearings": [1, 2],
        "prices.spike_correlation": [0, 0.6],
        "demand.fixed_load": ["mean", "drawn"],
    }
    keys = {key: values[rng.integers(2)] for key, values in choices.items()} | {
        "fleet.lots": 2,
        "fleet.arrivals_per_day": 30,
    }
    policies = [name for name in WHOLESALE if name != "directed"]
    results = batch(load_scenario(("paper", "overnight")[seed % 2], keys), 4, policies=policies, workers=1)
    table, days = results.savings(), results.days
    assert np.isfinite(table[[f"expected_{name}" for name in ESTIMATES[:4]]].to_numpy(float)).all()
    for of in ("", "expected_"):
        assert np.sign(table[f"{of}saving_low"]).equals(np.sign(table[f"{of}percent_low"]))
    asked = days.groupby("policy")["need_kwh"].sum()
    met = days.groupby("policy")["delivered_mwh"].sum() * 1000
    rows = table.query("node == 'all'").set_index("policy")
    assert (met + 4 * rows["short_kwh"] + rows["carried_kwh"]).dropna().to_numpy() == pytest.approx(
        asked.drop("flat").to_numpy()
    )
    assert "Saving against flat" in printed(results)
