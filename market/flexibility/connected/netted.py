"""Lots and a battery that may discharge, behind a limit on their net load.

What one gives, after its losses, makes room for another to draw. That is no plain flow, so the greedy rule does not
apply, and plans come from an LP. It first keeps to the limits, then serves all that it can, and then costs least.
"""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...optimization.expressions import Linear
from ...optimization.program import Program
from ...site.connection import ROUNDING_MW, ConnectionRoom
from ..constraints import SERVING, add_connection, add_limited_lot, closing_penalty
from ..interface import Plan
from ..offer import Envelope, Offer, Schedule
from ..one_way.joint_flow import JointFlow
from ..response_curve import Ranking, ResponseCurve
from ..round_trip import RoundTrip
from .shared import one_way_offer

_TIE = 1e-9
"""What a place in the order counts for, as a share of the dearest price."""
_FAR = 30
"""A price this many times the dearest lies beyond every edge of a response curve."""


class _NodeProgram:
    """The LP of an offer. Loads count in the largest lot's kWh a step, so all sites get the same tolerances."""

    def __init__(self, offer: "NettedOffer") -> None:
        self._offer, self._program, self._sizes = offer, Program(), offer.to_mw / offer.to_mw.max()
        self._flows = [add_limited_lot(self._program, lot) for lot in offer.lots]
        self._load, served = Linear.of(np.zeros(offer.steps)), Linear.of(np.zeros(1))
        for flows, size in zip(self._flows, self._sizes, strict=True):
            self._load, served = self._load + (flows.drawn - flows.given) * size, served + flows.served * size
        self._curtailed, penalty = add_connection(self._program, self._load, offer.room, 1 / offer.to_mw.max())
        self._priorities = penalty - served * SERVING
        self._program.between("this step", -np.inf, self._load[:1], np.inf)

    def solve(self, prices: Floats, ties: Floats, money: float, load_mw: float | None, *, free_solar: bool) -> Plan:
        """The cheapest plan. `money` is the size of the prices, and `ties` are small costs that settle equal plans."""
        now = np.array([-np.inf, np.inf]) if load_mw is None else load_mw / self._offer.to_mw.max() + np.zeros(2)
        self._program.set_limits("this step", *now)
        cost = self._priorities + (prices / money + ties) @ self._load
        cost += (free_solar * np.maximum(prices, 0) / money) @ self._curtailed
        for lot, flows, size in zip(self._offer.lots, self._flows, self._sizes, strict=True):
            wear = closing_penalty(lot, prices, 2 * _FAR * money) / money
            cost += ((wear + 100 * _TIE + ties.max()) * size) @ flows.given
        self._program.minimise(cost * 100)  # so that the solver's tolerance lies below the ties
        solution = self._program.solve()
        kwh = np.array([(solution(flows.drawn), solution(flows.given)) for flows in self._flows]).swapaxes(0, 1)
        return Plan(*np.where(kwh > 1e-9, kwh, 0.0))


class _Vertex(NamedTuple):
    """A plan on the response curve."""

    plan: Plan
    load_mw: Floats
    wear: float


class NettedOffer(Offer):
    """The rules that need no price never discharge, so under them the connection's limit leaves cars short."""

    room: ConnectionRoom

    def __getstate__(self) -> dict[str, Any]:
        """A solver cannot be copied, so a copy builds its program anew."""
        return {name: value for name, value in vars(self).items() if name != "_program"}

    @property
    def quick_curve(self) -> ResponseCurve | None:
        return self._curve

    def load_range_mw(self) -> tuple[float, float]:
        return self._extremes[1].load_mw.item(0), self._extremes[0].load_mw.item(0)

    def joint_flow(self) -> JointFlow:
        return self._one_way.joint_flow()

    def without_discharge(self) -> Offer:
        return self._one_way

    def may_discharge(self, cheapest: float, dearest: float) -> bool:
        """Whatever the prices, it does so to keep to the limit, or to serve cars that the limit would leave short."""
        if super().may_discharge(min(cheapest, 0) if self.room.curtails else cheapest, dearest):
            return True
        servable_mw = self._charging_mw(np.arange(self.steps)).sum()
        return bool((self.room.import_mw < 0).any() or self.envelope_mw()[1][-1] < servable_mw * (1 - 1e-10))

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan:
        if not self.room.curtails:
            load_mw = self.load_mw(plan := super().cheapest_plan(prices, order))
            if (np.maximum(load_mw - self.room.import_mw, -load_mw - self.room.export_mw) <= ROUNDING_MW / 1000).all():
                return plan
        money = float(np.abs(prices).max()) + 1
        return self._program.solve(prices, _TIE * order.argsort().astype(float), money, None, free_solar=True)

    def load_mw(self, plan: Plan) -> Floats:
        """With the solar power that is curtailed, which adds to the net load too."""
        load_mw, surplus_mw = super().load_mw(plan), self.room.surplus_mw
        return np.where(surplus_mw > 0, np.maximum(load_mw, surplus_mw), load_mw) if self.room.curtails else load_mw

    def drawing(self, load_mw: float) -> Schedule:
        return super().drawing(load_mw) if self._curve else self.schedule(self._answer(0.0, load_mw).plan)

    def responding(self, price: float) -> Schedule:
        return self.schedule(self._answer(price).plan)

    def earliest(self) -> Schedule:
        return self._one_way.earliest()._replace(offer=self)

    def at_once(self) -> Schedule:
        return self._one_way.at_once()._replace(offer=self)

    def evenly(self) -> Schedule:
        return self._one_way.evenly()._replace(offer=self)

    def envelope_mw(self) -> Envelope:
        return self._one_way.envelope_mw()

    def as_one_battery(self) -> tuple[Envelope, Floats, RoundTrip]:
        """An approximation, in which the connection limits charging and discharging separately."""
        (least, most, room_mw), out_mw, trip = super().as_one_battery()
        room_mw = np.clip(self.room.import_mw, 0, room_mw)
        most = np.minimum(most, self.envelope_mw()[1].max())
        return (np.minimum(least, most), most, room_mw), np.minimum(out_mw, self.room.export_mw / trip.efficiency), trip

    @cached_property
    def _one_way(self) -> Offer:
        lots = [lot.without_discharge() for lot in self.lots]
        return one_way_offer(lots, self.to_mw, self._estimates, self._ranking, self.room)

    @cached_property
    def _program(self) -> _NodeProgram:
        return _NodeProgram(self)

    @cached_property
    def _later_prices(self) -> Floats:
        """The estimates with their ties set apart, and 0 for this step."""
        ranking, prices = Ranking.of(self._estimates), np.zeros(self.steps)
        prices[ranking.steps] = ranking.prices
        return prices

    @cached_property
    def _money(self) -> float:
        dearest = float(np.abs(self._later_prices).max()) + 1
        return dearest + min(max(lot.round_trip.wear for lot in self.lots), 100 * dearest)

    @cached_property
    def _extremes(self) -> tuple[_Vertex, _Vertex]:
        return self._answer(-np.inf), self._answer(np.inf)

    def _answer(self, price: float, load_mw: float | None = None) -> _Vertex:
        """The best plan at a price for this step; where the aggregator is indifferent, the one that draws more."""
        prices, ties = self._later_prices.copy(), np.full(self.steps, 100 * _TIE)
        prices[0], ties[0] = np.clip(price, -_FAR * self._money, _FAR * self._money), 0.0
        plan = self._program.solve(prices, ties, self._money, load_mw, free_solar=False)
        return _Vertex(plan, super().load_mw(plan), self.wear(plan))

    def _response_curve(self, ranking: Ranking) -> ResponseCurve:
        """Between two plans of the curve, any other shows up at the price at which those two cost the same."""
        (eager, waiting), noise_mw = self._extremes, 1e-7 * self.to_mw.max()
        found, prices = [eager], []
        ahead = [waiting] if self.steps > 1 and eager.load_mw[0] > waiting.load_mw[0] + noise_mw else []
        while ahead:
            high, low = found[-1], ahead[-1]
            price = self._break_even(high, low)
            between = self._answer(price)
            inside = low.load_mw[0] + noise_mw < between.load_mw[0] < high.load_mw[0] - noise_mw
            if inside and self._break_even(high, between) < self._break_even(between, low) - 1e-7 * self._money:
                ahead.append(between)
            else:
                found.append(ahead.pop())
                prices.append(price)
        loads_mw = np.array([vertex.load_mw for vertex in found])
        moved_mw, drops_mw = np.diff(loads_mw, axis=0), -np.diff(loads_mw[:, 0])
        moved_mw[:, 0] = 0.0
        return ResponseCurve(
            prices=np.maximum.accumulate(np.array(prices, float)),
            steps=np.maximum(np.abs(moved_mw).argmax(axis=1), 1),  # where several steps take the load, the main one
            loads_mw=loads_mw[:, 0].copy(),
            eager_mw=eager.load_mw,
            plan_at=partial(_plan_at, loads_mw[:, 0], [vertex.plan for vertex in found]),
            gains=np.maximum(moved_mw.sum(axis=1) / drops_mw, 1e-9),
            wear=np.diff([vertex.wear for vertex in found]) / drops_mw,
        )

    def _break_even(self, high: _Vertex, low: _Vertex) -> float:
        later_cost = self._later_prices @ (low.load_mw - high.load_mw) + low.wear - high.wear
        return float(later_cost / (high.load_mw[0] - low.load_mw[0]))


def _plan_at(loads_mw: Floats, plans: list[Plan], load_mw: float) -> Plan:
    places = np.arange(len(plans))
    return Plan.mix(np.maximum(1 - np.abs(places - np.interp(-load_mw, -loads_mw, places)), 0), plans)
