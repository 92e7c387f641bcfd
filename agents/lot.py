"""A parking lot, as a Mesa agent."""

from typing import Any

import numpy as np
from mesa import Agent, Model

from ..market.charging.chain import CARRY, INFLOW, build_chain
from ..market.charging.foresight import parked_stays
from ..market.charging.limits import LotLimits, PerVehicleLot, PooledLot, Stays
from ..market.charging.sharing import draw_energy
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.cars import Cars
from ..scenarios.draws.arrivals import LotDay
from .vehicle import ElectricVehicle


class ParkingLot(Agent):  # type: ignore[misc]
    """Holds its cars in arrays, says what they allow, and shares each hour's energy among them.

    Times are hours since the day began, and `now` is the time at which the current hour begins.
    """

    def __init__(
        self, model: Model, day: LotDay, horizon: int, *, pooled: bool, informed: bool, carried: dict[str, Any] | None
    ) -> None:
        """An `informed` lot knows all its cars in advance. `carried` is what `carry_over` gave the night before."""
        super().__init__(model)
        self.name, self.copies, self.cap_kw = day.plan.name, day.plan.copies, day.plan.cap_kw
        self.cars = cars = Cars.joined([Cars.from_lists(carried["cars"]), day.cars]) if carried else day.cars
        self.need_kwh = cars.need_kwh
        self._expected = None if informed else day.expected
        # A lot that does not know when a car leaves cannot know that the stay is too short, and aims for all of it.
        self.target_kwh = self.need_kwh if self._expected is None else cars.asked_kwh
        self.owed_kwh = self.target_kwh.copy()
        if carried:
            self.owed_kwh[: len(carried["owed_kwh"])] = carried["owed_kwh"]
        self.latest_kwh = np.zeros(len(cars))
        """What each car drew in the latest hour."""
        self.drawn_kwh, self.cars_parked, self.cars_charging = 0.0, 0, 0
        self.vehicles: dict[int, ElectricVehicle] = {}

        self._horizon, self._pooled, self._margin_hours = horizon, pooled, day.plan.settings.safety_margin_hours
        self._pool_kwh: float = carried["pool_kwh"] if carried else 0.0
        self._chain: Floats | None = None
        if pooled and self._expected is None:
            self._chain = build_chain(
                cars.arrival, cars.departure, self.need_kwh, cars.rate_kw, self.cap_kw, 0, horizon
            )

    def admit(self, now: int) -> None:
        """The cars that are plugged in during this hour join the model as agents."""
        for row in np.flatnonzero((self.cars.arrival < now + 1) & (self.cars.departure > now)).tolist():
            if row not in self.vehicles:
                self.vehicles[row] = ElectricVehicle(self, row)

    def release(self, now: int) -> None:
        """The cars that depart by the end of this hour leave the model."""
        for row in np.flatnonzero(self.cars.departure <= now + 1).tolist():
            if row in self.vehicles:
                self.vehicles.pop(row).remove()

    def offer(self, now: int) -> LotLimits:
        """What the lot can do from this hour on, as far as it knows."""
        cars, hours = self.cars, self._horizon - now
        if self._expected is None:
            stays = Stays(cars.arrival, cars.departure, self.owed_kwh, cars.rate_kw, now)
        else:
            self._planned_rows, stays = parked_stays(cars, self.owed_kwh, self._expected, self._margin_hours, now)
        if self._chain is not None:
            return PooledLot(stays, self.cap_kw, self._chain[now:], self._pool_kwh)
        if self._pooled:
            return PooledLot(stays, self.cap_kw, build_chain(*stays[:4], self.cap_kw, now, hours), 0.0)
        return PerVehicleLot(stays, self.cap_kw, hours)

    def charge(self, now: int, planned_kwh: float, car_kwh: Floats) -> float:
        """Give the cars of the latest offer their parts of the hour. Returns the energy that the market settles."""
        cars = self.cars
        if self._expected is not None:
            offered, car_kwh = car_kwh, np.zeros(len(cars))
            car_kwh[self._planned_rows] = offered[: len(self._planned_rows)]
        self.drawn_kwh, self.cars_parked, self.cars_charging = draw_energy(
            cars.arrival, cars.departure, self.owed_kwh, cars.rate_kw, now, car_kwh
        )
        self.latest_kwh = car_kwh
        if self._chain is None:
            return self.drawn_kwh
        # The paper's lot is one battery, and the market settles on its plan whether or not the cars could take it.
        left = self._pool_kwh + self._chain.item(now, INFLOW) - planned_kwh
        self._pool_kwh = max(min(left, self._chain.item(now, CARRY)), 0.0)
        return planned_kwh

    def carry_over(self, midnight: int) -> dict[str, Any]:
        """The cars that stay into the next day, as plain data."""
        staying = (self.cars.arrival < midnight) & (self.cars.departure > midnight)
        return {
            "cars": self.cars.take(staying).later(-midnight).to_lists(),
            "owed_kwh": self.owed_kwh[staying].tolist(),
            "pool_kwh": self._pool_kwh,
        }
