"""The charging of cars whose drivers stay out: as early as possible, and first within the lot's limit.

They charge exactly as a lot of their own would under the policy `on-arrival`, so no policy changes their load.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ..site.delivery import Delivery
from .interface import Plan
from .one_way.charging_rules import charge_on_arrival, least_laxity_first
from .one_way.lots import PerVehicleLot
from .planners import Planner

_NOISE = 1e-10


class UncontrolledCharging(ABC):
    """Call `plan` as each step begins. Arrays of steps run over the whole horizon, in kWh."""

    load_kwh: Floats
    """What the cars are expected to draw. It is replaced, not changed, whenever the expectation does."""
    room_kwh: Floats
    """What that leaves of the lot's cap."""

    def __init__(self, planner: Planner, members: Bools, *, passes_on: bool) -> None:
        """`planner` sees only the `members`. If it does not know their needs, it `passes_on` unused power."""
        self._members, self._passes_on = members, passes_on
        self.planner, self.load_kwh = planner, np.zeros(planner.steps.horizon)
        self.spare_kwh = np.inf
        """What the node's connection has to spare in this step, once the cars that stay out have their plans."""

    @abstractmethod
    def plan(self, true: Delivery, now: int) -> None:
        """Bring `load_kwh` and `room_kwh` up to date."""

    @abstractmethod
    def setpoints(self, now: int) -> Floats:
        """This step's setpoint of each of the lot's cars; 0 for the enrolled ones."""

    def draws(self, true: Delivery, now: int) -> Floats:
        """What each car would really draw in this step."""
        kwh = true.would_draw(now, self.setpoints(now))
        if self._passes_on:
            allowed_kwh = min(self.load_kwh.item(now) + self.spare_kwh, self.planner.cap_kwh.item(now))
            true.pass_on(now, kwh, self._members, allowed_kwh)
        true.keep_least_current(now, kwh)
        return kwh

    def close_step(self, now: int, metered_kwh: float) -> float:
        """The energy that the market settles for them."""
        return self.planner.close_step(now, self.load_kwh.item(now), metered_kwh)

    def _expect(self, load_kwh: Floats) -> None:
        room_kwh = self.planner.cap_kwh - load_kwh
        self.load_kwh, self.room_kwh = load_kwh, np.where(room_kwh > _NOISE * self.planner.cap_kwh, room_kwh, 0.0)


class ReplannedCharging(UncontrolledCharging):
    """Each step is worked out as it begins, and the later ones are forecast as far as the lot knows its cars."""

    def plan(self, true: Delivery, now: int) -> None:
        lot = self.planner.flexibility(true, now)
        earliest_kwh, setpoints_kwh = charge_on_arrival(*lot.sessions, lot.steps)
        # Where the cap does not bind and the lot plans car by car, that simple rule is its plan.
        needs_plan = (earliest_kwh > lot.cap_kwh) | (not isinstance(lot, PerVehicleLot))
        if needs_plan.any():
            earliest_kwh = lot.cheapest_charging(np.arange(lot.steps))
        if needs_plan[0]:
            setpoints_kwh = lot.setpoints(Plan.charging(earliest_kwh))
        self._setpoints_kwh = self.planner.foresight.by_car(setpoints_kwh)
        self._expect(np.concatenate([self.load_kwh[:now], earliest_kwh]))

    def setpoints(self, now: int) -> Floats:
        return self._setpoints_kwh


class ScheduledCharging(UncontrolledCharging):
    """The whole horizon's load is worked out as the day begins, for a lot that knows every car."""

    _of_step: Callable[[int], Floats] | None = None

    def plan(self, true: Delivery, now: int) -> None:
        if now == 0:
            self._true, lot = true, self.planner.flexibility(true, now)
            self._expect(lot.cheapest_charging(np.arange(lot.steps)))
            if isinstance(lot, PerVehicleLot):
                self._of_step = lot.all_setpoints(Plan.charging(self.load_kwh), None)

    def setpoints(self, now: int) -> Floats:
        foresight, load_kwh = self.planner.foresight, self.load_kwh.item(now)
        if not load_kwh:
            return np.zeros(len(foresight.target_kwh))
        if self._of_step:
            return foresight.by_car(self._of_step(now))
        return foresight.by_car(least_laxity_first(*foresight.sessions(self._true, now), load_kwh))  # as in any pool


class ForeseenCharging(ReplannedCharging):
    """The cars charge as if unforeseen, but the lot has played that through, for a policy that knows the future."""

    def plan(self, true: Delivery, now: int) -> None:
        if now == 0:
            (planner, cars), steps = deepcopy((self.planner, true)), self.planner.steps.horizon
            rehearsal, self._foreseen_kwh = (
                ReplannedCharging(planner, self._members, passes_on=self._passes_on),
                np.zeros(steps),
            )
            for step in range(steps):
                rehearsal.plan(cars, step)
                self._foreseen_kwh[step] = cars.deliver(step, rehearsal.draws(cars, step))
        super().plan(true, now)
        self._expect(self._foreseen_kwh)
