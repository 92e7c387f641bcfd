"""Simulated days under unit commitment: the units' rules, what policies may know, and all features together."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from commitment_kit import SMALL, check_units, few_units, models
from simulate import ANNOUNCING, NIGHTS, WHOLESALE, assert_balanced, covering_mixes, write_pvwatts
from small_rts import small_rts_scenario, write_small_rts

from gridlot.market.policies import POLICIES, Decision, Policy
from gridlot.scenarios import InputError, load_scenario
from gridlot.scenarios.basics.plants import (
    Renewable,
    WindModel,
)
from gridlot.scenarios.draws.outages import Outages
from gridlot.scenarios.draws.wind import Wind
from gridlot.simulator import MarketModel, batch, run, sweep
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.designs.system_draws import SystemDraws
from gridlot.simulator.recording.records import record_design


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return few_units(tmp_path_factory.mktemp("units")) | {"seed": 1}


def world_of(keys, **more):
    return prepare(load_scenario("scarcity", keys | more))


@pytest.mark.default_seeds(seed=[1])
@pytest.mark.parametrize("seed", range(1, 13))
@pytest.mark.parametrize(("minutes", "notice"), [(60, 15), (60, 0), (15, 40)])
def test_units_keep_their_limits_across_midnight_and_the_books_add_up(keys, seed, minutes, notice):
    settings = {"market.commitment": "integer", "market.start_notice_minutes": notice, "calendar.step_minutes": minutes}
    world = world_of(keys | settings, seed=seed)
    days = list(models(world, "real-time", 4))
    units = pd.concat([model.design.run_tables(model.day, model.exchange)["units"] for model in days])
    system, generation = (
        pd.concat([pd.DataFrame(record_design(model)[name]) for model in days]) for name in ("system", "generation")
    )
    start_cost = running_cost = 0.0
    for unit in world.case.plants.thermal:
        on, mw, out = units.loc[units["unit"] == unit.name, ["on", "mw", "out"]].to_numpy(float).T
        paid, ramped = check_units(unit, on, mw, out, minutes)
        # A step that is dispatched in two parts reports their mean, and the next ramps from the second.
        assert ramped.max(initial=0) <= (2 if notice % minutes else 1) + 1e-6
        (first, last), start_cost = unit.points, start_cost + paid
        slope = (last.cost - first.cost) / (last.mw - first.mw)
        running_cost += (on * first.cost + (mw - on * first.mw) * slope).sum() * minutes / 60
    assert system["start_cost"].sum() == pytest.approx(start_cost)
    assert system["generation_cost"].sum() == pytest.approx(start_cost + running_cost)
    spilt_mwh = system["curtailed_mw"].sum() - generation["curtailed_mw"].sum()
    assert generation["mw"].sum() + system["unserved_mw"].sum() - spilt_mwh == pytest.approx(system["load_mw"].sum())
    scarcity = system["reserve_cost"].sum() + 2000 * system["unserved_mw"].sum() + 150 * spilt_mwh
    assert system["system_cost"].sum() == pytest.approx(system["generation_cost"].sum() + scarcity)
    assert min(system[name].sum() for name in ("failures", "fast_starts", "reserve_short_mw", "start_cost")) > 0


def test_the_checker_of_days_refuses_what_breaks_a_rule(keys):
    unit = world_of(keys).case.plants.thermal[3]
    for on, mw, out, fault in [
        ([0, 1, 0], [0, 100, 0], [0, 0, 0], "stops too soon"),
        ([1, 0, 1], [100, 0, 100], [0, 0, 0], "starts too soon"),
        ([1, 1, 1], [100, 100, 100], [0, 1, 0], "on outage"),
        ([1, 1, 1], [100, 50, 100], [0, 0, 0], "outside its limits"),
    ]:
        with pytest.raises(AssertionError, match=fault):
            check_units(unit, *np.array([on, mw, out], float), 60)


class Upset(SystemDraws):
    """From hour 12 of day 3 on there is no wind, and the two gas units are out."""

    def actual(self, day):
        needs = super().actual(day)
        return needs._replace(available_mw=needs.available_mw * (24 * (day - 3) + np.arange(24)[:, None] < 12))

    def _out(self, day, hours):
        return super()._out(day, hours) | (24 * (day - 3) + hours[:, None] >= 12) & np.isin(range(5), [1, 2])


@pytest.mark.default_seeds(case=range(2))
@pytest.mark.parametrize("case", range(4))
def test_no_decision_changes_when_a_later_outage_or_later_weather_does(keys, case, seeds):
    sees, overnight = ["current", "previous"][case % 2], case in (1, 2)
    settings = keys | {"operator.sees": sees} | (NIGHTS | {"calendar.consecutive": True} if overnight else {})
    worlds = world_of(settings), world_of(settings)
    worlds[1].design.draws.__class__ = Upset
    *_, second = models(worlds[0], "real-time", 2)  # enough days for a learnt belief
    days, carried = [world.day(3) for world in worlds], second.carry_over()
    for name in seeds(["day-ahead", "forecast", "coordinated"], of=WHOLESALE) if overnight else WHOLESALE:
        seen, bids = [], []
        for day in days:
            model = MarketModel(day, policy=name, solver="curve", vehicles=False, _carried=carried)
            for _ in range(13):
                model.step()
            bids.append(
                [np.append(node.bid.prices, node.bid.loads_mw).tolist() for node in model.aggregators if node.bid]
            )
            seen.append(
                np.array(
                    [[(one.price, one.ev_mw, one.rt_price) for one in node.statements] for node in model.aggregators]
                )
            )
        assert (seen[0][:, :12] == seen[1][:, :12]).all() == (name != "hindsight"), name
        assert (seen[0][:, 12, 2] != seen[1][:, 12, 2]).all(), name
        assert bids[0] == bids[1]
        assert bool(bids[0]) == (name == "bids")
        if name in ANNOUNCING and (sees == "previous" or POLICIES[name].knows == "past"):
            assert (seen[0][:, 12, 1] == seen[1][:, 12, 1]).all(), name


def test_each_policy_is_committed_for_its_own_load_and_all_share_the_market(keys):
    world = world_of(keys, **{"market.outages": False})
    (flat,), (early,) = (models(world, name, 1) for name in ("flat", "on-arrival"))
    ev_mw, capacity_mw = (
        [
            np.array([[step.ev_mw for step in node.statements] for node in one.aggregators]).sum(axis=0)
            for one in (flat, early)
        ],
        [one.exchange.schedule.on[:24] @ one.exchange.day.system.units.max_mw for one in (flat, early)],
    )
    assert np.corrcoef(ev_mw[0] - ev_mw[1], capacity_mw[0] - capacity_mw[1])[0, 1] > 0.5
    assert (flat.exchange.day.cleared.price == early.exchange.day.cleared.price).all()


class AsksTheGrid(Policy):
    def decide(self, hour):
        return Decision(float(hour.system().grid.solve(hour.system().conditions.at(slice(1))).price[0, 1]))


FEATURES = {
    "integer": {"market.commitment": "integer"},
    "short steps": {"calendar.step_minutes": 30},
    "two-way": {"fleet.v2g_share": 0.5},
    "nights": NIGHTS | {"calendar.consecutive": True},
    "parked": {"fleet.foresight": "parked"},
    "late": {"operator.sees": "previous"},
    "drawn load": {"demand.fixed_load": "drawn"},
    "carbon": {"market.carbon_price": 40},
    "battery": {"nodes.2.storage": {"mw": 100, "mwh": 200}},
    "tariff": {"nodes.3.tariff": {"energy": 0.1}},
    "solar": {},
    "series": {},
}
MIXES = covering_mixes(FEATURES, chance=0.65)


@pytest.mark.default_seeds(number=range(3))
@pytest.mark.parametrize("number", range(len(MIXES)))
def test_commitment_works_with_every_policy_and_every_other_feature(keys, number, tmp_path):
    mix = MIXES[number]
    settings = {key: value for name in mix for key, value in FEATURES[name].items()}
    if "solar" in mix:
        settings |= {"nodes.2.solar": write_pvwatts(tmp_path / "sun.csv")[0], "nodes.2.solar_mw": 50}
    if "series" in mix:
        settings = {
            key.replace("nodes.2", "nodes.102").replace("nodes.3", "nodes.103"): value
            for key, value in settings.items()
        }
        scenario = small_rts_scenario(tmp_path / "grid", **{"market.commitment": "relaxed"} | settings)
    else:
        scenario = load_scenario("scarcity", keys | settings)
    every = [*WHOLESALE, AsksTheGrid, *["tariff"] * ("tariff" in mix)]
    policies = ["on-arrival", *[one for one in every[number % 3 :: 3] if one != "on-arrival"]]
    results = batch(scenario, 2, policies=policies)
    assert_balanced(results.hours, results.days)
    system, made = results.system, results.generation.groupby(["day", "hour", "policy"])[["mw", "curtailed_mw"]].sum()
    system = system.join(made.rename(columns={"curtailed_mw": "curtailed_mw_of_plants"}), on=["day", "hour", "policy"])
    served = system.eval("mw + unserved_mw - curtailed_mw + curtailed_mw_of_plants")
    assert served.to_numpy() == pytest.approx(system["load_mw"].to_numpy(), abs=1e-2)
    assert not system.isna().any().any()
    assert results.hours["rt_price"].between(-150, 2000).all()
    assert not results.hours["price_shock"].any()


def test_results_depend_on_neither_the_workers_nor_a_resume_nor_the_other_policies(keys, tmp_path):
    scenario, policies = load_scenario("scarcity", keys | {"market.run_days": 4}), ["dynamic", "flat"]
    alone = batch(scenario, 10, policies=policies, workers=1)
    batch(scenario, 3, policies=policies, workers=1, out=tmp_path / "study")
    resumed = batch(scenario, 10, policies=policies, workers=2, out=tmp_path / "study", resume=True)
    for name in ("hours", "days", "system", "generation"):
        pd.testing.assert_frame_equal(getattr(alone, name), getattr(resumed, name), check_exact=True)
    seventh = run(scenario, policy="dynamic", day=7, solver="curve").system
    pd.testing.assert_frame_equal(
        seventh, alone.system.query("day == 7 and policy == 'dynamic'").reset_index(drop=True)
    )
    assert alone.manifest["dependent_days"]


def test_a_pickled_model_goes_on_as_the_original_does(keys):
    model = MarketModel(world_of(keys).day(2), policy="dynamic", solver="curve", vehicles=False)
    for _ in range(11):
        model.step()
    later = [one.next_day() for one in (model, pickle.loads(pickle.dumps(model)))]
    for one in later:
        one.run_model()
    assert later[0].carry_over() == later[1].carry_over()


@pytest.mark.parametrize("commitment", ["none", "relaxed"])
def test_a_carbon_price_is_in_every_offer(commitment, tmp_path):
    scenario = small_rts_scenario(tmp_path, **{"market.commitment": commitment, "market.outages": commitment == "none"})
    system = sweep(scenario, {"market.carbon_price": [0, 0.001, 200]}, 1, policies=["on-arrival"]).system
    (cost, co2), (nudged, _), (_, low_co2) = (
        system.groupby("market.carbon_price")[["generation_cost", "co2_t"]].sum().to_numpy()
    )
    assert nudged - cost == pytest.approx(0.001 * co2, rel=1e-3)
    assert low_co2 < co2


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("paper", {"market.commitment": "relaxed"}, "needs the nodal market"),
        ("nodal", {"market.commitment": "relaxed"}, "needs a table of the units"),
        ("nodal", {"market.carbon_price": 10}, "gives no CO2 rates"),
        ("scarcity", {"prices.cap": 500}, "shed load before it used its reserve"),
        ("scarcity", {"market.reserve_prices": [900, 300]}, "from low to high"),
    ],
)
def test_what_cannot_work_is_refused(scenario, settings, message):
    with pytest.raises(InputError, match=message):
        prepare(load_scenario(scenario, settings))


def test_a_sweep_cannot_mix_drawn_spikes_with_commitment(keys):
    with pytest.raises(InputError, match='cannot be "none" at some points'):
        sweep(load_scenario("scarcity", keys), {"market.commitment": ["none", "relaxed"]}, 1)


def test_keys_that_do_nothing_are_named(keys):
    with_units, without = world_of(keys, mu2=2.5), prepare(load_scenario("nodal", SMALL | {"market.outages": False}))
    assert "prices.spike_location has no effect under unit commitment, which draws no prices." in with_units.notes
    assert "market.outages has no effect without market.commitment." in without.notes
    assert any(
        "licence does not cover" in note for note in world_of(SMALL, **{"market.commitment_solver": "gurobi"}).notes
    )


def test_outages_have_their_mean_times_from_the_first_hour(keys):
    unit = replace(world_of(keys).case.plants.thermal[1], mttf_hours=90, mttr_hours=30)
    out = Outages([replace(unit, name=str(number)) for number in range(2000)], 1, 1, 20).at(np.arange(-24, 480, 0.5))
    assert out[[0, -1]].mean(axis=1) == pytest.approx([0.25, 0.25], abs=0.03)
    assert 0.5 * out.sum() / (out[:-1] & ~out[1:]).sum() == pytest.approx(30, rel=0.05)


def test_drawn_wind_has_its_capacity_factor_and_an_unbiased_forecast_at_every_step_length():
    wind = Wind([Renewable("farm", 1, "wind", 100, wind=WindModel(0.3, 0.5))], 1, 1, 2000)
    forecast, actual = (
        np.concatenate([of(day) for day in range(2000)]).ravel()
        for of in (wind.forecast, lambda day: wind.actual(day, 24))
    )
    assert actual.mean() == pytest.approx(30, abs=2)
    assert np.polyfit(forecast, actual, 1)[0] == pytest.approx(1, abs=0.03)
    assert abs((actual - forecast).mean()) < 0.7
    assert wind.actual(5, 96).reshape(24, 4).mean(axis=1) == pytest.approx(wind.actual(5, 24).ravel())


def test_two_weeks_of_rts_gmlc_cost_what_plexos_found(data, seeds):
    keys = {"network.case": str(data / "rts-gmlc"), "network.from": "2020-07-05", "network.ev_buses": [101]}
    commitment = seeds("relaxed", of="integer")
    scenario = load_scenario(
        "nodal", keys | {"fleet.lots": 0, "market.commitment": commitment, "market.outages": False}
    )
    cost = batch(scenario, 14, policies=["on-arrival"]).system["day_ahead_cost"].sum()
    assert cost == pytest.approx(27.01e6, rel=0.03)


def test_a_date_is_committed_by_itself_with_a_bound(gridlot, tmp_path):
    folder = str(write_small_rts(tmp_path / "grid", plants=True))
    whole, relaxed, first = (
        json.loads(gridlot("commit", folder, "--schedule", "--date", *words)[1])
        for words in (["2020-01-03"], ["2020-01-03", "--relaxed"], ["2020-01-01"])
    )
    assert relaxed["cost"] == relaxed["bound"] < whole["bound"] == pytest.approx(whole["cost"])
    assert whole["generation_cost"] <= whole["cost"] + 1e-3
    assert {value for answer in (whole, first) for unit in answer["units"].values() for value in unit["on"]} == {0, 1}
    for words, message in [
        ([folder], "Give --date"),
        ([folder, "--date", "2021-01-01"], "no series on"),
        (["x.m"], "in a scenario"),
    ]:
        status, _, errors = gridlot("commit", *words)
        assert (status, message in errors) == (2, True)


def test_the_bundled_scenario_begins_with_a_trip_a_spike_and_cars_that_back_off():
    results = run("scarcity", solver="curve")
    (hour,) = results.system.query("failures > 0")["hour"]
    nodes = results.hours.query(f"hour == {hour}")
    assert (nodes["seen_price"] > 300).all()
    assert nodes["ev_mw"].sum() < (nodes["da_mw"] - nodes["fixed_mw"]).sum() - 100
    assert (nodes["rt_price"] < 100).all()


def test_a_day_on_which_the_dual_simplex_method_gives_up_is_still_solved():
    """With highspy 1.16 it does so in hour 3. Other releases may not."""
    results = run(load_scenario("scarcity", {"market.commitment": "integer"}), day=197, solver="curve")
    assert len(results.system) == 24
