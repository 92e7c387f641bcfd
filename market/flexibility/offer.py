"""What an aggregator offers the operator: all that its lots can do together, from this step on."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from .one_way.lots import Flexibility
from .response_curve import Ranking, ResponseCurve


class Schedule(NamedTuple):
    """A deliverable plan for every lot at a node. Get one from an `Offer`."""

    offer: "Offer"
    ev_mw: float
    """The node's charging load in this step, less what is given back."""
    lot_kwh: Floats
    """What one copy of each lot draws, lot × step."""
    car_kwh: Sequence[Floats | None] | None = None
    """Each car's part of this step, by lot, where the rule for charging settles that too."""
    order: Ints | None = None
    """The order in which the steps were opened, where one made the plans."""
    given_kwh: Floats | None = None
    """What each lot gives at the plug, lot × step, if any does."""
    export_limit_mw: float = math.inf
    """Solar power is curtailed as far as the node would export more than this in this step."""


class Offer:
    """The plans open to a node's lots. Steps count from 0, which is now."""

    def __init__(
        self,
        lots: Sequence[Flexibility],
        to_mw: Floats,
        estimates: Floats,
        ranking: Callable[[], Ranking] | None = None,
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
            self._curve = self._respond(self._ranked())
        return self._curve

    def told(self, estimates: Floats) -> "Offer":
        """The same plans, for an aggregator that expects other prices."""
        return type(self)(self.lots, self.to_mw, estimates)

    def one_way(self) -> "Offer":
        """Those of the plans in which nothing is discharged."""
        return self

    def may_discharge(self, cheapest: float, dearest: float) -> bool:
        """Whether any lot might discharge if all prices lie between these two."""
        return False

    def best(self, prices: Floats, order: Ints) -> Floats:
        """The cheapest plans at these prices, which rise in `order`. Plans may be mixed, and cut along their steps."""
        return self.plans(order)

    def load_mw(self, plans: Floats) -> Floats:
        """The node's load under some plans, by step."""
        return np.asarray(self.to_mw.dot(plans))

    def wear(self, plans: Floats) -> float:
        """What they cost in wear, as the sum of each step's $/h."""
        return 0.0

    def plans(self, order: Ints) -> Floats:
        """Each lot's plan (kWh, lot × step) when the steps are opened in `order`, and nothing is discharged."""
        if len(self.lots) == 1:
            return self.lots[0].cheapest(order)[None]
        plans = np.empty((len(self.lots), self.steps))
        for row, lot in enumerate(self.lots):
            plans[row] = lot.cheapest(order)
        return plans

    def schedule(self, lot_kwh: Floats, order: Ints | None = None) -> Schedule:
        """The schedule made of these plans."""
        return Schedule(self, float(self.to_mw.dot(lot_kwh[:, 0])), lot_kwh, order=order)

    def splits(self, schedule: Schedule, row: int, order: Ints | None) -> Callable[[int], Floats] | None:
        """For a lot that discharges in a schedule: what goes into each car in any step, or if negative comes out."""
        return None

    def drawing(self, load_mw: float) -> Schedule:
        """The aggregator's own best schedule among those that draw `load_mw` now."""
        curve = self.curve
        return Schedule(self, load_mw, curve.plans_at(load_mw), None, curve.steps)

    def cheapest(self, prices: Floats) -> Schedule:
        """The cheapest schedule at these prices, one a step; among equal prices the earlier step comes first."""
        order = prices.argsort(kind="stable")
        return self.schedule(self.best(prices, order), order)

    def at_once(self) -> Schedule:
        """The schedule in which every car charges as early as the caps allow. It may leave the later steps open."""
        return self._by_rule([lot.at_once() for lot in self.lots])

    def evenly(self) -> Schedule:
        """The schedule in which every car charges evenly over its stay, as nearly as the caps allow."""
        return self._by_rule([lot.evenly() for lot in self.lots])

    def envelope_mw(self) -> tuple[Floats, Floats, Floats]:
        """Without discharge: the least and the most that loads add up to by each step's end, and each one's room."""
        in_time = np.arange(self.steps)
        latest, earliest = self.plans(in_time[::-1].copy()), self.plans(in_time)
        return self.to_mw.dot(latest).cumsum(), self.to_mw.dot(earliest).cumsum(), self.room_mw()

    def room_mw(self) -> Floats:
        """Each step's greatest load."""
        return np.asarray(self.to_mw.dot(np.array([lot.room() for lot in self.lots]).reshape(-1, self.steps)))

    def giving_mw(self) -> Floats:
        """No step can give more back."""
        return np.zeros(self.steps)

    def _ranked(self) -> Ranking:
        return self._ranking() if self._ranking else Ranking.of(self._estimates)

    def _respond(self, ranking: Ranking) -> ResponseCurve:
        prices, steps, now_first, now_last = ranking
        if len(self.lots) == 1:
            eager, waiting = self.lots[0].extremes(now_first, now_last)
            return ResponseCurve.between(prices, steps, eager[None], waiting[None], self.to_mw)
        eager, waiting = np.empty((len(self.lots), self.steps)), np.empty((len(self.lots), self.steps))
        for row, lot in enumerate(self.lots):
            eager[row], waiting[row] = lot.extremes(now_first, now_last)
        return ResponseCurve.between(prices, steps, eager, waiting, self.to_mw)

    def _by_rule(self, parts: Sequence[tuple[Floats, Floats | None]]) -> Schedule:
        plans = np.array([plan for plan, _ in parts]).reshape(len(parts), self.steps)
        return Schedule(self, float(self.to_mw.dot(plans[:, 0])), plans, [car_kwh for _, car_kwh in parts])


def in_periods(least: Floats, most: Floats, room: Floats, first: int, length: int) -> tuple[Floats, Floats, Floats]:
    """An envelope for periods of `length` steps, after a `first` one that may be shorter."""
    if length == 1:
        return least, most, room
    ends = np.arange(first, len(room) + 1, length)
    return least[ends - 1], most[ends - 1], np.add.reduceat(room, np.append(0, ends[:-1]))
