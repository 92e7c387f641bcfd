"""A lot's cars as the flow sees them: one store for each, or fewer that can do exactly the same.

A car's limits all bound its level, or a difference of two levels. So scale its rate to 1, add some θ from 0 to 1 to
every level and bound, and round down. That gives a *strand*, which moves whole units in whole steps. The car is the
mean of its strands over θ, and they are of at most six kinds. Strands that are alike merge, whatever their cars.
"""

from typing import NamedTuple

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ..interface import Sessions

OUT_FROM, IN_FROM, UNTIL, RATE, LOW, HIGH, GOAL = range(7)
"""The rows of a table of stores: from when it may discharge, from when charge, and until when; its kWh a step; and its
least, greatest and last level, counted from the present one."""

_THIN = 1e-12


class Levels(NamedTuple):
    """By car, in kWh from its present level. `low` is NaN for a car that never discharges."""

    low: Floats
    high: Floats
    goal: Floats
    initial: Floats | float = 0.0
    """The level that it came with."""


class Stores(NamedTuple):
    """The stores, least laxity first, and the parts of cars that they are made of."""

    table: Floats
    car: Ints
    store: Ints
    share: Floats
    """Each part's share of its store."""

    @staticmethod
    def of(sessions: Sessions, levels: Levels, steps: int, *, merge: bool = True) -> "Stores":
        """The stores of these sessions, for the `steps` from now."""
        begin, end = (
            np.maximum(sessions.arrival - sessions.now, 0),
            np.minimum(sessions.departure - sessions.now, steps),
        )
        one_way = np.isnan(levels.low)
        car = np.flatnonzero((end > begin) & ~(one_way & (levels.goal <= 0)))
        goal = np.minimum(levels.goal, sessions.rate_kwh * (end - begin))
        rows = np.where(one_way, end, begin), begin, end, sessions.rate_kwh, np.fmin(levels.low, 0), levels.high, goal
        found = Stores(np.array(rows)[:, car], car, np.arange(len(car)), np.ones(len(car)))
        if merge and len(car) > 1 and (levels.high == levels.goal).all():
            found = min(found, _merged(found), key=lambda one: one.table.shape[1])
        table = found.table
        order = np.lexsort((table[UNTIL], table[UNTIL] - table[IN_FROM] - table[GOAL] / table[RATE]))
        return found._replace(table=np.ascontiguousarray(table[:, order]), store=order.argsort()[found.store])

    def by_car(self, kwh: Floats, cars: int) -> Floats:
        """Each car's part of what the stores move."""
        return np.bincount(self.car, kwh[self.store] * self.share, cars).astype(float)


def _merged(cars: Stores) -> Stores:
    out_from, begin, end, rate, low, _, goal = cars.table[:, :, None]
    first, last, low, goal = np.floor(begin), np.ceil(end), low / rate, goal / rate
    head, tail = np.minimum(end, first + 1) - begin, np.where(last - first > 1, end - last + 1, 1)
    cuts = np.sort(np.hstack([0 * goal, 0 * goal + 1, -np.hstack([head, -head, goal, goal - tail, low]) % 1]))
    width, theta = np.diff(cuts), (cuts[:, 1:] + cuts[:, :-1]) / 2

    until = last - (np.floor(goal - tail + theta) == np.floor(goal + theta))
    in_from = first + (head + theta < 1)
    out_from = np.where(out_from < end, first + (theta >= head), until)
    goal = np.minimum(np.floor(goal + theta), until - in_from)
    depth = np.minimum(-np.floor(low + theta), np.maximum(until - out_from - goal, 0) // 2)
    live = (width > _THIN) & (goal + depth > 0)
    fields = np.array([out_from[live], in_from[live], until[live], depth[live], goal[live]], np.int64)

    _, one, store = np.unique(1024 ** np.arange(5) @ fields, return_index=True, return_inverse=True)
    out_from, in_from, until, depth, goal = fields[:, one]
    kwh = (width * rate)[live]
    rate = np.bincount(store, kwh, len(one))
    table = np.array([out_from, in_from, until, rate, -depth * rate, goal * rate, goal * rate], float)
    return Stores(table, cars.car[np.nonzero(live)[0]], store, kwh / rate[store])
