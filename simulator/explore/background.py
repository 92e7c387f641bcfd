"""Simulate the latest choice in a background thread, and publish a new answer as days are added."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...market.errors import PlanError, SolverError
from ...market.policies import POLICIES
from ...results import Results, ResultsError
from ...results.comparison import lead_policy
from ...results.report.packing import pack
from ...results.sections.base import SectionContent
from ...results.sections.overview import overview_of
from ...results.sections.overview.base import Overview
from ...results.sections.registry import sections_of
from ...scenarios import InputError, Scenario, load_scenario
from ..assembly.world import prepare
from ..days import simulate_day
from ..studies.failures import StudyError
from ..studies.request import StudyRequest
from .batch import DayViews, IncrementalBatch
from .knobs import CLEARINGS, Choice, ChosenStudy, Knobs, clears_a_market

DRAWN_DAYS = 300
"""How many days an answer grows to, where the days are drawn and so have no end."""
_FIRST_S, _PAUSE_S = 0.25, 1.0
"""For how long days are simulated before the first answer, and at least between later ones."""
_MOST_CACHED = 200


@dataclass(frozen=True)
class Answer:
    """What the page shows of one choice. It is complete once `finished`."""

    version: int = 0
    overview: Overview | None = None
    refusal: str = ""
    results: Results | None = None
    days_available: int | None = None
    """How many days the data hold, if they are replayed."""
    clearings: int = 0
    """How many day-ahead clearings the days take in turn, if a market is cleared."""
    sections: Sequence[SectionContent] = ()
    savings_view: str = ""
    """The packed figures of the first section, at the first option of each choice."""
    further_view: str = ""
    """Those of the other sections."""
    day_views: DayViews | None = None
    """One day under the policy of the headline."""
    finished: bool = False


class Explorer:
    """One thread works on one choice at a time, and drops it for a newer one between any two days."""

    def __init__(self, scenario: Scenario, days: int | None = None, *, own_clearings: bool = False) -> None:
        """Without `days`, an answer grows to all days of the data, or to `DRAWN_DAYS`.

        Where a day-ahead market is cleared, the page opens with `CLEARINGS`, or with `own_clearings` the scenario's.
        """
        self._cache: dict[Any, Any] = {}
        many = {} if own_clearings else {"day_ahead.clearings": CLEARINGS}
        world = prepare(load_scenario(scenario, many), self._cache)
        if not clears_a_market(world):
            world = replace(world, scenario=scenario)
        self.days = days or world.days_available or DRAWN_DAYS
        job, _ = StudyRequest(world.scenario, {}, 1, {}).prepare(self._cache)
        self.knobs = Knobs(world, job.policies)
        self._batch: IncrementalBatch | None = None
        self._changed = threading.Condition()
        self._choice: Choice | None = None
        self._answer, self._stamp, self._turn = Answer(finished=True), 0.0, 0
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="explorer", daemon=True)
        self._thread.start()

    def close(self, wait_s: float = 5.0) -> None:
        """End the thread after the day in hand.

        If a thread that has used SciPy's sparse LU is still alive when Python exits, Python reports a TypeError.
        """
        with self._changed:
            self._closed, self._turn = True, self._turn + 1
            self._changed.notify_all()
        self._thread.join(wait_s)

    def warm_up(self) -> None:
        """Load or compile the kernels that the knobs can call for, so that no answer waits for that."""
        tiny = {"fleet.arrivals_per_day": 4, "fleet.chargers": 1, "mu2": 2.5, "nodes.2.fleet.v2g_share": 0.5}
        policies = [POLICIES[name] for name in ("dynamic", "forecast", "coordinated", "flat")]
        for scenario in (load_scenario("paper"), load_scenario("nodal", tiny)):
            simulate_day(prepare(scenario, self._cache), 1, policies, solver="curve")
        for answer in self._work(self.knobs.start, lambda: False):
            if answer.day_views:
                break

    def answer(self, choice: Choice, stamp: float, beyond: int, wait_s: float = 1.0) -> Answer | None:
        """The answer to a choice, once there is a version `beyond` the one in hand; None if none comes in time.

        `stamp` says when the choice was made. An older one, as from another tab, waits until the work is done.
        """
        with self._changed:
            if choice != self._choice and (stamp >= self._stamp or self._answer.finished):
                self._choice, self._stamp, self._turn = choice, stamp, self._turn + 1
                self._answer = Answer(self._answer.version)
                self._changed.notify_all()

            def ready() -> bool:
                found = self._answer
                return choice == self._choice and found.version > beyond and bool(found.overview or found.refusal)

            return self._answer if self._changed.wait_for(ready, wait_s) else None

    def _serve(self) -> None:
        turn = 0
        while True:
            with self._changed:
                while self._turn == turn:
                    self._changed.wait()
                if self._closed:
                    return
                turn, choice = self._turn, self._choice or {}
            self._publish(choice, turn)

    def _publish(self, choice: Choice, turn: int) -> None:
        for answer in self._work(choice, lambda: self._turn != turn):
            with self._changed:
                if self._turn != turn:
                    return
                self._answer = replace(answer, version=self._answer.version + 1)
                self._changed.notify_all()

    def _work(self, choice: Choice, dropped: Callable[[], bool]) -> Iterator[Answer]:
        try:
            yield from self._answers(self.knobs.read(choice), dropped)
        except (InputError, ResultsError, SolverError, PlanError, StudyError) as error:
            self._batch = None
            yield Answer(refusal=str(error), finished=True)
        except Exception as error:  # the page must never wait for an answer that cannot come
            self._batch = None
            traceback.print_exc()
            yield Answer(refusal=f"gridlot failed with {type(error).__name__}: {error}", finished=True)

    def _answers(self, study: ChosenStudy, dropped: Callable[[], bool]) -> Iterator[Answer]:
        batch, first = self._batch_of(study), True
        due = 0.0 if batch.days_done else time.monotonic() + _FIRST_S
        while not dropped():
            if not batch.finished and (not batch.days_done or time.monotonic() < due):
                batch.add_day()
                continue
            started, results = time.monotonic(), batch.results(study.baseline)
            answer, policy = _answer_of(batch, results), lead_policy(results)
            pause_s = max(_PAUSE_S, 3 * (time.monotonic() - started))
            if first:  # it does not wait for the animation
                yield answer
            yield replace(answer, day_views=batch.day_views(results, policy), finished=batch.finished)
            if batch.finished:
                return
            first, due = False, time.monotonic() + pause_s

    def _batch_of(self, study: ChosenStudy) -> IncrementalBatch:
        """The batch in hand, if its days still serve, or else a new one."""
        if self._batch is None or not self._batch.serves(study):
            if len(self._cache) > _MOST_CACHED:
                self._cache.clear()
            self._batch = IncrementalBatch(study, self.days, self._cache)
        return self._batch


def _answer_of(batch: IncrementalBatch, results: Results) -> Answer:
    world, sections = batch.world, [section for section in sections_of(results) if section.on_explore_page]
    first, further = (
        [figure for section in some for figure in section.explore_figures()] for some in (sections[:1], sections[1:])
    )
    return Answer(
        overview=overview_of(results),
        results=results,
        days_available=world.days_available,
        clearings=world.scenario.day_ahead.clearings if clears_a_market(world) else 0,
        sections=[section.content() for section in sections],
        savings_view=pack(first) if first else "",
        further_view=pack(further) if further else "",
    )
