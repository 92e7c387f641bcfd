"""What a worker does: simulate some days at one sweep point."""

import platform
import threading
import time
import traceback
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import cloudpickle
import pandas as pd

from ....market.errors import AuditError
from ....market.policies import Policy
from ....market.policies.configured import ConfiguredPolicy
from ....market.version import edited_since_import, running_version
from ...assembly.world import World
from ...days import simulate_day
from ...interrupts import causes, machine_fault
from ...recording.records import DayRecord
from ...recording.tables import to_tables
from ..failures import FailedDay, StudyError

SolverName = Literal["curve", "gurobi", "highs"]


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs for a study. It is sent to each worker once."""

    worlds: list[World]
    policies: dict[str, str | type[Policy]]
    """By name, what chooses each policy in the worlds' scenarios: its class, or the name of its table."""
    settings: list[dict[str, ConfiguredPolicy]]
    """The policies by name, as they are set in each world."""
    solver: SolverName
    audit: float
    tables: tuple[str, ...]

    @property
    def sequential(self) -> bool:
        """Whether each day starts from the previous day's final state, so that days must run in order."""
        return any(world.chained for world in self.worlds)

    def runs(self, point: int, days: range) -> list[range]:
        """Some days, cut wherever a day at this sweep point does not depend on the day before."""
        world, cuts = self.worlds[point], [days.stop]
        while world.chained and cuts[-1] > days.start:
            cuts.append(max(world.independent_from(cuts[-1] - 1), days.start))
        return [range(*ends) for ends in pairwise(reversed(cuts))] or [days]


class Task(NamedTuple):
    """A range of days for some policies at one sweep point. `carried` is the state before the first day."""

    point: int
    days: range
    policies: tuple[str, ...]
    carried: dict[str, Any] | None = None


class TaskMessage(NamedTuple):
    """What is sent to a worker. A worker keeps the job, so most messages leave it out."""

    task: Task
    gridlot_version: str
    job_id: str
    pickled_job: bytes | None


class TaskResult(NamedTuple):
    """The tables of a task's successful days, its failed days, its final state and its run time."""

    tables: dict[str, pd.DataFrame]
    failures: list[FailedDay]
    carried: dict[str, Any] | None
    seconds: float


def run_task(job: Job, task: Task) -> TaskResult:
    """Simulate a task. A day on which one policy fails is left out for all, so that comparisons stay paired."""
    started = time.perf_counter()
    records, failures, carried = [], [], task.carried
    for day in task.days:
        try:
            record = _simulate(job, task.point, day, task.policies, carried)
        except Exception as error:
            _raise_if_fatal(error, day)
            failing = (name for name in task.policies[:-1] if _fails(job, task, day, name, carried))
            policy = next(failing, task.policies[-1])
            failures.append(FailedDay(day, policy, f"{type(error).__name__}: {error}", traceback.format_exc()))
            if job.sequential:
                break
        else:
            records.append(record)
            carried = record.carried if job.worlds[task.point].chained else None
    all_tables = to_tables(records, by_step="steps" in job.tables) if records else {}
    tables = {name: table for name, table in all_tables.items() if name in job.tables}
    return TaskResult(tables, failures, carried, time.perf_counter() - started)


def _simulate(job: Job, point: int, day: int, names: tuple[str, ...], carried: dict[str, Any] | None) -> DayRecord:
    policies = [job.settings[point][name] for name in names]
    return simulate_day(job.worlds[point], day, policies, solver=job.solver, audit=job.audit, carried=carried)


def _fails(job: Job, task: Task, day: int, name: str, carried: dict[str, Any] | None) -> bool:
    try:
        _simulate(job, task.point, day, (name,), carried)
    except Exception as error:
        _raise_if_fatal(error, day)
        return True
    return False


def _raise_if_fatal(error: Exception, day: int) -> None:
    """Stop the study on a failed audit, Ctrl-C or a machine fault. Any other error only fails the day."""
    if isinstance(error, AuditError):
        raise error
    if any(isinstance(cause, KeyboardInterrupt) for cause in causes(error)):
        raise KeyboardInterrupt from None
    if fault := machine_fault(error):
        cause = f"{type(fault).__name__}: {fault}".rstrip(":. ")
        advice = "Free some memory, or use fewer --workers" if isinstance(fault, MemoryError) else "Mend that"
        raise StudyError(
            f"The machine {platform.node()} could not simulate day {day}: {cause}. "
            f"{advice}; the day is not counted as failed."
        ) from error


_jobs: dict[str, Job] = {}
_task_lock = threading.Lock()  # a Dask worker has several threads, and a solver's environment serves one


def run_task_on_worker(message: TaskMessage) -> TaskResult | None:
    """Run a task in a worker process. None means that this worker lacks the job, so the task must be sent with it."""
    with _task_lock:
        if message.job_id not in _jobs:
            _check_version(message.gridlot_version)
            if message.pickled_job is None:
                return None
            for old in list(_jobs)[:-1]:  # a cluster outlives its studies, and may serve two at once
                del _jobs[old]
            try:
                _jobs[message.job_id] = cloudpickle.loads(message.pickled_job)
            except Exception as error:
                raise StudyError(
                    f"A worker cannot load the study: {type(error).__name__}: {error}. "
                    "Install the packages that your plug-ins import on all workers, or use --workers 1."
                ) from error
        return run_task(_jobs[message.job_id], message.task)


def _check_version(study_version: str) -> None:
    if study_version == (own := running_version()):
        return
    if edited_since_import(study_version):
        advice = "gridlot's source was edited after this Python imported it. Restart Python"
    else:
        advice = "Install the same gridlot on all machines, and restart their workers"
    raise StudyError(f"A worker has gridlot {own}, and the study {study_version}. {advice}.")
