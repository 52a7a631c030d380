"""The Dask cluster behind `--scheduler`."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from reldd.errors import InputError, import_extra
from reldd.runtime.dask_cluster import DaskCluster

_PATIENCE = 10  # seconds, for the scheduler to answer and again for its first worker


@contextmanager
def executor_at(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    try:
        distributed.comm.resolve_address(address)  # a client made from a malformed address hangs on closing
    except (ValueError, OSError) as error:
        raise InputError(f"{address!r} is not a scheduler's address ({error}); write tcp://HOST:PORT") from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r} ({error}); is it running?") from None
    with _without_tracebacks(), client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address!r} has no workers; start one with: dask worker") from None
        DaskCluster(client).check()  # from here on, a cluster without workers has lost them
        yield client


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """A client logs several when it loses its scheduler, which would bury our own message."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)
