"""Lots that only charge, behind one limit.

The limits nest: a car feeds its lot in a step, and the lot its node. So the plans are still a flow, and the greedy rule
is exact for the node's total.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from ....scenarios.basics.arrays import Floats, Ints
from ...compiled import kernel
from ...site.connection import ConnectionRoom
from ..interface import Flexibility, Plan
from ..offer import Offer, Schedule
from ..one_way.joint_flow import JointFlow
from ..one_way.lots import PerVehicleLot, rising_ceilings
from ..one_way.response_curve import curve_between
from ..response_curve import Ranking, ResponseCurve


def one_way_offer(
    lots: Sequence[Flexibility],
    to_mw: Floats,
    estimates: Floats,
    ranking: Callable[[], Ranking] | None,
    room: ConnectionRoom,
) -> Offer:
    """A lot that is alone behind the limit takes it as its own cap."""
    if len(lots) == 1:
        lots, competing = [lots[0].capped(_room_kwh(room.import_mw, to_mw.item()))], False
    else:
        competing = bool((Offer(lots, to_mw, estimates).charge_room_mw() > np.maximum(room.import_mw, 0)).any())
    kind = SharedOffer if competing else SurplusOffer if room.curtails else Offer
    return kind(lots, to_mw, estimates, ranking, room)


@kernel
def _room_kwh(room_mw: Floats, to_mw: float) -> Floats:
    room_kwh = np.empty(len(room_mw))
    for step in range(len(room_mw)):
        room_kwh[step] = max(room_mw[step] / to_mw, 0.0)
    return room_kwh


class SurplusOffer(Offer):
    """Solar power beyond the export limit is curtailed, so the cheapest plan gets it for nothing."""

    room: ConnectionRoom

    def cheapest_plan(self, prices: Floats, order: Ints) -> Plan:
        """A slope is a place in the order, which settles ties as `order` does."""
        place = order.argsort().astype(float)
        free = np.where(prices > 0, np.count_nonzero(prices <= 0) - 0.5, place)
        return self._flow.cheapest(np.array([free, place]), np.array([self.room.surplus_mw, place + np.inf])).plan

    def load_mw(self, plan: Plan) -> Floats:
        """With the solar power that is curtailed, which adds to the net load too."""
        load_mw = super().load_mw(plan)
        return np.maximum(load_mw, self.room.surplus_mw) if self.room.curtails else load_mw

    def earliest(self) -> Schedule:
        return self.schedule(self._filled(order := np.arange(self.steps)), order)

    @cached_property
    def _flow(self) -> JointFlow:
        return self.joint_flow()

    def _filled(self, order: Ints, ceilings_mw: Floats | None = None) -> Plan:
        """The steps are opened in `order`, up to one row of ceilings after another."""
        ceilings_mw = np.full((1, self.steps), np.inf) if ceilings_mw is None else ceilings_mw
        slopes = (order.argsort() + self.steps * np.arange(len(ceilings_mw))[:, None]).astype(float)
        return self._flow.cheapest(slopes, ceilings_mw).plan


class SharedOffer(SurplusOffer):
    """Several lots could draw more than the connection leaves them."""

    def joint_flow(self) -> JointFlow:
        return JointFlow(self.lots, self.to_mw, self.steps, np.maximum(self.room.import_mw, 0))

    def at_once(self) -> Schedule:
        each = super().at_once()
        unhindered = all(kwh is not None for kwh in each.setpoints_kwh or ())
        return each if unhindered and each.ev_mw <= self.room.import_mw[0] else self.earliest()

    def evenly(self) -> Schedule:
        even_mw = self._total_mw(
            [PerVehicleLot(lot.sessions, lot.cap_kwh, self.steps).even_plan() for lot in self.lots]
        )
        if (even_mw <= (room_mw := np.maximum(self.room.import_mw, 0))).all():
            return super().evenly()
        return self.schedule(self._filled(np.arange(self.steps), rising_ceilings(even_mw, room_mw)))

    def charge_room_mw(self) -> Floats:
        return np.clip(self.room.import_mw, 0, super().charge_room_mw())

    def _charging_mw(self, order: Ints) -> Floats:
        return np.asarray(self.to_mw @ self._filled(order).charge_kwh)

    def _response_curve(self, ranking: Ranking) -> ResponseCurve:
        eager, waiting = (self._charging_mw(order)[None] for order in (ranking.now_first, ranking.now_last))
        of_total = curve_between(eager, waiting, np.ones(1), ranking)
        return of_total._replace(plan_at=partial(self._split, of_total.plan_at, ranking.now_first))

    def _split(self, total_at: Callable[[float], Plan], order: Ints, load_mw: float) -> Plan:
        """The lots' parts of the node's plan."""
        return self._filled(order, total_at(load_mw).charge_kwh)
