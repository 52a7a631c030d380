"""A Dask cluster as an executor that notices when the cluster is lost. Dask itself would wait for ever."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakSet

from reldd.errors import InputError

from .user_warning import warn

R = TypeVar("R")

_CHECK_SECONDS = 1.0
_WORKER_PATIENCE = 15.0  # seconds without any worker: enough for a nanny to start a new one
_SCHEDULER_PATIENCE = 60.0  # seconds without an answer: a scheduler that others use can be busy

_clients_that_had_workers: WeakSet[Any] = WeakSet()


class _Finished(Exception):
    """It carries a result. If a worker goes just after its result was fetched, Dask's executor takes that result for
    the triple of an exception, and raises it. So a result is such a triple, and arrives either way."""


def _as_a_triple(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> tuple[type, _Finished, None]:
    return _Finished, _Finished(function(*args, **kwargs)), None


class DaskCluster(Executor):
    """Runs work through a `distributed.Client`. Whoever waits for a result calls `check` meanwhile."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._address = getattr(client.scheduler, "address", None)
        self._had_workers = self._warned = False
        self._checked = time.monotonic()
        self._empty_since = math.inf
        self.threads = self._count_threads()

    def submit(self, function: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        with self._explaining_loss(OSError):
            future: Future[R] = self._executor.submit(_as_a_triple, function, *args, **kwargs)
            return future

    def result(self, future: Future[Any]) -> Any:
        with self._explaining_loss(CancelledError, sys.modules["distributed"].comm.CommClosedError):
            finished = error if isinstance(error := future.exception(), _Finished) else future.result()[1]
            return finished.args[0]

    def check(self) -> None:
        """Raise an error if the scheduler is gone, or if the workers are and no others are on their way."""
        if time.monotonic() - self._checked < _CHECK_SECONDS:
            return
        threads, self._checked = self._count_threads(), time.monotonic()
        self._empty_since = math.inf if threads else min(self._empty_since, self._checked)
        if self._checked - self._empty_since < _WORKER_PATIENCE:
            return
        trouble = f"the Dask scheduler at {self._address} has had no workers for {_WORKER_PATIENCE:g} s"
        if not self._expects_workers():
            raise InputError(f"{trouble}; see their logs for why, start new ones (dask worker) and ask again")
        if not self._warned:
            self._warned = True
            warn(f"{trouble}; waiting for one to start")

    def _count_threads(self) -> int:
        with self._explaining_loss(OSError):
            if self._client.status != "running":
                raise ConnectionError
            threads: int = sum(self._client.nthreads(callback_timeout=_SCHEDULER_PATIENCE).values())
        if threads:
            self._had_workers = True
            _clients_that_had_workers.add(self._client)
        return threads

    def _expects_workers(self) -> bool:
        """Whether workers may still be in a batch queue, which can take hours."""
        cluster = self._client.cluster
        if cluster is None:
            return self._client not in _clients_that_had_workers
        adapts = getattr(getattr(cluster, "_adaptive", None), "periodic_callback", None) is not None
        return adapts or (not self._had_workers and bool(getattr(cluster, "plan", True)))

    @contextmanager
    def _explaining_loss(self, *signs: type[Exception]) -> Iterator[None]:
        """These errors mean that the scheduler is lost, and so does any other once the client has noticed."""
        try:
            yield
        except sys.modules["distributed"].KilledWorker:
            raise InputError(
                "each Dask worker that took up this work has died; see their logs, and if they ran out of memory, "
                "give them more or lower max_memory"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, signs):
                raise
            where = f" at {self._address}" if self._address else ""
            raise InputError(
                f"lost the Dask scheduler{where}: it has stopped, does not answer or has cancelled the work; "
                "check that it is running, connect to it anew and ask again"
            ) from error
