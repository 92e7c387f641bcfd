"""The pools that run tasks: this process or local worker processes, and the workers of a Dask cluster."""

import concurrent.futures as futures
import functools
import gc
import itertools
import logging
import os
import signal
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import cloudpickle
import loky
import psutil

from ....market.version import running_version
from ....scenarios import InputError
from ..failures import StudyError
from ..plugin_identity.user_code import pickled_with_user_code
from .tasks import Job, Task, TaskMessage, TaskResult, run_task, run_task_on_worker

_MIN_PARALLEL_SECONDS = 4.0  # less work than this is done before new processes have imported the simulator
_MAX_CRASHES = 3
_SAFE_PATH = "PYTHONSAFEPATH"
_ENVIRONMENT = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # or loky takes a large scenario for a leak, and replaces the worker
    _SAFE_PATH: "1",
}


class WorkerPool:
    """Local worker processes. With no count given, tasks run in this process until more processes would pay off."""

    job: Job
    """The job to which all tasks belong. Set it before the first is submitted."""

    def __init__(self, count: int | None) -> None:
        limit = max(16, 4 * loky.cpu_count())
        if count is not None and not 1 <= count <= limit:
            raise InputError(f"--workers is {count}. Give 1 to {limit}, or leave it out to use all cores.")
        self._count: int = count or loky.cpu_count()
        self._executor: futures.Executor | None = None
        self._job_id = uuid.uuid4().hex
        self._task_ids = itertools.count()
        self._unfinished: dict[int, Task] = {}
        self._running: dict[futures.Future[TaskResult | None], int] = {}
        self._results: dict[int, TaskResult] = {}
        self._job_copies_to_send = 0
        if count is not None and count > 1:
            self._start()

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return max(1, self._count) if self._executor else 1

    def start_if_worthwhile(self, seconds_left: float) -> None:
        """Start the processes if one core would need long enough. They import the simulator in the background."""
        if self._executor is None and self._count > 1 and seconds_left > _MIN_PARALLEL_SECONDS:
            self._start()

    def submit(self, task: Task) -> int:
        """Queue a task, and return its id."""
        task_id = next(self._task_ids)
        self._unfinished[task_id] = task
        if self._executor:
            self._send(task_id)
        return task_id

    def result(self, task_id: int) -> TaskResult:
        """Wait for a task. If a worker dies, new workers take over all unfinished tasks."""
        if self._executor is None:
            return run_task(self.job, self._unfinished.pop(task_id))
        crashes = 0
        while task_id not in self._results:
            try:
                self._collect()
            except futures.BrokenExecutor as error:
                if (crashes := crashes + 1) == _MAX_CRASHES:
                    day = self._unfinished[task_id].days.start
                    raise StudyError(
                        f"Workers died {crashes} times in a row at or soon after day {day}. "
                        "They may be out of memory, or a plug-in may crash them; try fewer --workers."
                    ) from error
                self.close()
                self._start()
        return self._results.pop(task_id)

    def close(self) -> None:
        """Stop the workers, and drop their unfinished tasks."""
        if isinstance(self._executor, loky.ProcessPoolExecutor):
            self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        """Start the processes, and send them the queued tasks. They ignore Ctrl-C, which this process handles."""
        self._version = running_version()
        with _safe_path():
            self._executor = executor = loky.ProcessPoolExecutor(
                self._count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=_ENVIRONMENT
            )
            for _ in range(self._count):
                executor.submit(_set_up_worker, os.getpid())
        self._running, self._job_copies_to_send = {}, self._count
        for task_id in self._unfinished:
            self._send(task_id)

    def _send(self, task_id: int) -> None:
        pickled_job = self._pickled_job if self._job_copies_to_send > 0 else None
        self._job_copies_to_send -= pickled_job is not None
        try:
            future = self._launch(TaskMessage(self._unfinished[task_id], self._version, self._job_id, pickled_job))
        except futures.BrokenExecutor as error:
            future = futures.Future()
            future.set_exception(error)
        self._running[future] = task_id

    def _launch(self, message: TaskMessage) -> futures.Future[TaskResult | None]:
        assert self._executor
        return self._executor.submit(_run_on_local_worker, os.getpid(), message)

    def _collect(self) -> None:
        """Wait up to a second for results. A task whose worker lacked the job is sent again, with the job."""
        for future in futures.wait(self._running, 1, futures.FIRST_COMPLETED).done:
            result, task_id = future.result(), self._running.pop(future)
            if result is None:
                self._job_copies_to_send += 1
                self._send(task_id)
            else:
                self._results[task_id] = result
                del self._unfinished[task_id]

    @functools.cached_property
    def _pickled_job(self) -> bytes:
        try:
            return self._pickle_job()
        except Exception as error:
            raise InputError(
                f"A plug-in cannot be sent to workers: {error}. Create locks, connections and open files inside "
                "its methods, or use --workers 1."
            ) from error

    def _pickle_job(self) -> bytes:
        """Include the user's code as this process loaded it, because its files may have been edited since."""
        with suppress(Exception):  # a module that holds a lock or an open file is left for the workers to import
            return pickled_with_user_code(self.job)
        return bytes(cloudpickle.dumps(self.job))


class DaskPool(WorkerPool):
    """The workers of a Dask cluster. They need only gridlot, may join at any time, and are replaced by Dask."""

    def __init__(self, address: str) -> None:
        super().__init__(1)
        try:
            import distributed
        except ImportError as error:
            raise InputError('--scheduler needs Dask. Install it with: pip install "gridlot[cluster]"') from error
        self._address, self._version = address, running_version()
        self._lost_task_errors = (distributed.KilledWorker, futures.CancelledError, OSError)
        try:
            distributed.comm.resolve_address(address)  # a client with a malformed address hangs when it is discarded
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._count, self._counted_at = 0, 0.0
        self._count_workers()

    def close(self) -> None:
        """Disconnect. The cluster drops the unfinished tasks, and keeps running."""
        before = logging.root.manager.disable
        logging.disable(logging.ERROR)  # disconnecting from a dead scheduler logs pages of tracebacks
        try:
            self._client.close()
        finally:
            logging.disable(before)

    def _launch(self, message: TaskMessage) -> futures.Future[TaskResult | None]:
        assert self._executor
        self._check_connection()
        return self._executor.submit(run_task_on_worker, message)

    def _collect(self) -> None:
        self._check_connection()
        try:
            super()._collect()
            if time.monotonic() - self._counted_at > 2:
                self._count_workers()
        except self._lost_task_errors as error:
            self._check_connection()
            raise StudyError(f"The cluster at {self._address} lost a task: {error!r}. See its logs.") from error

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise StudyError(f"The scheduler at {self._address} has gone away. Start it again.")

    def _count_workers(self) -> None:
        count = len(self._client.nthreads())
        if not count and (self._count or not self._counted_at):
            print(f"Waiting for workers. Start some with: dask worker {self._address}", file=sys.stderr)
        self._job_copies_to_send += max(0, count - self._count)
        self._count, self._counted_at = count, time.monotonic()

    def _pickle_job(self) -> bytes:
        """Always include the user's code, because other machines cannot import it."""
        return pickled_with_user_code(self.job)


@contextmanager
def _safe_path() -> Iterator[None]:
    """Keep loky's own processes from importing modules in the working folder, which may be somebody else's results."""
    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_SAFE_PATH]
        else:
            os.environ[_SAFE_PATH] = before


def _run_on_local_worker(parent_pid: int, message: TaskMessage) -> TaskResult | None:
    _set_up_worker(parent_pid)
    return run_task_on_worker(message)


@functools.cache
def _set_up_worker(parent_pid: int) -> None:
    """Make this local worker exit when its parent process is gone, as after `kill -9`."""
    gc.freeze()  # loky may collect garbage every second, which need not scan all imported modules

    def exit_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
