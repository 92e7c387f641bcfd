"""Split a study's days into blocks, run each block as tasks on a worker pool, and join the results in order."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....results.storage.recorder import PART_ROWS, CarriedStates, DayBlock
from ...recording.tables import ZERO_WITHOUT
from ..stopping_rule import next_checkpoint
from ..sweep_points import SweepPoint
from .tasks import Job, Task, TaskResult
from .worker_pools import WorkerPool

_TASK_SECONDS = 0.4  # long enough to hide the cost of sending a task, short enough to share out the last ones
_QUEUED_TASKS_PER_WORKER = 3


class BlockRunner:
    """Simulates days in blocks of successive days, whose length adapts to the measured run time.

    Rows are ordered by day, sweep point and policy, so the tables do not depend on the lengths of the blocks.
    """

    def __init__(
        self,
        job: Job,
        points: list[SweepPoint],
        pool: WorkerPool,
        folder: Path | None,
        raise_if_interrupted: Callable[[], None],
        checks_precision: bool,
    ) -> None:
        self._checks_precision = checks_precision
        self.job = pool.job = job
        self._points, self._pool, self._folder = points, pool, folder
        self._raise_if_interrupted = raise_if_interrupted
        self._block_days = 1
        self._warmed_up = False
        self.blocking_failure: dict[str, Any] | None = None
        """The manifest's entry for the failed day that ended a sequential job, if one did."""

    def simulate(self, days: range, carried: CarriedStates, advance: Callable[[float], None]) -> Iterator[DayBlock]:
        """Yield the blocks in order. `carried` is the state before the first day; `advance` counts finished days."""
        self._advance = advance
        return self._sequential_blocks(days, carried) if self.job.sequential else self._independent_blocks(days)

    def _independent_blocks(self, days: range) -> Iterator[DayBlock]:
        """One task for each block and sweep point. Later blocks are queued early, to keep all workers busy."""
        policies, points = tuple(self.job.policies), range(len(self._points))
        queued: deque[tuple[range, dict[int, Task]]] = deque()
        while days or queued:
            while days and (len(queued) < 2 or len(queued) * len(points) < _QUEUED_TASKS_PER_WORKER * self._pool.size):
                block_days, days = self._split_off_block(days)
                queued.append((block_days, self._submit([Task(point, block_days, policies) for point in points])))
            block_days, tasks = queued.popleft()
            yield self._join(block_days, self._wait_for(tasks, len(days)))

    def _sequential_blocks(self, days: range, carried: CarriedStates) -> Iterator[DayBlock]:
        """A block begins when the last has ended. All its tasks stop on the day before the first failure."""
        while days:
            block_days, later_days = self._split_off_runs(days) or self._split_off_block(days)
            results = self._wait_for(self._submit(self._sequential_tasks(block_days, carried)), len(later_days))
            block = self._join(block_days, results)
            if block.failures:
                self.blocking_failure = block.failures[0]
                days = range(block_days.start, self.blocking_failure["day"])
                continue
            carried, days = [{} for _ in self._points], later_days
            for task, result in results:
                carried[task.point].update(result.carried or {})
            yield DayBlock(block_days, block.tables, carried=carried)

    def _sequential_tasks(self, days: range, carried: CarriedStates) -> list[Task]:
        """One for each sweep point and independent run of days; and for each policy, if workers would be idle."""
        runs = [(point, run) for point in range(len(self._points)) for run in self.job.runs(point, days)]
        names = tuple(self.job.policies)
        groups = [names] if len(runs) >= self._pool.size else [(name,) for name in names]
        return [
            Task(point, run, group, {name: carried[point][name] for name in group})
            if carried and carried[point] and run.start == days.start
            else Task(point, run, group)
            for point, run in runs
            for group in groups
        ]

    def _split_off_runs(self, days: range) -> tuple[range, range] | None:
        """Enough independent runs of days to give every worker as many, and the rest. None if there are too few."""
        near = days[: next_checkpoint(days.start) - days.start + 1] if self._checks_precision else days
        wanted = self._pool.size // math.gcd(self._pool.size, len(self._points))
        runs = self.job.runs(0, near[: wanted * self.job.worlds[0].design.run_days])[:wanted]
        if not self._warmed_up or self._pool.size == 1 or (len(runs) == 1 and runs[0].stop == near.stop):
            return None
        return range(days.start, runs[-1].stop), range(runs[-1].stop, days.stop)

    def _split_off_block(self, days: range) -> tuple[range, range]:
        """The next block's days, and the rest. No block crosses a checkpoint of the stopping rule."""
        share = len(days) if self.job.sequential else len(days) * len(self._points) // (2 * self._pool.size)
        length = min(self._block_days, max(share, 1), next_checkpoint(days.start) - days.start + 1)
        return days[:length], days[length:]

    def _submit(self, tasks: list[Task]) -> dict[int, Task]:
        return {self._pool.submit(task): task for task in tasks}

    def _wait_for(self, tasks: dict[int, Task], days_left: int) -> list[tuple[Task, TaskResult]]:
        """The results of a block's tasks. Their run time and size set the length of the next block."""
        results = []
        for task_id, task in tasks.items():
            results.append((task, self._pool.result(task_id)))
            self._raise_if_interrupted()
            self._advance(_share(task, self.job))
        days = round(sum(_share(task, self.job) for task in tasks.values()))
        seconds_per_day = sum(result.seconds for _, result in results) / days
        rows_per_day = sum(len(table) for _, result in results for table in result.tables.values()) / days
        limits = _TASK_SECONDS * len(tasks) / max(seconds_per_day, 1e-6), PART_ROWS / max(rows_per_day, 1), 4 * days
        self._block_days = max(1, int(min(limits)))
        if self._warmed_up:  # the first block's time includes loading the compiled kernels
            self._pool.start_if_worthwhile(seconds_per_day * days_left)
        self._warmed_up = True
        return results

    def _join(self, days: range, results: list[tuple[Task, TaskResult]]) -> DayBlock:
        job = self.job
        failures = [
            failed.manifest_entry(self._points[task.point], job.policies[failed.policy], job.solver, self._folder)
            for task, result in results
            for failed in result.failures
        ]
        by_point = [(task.point, result.tables) for task, result in results if result.tables]
        names = by_point[0][1] if by_point else ()
        tables = {name: self._join_table([(point, own[name]) for point, own in by_point]) for name in names}
        return DayBlock(days, tables, sorted(failures, key=lambda failure: failure["day"]))

    def _join_table(self, by_point: list[tuple[int, pd.DataFrame]]) -> pd.DataFrame:
        """Concatenate the tasks' rows of one table, add a column for each varied key, and sort."""
        table = pd.concat([rows for _, rows in by_point], ignore_index=True)
        if optional := {name: dtype for name, dtype in ZERO_WITHOUT.items() if name in table}:
            table = table.fillna(dict.fromkeys(optional, 0)).astype(optional)
        point = np.repeat([point for point, _ in by_point], [len(rows) for _, rows in by_point])
        for position, key in enumerate(self._points[0].labels):
            table.insert(position, key, np.array([each.labels[key] for each in self._points])[point])
        policy = pd.Index(list(self.job.policies)).get_indexer(pd.Index(table["policy"]))
        order = np.lexsort((policy, point, table["day"].to_numpy()))
        return table.take(order).reset_index(drop=True)


def _share(task: Task, job: Job) -> float:
    """How many of a study's days a task amounts to."""
    return len(task.days) * len(task.policies) / (len(job.policies) * len(job.worlds))
