"""The one place that turns the settings of a lot or a battery into its planning and its delivery."""

import numpy as np

from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ...scenarios.draws.lots import LotInputs
from ...scenarios.settings.fleet import Storage
from ..site.delivery import Delivery, V2GDelivery
from .foresight import Foresight, FullForesight, ParkedForesight
from .interface import Flexibility, Sessions
from .one_way.pool import build_chain
from .planners import PaperPoolPlanner, PerVehiclePlanner, Planner, RollingPoolPlanner, V2GPlanner
from .round_trip import RoundTrip
from .v2g.lots import BatteryFlexibility
from .v2g.stores import Levels


def build_lot(
    lot: LotInputs,
    cars: Cars,
    steps: Steps,
    expected: Cars | None = None,
    *,
    prompt: bool = False,
    open_ended: bool = False,
) -> tuple[Planner, Delivery]:
    """A lot before any car has charged. It knows all its `cars`, unless it is given the `expected` ones to go by."""
    settings, cap_kwh = lot.settings, steps.total(lot.cap_kw)
    foresight: Foresight = FullForesight(cars)
    if expected is not None:
        foresight = ParkedForesight(cars, expected, settings.safety_margin_hours, steps, prompt)
    terms = foresight, cap_kwh, steps, open_ended
    if settings.v2g_share:
        round_trip = RoundTrip(settings.efficiency**2, settings.wear_cost)
        return V2GPlanner(*terms, round_trip), V2GDelivery(cars, foresight.target_kwh, steps, round_trip.efficiency)
    delivery = Delivery(cars, foresight.target_kwh, steps)
    if not lot.pooled:
        return PerVehiclePlanner(*terms), delivery
    if expected is not None:
        return RollingPoolPlanner(*terms), delivery
    needs = foresight.sessions(delivery, 0)
    chain = build_chain(*(needs.open_ended(steps) if open_ended else needs), steps.horizon, cap_kwh)
    return PaperPoolPlanner(*terms, chain), delivery


def lot_flexibility(lot: LotInputs, cars: Cars, steps: Steps) -> Flexibility:
    """What a lot that knows these cars can do as the day begins."""
    planner, delivery = build_lot(lot, cars, steps)
    return planner.flexibility(delivery, 0)


def battery_flexibility(storage: Storage, charge: float, steps: Steps, now: int, until: int) -> Flexibility:
    """What a battery at this state of charge can do, if it is back at its initial one as the step `until` begins."""
    assert storage.wear_cost is not None
    full_kwh, rate_kwh = 1000 * storage.mwh / storage.efficiency, steps.total(1000 * storage.mw)
    levels = Levels(*full_kwh * (np.array([[0], [1], [storage.charge]]) - charge))
    session = Sessions(np.zeros(1), np.full(1, float(until)), np.maximum(levels.goal, 0), np.full(1, rate_kwh), now)
    round_trip = RoundTrip(storage.efficiency**2, storage.wear_cost)
    return BatteryFlexibility(session, rate_kwh, steps.horizon - now, levels, round_trip)
