"""A parking lot, as a Mesa agent."""

from typing import Any

import numpy as np
from mesa import Agent, Model

from ..market.flexibility.enrolment import EnrolmentTerms, who_accepts
from ..market.flexibility.factory import Drivers, build_lot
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
        self,
        model: Model,
        day: LotDay,
        steps: Steps,
        policy: type[Policy],
        terms: EnrolmentTerms,
        carried: dict[str, Any] | None,
    ) -> None:
        """The `policy` says what the lot may know. `carried` is what `carry_over` gave the night before."""
        super().__init__(model)
        lot, foreseeing = day.inputs, policy.knows == "future"
        self.name, self.copies, self.cap_kw, self.settings = lot.name, lot.copies, lot.cap_kw, lot.settings
        self.cars, self.enrolled = day.cars, who_accepts(lot, day.cars, steps, terms)
        """Its cars, and whether each one's driver has accepted the policy."""
        if carried:
            staying = Cars.from_lists(carried["cars"])
            self.cars = Cars.joined([staying, day.cars])
            self.enrolled = np.append(np.array(carried.get("enrolled", [True] * len(staying)), bool), self.enrolled)
        self.need_kwh, self.steps, self.all_enrol = self.cars.need_kwh, steps, lot.all_enrol
        drivers, expected = Drivers(self.cars, self.enrolled), None
        if day.expected is not None:
            expected = Drivers(day.expected, who_accepts(lot, day.expected, steps, terms.as_the_day_begins()))
        self._parts = build_lot(
            lot, drivers, steps, expected, foreseeing=foreseeing, prompt=policy.prompt, open_ended=policy.bills
        )
        self.planner, self.delivery, self.uncontrolled = self._parts
        if carried:
            self.delivery.owed_kwh[: len(carried["owed_kwh"])] = carried["owed_kwh"]
            self.planner.pool_kwh = carried["pool_kwh"]
            if self.uncontrolled:
                self.uncontrolled.planner.pool_kwh = carried.get("unenrolled_pool_kwh", 0.0)
        self.knows_each_car = (foreseeing or expected is None) and not lot.pooled and self.delivery.follows_plan
        self.unenrolled_kwh = 0.0
        """What the market settles for the cars that stay out, in the latest step."""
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
        """What the enrolled cars can do from this step on, as far as the lot knows."""
        return self._parts.flexibility(now)

    def charge(self, now: int, planned_kwh: float, setpoints_kwh: Floats) -> float:
        """Give the sessions of the latest offer their setpoints. Returns the energy that the market settles for them.

        The cars that stay out charge too.
        """
        setpoints_kwh, others = self.planner.foresight.by_car(setpoints_kwh), self.uncontrolled
        if not others:
            return self.planner.close_step(now, planned_kwh, self.delivery.deliver(now, setpoints_kwh))
        self.delivery.deliver(now, setpoints_kwh + others.setpoints(now))
        others_kwh, enrolled_kwh = np.bincount(self.enrolled, self.latest_kwh, 2).tolist()
        self.unenrolled_kwh = others.close_step(now, others_kwh)
        return self.planner.close_step(now, planned_kwh, enrolled_kwh)

    def enrolments(self) -> Floats:
        """How many enrolled cars arrive in each step of the day, in all copies."""
        arrival = self.delivery.arrival[self.enrolled]
        steps = arrival[(arrival >= 0) & (arrival < self.steps.today)].astype(np.int64)
        return np.asarray(self.copies * np.bincount(steps, minlength=self.steps.today), float)

    def lacking_kwh(self) -> Floats:
        """What each car still lacks of its need."""
        lacking_kwh = self.need_kwh - self.delivery.delivered_kwh
        return np.where(lacking_kwh > ROUNDING_KWH, lacking_kwh, 0.0)

    def cycles(self) -> Floats:
        """By car, the share of its battery that was taken out today. Where that is unknown, its need stands in."""
        cars, efficiency = self.cars, self.settings.efficiency
        battery_kwh = np.where(np.isnan(cars.battery_kwh), cars.asked_kwh * efficiency, cars.battery_kwh)
        return self.delivery.discharged_kwh / efficiency / np.maximum(battery_kwh, ROUNDING_KWH)

    def charging_counts(self, *, enrolled_only: bool = False) -> ChargingCounts:
        """How the cars of one copy have fared today."""
        cars, rows = self.cars, self.enrolled if enrolled_only else slice(None)
        by_car = cars.arrival, cars.departure, cars.asked_kwh, self.need_kwh, self.delivery.delivered_kwh
        arrival, departure, asked_kwh, need_kwh, delivered_kwh = (values[rows] for values in by_car)
        return count_charging(arrival, departure, asked_kwh, need_kwh, delivered_kwh, self.steps.day_hours)

    def discharge_counts(self) -> DischargeCounts:
        """What the cars of all copies have given back today."""
        came = (self.cars.arrival >= 0) & (self.cars.arrival < self.steps.day_hours)
        given_mwh = self.copies * self.delivery.discharged_kwh.sum() / 1000
        return DischargeCounts(
            two_way_cars=self.copies * int(np.isfinite(self.cars.spare_kwh[came & self.enrolled]).sum()),
            discharge_mwh=given_mwh,
            loss_mwh=given_mwh * (self.settings.efficiency**-2 - 1),
            cycles=self.copies * self.cycles().sum(),
        )

    def carry_over(self) -> dict[str, Any]:
        """The cars that stay into the next day, as plain data."""
        midnight = self.steps.day_hours
        staying = (self.cars.arrival < midnight) & (self.cars.departure > midnight)
        carried: dict[str, Any] = {
            "cars": self.cars.take(staying).later(-midnight).to_lists(),
            "owed_kwh": self.owed_kwh[staying].tolist(),
            "pool_kwh": self.planner.pool_kwh,
        }
        if self.uncontrolled:
            carried["enrolled"] = self.enrolled[staying].tolist()
            carried["unenrolled_pool_kwh"] = self.uncontrolled.planner.pool_kwh
        return carried
