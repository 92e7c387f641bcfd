"""Short steps with files, with the nodal market, and in a matrix with every other feature."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from driver_behaviour import Shoppers
from nodal_oracles import car_by_car, random_market
from price_process import Storms
from pricing_policy import Threshold
from retail_tariff import Midday
from simulate import NIGHTS, WHOLESALE, assert_balanced, covering_mixes, world
from small_rts import small_rts_scenario

from gridlot.scenarios import load_scenario
from gridlot.scenarios.readers import read_series
from gridlot.scenarios.settings.sources import Source
from gridlot.simulator import batch, run
from gridlot.simulator.assembly.world import prepare

pytestmark = pytest.mark.usefixtures("shared_clearings")

FEW = {"fleet.arrivals_per_day": 8, "fleet.chargers": 3, "fleet.lots": 9000, "fleet.whole_hours": False}
TARIFF = {"energy": 0.1, "demand": 9, "rates": [{"from": 16, "to": 21, "energy": 0.2, "demand": 4}]}
FEATURES = {
    "parked": {"fleet.foresight": "parked", "fleet.departure_error_hours": 1},
    "consecutive": {"calendar.consecutive": True, **NIGHTS},
    "pooled": {"fleet.planning": "pooled"},
    "late prices": {"operator.sees": "previous"},
    "short prices": {"prices.hold_minutes": 30},
    "own prices": {"prices.process": Storms},
    "own drivers": {"fleet.behaviour": Shoppers},
    "drawn load": {"demand.fixed_load": "drawn"},
    "nodal": {"market.design": "nodal"},
    "tariff": {"nodes.2.tariff": TARIFF},
}


def assert_steps_add_up(results):
    steps, keys = results.steps, ["day", "policy", "node"]
    assert_balanced(results.hours, results.days)
    load_mw, hours = steps["fixed_mw"] + steps["ev_mw"], steps["minute"].iloc[1] / 60
    cost = steps["da_price"] * steps["da_mw"] + steps["rt_price"] * (load_mw - steps["da_mw"])
    drivers = hours * steps["price"] * steps["ev_mw"] - steps["credit"] * steps["ev_mw"] / load_mw
    sums = steps.assign(effective_cost=hours * cost, ev_mwh=hours * steps["ev_mw"], drivers_cost=drivers)
    names = ["effective_cost", "ev_mwh", "drivers_cost"]
    assert sums.groupby(keys, sort=False)[names].sum().to_numpy() == pytest.approx(results.days[names].to_numpy())
    assert results.days.eval("drivers_cost + others_cost - consumer_cost").abs().max() < 1e-6
    means = steps.groupby([*keys, "hour"], sort=False)[["ev_mw", "rt_price", "fixed_mw"]].mean()
    assert results.hours[means.columns].to_numpy() == pytest.approx(means.to_numpy())


@pytest.mark.parametrize("mix", covering_mixes(FEATURES, seed=3, chance=0.7), ids=", ".join)
def test_energy_and_money_balance_in_any_mix_of_features(mix):
    keys = {key: value for name in mix for key, value in FEATURES[name].items()}
    scenario = load_scenario({"nodes": {"2": {}}}, FEW | keys | {"calendar.step_minutes": 30})
    policies = [*WHOLESALE, Threshold, Midday, *["tariff"] * ("tariff" in mix)]
    results = batch(scenario, 1 + ("consecutive" in mix), policies=policies, workers=1)
    assert_steps_add_up(results)
    assert results.steps["ev_mw"].max() <= 9 * 3 * 11.5 + 1e-6


def write_series(path, starts, name, values):
    pd.DataFrame({"start": [start.isoformat() for start in starts], name: values}).to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize(
    ("minutes", "first", "hours"), [(30, "2024-02-10", 23), (15, "2024-10-05", 25), (5, "2024-10-05", 25)]
)
def test_files_are_used_at_the_step_across_midnight_and_a_clock_change(minutes, first, hours, tmp_path):
    rng = np.random.default_rng(minutes)
    starts = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=31), freq="15min", tz="America/New_York")[:-1]
    rt_price, load_mw = rng.uniform(10, 200, len(starts)).round(2), rng.uniform(50, 90, len(starts)).round(1)
    node = {
        "day_ahead_prices": write_series(
            tmp_path / "da.csv", starts[::4], "price", rng.uniform(20, 90, len(starts) // 4)
        ),
        "real_time_prices": write_series(tmp_path / "rt.csv", starts, "price", rt_price),
        "load": write_series(tmp_path / "load.csv", starts, "load_mw", load_mw),
        "fixed_share": 1,
        "tariff": TARIFF,
    }
    keys = FEW | NIGHTS | {"calendar.step_minutes": minutes, "calendar.consecutive": True, "fleet.chargers": 5}
    results = batch(
        load_scenario({"nodes": {"x": node}}, keys), policies=["forecast", "hindsight", "tariff"], workers=1
    )
    assert_steps_add_up(results)
    assert results.hours.query("policy == 'tariff'").groupby("day").size().tolist() == [24, hours, 24]
    assert results.days["short_kwh"].sum() == 0
    steps = results.steps.query("policy == 'tariff'")
    for column, values in (("rt_price", rt_price), ("fixed_mw", load_mw)):
        assert steps[column].to_numpy() == pytest.approx(
            values[28 * 96 :].repeat(3).reshape(-1, minutes // 5).mean(axis=1)
        )
    assert not any("Averaged" in note for note in results.manifest["notes"])


def test_a_missing_interval_takes_its_hours_mean_and_odd_ones_are_weighted_by_time(tmp_path):
    starts = pd.date_range("2024-01-01", periods=96, freq="15min").delete(5)
    series = read_series(Source(file=write_series(tmp_path / "a.csv", starts, "price", np.arange(95.0))), "prices")
    assert series.within[:2].tolist() == [[0, 1, 2, 3], [4, 5, 5, 6]]
    starts = pd.date_range("2024-01-01", periods=72, freq="20min")
    series = read_series(Source(file=write_series(tmp_path / "b.csv", starts, "kWh", [1, 2, 6] * 24)), "load")
    assert 1000 * series.days().popitem()[1].finest(4)[:4] == pytest.approx([3, 5, 10, 18])


@pytest.mark.parametrize(("seed", "minutes"), [(1, 30), (2, 15), (3, 30), (5, 30)])
def test_nodal_hindsight_is_the_car_by_car_program(seed, minutes, tmp_path):
    keys, per_hour = {"calendar.step_minutes": minutes, "prices.hold_minutes": 30}, 60 // minutes
    tables, scenario = random_market(seed, tmp_path, **keys)
    day = prepare(scenario).day(1)
    system = day.system

    def in_steps(cars):  # the oracle takes a step for an hour, so energies grow with the times
        return replace(cars, **{name: getattr(cars, name) * per_hour for name in ("arrival", "departure", "asked_kwh")})

    lots = [
        (node.inputs.bus, lot.inputs.copies, lot.inputs.cap_kw, in_steps(lot.cars))
        for node in day.nodes
        for lot in node.lots
    ]
    shock = {node.inputs.bus: series for node, series in zip(day.nodes, system.shock.T, strict=True)}
    least = car_by_car(tables, system.actual.load_mw, scenario.prices, lots, shock)
    bought_mw = system.cleared.quantity_mw.repeat(per_hour, axis=0)
    least += (system.shock * (system.actual.load_mw - bought_mw)[:, system.buses]).sum()
    cost = run(scenario, policy="hindsight").system["system_cost"].sum()
    assert cost == pytest.approx(least / per_hour, rel=1e-7, abs=0.01)


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.default_seeds(seed=[3])
def test_with_no_shocks_and_whole_hour_cars_coordinated_equals_hourly_hindsight(seed, tmp_path):
    keys = {"p_s": 0, "prices.noise_sd": 0, "demand.fixed_load": "mean", "nodes": {}}
    scenario = random_market(seed, tmp_path, **keys)[1].to_dict()
    for node in scenario["nodes"].values():
        for kind in node["fleet"]["kinds"].values():
            kind["whole_hours"] = True
    costs = [
        run(load_scenario(scenario, {"calendar.step_minutes": minutes}), policy=policy, solver="curve")
        .system["system_cost"]
        .sum()
        for policy, minutes in (("hindsight", 60), ("coordinated", 30))
    ]
    assert costs[1] == pytest.approx(costs[0], rel=1e-6)


@pytest.mark.parametrize("minutes", [15, 5])
def test_a_grids_actuals_are_dispatched_at_the_step(minutes, tmp_path):
    scenario = small_rts_scenario(tmp_path, 2, **FEW | {"calendar.step_minutes": minutes, "fleet.lots": 100})
    results = batch(scenario, 1, policies=["dynamic", "hindsight"], workers=1)
    actual = pd.read_csv(tmp_path / "timeseries_data_files/Load/REAL_TIME_regional_Load.csv")["1"][:288].to_numpy()
    at_birch = results.steps.query("node == '102' and policy == 'dynamic'")["fixed_mw"].to_numpy()
    assert at_birch == pytest.approx(actual.reshape(-1, minutes // 5).mean(axis=1))
    assert_steps_add_up(results)
    system, keys = results.system.set_index(["policy", "hour"]), ["policy", "hour"]
    load_mw = results.steps.eval("load = fixed_mw + ev_mw").groupby([*keys, "step"])["load"].sum().groupby(keys)
    assert system[["load_mw", "peak_load_mw"]].to_numpy() == pytest.approx(load_mw.agg(["mean", "max"]).to_numpy())
    assert results.generation.groupby(keys)["mw"].sum().to_numpy() == pytest.approx(system["load_mw"].to_numpy())
    assert results.summary("system_cost").query("node == 'all'")["peak_mw"].max() == system["peak_load_mw"].max()


def test_nyisos_quarter_hours_keep_their_spikes(data):
    node = {
        "day_ahead_prices": str(data / "prices/nyiso_dam_zonal_lbmp_NYC_2024-summer.csv"),
        "real_time_prices": str(data / "prices/nyiso_rtc_zonal_lbmp_NYC_2024-summer.csv"),
    }
    hourly, short = (
        np.concatenate([day.finest(60 // minutes) for day in world({"nodes": {"2": node}}).design.markets["2"].rt_days])
        for minutes in (60, 15)
    )
    assert short.reshape(-1, 4).mean(axis=1) == pytest.approx(hourly)
    assert (short.max(), hourly.max() < 900) == (pytest.approx(960.34), True)
