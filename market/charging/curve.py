"""The aggregator's response curve: its cheapest plan for every price that the operator might announce.

The price of this hour matters only by where it falls among the estimates of the later hours. Below them all, the
plan is `eager`. Each time the price passes an estimate, that hour takes load from this one and reaches what it has in
the plan `waiting`, in which this hour comes last. At a price equal to an estimate every point in between is as cheap.
"""

from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..compiled import kernel

TIE_STEP = 0.001
"""Later hours with tied estimates are set apart by this much, $/MWh, so that the aggregator prefers the earlier."""


@kernel
def rank_estimates(estimates: Floats) -> tuple[Ints, Floats]:
    """Sort the later hours, 1 and on, by their estimates.

    Returns the hours with 0 at both ends, so that one slice opens this hour first and another last, and the sorted
    estimates with their ties set apart.
    """
    later = len(estimates) - 1
    order, steps = np.zeros(later + 2, np.int64), np.empty(later)
    for hour in range(1, later + 1):
        place = hour
        while place > 1 and estimates[order[place - 1]] > estimates[hour]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = hour
    for place in range(later):
        steps[place] = estimates[order[place + 1]]
        if place > 0:
            steps[place] = max(steps[place], steps[place - 1] + TIE_STEP)
    return order, steps


@kernel
def _vertex_loads(hours: Ints, eager_mw: Floats, waiting_mw: Floats) -> Floats:
    loads = np.empty(len(hours) + 1)
    loads[0] = eager_mw[0]
    noise = 1e-11 * eager_mw[0]
    for step, hour in enumerate(hours):
        moved = waiting_mw[hour] - eager_mw[hour]
        loads[step + 1] = loads[step] - moved if moved > noise else loads[step]
        if loads[step + 1] < waiting_mw[0] + 100 * noise:
            loads[step + 1] = min(waiting_mw[0], loads[step])
    return loads


@kernel
def _plans_at(load_mw: float, hours: Ints, loads_mw: Floats, eager_kwh: Floats, waiting_kwh: Floats) -> Floats:
    plans = eager_kwh.copy()
    for step, hour in enumerate(hours):
        if load_mw >= loads_mw[step]:
            break
        share = 1.0
        if load_mw > loads_mw[step + 1]:
            share = (loads_mw[step] - load_mw) / (loads_mw[step] - loads_mw[step + 1])
        for lot in range(len(plans)):
            moved = share * (waiting_kwh[lot, hour] - eager_kwh[lot, hour])
            plans[lot, hour] += moved
            plans[lot, 0] = max(plans[lot, 0] - moved, 0.0)
    if load_mw <= loads_mw[-1]:
        for lot in range(len(plans)):
            plans[lot, 0] = waiting_kwh[lot, 0]
    return plans


class ResponseCurve(NamedTuple):
    """A staircase: between `prices[i - 1]` and `prices[i]` this hour's load is `loads_mw[i]`."""

    prices: Floats
    """The estimates of the later hours, rising, $/MWh."""
    hours: Ints
    """The hour of each estimate, counted from now."""
    loads_mw: Floats
    """This hour's load on each stair, falling."""
    eager_mw: Floats
    """The node's plan when this hour is the cheapest."""
    eager_kwh: Floats
    """The same, lot × hour."""
    waiting_kwh: Floats
    """The plans when this hour is the dearest, lot × hour."""

    @staticmethod
    def between(prices: Floats, hours: Ints, eager: Floats, waiting: Floats, to_mw: Floats) -> "ResponseCurve":
        """The curve from the lots' two extreme plans. `to_mw` turns each lot's kWh into the node's MWh."""
        eager_mw = to_mw.dot(eager)
        return ResponseCurve(
            prices, hours, _vertex_loads(hours, eager_mw, to_mw.dot(waiting)), eager_mw, eager, waiting
        )

    def load_at(self, price: float) -> float:
        """This hour's load at a price; where the aggregator is indifferent, the greatest."""
        return float(self.loads_mw[self.prices.searchsorted(price)])

    def prices_for(self, load_mw: float, tolerance_mw: float = 1e-9) -> tuple[float, float]:
        """The least and the greatest price at which the aggregator would choose a load."""
        bounded = [-np.inf, *self.prices.tolist(), np.inf]
        above = np.count_nonzero(self.loads_mw > load_mw + tolerance_mw)
        return bounded[above], bounded[np.count_nonzero(self.loads_mw >= load_mw - tolerance_mw)]

    def plans_at(self, load_mw: float) -> Floats:
        """The lots' cheapest plans, lot × hour, that draw `load_mw` together in this hour."""
        return _plans_at(load_mw, self.hours, self.loads_mw, self.eager_kwh, self.waiting_kwh)
