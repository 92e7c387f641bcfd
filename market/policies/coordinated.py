"""Policies that plan all nodes' charging together, for the least cost to the system."""

from collections.abc import Sequence

import numpy as np

from ...scenarios.basics.arrays import Floats
from ..system.least_cost import LeastCost, least_cost
from ..system.masters import Problem
from ..system.real_time import Known
from ..system.waiting import waiting_discount
from .base import Decision, Hour, JointPolicy
from .forecast import Forecast


class Coordinated(JointPolicy):
    """Solve the rest of the horizon anew in each step, and announce the prices at which every aggregator agrees.

    Where no load moves a price there is nothing to coordinate, and each node does as under `forecast`.
    """

    name = "coordinated"

    def decide_all(self, hours: Sequence[Hour]) -> Sequence[Decision]:
        if hours[0].system is None:
            return [Forecast().decide(hour) for hour in hours]
        known = hours[0].system()
        shock = np.column_stack([hour.outlook.expect(hour.past_rt_prices) - hour.da_price for hour in hours])
        if len(known.shock):
            shock -= [_discount(hour, slope) for hour, slope in zip(hours, known.cleared.slope, strict=True)]
            shock[0] = known.shock[0]
        found = _solve(known, shock, hours)
        return [
            Decision(prices.item(0), hour.offer.schedule(plans), later_prices=prices)
            for hour, prices, plans in zip(hours, found.price.T, found.lot_kwh, strict=True)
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
            known = hours[0].system()
            self._best = _solve(known, known.shock, hours)
        return [
            Decision(ev_mw=hour.offer.schedule(plans[:, hour.now :].copy()))
            for hour, plans in zip(hours, self._best.lot_kwh, strict=True)
        ]


def _solve(known: Known, shock: Floats, hours: Sequence[Hour]) -> LeastCost:
    problem = Problem(known.supply, known.conditions, known.buses, shock)
    return least_cost(problem, [hour.offer for hour in hours], np.array([hour.da_price for hour in hours]).T + shock)


def _discount(hour: Hour, slope: float) -> float:
    outlook = hour.outlook
    by_cars = slope * (outlook.da_mw - outlook.fixed_mw)[hour.now :]
    outcomes = outlook.beliefs.prices[hour.now :, 0] - by_cars[:, None]
    return waiting_discount(hour.offer, hour.rt_price - by_cars[0], outcomes, slope)
