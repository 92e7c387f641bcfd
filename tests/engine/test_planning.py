"""What lots can do, against plain linear programs."""

from itertools import combinations

import numpy as np
import pytest
from oracles import make_lot, per_car_lp, plugged, pooled_lp, random_sessions

from gridlot.market.flexibility.interface import Plan, Sessions
from gridlot.market.flexibility.offer import Offer
from gridlot.market.flexibility.one_way.cohorts import merge_cars
from gridlot.market.flexibility.one_way.lots import PerVehicleLot
from gridlot.market.flexibility.response_curve import rank_estimates

ORACLES = {"per-vehicle": per_car_lp, "pooled": pooled_lp}
KW_PER_CAR = {"loose": 12.0, "binding": 3.0, "overloaded": 0.7}


def random_lot(seed, cap):
    rng = np.random.default_rng(seed)
    cars, hours = rng.integers(1, 40), rng.integers(1, 13)
    return random_sessions(rng, cars, hours), cars * KW_PER_CAR[cap], rng.normal(20, 30, hours)


@pytest.mark.parametrize("cap", KW_PER_CAR)
@pytest.mark.parametrize("planning", ORACLES)
def test_the_greedy_plan_serves_as_much_and_costs_as_little_as_an_lp(planning, cap):
    at_cap = short = 0
    for seed in range(40):
        sessions, cap_kw, prices = random_lot(seed, cap)
        plan = make_lot(planning, sessions, cap_kw, len(prices)).cheapest_charging(np.argsort(prices))
        assert (plan.sum(), plan @ prices) == pytest.approx(ORACLES[planning](sessions, cap_kw, prices), abs=1e-5), seed
        at_cap += plan.max() > cap_kw - 1e-9
        short += plan.sum() < sessions.owed_kwh.sum() - 1e-6
    assert at_cap == 0 if cap == "loose" else at_cap > 10
    assert cap != "overloaded" or short > 10


def test_a_cars_cohorts_can_take_from_any_hours_what_the_car_can():
    rng = np.random.default_rng(0)
    for _ in range(300):
        sessions = random_sessions(rng, 1, 5, whole=False)
        jobs, power_kw, _, _ = merge_cars(*sessions, 5, 1)
        room = sessions.rate_kwh[0] * plugged(sessions, 5)[0]
        for hours in (np.array(some) for size in range(1, 6) for some in combinations(range(5), size)):
            inside = ((jobs[:, :1] <= hours) & (hours < jobs[:, 1:2])).sum(axis=1)
            expected = min(sessions.owed_kwh[0], room[hours].sum())
            assert power_kw @ np.minimum(jobs[:, 2], inside) == pytest.approx(expected, abs=1e-9)


def test_cohorts_are_bounded_however_many_cars_there_are():
    sessions = random_sessions(np.random.default_rng(0), 200_000, 24, whole=False)
    assert len(merge_cars(*sessions, 24, 1)[0]) <= 24 * 25 * 26 // 6


@pytest.mark.parametrize("cap", KW_PER_CAR)
@pytest.mark.parametrize("rule", ["new prices every hour", "evenly"])
def test_hour_by_hour_setpoints_keep_every_limit_and_serve_all_that_an_lp_could(rule, cap, seeds):
    for seed in range(seeds(20, of=40)):
        sessions, cap_kw, prices = random_lot(seed, cap)
        servable, _ = per_car_lp(sessions, cap_kw, prices)
        rng, owed = np.random.default_rng(seed), sessions.owed_kwh.copy()
        for now in range(len(prices)):
            current = sessions._replace(owed_kwh=owed, now=now)
            lot = PerVehicleLot(current, cap_kw, len(prices) - now)
            if rule == "evenly":
                plan, car_kwh = lot.evenly()
            else:
                plan = lot.cheapest_charging(rng.permutation(lot.steps))
                car_kwh = lot.setpoints(Plan.charging(plan))
            assert car_kwh.sum() == pytest.approx(plan[0], abs=1e-7)
            assert car_kwh.sum() <= cap_kw + 1e-7
            assert (car_kwh >= 0).all()
            assert (car_kwh <= np.minimum(sessions.rate_kwh * plugged(current, 1)[:, 0], owed) + 1e-9).all()
            owed = owed - car_kwh
        assert (sessions.owed_kwh - owed).sum() == pytest.approx(servable, abs=1e-6), seed


def test_setpoints_keep_the_rest_of_the_plan_at_its_cost():
    for seed in range(60):
        sessions, cap_kw, prices = random_lot(seed, "binding")
        lot = PerVehicleLot(sessions, cap_kw, len(prices))
        plan = lot.cheapest_charging(np.argsort(prices))
        rest = sessions._replace(owed_kwh=np.maximum(sessions.owed_kwh - lot.setpoints(Plan.charging(plan)), 0), now=1)
        expected = (plan[1:].sum(), plan[1:] @ prices[1:])
        assert per_car_lp(rest, cap_kw, prices[1:]) == pytest.approx(expected, abs=1e-5), seed


@pytest.mark.parametrize("planning", ORACLES)
def test_least_laxity_is_served_first_and_equal_cars_equally(planning):
    sessions = Sessions(np.zeros(3), np.array([8.0, 4, 4]), np.full(3, 20.0), np.full(3, 10.0), 0)
    lot = make_lot(planning, sessions, 12.0, 8)
    assert lot.setpoints(Plan.charging(lot.cheapest_charging(np.arange(8)))) == pytest.approx([0, 6, 6])


def test_even_charging_follows_the_share_of_each_hour_that_a_car_is_there():
    sessions = Sessions(np.array([0.5]), np.array([2.5]), np.array([8.0]), np.array([11.0]), 0)
    plan, car_kwh = PerVehicleLot(sessions, 100.0, 4).evenly()
    assert plan == pytest.approx([2, 4, 2, 0])
    assert car_kwh == pytest.approx([2])


@pytest.mark.parametrize("planning", ORACLES)
def test_every_point_of_the_curve_is_optimal_at_its_prices(planning, seeds):
    for seed in range(seeds(10, of=25)):
        sessions, cap_kw, estimates = random_lot(seed, "binding")
        curve = Offer([make_lot(planning, sessions, cap_kw, len(estimates))], np.ones(1), estimates).curve
        for load in np.linspace(curve.loads_mw[-1], curve.loads_mw[0], 3):
            plan = curve.plan_at(load).charge_kwh[0]
            assert plan[0] == pytest.approx(load, abs=1e-7)
            for price in np.clip(curve.prices_for(load), -500, 500):
                prices = np.append(price, estimates[1:])
                assert plan @ prices == pytest.approx(ORACLES[planning](sessions, cap_kw, prices)[1], abs=1e-4), seed


def test_tied_estimates_are_set_apart_with_the_earlier_hour_cheaper():
    order, prices = rank_estimates(np.array([0.0, 50, 40, 50, 50.0005, 40]))
    assert order.tolist() == [0, 2, 5, 1, 3, 4, 0]
    assert prices == pytest.approx([40, 40.001, 50, 50.001, 50.002])
