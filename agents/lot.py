"""A parking lot, as a Mesa agent."""

from typing import Any, Literal

import numpy as np
from mesa import Agent, Model

from ..market.billing.account import BillingCalendar
from ..market.flexibility.enrolment import EnrolmentTerms, who_accepts
from ..market.flexibility.factory import Drivers, build_lot
from ..market.flexibility.interface import Flexibility
from ..market.policies import Policy
from ..market.site.counts import ROUNDING_KWH, ChargingCounts, DischargeCounts, count_charging
from ..market.site.curtailing import StepEnergy, cut_charging, cut_discharge
from ..market.site.history import LotHistory
from ..market.site.plugs import through_queue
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
        *,
        connected: bool = False,
        billing: BillingCalendar | None = None,
    ) -> None:
        """The `policy` says what the lot may know. `carried` is what `carry_over` gave the night before.

        A lot that is `connected` lies behind a limit of its node. `billing` is its node's.
        """
        super().__init__(model)
        lot, foreseeing = day.inputs, policy.knows == "future"
        self.name, self.copies, self.cap_kw, self.settings = lot.name, lot.copies, lot.cap_kw, lot.settings
        self.cars, self.enrolled = day.cars, who_accepts(lot, day.cars, steps, terms)
        """Its cars, and whether each one's driver has accepted the policy."""
        if carried and "cars" in carried:
            staying = Cars.from_lists(carried["cars"])
            self.cars = Cars.joined([staying, day.cars])
            self.enrolled = np.append(np.array(carried.get("enrolled", [True] * len(staying)), bool), self.enrolled)
        self.cars = through_queue(self.cars, lot.settings)
        self.need_kwh, self.steps, self.all_enrol = self.cars.need_kwh, steps, lot.all_enrol
        drivers, expected = Drivers(self.cars, self.enrolled), None
        if day.expected is not None:
            accepting = who_accepts(lot, day.expected, steps, terms.as_the_day_begins())
            expected = Drivers(through_queue(day.expected, lot.settings), accepting)
        self.history: LotHistory | None = None
        """Its recent stays, under a policy that weighs undelivered energy against a tariff."""
        if billing and policy.weighs_shortfall and (price := lot.settings.shortfall_cost) is not None:
            unforeseen: Literal["parked", "stated"] = "stated" if lot.stated else "parked"
            known, past = unforeseen if expected and not foreseeing else None, (carried or {}).get("history")
            self.history = LotHistory(self.cars, self.enrolled, steps, billing, price, known or "full", past)
        self._parts = build_lot(
            lot,
            drivers,
            steps,
            expected,
            limits=day.limits,
            connected=connected,
            history=self.history,
            foreseeing=foreseeing,
            prompt=policy.prompt,
            open_ended=policy.bills,
        )
        self.planner, self.delivery, self.uncontrolled = self._parts
        if carried and "cars" in carried:
            self.delivery.owed_kwh[: len(carried["owed_kwh"])] = carried["owed_kwh"]
            received_kwh = carried.get("received_kwh", self.delivery.delivered_kwh)
            self.delivery.received_kwh[: len(received_kwh)] = received_kwh
            self.delivery.was_full[carried.get("seen_full", [])] = True
            self.planner.pool_kwh = carried["pool_kwh"]
            if self.uncontrolled:
                self.uncontrolled.planner.pool_kwh = carried.get("unenrolled_pool_kwh", 0.0)
        self.knows_each_car = (foreseeing or expected is None) and not lot.pooled and self.delivery.follows_plan
        self._stated, self._passes_on = lot.stated, (lot.stated or bool(self.history and expected)) and not foreseeing
        self._discharge_kw = day.limits.discharge_kw
        self.limited = connected or bool(lot.limit or lot.export_limit)
        """Whether the scenario gives it, or its node, a limit in kW."""
        self.always_regulated = lot.stated or self._passes_on or not self.delivery.follows_plan
        """Whether its cars' setpoints must pass through `regulate` even where they keep to all limits."""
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
        for row in np.flatnonzero(self.delivery.plugged(now)).tolist():
            if row not in self.vehicles:
                self.vehicles[row] = ElectricVehicle(self, row)

    def release(self, now: int) -> None:
        """The cars that depart by the end of this step leave the model."""
        for row in np.flatnonzero(self.delivery.departure <= now + 1).tolist():
            if row in self.vehicles:
                self.vehicles.pop(row).remove()

    def offer(self, now: int) -> Flexibility:
        """What the enrolled cars can do from this step on, as far as the lot knows."""
        if self.history:
            self.history.observe(self.delivery, now)
        return self._parts.flexibility(now)

    def charge(self, now: int, planned_kwh: float, setpoints_kwh: Floats) -> float:
        """Give the sessions of the latest offer their setpoints. Returns the energy that the market settles for them.

        The cars that stay out charge too.
        """
        car_kwh = self.planner.foresight.by_car(setpoints_kwh)
        return self._close_step(
            now, planned_kwh, car_kwh + self.uncontrolled.setpoints(now) if self.uncontrolled else car_kwh
        )

    def regulate(self, now: int, planned_kwh: float, setpoints_kwh: Floats, spare_kwh: float | None) -> StepEnergy:
        """What its cars would really draw of the latest offer's setpoints, within its own limits.

        `spare_kwh` is `Schedule.spare_mw`, for one copy.
        """
        delivery, others = self.delivery, self.uncontrolled
        kwh = delivery.would_draw(now, self.planner.foresight.by_car(setpoints_kwh))
        if spare_kwh is not None and self._passes_on:
            delivery.pass_on(now, kwh, self.enrolled, min(planned_kwh + spare_kwh, self.planner.room_kwh.item(now)))
        delivery.keep_least_current(now, kwh)
        unplaced_kwh = self.planner.unplaced_kwh(planned_kwh, float(kwh.sum()))
        energy, one = StepEnergy(kwh, self.enrolled, delivery.round_trip_efficiency, unplaced_kwh), np.ones(1)
        if others:
            kwh += (others_kwh := others.draws(delivery, now))
            energy.held_kwh = others.planner.unplaced_kwh(others.load_kwh.item(now), float(others_kwh.sum()))
        cut_charging([energy], one, energy.drawn_kwh - self.planner.cap_kwh.item(now))
        if energy.efficiency:
            most_kwh = self.steps.total(np.broadcast_to(self._discharge_kw, self.steps.horizon).item(now))
            cut_discharge([energy], one, energy.given_kwh - energy.efficiency * most_kwh)
        self.keep_least_current(now, energy)
        return energy

    def keep_least_current(self, now: int, energy: StepEnergy) -> None:
        """Bring the chargers back to their minimum or to nothing, after a cut."""
        self.delivery.keep_least_current(now, energy.kwh)

    def draw(self, now: int, energy: StepEnergy) -> float:
        """`charge`, for what `regulate` gave."""
        return self._close_step(now, float(energy.kwh.sum(where=self.enrolled)) + energy.unplaced_kwh, energy.kwh)

    def _close_step(self, now: int, planned_kwh: float, car_kwh: Floats) -> float:
        metered_kwh, others = self.delivery.deliver(now, car_kwh), self.uncontrolled
        if not others:
            return self.planner.close_step(now, planned_kwh, metered_kwh)
        others_kwh, enrolled_kwh = np.bincount(self.enrolled, self.latest_kwh, 2).tolist()
        self.unenrolled_kwh = others.close_step(now, others_kwh)
        return self.planner.close_step(now, planned_kwh, enrolled_kwh)

    def enrolments(self) -> Floats:
        """How many enrolled cars arrive in each step of the day, in all copies."""
        arrival = self.delivery.arrival[self.enrolled & ~self.cars.turned_away]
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
        by_car = cars.came, cars.departure, cars.asked_kwh, self.need_kwh, self.delivery.delivered_kwh
        arrival, departure, asked_kwh, need_kwh, delivered_kwh = (values[rows] for values in by_car)
        return count_charging(arrival, departure, asked_kwh, need_kwh, delivered_kwh, self.steps.day_hours)

    def discharge_counts(self) -> DischargeCounts:
        """What the cars of all copies have given back today."""
        came = (self.cars.came >= 0) & (self.cars.came < self.steps.day_hours) & ~self.cars.turned_away
        given_mwh = self.copies * self.delivery.discharged_kwh.sum() / 1000
        return DischargeCounts(
            two_way_cars=self.copies * int(np.isfinite(self.cars.spare_kwh[came & self.enrolled]).sum()),
            discharge_mwh=given_mwh,
            loss_mwh=given_mwh * (self.settings.efficiency**-2 - 1),
            cycles=self.copies * self.cycles().sum(),
        )

    def carry_over(self, *, cars: bool = True) -> dict[str, Any]:
        """Its history, and if `cars` stay overnight those that do, as plain data."""
        history = {"history": self.history.carry_over(self.delivery)} if self.history else {}
        return history | (self._staying() if cars else {})

    def _staying(self) -> dict[str, Any]:
        midnight = self.steps.day_hours
        staying = (self.cars.came < midnight) & (self.cars.departure > midnight)
        carried: dict[str, Any] = {
            "cars": self.cars.take(staying).later(-midnight).to_lists(),
            "owed_kwh": self.owed_kwh[staying].tolist(),
            "pool_kwh": self.planner.pool_kwh,
        }
        if self._stated:
            carried["received_kwh"] = self.delivery.received_kwh[staying].tolist()
            carried["seen_full"] = np.flatnonzero(self.delivery.seen_full[staying]).tolist()
        if self.uncontrolled:
            carried["enrolled"] = self.enrolled[staying].tolist()
            carried["unenrolled_pool_kwh"] = self.uncontrolled.planner.pool_kwh
        return carried
