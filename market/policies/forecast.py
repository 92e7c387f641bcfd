"""Value waiting by a stochastic dynamic program on the node's cumulative energy."""

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..charging.offer import in_periods
from ..compiled import summing_kernel
from ..pricing.problem import NO_LOAD_MW
from .base import Decision, Hour, Policy

_CELLS = 128
_FORCED = 1e12
"""The worth of energy that must be drawn by now; its negative is that of energy that cannot be yet."""


class Forecast(Policy):
    """Charge while a MWh costs less now than it is expected to later, at a price that makes the aggregator agree."""

    name = "forecast"

    def decide(self, hour: Hour) -> Decision:
        curve, expected = hour.offer.curve, None
        if hour.rules.unseen:
            # No later price will be seen in time to skip its hour, so waiting is worth little more than its mean.
            expected = hour.outlook.expect(hour.past_rt_prices)
            curve = hour.offer.told(expected).curve
            ev_mw = curve.load_at(hour.rt_price)
        else:
            ev_mw = self._worth_drawing(hour)
        if hour.fixed_mw + ev_mw <= NO_LOAD_MW:
            return Decision(later_prices=expected)
        # Of the prices at which the aggregator chooses this load, the nearest to the average cost needs least credit.
        lowest, highest = curve.prices_for(ev_mw)
        average = hour.average_cost(ev_mw)
        price = min(max(hour.rt_price if average is None else average, lowest), highest)
        return Decision(price, ev_mw, later_prices=expected)

    @staticmethod
    def _worth_drawing(hour: Hour) -> float:
        least_mw, most_mw = hour.least_mw, hour.most_mw
        if most_mw <= least_mw:
            return least_mw
        beliefs, now = hour.outlook.beliefs, hour.now // hour.outlook.held
        regime = int(beliefs.thresholds[now].searchsorted(hour.rt_price))
        envelope = hour.offer.envelope_mw()
        by_price = in_periods(*envelope, hour.held, hour.outlook.held)
        wanted = worth_drawing(*by_price, beliefs.prices[now:], beliefs.transition, regime, hour.rt_price)
        if hour.held > 1:  # that is for all the steps of this price, and this one takes its share
            wanted *= envelope[2][0] / by_price[2][0]
        return min(max(wanted, least_mw), most_mw)


@summing_kernel
def worth_drawing(
    least: Floats, most: Floats, room: Floats, prices: Floats, transition: Floats, regime: int, rt_price: float
) -> float:
    """The energy to draw now that minimises the expected cost, to within a cell of the grid.

    `least` and `most` bound the cumulative energy at the end of each step, and `room` each step's own. The value
    function is convex, so its slope is all that is needed: with w(x) the worth of one more MWh after a step, the
    worth before it is the mean over that step's prices p of clip(p, w(x + room), w(x)).
    """
    steps, regimes, outcomes = prices.shape
    cell = most[-1] / _CELLS
    weight = 1 / outcomes
    # Cells past the grid stand for more energy than the cars need.
    worth, before = np.full((regimes, 2 * _CELLS), -_FORCED), np.empty((regimes, _CELLS))
    for state in range(regimes):
        for x in range(_CELLS):
            worth[state, x] = _FORCED
    later_room = 0.0
    for step in range(steps - 1, 0, -1):
        # Rounding the running total, not each step's room, keeps the errors of the grid from adding up.
        reach = min(round((later_room + room[step]) / cell) - round(later_room / cell), _CELLS)
        later_room += room[step]
        first, last = round(least[step - 1] / cell), min(round(most[step - 1] / cell), _CELLS)
        if step == 1:  # this step's own bounds are met exactly below, so every cell that they touch needs a worth
            first, last = int(least[0] / cell), min(int(most[0] / cell) + 1, _CELLS)
        for state in range(regimes):
            ceiling, floor, mean = worth[state, first:last], worth[state, first + reach :], before[state, first:last]
            for x in range(len(mean)):
                mean[x] = 0.0
            for price in prices[step, state]:
                for x in range(len(mean)):
                    mean[x] += min(max(price, floor[x]), ceiling[x]) * weight
        for state in range(regimes):
            for x in range(_CELLS):
                worth[state, x] = _FORCED if x < first else -_FORCED if x >= last else 0.0
            for following in range(regimes):
                for x in range(first, last):
                    worth[state, x] += transition[state, following] * before[following, x]

    cells = 0
    while cells < _CELLS and worth[regime, cells] > rt_price:
        cells += 1
    return float(min(max(cells * cell, least[0]), most[0]))
