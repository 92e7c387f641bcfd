"""How a day and its horizon are cut into steps."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .arrays import Floats, Ints

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Steps:
    """The one place that knows how long a step is. Steps count from 0, which is the day's first."""

    day_hours: int
    """23, 24 or 25."""
    horizon_hours: int
    """How far plans reach: to the end of this day, or with consecutive days of the next."""
    per_hour: int = 1

    @property
    def minutes(self) -> int:
        """How long a step is."""
        return 60 // self.per_hour

    @property
    def today(self) -> int:
        """How many steps the day has."""
        return self.day_hours * self.per_hour

    @property
    def horizon(self) -> int:
        """How many steps the horizon has."""
        return self.horizon_hours * self.per_hour

    def hour_of(self, step: int) -> int:
        """The hour of the horizon, from 0, in which a step lies."""
        return step // self.per_hour

    def hours(self) -> Ints:
        """That hour for every step of the horizon. It spreads an hourly series over the steps."""
        return np.arange(self.horizon) // self.per_hour

    def count(self, hours: Amount) -> Amount:
        """A duration in hours, as a number of steps."""
        return hours * self.per_hour

    def time(self, hours: Floats) -> Floats:
        """Times in hours, in steps. No float holds 6:20 exactly, so one that misses a step by rounding is put on it."""
        if self.per_hour == 1:
            return hours
        steps = hours * self.per_hour
        return np.where(np.abs(steps - np.rint(steps)) < 1e-9, np.rint(steps), steps)

    def total(self, hourly_rate: Amount) -> Amount:
        """What a rate comes to in one step: kWh from kW, or dollars from $/h."""
        return hourly_rate / self.per_hour

    def rate(self, total: Amount) -> Amount:
        """The reverse of `total`."""
        return total * self.per_hour


def resampled(values: Floats, count: int) -> Floats:
    """Values of equal intervals, along the first axis, for `count` equal intervals of the same time."""
    if count >= len(values):
        return values if count == len(values) else values.repeat(count // len(values), axis=0)
    return np.asarray(values.reshape(count, -1, *values.shape[1:]).mean(axis=1))


def period_means(values: Floats, lengths: Ints) -> Floats:
    """The mean of each run of so many rows."""
    return np.add.reduceat(values, lengths.cumsum() - lengths) / lengths[:, None]
