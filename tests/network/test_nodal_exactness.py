"""The nodal market against programs that share none of its code."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nodal_oracles import car_by_car, dispatch_cost, one_step, random_market
from simulate import WHOLESALE

from gridlot.market.grid.economic_dispatch import EconomicDispatch
from gridlot.market.policies.coordinated import Coordinated
from gridlot.scenarios import load_scenario
from gridlot.scenarios.basics.conditions import Conditions
from gridlot.scenarios.basics.errors import InputError
from gridlot.scenarios.cases import load_case
from gridlot.simulator import MarketModel, batch
from gridlot.simulator.assembly.world import prepare
from gridlot.simulator.recording.records import record_design

SEEDS = range(9)
CALM = {"p_s": 0, "prices.noise_sd": 0}


def finished(day, policy):
    model = MarketModel(day, policy=policy, solver="curve", vehicles=False)
    model.run_model()
    return model


def system_cost(model):
    return record_design(model)["system"]["system_cost"].sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.default_seeds(seed=range(4))
def test_the_day_ahead_market_is_the_car_by_car_program(seed, tmp_path):
    tables, scenario = random_market(seed, tmp_path)
    world = prepare(scenario)
    system = world.day(1).system
    lots = [
        (site.bus, lot.copies, lot.cap_kw, lot.bid(seed, world.timeline, 1, 1))
        for site in world.nodes
        for lot in world.lots[site.name]
    ]
    least = car_by_car(tables, system.forecast.load_mw, scenario.prices, lots, {})
    assert system.cleared.cost == pytest.approx(least, rel=1e-7)
    assert system.cleared.gap <= 1e-6 * abs(least)
    for hour in range(0, 24, 5):
        assert_marginal(tables, system.cleared.quantity_mw[hour], system.cleared.price[hour], scenario.prices)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.default_seeds(seed=range(4))
def test_hindsight_is_the_car_by_car_program_and_no_policy_beats_it(seed, tmp_path):
    tables, scenario = random_market(seed, tmp_path)
    day = prepare(scenario).day(2)
    system = day.system
    lots = [
        (node.inputs.bus, lot.inputs.copies, lot.inputs.cap_kw, lot.cars) for node in day.nodes for lot in node.lots
    ]
    shock = {node.inputs.bus: series for node, series in zip(day.nodes, system.shock.T, strict=True)}
    least = car_by_car(tables, system.actual.load_mw, scenario.prices, lots, shock)
    least += (system.shock * (system.actual.load_mw - system.cleared.quantity_mw)[:, system.buses]).sum()
    costs = {name: system_cost(finished(day, name)) for name in WHOLESALE if name != "directed" or seed == 0}
    assert costs["hindsight"] == pytest.approx(least, rel=1e-7, abs=0.01)
    assert min(costs.values()) >= costs["hindsight"] - 1e-7 * abs(least)
    assert costs["flat"] > costs["hindsight"] + 1


def assert_marginal(tables, load_mw, price, prices):
    """Prices are a subgradient of the least cost. Where a limit is just reached there are many, so test that alone."""
    cost = dispatch_cost(tables, load_mw, prices)
    for bus in (0, 3):
        step = 0.05 * (np.arange(len(load_mw)) == bus)
        less, more = (dispatch_cost(tables, load_mw + side * step, prices) for side in (-1, 1))
        assert (cost - less) / 0.05 - 0.01 <= price[bus] <= (more - cost) / 0.05 + 0.01
    return cost


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.default_seeds(seed=range(4))
def test_each_step_settles_at_the_dispatch_of_its_loads(seed, tmp_path):
    tables, scenario = random_market(seed, tmp_path)
    day = prepare(scenario).day(1)
    model = finished(day, ("real-time", "coordinated", "on-arrival", "dynamic")[seed % 4])
    system, (conditions, served) = day.system, model.exchange.so_far()
    load_mw, price = system.actual.load_mw.copy(), np.zeros_like(served.price)
    for bus, node, shock in zip(system.buses, model.aggregators, system.shock.T, strict=True):
        steps = pd.DataFrame(node.statements)
        load_mw[:, bus], price[:, bus] = steps.fixed_mw + steps.ev_mw, steps.rt_price - shock
    assert conditions.load_mw == pytest.approx(load_mw)
    for hour in range(seed % 3, 24, 3):
        cost = assert_marginal(tables, load_mw[hour], price[hour], scenario.prices)
        assert system.grid.cost(served)[hour] == pytest.approx(cost, rel=1e-7, abs=1e-4)
    limit_mw = np.array([row[5] or np.inf for row in tables["branch"] if row[10]])
    assert (np.abs(served.flow_mw) <= limit_mw + 1e-5).all()
    assert (np.abs(system.cleared.flow_mw) <= limit_mw + 1e-5).all()


def test_the_random_markets_congest_shed_and_use_both_masters(tmp_path):
    seen = []
    for seed in SEEDS:
        day = prepare(random_market(seed, tmp_path)[1]).day(1)
        totals = record_design(finished(day, "on-arrival"))["system"]
        seen.append([totals["congested_lines"].any(), totals["unserved_mw"].any(), day.system.grid.regions is None])
    assert np.any(seen, axis=0).all()
    assert not np.all(seen, axis=0)[1:].any()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.default_seeds(seed=range(4))
def test_each_aggregator_agrees_with_its_coordinated_part(seed, tmp_path):
    regrets = []

    class Watched(Coordinated):
        def decide_all(self, hours):
            decisions = super().decide_all(hours)
            for hour, (price, schedule, _, later_prices) in zip(hours, decisions, strict=True):
                assert price == later_prices[0]
                ordered, own = schedule.plan.charge_kwh, hour.offer.cheapest(later_prices).plan.charge_kwh
                regrets.append(hour.offer.to_mw @ (ordered - own) @ later_prices)
            return decisions

    keys = {"fleet.foresight": ("full", "parked")[seed % 2], "operator.sees": ("current", "previous")[seed % 4 == 3]}
    finished(prepare(random_market(seed, tmp_path, **keys)[1]).day(1), Watched)
    assert len(regrets) == 48
    assert np.abs(regrets).max() < 0.01


@pytest.mark.parametrize("seed", [0, 1, 2, None])
def test_with_nothing_to_learn_coordinated_is_hindsight(seed, tmp_path):
    keys = CALM | {"demand.fixed_load": "mean"}
    scenario = load_scenario("nodal", keys) if seed is None else random_market(seed, tmp_path, **keys)[1]
    results = batch(scenario, 1, policies=["coordinated", "hindsight", "flat"], workers=1)
    cost = results.system.groupby("policy")["system_cost"].sum()
    assert not results.hours["price_shock"].any()
    assert cost["coordinated"] == pytest.approx(cost["hindsight"], rel=1e-8)
    assert cost["flat"] > cost["hindsight"] + 1


@pytest.mark.parametrize("variant", ["sundance35_equal_thirds", "matpower_case5_30_30_40"])
def test_rising_load_steps_through_li_and_bos_prices(variant, data):
    case, shares = load_case(data / "networks" / "pglib_opf_case5_pjm.m"), np.array([0, 0.3, 0.3, 0.4, 0])
    if variant.startswith("sundance"):
        linear, shares = np.where(case.offers.bus == 4, 35.0, case.offers.linear), np.array([0, 1, 1, 1, 0]) / 3
        case = replace(case, offers=replace(case.offers, linear=linear))
    steps = pd.read_csv(data / "checks" / "li_bo_lmp_steps.csv").query("variant == @variant")
    total_mw = np.r_[np.column_stack([steps.from_mw + 0.02, steps.to_mw - 0.02]).ravel(), steps.to_mw.max() + 0.02]
    served = EconomicDispatch(case, -150, 2000).solve(
        Conditions(total_mw[:, None] * shares, np.empty((len(total_mw), 0)))
    )
    assert served.price[:-1] == pytest.approx(steps[list("ABCDE")].to_numpy().repeat(2, axis=0), abs=1e-4)
    assert (served.shed_mw > 0).tolist() == [False] * 2 * len(steps) + [True]


def test_a_grid_that_shedding_cannot_relieve_is_refused(tmp_path):
    tables, scenario = random_market(34, tmp_path, shift=1)
    assert one_step(tables, np.zeros(6), scenario.prices).solve() is None
    with pytest.raises(InputError, match=r"With no load at all, branch .* outside its limits"):
        prepare(scenario)
