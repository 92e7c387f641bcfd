"""The calendar of a study: its days, their dates if it replays real ones, and their daylight saving changes."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints
from .steps import Steps, resampled

PLAIN_CLOCK = np.arange(24)
ONE_DAY, ONE_MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
LAST_DAY = 2_000_000_000
"""The highest day number that still has random streams of its own."""


def first_of_run(day: int, run_days: int) -> int:
    """The first day of the run in which a day lies, where runs of so many days follow one another from day 1."""
    return day - (day - 1) % run_days


@dataclass(frozen=True)
class CalendarDay:
    """A series' values on one local day."""

    values: Floats
    """The 23, 24 or 25 hourly values, in the order in which the hours pass."""
    clock: Ints
    """The clock hour, 0 to 23, at which each begins. A day of 25 hours repeats one."""
    within: Floats | None = None
    """The sub-hourly values, 2, 4 or 12 an hour in one flat array, if the file has them."""

    def finest(self, per_hour: int) -> Floats:
        """The values at the file's resolution, averaged down to `per_hour` an hour if the file has more."""
        if self.within is None or per_hour == 1:
            return self.values
        return resampled(self.within, min(len(self.within), per_hour * len(self.clock)))

    def folded(self, per_hour: int = 1) -> Floats:
        """`finest`, normalised to 24 hours: a repeated hour is averaged, and a skipped one is interpolated."""
        values = self.finest(per_hour)
        if len(self.clock) == 24:
            return values
        counts = np.bincount(self.clock, minlength=24)
        present = np.flatnonzero(counts)
        sums = (np.bincount(self.clock, part, minlength=24) for part in values.reshape(len(self.clock), -1).T)
        return np.column_stack(
            [np.interp(PLAIN_CLOCK, present, one[present] / counts[present]) for one in sums]
        ).ravel()


@dataclass(frozen=True)
class Timeline:
    """The simulated days, numbered from 1. A backtest's warm-up days are 0, −1 and so on."""

    consecutive: bool
    dates: Sequence[datetime.date] = ()
    """The dates, including the warm-up. Empty if days are drawn at random and have no dates."""
    warm_up: int = 0
    odd_clocks: Mapping[int, Ints] = field(default_factory=dict)
    """The clock hours of the days on which the clocks change."""
    steps_per_hour: int = 1
    start: datetime.date = datetime.date(2018, 1, 1)
    """The date that tariffs give to day 1, if days have no dates."""

    @property
    def days(self) -> int | None:
        """The number of days to simulate; None if there is no limit."""
        return len(self.dates) - self.warm_up if self.dates else None

    def has(self, day: int) -> bool:
        """Whether a day can be simulated."""
        return 1 <= day <= (LAST_DAY if self.days is None else self.days)

    def date(self, day: int) -> datetime.date | None:
        """A day's date, if days have dates."""
        return self.dates[self.warm_up + day - 1] if self.dates else None

    def billing_date(self, day: int) -> np.datetime64:
        """A day's date for billing. It is a NumPy date, since it may lie beyond the year 9999."""
        return np.datetime64(self.date(day) or self.start, "D") + (0 if self.dates else day - 1) * ONE_DAY

    def clock(self, day: int) -> Ints:
        """The clock hour at which each of a day's 23, 24 or 25 hours begins."""
        return self.odd_clocks.get(day, PLAIN_CLOCK)

    def steps(self, day: int) -> Steps:
        """The steps of a day and of its horizon."""
        hours = len(self.clock(day))
        return Steps(hours, hours + len(self.clock(day + 1)) * self.consecutive, self.steps_per_hour)

    def elapsed(self, day: int, clock_hours: Floats) -> Floats:
        """Convert clock hours since a day's midnight to elapsed hours. Unless days are consecutive, they stop at 24."""
        if not self.consecutive:
            clock_hours = np.minimum(clock_hours, 24.0)
        passed = clock_hours
        for changed, clock in self.odd_clocks.items():
            if changed >= day:
                since = clock_hours - 24 * (changed - day) - np.count_nonzero(clock == np.arange(len(clock)))
                passed = passed - np.clip(since, 0, 1) if len(clock) < 24 else passed + (since >= 0)
        return passed
