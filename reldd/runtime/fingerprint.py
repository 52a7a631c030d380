"""A digest of everything that goes into a kernel's machine code.

Numba copies into a kernel the helpers that it calls and the constants that they read, whatever file they come from. So
the digest follows names from function to function. It is taken from the code in memory, which is what gets compiled
even if the files have changed since. Comments, line numbers and code that the kernel never reaches do not count.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their code


def fingerprint(*values: object) -> str:
    """A digest of functions, constants and numba types. It is the same in every process, until any of them changes."""
    words = [sys.version, numba.__version__, np.__version__, *_Walk().describe(values)]
    return hashlib.sha256(repr(words).encode()).hexdigest()[:16]


class _Walk:
    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}

    def describe(self, value: Any) -> Iterator[object]:
        if isinstance(value, tuple | list):
            yield from self.describe(type(value))
            yield len(value)
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield sorted(map(repr, value))
        elif isinstance(value, np.ndarray | np.generic):
            yield repr(value.dtype), value.shape, value.flags.f_contiguous, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, Enum):
            yield from self.describe((type(value), value.name))
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_freevars
            yield value.co_argcount, value.co_kwonlyargcount, value.co_flags
            yield from self.describe(value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, numba.types.Type):
            # The name of a type does not give the fields of a named tuple or the values of an enum.
            yield str(value)
            yield from self.describe([getattr(value, part, None) for part in ("instance_class", "types", "dtype")])
        elif callable(value) and hasattr(value, "__qualname__"):
            yield from self._definition(value)
        else:
            yield repr(value)  # one that holds an address costs a compilation each time, but is never stale

    def _definition(self, value: Any) -> Iterator[object]:
        """A function or a class: in full when first met, and by number after that."""
        module = getattr(value, "__module__", None) or "builtins"
        yield module, value.__qualname__
        if module.partition(".")[0] in _LIBRARIES:
            return
        if value in self._numbers:
            yield self._numbers[value]
            return
        self._numbers[value] = len(self._numbers)
        if isinstance(value, type) and issubclass(value, Enum):
            yield from self.describe([value.__bases__, {name: one.value for name, one in value.__members__.items()}])
        elif isinstance(value, type):
            yield from self.describe([getattr(value, part, None) for part in ("_fields", "_field_defaults")])
        elif isinstance(value, FunctionType):
            yield from self._function(value)
            yield from self.describe(_overloads(value))
        else:  # a kernel, a helper or an intrinsic
            yield from self.describe([getattr(value, part, None) for part in ("targetoptions", "locals")])
            yield from self._function(value.__wrapped__)

    def _function(self, function: FunctionType) -> Iterator[object]:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.describe([function.__code__, function.__defaults__, function.__kwdefaults__, cells])
        names = dict.fromkeys(_names(function.__code__))
        scopes = [function.__globals__]
        for scope in scopes:  # grows by the modules that are named, for `module.CONSTANT`
            used = {name: scope[name] for name in names if name in scope}
            yield from self.describe(used)
            for value in used.values():
                is_ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES
                if is_ours and all(vars(value) is not known for known in scopes):
                    scopes.append(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that some code names, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _overloads(function: FunctionType) -> list[FunctionType]:
    """What `numba.extending.overload` compiles in place of a plain function."""
    registered = numba.core.typing.templates.builtin_registry.globals
    return [template._overload_func for known, kind in registered if known is function for template in kind.templates]
