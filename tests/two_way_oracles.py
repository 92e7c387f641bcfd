"""The car-by-car LP with discharge, counted in the battery as the model states it, and random fleets for it."""

from typing import NamedTuple

import numpy as np
from oracles import plugged, random_sessions
from scipy import sparse
from scipy.optimize import linprog

from gridlot.market.flexibility.interface import Sessions
from gridlot.market.flexibility.round_trip import RoundTrip
from gridlot.market.flexibility.v2g.lots import V2GLot
from gridlot.market.flexibility.v2g.stores import Levels


class Fleet(NamedTuple):
    """One lot. Energies are what filled the battery at the plug; `spare` is NaN for a one-way car."""

    sessions: Sessions
    spare: np.ndarray
    cap: float
    steps: int
    efficiency: float
    wear: float
    headroom: float = 0.0

    def lot(self):
        owed = self.sessions.owed_kwh
        sessions = self.sessions._replace(owed_kwh=np.maximum(owed, 0))
        levels = Levels(-self.spare, owed + self.headroom, owed)
        return V2GLot(sessions, self.cap, self.steps, levels, RoundTrip(self.efficiency**2, self.wear))


def random_fleet(rng, cars, steps, *, share=None):
    sessions = random_sessions(rng, cars, steps)
    sessions = sessions._replace(owed_kwh=sessions.owed_kwh * rng.choice([0, 0.3, 1], cars, p=[0.1, 0.5, 0.4]))
    spare = rng.choice([0, 3.0, 40.0], cars) * rng.random(cars)
    spare[rng.random(cars) >= (rng.choice([0.5, 1.0]) if share is None else share)] = np.nan
    cap = max(cars, 1) * rng.choice([0.7, 2.0, 4.0, 12.0])
    return Fleet(sessions, spare, cap, steps, rng.choice([0.8, 0.95, 1.0]), rng.choice([0.0, 5.0, 30.0]))


def random_battery(rng, steps):
    rate, size = rng.uniform(5, 60), rng.uniform(10, 200)
    goal = rng.uniform(0, size)
    level = np.clip(rng.uniform(0, size), goal - rate * steps, goal + rate * steps)
    sessions = Sessions(np.zeros(1), np.full(1, 1.0 * steps), np.array([goal - level]), np.array([rate]), 0)
    return Fleet(sessions, np.array([level]), rate, steps, rng.choice([0.9, 1.0]), rng.choice([0.0, 10.0]), size - goal)


def random_prices(rng, steps):
    prices = np.round(rng.normal(rng.choice([100, 10, -30], p=[0.6, 0.2, 0.2]), rng.choice([10, 60]), steps), 2)
    prices[rng.random(steps) < 0.15] = rng.choice([2000, 350, -150, -600])
    return rng.choice(prices[:3], steps) if rng.random() < 0.2 else prices


class Program(NamedTuple):
    """Variables by car and step: energy put into the battery, energy taken out, and the level afterwards."""

    equal: sparse.sparray
    caps: sparse.sparray
    cap: float
    bounds: np.ndarray
    last: np.ndarray
    """Picks each car's last level."""
    load: sparse.sparray
    """The net load at the plug, by step."""
    wear: np.ndarray


def program(fleet, prices=None):
    """With `prices`, discharging is closed wherever a round trip within the step would pay."""
    (sessions, spare, cap, steps, eta, wear, headroom), cars = fleet, len(fleet.spare)
    rate = eta * sessions.rate_kwh[:, None] * plugged(sessions, steps)
    closed = np.zeros(steps, bool) if prices is None else (prices - wear) * eta > prices / eta + 1e-12
    top = np.repeat(eta * (sessions.owed_kwh + headroom), steps).reshape(cars, steps)
    top[:, -1] = eta * sessions.owed_kwh
    low = np.concatenate([np.zeros(2 * cars * steps), np.repeat(-eta * np.nan_to_num(spare), steps)])
    high = np.concatenate([rate, rate * ~np.isnan(spare)[:, None] * ~closed, top], axis=None)
    each, by_step = sparse.eye_array(cars * steps), sparse.kron(np.ones((1, cars)), sparse.eye_array(steps))
    rise = sparse.kron(sparse.eye_array(cars), sparse.eye_array(steps) - sparse.eye_array(steps, k=-1))
    none, zeros = 0 * by_step, np.zeros(cars * steps)
    return Program(
        equal=sparse.hstack([each, -each, -rise]),
        caps=sparse.block_array([[by_step, none, none], [none, by_step, none]]),
        cap=eta * cap,
        bounds=np.column_stack([low, high]),
        last=np.concatenate([zeros, zeros, np.tile(np.arange(steps) == steps - 1, cars)]),
        load=sparse.hstack([by_step / eta, -by_step * eta, none]),
        wear=np.concatenate([zeros, zeros + wear * eta, zeros]),
    )


def solved(lp, cost, served=None):
    equal, levels = lp.equal, np.zeros(lp.equal.shape[0])
    if served is not None:
        equal, levels = sparse.vstack([equal, lp.last[None]]), np.append(levels, served)
    return linprog(cost, lp.caps, np.full(lp.caps.shape[0], lp.cap), equal, levels, lp.bounds)


def cheapest(fleet, prices):
    """The most energy that the cars can gain, at the plug, and the least cost of that with its wear."""
    if not len(fleet.spare):
        return 0.0, 0.0
    lp = program(fleet, prices)
    if not (most := solved(lp, -lp.last)).success:
        return None  # a battery that has to discharge in a closed step
    found = solved(lp, prices @ lp.load + lp.wear, -most.fun)
    assert found.success, found.message
    return -most.fun / fleet.efficiency, found.fun


def assert_deliverable(fleets, offer, plan):
    """Every car can follow its setpoints, and they add up to the plan."""
    for row, (fleet, lot) in enumerate(zip(fleets, offer.lots, strict=True)):
        setpoints = lot.all_setpoints(plan.of_lot(row), None)
        assert_within_limits(fleet, np.array([setpoints(step) for step in range(fleet.steps)]).T, *plan.of_lot(row))


def assert_within_limits(fleet, moved, drawn, given):
    """`moved` is car × step, and has to add up to what the plan draws and gives."""
    sessions, spare, cap, steps, eta, _, headroom = fleet
    level, noise = moved.cumsum(axis=1), 1e-7
    assert (np.abs(moved) <= sessions.rate_kwh[:, None] * plugged(sessions, steps) + noise).all()
    assert (moved[np.isnan(spare)] >= -noise).all()
    assert (level >= -np.nan_to_num(spare)[:, None] - noise).all()
    assert (level <= (sessions.owed_kwh + headroom)[:, None] + noise).all()
    assert (level[:, -1] <= sessions.owed_kwh + noise).all()
    # These would fall short if any car charged and discharged in one step.
    assert np.allclose(np.maximum(moved, 0).sum(axis=0), drawn, atol=1e-6)
    assert np.allclose(np.maximum(-moved, 0).sum(axis=0) * eta**2, given, atol=1e-6)
    assert max(drawn.max(), given.max() / eta**2) <= cap + noise
