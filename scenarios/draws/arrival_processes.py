"""A lot's daily arrivals: drawn from distributions or by a plug-in, or resampled or replayed from a charging log."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar, Protocol

import numpy as np

from ..basics.arrays import Ints
from ..basics.cars import Cars
from ..settings.fleet import Lot
from ..settings.plugins import plugin_errors
from .drivers import DriverBehaviour, cars_from, draw_cars
from .statements import as_known_at


class ArrivalProcess(Protocol):
    """A source of cars. Times are clock hours."""

    steady: ClassVar[bool] = True
    """Whether the process is stationary, so that a sample of one day's cars is a forecast for any day."""

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        """The cars that arrive on a day."""

    def typical(self, day: int, when: date | None, lead: int, rng: np.random.Generator) -> Cars:
        """A forecast of a day's cars, made at the start of the day `lead` days earlier."""
        return self.cars(day, when, rng)


@dataclass(frozen=True)
class DrawnArrivals(ArrivalProcess):
    """Cars from the distributions in the lot's settings."""

    lot: Lot

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        return draw_cars(self.lot, rng)


@dataclass(frozen=True)
class PluginArrivals(ArrivalProcess):
    """Cars from a user's `DriverBehaviour`."""

    lot: Lot
    behaviour: type[DriverBehaviour]
    steady = False

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        origin = f"{self.lot.behaviour} on day {day}"
        with plugin_errors(origin):
            return cars_from(self.behaviour().visits(day, self.lot.arrivals_per_day, rng), self.lot.charger_kw, origin)


@dataclass(frozen=True)
class ResampledArrivals(ArrivalProcess):
    """A bootstrap sample: cars picked at random, with replacement, from a whole log."""

    log: Cars
    count: int

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        return self.log.take(rng.integers(len(self.log), size=self.count))


@dataclass(frozen=True)
class RepeatedArrivals(ArrivalProcess):
    """The same cars every day: a file in clock hours."""

    log: Cars

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        return self.log

    def typical(self, day: int, when: date | None, lead: int, rng: np.random.Generator) -> Cars:
        return self.log if day - lead > 1 else self.log.take(np.arange(0))


@dataclass(frozen=True)
class ReplayedArrivals(ArrivalProcess):
    """The cars that a log shows on each date."""

    log: Cars
    ordinals: Ints
    """The date of each arrival, as `date.toordinal` gives it, in rising order."""
    only_stated: bool = False
    """Whether a forecast must do without the true values of cars that have not left yet."""
    steady = False

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        assert when is not None, "a study with a replayed log has dates"
        first, last = np.searchsorted(self.ordinals, [when.toordinal(), when.toordinal() + 1])
        return self.log.take(np.arange(first, last))

    def typical(self, day: int, when: date | None, lead: int, rng: np.random.Generator) -> Cars:
        """A persistence forecast: the cars of a week earlier or, in the log's first week, of the last finished day."""
        assert when is not None, "a study with a replayed log has dates"
        back = 7 if when.toordinal() - 7 >= self.ordinals[0] else 1 + lead
        cars = self.cars(day, when - timedelta(back), rng)
        return as_known_at(cars, 24.0 * (back - lead)) if self.only_stated else cars
