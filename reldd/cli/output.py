"""Results go to stdout, and everything else to stderr."""

from __future__ import annotations

import argparse
import json
import logging
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from reldd.runtime.tabulate import csv_table, printable, text_table

from .parsing import at_least_one

if TYPE_CHECKING:
    from reldd.model.results.capacity import Adequacy
    from reldd.model.results.outages import Outages, ServiceIndices
    from reldd.model.results.reliability import Result
    from reldd.model.results.tabular import Table

BAD_INPUT, TOO_LARGE, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141  # exit statuses
BOUNDS = ("low", "high")
BOTH_BOUNDS = (*BOUNDS, "unreliability_low", "unreliability_high")


def add_arguments(parser: argparse.ArgumentParser, *, csv: bool = True, file: bool = True, maps: bool = True) -> None:
    group = parser.add_argument_group("output")
    if file:
        words = "write every row: .csv, .tsv, .xlsx" + ", .geojson, .gpkg" * maps
        group.add_argument("-o", "--output", metavar="FILE", help=words)
        parser.set_defaults(prints_a_table=True)
    formats = group.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print one JSON object")
    if csv:
        formats.add_argument("--csv", action="store_true", help="print comma-separated values")


def add_top(group: Any, which: str, usual: int = 20) -> None:
    words = f"only the {which} (default: {usual} on the screen, and all with -o, --csv or --json)"
    group.add_argument("--top", type=at_least_one, metavar="N", help=words)
    group.set_defaults(usual_top=usual)


def printed(args: argparse.Namespace) -> int | None:
    """How many rows, if not all."""
    count: int | None = args.top or (None if args.json or args.csv else args.usual_top)
    return count


def needed(args: argparse.Namespace) -> int | None:
    """How many rows, to print or to write."""
    return printed(args) if args.output is None else args.top


def note(message: str) -> None:
    print("reldd: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Explain the wait when kernels are compiled, once."""
    log = logging.getLogger("reldd.compiling")

    def announce(record: logging.LogRecord) -> bool:
        note("note: compiling for this kind of question, which takes some seconds the first time only")
        log.setLevel(logging.WARNING)
        return False

    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(announce)
    try:
        yield
    finally:
        log.removeFilter(announce)
        log.setLevel(level)


@contextmanager
def only_from_python() -> Iterator[None]:
    """Discard what compiled code prints meanwhile, as HiGHS does at times, since it would spoil the results."""
    import ctypes

    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)  # C has a buffer of its own
        os.dup2(saved, 1)
        os.close(saved)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(_plain(content), indent=2))


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """For people."""
    print(printable(title))
    if shown := [[f"{cell:.12g}" if isinstance(cell, float) else cell for cell in row] for row in rows]:
        print(text_table(shown, header))


def print_csv(table: Table, header: Sequence[str] = (), bounded: str = "") -> None:
    columns = chosen(table, header, bounded) if header else table.plain_columns()
    print(csv_table(zip(*columns.values(), strict=True), list(columns)), end="")


def chosen(table: Table, header: Sequence[str], bounded: str) -> dict[str, list[Any]]:
    """The columns of a header, in which `low` and `high` are the bounds on the `bounded` one."""
    names = {name: f"{bounded}_{name}" if name in BOUNDS else name for name in header}
    columns = table.plain_columns([name.removesuffix("_low") for name in names.values() if name.endswith("_low")])
    return {name: columns[own] for name, own in names.items()}


def figure_fields(found: Outages | ServiceIndices | Adequacy) -> dict[str, Any]:
    values = {name: getattr(found, name) for name in found.intervals}
    return values | {"intervals": None if found.exact else found.intervals}


def result_fields(result: Result) -> dict[str, Any]:
    return {**asdict(result), "nines": result.nines}


def _plain(value: Any) -> Any:
    """What strict JSON can hold. It has no infinity, so that becomes null."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
