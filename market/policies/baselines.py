"""Policies that bill the average cost, and charge by a rule that the price does not steer."""

import numpy as np

from .base import Decision, Hour, Policy
from .timetable import Timetable


class AdHoc(Policy):
    """Each car charges evenly over its stay."""

    name = "adhoc"
    knows = "past"
    prompt = True

    def decide(self, hour: Hour) -> Decision:
        return Decision(ev_mw=hour.offer.evenly())


class OnArrival(Policy):
    """Each car charges as early as it can."""

    name = "on-arrival"
    knows = "past"
    prompt = True
    _timetable: Timetable | None = None

    def decide(self, hour: Hour) -> Decision:
        if not Timetable.suits(hour):
            return Decision(ev_mw=hour.offer.at_once())
        self._timetable = self._timetable or Timetable(hour.offer.cheapest(np.zeros(hour.offer.steps)), hour.now)
        return Decision(ev_mw=self._timetable.at(hour))
