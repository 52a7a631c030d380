"""How functions become machine code."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_log = logging.getLogger("reldd.compiling")


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, without the GIL, cached on disk where that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call. It allocates nothing, so it counts no array references."""
    options = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    count = 0

    def on_start(self, event: Any) -> None:
        if (function := event.data["dispatcher"].py_func).__module__.startswith("reldd."):
            self.count += 1
            _log.info("compiling %s.%s", function.__module__, function.__name__)

    def on_end(self, event: Any) -> None:
        pass


compilations = _Announcer()
numba.core.event.register("numba:compile", compilations)
