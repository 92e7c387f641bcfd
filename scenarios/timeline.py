"""The days of a study: their dates where they replay real ones, and their clock hours."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints

PLAIN_CLOCK = np.arange(24)


@dataclass(frozen=True)
class Timeline:
    """Days count from 1. Those that only warm a backtest up come before, as day 0, −1 and so on."""

    consecutive: bool
    dates: Sequence[datetime.date] = ()
    """The dates, warm-up included; none where days are drawn without end."""
    warm_up: int = 0
    odd_clocks: Mapping[int, Ints] = field(default_factory=dict)
    """The clock hours of the days on which the clocks change."""

    @property
    def days(self) -> int | None:
        """How many days there are to simulate, if they come to an end."""
        return len(self.dates) - self.warm_up if self.dates else None

    def has(self, day: int) -> bool:
        """Whether a day can be simulated."""
        return day >= 1 and (self.days is None or day <= self.days)

    def date(self, day: int) -> datetime.date | None:
        """A day's date, if days have dates."""
        return self.dates[self.warm_up + day - 1] if self.dates else None

    def clock(self, day: int) -> Ints:
        """The clock hour at which each of a day's 23, 24 or 25 hours begins."""
        return self.odd_clocks.get(day, PLAIN_CLOCK)

    def elapsed(self, day: int, clock_hours: Floats) -> Floats:
        """Clock hours counted from a day's midnight, as hours that have passed. A day by itself ends at midnight."""
        if not self.consecutive:
            clock_hours = np.minimum(clock_hours, 24.0)
        passed = clock_hours
        for changed, clock in self.odd_clocks.items():
            if changed >= day:
                since = clock_hours - 24 * (changed - day) - np.count_nonzero(clock == np.arange(len(clock)))
                passed = passed - np.clip(since, 0, 1) if len(clock) < 24 else passed + (since >= 0)
        return passed
