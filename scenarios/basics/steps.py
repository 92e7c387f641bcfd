"""The time steps of a day and of its planning horizon."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .arrays import Floats, Ints

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Steps:
    """The time resolution, and all conversions between hours and steps. Step 0 is the day's first."""

    day_hours: int
    """23, 24 or 25."""
    horizon_hours: int
    """The planning horizon: to the end of this day or, if days are consecutive, to the end of the next."""
    per_hour: int = 1

    @property
    def minutes(self) -> int:
        """The length of a step."""
        return 60 // self.per_hour

    @property
    def today(self) -> int:
        """The number of steps in the day."""
        return self.day_hours * self.per_hour

    @property
    def horizon(self) -> int:
        """The number of steps in the horizon."""
        return self.horizon_hours * self.per_hour

    def hour_of(self, step: int) -> int:
        """The hour of the horizon, from 0, in which a step lies."""
        return step // self.per_hour

    def hours(self) -> Ints:
        """The hour of each step of the horizon. Indexing an hourly series with it gives a series by step."""
        return np.arange(self.horizon) // self.per_hour

    def count(self, hours: Amount) -> Amount:
        """A duration in hours, as a number of steps."""
        return hours * self.per_hour

    def time(self, hours: Floats) -> Floats:
        """Convert times from hours to steps. One within rounding error of a step's start, as 6:20 is, snaps to it."""
        if self.per_hour == 1:
            return hours
        steps = hours * self.per_hour
        return np.where(np.abs(steps - np.rint(steps)) < 1e-9, np.rint(steps), steps)

    def total(self, hourly_rate: Amount) -> Amount:
        """Integrate a rate over one step: kWh from kW, or dollars from $/h."""
        return hourly_rate / self.per_hour

    def rate(self, total: Amount) -> Amount:
        """The reverse of `total`."""
        return total * self.per_hour


def resampled(values: Floats, count: int) -> Floats:
    """Resample the first axis to `count` equal intervals, by averaging or by repeating."""
    if count >= len(values):
        return values if count == len(values) else values.repeat(count // len(values), axis=0)
    return np.asarray(values.reshape(count, len(values) // count, *values.shape[1:]).mean(axis=1))


def period_means(values: Floats, lengths: Ints) -> Floats:
    """The mean of each group of consecutive rows. `lengths` has the number of rows in each group."""
    return np.add.reduceat(values, lengths.cumsum() - lengths) / lengths[:, None]
