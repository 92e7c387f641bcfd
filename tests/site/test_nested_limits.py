"""Limits on lots and on a node's net load: plans stay exact, and no policy gets past them."""

import numpy as np
import pandas as pd
import pytest
from simulate import SMALL, world
from site_kit import TARIFF, commuters, random_site, site, tables, write_log, write_series
from site_oracles import site_lp, stores_of

from gridlot.market.flexibility.interface import Plan
from gridlot.market.policies import Decision, Policy
from gridlot.scenarios import load_scenario
from gridlot.simulator import MarketModel, run
from gridlot.simulator.environments import ChargingEnv


def oracle(model, prices, **more):
    """The plain LP of a model's first node, from the scenario's own keys."""
    node, steps, settings = model.aggregators[0], model.day.steps, model.day.nodes[0].inputs.settings

    def kwh(kw):
        return np.broadcast_to(np.inf if kw is None else kw, 24).repeat(steps.per_hour) / steps.per_hour

    caps = []
    for own in (lot.settings for lot in node.lots):
        charge_kwh = kwh(own.limit_kw or own.chargers * own.charger_kw)
        caps.append((charge_kwh, kwh(own.export_limit_kw) / own.efficiency**2 if own.export_limit_kw else charge_kwh))
    solar = 1000 / steps.per_hour * (0 * prices if node.market.solar_mw is None else node.market.solar_mw)
    fixed, limits = 1000 / steps.per_hour * node.market.fixed_mw + solar, (settings.limit_kw, settings.export_limit_kw)
    return site_lp(stores_of(node, steps), caps, fixed, solar, *map(kwh, limits), prices / 1000, **more)


@pytest.mark.default_seeds(seed=range(12))
@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("discharge", [False, True])
def test_under_nested_limits_hindsight_is_the_car_by_car_program(seed, discharge, tmp_path):
    prepared = world(random_site(np.random.default_rng(seed), tmp_path, discharge=discharge) | {"seed": seed})
    model = MarketModel(prepared.day(1), policy="hindsight", solver="curve")
    served_kwh, cost = oracle(model, model.aggregators[0].market.rt_price)
    steps, days = tables(prepared, ["hindsight"], 1)
    assert 1000 * days["delivered_mwh"].item() == pytest.approx(served_kwh, abs=1e-4)
    paid = 24 * (steps["rt_price"] * steps["net_kw"]).mean() / 1000
    assert paid + days["wear_cost"].item() == pytest.approx(cost, abs=1e-4)
    assert days["over_limit_hours"].item() == 0


@pytest.mark.default_seeds(seed=range(4))
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("discharge", [False, True])
@pytest.mark.parametrize("value", [None, 0.15, 0.4])
def test_tariff_pays_the_least_bill_with_any_shortfall_cost_under_nested_limits(seed, discharge, value, tmp_path):
    scenario = random_site(np.random.default_rng(seed), tmp_path, discharge=discharge) | {"seed": seed}
    rates = [{"from": hour, "to": hour + 1, "energy": 0.05 + 0.01 * (7 * hour % 13)} for hour in range(24)]
    scenario["nodes"]["2"]["tariff"] = {"energy": 0.1, "demand": 1.5, "rates": rates, "net_metering": True}
    scenario["calendar"]["start"], scenario["fleet"]["shortfall_cost"] = "2024-06-30", value
    model = MarketModel((prepared := world(scenario)).day(1), policy="tariff", solver="curve")
    per_hour = model.day.steps.per_hour
    prices = 1000 * np.repeat([rate["energy"] for rate in rates], per_hour)
    served_kwh, cost = oracle(model, prices, peak_rate=1.5 * per_hour, value=value)
    day = tables(prepared, ["tariff"], 1)[1].iloc[0]
    lacking_kwh = served_kwh - 1000 * day["delivered_mwh"]
    assert day["bill"] + day["wear_cost"] + (value or 0) * lacking_kwh == pytest.approx(cost, abs=2e-3)
    assert value or lacking_kwh == pytest.approx(0, abs=1e-4)


@pytest.mark.default_seeds(seed=range(4))
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("discharge", [False, True])
def test_every_stair_of_the_response_curve_is_the_cheapest_plan_at_its_prices(seed, discharge, tmp_path):
    rng = np.random.default_rng(seed)
    scenario = random_site(rng, tmp_path, discharge=discharge) | {"seed": seed, "calendar": {}}
    scenario["fleet"] |= {"arrival_mean": 0, "arrival_sd": 2}
    scenario["nodes"]["2"].pop("solar", None)
    model = MarketModel(world(scenario).day(1), policy="real-time", solver="curve")
    model.open_step()
    prices, fixed_mw = rng.uniform(10, 200, 24), model.aggregators[0].market.fixed_mw
    offer = model.aggregators[0].offer.expecting(prices)
    for prices[0] in rng.uniform(0, 260, 4):
        plan, cost = offer.curve.plan_at(offer.curve.load_at(prices[0])), oracle(model, prices)[1]
        assert prices @ (fixed_mw + offer.load_mw(plan)) + offer.wear(plan) == pytest.approx(cost, abs=1e-4)


class Greedy(Policy):
    def decide(self, hour):
        return Decision(ev_mw=1e3 * (-1) ** (hour.now % 3 == 2))


class Forger(Policy):
    """Hands in plans that no offer gave."""

    def decide(self, hour):
        kwh = np.zeros((2, len(hour.offer.lots), hour.offer.steps))
        kwh[0, :, 0] = 1e4
        setpoints_kwh = [np.full(len(lot.sessions.arrival), 1e3) for lot in hour.offer.lots]
        return Decision(50, hour.offer.schedule(Plan(*kwh))._replace(setpoints_kwh=setpoints_kwh))


@pytest.mark.parametrize(
    "policy", [Greedy, Forger, ChargingEnv.policy(lambda seen: 1.0)], ids=["greedy", "forger", "agent"]
)
@pytest.mark.parametrize("keys", [{}, {"planning": "pooled"}, {"v2g_share": 1, "wear_cost": 0}], ids=str)
def test_what_a_plug_in_asks_beyond_a_limit_is_cut(policy, keys, tmp_path):
    log = write_log(tmp_path / "log.csv", commuters(np.random.default_rng(0), 1))
    lot_kw, node_kw = [9] * 12 + [30] * 12, [40] * 12 + [11] * 12
    steps, days = tables(world(site(log, keys | {"limit_kw": lot_kw}, limit_kw=node_kw, export_limit_kw=2)), [policy])
    assert (steps["net_kw"] <= np.minimum(lot_kw, node_kw) + 1e-9).all()
    assert steps["net_kw"][:12].max() == pytest.approx(9)
    assert steps["net_kw"][12:].max() == pytest.approx(11)
    assert steps["net_kw"].min() >= -2 - 1e-9
    assert days["short_kwh"].item() > 10


def test_a_battery_lets_cars_charge_beyond_the_connection(tmp_path):
    log, battery = write_log(tmp_path / "log.csv", [(10, 12, 14)]), {"kw": 10, "kwh": 20, "efficiency": 0.9}
    steps, days = tables(world(site(log, limit_kw=4, storage=battery)), ["on-arrival", "tariff", "dynamic"])
    assert days["short_kwh"].tolist() == pytest.approx([6, 0, 0], abs=1e-6)
    assert days["stored_mwh"].tolist() == pytest.approx([0.01] * 3)
    assert steps["net_kw"].max() == pytest.approx(4)


def test_where_the_building_alone_breaks_the_limit_no_car_charges_and_the_result_says_so(tmp_path):
    load = write_series(tmp_path / "load.csv", "load_kw", [20] * 10 + [33, 31] + [20] * 12)
    scenario = site(write_log(tmp_path / "log.csv", [(9, 13, 28)]), load=load, limit_kw=30)
    results = run(load_scenario(scenario), policy="tariff")
    assert 1000 * results.hours["ev_mw"][9:13].to_numpy() == pytest.approx([7, 0, 0, 7])
    assert results.days[["over_limit_hours", "over_limit_kw", "short_kwh"]].iloc[0].tolist() == pytest.approx(
        [2, 3, 14]
    )
    with_battery = tables(world(scenario, {"nodes.site.storage": {"kw": 5, "kwh": 10}}), ["tariff"])[1]
    assert with_battery["over_limit_hours"].item() == 0


def test_solar_power_beyond_the_export_limit_is_curtailed_unless_cars_take_it(tmp_path):
    sun = write_series(tmp_path / "sun.csv", "solar_kw", [0] * 12 + [10, 10] + [0] * 10)
    scenario = site(
        write_log(tmp_path / "log.csv", [(9, 15, 10)]), solar=sun, export_limit_kw=4, tariff=TARIFF | {"sell": 0.04}
    )
    steps, days = tables(world(scenario), ["on-arrival", "tariff"])
    assert steps["net_kw"].min() == pytest.approx(-4)
    assert 1000 * days["solar_curtailed_mwh"].to_numpy() == pytest.approx([12, 2])


def test_a_series_holds_on_its_dates_at_its_lowest_in_each_step(tmp_path):
    log = write_log(tmp_path / "log.csv", [(24 * day + 8, 24 * day + 10, 14) for day in range(3)])
    kw = np.repeat([6.0, 3.0], 96)
    kw[8 * 4 + 2], kw[96 + 9 * 4] = 2, 0
    for key in "fleet.limit_kw", "nodes.site.limit_kw":
        prepared = world(site(log), {key: write_series(tmp_path / "spare.csv", "spare_capacity_kw", kw, 15)})
        steps, _ = tables(prepared, ["on-arrival"])
        assert steps.query("9 <= hour <= 10")["ev_kw"].tolist() == pytest.approx([2, 6, 3, 0, 2, 0])
        assert any("1 of the days are not in it, and get the lowest limit" in note for note in prepared.notes)


def test_a_series_in_utc_follows_the_clock_of_the_log(tmp_path):
    pd.DataFrame([("2024-06-04 08:00", "2024-06-04 12:00", 28)], columns=["arrival", "departure", "energy_kwh"]).to_csv(
        tmp_path / "log.csv", index=False
    )
    start = pd.date_range("2024-06-03", periods=72, freq="h", tz="UTC")
    pd.DataFrame({"interval_start": start, "limit_kw": np.where(start.hour == 7, 1, 50)}).to_csv(
        tmp_path / "limit.csv", index=False
    )
    log = {"file": tmp_path / "log.csv", "timezone": "Europe/Berlin"}
    steps, _ = tables(world(site(log, {"limit_kw": tmp_path / "limit.csv"})), ["on-arrival"])
    assert steps["ev_kw"][8:12].tolist() == pytest.approx([7, 1, 7, 7])


@pytest.mark.usefixtures("shared_clearings")
@pytest.mark.parametrize("scenario", ["paper", "nodal"])
def test_limits_that_never_bind_change_nothing(scenario):
    keys = SMALL | {"fleet.v2g_share": 0.3, "fleet.planning": "per-vehicle", "mu2": 2.5}
    wide = {"fleet.limit_kw": 20 * 11.5, "fleet.plugs": 60, "nodes.2.limit_kw": 1e8, "nodes.2.export_limit_kw": 1e8}
    policies = ["adhoc", "dynamic", "hindsight"]
    free, limited = (tables(world(scenario, own), policies, 1)[0] for own in (keys, keys | wide))
    assert limited["ev_mw"].to_numpy() == pytest.approx(free["ev_mw"].to_numpy(), abs=1e-6)


def test_the_day_ahead_market_expects_no_more_than_the_connection_carries():
    free = world("nodal", SMALL).day(1).nodes[0].market.outlook
    limit_mw = free.fixed_mw + (free.da_mw - free.fixed_mw).max() / 2
    held = world("nodal", SMALL | {"nodes.2.limit_kw": (1000 * limit_mw).tolist()}).day(1).nodes[0].market.outlook
    assert (held.da_mw - limit_mw).max() == pytest.approx(0, abs=1e-6)
