"""Policies that plan all nodes' charging together, for the least cost to the system."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..system.least_cost import LeastCost, least_cost
from ..system.masters import Problem
from .base import Decision, Hour, JointPolicy


class Coordinated(JointPolicy):
    """Solve the rest of the horizon anew in each step, and announce the prices at which every aggregator agrees."""

    name = "coordinated"

    def decide_all(self, hours: Sequence[Hour]) -> Sequence[Decision]:
        expected = np.column_stack([hour.outlook.expect(hour.past_rt_prices) for hour in hours])
        if hours[0].system is None:
            # No load moves a price, so the prices are those expected.
            expected[0] = [hour.rt_price for hour in hours]
            schedules = [hour.offer.cheapest(prices) for hour, prices in zip(hours, expected.T, strict=True)]
            price = expected
        else:
            supply, buses, conditions, seen = hours[0].system()
            shock = expected - np.column_stack([hour.da_price for hour in hours])
            if len(seen):
                shock = np.column_stack([_shock_if_waiting(hour) for hour in hours])
                shock[0] = seen[0]
            found = _solve(Problem(supply, conditions, buses, shock), hours)
            schedules = [hour.offer.schedule(plans) for hour, plans in zip(hours, found.lot_kwh, strict=True)]
            price = found.price
        return [
            Decision(float(prices[0]), schedule, later_prices=prices)
            for prices, schedule in zip(price.T, schedules, strict=True)
        ]


class Hindsight(JointPolicy):
    """The cheapest charging with all prices and cars known: a bound on every other policy.

    Where cars move prices, it is the cheapest for the system.
    """

    name = "hindsight"
    knows = "future"
    _best: LeastCost | None = None

    def decide_all(self, hours: Sequence[Hour]) -> Sequence[Decision]:
        if hours[0].system is None:
            return [Decision(ev_mw=hour.offer.cheapest(hour.rt_prices)) for hour in hours]
        if self._best is None:
            supply, buses, conditions, shock = hours[0].system()
            self._best = _solve(Problem(supply, conditions, buses, shock), hours)
        return [
            Decision(ev_mw=hour.offer.schedule(plans[:, hour.now :].copy()))
            for hour, plans in zip(hours, self._best.lot_kwh, strict=True)
        ]


def _solve(problem: Problem, hours: Sequence[Hour]) -> LeastCost:
    guess = np.column_stack([hour.da_price for hour in hours]) + problem.shock
    return least_cost(problem, [hour.offer for hour in hours], guess)


def _shock_if_waiting(hour: Hour) -> Floats:
    return hour.outlook.expect(hour.past_rt_prices) - hour.da_price
