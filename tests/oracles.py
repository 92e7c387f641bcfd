"""Plain linear programs and random cases, written apart from the code that they check."""

import numpy as np
from scipy.optimize import linprog

from gridlot.market.flexibility.interface import Sessions
from gridlot.market.flexibility.offer import Offer
from gridlot.market.flexibility.one_way.lots import PerVehicleLot, PooledLot
from gridlot.market.flexibility.one_way.pool import build_chain
from gridlot.market.pricing.problem import PricingProblem


def plugged(sessions, hours):
    """The share of each hour for which each car is plugged in, car × hour."""
    starts = sessions.now + np.arange(hours)
    return np.clip(
        np.minimum(sessions.departure[:, None], starts + 1) - np.maximum(sessions.arrival[:, None], starts), 0, 1
    )


def _serve_then_save(prices, rows, limits, upper, first_kwh=None):
    """Serve as much as possible, and then pay as little as possible. Returns the energy and the cost."""
    if not upper.size:
        return 0.0, 0.0
    bounds = np.column_stack([np.zeros(len(upper)), upper])
    served = -linprog(-np.ones(len(upper)), rows, limits, bounds=bounds).fun
    equal, levels = [np.ones(len(upper))], [served]
    if first_kwh is not None:
        equal.append(first_kwh[0])
        levels.append(first_kwh[1])
    cheapest = linprog(prices, rows, limits, equal, levels, bounds=bounds)
    assert cheapest.success, cheapest.message
    return served, cheapest.fun


def per_car_lp(sessions, cap_kw, prices):
    """One variable a car and hour."""
    cars, hours = len(sessions.arrival), len(prices)
    rows = np.vstack([np.kron(np.eye(cars), np.ones(hours)), np.kron(np.ones(cars), np.eye(hours))])
    limits = np.concatenate([sessions.owed_kwh, np.full(hours, cap_kw)])
    upper = (sessions.rate_kwh[:, None] * plugged(sessions, hours)).ravel()
    return _serve_then_save(np.tile(prices, cars), rows, limits, upper)


def pooled_lp(sessions, cap_kw, prices):
    """The lot as one battery: no run of hours takes more than the cars present during it are owed."""
    hours = len(prices)
    share = plugged(sessions, hours)
    rows, limits = [], []
    for first in range(hours):
        for last in range(first + 1, hours + 1):
            rows.append((np.arange(hours) >= first) & (np.arange(hours) < last))
            limits.append(sessions.owed_kwh[share[:, first:last].any(axis=1)].sum())
    return _serve_then_save(prices, np.array(rows, float), limits, np.minimum(sessions.rate_kwh @ share, cap_kw))


def random_sessions(rng, cars, hours, *, whole=None):
    """Cars of several powers, some of them on whole hours and some with exactly as long as they need."""
    whole = rng.random() < 0.5 if whole is None else whole
    arrival = np.maximum(rng.uniform(-0.4 * hours, hours - 0.01, cars), 0)
    departure = rng.uniform(arrival, hours)
    if whole:
        arrival, departure = np.floor(arrival), np.ceil(departure)
    rate_kw = rng.choice([3.7, 7.4, 11.5], cars)
    owed_kwh = rate_kw * (departure - arrival) * np.minimum(rng.uniform(0, 1.15, cars), 1)
    return Sessions(arrival, departure, owed_kwh, rate_kw, 0)


def sessions_of(cars, steps):
    """Those of a day's cars, before any has charged."""
    return Sessions(steps.time(cars.arrival), steps.time(cars.departure), cars.need_kwh, steps.total(cars.rate_kw), 0)


def make_lot(planning, sessions, cap_kw, hours):
    if planning == "per-vehicle":
        return PerVehicleLot(sessions, cap_kw, hours)
    return PooledLot(sessions, cap_kw, build_chain(*sessions, hours, cap_kw), 0.0)


def random_hour(seed):
    """A pricing problem with its offer. Awkward cases are far more common here than in a simulation."""
    rng = np.random.default_rng(seed)
    hours = int(rng.choice([1, 2, 3, 4, 5, 6, 8, 24], p=[0.04, 0.1, 0.2, 0.2, 0.2, 0.15, 0.09, 0.02]))
    planning = rng.choice(["pooled", "per-vehicle"])
    lots = []
    for _ in range(rng.choice([1, 2], p=[0.85, 0.15])):
        cars = rng.choice([0, 1, 6, 30], p=[0.05, 0.1, 0.35, 0.5])
        lots.append(make_lot(planning, random_sessions(rng, cars, hours), cars * rng.choice([1.5, 4.0, 12.0]), hours))
    to_mw = rng.choice([0.1, 1.0], len(lots))

    da_price = np.round(rng.normal(rng.choice([100, 10, -30], p=[0.6, 0.2, 0.2]), 20, hours), 2)
    if rng.random() < 0.3:
        da_price = rng.choice(da_price[:2], hours)
    rt_price = rng.choice([round(da_price[0] + rng.normal(0, 15), 2), da_price[-1], 2000, -150], p=[0.6, 0.2, 0.1, 0.1])
    fixed_mw = np.round(rng.uniform(100, 900, hours) * rng.choice([1, 0.01, 0], p=[0.7, 0.15, 0.15]), 2)
    da_mw = np.round(fixed_mw + rng.uniform(0, 60, hours) * (rng.random() < 0.9), 2)
    problem = PricingProblem(
        rt_price=float(rt_price),
        fixed_mw=float(fixed_mw[0]),
        base_cost=float(da_price[0] * da_mw[0] + rt_price * (fixed_mw[0] - da_mw[0])),
        expected_price=da_price + np.round(rng.normal(0, 5, hours), 2) * (rng.random() < 0.8),
        risk_price=np.round(rng.uniform(0, 25, hours), 2) * (rng.random() < 0.9),
        exposure_mw=fixed_mw - da_mw,
        budget=float(rng.choice([0, 0.3, 0.5, 1]) * (hours - 1)),
        price_limit=20_000.0,
        strict=bool(rng.random() < 0.5),
    )
    return problem, Offer(lots, to_mw, da_price)
