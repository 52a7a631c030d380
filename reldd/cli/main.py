"""Choosing the subcommand, and turning errors into messages and exit statuses."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module

import reldd
from reldd.errors import Error, InputWarning, LibraryWarning, TooLargeError

from .destination import guarded
from .output import announcing_compilation, note
from .parsing import CommandParser

COMMANDS = {
    "reliability": "how likely the network is to do its job",
    "info": "how the file was read, what the network is like, and what an answer will cost",
    "curve": "the reliability for a range of link probabilities",
    "importance": "which parts matter most",
    "cuts": "the smallest sets of failures that stop the network",
    "contingencies": "the N-1 table: who and what each part alone cuts off",
    "segments": "what each fault takes down with it, between the breakers, switches or valves",
    "pairs": "the reliability between every two nodes, weakest first",
    "indices": "how often and how long customers lose service: SAIFI, SAIDI and demand not served",
    "adequacy": "whether the generating units and the lines can meet the load: LOLP, LOLH and EUE",
    "lifetime": "how long the network lasts if nothing is repaired",
    "plan": "the best way to spend a budget, or the cheapest way to reach a target",
    "compare": "ask every backend, and say whether they agree",
    "report": "one web page with the outages, the weak links and the worst contingencies",
}
BAD_INPUT, TOO_LARGE, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write to a file or a pipe in its code page. A terminal is left to spell out what it cannot show.
        as_it_is = sys.stdout.isatty() or os.environ.get("PYTHONIOENCODING")
        sys.stdout.reconfigure(encoding=None if as_it_is else "utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings(), announcing_compilation():
            warnings.simplefilter("always", InputWarning)
            warnings.simplefilter("ignore", LibraryWarning)
            note_once = cache(note)  # a curve or a report asks the same question many times
            warnings.showwarning = lambda message, *_: note_once(f"note: {message}")
            status = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
        return status
    except Error as error:
        note(f"error: {error}")
        return TOO_LARGE if isinstance(error, TooLargeError) else BAD_INPUT
    except MemoryError:
        note("error: the machine ran out of memory")
        return TOO_LARGE
    except KeyboardInterrupt:
        note("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again as it exits
        return BROKEN_PIPE


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="reldd",
        description="How likely is a network to do its job when its parts fail at random?",
        epilog="example: reldd reliability backbone.gml -p 0.99",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", parser_class=CommandParser)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would stop working whenever a new flag began the same way.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv[:1] == [name]:  # loading the other commands would only slow this one down
            module = import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.version:
        print(f"reldd {reldd.__version__}")
        return 0
    if "run" not in args:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    with guarded(args):
        return int(args.run(args))
