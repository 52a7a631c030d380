"""Choosing the subcommand, and turning errors into messages and exit statuses."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module

import reldd
from reldd.errors import Error, InputWarning, LibraryWarning, TooLargeError

from .commands import COMMANDS
from .destination import guarded
from .helping import help_of, overview
from .output import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, TOO_LARGE, announcing_compilation, note
from .parsing import CommandParser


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
    # Abbreviated flags would stop working whenever a new flag began the same way.
    parser = CommandParser("reldd", "reldd COMMAND FILE [flags]", allow_abbrev=False)
    parser.help = overview
    parser.add_argument("--version", action="store_true")
    commands = parser.add_subparsers(metavar="COMMAND", prog="reldd")
    for name in COMMANDS:
        command = commands.add_parser(name, usage="%(prog)s FILE [flags]", allow_abbrev=False)
        if argv[:1] == [name]:  # loading the other commands would only slow this one down
            module = import_module(f".commands.{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            command.help = partial(help_of, name, command)
    try:
        args, unknown = parser.parse_known_args(argv)
        if unknown:
            commands.choices.get(argv[0], parser).error(f"unrecognized arguments: {' '.join(unknown)}")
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
