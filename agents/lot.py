"""A parking lot, as a Mesa agent."""

from typing import Any

import numpy as np
from mesa import Agent, Model

from ..market.flexibility.factory import MeasuredPool, PaperPool, PerVehicle, Planning
from ..market.flexibility.foresight import Foresight, FullForesight, ParkedForesight
from ..market.flexibility.one_way.charging_rules import draw_energy
from ..market.flexibility.one_way.lots import Flexibility, Sessions
from ..market.flexibility.one_way.pool import build_chain
from ..market.policies import Policy
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.cars import Cars
from ..scenarios.basics.steps import Steps
from ..scenarios.draws.lots import LotDay
from .vehicle import ElectricVehicle


class ParkingLot(Agent):  # type: ignore[misc]
    """Holds its cars in arrays, says what they allow, and shares each step's energy among them."""

    foresight: Foresight
    planning: Planning
    given_kwh = 0.0
    """What one copy gave at the plug in the latest step."""

    def __init__(
        self,
        model: Model,
        day: LotDay,
        steps: Steps,
        *,
        pooled: bool,
        policy: type[Policy],
        carried: dict[str, Any] | None,
    ) -> None:
        """The `policy` says what the lot may know. `carried` is what `carry_over` gave the night before."""
        super().__init__(model)
        self.name, self.copies, self.cap_kw, self.steps = day.plan.name, day.plan.copies, day.plan.cap_kw, steps
        self.settings, self.expected = day.plan.settings, day.expected
        self.cars = cars = Cars.joined([Cars.from_lists(carried["cars"]), day.cars]) if carried else day.cars
        self.need_kwh = cars.need_kwh
        self._needs = Sessions.of(cars, self.need_kwh, steps)

        self._minds_peaks = policy.bills
        size = steps.total(self.cap_kw), steps.horizon
        if policy.knows == "future" or day.expected is None:
            pool_kwh = carried["pool_kwh"] if carried else 0.0
            self.foresight = FullForesight(self.need_kwh)
            needs = self._needs.open_ended(steps) if self._minds_peaks else self._needs
            self.planning = PaperPool(*size, needs, pool_kwh) if pooled else PerVehicle(*size)
        else:
            self.foresight = ParkedForesight(
                cars, day.expected, day.plan.settings.safety_margin_hours, steps, policy.prompt
            )
            self.planning = MeasuredPool(*size) if pooled else PerVehicle(*size)

        self.knows_each_car = isinstance(self.foresight, FullForesight) and not pooled
        self.target_kwh = self.foresight.target_kwh
        self.owed_kwh = self.target_kwh.copy()
        if carried:
            self.owed_kwh[: len(carried["owed_kwh"])] = carried["owed_kwh"]
        self.latest_kwh = np.zeros(len(cars))
        """What each car drew in the latest step."""
        self.drawn_kwh, self.cars_parked, self.cars_charging = 0.0, 0, 0
        self.vehicles: dict[int, ElectricVehicle] = {}

    def admit(self, now: int) -> None:
        """The cars that are plugged in during this step join the model as agents."""
        for row in np.flatnonzero((self._needs.arrival < now + 1) & (self._needs.departure > now)).tolist():
            if row not in self.vehicles:
                self.vehicles[row] = ElectricVehicle(self, row)

    def release(self, now: int) -> None:
        """The cars that depart by the end of this step leave the model."""
        for row in np.flatnonzero(self._needs.departure <= now + 1).tolist():
            if row in self.vehicles:
                self.vehicles.pop(row).remove()

    def offer(self, now: int) -> Flexibility:
        """What the lot can do from this step on, as far as it knows."""
        arrival, departure, _, rate_kwh, _ = self._needs
        self._stays = Sessions(arrival, departure, self.owed_kwh, rate_kwh, now)
        planned = self.foresight.planned(self._stays)
        return self.planning.limits(planned.open_ended(self.steps) if self._minds_peaks else planned)

    def whole_day(self, steps: Steps) -> Floats:
        """The lot as one battery at the start of the day, as if no car had charged yet. No price bears on that."""
        arrival, departure, need_kwh, rate_kwh, _ = Sessions.of(self.cars, self.need_kwh, steps)
        cap_kwh = steps.total(self.cap_kw)
        return build_chain(np.maximum(arrival, 0), departure, need_kwh, rate_kwh, cap_kwh, 0, steps.horizon)

    def charge(self, now: int, planned_kwh: float, parts_kwh: Floats) -> float:
        """Give the cars of the latest offer their parts of the step. Returns the energy that the market settles."""
        self.latest_kwh = self.foresight.offered(parts_kwh)
        self.drawn_kwh, self.cars_parked, self.cars_charging = draw_energy(*self._stays, self.latest_kwh)
        return self.planning.close_step(now, planned_kwh, self.drawn_kwh)

    def carry_over(self) -> dict[str, Any]:
        """The cars that stay into the next day, as plain data."""
        midnight = self.steps.day_hours
        staying = (self.cars.arrival < midnight) & (self.cars.departure > midnight)
        return {
            "cars": self.cars.take(staying).later(-midnight).to_lists(),
            "owed_kwh": self.owed_kwh[staying].tolist(),
            "pool_kwh": self.planning.pool_kwh,
        }
