"""What reldd raises and warns."""

from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import Any


class Error(Exception):
    """The base of every error that reldd raises."""


class InputError(Error, ValueError):
    """A file, graph or argument is wrong. The message says what, where and what to do."""


class SimulationError(InputError):
    """The function of a `Simulated` has raised an exception or contradicted itself. `down` is the state."""

    down: frozenset[Any] | None = None


class UnsupportedError(Error):
    """The chosen backend or method cannot answer this question. The message names one that can."""


class WrongBackendError(InputError, UnsupportedError):
    """The backend answers no question of this kind."""


class TooLargeError(Error):
    """The question needs more than `max_memory` or `timeout` allows.

    `need` says what was too large, and `advice` what to try.
    """

    def __init__(self, need: str = "", advice: str = "") -> None:
        super().__init__(f"{need}; {advice}" if advice else need)
        self.need, self.advice = need, advice


class HardLimitError(TooLargeError):
    """No `max_memory` or `timeout` would be enough."""


class InputWarning(UserWarning):
    """The input is legal, but often a mistake."""


class LibraryWarning(InputWarning):
    """One that the command line leaves out, since it says the same in terms of its flags."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UnsupportedError(f"this needs {module}: install reldd with its extra, reldd[{extra}]") from error


def whole_number(value: Any, name: str, least: int = 0) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} is {value!r}; write a whole number, {least} or more")
    return int(value)
