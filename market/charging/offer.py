"""What an aggregator offers the operator: all that its lots can do together, from this step on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from .curve import Ranking, ResponseCurve
from .limits import LotLimits


class Schedule(NamedTuple):
    """A deliverable plan for every lot at a node. Get one from an `Offer`."""

    offer: "Offer"
    ev_mw: float
    """The node's charging load in this step."""
    lot_kwh: Floats
    """The plan of one copy of each lot, lot × step."""
    car_kwh: Sequence[Floats] | None = None
    """Each car's part of this step, by lot, where the rule for charging settles that too."""


class Offer:
    """The plans open to a node's lots. Steps count from 0, which is now."""

    def __init__(
        self, lots: Sequence[LotLimits], to_mw: Floats, estimates: Floats, ranking: Ranking | None = None
    ) -> None:
        """`to_mw` turns each lot's kWh in a step into the node's MW.

        The aggregator expects the prices `estimates`, whose `ranking` may be at hand from another day.
        """
        self.lots, self.to_mw, self.steps = lots, to_mw, len(estimates)
        self._estimates, self._ranking = estimates, ranking
        self._curve: ResponseCurve | None = None

    @property
    def curve(self) -> ResponseCurve:
        """The aggregator's best response to every price."""
        if self._curve is None:
            prices, steps, now_first, now_last = self._ranking or Ranking.of(self._estimates)
            self._curve = ResponseCurve.between(prices, steps, self.plans(now_first), self.plans(now_last), self.to_mw)
        return self._curve

    def told(self, estimates: Floats) -> "Offer":
        """The same plans, for an aggregator that expects other prices."""
        return Offer(self.lots, self.to_mw, estimates)

    def plans(self, order: Ints) -> Floats:
        """Each lot's plan (kWh, lot × step) when the steps are opened in `order`."""
        if len(self.lots) == 1:
            return self.lots[0].cheapest(order)[None]
        plans = np.empty((len(self.lots), self.steps))
        for row, lot in enumerate(self.lots):
            plans[row] = lot.cheapest(order)
        return plans

    def schedule(self, lot_kwh: Floats) -> Schedule:
        """The schedule made of these plans."""
        return Schedule(self, float(self.to_mw.dot(lot_kwh[:, 0])), lot_kwh)

    def drawing(self, load_mw: float) -> Schedule:
        """The aggregator's own best schedule among those that draw `load_mw` now."""
        return Schedule(self, load_mw, self.curve.plans_at(load_mw))

    def cheapest(self, prices: Floats) -> Schedule:
        """The cheapest schedule at these prices, one a step; among equal prices the earlier step comes first."""
        return self.schedule(self.plans(prices.argsort(kind="stable")))

    def evenly(self) -> Schedule:
        """The schedule in which every car charges evenly over its stay, as nearly as the caps allow."""
        parts = [lot.evenly() for lot in self.lots]
        plans = np.array([plan for plan, _ in parts]).reshape(len(parts), self.steps)
        return Schedule(self, float(self.to_mw.dot(plans[:, 0])), plans, [car_kwh for _, car_kwh in parts])

    def envelope_mw(self) -> tuple[Floats, Floats, Floats]:
        """The least and the most that the loads add up to by the end of each step, and each step's greatest load."""
        in_time = np.arange(self.steps)
        latest, earliest = self.plans(in_time[::-1].copy()), self.plans(in_time)
        room = np.array([lot.room() for lot in self.lots]).reshape(earliest.shape)
        return self.to_mw.dot(latest).cumsum(), self.to_mw.dot(earliest).cumsum(), self.to_mw.dot(room)
