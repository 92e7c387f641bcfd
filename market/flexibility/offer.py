"""What an aggregator offers the operator: all that its lots and its battery can do together, from this step on."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Floats, Ints
from ..site.connection import ConnectionRoom
from .interface import Flexibility, Plan
from .one_way.joint_flow import JointFlow
from .one_way.response_curve import one_way_response_curve
from .response_curve import Ranking, ResponseCurve
from .round_trip import NO_DISCHARGE, RoundTrip
from .v2g.response_curve import v2g_response_curve

Envelope = tuple[Floats, Floats, Floats]
"""The least and the most that loads add up to by the end of each step, and each step's greatest load, MW."""


class Schedule(NamedTuple):
    """A deliverable plan for every lot at a node. Get one from an `Offer`."""

    offer: "Offer"
    ev_mw: float
    """The node's charging load in this step, less what is discharged."""
    plan: Plan
    """For one copy of each lot."""
    setpoints_kwh: Sequence[Floats | None] | None = None
    """Each car's part of this step, by lot, where the rule for charging settles that too."""
    order: Ints | None = None
    """The steps from the cheapest to the dearest, where such an order made the plan."""
    export_limit_mw: float = math.inf
    """Solar power is curtailed as far as the node would export more than this in this step."""
    spare_mw: float | None = None
    """If it is set, a lot that does not know its cars' needs passes on what one car leaves of its setpoint to the
    others, and may draw this much more than planned."""


class Offer:
    """The plans open to a node's lots, of which a battery is one. Steps count from 0, which is now.

    In this class the lots are independent. Where they compete for a connection, `offer_within` gives a subclass.
    """

    def __init__(
        self,
        lots: Sequence[Flexibility],
        to_mw: Floats,
        estimates: Floats,
        ranking: Callable[[], Ranking] | None = None,
        room: ConnectionRoom | None = None,
    ) -> None:
        """`to_mw` turns each lot's kWh in a step into the node's MW.

        The aggregator expects the prices `estimates`, whose `ranking` may be at hand from another day. Every plan
        keeps to the `room` that the node's connection leaves.
        """
        self.lots, self.to_mw, self.steps, self.room = lots, to_mw, len(estimates), room
        self.two_way = {row: lot for row, lot in enumerate(lots) if lot.round_trip is not NO_DISCHARGE}
        """The lots that can discharge, by their row in a plan."""
        self._estimates, self._ranking = estimates, ranking
        self._curve: ResponseCurve | None = None

    @property
    def curve(self) -> ResponseCurve:
        """The aggregator's best response to every price."""
        if self._curve is None:
            self._ranked = self._ranking() if self._ranking else Ranking.of(self._estimates)
            self._curve = self._response_curve(self._ranked)
        return self._curve

    @property
    def quick_curve(self) -> ResponseCurve | None:
        """`curve`, unless it would take a series of LPs to find."""
        return self.curve

    def load_range_mw(self) -> tuple[float, float]:
        """The least that can be drawn now without delivering less energy in the end, and the most."""
        return self.curve.loads_mw.item(-1), self.curve.loads_mw.item(0)

    def joint_flow(self) -> JointFlow:
        """The plans without discharge, for costs that rise with the node's load."""
        return JointFlow(self.lots, self.to_mw, self.steps)

    def expecting(self, estimates: Floats) -> "Offer":
        """The same plans, for an aggregator that expects other prices."""
        return type(self)(self.lots, self.to_mw, estimates, None, self.room)

    def without_discharge(self) -> "Offer":
        """Those of the plans in which nothing is discharged."""
        if not self.two_way:
            return self
        lots = [lot.without_discharge() for lot in self.lots]
        return Offer(lots, self.to_mw, self._estimates, self._ranking, self.room)

    def may_discharge(self, cheapest: float, dearest: float) -> bool:
        """Whether any lot might discharge if all prices lie between these two."""
        for lot in self.two_way.values():
            if lot.must_discharge or (dearest - lot.round_trip.wear) * lot.round_trip.efficiency > cheapest:
                return True
        return False

    def within(self, cheapest: float, dearest: float) -> "Offer":
        """An offer that is as good at all prices between these two. It has no discharge unless that might pay."""
        return self if not self.two_way or self.may_discharge(cheapest, dearest) else self.without_discharge()

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan:
        """The plan of least energy cost and wear at these prices, which rise in `order`."""
        plan = Plan.charging(np.empty((len(self.lots), self.steps)))
        for row, lot in enumerate(self.lots):
            lot.write_cheapest(prices, order, plan, row)
        return plan

    def load_mw(self, plan: Plan) -> Floats:
        """The node's load under a plan, by step."""
        return np.asarray(self.to_mw.dot(plan.charge_kwh - plan.discharge_kwh))

    def wear(self, plan: Plan) -> float:
        """What a plan costs in battery wear, as the sum of each step's $/h."""
        if not self.two_way:
            return 0.0
        per_kwh = np.array([lot.round_trip.wear for lot in self.lots]) * self.to_mw
        return float(per_kwh @ plan.discharge_kwh.sum(axis=1))

    def served(self, plan: Plan) -> float:
        """By how much a plan lowers the needs of the cars and the battery, as the sum of each step's MW."""
        efficiency = np.array([lot.round_trip.efficiency or 1.0 for lot in self.lots])
        return float(self.to_mw @ (plan.charge_kwh.sum(axis=1) - plan.discharge_kwh.sum(axis=1) / efficiency))

    def schedule(self, plan: Plan, order: Ints | None = None) -> Schedule:
        """The schedule of a plan."""
        ev_mw = float(self.to_mw.dot(plan.charge_kwh[:, 0] - plan.discharge_kwh[:, 0]))
        return Schedule(self, ev_mw, plan, None, order)

    def drawing(self, load_mw: float) -> Schedule:
        """The aggregator's own best schedule among those that draw `load_mw` now."""
        return Schedule(self, load_mw, self.curve.plan_at(load_mw), None, self._ranked.steps)

    def responding(self, price: float) -> Schedule:
        """The aggregator's own best schedule if this step has that price."""
        return self.drawing(self.curve.load_at(price))

    def earliest(self) -> Schedule:
        """`at_once`, with all its later steps."""
        return self.cheapest(np.zeros(self.steps))

    def cheapest(self, prices: Floats) -> Schedule:
        """The cheapest schedule at these prices, one a step; among equal prices the earlier step comes first."""
        order = prices.argsort(kind="stable")
        return self.schedule(self.cheapest_plan(prices, order), order)

    def at_once(self) -> Schedule:
        """The schedule in which every car charges as early as the caps allow. It may leave the later steps open."""
        return self._by_rule([lot.at_once() for lot in self.lots])

    def evenly(self) -> Schedule:
        """The schedule in which every car charges evenly over its stay, as nearly as the caps allow."""
        return self._by_rule([lot.evenly() for lot in self.lots])

    def charge_room_mw(self) -> Floats:
        """The most that each step can draw."""
        return self._total_mw([lot.charge_room() for lot in self.lots])

    def discharge_room_mw(self) -> Floats:
        """The most that each step can discharge."""
        room_mw = np.zeros(self.steps)
        for row, lot in self.two_way.items():
            room_mw += self.to_mw[row] * lot.round_trip.efficiency * lot.discharge_room()
        return room_mw

    def envelope_mw(self) -> Envelope:
        """The envelope of the plans without discharge."""
        orders = np.arange(self.steps - 1, -1, -1), np.arange(self.steps)
        least, most = (self._charging_mw(order).cumsum() for order in orders)
        return least, most, self.without_discharge().charge_room_mw()

    def as_one_battery(self) -> tuple[Envelope, Floats, RoundTrip]:
        """The envelope with discharge, in energy stored; the most that each step takes out; the mean round trip."""
        stored_kwh = np.zeros((2, len(self.lots), self.steps))
        for side, order in enumerate((np.arange(self.steps - 1, -1, -1), np.arange(self.steps))):
            for row, lot in enumerate(self.lots):
                taken_out, put_in = lot.port_flows(np.column_stack([order, order + self.steps]).ravel()).reshape(2, -1)
                stored_kwh[side, row] = put_in - taken_out
        least, most = (self.to_mw @ stored_kwh).cumsum(axis=1)
        out_mw = np.array([self.to_mw[row] * lot.discharge_room() for row, lot in self.two_way.items()])
        trips, weights = [lot.round_trip for lot in self.two_way.values()], out_mw.sum(axis=1) + 1e-300
        return (least, most, self.charge_room_mw()), out_mw.sum(axis=0), RoundTrip(*np.average(trips, 0, weights))

    def _response_curve(self, ranking: Ranking) -> ResponseCurve:
        return (v2g_response_curve if self.two_way else one_way_response_curve)(self.lots, self.to_mw, ranking)

    def _charging_mw(self, order: Ints) -> Floats:
        return self._total_mw([lot.cheapest_charging(order) for lot in self.lots])

    def _total_mw(self, lot_kwh: Sequence[Floats]) -> Floats:
        return np.asarray(self.to_mw.dot(np.array(lot_kwh).reshape(-1, self.steps)))

    def _by_rule(self, parts: Sequence[tuple[Floats, Floats | None]]) -> Schedule:
        charge_kwh = np.array([kwh for kwh, _ in parts]).reshape(len(parts), self.steps)
        setpoints_kwh = [kwh for _, kwh in parts]
        return Schedule(self, float(self.to_mw.dot(charge_kwh[:, 0])), Plan.charging(charge_kwh), setpoints_kwh)


def in_periods(least: Floats, most: Floats, room: Floats, first: int, length: int) -> Envelope:
    """An envelope for periods of `length` steps, after a `first` one that may be shorter."""
    if length == 1:
        return least, most, room
    ends = np.arange(first, len(room) + 1, length)
    return least[ends - 1], most[ends - 1], np.add.reduceat(room, np.append(0, ends[:-1]))
