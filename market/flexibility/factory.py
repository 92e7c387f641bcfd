"""The one place that turns the settings of a lot or a battery into its planning and its delivery."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ...scenarios.draws.lots import LotInputs, LotLimits
from ...scenarios.settings.fleet import Storage
from ..site.chargers import Taper
from ..site.delivery import Delivery, V2GDelivery
from ..site.history import LotHistory, as_stated
from ..site.plugs import through_queue
from .foresight import Foresight, FullForesight, GroupForesight, ParkedForesight, StatedForesight
from .interface import Flexibility, Sessions
from .learning import LearningForesight
from .one_way.pool import build_chain
from .planners import PaperPoolPlanner, PerVehiclePlanner, Planner, RollingPoolPlanner, V2GPlanner
from .round_trip import RoundTrip
from .uncontrolled import ForeseenCharging, ReplannedCharging, ScheduledCharging, UncontrolledCharging
from .v2g.lots import BatteryFlexibility
from .v2g.stores import Levels


class LotParts(NamedTuple):
    """A lot before any car has charged."""

    planner: Planner
    """For the cars of the drivers who have enrolled."""
    delivery: Delivery
    """For all its cars."""
    uncontrolled: UncontrolledCharging | None
    """For the other cars, if it has or expects any."""

    def flexibility(self, now: int) -> Flexibility:
        """What the enrolled cars can do from this step on, in the room that the others leave."""
        if self.uncontrolled:
            self.uncontrolled.plan(self.delivery, now)
            self.planner.room_kwh = self.uncontrolled.room_kwh
        return self.planner.flexibility(self.delivery, now)


class Drivers(NamedTuple):
    """Some cars, and whether each one's driver has enrolled."""

    cars: Cars
    enrolled: Bools


def build_lot(
    lot: LotInputs,
    true: Drivers,
    steps: Steps,
    expected: Drivers | None = None,
    *,
    limits: LotLimits | None = None,
    connected: bool = False,
    history: LotHistory | None = None,
    foreseeing: bool = False,
    prompt: bool = False,
    open_ended: bool = False,
) -> LotParts:
    """A lot knows all its `true` cars, unless it is given the `expected` ones to go by and is not `foreseeing`.

    Both have been through the queue. A lot that is `connected` lies behind a limit of its node. One with a `history`
    learns from it how far to trust its drivers.
    """
    settings, believed, limits = lot.settings, None if foreseeing else expected, limits or lot.limits()
    round_trip = RoundTrip(settings.efficiency**2, settings.wear_cost) if settings.v2g_share else None
    if true.enrolled.all() and (believed is None or believed.enrolled.all()):
        own, others = _foresight(lot, true.cars, believed and believed.cars, steps, prompt, history), None
    else:
        own = _group_foresight(lot, true, believed, steps, prompt, history, enrolled=True)
        others = _group_foresight(lot, true, expected, steps, True, None, enrolled=False)
    target_kwh = own.target_kwh + others.target_kwh if others else own.target_kwh
    delivery = _delivery(lot, true.cars, target_kwh, steps, round_trip)
    delivery.needs_hidden = lot.stated
    planning = partial(_planner, lot, limits, delivery, steps)
    planner = planning(own, round_trip, all_known=believed is None, open_ended=open_ended)
    if not others:
        return LotParts(planner, delivery, None)
    charging: type[UncontrolledCharging] = ReplannedCharging
    if expected is None and delivery.follows_plan and not connected:
        charging = ScheduledCharging
    elif expected is not None and foreseeing and not connected:
        charging = ForeseenCharging
    of_others = planning(others, None, all_known=expected is None, open_ended=False)
    return LotParts(planner, delivery, charging(of_others, ~true.enrolled, passes_on=lot.stated))


def lot_flexibility(
    lot: LotInputs, drivers: Drivers, steps: Steps, limits: LotLimits | None = None
) -> tuple[Flexibility, Floats]:
    """For a lot that knows its cars as the day begins: what the enrolled can do, and the kWh that the others draw."""
    parts = build_lot(lot, drivers._replace(cars=through_queue(drivers.cars, lot.settings)), steps, limits=limits)
    flexibility = parts.flexibility(0)
    return flexibility, parts.uncontrolled.load_kwh if parts.uncontrolled else np.zeros(steps.horizon)


def battery_flexibility(storage: Storage, charge: float, steps: Steps, now: int, until: int) -> Flexibility:
    """What a battery at this state of charge can do, if it is back at its initial one as the step `until` begins."""
    assert storage.wear_cost is not None
    full_kwh, rate_kwh = 1000 * storage.mwh / storage.efficiency, steps.total(1000 * storage.mw)
    levels = Levels(*full_kwh * (np.array([[0], [1], [storage.charge], [storage.charge]]) - charge))
    np.maximum(levels.goal, -rate_kwh * (until - now), out=levels.goal)  # a limit on exports may have held it back
    session = Sessions(np.zeros(1), np.full(1, float(until)), np.maximum(levels.goal, 0), np.full(1, rate_kwh), now)
    round_trip = RoundTrip(storage.efficiency**2, storage.wear_cost)
    return BatteryFlexibility(session, rate_kwh, steps.horizon - now, levels, round_trip)


def _foresight(
    lot: LotInputs, cars: Cars, expected: Cars | None, steps: Steps, prompt: bool, history: LotHistory | None
) -> Foresight:
    if expected is None:
        return FullForesight(cars)
    expected, margin_hours, least_kw = (
        expected.take(~expected.turned_away),
        lot.settings.safety_margin_hours,
        lot.settings.least_kw,
    )
    if history:
        cars, expected = (cars, expected) if lot.stated else (as_stated(cars), as_stated(expected))
        return LearningForesight(cars, expected, margin_hours, steps, least_kw, history)
    if lot.stated:
        return StatedForesight(cars, expected, margin_hours, steps, prompt, least_kw)
    return ParkedForesight(cars, expected, margin_hours, steps, prompt)


def _group_foresight(
    lot: LotInputs,
    true: Drivers,
    expected: Drivers | None,
    steps: Steps,
    prompt: bool,
    history: LotHistory | None,
    *,
    enrolled: bool,
) -> Foresight:
    coming = None if expected is None else expected.cars.take(expected.enrolled == enrolled)
    members = true.enrolled == enrolled
    return GroupForesight(_foresight(lot, true.cars.take(members), coming, steps, prompt, history), members)


def _delivery(lot: LotInputs, cars: Cars, target_kwh: Floats, steps: Steps, round_trip: RoundTrip | None) -> Delivery:
    settings, taper = lot.settings, None
    if settings.taper_from is not None:
        taper = Taper.of(cars, target_kwh, settings.taper_from, settings.efficiency, steps)
    if round_trip:
        return V2GDelivery(cars, target_kwh, steps, round_trip.efficiency, taper, settings.least_kw)
    return Delivery(cars, target_kwh, steps, taper, settings.least_kw)


def _planner(
    lot: LotInputs,
    limits: LotLimits,
    delivery: Delivery,
    steps: Steps,
    foresight: Foresight,
    round_trip: RoundTrip | None,
    *,
    all_known: bool,
    open_ended: bool,
) -> Planner:
    cap_kwh = steps.total(np.full(steps.horizon, limits.charge_kw, float))
    terms = foresight, cap_kwh, steps, open_ended
    if round_trip:
        return V2GPlanner(*terms, round_trip, steps.total(np.full(steps.horizon, limits.discharge_kw, float)))
    if not lot.pooled:
        return PerVehiclePlanner(*terms)
    if not all_known:
        return RollingPoolPlanner(*terms)
    needs = foresight.sessions(delivery, 0)
    chain = build_chain(*(needs.open_ended(steps) if open_ended else needs), steps.horizon, cap_kwh.max())
    return PaperPoolPlanner(*terms, chain)
