"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import concurrent.futures as futures
import functools
import itertools
import os
import signal
import sys
import sysconfig
import threading
import time
import uuid
from pathlib import Path
from types import ModuleType

import cloudpickle
import loky

from ...scenarios import InputError
from .errors import StudyError
from .tasks import VERSION, Job, Outcome, Task, perform, perform_remotely

_WORTH_SECONDS = 4.0  # work that takes less is over before new processes have imported the simulator
_MOST_DEATHS = 3
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


class Workers:
    """Local workers. With no number given, tasks run in this process until more processes would pay off."""

    def __init__(self, count: int | None) -> None:
        most = max(16, 4 * loky.cpu_count())
        if count is not None and not 1 <= count <= most:
            raise InputError(f"--workers is {count}. Give 1 to {most}, or leave it out to use all cores.")
        self._count: int = count or loky.cpu_count()
        self._executor: futures.Executor | None = None
        self._name = uuid.uuid4().hex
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
        self._executor = executor = loky.ProcessPoolExecutor(
            self._count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=_ONE_THREAD
        )
        for _ in range(self._count):
            executor.submit(_follow, os.getpid())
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
        return self._executor.submit(_perform_for, os.getpid(), self._name, parcel, task)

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
        return self._pack()

    def _pack(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self._job))
        except Exception as error:
            raise InputError(
                f"A plug-in cannot be sent to workers: {error}. Create locks, connections and open files inside "
                "its methods, or use --workers 1."
            ) from error


class Cluster(Workers):
    """The workers of a Dask scheduler. It replaces dead ones itself, and workers may join at any time."""

    def __init__(self, address: str) -> None:
        super().__init__(1)
        try:
            import distributed
        except ImportError as error:
            raise InputError('--scheduler needs Dask. Install it with: pip install "gridlot[cluster]"') from error
        self._address = address
        self._lost = (distributed.KilledWorker, futures.CancelledError, OSError)
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._count = self._parcels_due = 0
        self._counted = 0.0
        self._count_workers()

    @property
    def slots(self) -> int:
        """How many workers there were when last counted."""
        return max(1, self._count)

    def close(self) -> None:
        """Leave the cluster, which drops the unfinished tasks and goes on running."""
        self._client.close()

    def _launch(self, parcel: bytes | None, task: Task) -> futures.Future[Outcome | None]:
        assert self._executor
        self._check_connection()
        return self._executor.submit(perform_remotely, VERSION, self._name, parcel, task)

    def _collect(self) -> None:
        self._check_connection()
        try:
            super()._collect()
            if time.monotonic() - self._counted > 2:
                self._count_workers()
        except self._lost as error:
            raise StudyError(f"The cluster at {self._address} lost a task: {error!r}. See its logs.") from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise StudyError(f"The scheduler at {self._address} has gone away. Start it again.")

    def _count_workers(self) -> None:
        count = len(self._client.nthreads())
        if not count and (self._count or not self._counted):
            print(f"Waiting for workers. Start some with: dask worker {self._address}", file=sys.stderr)
        self._parcels_due += max(0, count - self._count)
        self._count, self._counted = count, time.monotonic()

    def _pack(self) -> bytes:
        """The job, with the code of the user's own modules, which other machines cannot import."""
        known = cloudpickle.list_registry_pickle_by_value()
        own = [module for name, module in list(sys.modules.items()) if name not in known and _is_own(name, module)]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return super()._pack()
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def _is_own(name: str, module: ModuleType) -> bool:
    """Whether a module is the user's: neither gridlot, nor Python's, nor an installed package."""
    facts = getattr(module, "__dict__", {})
    if facts.get("__name__") != name or name.partition(".")[0] == "gridlot" or not facts.get("__file__"):
        return False
    path = Path(facts["__file__"])
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return path.suffix == ".py" and not installed and not path.is_relative_to(sysconfig.get_path("stdlib"))


def _perform_for(parent: int, name: str, parcel: bytes | None, task: Task) -> Outcome | None:
    _follow(parent)
    return perform_remotely(VERSION, name, parcel, task)


@functools.cache
def _follow(parent: int) -> None:
    """End this local worker when the process that started it is gone, as after `kill -9`."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
