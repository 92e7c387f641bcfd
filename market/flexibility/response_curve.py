"""The aggregator's response curve: its cheapest plan for every price that the operator might announce.

The price of this step matters only by where it falls among the estimates of the later steps. Below them all, the
plan is `eager`. Each time the price passes an estimate, that step takes load from this one and reaches what it has in
the plan `waiting`, in which this step comes last. At a price equal to an estimate every point in between is as cheap.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel

TIE_GAP = 0.001
"""Later steps with tied estimates are set apart by this much, $/MWh, so that the aggregator prefers the earlier."""


@kernel
def rank_estimates(estimates: Floats) -> tuple[Ints, Floats]:
    """Sort the later steps, 1 and on, by their estimates.

    Returns the steps with 0 at both ends, so that one slice opens this step first and another last, and the sorted
    estimates with their ties set apart.
    """
    later = len(estimates) - 1
    order, prices = np.zeros(later + 2, np.int64), np.empty(later)
    for step in range(1, later + 1):
        place = step
        while place > 1 and estimates[order[place - 1]] > estimates[step]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = step
    for place in range(later):
        prices[place] = estimates[order[place + 1]]
        if place > 0:
            prices[place] = max(prices[place], prices[place - 1] + TIE_GAP)
    return order, prices


@kernel
def _vertex_loads(steps: Ints, eager_mw: Floats, waiting_mw: Floats) -> Floats:
    loads = np.empty(len(steps) + 1)
    loads[0] = eager_mw[0]
    noise = 1e-11 * eager_mw[0]
    for stair, step in enumerate(steps):
        moved = waiting_mw[step] - eager_mw[step]
        loads[stair + 1] = loads[stair] - moved if moved > noise else loads[stair]
        if loads[stair + 1] < waiting_mw[0] + 100 * noise:
            loads[stair + 1] = min(waiting_mw[0], loads[stair])
    return loads


@kernel
def _plans_at(steps: Ints, loads_mw: Floats, eager_kwh: Floats, waiting_kwh: Floats, load_mw: float) -> Floats:
    plans = eager_kwh.copy()
    for stair, step in enumerate(steps):
        if load_mw >= loads_mw[stair]:
            break
        share = 1.0
        if load_mw > loads_mw[stair + 1]:
            share = (loads_mw[stair] - load_mw) / (loads_mw[stair] - loads_mw[stair + 1])
        for lot in range(len(plans)):
            moved = share * (waiting_kwh[lot, step] - eager_kwh[lot, step])
            plans[lot, step] += moved
            plans[lot, 0] = max(plans[lot, 0] - moved, 0.0)
    if load_mw <= loads_mw[-1]:
        for lot in range(len(plans)):
            plans[lot, 0] = waiting_kwh[lot, 0]
    return plans


class Ranking(NamedTuple):
    """The later steps by their rising estimates, and that order with this step at either end."""

    prices: Floats
    steps: Ints
    now_first: Ints
    now_last: Ints

    @staticmethod
    def of(estimates: Floats) -> "Ranking":
        """The ranking of these estimates, of which the first is this step's."""
        order, prices = rank_estimates(estimates)
        return Ranking(prices, order[1:-1], order[:-1], order[1:])


class ResponseCurve(NamedTuple):
    """A staircase: between `prices[i - 1]` and `prices[i]` this step's load is `loads_mw[i]`."""

    prices: Floats
    """The prices of its edges, rising, $/MWh. Without discharge they are the estimates of the later steps."""
    steps: Ints
    """The step to which each edge moves load, counted from now."""
    loads_mw: Floats
    """This step's load on each stair, falling."""
    eager_mw: Floats
    """The node's plan when this step is the cheapest."""
    plans_at: Callable[[float], Floats]
    """Gives the lots' cheapest plans that draw so many MW together in this step."""
    gains: Floats = np.empty(0)
    """With discharge: by edge, how far its step's load rises for each MW by which this one's falls. Otherwise 1."""
    wear: Floats = np.empty(0)
    """With discharge: by edge, the wear that each such MW adds, $/h."""

    @staticmethod
    def between(prices: Floats, steps: Ints, eager: Floats, waiting: Floats, to_mw: Floats) -> "ResponseCurve":
        """The curve from the lots' two extreme plans. `to_mw` turns each lot's kWh into the node's MW."""
        eager_mw = to_mw.dot(eager)
        loads_mw = _vertex_loads(steps, eager_mw, to_mw.dot(waiting))
        return ResponseCurve(prices, steps, loads_mw, eager_mw, partial(_plans_at, steps, loads_mw, eager, waiting))

    def load_at(self, price: float) -> float:
        """This step's load at a price; where the aggregator is indifferent, the greatest."""
        return float(self.loads_mw[self.prices.searchsorted(price)])

    def prices_for(self, load_mw: float, tolerance_mw: float = 1e-9) -> tuple[float, float]:
        """The least and the greatest price at which the aggregator would choose a load."""
        bounded = [-np.inf, *self.prices.tolist(), np.inf]
        above = np.count_nonzero(self.loads_mw > load_mw + tolerance_mw)
        return bounded[above], bounded[np.count_nonzero(self.loads_mw >= load_mw - tolerance_mw)]
