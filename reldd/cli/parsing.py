"""Where argparse needs help: numbers as people write them, and a file that a list of names has swallowed."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

from reldd.runtime.tabulate import printable


class Percentage(NamedTuple):
    percent: Decimal

    def of(self, total: int) -> int:
        """The fewest that are at least this share of the total."""
        numerator, denominator = self.percent.as_integer_ratio()
        return -(-total * numerator // (100 * denominator))


def count(text: str) -> int:
    """A whole number, which may be written as in `1e6`."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number; write one as in 1000000 or 1e6")


def at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def count_or_percentage(text: str) -> int | Percentage:
    if (found := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?%", text.strip())) and Decimal(found[1]) <= 100:
        return Percentage(Decimal(found[1]))
    with suppress(argparse.ArgumentTypeError):
        return count(text)
    raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor a percentage up to 100, as in 90%")


class CommandParser(argparse.ArgumentParser):
    """Explains a FILE that is missing because it stands after a flag that takes any number of values."""

    help: Callable[[], str] | None = None  # in place of argparse's own

    def format_help(self) -> str:
        return self.help() if self.help else super().format_help()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._parsed = argparse.Namespace() if namespace is None else namespace
        return super().parse_known_args(args, self._parsed)

    def error(self, message: str) -> NoReturn:
        if message.endswith("required: FILE") and (lists := self._lists()):
            flag, values = max(lists, key=lambda given: _likeness_to_a_file(given[1][-1]))
            name = values[-1] if any(_likeness_to_a_file(values[-1])) else "FILE"
            message = (
                f"FILE is missing: {flag} takes all the words that follow it, {values[-1]!r} too; put the file first, "
                f"as in: {self.prog} {name} {' '.join([flag, *(values if name == 'FILE' else values[:-1])])}"
            )
            self.exit(2, f"reldd: error: {printable(message)}\n")
        super().error(f"{message}; see {self.prog} --help")

    def _lists(self) -> list[tuple[str, Sequence[str]]]:
        given = ((action, getattr(self._parsed, action.dest, None)) for action in self._actions)
        return [(action.option_strings[0], values) for action, values in given if values and action.nargs in ("*", "+")]


def _likeness_to_a_file(word: str) -> tuple[bool, bool]:
    return word == "-" or os.path.exists(word), re.search(r"\.[A-Za-z]\w*$", word) is not None
