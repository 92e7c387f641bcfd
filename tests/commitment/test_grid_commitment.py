"""The day-ahead commitment and the real-time dispatch of a grid, against plain programs."""

from dataclasses import replace

import numpy as np
import pytest
from commitment_kit import plain_commitment, random_system
from oracles import make_lot, plugged, random_sessions

from gridlot.market.commitment.clearing import CommittedMarket
from gridlot.market.commitment.day_ahead import DayAheadCommitment
from gridlot.market.commitment.history import UnitHistory
from gridlot.market.commitment.real_time import Operation, RealTimeOperator
from gridlot.market.commitment.single_bus import SingleBusCommitment
from gridlot.market.commitment.system import PowerSystem
from gridlot.market.flexibility.offer import Offer
from gridlot.market.optimization.matrix_form import SearchLimits
from gridlot.scenarios.basics.plants import CommitmentInstance, OutputPoint, ThermalUnit
from gridlot.scenarios.settings.schema import MarketSettings, Prices

NONE_OUT = np.zeros(4, bool)


def committed(system, needs):
    problem = DayAheadCommitment(system, len(needs.load_mw))
    problem.begin_from(None, NONE_OUT)
    problem.require(needs)
    return problem


@pytest.mark.default_seeds(seed=range(6))
@pytest.mark.parametrize("seed", range(100))
def test_the_commitment_equals_a_plain_milp_with_a_variable_for_every_reserve(seed):
    system, needs = random_system(seed, 5)
    problem, least = committed(system, needs), plain_commitment(system, needs)
    relaxed = problem.search.relaxation()
    dived = problem.search.dive(relaxed)
    best = problem.search.branch_and_bound(SearchLimits(0), dived)
    assert best.solution.cost == pytest.approx(least, rel=1e-6)
    assert relaxed.cost - 1e-3 <= least <= dived.solution.cost + 1e-3
    schedule = problem.read(best.solution)
    assert set(schedule.on.ravel()) <= {0, 1}
    assert (schedule.cost + schedule.balance.scarcity_cost).sum() == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("commitment", ["relaxed", "integer"])
def test_gurobi_commits_a_grid_that_its_licence_covers(commitment):
    system, needs = random_system(1, 5)
    settings = MarketSettings(design="nodal", commitment=commitment, commitment_solver="gurobi")
    problem = committed(PowerSystem(system.case, settings, Prices(), system.node_buses), needs)
    schedule = problem.solve()
    assert problem.program.on_gurobi
    least = (
        plain_commitment(system, needs)
        if commitment == "integer"
        else committed(system, needs).search.relaxation().cost
    )
    assert (schedule.cost + schedule.balance.scarcity_cost).sum() == pytest.approx(least, rel=1e-3)


@pytest.mark.default_seeds(seed=range(6))
@pytest.mark.parametrize("seed", range(100))
def test_a_step_costs_what_a_plain_lp_does_and_its_prices_are_marginal_costs(seed):
    system, needs = random_system(seed, 24)
    schedule, on = committed(system, needs).solve(), 1.0 * (np.random.default_rng(seed).random(4) < 0.7)
    # With these limits no ramp binds from one step to the next, while the reserves still have theirs.
    system.units.ramp_up_mw = system.units.ramp_down_mw = np.full(4, 1e6)
    schedule = schedule._replace(on=np.tile(on, (24, 1)), storage_mw=0 * schedule.storage_mw)
    before, step = Operation(UnitHistory.settled(on, 0 * on), NONE_OUT), needs.at(slice(1))
    dispatch = RealTimeOperator(system, schedule, 60).step(0, before, step, NONE_OUT)

    def cost(extra_mw):
        held = step._replace(reserve_mw=step.reserve_mw * [1, 1, 0, 1])
        return plain_commitment(system, held.with_load(np.array([1]), np.array([[extra_mw]])), on)

    assert dispatch.running_cost + dispatch.balance.scarcity_cost.item() == pytest.approx(cost(0.0), rel=1e-7)
    below, above = np.clip([(cost(0) - cost(-0.1)) / 0.1, (cost(0.1) - cost(0)) / 0.1], system.floor, system.cap)
    assert below - 1e-2 <= dispatch.balance.price[0, 1] <= above + 1e-2


@pytest.mark.default_seeds(seed=range(2))
@pytest.mark.parametrize("seed", range(30))
def test_the_market_equals_one_lp_with_every_car_in_it(seed):
    (system, needs), rng = random_system(seed, 24), np.random.default_rng(seed)
    # A dear unit at each node sheds nothing. Where load is shed, the market only approximates how much a node has.
    backstops = (ThermalUnit(f"at {bus}", bus, "oil", (OutputPoint(0, 0), OutputPoint(999, 2e5))) for bus in (2, 3))
    case = replace(system.case, plants=replace(system.plants, thermal=(*system.plants.thermal[:2], *backstops)))
    system = PowerSystem(case, MarketSettings(), Prices(), system.node_buses)
    lots = [random_sessions(rng, 8, 24) for _ in system.node_buses]
    fleets = [Offer([make_lot("per-vehicle", lot, 1e6, 24)], np.ones(1), np.zeros(24)) for lot in lots]
    market = CommittedMarket(system, needs, fleets, None, NONE_OUT)

    extensive = committed(system, needs)
    for lot, bus in zip(lots, system.node_buses, strict=True):
        room = plugged(lot, 24) * lot.rate_kwh[:, None]
        draws, (car, hour) = (
            extensive.program.variables(room.size, 0, room.ravel()),
            np.divmod(np.arange(room.size), 24),
        )
        extensive.program.equal("energy", draws.sum_by(car, 8), np.minimum(lot.owed_kwh, room.sum(axis=1)))
        extensive.balance.network.add_injection(-draws.sum_by(hour * 5 + bus, 24 * 5))
    extensive.require(needs, 1e3)
    cost = (market.schedule.cost + market.schedule.balance.scarcity_cost).sum()
    assert cost == pytest.approx(extensive.search.relaxation().cost, rel=1e-5)

    # Committed for the load that was cleared, a policy gets a schedule that costs the same.
    again = market.commit_for(market.cleared.ev_mw, None, NONE_OUT)
    assert (again.cost + again.balance.scarcity_cost).sum() == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(("notice", "minutes"), [(0, 60), (15, 60), (20, 15), (90, 60), (7, 5)])
def test_a_trip_sheds_load_for_exactly_the_notice_of_the_fast_unit_that_replaces_it(notice, minutes):
    system, needs = random_system(0, 24)
    base = replace(
        system.plants.thermal[0], bus=2, ramp_up_mw=1e6, ramp_down_mw=1e6, start_limit_mw=1e6, min_up_hours=24
    )
    spare = replace(base, name="spare", fast=True, points=tuple(one._replace(cost=2 * one.cost) for one in base.points))
    case = replace(system.case, plants=type(system.plants)((base, spare)))
    settings = MarketSettings(start_notice_minutes=notice, reserve_share=0, flex_reserve_share=0)
    system = PowerSystem(case, settings.model_copy(update={"commitment": "integer"}), Prices(), system.node_buses)
    load_mw = (base.min_mw + base.max_mw) / 2
    needs = needs._replace(
        load_mw=np.tile([0, load_mw, 0, 0, 0], (24, 1)), available_mw=np.empty((24, 0)), reserve_mw=np.zeros((24, 2))
    )
    problem = DayAheadCommitment(system, 24)
    problem.begin_from(None, NONE_OUT[:2])
    problem.require(needs)
    schedule = problem.solve()
    assert schedule.on.tolist() == [[1, 0]] * 24

    operator, shed_mwh, prices = RealTimeOperator(system, schedule, minutes), 0.0, []
    state = first = Operation(UnitHistory.settled(schedule.on[0], schedule.above_mw[0]), NONE_OUT[:2])
    for now in range(240 // minutes):
        step = operator.step(now, state, needs.at(slice(1)), np.array([now * minutes >= 60, False]))
        state, shed_mwh = step.after, shed_mwh + step.balance.shed_mw.item() * minutes / 60
        prices.append(step.balance.price[0, 1])
    assert shed_mwh == pytest.approx(load_mw * notice / 60)
    assert state.history.on.tolist() == [0, 1]
    assert (max(prices) > 400) == (notice > 0)

    # The spare is ordered for the load that was expected, even if all of that backs off.
    idle = needs.at(slice(1))._replace(load_mw=np.zeros((1, 5)))
    for expected in (None, needs.at(slice(1))):
        after = operator.step(0, first, idle, np.array([True, False]), expected).after.history
        assert after.on[1] + after.orders.share.sum() == (expected is not None)


def test_a_dive_among_many_similar_units_ends_early_and_near_the_bound(monkeypatch):
    rng, none = np.random.default_rng(0), np.zeros(6)
    units = tuple(
        ThermalUnit(str(number), 1, "", (OutputPoint(40, 1300 + cost), OutputPoint(100, 2800 + cost)))
        for number, cost in enumerate(rng.uniform(0, 1, 400))
    )
    instance = CommitmentInstance("twins", units, (5,) * 400, (40.0,) * 400, rng.uniform(2e4, 3e4, 6), none, none, none)

    def dive(most_solves):
        problem, solves = SingleBusCommitment(instance, "highs"), iter(range(most_solves))
        relaxed, solve = problem.search.relaxation(), problem.program.solve
        problem.program.solve = lambda *lazy: (next(solves), solve(*lazy))[1]
        return problem.search.dive(relaxed)

    assert dive(50).gap < 0.001
    monkeypatch.setattr("gridlot.market.commitment.search.ROUND_ALL_UP", 0)
    with pytest.raises(StopIteration):
        dive(100)
