"""Pooled planning, the paper's [19]–[23]: a lot as one battery, which is a flow along a chain of steps.

Energy owed to cars enters the pool when they arrive (`inflow`), each step draws at most `room` from it, and no more
can wait for the next step than the cars that stay are owed (`carry`). All amounts are kWh.
"""

import math

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ....scenarios.basics.cars import Cars
from ....scenarios.basics.steps import Steps
from ...compiled import kernel

INFLOW, ROOM, CARRY = range(3)
"""The columns of a chain, which has one row a step."""


@kernel
def build_chain(
    arrival: Floats, departure: Floats, need_kwh: Floats, rate_kwh: Floats, now: int, steps: int, cap_kwh: float
) -> Floats:
    """The chain of the `steps` from `now`. Cars that came earlier add no inflow: they are in the pool already."""
    chain = np.zeros((steps, 3))
    for car in range(len(arrival)):
        begin, end = arrival[car] - now, departure[car] - now
        first, last = max(math.floor(begin), 0), min(math.ceil(end), steps)
        if begin >= 0 and first < last:
            chain[first, INFLOW] += need_kwh[car]
        for step in range(first, last):
            chain[step, ROOM] += rate_kwh[car] * (min(end, step + 1) - max(begin, step))
            if end > step + 1:
                chain[step, CARRY] += need_kwh[car]
    for step in range(steps):
        chain[step, ROOM] = min(chain[step, ROOM], cap_kwh)
    return chain


def chain_of_cars(cars: Cars, cap_kw: float, steps: Steps) -> Floats:
    """The chain of the whole horizon, as if none of these cars had charged before the day began."""
    arrival, departure = np.maximum(steps.time(cars.arrival), 0), steps.time(cars.departure)
    rate_kwh, cap_kwh = steps.total(cars.rate_kw), steps.total(cap_kw)
    return build_chain(arrival, departure, cars.need_kwh, rate_kwh, 0, steps.horizon, cap_kwh)


@kernel
def fill_chain(chain: Floats, pool_kwh: float, order: Ints) -> Floats:
    """What each step takes when the steps are opened in `order`, and each takes all that it can."""
    steps = len(chain)
    plan, opened = np.zeros(steps), np.zeros(steps)
    before = 0.0
    for newest in order:
        opened[newest] = chain[newest, ROOM]
        # The most that the open steps can take together: drawing as early as possible never loses any.
        pool, taken = pool_kwh, 0.0
        for step in range(steps):
            pool += chain[step, INFLOW]
            drawn = min(pool, opened[step])
            taken += drawn
            pool = min(pool - drawn, chain[step, CARRY])
        plan[newest] = taken - before if taken - before > 1e-13 * taken else 0.0
        before = taken
    return plan


@kernel
def fill_chain_twice(chain: Floats, pool_kwh: float, first: Ints, second: Ints) -> Floats:
    """The plans of two orders, in one call."""
    plans = np.empty((2, len(chain)))
    one, other = fill_chain(chain, pool_kwh, first), fill_chain(chain, pool_kwh, second)
    for step in range(len(chain)):
        plans[0, step], plans[1, step] = one[step], other[step]
    return plans


def cumulative_bounds(chain: Floats, pool_kwh: float) -> tuple[Floats, Floats]:
    """The least and the most energy that a plan has drawn by the end of each step; in the last step they meet.

    What an overloaded lot cannot serve is left out, so that every plan within the bounds serves as much as it can.
    """
    least, most = np.empty(len(chain)), np.empty(len(chain))
    pool, drawn = pool_kwh, 0.0
    for step, (inflow, room, carry) in enumerate(chain.tolist()):
        carry = carry if step < len(chain) - 1 else 0.0
        now = min(pool + inflow, room)
        pool, drawn = min(pool + inflow - now, carry), drawn + now
        least[step], most[step] = max(drawn + pool - carry, 0.0), drawn + pool
    return least, most
