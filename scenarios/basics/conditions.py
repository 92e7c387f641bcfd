"""A grid's operating conditions: the load at each bus, and the availability of variable renewable generators."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

from .arrays import Floats, Ints
from .steps import resampled


class Conditions(NamedTuple):
    """Load and renewable availability. The leading axes of both arrays are the same time steps."""

    load_mw: Floats
    """The load without cars, by bus."""
    available_mw: Floats
    """The available output of each block in `GridSeries.varying`."""

    def at(self, index: int | slice | Ints) -> "Conditions":
        """The conditions at an index or a slice of the first axis."""
        return Conditions(self.load_mw[index], self.available_mw[index])

    def resampled(self, count: int) -> "Conditions":
        """The same period, averaged or repeated to `count` equal steps."""
        if count == len(self.load_mw):
            return self
        return Conditions(resampled(self.load_mw, count), resampled(self.available_mw, count))


@dataclass(frozen=True, eq=False)
class GridSeries:
    """A grid's conditions on consecutive dates, as date × hour × item. Every date has 24 hours."""

    dates: tuple[datetime.date, ...]
    varying: Ints
    """The indices of the case's cost blocks whose available output follows a time series."""
    forecast: Conditions
    """The day-ahead forecast."""
    actual: Conditions
    """The real-time values. They are by step if the case was loaded for steps shorter than an hour."""
