"""Batches and sweeps in one process."""

import pandas as pd
import pytest
from simulate import WHOLESALE
from study_kit import NIGHTS, assert_same_tables, small

from gridlot.market.wholesale.two_stage import TwoStageMarket
from gridlot.results import open_results
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import batch, run, sweep
from gridlot.simulator.studies.execution import worker_pools


def test_a_batch_compares_three_policies_on_the_same_days_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = batch(small(), days=4, workers=1)
    assert results.manifest["policies"] == ["dynamic", "flat", "on-arrival"]
    assert (results.folder, results.finished, results.manifest["solver"]) == (None, True, "curve")
    assert (len(results.days), len(results.hours)) == (4 * 3 * 2, 4 * 3 * 2 * 24)
    assert (results.hours.groupby(["day", "hour", "node"])["rt_price"].nunique() == 1).all()
    assert results.hours.query("hour == 15")["rt_price"].nunique() == 4 * 2
    assert list(tmp_path.iterdir()) == []


def test_a_small_batch_starts_no_process(monkeypatch):
    monkeypatch.setattr(worker_pools.WorkerPool, "_start", lambda _: pytest.fail("processes were started"))
    assert batch(small(), days=1).finished


@pytest.mark.parametrize("keys", [{}, NIGHTS], ids=["independent", "consecutive"])
def test_a_day_of_a_batch_equals_that_day_run_alone(keys):
    days = batch(small(**keys), days=4, policies=["flat", "dynamic"], workers=1).days
    alone = run(small(**keys), policy="dynamic", solver="curve", day=4).days
    pd.testing.assert_frame_equal(days.query("day == 4 and policy == 'dynamic'").reset_index(drop=True), alone)


def test_a_folder_holds_what_memory_does(tmp_path):
    stored = batch(small(), days=3, workers=1, out=tmp_path, csv=True)
    assert_same_tables(open_results(tmp_path), batch(small(), days=3, workers=1))
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "hours.parquet"), stored.hours)
    assert pd.read_csv(tmp_path / "days.csv")["effective_cost"].tolist() == pytest.approx(stored.days["effective_cost"])
    assert load_scenario(tmp_path / "scenario.toml") == small()


def test_each_point_of_a_sweep_equals_a_batch():
    results = sweep(small(), {"p_s": [0, 0.5], "mu2": [0.25, 2.5]}, days=3, policies=["dynamic", "flat"], workers=1)
    keys = ["prices.spike_probability", "prices.spike_location"]
    assert results.manifest["varied"] == dict(zip(keys, [[0.0, 0.5], [0.25, 2.5]], strict=True))
    alone = batch(small(p_s=0.5, mu2=0.25), days=3, policies=["dynamic", "flat"], workers=1)
    point = results.hours.set_index(keys).sort_index(kind="stable").loc[0.5, 0.25].reset_index(drop=True)
    pd.testing.assert_frame_equal(point, alone.hours)
    savings = results.savings().set_index(keys).loc[0.5, 0.25].reset_index(drop=True)
    pd.testing.assert_frame_equal(savings, alone.savings())


def test_a_sweep_takes_text_lists_and_booleans():
    vary = {"fleet.planning": ["pooled", "per-vehicle"], "tariffs.peak_hours": [[13, 14], [1]]}
    results = sweep(small(), vary | {"fleet.whole_hours": [True]}, days=2, policies=["tou", "flat"], workers=1)
    assert results.days.iloc[0, :3].tolist() == ["pooled", "[13, 14]", True]
    assert len(results.savings()) == 4 * 3
    assert results.summary()["peak_mw"].notna().all()


@pytest.mark.parametrize(("key", "clearings"), [("operator.robustness", 1), ("mu2", 2)])
def test_a_sweep_clears_the_market_again_only_where_a_key_affects_it(monkeypatch, key, clearings):
    calls, clear = [], TwoStageMarket.clear
    monkeypatch.setattr(TwoStageMarket, "clear", lambda *arguments: calls.append(1) or clear(*arguments))
    sweep(small(), {key: [0.1, 0.2]}, days=2, policies=["flat"], workers=1)
    assert len(calls) == clearings


@pytest.mark.parametrize(
    ("planning", "count", "policies"),
    [
        ("pooled", 4, WHOLESALE),
        ("per-vehicle", 6, [name for name in WHOLESALE if name != "directed"]),
        ("per-vehicle", 1, ["directed", "dynamic", "hindsight"]),  # an LP over all cars in every hour
    ],
)
def test_no_policy_that_serves_the_same_cars_beats_hindsight_on_any_day(planning, count, policies):
    vary = {"mu2": [0.25, 2.5]}
    days = sweep(small(**{"fleet.planning": planning}), vary, count, policies=policies, workers=1).days
    by_policy = days.set_index(["prices.spike_location", "day", "node", "policy"])
    cost, energy = (by_policy[column].unstack() for column in ("effective_cost", "ev_mwh"))
    same_cars = energy.sub(energy["hindsight"], axis=0).abs() < 1e-4
    assert same_cars["dynamic"].all()
    assert same_cars.sum().min() > 0
    assert cost.sub(cost["hindsight"], axis=0).where(same_cars).min(axis=None) > -0.01


def test_a_study_stops_at_the_first_check_that_is_precise_enough(tmp_path):
    options = {"policies": ["on-arrival", "flat"], "workers": 1, "out": tmp_path, "resume": True}
    short = batch(small(), days=310, until_precision=1e-6, **options)
    assert short.manifest["days_done"] == 310
    assert "not reached" in short.manifest["notes"][-1]
    enough = batch(small(), days=10_000, until_precision=5, **options)
    assert (enough.finished, enough.manifest["days_done"], enough.days["day"].max()) == (True, 375, 375)
    widest = enough.savings().eval("expected_percent_high - expected_percent_low").max()
    assert enough.manifest["precision"] == {"asked": 5, "reached": widest / 2}
    assert batch(small(), until_precision=5, **options).manifest["days_done"] == 375


def test_a_backtest_replays_all_its_days_and_no_more(tmp_path):
    stamps = pd.date_range("2025-01-06", periods=24 * 40, freq="h")
    for name, swing in (("da", 10), ("rt", 25)):
        prices = {"start": stamps, "price": 40 + swing * (stamps.hour % 7) + stamps.day}
        pd.DataFrame(prices).to_csv(tmp_path / f"{name}.csv", index=False)
    node = {"day_ahead_prices": tmp_path / "da.csv", "real_time_prices": tmp_path / "rt.csv"}
    scenario = load_scenario({"fleet": {"arrivals_per_day": 10}, "nodes": {"2": node}})
    results = batch(scenario, policies=["flat"], workers=1)
    assert results.manifest["dependent_days"]
    assert results.days["date"].iloc[-1] == "2025-02-14"
    with pytest.raises(InputError, match=f"files hold {len(results.days)}"):
        batch(scenario, days=41)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "--days is 0"),
        ({"days": 2.5}, "whole number"),
        ({"days": None}, "add --days"),
        ({"days": 10**9}, "limit is 10,000,000"),
        ({"policies": ["dinamic"]}, "Did you mean 'dynamic'"),
        ({"policies": []}, "names no policy"),
        ({"baseline": "tou"}, "not among the policies"),
        ({"workers": 0}, "--workers is 0"),
        ({"workers": 2, "scheduler": "inproc://unused"}, "Leave one out"),
        ({"audit": 1.5}, "share from 0 to 1"),
        ({"audit": 0.1, "policies": ["flat"]}, "--audit checks"),
        ({"until_precision": 0}, "above 0"),
        ({"until_precision": 1, "policies": ["flat"]}, "two policies"),
        ({"solver": "cplex"}, "solver"),
        ({"vary": {"mu": [1]}}, "mu"),
        ({"vary": {"p_s": [0.1, 2]}}, "spike_probability"),
        ({"vary": {"mu2": [1, 1.0]}}, "twice"),
        ({"vary": {"mu2": [1], "prices.spike_location": [2]}}, "varied twice"),
        ({"vary": {"mu2": []}}, "no values"),
        ({"vary": {"mu2": 2.5}}, "list of values"),
        ({"vary": {"operator.policy": ["flat"]}}, "--policy"),
        ({"vary": {"mu2": range(40), "seed": range(40)}}, "1,600 points, and the limit is 1,000"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        (sweep if "vary" in options else batch)(small(), **{"days": 2, "out": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()


def test_a_mistyped_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean 'policies'"):
        batch(small(), days=1, policy="flat")
