"""Where a lot's cars come from, day by day: drawn, from a plug-in, resampled from a log, or replayed from it."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import ClassVar, Protocol

import numpy as np

from ..basics.arrays import Ints
from ..basics.cars import Cars
from ..settings.fleet import Lot
from ..settings.plugins import blaming
from .drivers import DriverBehaviour, cars_from, draw_cars


class ArrivalProcess(Protocol):
    """A source of cars. Times are clock hours."""

    steady: ClassVar[bool] = True
    """Whether all days are alike, so that one day's cars serve as the expectation of any."""

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        """The cars that arrive on a day."""

    def typical(self, day: int, when: date | None, lead: int, rng: np.random.Generator) -> Cars:
        """The cars expected on a day, as seen at the start of the day `lead` days before it."""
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
        with blaming(origin):
            return cars_from(self.behaviour().visits(day, self.lot.arrivals_per_day, rng), self.lot.charger_kw, origin)


@dataclass(frozen=True)
class ResampledArrivals(ArrivalProcess):
    """Cars picked at random, with replacement, from a whole log."""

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
    steady = False

    def cars(self, day: int, when: date | None, rng: np.random.Generator) -> Cars:
        assert when is not None, "a study with a replayed log has dates"
        first, last = np.searchsorted(self.ordinals, [when.toordinal(), when.toordinal() + 1])
        return self.log.take(np.arange(first, last))

    def typical(self, day: int, when: date | None, lead: int, rng: np.random.Generator) -> Cars:
        """The cars of a week ago, or in the log's first week, those of the latest day that is over."""
        assert when is not None, "a study with a replayed log has dates"
        return self.cars(day, when - timedelta(7 if when.toordinal() - 7 >= self.ordinals[0] else 1 + lead), rng)
