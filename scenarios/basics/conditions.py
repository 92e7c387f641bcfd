"""What a grid has to serve, and what its weather-bound generators can give."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

from .arrays import Floats, Ints
from .steps import resampled


class Conditions(NamedTuple):
    """Both arrays run over the same steps, on all axes but the last."""

    load_mw: Floats
    """The load without cars, by bus."""
    available_mw: Floats
    """The most that each block of `GridSeries.varying` can give."""

    def at(self, index: int | slice | Ints) -> "Conditions":
        """A part of the first axis."""
        return Conditions(self.load_mw[index], self.available_mw[index])

    def resampled(self, count: int) -> "Conditions":
        """The same time in `count` equal steps."""
        if count == len(self.load_mw):
            return self
        return Conditions(resampled(self.load_mw, count), resampled(self.available_mw, count))


@dataclass(frozen=True, eq=False)
class GridSeries:
    """A grid's conditions on consecutive dates, as date × hour × item. Every date has 24 hours."""

    dates: tuple[datetime.date, ...]
    varying: Ints
    """The blocks of the case's offers whose greatest output follows a series."""
    forecast: Conditions
    """As expected a day ahead."""
    actual: Conditions
    """By step, where the case was loaded for steps shorter than an hour."""
