"""The Dask cluster behind `--scheduler`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, import_extra

_PATIENCE = 10  # seconds, for the scheduler to answer and again for its first worker


@contextmanager
def executor_at(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    advice = "write its address as in tcp://HOST:8786"
    if not address.strip():
        raise InputError(f"the address of the Dask scheduler is empty; {advice}")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r} ({error}); start one, and {advice}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address!r} has no workers; start one with: dask worker") from None
        yield client
