"""The aggregator's response curve: its cheapest plan for every price that the operator might announce.

The price of this step matters only by where it falls among the estimates of the later steps. Below them all, the
plan is `eager`. Each time the price passes an estimate, that step takes load from this one and reaches what it has in
the plan `waiting`, in which this step comes last. At a price equal to an estimate every point in between is as cheap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel
from .interface import Plan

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
    plan_at: Callable[[float], Plan]
    """Gives the lots' cheapest plan that draws so many MW in this step."""
    gains: Floats
    """By edge, how far its step's load rises for each MW by which this one's falls. It is 1 without losses."""
    wear: Floats
    """By edge, the wear that each such MW adds, $/h."""

    def load_at(self, price: float) -> float:
        """This step's load at a price; where the aggregator is indifferent, the greatest."""
        return float(self.loads_mw[self.prices.searchsorted(price)])

    def prices_for(self, load_mw: float, tolerance_mw: float = 1e-9) -> tuple[float, float]:
        """The least and the greatest price at which the aggregator would choose a load."""
        bounded = [-np.inf, *self.prices.tolist(), np.inf]
        above = np.count_nonzero(self.loads_mw > load_mw + tolerance_mw)
        return bounded[above], bounded[np.count_nonzero(self.loads_mw >= load_mw - tolerance_mw)]
