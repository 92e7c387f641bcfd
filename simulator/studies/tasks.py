"""What a worker does: simulate some days at one sweep point."""

import platform
import threading
import time
import traceback
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import cloudpickle
import pandas as pd

from ...market.errors import AuditError
from ...market.policies import Policy
from ...market.version import edited_since_import, running_version
from ..assembly.world import World
from ..days import simulate_day
from ..interrupts import causes, machine_fault
from ..recording.records import DayRecord
from ..recording.tables import to_tables
from .errors import StudyError

Engine = Literal["curve", "gurobi", "highs"]


@dataclass(frozen=True)
class Job:
    """All that a worker needs for a study. It travels to each worker once."""

    worlds: list[World]
    policies: dict[str, type[Policy]]
    solver: Engine
    audit: float
    tables: tuple[str, ...]

    @property
    def chained(self) -> bool:
        """Whether a day starts from the state in which the day before ended."""
        return any(world.chained for world in self.worlds)


class Task(NamedTuple):
    """Some days of some policies at one point, and the state that the day before them handed on."""

    point: int
    days: range
    policies: tuple[str, ...]
    carried: dict[str, Any] | None = None


class Failure(NamedTuple):
    """A day that raised an error, and the policy that did."""

    day: int
    policy: str
    error: str
    traceback: str


class Outcome(NamedTuple):
    """The rows of a task's good days, its failed ones, and how long it took."""

    tables: dict[str, pd.DataFrame]
    failures: list[Failure]
    carried: dict[str, Any] | None
    seconds: float


def perform(job: Job, task: Task) -> Outcome:
    """Simulate a task. A day on which one policy fails is left out for all, so that comparisons stay paired."""
    started = time.perf_counter()
    records, failures, carried = [], [], task.carried
    for day in task.days:
        try:
            record = _simulate(job, task.point, day, task.policies, carried)
        except Exception as error:
            _stop_unless_of_the_day(error, day)
            culprit = next((name for name in task.policies[:-1] if _fails(job, task, day, name)), task.policies[-1])
            failures.append(Failure(day, culprit, f"{type(error).__name__}: {error}", traceback.format_exc()))
            if job.chained:
                break
        else:
            records.append(record)
            carried = record.carried if job.worlds[task.point].chained else None
    made = to_tables(records, by_step="steps" in job.tables) if records else {}
    tables = {name: table for name, table in made.items() if name in job.tables}
    return Outcome(tables, failures, carried, time.perf_counter() - started)


def _simulate(job: Job, point: int, day: int, names: tuple[str, ...], carried: dict[str, Any] | None) -> DayRecord:
    policies = [job.policies[name] for name in names]
    return simulate_day(job.worlds[point], day, policies, solver=job.solver, audit=job.audit, carried=carried)


def _fails(job: Job, task: Task, day: int, name: str) -> bool:
    try:
        _simulate(job, task.point, day, (name,), None)
    except Exception as error:
        _stop_unless_of_the_day(error, day)
        return True
    return False


def _stop_unless_of_the_day(error: Exception, day: int) -> None:
    """Only an error that another machine would meet on the same day makes it a failed day."""
    if isinstance(error, AuditError):
        raise error
    if any(isinstance(cause, KeyboardInterrupt) for cause in causes(error)):
        raise KeyboardInterrupt from None
    if fault := machine_fault(error):
        what = f"{type(fault).__name__}: {fault}".rstrip(":. ")
        mend = "Free some memory, or use fewer --workers" if isinstance(fault, MemoryError) else "Mend that"
        raise StudyError(
            f"The machine {platform.node()} could not simulate day {day}: {what}. "
            f"{mend}; the day is not counted as failed."
        ) from error


_jobs: dict[str, Job] = {}
_one_at_a_time = threading.Lock()  # a Dask worker has several threads, and a solver's environment serves one


def perform_remotely(sender: str, name: str, parcel: bytes | None, task: Task) -> Outcome | None:
    """Perform a task of the named job, which `parcel` may hold. None asks for the task again, with the parcel."""
    with _one_at_a_time:
        if name not in _jobs:
            _check_version(sender)
            if parcel is None:
                return None
            for old in list(_jobs)[:-1]:  # a cluster outlives its studies, and may serve two at once
                del _jobs[old]
            _jobs[name] = _unpack(parcel)
        return perform(_jobs[name], task)


def _check_version(sender: str) -> None:
    if sender == (own := running_version()):
        return
    if edited_since_import(sender):
        mend = "gridlot's source was edited after this Python imported it. Restart Python"
    else:
        mend = "Install the same gridlot on all machines, and restart their workers"
    raise StudyError(f"A worker has gridlot {own}, and the study {sender}. {mend}.")


def _unpack(parcel: bytes) -> Job:
    try:
        job: Job = cloudpickle.loads(parcel)
    except Exception as error:
        raise StudyError(
            f"A worker cannot load the study: {type(error).__name__}: {error}. "
            "Install the packages that your plug-ins import on all workers, or use --workers 1."
        ) from error
    return job
