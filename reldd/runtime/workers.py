"""Independent pieces of work on threads, an executor or a Dask cluster, with their results in order."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from reldd.errors import InputError

from .budget import Budget
from .dask_cluster import DaskCluster

T = TypeVar("T")
R = TypeVar("R")

# How long one submitted chunk should take: enough to hide the cost of sending it, and little to lose on stopping.
_LOCAL_SECONDS = 0.03
_REMOTE_SECONDS = 0.3


def check_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor) and not hasattr(executor, "get_executor"):
        raise InputError(f"executor is {executor!r}; give a distributed.Client or a concurrent.futures.Executor")


def in_order(work: Callable[[T], R], items: Iterable[T], executor: Any, budget: Budget) -> Generator[R, None, None]:
    """`work(item)` for each item, until the budget's time is up. Closing the generator cancels what is left.

    The items may be endless. With no executor, the work runs on the budget's threads.
    """
    pool, workers = _pool(executor, budget.threads)
    cluster = pool if isinstance(pool, DaskCluster) else None
    target = _LOCAL_SECONDS if executor is None else _REMOTE_SECONDS
    waiting = iter(items)
    running: deque[Future[tuple[list[R], float]]] = deque()
    size, window = 1, 1 if executor is None else workers  # a small question ends before the window has opened
    try:
        while budget.seconds_left > 0:
            while len(running) < window and (chunk := list(islice(waiting, size))):
                running.append(pool.submit(partial(_run_chunk, work, chunk)))  # Dask does not look inside a partial
            if not running:
                return
            if wait([running[0]], timeout=0.1).done:
                results, seconds = cluster.result(running.popleft()) if cluster else running.popleft().result()
                yield from results
                size = max(1, min(size + 1 + size // 4, int(target * len(results) / (seconds + 1e-9))))
                window = min(2 * window, 2 * workers)
            elif cluster:
                cluster.check()
    finally:
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def _pool(executor: Any, threads: int) -> tuple[Executor, int]:
    """Where to submit work, and how many pieces can run there at once."""
    if executor is None:
        return ThreadPoolExecutor(threads, "reldd"), threads
    if isinstance(executor, Executor):
        return executor, max(threads, getattr(executor, "_max_workers", 1))
    cluster = DaskCluster(executor)
    return cluster, max(threads, cluster.threads)


def _run_chunk(work: Callable[[T], R], chunk: list[T]) -> tuple[list[R], float]:
    started = time.perf_counter()
    return [work(item) for item in chunk], time.perf_counter() - started
