"""Policies that bill the average cost, and charge by a rule that the price does not steer."""

from .base import Decision, Hour, Policy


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

    def decide(self, hour: Hour) -> Decision:
        return Decision(ev_mw=hour.offer.at_once())
