"""A batch that is simulated one day at a time, and can be read after any of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...results import Results
from ...results.figures.common.selection import nodes
from ...results.figures.day.node import day_panels
from ...results.figures.day.units import unit_commitment
from ...results.report.packing import pack
from ...results.statistics.scarcity import first_spike_day
from ..days import simulate_day
from ..model import Carried
from ..recording.records import DayRecord
from ..recording.tables import to_tables
from ..single import day_in_full
from ..studies.request import StudyRequest
from .knobs import ChosenStudy


class DayViews(NamedTuple):
    """One day in full under one policy, with its figures packed for the browser."""

    title: str
    animation: str
    units: str
    """The chart of the generating units, where they are committed."""


class IncrementalBatch:
    """After n days, its results equal those of `batch` for n days."""

    def __init__(self, study: ChosenStudy, most_days: int, cache: dict[Any, Any]) -> None:
        # A request for all days would make all their day-ahead clearings first. So each is made when a day needs it.
        request = StudyRequest(study.scenario, {}, 1, {"policies": study.policies})
        self._study = study
        self._job, self._manifest = request.prepare(cache)
        (self.world,), (self._policies,) = self._job.worlds, self._job.settings
        self.days_asked = min(most_days, self.world.days_available or most_days)
        self.days_done = 0
        self._tables: list[dict[str, pd.DataFrame]] = []
        self._records: list[DayRecord] = []
        self._carried: Mapping[str, Carried] | None = None
        self._day_views: dict[tuple[str, int | None], DayViews] = {}

    @property
    def finished(self) -> bool:
        """Whether all its days are in."""
        return self.days_done == self.days_asked

    def serves(self, study: ChosenStudy) -> bool:
        """Whether a study has the same days. Another baseline needs no new ones."""
        return (study.scenario, study.policies) == (self._study.scenario, self._study.policies)

    def add_day(self) -> None:
        """Simulate the next day under every policy."""
        day, policies = self.days_done + 1, list(self._policies.values())
        self._records.append(simulate_day(self.world, day, policies, solver=self._job.solver, carried=self._carried))
        self.days_done, self._carried = day, self._records[-1].carried

    def results(self, baseline: str) -> Results:
        """The days so far."""
        if self._records:
            self._tables.append(to_tables(self._records))
            self._records = []
        tables = {
            name: pd.concat([part[name] for part in self._tables], ignore_index=True) for name in self._job.tables
        }
        progress = {"days_asked": self.days_asked, "days_done": self.days_done, "finished": self.finished}
        return Results.in_memory(tables, self._manifest | progress | {"baseline": baseline})

    def day_views(self, results: Results, policy: str) -> DayViews:
        """The first day of these results under a policy; or where units are committed, the first with a spike."""
        spike_day = first_spike_day(results, policy, nodes(results)[0])
        if (policy, spike_day) not in self._day_views:
            day = day_in_full(self.world, spike_day or 1, self._policies[policy], self._job.solver)
            which = f"A price spike on day {spike_day}" if spike_day else "The first of those days"
            units = pack([unit_commitment(day)]) if day.has("units") else ""
            views = DayViews(f"{which} under {policy}", pack(day_panels(day, nodes(day)[0])), units)
            self._day_views[policy, spike_day] = views
        return self._day_views[policy, spike_day]
