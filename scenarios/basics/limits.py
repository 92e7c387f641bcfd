"""A limit on power, which may change through the day and from one date to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import Floats
from .timeline import ONE_DAY, Timeline


@dataclass(frozen=True, eq=False)
class PowerLimit:
    """Days are in kW, clock hour × step of the hour."""

    usual_kw: Floats
    """The limit on any day that is not in `dated_kw`."""
    dated_kw: Mapping[str, Floats] = field(default_factory=dict)
    """By ISO date."""

    @property
    def highest_kw(self) -> float:
        """The most that it ever allows."""
        return float(max(day.max() for day in (self.usual_kw, *self.dated_kw.values())))

    def scaled(self, factor: float) -> "PowerLimit":
        """The limit of a lot that is so many times as large."""
        dated_kw = {date: factor * kw for date, kw in self.dated_kw.items()}
        return replace(self, usual_kw=factor * self.usual_kw, dated_kw=dated_kw)

    def by_step(self, timeline: Timeline, day: int) -> Floats:
        """The limit in each step of a day's horizon."""
        days = (
            self._on(timeline, day, later)[timeline.clock(day + later)] for later in range(1 + timeline.consecutive)
        )
        return np.concatenate(list(days)).ravel()

    def by_hour(self, timeline: Timeline, day: int, hours: int) -> Floats:
        """Its mean in each of 24 or 48 clock hours, as the day-ahead market counts them."""
        return np.concatenate([self._on(timeline, day, later).mean(axis=1) for later in range(hours // 24)])

    def _on(self, timeline: Timeline, day: int, later: int) -> Floats:
        if not self.dated_kw:
            return self.usual_kw
        within = int(np.clip(day + later, 1 - timeline.warm_up, timeline.days or day + later))
        return self.dated_kw.get(str(timeline.billing_date(within) + (day + later - within) * ONE_DAY), self.usual_kw)
