"""Cut a study into tasks, keep the workers busy, and put the outcomes back in order."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...results.recorder import PART_ROWS, Block, Carried
from ..recording.tables import ZERO_WITHOUT
from .points import Point
from .precision import next_check
from .tasks import Failure, Job, Outcome, Task
from .workers import Workers

_TASK_SECONDS = 0.4  # long enough to hide the cost of sending a task, short enough to share out the last ones
_TASKS_AHEAD = 3  # for each worker


class Blocks:
    """The blocks of a study in the order of their days.

    Rows are ordered by day, sweep point and policy, so tables do not depend on how the days were cut up.

    Args:
        describe: turns a failure at a point into its entry in the manifest.
        heed: raises KeyboardInterrupt if Ctrl-C has been pressed.
    """

    def __init__(
        self,
        job: Job,
        points: list[Point],
        workers: Workers,
        describe: Callable[[Point, Failure], dict[str, Any]],
        heed: Callable[[], None],
    ) -> None:
        self._job, self._points, self._workers = job, points, workers
        self._describe, self._heed = describe, heed
        self._length = 1
        self._warm = False
        self.broken: list[dict[str, Any]] = []
        """The failure that cut a chain of consecutive days short, if one did."""
        workers.assign(job)

    def simulate(self, days: range, carried: Carried, advance: Callable[[float], None]) -> Iterator[Block]:
        """Simulate the days, and tell `advance` of them. `carried` is what the day before them handed on, if any."""
        self._advance = advance
        return self._chained(days, carried) if self._job.chained else self._independent(days)

    def _independent(self, days: range) -> Iterator[Block]:
        policies = tuple(self._job.policies)
        ahead: deque[tuple[range, dict[int, Task]]] = deque()
        while days or ahead:
            while days and (len(ahead) < 2 or len(ahead) * len(self._points) < _TASKS_AHEAD * self._workers.slots):
                some, days = self._cut(days)
                ahead.append((some, self._submit([Task(point, some, policies) for point in range(len(self._points))])))
            some, tickets = ahead.popleft()
            yield self._block(some, self._gather(tickets, len(days)))

    def _chained(self, days: range, carried: Carried) -> Iterator[Block]:
        """Each policy at each point is a chain of its own. All chains stop on the day before the first failure."""
        while days:
            some, rest = self._cut(days)
            tasks = [
                Task(point, some, (name,), {name: carried[point][name]} if carried and carried[point] else None)
                for point in range(len(self._points))
                for name in self._job.policies
            ]
            outcomes = self._gather(self._submit(tasks), len(rest))
            block = self._block(some, outcomes)
            if block.failures:
                self.broken = block.failures[:1]
                days = range(some.start, self.broken[0]["day"])
                continue
            carried, days = [{} for _ in self._points], rest
            for task, outcome in outcomes:
                carried[task.point].update(outcome.carried or {})
            yield Block(some, block.tables, carried=carried)

    def _cut(self, days: range) -> tuple[range, range]:
        """The next block's days, and the rest. A block ends where precision is checked, whether or not it is."""
        share = len(days) if self._job.chained else len(days) * len(self._points) // (2 * self._workers.slots)
        length = min(self._length, max(share, 1), next_check(days.start) - days.start + 1)
        return days[:length], days[length:]

    def _submit(self, tasks: list[Task]) -> dict[int, Task]:
        return {self._workers.submit(task): task for task in tasks}

    def _gather(self, tickets: dict[int, Task], days_left: int) -> list[tuple[Task, Outcome]]:
        """Wait for a block's tasks, and learn from them how long the next block should be."""
        outcomes = []
        for ticket, task in tickets.items():
            outcomes.append((task, self._workers.outcome(ticket)))
            self._heed()
            self._advance(len(task.days) / len(tickets))
        days = len(outcomes[0][0].days)
        seconds = sum(outcome.seconds for _, outcome in outcomes) / days
        rows = sum(len(table) for _, outcome in outcomes for table in outcome.tables.values()) / days
        fitting = min(_TASK_SECONDS * len(tickets) / max(seconds, 1e-6), PART_ROWS / max(rows, 1), 4 * days)
        self._length = max(1, int(fitting))
        if self._warm:  # the first block also paid for loading compiled code
            self._workers.expect(seconds * days_left)
        self._warm = True
        return outcomes

    def _block(self, days: range, outcomes: list[tuple[Task, Outcome]]) -> Block:
        failures = [
            self._describe(self._points[task.point], failure)
            for task, outcome in outcomes
            for failure in outcome.failures
        ]
        good = [(task.point, outcome.tables) for task, outcome in outcomes if outcome.tables]
        names = good[0][1] if good else ()
        tables = {name: self._in_order([(point, found[name]) for point, found in good]) for name in names}
        return Block(days, tables, sorted(failures, key=lambda failure: failure["day"]))

    def _in_order(self, pieces: list[tuple[int, pd.DataFrame]]) -> pd.DataFrame:
        table = pd.concat([piece for _, piece in pieces], ignore_index=True)
        if partly := {name: kind for name, kind in ZERO_WITHOUT.items() if name in table}:
            table = table.fillna(dict.fromkeys(partly, 0)).astype(partly)
        point = np.repeat([point for point, _ in pieces], [len(piece) for _, piece in pieces])
        for place, key in enumerate(self._points[0].labels):
            table.insert(place, key, np.array([each.labels[key] for each in self._points])[point])
        policy = pd.Index(list(self._job.policies)).get_indexer(pd.Index(table["policy"]))
        order = np.lexsort((policy, point, table["day"].to_numpy()))
        return table.take(order).reset_index(drop=True)
