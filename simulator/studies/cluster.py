"""Tasks on a Dask cluster, whose workers need gridlot and nothing else."""

import concurrent.futures as futures
import logging
import sys
import time

from ...scenarios import InputError
from .errors import StudyError
from .tasks import Outcome, Task, perform_remotely
from .user_code import pickled_with_user_code
from .workers import Workers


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
            distributed.comm.resolve_address(address)  # a client given a malformed one hangs as it is discarded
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
        before = logging.root.manager.disable
        logging.disable(logging.ERROR)  # leaving a dead scheduler logs pages of tracebacks
        try:
            self._client.close()
        finally:
            logging.disable(before)

    def _launch(self, parcel: bytes | None, task: Task) -> futures.Future[Outcome | None]:
        assert self._executor
        self._check_connection()
        return self._executor.submit(perform_remotely, self._version, self._name, parcel, task)

    def _collect(self) -> None:
        self._check_connection()
        try:
            super()._collect()
            if time.monotonic() - self._counted > 2:
                self._count_workers()
        except self._lost as error:
            self._check_connection()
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
        return pickled_with_user_code(self._job)
