"""What a lot knows of its cars: all that will come, or only those that are plugged in."""

from typing import Protocol

import numpy as np

from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.cars import Cars
from ...scenarios.basics.steps import Steps
from .one_way.lots import Sessions


class Foresight(Protocol):
    """Stands between a lot's true cars and those that it plans for."""

    target_kwh: Floats
    """What the lot aims to give each car."""

    def planned(self, true: Sessions) -> Sessions:
        """The stays that the lot plans for at the start of a step."""

    def beside(self, true: Floats, expected: Floats) -> Floats:
        """A value for each of the stays that were last planned for, from those of the true and the expected cars."""

    def offered(self, parts_kwh: Floats) -> Floats:
        """What each true car is offered, given the parts of the stays that were last planned for."""


class FullForesight:
    """Every car of the horizon, with its true departure."""

    def __init__(self, need_kwh: Floats) -> None:
        self.target_kwh = need_kwh

    def planned(self, true: Sessions) -> Sessions:
        return true

    def beside(self, true: Floats, expected: Floats) -> Floats:
        return true

    def offered(self, parts_kwh: Floats) -> Floats:
        return parts_kwh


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
        forecast = Sessions.of(expected, expected.asked_kwh, steps)
        self._expected = forecast._replace(departure=steps.time(expected.declared_departure))

    def planned(self, true: Sessions) -> Sessions:
        now, expected = true.now, self._expected
        self._rows = np.flatnonzero(self._seen(true.arrival, now) & (true.departure > now))
        self._coming, both = np.flatnonzero(~self._seen(expected.arrival, now)), self.beside
        arrival = both(true.arrival, expected.arrival)
        arrival = np.maximum(arrival if self._prompt else np.ceil(arrival), now)
        declared = both(self._declared, expected.departure)
        owed_kwh, rate_kwh = both(true.owed_kwh, expected.owed_kwh), both(true.rate_kwh, expected.rate_kwh)
        latest = np.maximum(declared, arrival + 1)
        deadline = np.minimum(np.maximum(declared - self._margin, arrival + owed_kwh / rate_kwh), latest)
        return Sessions(arrival, deadline, np.minimum(owed_kwh, rate_kwh * (deadline - arrival)), rate_kwh, now)

    def beside(self, true: Floats, expected: Floats) -> Floats:
        return np.concatenate([true[self._rows], expected[self._coming]])

    def offered(self, parts_kwh: Floats) -> Floats:
        car_kwh = np.zeros(len(self.target_kwh))
        car_kwh[self._rows] = parts_kwh[: len(self._rows)]
        return car_kwh

    def _seen(self, arrival: Floats, now: int) -> Bools:
        return arrival < now + 1 if self._prompt else arrival <= now
