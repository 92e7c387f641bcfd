"""Policies that bill the average cost, and charge by a rule that the price does not steer."""

import numpy as np

from .base import Decision, Hour, Policy


class AdHoc(Policy):
    """Each car charges evenly over its stay."""

    name = "adhoc"
    knows = "past"

    def decide(self, hour: Hour) -> Decision:
        return Decision(ev_mw=hour.offer.evenly())


class OnArrival(Policy):
    """Each car charges as early as it can."""

    name = "on-arrival"
    knows = "past"

    def decide(self, hour: Hour) -> Decision:
        return Decision(ev_mw=hour.offer.cheapest(np.zeros(hour.offer.steps)))
