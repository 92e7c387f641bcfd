"""The Mesa model, and what holds on every simulated day."""

import gc
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from oracles import per_car_lp
from simulate import SMALL, WHOLESALE, simulate, world, write_cars, write_market

from gridlot.agents import Aggregator, ElectricVehicle, ParkingLot, SystemOperator
from gridlot.market.flexibility.interface import Sessions
from gridlot.scenarios import InputError, load_scenario
from gridlot.simulator import MarketModel, run

NEUTRAL = ["dynamic", "dynamic-strict", "directed", "forecast", "adhoc", "on-arrival", "hindsight"]
WILD = {"prices.noise_sd": 0.8, "p_s": 0.3, "mu2": 30}
MIXED_CARS = {"fleet.whole_hours": False, "fleet.models.Nissan Leaf.max_kw": 6.6}


def test_cars_join_the_model_charge_and_leave():
    model = MarketModel(load_scenario("paper"), solver="curve")
    assert isinstance(model, mesa.Model)
    assert {kind: len(agents) for kind, agents in model.agents_by_type.items()} == {
        ParkingLot: 2,
        Aggregator: 2,
        SystemOperator: 1,
    }
    for _ in range(10):
        model.step()
    cars = list(model.agents_by_type[ElectricVehicle])
    assert len(cars) == sum(((lot.cars.arrival < 10) & (lot.cars.departure > 10)).sum() for lot in model.lots)
    assert {car.make for car in cars} == {"Tesla Model S", "Nissan Leaf", "Chevrolet Volt"}
    assert all(0.2 <= car.state_of_charge <= 1 + 1e-9 and car.charging_kw <= 11.5 for car in cars)
    watched = max(cars, key=lambda car: car.departure - car.delivered_kwh)
    before = watched.delivered_kwh

    model.run_model()
    assert watched.delivered_kwh > before
    assert (model.steps, model.running, len(model.agents_by_type[ElectricVehicle])) == (24, False, 0)
    assert model.operator.revenue == pytest.approx(0, abs=1e-4)
    with pytest.raises(RuntimeError, match="next_day"):
        model.step()


def test_a_finished_model_is_freed():
    model = MarketModel(world("paper", SMALL).day(1), solver="curve")
    model.run_model()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_a_run_is_that_day_of_a_batch_and_the_seed_decides_it():
    first, again, other = (run(load_scenario("paper", {"seed": seed}), solver="curve", day=3) for seed in (7, 7, 8))
    for name in first.names:
        pd.testing.assert_frame_equal(first.table(name), again.table(name), check_exact=True)
    assert not np.allclose(first.hours["rt_price"], other.hours["rt_price"])
    hours, days = simulate(world("paper", {"seed": 7}), ["dynamic"], days=[3])
    pd.testing.assert_frame_equal(first.hours, hours, check_exact=True)
    pd.testing.assert_frame_equal(first.days, days, check_exact=True)

    cars = first.vehicles
    assert len(cars) == 2000
    assert cars["need_kwh"].to_numpy() == pytest.approx((cars["delivered_kwh"] + cars["short_kwh"]).to_numpy())
    by_node = cars.groupby("node")[["need_kwh", "short_kwh"]].sum() * 100
    assert days["short_kwh"].tolist() == pytest.approx(by_node["short_kwh"].tolist())
    assert days["ev_mwh"].tolist() == pytest.approx((by_node["need_kwh"] / 1000).tolist())
    assert (days["short_kwh"] > 0).all(), "pooled plans are not wholly deliverable"


def test_days_nodes_and_lots_draw_apart_and_policies_together():
    hours, _ = simulate(world("paper", SMALL), ["dynamic", "flat"], days=[1, 2])
    luck = hours.assign(ratio=hours["rt_price"] / hours["da_price"]).groupby(["policy", "day", "node"])["ratio"].sum()
    assert luck["dynamic"].equals(luck["flat"])
    assert luck["dynamic"].nunique() == 4
    day = world("paper", {**SMALL, "fleet.lots": 3, "fleet.identical_lots": False}).day(1)
    assert len({lot.cars.asked_kwh.sum() for node in day.nodes for lot in node.lots}) == 6


@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
def test_neutral_policies_end_every_hour_at_zero_and_energy_balances(planning):
    wild = world("paper", {**SMALL, **WILD, "fleet.planning": planning, "fleet.chargers": 40})
    hours, days = simulate(wild, NEUTRAL, days=range(1, 4))
    assert hours["rt_price"].min() < 0
    assert hours["rt_price"].max() == 2000
    total_mw = hours["fixed_mw"] + hours["ev_mw"]
    cost = hours["da_price"] * hours["da_mw"] + hours["rt_price"] * (total_mw - hours["da_mw"])
    assert hours["wholesale_cost"].to_numpy() == pytest.approx(cost.to_numpy())
    assert (hours["price"] * total_mw - hours["credit"] - cost).abs().max() < 1e-5
    assert (hours.query("policy not in ('dynamic', 'forecast')")["credit"] == 0).all()
    assert (hours.query("policy == 'dynamic'")["credit"] >= 0).all()
    assert days["ev_mwh"].to_numpy() == pytest.approx((days["delivered_mwh"] + days["short_kwh"] / 1000).to_numpy())


@pytest.mark.parametrize("chargers", [20, 6], ids=["enough chargers", "overloaded"])
@pytest.mark.parametrize("policy", WHOLESALE)
def test_per_vehicle_planning_keeps_every_limit_and_serves_all_that_can_be_served(policy, chargers):
    settings = {**SMALL, **WILD, **MIXED_CARS, "fleet.planning": "per-vehicle", "fleet.chargers": chargers}
    model = MarketModel(world("paper", settings).day(2), policy=policy, solver="curve", vehicles=False)
    for now in range(24):
        model.step()
        for lot in model.lots:
            plugged = np.clip(np.minimum(lot.cars.departure, now + 1) - np.maximum(lot.cars.arrival, now), 0, 1)
            assert (lot.latest_kwh <= lot.cars.rate_kw * plugged + 1e-9).all()
            assert lot.latest_kwh.sum() <= chargers * 11.5 + 1e-7
    for lot in model.lots:
        stays = Sessions(lot.cars.arrival, lot.cars.departure, lot.need_kwh, lot.cars.rate_kw, 0)
        servable, _ = per_car_lp(stays, lot.cap_kw, np.zeros(24))
        assert lot.owed_kwh.sum() == pytest.approx(lot.need_kwh.sum() - servable, abs=1e-6)
        assert (lot.owed_kwh.sum() > 100) == (chargers == 6)


def test_a_stay_too_short_for_its_need_lowers_the_need(tmp_path):
    cars = write_cars(tmp_path / "cars.csv", [(6, 8, 40), (6.5, 12, 10)])
    results = run({"nodes": {"2": {"sessions": cars, "market": write_market(tmp_path / "day.csv")}}}, solver="curve")
    assert results.vehicles[["need_kwh", "lowered_kwh", "short_kwh"]].to_numpy().tolist() == [[23, 17, 0], [10, 0, 0]]
    assert results.days.loc[0, ["cars", "cars_lowered", "cars_short", "ev_mwh"]].tolist() == pytest.approx(
        [200, 100, 0, 3.3]
    )
    assert results.hours["cars_parked"].tolist() == [0] * 6 + [200] * 2 + [100] * 4 + [0] * 12


@pytest.mark.parametrize("solver", ["curve", "gurobi"])
def test_where_nothing_is_consumed_the_real_time_price_is_announced_and_counted(tmp_path, solver):
    node = {
        "market": write_market(tmp_path / "day.csv", fixed_mw=0),
        "sessions": write_cars(tmp_path / "cars.csv", [(6, 9, 20)]),
    }
    hours, days = simulate(world({"nodes": {"2": node}}), NEUTRAL, solver=solver)
    idle = hours[hours["ev_mw"] == 0]
    assert idle["fallback"].all()
    assert (idle["price"] == idle["rt_price"]).all()
    assert (days["fallback_hours"] >= 21).all()
    assert days["operator_revenue"].abs().max() < 1e-5
    assert hours["price"].abs().max() <= 20_000
    assert days["ev_mwh"].to_numpy() == pytest.approx(2.0)


@pytest.mark.parametrize("empty", [{"fleet.lots": 0}, {"fleet.arrivals_per_day": 0}, {"fleet.chargers": 0}], ids=str)
@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
def test_a_node_with_nothing_to_charge_pays_for_its_fixed_load(empty, planning):
    _, days = simulate(world("paper", {**SMALL, **empty, "fleet.planning": planning}), WHOLESALE)
    assert (days["ev_mwh"] == 0).all()
    assert (days.groupby("node")["effective_cost"].nunique() == 1).all()
    assert days["short_kwh"].tolist() == pytest.approx(days["need_kwh"].tolist())


def test_kinds_of_lot_share_a_node():
    kinds = {
        "office": {"lots": 2},
        "depot": {"lots": 3, "identical_lots": False, "arrivals_per_day": 10, "charger_kw": 50},
    }
    results = run(
        {
            "fleet": {"arrivals_per_day": 40, "kinds": kinds},
            "nodes": {"2": {}, "3": {"fleet": {"arrivals_per_day": 5}}},
        },
        solver="curve",
    )
    sizes = results.vehicles.groupby(["node", "lot"], sort=False)[["copies", "rate_kw"]].agg(["size", "max"])
    assert sizes.loc["2"].index.tolist() == ["office-1", "depot-1", "depot-2", "depot-3"]
    assert sizes.loc["2", ("rate_kw", "max")].tolist() == [11.5, 50, 50, 50]
    assert results.days["cars"].tolist() == [2 * 40 + 30, 2 * 5 + 30]


def test_a_case_alone_gets_lots_sized_to_their_share():
    everywhere = world("grid30")
    case = everywhere.design.auction.market.case
    assert [site.bus for site in everywhere.nodes] == case.buses[case.load_mw > 0].tolist()
    _, days = simulate(everywhere, ["dynamic"])
    assert days["ev_mwh"].sum() / days["total_mwh"].sum() == pytest.approx(0.1, abs=0.005)
    assert days["cars_short"].sum() == 0
    largest = int(case.buses[case.load_mw.argmax()])
    _, days = simulate(world("grid30", {"network.ev_share": 0.2, "network.ev_buses": [largest]}), ["dynamic"])
    assert days["node"].tolist() == [str(largest)]
    assert days.loc[0, "ev_mwh"] / days.loc[0, "total_mwh"] == pytest.approx(0.2, abs=0.02)


def test_the_settings_that_add_randomness_do():
    def days_differ(column, overrides):
        hours, _ = simulate(world("paper", {**SMALL, **overrides}), ["on-arrival"], days=[1, 2])
        return hours.groupby("day")[column].sum().nunique() == 2

    assert not days_differ("da_price", {})
    assert days_differ("da_price", {"day_ahead.clear_daily": True})
    assert not days_differ("fixed_mw", {})
    assert days_differ("fixed_mw", {"demand.fixed_load": "drawn"})
    one, many = (world("paper", {"day_ahead.price_draws": draws}).design.auction.clearing(1).price for draws in (1, 3))
    assert not np.allclose(one, many)


def test_the_market_clears_again_only_for_keys_that_affect_it():
    base = world("paper").design.auction
    assert world("paper", {"fleet.lots": 7, "operator.robustness": 0.5}).design.auction is base
    spiky = world("paper", {"mu2": 2.5}).design.auction
    assert spiky is not base
    assert spiky.market is base.market


def test_the_papers_day_ahead_prices_and_the_real_dayton_load(data):
    hours, _ = simulate(world("paper"), ["flat"])
    assert hours.groupby("node")["da_price"].mean().tolist() == pytest.approx([109.1, 102.6], rel=0.05)
    autumn = {"file": str(data / "load/DAYTON_hourly_2017.csv"), "from": "2017-09-04", "to": "2017-12-12"}
    real = world("paper", {"nodes.2.load": autumn})
    assert real.nodes[0].history_mw.shape == (100, 24)
    fixed_mw = simulate(real, ["flat"])[0].query("node == '2'")["fixed_mw"]
    assert fixed_mw.to_numpy() == pytest.approx(hours.query("node == '2'")["fixed_mw"].to_numpy(), rel=0.04)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"nodes.9": {}}, "no bus 9"),
        ({"nodes.4": {}}, r"nodes\.4 has no demand"),
        ({"nodes.town": {}}, "not a bus number"),
        ({"nodes.town.bus": 2}, "both at bus 2"),
        ({"nodes.2.load": "nowhere.csv"}, r"nowhere\.csv"),
        ({"network.case": "grid30", "network.load_scale": 5}, "hour 1"),
        ({"network.case": "grid30", "network.ev_buses": [999]}, "no load at a bus 999"),
        ({"fleet.identical_lots": False, "fleet.lots": 5000}, "limits are 5,000,000"),
        ({"fleet.latest_departure": 30}, r"calendar\.consecutive"),
        ({"operator.policy": "dinamic"}, "Did you mean 'dynamic'"),
    ],
)
def test_what_cannot_run_is_refused_before_the_first_hour(overrides, message):
    with pytest.raises(InputError, match=message):
        MarketModel(load_scenario("paper", overrides))
