"""Policies that plan all nodes' charging together, for the least cost to the system."""

from collections.abc import Sequence

import numpy as np

from ..flexibility.offer import Schedule, in_periods
from ..forecasts.option_value import option_value
from ..wholesale.column_generation.search import SystemOptimum
from .base import Decision, JointPolicy, Observation
from .fixed_schedule import FixedSchedule
from .forecast import Forecast
from .system_plan import plan_system


class Coordinated(JointPolicy):
    """Solve the rest of the horizon anew in each step, and announce the prices at which every aggregator agrees.

    Where no load moves a price there is nothing to coordinate, and each node does as under `forecast`.
    """

    name = "coordinated"
    dry_run = False

    def decide_all(self, hours: Sequence[Observation]) -> Sequence[Decision]:
        if hours[0].system is None:
            return [Forecast().decide(hour) for hour in hours]
        known = hours[0].system()
        shock = np.column_stack([hour.outlook.expect(hour.past_rt_prices) - hour.da_price for hour in hours])
        if len(known.shock):
            shock -= [_discount(hour, slope) for hour, slope in zip(hours, known.cleared.slope, strict=True)]
            shock[: hours[0].held] = known.shock[0]
        lengths = hours[0].periods()
        found = plan_system(known, shock, hours, lengths)
        price = found.price if lengths is None else found.price.repeat(lengths, axis=0)
        return [
            Decision(prices.item(0), hour.offer.schedule(plan, prices.argsort(kind="stable")), later_prices=prices)
            for hour, prices, plan in zip(hours, price.T, found.plans, strict=True)
        ]


class Hindsight(JointPolicy):
    """The cheapest charging with all prices and cars known: a bound on every other policy.

    Where cars move prices, it is the cheapest for the system. Under unit commitment it plans on an approximation of the
    dispatch, and is no bound.
    """

    name = "hindsight"
    knows = "future"
    dry_run = False

    def __init__(self) -> None:
        self._best: SystemOptimum | None = None
        self._since = 0
        self._fixed_schedules: dict[str, FixedSchedule] = {}

    def decide_all(self, hours: Sequence[Observation]) -> Sequence[Decision]:
        if hours[0].system is not None and not (self._best and all(hour.follows_plan for hour in hours)):
            known, self._fixed_schedules = hours[0].system(), {}
            self._best, self._since = plan_system(known, known.shock, hours), hours[0].now
        return [Decision(ev_mw=self._schedule(hour, place)) for place, hour in enumerate(hours)]

    def _schedule(self, hour: Observation, place: int) -> Schedule:
        if hour.node in self._fixed_schedules:
            return self._fixed_schedules[hour.node].at(hour)
        if self._best is None:
            schedule = hour.offer.cheapest(hour.rt_prices)
        else:
            step = hour.now - self._since
            plan, prices = self._best.plans[place].from_step(step), self._best.price[step:, place]
            schedule = hour.offer.schedule(plan, prices.argsort(kind="stable"))
        if FixedSchedule.suits(hour):
            self._fixed_schedules[hour.node] = FixedSchedule(schedule, hour.now)
            return self._fixed_schedules[hour.node].at(hour)
        return schedule


def _discount(hour: Observation, slope: float) -> float:
    outlook, held = hour.outlook, hour.outlook.held
    by_cars = slope * (outlook.da_mw - outlook.fixed_mw)[::held][hour.now // held :]
    outcomes = outlook.price_forecast.prices[hour.now // held :, 0] - by_cars[:, None]
    envelope = in_periods(*hour.offer.envelope_mw(), hour.held, held)
    return option_value(envelope, hour.rt_price - by_cars[0], outcomes, slope / held)
