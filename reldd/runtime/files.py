"""Write a file all at once or not at all, and never over one that is read."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

from reldd.errors import InputError

_OUTPUT = ContextVar[Path | None]("output", default=None)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete and on the disk."""
    target = checked_path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device must be written to, and not replaced
            with target.open("wb") as file:
                yield file
            return
        target = target.resolve()
        temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            with temporary.open("xb") as file:
                if target.exists():
                    temporary.chmod(target.stat().st_mode)
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


@contextmanager
def reserved(path: Path) -> Iterator[None]:
    """For a file that is to be written, so that `check_not_reserved` refuses it meanwhile."""
    token = _OUTPUT.set(path)
    try:
        yield
    finally:
        _OUTPUT.reset(token)


def check_not_reserved(file: str | int) -> None:
    """Before a file is read, by its path or its descriptor. Any link to it counts."""
    with suppress(OSError):
        if (output := _OUTPUT.get()) and output.is_file() and os.path.samestat(os.stat(file), output.stat()):
            raise InputError(f"{output} is read by this command, and would be lost; give -o another name")


def checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {path!r}; give the name of a file")
    return Path(path)
