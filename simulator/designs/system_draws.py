"""The load, weather, reserve requirements and outages of each day under unit commitment."""

from typing import NamedTuple

import numpy as np

from ...market.commitment.day_ahead import HORIZON_HOURS
from ...market.commitment.system import PowerSystem, Requirements
from ...scenarios.basics.arrays import Bools, Floats
from ...scenarios.basics.conditions import Conditions
from ...scenarios.basics.steps import resampled
from ...scenarios.basics.timeline import Timeline, first_of_run
from ...scenarios.draws.outages import Outages
from ...scenarios.draws.wind import Wind
from ...scenarios.settings.schema import Scenario
from .bus_loads import Loads


class _Run(NamedTuple):
    first_day: int
    outages: Outages
    wind: Wind


class SystemDraws:
    """Each run of days has outages and wind of its own. None of it depends on the policy or on the cars."""

    def __init__(self, scenario: Scenario, timeline: Timeline, system: PowerSystem, loads: Loads) -> None:
        self._scenario, self._timeline, self._system, self._loads = scenario, timeline, system, loads
        self._steps = 24 * timeline.steps_per_hour
        self._latest: _Run | None = None

    def forecast(self, day: int) -> Requirements:
        """The hours of a commitment. Where the data ends, the last day's forecast stands in for the look-ahead."""
        run, tomorrow = self._run(day), day + self._timeline.has(day + 1)
        return self._forecast(day, run).followed_by(self._forecast(tomorrow, run), HORIZON_HOURS)

    def actual(self, day: int) -> Requirements:
        """The steps of a day."""
        run, (load_mw, available_mw) = self._run(day), self._loads.actual(day).resampled(self._steps)
        available_mw = np.hstack([available_mw, run.wind.actual(day - run.first_day, self._steps)])
        return Requirements(load_mw, available_mw, resampled(self._forecast(day, run).reserve_mw, self._steps))

    def outages(self, day: int) -> tuple[Bools, Bools]:
        """The units that are out as the step before a day begins, and as each of its steps does."""
        out = self._out(day, np.arange(-1, self._steps) / self._timeline.steps_per_hour)
        return out[0], out[1:]

    def out_at_clearing(self, day: int) -> Bools:
        """The units that are out when a day's market clears, on the day before."""
        out: Bools = self._out(day, np.array([self._scenario.calendar.clearing_time - 24.0]))[0]
        return out

    def _out(self, day: int, hours: Floats) -> Bools:
        run = self._run(day)
        return run.outages.at(24 * (day - run.first_day) + hours) & self._scenario.market.outages

    def _forecast(self, day: int, run: _Run) -> Requirements:
        series, (load_mw, available_mw) = self._system.case.series, self._loads.forecast(day)
        available_mw = np.hstack([available_mw, run.wind.forecast(day - run.first_day)])
        date = series.dates.index(self._timeline.dates[day - 1]) if series else 0
        return self._system.requirements(Conditions(load_mw, available_mw), date)

    def _run(self, day: int) -> _Run:
        plants, days = self._system.plants, self._scenario.market.run_days
        first_day = first_of_run(day, days)
        if not self._latest or self._latest.first_day != first_day:
            drawn = self._scenario.seed, first_day, days
            farms = [plant for plant in plants.renewables if plant.wind]
            self._latest = _Run(first_day, Outages(plants.thermal, *drawn), Wind(farms, *drawn))
        return self._latest
