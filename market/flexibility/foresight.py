"""What a lot believes about its cars: it knows all that will come, those that are plugged in, or what drivers state."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats, Ints
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from ..site.counts import ROUNDING_KWH
from .interface import Sessions

MORE_HOURS = 1.0
"""A car that has had all that was stated, and is not full, is taken to want this much more of charging at a time."""


class TrueCars(Protocol):
    """The true state of some cars, as a `Delivery` holds it."""

    arrival: Floats
    departure: Floats
    rate_kwh: Floats

    @property
    def owed_kwh(self) -> Floats: ...

    @property
    def received_kwh(self) -> Floats: ...

    @property
    def seen_full(self) -> Bools: ...

    def spare_kwh(self) -> Floats: ...


class Foresight(Protocol):
    """The only way from a lot's true cars to the sessions that it plans for, and back."""

    target_kwh: Floats
    """What the lot aims to give each car."""

    def sessions(self, true: TrueCars, now: int) -> Sessions:
        """The sessions to plan for at the start of a step."""

    def spare_kwh(self, true: TrueCars) -> Floats:
        """How much may be taken out of each of the latest sessions."""

    def received_kwh(self, true: TrueCars) -> Floats:
        """How much more than on arrival each of them holds."""

    def by_car(self, setpoints_kwh: Floats) -> Floats:
        """The setpoint of each true car, given those of the latest sessions."""


class FullForesight:
    """Every car of the horizon, with its true departure."""

    def __init__(self, cars: Cars) -> None:
        self.target_kwh = cars.need_kwh

    def sessions(self, true: TrueCars, now: int) -> Sessions:
        return Sessions(true.arrival, true.departure, true.owed_kwh, true.rate_kwh, now)

    def spare_kwh(self, true: TrueCars) -> Floats:
        return true.spare_kwh()

    def received_kwh(self, true: TrueCars) -> Floats:
        return true.received_kwh

    def by_car(self, setpoints_kwh: Floats) -> Floats:
        return setpoints_kwh


class ParkedForesight:
    """The cars that are plugged in, with their declared departures, followed by those that are expected.

    A car should be full `margin_hours` before its declared departure. One that cannot be, or that has overstayed,
    charges as fast as it can. A car that comes during a step is seen at the start of the next, unless the lot is
    `prompt`: a rule that needs no plan can serve it at once.
    """

    def __init__(self, cars: Cars, expected: Cars, margin_hours: float, steps: Steps, prompt: bool) -> None:
        # A lot that does not know when a car leaves cannot know that the stay is too short, and aims for all of it.
        self.target_kwh, self._prompt = cars.asked_kwh, prompt
        self._declared, self._margin = steps.time(cars.declared_departure), steps.count(margin_hours)
        times = steps.time(expected.arrival), steps.time(expected.declared_departure)
        self._expected = Sessions(*times, expected.asked_kwh, steps.total(expected.rate_kw), 0)
        self._expected_spare_kwh = expected.spare_kwh

    def sessions(self, true: TrueCars, now: int) -> Sessions:
        expected, both = self._expected, self._parked_then_coming
        self._parked = np.flatnonzero(self._seen(true.arrival, now) & (true.departure > np.maximum(true.arrival, now)))
        self._coming = np.flatnonzero(~self._seen(expected.arrival, now))
        arrival = both(true.arrival, expected.arrival)
        arrival = np.maximum(arrival if self._prompt else np.ceil(arrival), now)
        declared, owed_kwh = self._believed(true, now)
        declared, owed_kwh = both(declared, expected.departure), both(owed_kwh, expected.owed_kwh)
        rate_kwh = both(true.rate_kwh, expected.rate_kwh)
        latest = np.maximum(declared, arrival + 1)
        deadline = np.minimum(np.maximum(declared - self._margin, arrival + owed_kwh / rate_kwh), latest)
        return Sessions(arrival, deadline, np.minimum(owed_kwh, rate_kwh * (deadline - arrival)), rate_kwh, now)

    def spare_kwh(self, true: TrueCars) -> Floats:
        return self._parked_then_coming(true.spare_kwh(), self._expected_spare_kwh)

    def received_kwh(self, true: TrueCars) -> Floats:
        return self._parked_then_coming(true.received_kwh, np.zeros(len(self._expected.arrival)))

    def by_car(self, setpoints_kwh: Floats) -> Floats:
        car_kwh = np.zeros(len(self.target_kwh))
        car_kwh[self._parked] = setpoints_kwh[: len(self._parked)]
        return car_kwh

    def _believed(self, true: TrueCars, now: int) -> tuple[Floats, Floats]:
        """When each car is taken to leave, and what it is taken to lack."""
        return self._declared, true.owed_kwh

    def _parked_then_coming(self, true: Floats, expected: Floats) -> Floats:
        return np.concatenate([true[self._parked], expected[self._coming]])

    def _seen(self, arrival: Floats, now: int) -> Bools:
        return arrival < now + 1 if self._prompt else arrival <= now


class StatedForesight(ParkedForesight):
    """The same, with the departure and the energy that each driver has stated so far.

    A car with no stated departure is taken to be in a hurry. The lot learns a car's true energy once it is full.
    """

    def __init__(
        self, cars: Cars, expected: Cars, margin_hours: float, steps: Steps, prompt: bool, least_kw: float = 0.0
    ) -> None:
        """`least_kw` is the chargers' minimum. No car is believed to lack less than a step of it, or it would wait."""
        departure, kwh = expected.stated_by(np.inf)
        departure, kwh = (
            np.fmax(departure, expected.arrival),
            np.where(np.isnan(kwh), MORE_HOURS * expected.rate_kw, kwh),
        )
        super().__init__(
            cars, replace(expected, declared_departure=departure, asked_kwh=kwh), margin_hours, steps, prompt
        )
        self._cars, self._steps, self._least_kwh = cars, steps, steps.total(least_kw)

    def _believed(self, true: TrueCars, now: int) -> tuple[Floats, Floats]:
        departure, stated_kwh = self._cars.stated_by(np.maximum(self._cars.arrival, self._steps.total(now)))
        left_kwh = np.nan_to_num(stated_kwh) - true.received_kwh
        more_kwh = MORE_HOURS * self._cars.rate_kw
        left_kwh = np.where(
            left_kwh > ROUNDING_KWH, left_kwh, left_kwh + more_kwh * ((ROUNDING_KWH - left_kwh) // more_kwh + 1)
        )
        owed_kwh = np.where(true.seen_full, true.owed_kwh, np.maximum(left_kwh, self._least_kwh))
        return np.fmax(self._steps.time(departure), true.arrival), owed_kwh


class GroupForesight:
    """Plans for some of a lot's cars alone, such as those whose drivers have enrolled."""

    def __init__(self, of_group: Foresight, members: Bools) -> None:
        """`of_group` was made from the cars in the mask `members`."""
        self._of_group, self._rows, self._cars = of_group, np.flatnonzero(members), len(members)
        self.target_kwh = self._spread(of_group.target_kwh)
        self._view: _SomeCars | None = None

    def sessions(self, true: TrueCars, now: int) -> Sessions:
        return self._of_group.sessions(self._members_of(true), now)

    def spare_kwh(self, true: TrueCars) -> Floats:
        return self._of_group.spare_kwh(self._members_of(true))

    def received_kwh(self, true: TrueCars) -> Floats:
        return self._of_group.received_kwh(self._members_of(true))

    def by_car(self, setpoints_kwh: Floats) -> Floats:
        return self._spread(self._of_group.by_car(setpoints_kwh))

    def _members_of(self, true: TrueCars) -> TrueCars:
        if self._view is None or self._view.every is not true:
            self._view = _SomeCars(true, self._rows)
        return self._view

    def _spread(self, of_members: Floats) -> Floats:
        """A value for each of the lot's cars, which is 0 for those outside the group."""
        of_all = np.zeros(self._cars)
        of_all[self._rows] = of_members
        return of_all


class _SomeCars:
    def __init__(self, every: TrueCars, rows: Ints) -> None:
        self.every, self._rows = every, rows
        self.arrival, self.departure, self.rate_kwh = every.arrival[rows], every.departure[rows], every.rate_kwh[rows]

    @property
    def owed_kwh(self) -> Floats:
        return self.every.owed_kwh[self._rows]

    @property
    def received_kwh(self) -> Floats:
        return self.every.received_kwh[self._rows]

    @property
    def seen_full(self) -> Bools:
        return self.every.seen_full[self._rows]

    def spare_kwh(self) -> Floats:
        return self.every.spare_kwh()[self._rows]
