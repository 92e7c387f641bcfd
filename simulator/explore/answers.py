"""Work out the answer to the latest choice in the background, and hand it over as it grows."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...market.errors import PlanError, SolverError
from ...market.policies import Policy
from ...results import Results, ResultsError
from ...results.figures.animation import day_panels
from ...results.figures.lookup import contenders, nodes
from ...results.report.batch import batch_answer, savings_sections
from ...results.report.page import Page, Section
from ...results.report.views import pack
from ...results.report.wording import places
from ...scenarios import InputError, Scenario, load_scenario
from ..days import simulate_day
from ..records import DayRecord
from ..single import day_in_full
from ..studies.errors import StudyError
from ..studies.plan import Plan
from ..tables import to_tables
from ..world import prepare
from .knobs import Choice, Knobs

_FIRST_S, _PAUSE_S = 0.25, 1.0
"""For how long days are simulated before the first answer, and at least between later ones."""
_MOST_CACHED = 200


@dataclass(frozen=True)
class Answer:
    """What the page shows of one choice. It is complete once `finished`."""

    version: int = 0
    page: Page | None = None
    refusal: str = ""
    results: Results | None = None
    savings: Section | None = None
    savings_view: str = ""
    day_title: str = ""
    day_view: str = ""
    finished: bool = False


class Explorer:
    """One thread works on one choice at a time, and drops it for a newer one between any two days."""

    def __init__(self, scenario: Scenario, days: int) -> None:
        self._cache: dict[Any, Any] = {}
        world = prepare(scenario, self._cache)
        self.days = min(days, world.days_available or days)
        self.knobs = Knobs(world, self._plan(scenario, None).prepare()[0].policies)
        self._changed = threading.Condition()
        self._choice: Choice | None = None
        self._answer, self._stamp, self._turn = Answer(finished=True), 0.0, 0
        threading.Thread(target=self._serve, name="explorer", daemon=True).start()

    def warm_up(self) -> None:
        """Load or compile the kernels that the knobs can call for, so that no answer waits for that."""
        tiny = {"fleet.spaces": 4, "fleet.chargers": 1, "mu2": 2.5, "nodes.2.fleet.v2g_share": 0.5}
        for scenario in (load_scenario("paper"), load_scenario("nodal", tiny)):
            world, policies = prepare(scenario, self._cache), self.knobs.policies
            simulate_day(
                world, 1, [policies[name] for name in ("dynamic", "forecast", "coordinated", "flat")], solver="curve"
            )
        for answer in self._work(self.knobs.start, lambda: False):
            if answer.day_view:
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
                return choice == self._choice and found.version > beyond and bool(found.page or found.refusal)

            return self._answer if self._changed.wait_for(ready, wait_s) else None

    def _serve(self) -> None:
        turn = 0
        while True:
            with self._changed:
                while self._turn == turn:
                    self._changed.wait()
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
            yield from self._growing(*self.knobs.read(choice), dropped)
        except (InputError, ResultsError, SolverError, PlanError, StudyError) as error:
            yield Answer(refusal=str(error), finished=True)
        except Exception as error:  # the page must never wait for an answer that cannot come
            traceback.print_exc()
            yield Answer(refusal=f"gridlot failed with {type(error).__name__}: {error}", finished=True)

    def _growing(
        self, scenario: Scenario, policies: list[type[Policy]], dropped: Callable[[], bool]
    ) -> Iterator[Answer]:
        if len(self._cache) > _MOST_CACHED:
            self._cache.clear()
        job, manifest = self._plan(scenario, policies).prepare()
        (world,), answer, pause_s = job.worlds, Answer(), _FIRST_S
        parts: list[dict[str, pd.DataFrame]] = []
        records: list[DayRecord] = []
        carried, due = None, time.monotonic() + pause_s
        for day in range(1, self.days + 1):
            if dropped():
                return
            records.append(simulate_day(world, day, policies, solver=job.solver, carried=carried))
            carried, last = records[-1].carried, day == self.days
            if (started := time.monotonic()) < due and not last:
                continue
            parts, records = [*parts, to_tables(records)], []
            tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in job.tables}
            results = Results.in_memory(tables, manifest | {"days_done": day, "finished": last})
            answer = _summed_up(answer, results)
            pause_s = max(_PAUSE_S, 3 * (time.monotonic() - started))
            if not answer.day_view:
                yield answer
                name = contenders(results)[0]
                first = day_in_full(world, 1, job.policies[name], job.solver)
                view = pack(day_panels(first, nodes(first)[0]))
                answer = replace(answer, day_title=f"The first of those days under {name}", day_view=view)
            yield replace(answer, finished=last)
            due = time.monotonic() + pause_s

    def _plan(self, scenario: Scenario, policies: list[type[Policy]] | None) -> Plan:
        plan = Plan(scenario, {}, self.days, {"policies": policies})
        plan.cache = self._cache
        return plan


def _summed_up(answer: Answer, results: Results) -> Answer:
    section = next(iter(savings_sections(results)), None)
    view = pack(section.draw(places(results)[0])) if section and section.draw else ""
    return replace(answer, page=batch_answer(results), results=results, savings=section, savings_view=view)
