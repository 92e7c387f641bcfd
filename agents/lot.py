"""A parking lot, as a Mesa agent."""

from typing import Any

import numpy as np
from mesa import Agent, Model

from ..market.flexibility.factory import build_lot
from ..market.flexibility.interface import Flexibility
from ..market.policies import Policy
from ..market.site.counts import ROUNDING_KWH, ChargingCounts, DischargeCounts, count_charging
from ..scenarios.basics.arrays import Floats
from ..scenarios.basics.cars import Cars
from ..scenarios.basics.steps import Steps
from ..scenarios.draws.lots import LotDay
from .vehicle import ElectricVehicle


class ParkingLot(Agent):  # type: ignore[misc]
    """Holds its cars in arrays. Its `planner` has what it believes and plans, and its `delivery` what the cars draw."""

    def __init__(
        self, model: Model, day: LotDay, steps: Steps, policy: type[Policy], carried: dict[str, Any] | None
    ) -> None:
        """The `policy` says what the lot may know. `carried` is what `carry_over` gave the night before."""
        super().__init__(model)
        lot, expected = day.inputs, None if policy.knows == "future" else day.expected
        self.name, self.copies, self.cap_kw, self.settings = lot.name, lot.copies, lot.cap_kw, lot.settings
        self.cars = cars = Cars.joined([Cars.from_lists(carried["cars"]), day.cars]) if carried else day.cars
        self.need_kwh, self.steps = cars.need_kwh, steps
        self.planner, self.delivery = build_lot(
            lot, cars, steps, expected, prompt=policy.prompt, open_ended=policy.bills
        )
        if carried:
            self.delivery.owed_kwh[: len(carried["owed_kwh"])] = carried["owed_kwh"]
            self.planner.pool_kwh = carried["pool_kwh"]
        self.knows_each_car = expected is None and not lot.pooled and self.delivery.follows_plan
        self.vehicles: dict[int, ElectricVehicle] = {}
        """The agents of the cars that are plugged in, by their row in the lot's arrays."""

    @property
    def target_kwh(self) -> Floats:
        """What it aims to give each car."""
        return self.delivery.target_kwh

    @property
    def owed_kwh(self) -> Floats:
        """What each car still lacks of that."""
        return self.delivery.owed_kwh

    @property
    def latest_kwh(self) -> Floats:
        """What each car drew in the latest step; below 0 if it discharged."""
        return self.delivery.latest_kwh

    @property
    def cars_parked(self) -> int:
        """How many cars were plugged in during the latest step."""
        return self.delivery.cars_parked

    @property
    def cars_charging(self) -> int:
        """How many of them charged."""
        return self.delivery.cars_charging

    def admit(self, now: int) -> None:
        """The cars that are plugged in during this step join the model as agents."""
        for row in np.flatnonzero((self.delivery.arrival < now + 1) & (self.delivery.departure > now)).tolist():
            if row not in self.vehicles:
                self.vehicles[row] = ElectricVehicle(self, row)

    def release(self, now: int) -> None:
        """The cars that depart by the end of this step leave the model."""
        for row in np.flatnonzero(self.delivery.departure <= now + 1).tolist():
            if row in self.vehicles:
                self.vehicles.pop(row).remove()

    def offer(self, now: int) -> Flexibility:
        """What the lot can do from this step on, as far as it knows."""
        return self.planner.flexibility(self.delivery, now)

    def charge(self, now: int, planned_kwh: float, setpoints_kwh: Floats) -> float:
        """Give the sessions of the latest offer their setpoints. Returns the energy that the market settles."""
        metered_kwh = self.delivery.deliver(now, self.planner.foresight.by_car(setpoints_kwh))
        return self.planner.close_step(now, planned_kwh, metered_kwh)

    def lacking_kwh(self) -> Floats:
        """What each car still lacks of its need."""
        lacking_kwh = self.need_kwh - self.delivery.delivered_kwh
        return np.where(lacking_kwh > ROUNDING_KWH, lacking_kwh, 0.0)

    def cycles(self) -> Floats:
        """By car, the share of its battery that was taken out today. Where that is unknown, its need stands in."""
        cars, efficiency = self.cars, self.settings.efficiency
        battery_kwh = np.where(np.isnan(cars.battery_kwh), cars.asked_kwh * efficiency, cars.battery_kwh)
        return self.delivery.discharged_kwh / efficiency / np.maximum(battery_kwh, ROUNDING_KWH)

    def charging_counts(self) -> ChargingCounts:
        """How the cars of one copy have fared today."""
        cars, delivered_kwh, midnight = self.cars, self.delivery.delivered_kwh, self.steps.day_hours
        return count_charging(cars.arrival, cars.departure, cars.asked_kwh, self.need_kwh, delivered_kwh, midnight)

    def discharge_counts(self) -> DischargeCounts:
        """What the cars of all copies have given back today."""
        came = (self.cars.arrival >= 0) & (self.cars.arrival < self.steps.day_hours)
        given_mwh = self.copies * self.delivery.discharged_kwh.sum() / 1000
        return DischargeCounts(
            two_way_cars=self.copies * int(np.isfinite(self.cars.spare_kwh[came]).sum()),
            discharge_mwh=given_mwh,
            loss_mwh=given_mwh * (self.settings.efficiency**-2 - 1),
            cycles=self.copies * self.cycles().sum(),
        )

    def carry_over(self) -> dict[str, Any]:
        """The cars that stay into the next day, as plain data."""
        midnight = self.steps.day_hours
        staying = (self.cars.arrival < midnight) & (self.cars.departure > midnight)
        return {
            "cars": self.cars.take(staying).later(-midnight).to_lists(),
            "owed_kwh": self.owed_kwh[staying].tolist(),
            "pool_kwh": self.planner.pool_kwh,
        }
