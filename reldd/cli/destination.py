"""What is checked about the file of `-o` before anything is read."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reldd.errors import InputError
from reldd.runtime.files import check_not_reserved, reserved

_INPUTS = ("file", "nodes", "risks", "rate_table", "units", "load", "options", "decomposition")


@contextmanager
def guarded(args: argparse.Namespace) -> Iterator[None]:
    """Meanwhile the readers refuse it too, since only they know which files an input brings with it."""
    name, is_table = getattr(args, "output", None), "prints_a_table" in args
    if name is None or (name == "-" and not is_table):
        yield
        return
    path = Path(os.path.expanduser(name))
    args.output = str(path)
    _check_writable(path)
    with reserved(path):
        for given in (*(getattr(args, flag, None) for flag in _INPUTS), *(args.devices or ())):
            if isinstance(given, str):
                check_not_reserved(0 if given == "-" else os.path.expanduser(given))
        if is_table:
            from reldd.writers import check_format

            check_format(path)
        yield


def _check_writable(path: Path) -> None:
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: cannot write there; give -o a file in a folder that exists")
        if path.is_file():
            path.open("r+b").close()  # Windows locks a file that Excel has open
        if (path.is_file() or not path.exists()) and not os.access(path.resolve().parent, os.W_OK):
            raise InputError(f"{path}: cannot write in that folder; give -o a file in another")
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it: {error.strerror}; close any program that has it open, or give -o another name"
        ) from None
