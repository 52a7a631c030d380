"""How functions become machine code."""

import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# `_QuickCache` leans on numba's internals, so other versions get numba's own cache.
_KNOWN_NUMBA = numba.version_info.short == (0, 68)
_log = logging.getLogger("reldd.compiling")


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, without the GIL, cached on disk where that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):  # numba found no folder that it can write to
            compiled.enable_caching()
            if _KNOWN_NUMBA:
                compiled._cache = _QuickCache(compiled._cache)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call. It allocates nothing, so it counts no array references."""
    options = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


class _QuickCache:
    """Loads a cached kernel without first importing numba's whole compiler and SciPy, which doubles start-up time.

    A cache that is damaged or cannot be written costs a compilation, never the answer.
    """

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        numba.core.runtime.rtsys.initialize(context)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._cache._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            self._cache.save_overload(signature, compiled)


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        if (function := event.data["dispatcher"].py_func).__module__.startswith("reldd."):
            _log.info("compiling %s.%s", function.__module__, function.__name__)

    def on_end(self, event: Any) -> None:
        pass


numba.core.event.register("numba:compile", _Announcer())
