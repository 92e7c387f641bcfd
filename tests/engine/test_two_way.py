"""Two-way cars, batteries and solar through whole days, and in a matrix with every other feature."""

import numpy as np
import pandas as pd
import pytest
from driver_behaviour import Shoppers
from nodal_oracles import car_by_car, random_market
from oracles import sessions_of
from pricing_policy import Threshold
from retail_tariff import Midday
from simulate import NET_MW, NIGHTS, SMALL, WHOLESALE, assert_balanced, covering_mixes, simulate, world, write_pvwatts
from two_way_oracles import Fleet, cheapest

from gridlot.market.flexibility.interface import Sessions
from gridlot.market.policies import Decision, Policy
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import MarketModel, batch, run, sweep
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.recording.records import record_nodes

pytestmark = pytest.mark.usefixtures("shared_clearings")

FEW = {"fleet.arrivals_per_day": 8, "fleet.chargers": 3, "fleet.lots": 9000, "fleet.whole_hours": False}
SPIKY = {"fleet.v2g_share": 0.7, "fleet.wear_cost": 10, "mu2": 2.5, "p_s": 0.3}
BATTERY = {"mw": 60, "mwh": 150, "efficiency": 0.9, "wear_cost": 4, "charge": 0.3}
TARIFF = {"energy": 0.1, "demand": 9, "rates": [{"from": 12, "to": 21, "energy": 0.3, "sell": 0.25}]}
FEATURES = {
    "battery": {"nodes.2.storage": BATTERY},
    "solar": {"nodes.2.solar_mw": 4000},
    "parked": {"fleet.foresight": "parked", "fleet.departure_error_hours": 1},
    "consecutive": {"calendar.consecutive": True, **NIGHTS},
    "short steps": {"calendar.step_minutes": 30},
    "late prices": {"operator.sees": "previous"},
    "own drivers": {"fleet.behaviour": Shoppers},
    "drawn load": {"demand.fixed_load": "drawn"},
    "nodal": {"market.design": "nodal"},
    "tariff": {"nodes.2.tariff": TARIFF},
}
BLIND = ["adhoc", "on-arrival", "flat"]


class GivesAll(Policy):
    def decide(self, hour):
        return Decision(ev_mw=hour.least_mw if hour.hour % 3 else hour.most_mw)


@pytest.fixture(scope="module")
def pvwatts(tmp_path_factory):
    return write_pvwatts(tmp_path_factory.mktemp("solar") / "pvwatts.csv")


def watch(model):
    """Step through a day, and hold every car and battery to its limits in each step."""
    steps, noise = model.day.steps, 1e-6
    while model.running:
        now, before = model.now, [lot.owed_kwh.copy() for lot in model.lots]
        model.step()
        for lot, owed in zip(model.lots, before, strict=True):
            cars, moved, settings = lot.cars, owed - lot.owed_kwh, lot.settings
            plugged = np.minimum(steps.time(cars.departure), now + 1) - np.maximum(steps.time(cars.arrival), now)
            assert (np.abs(moved) <= steps.total(cars.rate_kw) * plugged.clip(0) + noise).all()
            assert max(moved.clip(0).sum(), -moved.clip(None, 0).sum()) <= steps.total(lot.cap_kw) + noise
            assert lot.latest_kwh == pytest.approx(np.where(moved < 0, settings.efficiency**2, 1) * moved, abs=noise)
            assert (moved[np.isnan(cars.spare_kwh)] >= 0).all() and (lot.owed_kwh >= -noise).all()
            floor = np.minimum(cars.arrival_charge, settings.least_charge)
            depth_kwh = np.nan_to_num((cars.arrival_charge - floor) * cars.battery_kwh)
            assert ((lot.owed_kwh - lot.target_kwh) * settings.efficiency <= depth_kwh + noise).all()
        for node in model.aggregators:
            step, planned_mw = node.statements[-1], node.announcement.schedule.ev_mw
            assert not node.cars_known or step.ev_mw + step.storage_mw == pytest.approx(planned_mw, abs=1e-4)
            assert abs(step.storage_mw) <= (node.battery.storage.mw if node.battery else 0) + noise


def assert_energy_balances(results):
    hours, days = results.hours, results.days
    assert_balanced(hours, days)
    assert days.eval("ev_mwh - delivered_mwh - loss_mwh").abs().max() < 1e-6
    assert days.eval("drivers_cost + others_cost - consumer_cost").abs().max() < 1e-5
    sums = hours.assign(net=hours.eval(NET_MW)).groupby(["day", "policy", "node"], sort=False).sum()
    assert sums[["discharge_mw", "net"]].to_numpy() == pytest.approx(days[["discharge_mwh", "total_mwh"]].to_numpy())
    assert days.eval("10 * discharge_mwh + 4 * storage_discharge_mwh - wear_cost").abs().max() < 1e-6
    consecutive = results.manifest["scenario"]["calendar"]["consecutive"]
    start_mwh = 45.0 * ("storage" in results.manifest["scenario"]["nodes"]["2"])
    before = days.groupby("policy")["stored_mwh"].shift(fill_value=start_mwh) if consecutive else start_mwh
    put_in = 0.9 * (sums["storage_mw"].to_numpy() + days["storage_discharge_mwh"])
    assert (put_in - days["storage_discharge_mwh"] / 0.9 + before - days["stored_mwh"]).abs().max() < 1e-6
    assert consecutive or (days["stored_mwh"] - start_mwh).abs().max() < 1e-6
    assert np.isfinite(hours.select_dtypes("number")).all(axis=None)


MIXES = covering_mixes(FEATURES, seed=11, chance=0.65)


@pytest.mark.default_seeds(mix=MIXES[::2])
@pytest.mark.parametrize("mix", MIXES, ids=", ".join)
def test_limits_hold_and_energy_and_money_balance_in_any_mix_of_features(mix, pvwatts):
    keys = {key: value for name in mix for key, value in FEATURES[name].items()}
    keys |= {"nodes.2.solar": pvwatts[0]} if "solar" in mix else {}
    scenario = load_scenario({"nodes": {"2": {}}}, FEW | SPIKY | keys)
    billed = ["tariff"] * ("tariff" in mix)
    policies = [name for name in WHOLESALE if name != "directed" or "consecutive" not in mix]
    results = batch(scenario, 1 + ("consecutive" in mix), policies=[*policies, Threshold, Midday, *billed], workers=1)
    assert_energy_balances(results)
    given = results.days.groupby("policy")[["discharge_mwh", "storage_discharge_mwh"]].sum().sum(axis=1)
    assert not given[BLIND].any() and (given["hindsight"] > 0 or "own drivers" in mix)
    if "parked" not in mix and "consecutive" not in mix:
        assert np.ptp(results.days["short_kwh"]) < 0.01
        cost = (
            results.summary("system_cost" if "nodal" in mix else "effective_cost").groupby("policy")["cost_mean"].max()
        )
        assert cost.min() >= cost["hindsight"] - 1e-7 * abs(cost["hindsight"])
    for policy in (GivesAll, "forecast", *billed):
        model = MarketModel(scenario, policy=policy, solver="curve", vehicles=False)
        watch(model)
        if "consecutive" in mix and policy is GivesAll:
            watch(model.next_day())


def as_fleets(node, steps):
    """A node's lots and battery for the oracle, each with its copies."""
    found = []
    for lot in node.lots:
        cars, settings = lot.cars, lot.inputs.settings
        stays, cap = sessions_of(cars, steps), steps.total(lot.inputs.cap_kw)
        found.append((lot.inputs.copies, Fleet(stays, cars.spare_kwh, cap, steps.today, 0.95, settings.wear_cost)))
    if node.inputs.storage:
        rate, full = steps.total(60_000), 150_000 / 0.9
        stays = Sessions(np.zeros(1), np.full(1, 1.0 * steps.today), np.zeros(1), np.full(1, rate), 0)
        found.append((1, Fleet(stays, np.full(1, 0.3 * full), rate, steps.today, 0.9, 4, 0.7 * full)))
    return found


@pytest.mark.parametrize("minutes", [60, 30, 15, 5])
def test_hindsight_is_the_car_by_car_lp_at_every_step_length(minutes):
    keys = {"calendar.step_minutes": minutes, "prices.hold_minutes": minutes, "prices.spike_scale": 3, "seed": minutes}
    scenario = load_scenario({"nodes": {"2": {"storage": BATTERY}}}, FEW | SPIKY | keys)
    day = prepare(scenario).day(1)
    market, results = day.nodes[0].market, batch(scenario, 1, policies=["hindsight"], workers=1)
    assert market.rt_price.min() < 0 and market.rt_price.max() > 500
    least = sum(
        copies * cheapest(fleet, market.rt_price)[1] / 1000 for copies, fleet in as_fleets(day.nodes[0], day.steps)
    )
    bought = market.outlook.da_mw
    least += day.steps.total(market.outlook.da_price @ bought + market.rt_price @ (market.fixed_mw - bought))
    assert results.days["effective_cost"].item() == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_nodal_hindsight_is_the_car_by_car_program(seed, tmp_path):
    keys = {"fleet.v2g_share": 0.8, "fleet.wear_cost": 3, "mu2": 2.5, "prices.floor": 0}
    tables, scenario = random_market(seed, tmp_path, **keys)
    day = prepare(scenario).day(1)
    system = day.system
    fleets = [(node.inputs.bus, *one) for node in day.nodes for one in as_fleets(node, day.steps)]
    shock = {node.inputs.bus: series for node, series in zip(day.nodes, system.shock.T, strict=True)}
    least = car_by_car(tables, system.actual.load_mw, scenario.prices, [], shock, fleets)
    least += (system.shock * (system.actual.load_mw - system.cleared.quantity_mw)[:, system.buses]).sum()
    results = run(scenario, policy="hindsight")
    assert results.days["discharge_mwh"].sum() > 1
    assert results.system["system_cost"].sum() == pytest.approx(least, rel=1e-6, abs=0.05)


@pytest.mark.parametrize("seed", [1, 3, 4])
@pytest.mark.default_seeds(seed=[3])
def test_a_node_may_export_more_than_its_grid_can_take(seed, tmp_path, pvwatts):
    scenario = random_market(seed, tmp_path, **SPIKY)[1]
    name = next(iter(scenario.nodes))
    keys = {f"nodes.{name}": {"solar": pvwatts[0], "solar_mw": 3000, "storage": {"mw": 900, "mwh": 1500}}}
    results = batch(load_scenario(scenario, keys), 1, policies=["hindsight", "coordinated", "real-time"], workers=1)
    system = results.system.groupby("policy").sum()
    assert results.hours.eval(NET_MW).min() < -500 and system["curtailed_mw"].min() > 0
    assert system["system_cost"].idxmin() == "hindsight"


@pytest.mark.parametrize(
    "keys",
    [{}, FEATURES["parked"] | FEATURES["consecutive"], FEATURES["nodal"], FEATURES["short steps"] | FEATURES["tariff"]],
    ids=["paper", "parked nights", "nodal", "short steps and a tariff"],
)
def test_with_prohibitive_wear_results_are_those_of_one_way_charging(keys):
    keys = FEW | keys | {"mu2": 2.5, "fleet.wear_cost": 1e6}
    policies = [*WHOLESALE, *["tariff"] * ("nodes.2.tariff" in keys)]
    one_way = simulate(world({"nodes": {"2": {}}}, keys), policies)
    two_way = simulate(
        world({"nodes": {"2": {}}}, keys | {"fleet.v2g_share": 0.6, "nodes.2.storage": {"mw": 9, "mwh": 9}}), policies
    )
    for plain, found in zip(one_way, two_way, strict=True):
        names = plain.columns.drop("cars_charging", errors="ignore")  # a tie may be split among other cars
        pd.testing.assert_frame_equal(found[names], plain[names], rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_milp_solvers_give_the_curves_day(solver, pvwatts):
    keys = FEW | SPIKY | {"nodes.2": {"storage": BATTERY, "solar": pvwatts[0], "solar_mw": 4000}}
    days = world({"nodes": {"2": {}}}, keys)
    scanned, solved = (simulate(days, ["dynamic", "dynamic-strict"], solver=one)[0] for one in ("curve", solver))
    assert scanned.eval(NET_MW).min() < 0 < scanned["discharge_mw"].max()
    columns = ["price", "ev_mw", "storage_mw"]
    assert solved[columns].to_numpy() == pytest.approx(scanned[columns].to_numpy(), abs=2e-3)


def test_prices_and_credits_are_defined_when_the_net_load_is_zero_or_negative(tmp_path):
    starts = pd.date_range("2024-06-01", periods=24, freq="h")
    solar_mw = np.where(starts.hour < 8, 0, np.where(starts.hour < 16, 150, 100))
    pd.DataFrame({"start": starts, "load_mw": 100}).to_csv(tmp_path / "load.csv", index=False)
    pd.DataFrame({"start": starts, "solar_mw": solar_mw}).to_csv(tmp_path / "pv.csv", index=False)
    node = {"load": str(tmp_path / "load.csv"), "solar": str(tmp_path / "pv.csv"), "fixed_share": 1}
    hours, days = simulate(world({"nodes": {"2": node}}, {"fleet.lots": 0}), WHOLESALE)
    assert_balanced(hours, days)
    assert days["effective_cost"].nunique() == 1 and (days["drivers_cost"] == 0).all()
    for policy in ("dynamic", "dynamic-strict", "forecast", "on-arrival"):
        own = hours[hours["policy"] == policy]
        assert own["fallback"].tolist() == (solar_mw == 100).tolist()
        priced = own[~own["fallback"]]
        assert priced["price"].to_numpy() == pytest.approx(priced.eval(f"wholesale_cost / ({NET_MW})").to_numpy())


def test_a_car_that_leaves_early_is_short_but_not_below_its_floor():
    keys = SMALL | {"fleet.foresight": "parked", "fleet.departure_error_hours": 4, "fleet.least_charge": 0.3}
    cars = run(load_scenario("v2g", keys), policy=GivesAll).vehicles
    asked = cars["need_kwh"] + cars["lowered_kwh"]
    charge = cars["arrival_charge"] + (1 - cars["arrival_charge"]) * cars["delivered_kwh"] / asked
    assert (charge >= cars["arrival_charge"].clip(upper=0.3) - 1e-9).all()
    assert (cars["delivered_kwh"] < -0.1).any() and not cars.query("not two_way")["discharged_kwh"].any()
    assert cars["two_way"].mean() == 0.5


def test_the_control_variate_of_a_two_way_day_has_mean_zero(seeds):
    keys = FEW | SPIKY | {"nodes.2.storage": BATTERY, "fleet.whole_hours": True}
    days, luck = world({"nodes": {"2": {}}}, keys), []
    for day in range(1, seeds(50, of=120) + 1):
        model = MarketModel(days.day(day), policy="real-time", solver="curve", vehicles=False)
        model.run_model()
        (record,) = record_nodes(model)
        luck.append((record.control_variate, sum(step.wholesale_cost for step in model.aggregators[0].statements)))
    luck, cost = np.transpose(luck)
    assert abs(luck.mean()) < 3 * luck.std() / np.sqrt(len(luck))
    assert (cost - luck).var() < cost.var() / 4


def test_earnings_pair_the_days_of_a_sweep():
    scenario = load_scenario("v2g", FEW)
    results = sweep(scenario, {"fleet.v2g_share": [0, 0.5]}, 4, policies=["hindsight", "flat"], workers=1)
    cost = results.days.eval("cost = effective_cost - luck").groupby(["policy", "fleet.v2g_share"])["cost"].sum()
    earned = results.earnings().set_index("policy")
    assert earned["per_car"]["hindsight"] == pytest.approx(-np.diff(cost["hindsight"]).item() / 4 * 365 / 72_000)
    assert earned["per_car"]["flat"] == pytest.approx(0, abs=1e-6)
    assert not results.days.drop(columns="date").isna().any(axis=None)


def test_pooled_lots_cannot_discharge_but_may_stand_beside_a_battery():
    with pytest.raises(InputError, match=r'node 2, v2g_share is 0.5.*Set fleet.planning = "per-vehicle"'):
        world("paper", {"fleet.v2g_share": 0.5})
    hours, days = simulate(world("paper", {"mu2": 2.5, "nodes.2.storage": BATTERY}), ["dynamic", "directed"])
    assert_balanced(hours, days)
    assert days.query("node == '2'")["storage_discharge_mwh"].min() > 0


def test_replayed_days_know_only_the_recent_mean_of_solar(tmp_path, pvwatts):
    starts = pd.date_range("2024-02-01", "2024-03-12", freq="h", tz="America/Denver")[:-1]
    pd.DataFrame({"start": [one.isoformat() for one in starts], "price": 30 + starts.hour}).to_csv(
        tmp_path / "p.csv", index=False
    )
    node = {"day_ahead_prices": str(tmp_path / "p.csv"), "real_time_prices": str(tmp_path / "p.csv")}
    plain = world({"nodes": {"2": node}}, FEW)
    solar = {"file": pvwatts[0], "timezone": "America/Denver"}
    sunny, output_mw = world({"nodes": {"2": node | {"solar": solar, "solar_mw": 400}}}, FEW), pvwatts[1] / 10
    before, after = (one.day(2).nodes[0].market for one in (plain, sunny))  # 1 March, after a leap day
    assert after.solar_mw == pytest.approx(output_mw[59])
    expected_mw = (output_mw[46:59].sum(axis=0) + output_mw[58]) / 14
    assert before.outlook.fixed_mw - after.outlook.fixed_mw == pytest.approx(expected_mw)
    assert before.outlook.da_mw - after.outlook.da_mw == pytest.approx(expected_mw)
    assert len(sunny.day(11).nodes[0].market.solar_mw) == 23
    assert sunny.day(12).nodes[0].market.solar_mw == pytest.approx(np.roll(output_mw[69], 1))
