"""Compiled kernels on disk.

Numba's own cache notices a change only in the kernel's own file, and trusts whatever it reads. Here each compiled
signature is one file, `module.kernel.python.code.variant.kernel`, that begins with a checksum. `code` is the kernel's
fingerprint, and `variant` that of the argument types and the processor. With no index beside the files, processes that
compile at the same time cannot mix them up.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from .files import replacing
from .fingerprint import fingerprint

# Short cuts through numba's internals are taken only with the version that they were tested on.
TESTED_NUMBA = numba.version_info.short == (0, 68)
_CHECKSUM_BYTES = 32
_log = logging.getLogger("reldd.compiling")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's cache. Whatever goes wrong here costs a compilation, never the answer."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._source = Path(dispatcher.py_func.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._forgiving("load"):
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum != _checksum(path, payload):
                raise ValueError(f"{path} is damaged")
            if TESTED_NUMBA:  # its whole compiler and SciPy would double start-up time
                numba.core.runtime.rtsys.initialize(context)
            else:
                context.refresh()
            return self._numba.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with self._forgiving("save"):
            if self._numba.check_cachable(compiled):
                self._numba.locator.ensure_cache_path()
                path, payload = self._path(signature, compiled.codegen), serialize.dumps(self._numba.reduce(compiled))
                with replacing(path) as file:
                    file.write(_checksum(path, payload) + payload)
                self._remove_stale_files(path)

    @cached_property
    def _numba(self) -> Any:
        """What finds a folder that can be written, and turns machine code into bytes and back."""
        return caching.CompileResultCacheImpl(self._dispatcher.py_func)

    def _path(self, signature: Any, codegen: Any) -> Path:
        code = fingerprint(self._dispatcher)
        variant = fingerprint(signature, codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        name = f"{self._source.stem}.{self._dispatcher.__name__}.{sys.implementation.cache_tag}.{code}.{variant}.kernel"
        return Path(self._numba.locator.get_cache_path(), name)

    def _remove_stale_files(self, fresh: Path) -> None:
        """Remove earlier versions of this kernel, and the files of kernels and modules that are gone."""
        own_module, own_kernel, own_python, own_code, *_ = fresh.name.split(".")
        kernels = {own_kernel, *self._dispatcher.py_func.__globals__}
        for path in fresh.parent.glob("*.*.*.*.*.kernel"):
            module, kernel, python, code, *_ = path.name.split(".")
            if module == own_module:
                stale = kernel not in kernels or ((kernel, python) == (own_kernel, own_python) and code != own_code)
            else:
                stale = not self._source.with_stem(module).exists()
            if stale:
                _remove(path)
        for path in fresh.parent.glob(f"{own_module}.*.nb[ic]"):  # numba's own cache, which pip leaves on an upgrade
            _remove(path)

    @contextmanager
    def _forgiving(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # from the disk, or from a numba whose internals have changed
            _log.debug("cannot %s the compiled %s: %r", action, self._dispatcher.__name__, error)


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
