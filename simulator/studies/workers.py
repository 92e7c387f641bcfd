"""Tasks in this process, or in local ones."""

import concurrent.futures as futures
import functools
import gc
import itertools
import os
import signal
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import cloudpickle
import loky
import psutil

from ...market.version import running_version
from ...scenarios import InputError
from .errors import StudyError
from .tasks import Job, Outcome, Task, perform, perform_remotely
from .user_code import pickled_with_user_code

_WORTH_SECONDS = 4.0  # work that takes less is over before new processes have imported the simulator
_MOST_DEATHS = 3
_SAFE_PATH = "PYTHONSAFEPATH"
_ENVIRONMENT = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a large scenario is no leak, and no reason to replace a worker
    _SAFE_PATH: "1",
}


class Workers:
    """Local workers. With no number given, tasks run in this process until more processes would pay off."""

    def __init__(self, count: int | None) -> None:
        most = max(16, 4 * loky.cpu_count())
        if count is not None and not 1 <= count <= most:
            raise InputError(f"--workers is {count}. Give 1 to {most}, or leave it out to use all cores.")
        self._count: int = count or loky.cpu_count()
        self._executor: futures.Executor | None = None
        self._name, self._version = uuid.uuid4().hex, running_version()
        self._tickets = itertools.count()
        self._tasks: dict[int, Task] = {}
        self._running: dict[futures.Future[Outcome | None], int] = {}
        self._done: dict[int, Outcome] = {}
        self._parcels_due = 0
        if count is not None and count > 1:
            self._start()

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""
        return self._count if self._executor else 1

    def expect(self, seconds: float) -> None:
        """Learn how much work is left for one core. Processes start, and import, while the caller goes on."""
        if self._executor is None and self._count > 1 and seconds > _WORTH_SECONDS:
            self._start()

    def assign(self, job: Job) -> None:
        """Name the job to which all tasks belong."""
        self._job = job

    def submit(self, task: Task) -> int:
        """Queue a task, and return the ticket for its outcome."""
        ticket = next(self._tickets)
        self._tasks[ticket] = task
        if self._executor:
            self._send(ticket)
        return ticket

    def outcome(self, ticket: int) -> Outcome:
        """Wait for a task. If a worker dies, new ones take over everything that was unfinished."""
        if self._executor is None:
            return perform(self._job, self._tasks.pop(ticket))
        deaths = 0
        while ticket not in self._done:
            try:
                self._collect()
            except futures.BrokenExecutor as error:
                if (deaths := deaths + 1) == _MOST_DEATHS:
                    raise StudyError(
                        f"Workers died {deaths} times in a row at or soon after day {self._tasks[ticket].days.start}. "
                        "They may be out of memory, or a plug-in may crash them; try fewer --workers."
                    ) from error
                self.close()
                self._start()
        return self._done.pop(ticket)

    def close(self) -> None:
        """Stop the workers, and drop their unfinished tasks."""
        if isinstance(self._executor, loky.ProcessPoolExecutor):
            self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        """Start processes, which leave Ctrl-C to this one, and hand them the tasks that are waiting."""
        with _safe_path():
            self._executor = executor = loky.ProcessPoolExecutor(
                self._count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=_ENVIRONMENT
            )
            for _ in range(self._count):
                executor.submit(_settle_in, os.getpid())
        self._running, self._parcels_due = {}, self._count
        for ticket in self._tasks:
            self._send(ticket)

    def _send(self, ticket: int) -> None:
        parcel = self._parcel if self._parcels_due > 0 else None
        self._parcels_due -= parcel is not None
        try:
            future = self._launch(parcel, self._tasks[ticket])
        except futures.BrokenExecutor as error:
            future = futures.Future()
            future.set_exception(error)
        self._running[future] = ticket

    def _launch(self, parcel: bytes | None, task: Task) -> futures.Future[Outcome | None]:
        assert self._executor
        return self._executor.submit(_perform_for, os.getpid(), self._version, self._name, parcel, task)

    def _collect(self) -> None:
        """Take in finished tasks for up to a second. One that met a worker without the job goes out again with it."""
        for future in futures.wait(self._running, 1, futures.FIRST_COMPLETED).done:
            outcome, ticket = future.result(), self._running.pop(future)
            if outcome is None:
                self._parcels_due += 1
                self._send(ticket)
            else:
                self._done[ticket] = outcome
                del self._tasks[ticket]

    @functools.cached_property
    def _parcel(self) -> bytes:
        try:
            return self._pack()
        except Exception as error:
            raise InputError(
                f"A plug-in cannot be sent to workers: {error}. Create locks, connections and open files inside "
                "its methods, or use --workers 1."
            ) from error

    def _pack(self) -> bytes:
        """The job, with the user's code as this process has it, since its files may have been edited since."""
        with suppress(Exception):  # a module that holds a lock or an open file is left for the workers to import
            return pickled_with_user_code(self._job)
        return bytes(cloudpickle.dumps(self._job))


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep loky's helper processes from importing what lies in the working folder, which may be one that was sent."""
    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_SAFE_PATH]
        else:
            os.environ[_SAFE_PATH] = before


def _perform_for(parent: int, version: str, name: str, parcel: bytes | None, task: Task) -> Outcome | None:
    _settle_in(parent)
    return perform_remotely(version, name, parcel, task)


@functools.cache
def _settle_in(parent: int) -> None:
    """Make this local worker end when the process that started it is gone, as after `kill -9`."""
    gc.freeze()  # loky may collect garbage every second, which need not walk through all that was imported

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
