"""Pooled planning, the paper's [19]–[23]: a lot as one battery, which is a flow along a chain of hours.

Energy owed to cars enters the pool when they arrive (`inflow`), each hour draws at most `room` from it, and no more
can wait for the next hour than the cars that stay are owed (`carry`). All amounts are kWh.
"""

import math

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel

INFLOW, ROOM, CARRY = range(3)
"""The columns of a chain, which has one row an hour."""


@kernel
def build_chain(
    arrival: Floats, departure: Floats, need_kwh: Floats, rate_kw: Floats, cap_kw: float, now: int, hours: int
) -> Floats:
    """The chain of the `hours` from `now`. Cars that came earlier add no inflow: they are in the pool already."""
    chain = np.zeros((hours, 3))
    for car in range(len(arrival)):
        begin, end = arrival[car] - now, departure[car] - now
        first, last = max(math.floor(begin), 0), min(math.ceil(end), hours)
        if begin >= 0 and first < last:
            chain[first, INFLOW] += need_kwh[car]
        for hour in range(first, last):
            chain[hour, ROOM] += rate_kw[car] * (min(end, hour + 1) - max(begin, hour))
            if end > hour + 1:
                chain[hour, CARRY] += need_kwh[car]
    for hour in range(hours):
        chain[hour, ROOM] = min(chain[hour, ROOM], cap_kw)
    return chain


@kernel
def fill_chain(chain: Floats, pool_kwh: float, order: Ints) -> Floats:
    """What each hour takes when the hours are opened in `order`, and each takes all that it can."""
    hours = len(chain)
    plan, opened = np.zeros(hours), np.zeros(hours)
    before = 0.0
    for newest in order:
        opened[newest] = chain[newest, ROOM]
        # The most that the open hours can take together: drawing as early as possible never loses any.
        pool, taken = pool_kwh, 0.0
        for hour in range(hours):
            pool += chain[hour, INFLOW]
            drawn = min(pool, opened[hour])
            taken += drawn
            pool = min(pool - drawn, chain[hour, CARRY])
        plan[newest] = taken - before if taken - before > 1e-13 * taken else 0.0
        before = taken
    return plan


def cumulative_bounds(chain: Floats, pool_kwh: float) -> tuple[Floats, Floats]:
    """The least and the most energy that a plan has drawn by the end of each hour; in the last hour they meet.

    What an overloaded lot cannot serve is left out, so that every plan within the bounds serves as much as it can.
    """
    least, most = np.empty(len(chain)), np.empty(len(chain))
    pool, drawn = pool_kwh, 0.0
    for hour, (inflow, room, carry) in enumerate(chain.tolist()):
        carry = carry if hour < len(chain) - 1 else 0.0
        now = min(pool + inflow, room)
        pool, drawn = min(pool + inflow - now, carry), drawn + now
        least[hour], most[hour] = max(drawn + pool - carry, 0.0), drawn + pool
    return least, most
