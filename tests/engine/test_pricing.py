"""The hourly problem: three solvers against each other, and against plain linear programs."""

import sys
from collections import Counter

import gurobipy
import numpy as np
import pandas as pd
import pytest
from oracles import per_car_lp, plugged, pooled_lp, random_hour
from scipy.optimize import linprog
from simulate import PAPER, simulate, world

from gridlot.market import SolverError
from gridlot.market.flexibility.one_way.lots import PooledLot
from gridlot.market.optimization import gurobi, highs, solvers
from gridlot.market.optimization.program import Program
from gridlot.market.pricing import bilevel
from gridlot.market.pricing.bilevel import solve_bilevel
from gridlot.market.pricing.curve_scan import scan_curve
from gridlot.market.pricing.directed import direct_charging
from gridlot.scenarios import InputError

REPLAY = {"2": {"market": str(PAPER / "table1.csv"), "sessions": str(PAPER / "lot.csv")}}


@pytest.mark.parametrize("solver", ["gurobi", "highs", "curve"])
def test_the_replay_of_table_1_gives_the_expected_loads_and_prices(solver):
    replay = world({"fleet": {"planning": "pooled"}, "nodes": REPLAY})
    hours, _ = simulate(replay, ["dynamic", "dynamic-strict", "directed"], solver=solver)
    expected = pd.read_csv(PAPER / "replay_expected.csv").set_index(["policy", "hour"])
    found = hours.set_index(["policy", "hour"]).loc[expected.index, ["ev_mw", "price"]]
    assert len(found) == 72
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.01)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("first", range(0, 1200, 120))
@pytest.mark.default_seeds(first=[0])
def test_the_curve_and_the_milp_agree(solver, first):
    for seed in range(first, first + 120):
        problem, offer = random_hour(seed)
        scanned, solved = scan_curve(problem, offer.curve), solve_bilevel(problem, offer, solver)
        assert solved == (None if scanned is None else pytest.approx(scanned, abs=1e-4)), seed


def test_the_random_hours_hold_every_awkward_case():
    seen = Counter()
    for seed in range(1200):
        problem, offer = random_hour(seed)
        found, cars = scan_curve(problem, offer.curve), sum(len(lot.sessions.arrival) for lot in offer.lots)
        seen.update(
            {
                "negative price": found is not None and found.price < 0,
                "spike at the cap": problem.rt_price == 2000,
                "ties": bool((np.diff(offer.curve.prices) < 0.002).any()),
                "empty lot": cars == 0,
                "one car": cars == 1,
                "no fixed load": problem.fixed_mw == 0,
                "robustness 0": problem.budget == 0 and offer.steps > 1,
                "robustness 1": problem.budget == offer.steps - 1 > 0,
                "no price": found is None,
                "between two stairs": found is not None and found.ev_mw not in offer.curve.loads_mw,
                "pooled": isinstance(offer.lots[0], PooledLot),
            }
        )
    assert min(seen.values()) >= 10, seen


@pytest.mark.parametrize("solver", ["curve", "gurobi"])
def test_the_plan_is_optimal_for_the_announced_price_and_the_operator_loses_nothing(solver, seeds):
    for seed in range(seeds(80, of=250)):
        problem, offer = random_hour(seed)
        curve = offer.curve
        found = scan_curve(problem, curve) if solver == "curve" else solve_bilevel(problem, offer, solver)
        if found is None:
            continue
        prices = np.full(offer.steps, found.price)
        prices[curve.steps] = curve.prices
        plans = offer.drawing(found.ev_mw).plan.charge_kwh
        assert offer.to_mw @ plans[:, 0] == pytest.approx(found.ev_mw, abs=1e-6)
        for lot, plan in zip(offer.lots, plans, strict=True):
            oracle = pooled_lp if isinstance(lot, PooledLot) else per_car_lp
            assert (plan.sum(), plan @ prices) == pytest.approx(oracle(lot.sessions, lot.cap_kwh, prices), abs=1e-3), (
                seed
            )
        surplus = found.price * (problem.fixed_mw + found.ev_mw) - problem.base_cost - problem.rt_price * found.ev_mw
        assert -1e-3 < surplus < (1e-3 if problem.strict else np.inf), seed


def robust_cost(problem, plan_mw):
    risks = np.sort(problem.risk_price[1:] * np.abs(problem.exposure_mw[1:] + plan_mw[1:]))[::-1]
    worst = risks @ np.clip(problem.budget - np.arange(len(risks)), 0, 1)
    return problem.rt_price * plan_mw[0] + problem.expected_price[1:] @ plan_mw[1:] + worst


def test_no_price_on_a_fine_grid_beats_the_operators_choice():
    for seed in range(150):
        problem, offer = random_hour(seed)
        curve, problem = offer.curve, problem._replace(strict=False)
        found = scan_curve(problem, curve)
        for load in np.linspace(curve.loads_mw[-1], curve.loads_mw[0], 60):
            price = min(curve.prices_for(load)[1], problem.price_limit)
            if price * (problem.fixed_mw + load) >= problem.base_cost + problem.rt_price * load:
                chosen, other = (robust_cost(problem, offer.load_mw(curve.plan_at(mw))) for mw in (found.ev_mw, load))
                assert chosen <= other + 0.005, seed


def directed_lp(problem, offer):
    """The least robust cost, with a variable for each car and hour."""
    hours, later = offer.steps, offer.steps - 1
    owner = np.concatenate([np.full(len(lot.sessions.arrival), row) for row, lot in enumerate(offer.lots)])
    by_lot = [np.kron(owner == row, np.eye(hours)) for row in range(len(offer.lots))]
    total = sum(scale * rows for scale, rows in zip(offer.to_mw, by_lot, strict=True))
    upper = np.concatenate(
        [(lot.sessions.rate_kwh[:, None] * plugged(lot.sessions, hours)).ravel() for lot in offer.lots]
    )
    risk, held = problem.risk_price[1:, None] * total[1:], problem.risk_price[1:] * problem.exposure_mw[1:]
    cars = np.vstack([np.kron(np.eye(len(owner)), np.ones(hours)), *by_lot])
    guard = -np.column_stack([np.ones(later), np.eye(later)])
    rows = np.block([[cars, np.zeros((len(cars), hours))], [risk, guard], [-risk, guard]])
    limits = [lot.sessions.owed_kwh for lot in offer.lots] + [np.full(hours, lot.cap_kwh) for lot in offer.lots]
    served = [per_car_lp(lot.sessions, lot.cap_kwh, np.zeros(hours))[0] for lot in offer.lots]
    cost = np.append(problem.rt_price, problem.expected_price[1:]) @ total
    return linprog(
        np.concatenate([cost, [problem.budget], np.ones(later)]),
        rows,
        np.concatenate([*limits, -held, held]),
        [np.append(rows.sum(axis=0), np.zeros(hours)) for rows in by_lot],
        served,
        [(0, most) for most in upper] + [(0, None)] * hours,
    ).fun


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_directed_charging_costs_what_a_per_car_lp_does(solver):
    hours = [hour for hour in map(random_hour, range(160)) if not isinstance(hour[1].lots[0], PooledLot)]
    assert len(hours) > 60
    for problem, offer in hours:
        plan_mw = offer.to_mw @ direct_charging(problem, offer, solver).plan.charge_kwh
        assert robust_cost(problem, plan_mw) == pytest.approx(directed_lp(problem, offer), abs=0.01)


@pytest.mark.parametrize("planning", ["pooled", "per-vehicle"])
@pytest.mark.parametrize("lots", [3, 12])
def test_unequal_lots_fit_the_licence_and_all_solvers_give_the_same_day(planning, lots):
    fleet = {"planning": planning, "identical_lots": False, "lots": lots, "arrivals_per_day": 300, "chargers": 100}
    unequal = world({"fleet": fleet, "nodes": {"2": {"market": str(PAPER / "table1.csv")}}})
    curve, milp = (simulate(unequal, ["dynamic", "directed"], solver=solver)[0] for solver in ("curve", "gurobi"))
    assert milp[["ev_mw", "price"]].to_numpy() == pytest.approx(curve[["ev_mw", "price"]].to_numpy(), abs=1e-3)


def test_a_leaking_big_m_is_an_error(monkeypatch):
    """With its binaries relaxed, the MILP lets the operator pick any plan."""
    monkeypatch.setattr(bilevel.Program, "binaries", lambda self, count: self.variables(count, 0, 1))
    with pytest.raises(SolverError, match=r"hour \d+, node 2: gurobi chose .* where the aggregator would draw"):
        simulate(world({"fleet": {"planning": "pooled"}, "nodes": REPLAY}), ["dynamic"], solver="gurobi")


@pytest.fixture
def fresh_gurobi():
    yield
    gurobi.licence_fault.cache_clear()
    gurobi._environment.cache_clear()


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_a_solver_that_stops_early_is_an_error(solver, monkeypatch, fresh_gurobi):
    gurobi._environment.cache_clear()
    monkeypatch.setattr(highs, "TIME_LIMIT_S", 0.0)
    with pytest.raises(SolverError, match="not an optimum"):
        simulate(world({"fleet": {"planning": "pooled"}, "nodes": REPLAY}), ["dynamic"], solver=solver)


@pytest.mark.parametrize("fault", ["expired", "too small", "not installed"])
def test_without_a_licence_auto_falls_back_and_gurobi_is_refused(fault, monkeypatch, fresh_gurobi):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired 2020-01-01")

    gurobi.licence_fault.cache_clear()
    gurobi._environment.cache_clear()
    if fault == "expired":
        monkeypatch.setattr(gurobipy, "Env", expired)
    elif fault == "too small":
        monkeypatch.setattr(gurobi, "LICENCE_SIZE", 2500)
        if gurobi.licence_fault() is None:
            pytest.skip("this machine has a full Gurobi licence")
    else:
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    cause = {"expired": "expired", "too small": "too large", "not installed": "not installed"}[fault]
    solver, note = solvers.choose_solver("auto")
    assert solver == "highs"
    assert cause in note
    assert "\n" not in note
    with pytest.raises(InputError, match=f"{cause}.*--solver highs"):
        solvers.choose_solver("gurobi")


def test_a_program_beyond_the_licence_in_pip_is_still_solved():
    program = Program("gurobi")
    x = program.variables(gurobi.LICENCE_SIZE + 1, 0, 1, cost=-1.0)
    program.at_most("budget", x.sum(), 7.0)
    assert program.solve().x.sum() == pytest.approx(7)
