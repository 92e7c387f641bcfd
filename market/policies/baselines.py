"""Policies that bill the average cost, and charge by a rule that the price does not steer."""

import math

from numpy.typing import ArrayLike

from .base import Decision, KnownRates, Observation, Policy
from .fixed_schedule import FixedSchedule


class AdHoc(Policy):
    """Each car charges evenly over its stay."""

    name = "adhoc"
    knows = "past"
    prompt = True

    def decide(self, hour: Observation) -> Decision:
        return Decision(ev_mw=hour.offer.evenly())

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return rates.mean_da_price


class OnArrival(Policy):
    """Each car charges as early as it can."""

    name = "on-arrival"
    knows = "past"
    prompt = True
    _fixed_schedule: FixedSchedule | None = None

    def decide(self, hour: Observation) -> Decision:
        if not FixedSchedule.suits(hour):
            self._fixed_schedule = None
            return Decision(ev_mw=hour.offer.at_once()._replace(spare_mw=math.inf))
        self._fixed_schedule = self._fixed_schedule or FixedSchedule(hour.offer.earliest(), hour.now)
        return Decision(ev_mw=self._fixed_schedule.at(hour))

    def posted_prices(self, rates: KnownRates) -> ArrayLike:
        return rates.mean_da_price
