"""Run compiled code that recurses deeply, whatever the stack of the calling thread."""

import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import TypeVar

T = TypeVar("T")

_STACK_BYTES = 32 << 20
_resizing = threading.Lock()  # the size of new stacks is a setting of the whole process


def on_deep_stack(lazy: Iterable[T]) -> list[T]:
    """The items, worked out on a thread with a large stack. Ctrl-C waits only for the item in hand."""
    abandoned = threading.Event()
    with ThreadPoolExecutor(1, "reldd") as pool:
        try:
            with _resizing:
                usual = threading.stack_size(_STACK_BYTES)
                try:
                    items = pool.submit(lambda: list(takewhile(lambda _: not abandoned.is_set(), lazy)))
                finally:
                    threading.stack_size(usual)
            return items.result()
        finally:
            abandoned.set()
