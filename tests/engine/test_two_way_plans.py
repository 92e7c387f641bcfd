"""Two-way plans, response curves and prices against the car-by-car LP."""

import numpy as np
import pytest
from oracles import make_lot, random_hour, random_sessions
from scipy import sparse
from scipy.optimize import linprog
from two_way_oracles import (
    assert_deliverable,
    cheapest,
    program,
    random_battery,
    random_fleet,
    random_prices,
    solved,
)

from gridlot.market.flexibility.offer import Offer
from gridlot.market.flexibility.response_curve import Ranking
from gridlot.market.pricing.bilevel import solve_bilevel
from gridlot.market.pricing.curve_scan import scan_curve
from gridlot.market.pricing.directed import direct_by_columns


def offer_for(fleets, estimates, to_mw=None):
    return Offer([fleet.lot() for fleet in fleets], np.ones(len(fleets)) if to_mw is None else to_mw, estimates)


@pytest.mark.parametrize("first", range(0, 300, 100))
@pytest.mark.default_seeds(first=[0])
def test_the_greedy_plan_is_the_lps_and_every_car_can_follow_it(first):
    discharged = merged = capped = 0
    for seed in range(first, first + 100):
        rng = np.random.default_rng(seed)
        cars, steps = [(0, 3), (1, 1), (3, 2), (8, 9), (20, 24), (150, 4), (200, 6), (5, 70)][seed % 8]
        fleet = random_battery(rng, steps) if seed % 11 == 0 else random_fleet(rng, cars, steps)
        prices = random_prices(rng, steps)
        offer = offer_for([fleet], prices)
        drawn, given = plan = offer.cheapest_plan(prices, prices.argsort(kind="stable"))
        if expected := cheapest(fleet, prices):
            found = drawn.sum() - given.sum() / fleet.efficiency**2, prices @ offer.load_mw(plan) + offer.wear(plan)
            assert found == pytest.approx(expected, rel=1e-7, abs=1e-4), seed
        assert_deliverable([fleet], offer, plan)
        discharged += given.any()
        capped += given.max() > 0.999 * fleet.cap * fleet.efficiency**2
        merged += (offer.lots[0].stores.share < 1).any()
    assert min(discharged / 4, merged, capped) >= 5


def random_node(rng, steps):
    fleets = [random_fleet(rng, rng.choice([1, 6, 60]), steps) for _ in range(rng.choice([1, 2]))]
    return fleets + [random_battery(rng, steps)] * int(rng.random() < 0.4)


def test_every_point_of_the_curve_is_the_aggregators_optimum(seeds):
    negative, count = 0, seeds(24, of=60)
    for seed in range(count):
        rng = np.random.default_rng(seed)
        steps = int(rng.integers(1, 8))
        fleets, estimates = random_node(rng, steps), random_prices(rng, steps)
        offer, ranking = offer_for(fleets, estimates), Ranking.of(estimates)
        curve, prices = offer.curve, estimates.copy()
        prices[ranking.steps] = ranking.prices
        assert (np.diff(curve.prices) >= 0).all() and (np.diff(curve.loads_mw) <= 0).all()
        closing = [lot.round_trip.closes_below for lot in offer.lots]
        edges = [edge for edge in np.flatnonzero(np.diff(curve.loads_mw)) if curve.prices[edge] not in closing]
        points = [(price, curve.load_at(price)) for price in (*rng.normal(50, 150, 2), 3000.5)]
        points += [(curve.prices[edge], curve.loads_mw[edge : edge + 2].mean()) for edge in rng.permutation(edges)[:2]]
        for prices[0], load_mw in points:
            plan = curve.plan_at(load_mw)
            assert offer.load_mw(plan)[0] == pytest.approx(load_mw, abs=1e-6)
            assert_deliverable(fleets, offer, plan)
            if all(optima := [cheapest(fleet, prices) for fleet in fleets]):
                cost = prices @ offer.load_mw(plan) + offer.wear(plan)
                assert cost == pytest.approx(sum(one[1] for one in optima), rel=1e-7, abs=1e-4), seed
            negative += load_mw < 0
    assert negative > 2 * count / 3


def two_way_hour(seed):
    """An awkward hour of the one-way tests, for a mixed node whose solar may exceed its load."""
    rng = np.random.default_rng([seed, 1])
    problem, plain = random_hour(seed)
    fleets, solar_mw = random_node(rng, plain.steps), rng.choice([0, 0, 40, 1000])
    lots = [fleet.lot() for fleet in fleets]
    if seed % 3 == 0:
        lots.append(
            make_lot(rng.choice(["pooled", "per-vehicle"]), random_sessions(rng, 6, plain.steps), 30, plain.steps)
        )
    base_cost = problem.base_cost - solar_mw * plain._estimates[0]
    problem = problem._replace(fixed_mw=problem.fixed_mw - solar_mw, base_cost=base_cost)
    return problem, Offer(lots, rng.choice([0.1, 1.0], len(lots)), plain._estimates), fleets


def robust_cost(problem, offer, plan):
    load_mw = offer.load_mw(plan)
    risks = np.sort((problem.risk_price * np.abs(problem.exposure_mw + load_mw))[1:])[::-1]
    worst = risks @ np.clip(problem.budget - np.arange(len(risks)), 0, 1)
    return problem.rt_price * load_mw[0] + problem.expected_price[1:] @ load_mw[1:] + worst + offer.wear(plan)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_three_solvers_agree(solver, seeds):
    exports, count = 0, seeds(60, of=120)
    for seed in range(100, 100 + count):
        problem, offer, _ = two_way_hour(seed)
        scanned, found = scan_curve(problem, offer.curve), solve_bilevel(problem, offer, solver)
        assert (scanned is None) == (found is None), seed
        if scanned and abs(problem.fixed_mw + scanned.ev_mw) > 1e-6:
            assert found == pytest.approx(scanned, abs=1e-3), seed
            exports += problem.fixed_mw + scanned.ev_mw < 0
    assert exports > count / 6


def test_no_price_that_covers_the_cost_serves_the_operator_better():
    for seed in range(150):
        problem, offer, _ = two_way_hour(seed)
        curve, found = offer.curve, scan_curve(problem._replace(strict=False), offer.curve)
        best = robust_cost(problem, offer, curve.plan_at(found.ev_mw)) if found else np.inf
        for price in (*(curve.prices - 1e-4), *(curve.prices + 1e-4), -19_999, 19_999):
            load_mw = curve.load_at(price)
            if price * (problem.fixed_mw + load_mw) >= problem.base_cost + problem.rt_price * load_mw:
                assert best <= robust_cost(problem, offer, curve.plan_at(load_mw)) + 0.01, seed


def directed_lp(problem, fleets, to_mw):
    """The robust problem over every car, with Z and the η of each later step as the last variables."""
    lps, later = [program(fleet) for fleet in fleets], len(problem.risk_price) - 1
    load = sparse.hstack([scale * lp.load for scale, lp in zip(to_mw, lps, strict=True)]).toarray()
    risk, guard = problem.risk_price[1:, None] * load[1:], -np.column_stack([np.ones(later), np.eye(later)])
    caps = sparse.block_diag([lp.caps for lp in lps]).toarray()
    equal = sparse.block_diag([sparse.vstack([lp.equal, lp.last[None]]) for lp in lps]).toarray()
    exposed = (problem.risk_price * problem.exposure_mw)[1:]
    wear = np.concatenate([scale * lp.wear for scale, lp in zip(to_mw, lps, strict=True)])
    return linprog(
        np.r_[np.r_[problem.rt_price, problem.expected_price[1:]] @ load + wear, problem.budget, np.ones(later)],
        np.block([[caps, np.zeros((len(caps), later + 1))], [risk, guard], [-risk, guard]]),
        np.concatenate([*(np.full(lp.caps.shape[0], lp.cap) for lp in lps), -exposed, exposed]),
        np.pad(equal, ((0, 0), (0, later + 1))),
        np.concatenate([np.append(np.zeros(lp.equal.shape[0]), -solved(lp, -lp.last).fun) for lp in lps]),
        np.vstack([*(lp.bounds for lp in lps), np.tile([0, np.inf], (later + 1, 1))]),
    ).fun


def test_directed_finds_the_car_by_car_optimum():
    checked = 0
    for seed in range(1, 120, 3):
        problem, offer, fleets = two_way_hour(seed)
        if problem.price_span()[0] > 0 and offer.steps < 10:
            found = direct_by_columns(problem, offer, "highs")
            expected = directed_lp(problem, fleets, offer.to_mw)
            assert robust_cost(problem, offer, found.plan) == pytest.approx(expected, abs=0.05), seed
            checked += 1
    assert checked > 15


def test_with_prohibitive_wear_the_curve_is_that_of_one_way_charging():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        fleets, estimates = [random_fleet(rng, 40, 8)._replace(wear=1e9)], random_prices(rng, 8)
        offer = offer_for(fleets, estimates)
        plain = Offer([make_lot("per-vehicle", fleets[0].sessions, fleets[0].cap, 8)], np.ones(1), estimates)
        for price in rng.normal(50, 100, 5):
            found = offer.drawing(offer.curve.load_at(price))
            assert not found.plan.discharge_kwh.any()
            expected = plain.drawing(plain.curve.load_at(price))
            assert found.plan.charge_kwh == pytest.approx(expected.plan.charge_kwh, abs=1e-8)
