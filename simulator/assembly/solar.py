"""A node's solar power on a day: what is expected of it, and what comes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from ...market.forecasts.backtest import LOAD_DAYS
from ...market.forecasts.outlook import MarketDay, Outlook
from ...scenarios.basics.arrays import Floats
from ...scenarios.basics.errors import InputError
from ...scenarios.basics.steps import Steps, resampled
from ...scenarios.basics.timeline import ONE_DAY, Timeline
from ...scenarios.draws.streams import stream
from ...scenarios.settings.schema import Scenario
from ...scenarios.settings.sources import Source
from .files import Files


@dataclass(frozen=True, eq=False)
class Solar:
    """A series of output, in MW."""

    name: str
    dates: list[str]
    """As ISO dates."""
    days_mw: Floats
    """Day × step of 24 clock hours."""
    typical: bool
    """Whether it is a typical year in standard time, as from PVWatts."""
    zone: str | None
    """The time zone whose summer time such a year is to follow."""

    @cached_property
    def _rows(self) -> dict[str, int]:
        """By date, and by month and day."""
        rows = {key: row for row, day in enumerate(self.dates) for key in (day, day[-5:])}
        return {"02-29": rows["02-28"]} | rows if "02-28" in rows else rows

    @cached_property
    def _mean_mw(self) -> Floats:
        return np.asarray(self.days_mw.mean(axis=0))

    def day(self, scenario: Scenario, timeline: Timeline, day: int, dated: bool) -> tuple[Floats, Floats]:
        """What is expected in each of 24 clock hours, and what comes in each of their steps.

        A day that is not `dated` is the mean day or a drawn one, as the fixed load is.
        """
        expected_mw = actual_mw = self._mean_mw
        if dated:
            today = timeline.billing_date(day)
            recent = [self._on(date) for date in today - ONE_DAY * np.arange(1, LOAD_DAYS + 1) if self._has(date)]
            expected_mw, actual_mw = np.mean(recent or [expected_mw], axis=0), self._on(today)
        elif scenario.demand.fixed_load == "drawn":
            actual_mw = self.days_mw[int(stream(scenario.seed, day, "solar").random() * len(self.days_mw))]
        return resampled(expected_mw, 24), actual_mw

    def remarks(self, timeline: Timeline, dated: bool) -> Iterator[str]:
        """Where the days get other output than that of their own date."""
        if not dated:
            yield f"{self.name}: No file dates the days, so each has the mean day's solar power, or one that is drawn."
        elif self.typical and not self.zone:
            yield f"{self.name}: PVWatts counts standard time. Set its `timezone` if the clocks keep summer time."
        dates, own = [np.datetime64(day) for day in timeline.dates[timeline.warm_up :]], set(self.dates)
        if lacking := sum(not self._has(day) for day in dates):
            yield f"{self.name}: {lacking:,} of the days are not in it, and get its mean day."
        if not self.typical and (borrowed := sum(self._has(day) and str(day) not in own for day in dates)):
            yield f"{self.name}: {borrowed:,} of the days are not in it, and get the same day of another year."

    def _has(self, date: np.datetime64) -> bool:
        return str(date)[-5:] in self._rows

    def _on(self, date: np.datetime64) -> Floats:
        if not self._has(date):
            return self._mean_mw
        mw: Floats = self.days_mw[self._rows.get(str(date), self._rows[str(date)[-5:]])]
        if self.zone is None or date > np.datetime64("9999-12-31"):
            return mw
        noon, january, july = (
            datetime.fromisoformat(f"{str(date)[:5]}{day} 12:00").replace(tzinfo=ZoneInfo(self.zone)).utcoffset()
            for day in (str(date)[5:], "01-15", "07-15")
        )
        assert noon is not None and january is not None and july is not None
        return np.roll(mw, round((noon - min(january, july)).total_seconds() / 86400 * len(mw)))


def solar_of(source: Source, size_mw: float | None, files: Files) -> Solar:
    """The series of a file, scaled to a size if one is given."""
    days, series = files.days(source, "solar"), files.series(source, "solar")
    days_mw = np.array([resampled(day.folded(files.per_hour), 24 * files.per_hour) for day in days.values()])
    if size_mw is not None:
        if not days_mw.any():
            raise InputError(f"{source.file} has no output at all, so solar_mw cannot scale it. Check the file.")
        days_mw *= size_mw / (series.rated_mw or max(day.finest(12).max() for day in days.values()))
    typical = series.in_standard_time
    return Solar(source.name, [*map(str, days)], days_mw, typical, source.timezone if typical else None)


def with_solar(market: MarketDay, steps: Steps, expected_mw: Floats, actual_mw: Floats, *, sold: bool) -> MarketDay:
    """A day, step by step, net of solar power. What is expected of it may be `sold` a day ahead, at the given price."""
    clock = market.outlook.clock[: steps.today : steps.per_hour]
    solar_mw = actual_mw.reshape(24, -1)[clock].ravel()

    def net(outlook: Outlook) -> Outlook:
        mw = expected_mw[outlook.clock]
        return replace(outlook, fixed_mw=outlook.fixed_mw - mw, da_mw=outlook.da_mw - sold * mw)

    outlook, cleared = net(market.outlook), market.cleared and net(market.cleared)
    return replace(market, outlook=outlook, cleared=cleared, fixed_mw=market.fixed_mw - solar_mw, solar_mw=solar_mw)
