"""`--help`, whose first screen is enough to start."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap
from collections.abc import Iterator

from .commands import COMMANDS

_INDENT = 24  # of what is said about a flag
_OVERVIEW = """\
usage: reldd COMMAND FILE [flags]
How likely is a network to do its job when its parts fail at random?

{examples}

commands:
{commands}

reldd COMMAND --help has a command's flags, and reldd --version the version.
"""


def overview() -> str:
    examples = _examples("reliability backbone.gml -p 0.99", "report backbone.gml -o report.html")
    commands = "\n".join(f"  {name:15}{command.summary}" for name, command in COMMANDS.items())
    return _OVERVIEW.format(examples=examples, commands=commands)


def help_of(name: str, parser: argparse.ArgumentParser) -> str:
    """Each flag once: first those that most users need, then the command's own, then those that all commands share."""
    summary, flags, examples = COMMANDS[name]
    first = [action for action in parser._actions if not action.option_strings]
    first += [parser._option_string_actions[flag] for flag in flags.split()]
    lines = [parser.format_usage().strip(), f"{summary[0].upper()}{summary[1:]}.", ""]
    lines += [_examples(*(f"{name} {example}" for example in examples)), "", "most used:"]
    lines += [line for action in first for line in _described(action)]
    groups: dict[str, list[str]] = {}
    for group in parser._action_groups[2:]:  # argparse's own two have only FILE and --help
        if rest := [line for action in group._group_actions if action not in first for line in _described(action)]:
            groups.setdefault(f"{group.title}: {group.description or ''}", []).extend(rest)
    for heading in sorted(groups, key=_rarity):
        lines += ["", *textwrap.wrap(heading, _width(), subsequent_indent="  "), *groups[heading]]
    return "\n".join(lines) + "\n"


def _rarity(heading: str) -> int:
    shared = ("question", "probabilities", "rates", "switching", "output", "reading", "solving", "sampling")
    return next((place for place, title in enumerate(shared) if heading.startswith(title)), -1)


def _examples(*examples: str) -> str:
    network = re.split(r"\W", examples[0])[1]
    lines = ["examples:", *(f"  reldd {example}" for example in examples)]
    return "\n".join([*lines, f"to get their files: python -c \"import reldd; reldd.copy_example('{network}')\""])


def _described(action: argparse.Action) -> Iterator[str]:
    value = action.metavar or ("|".join(action.choices) if action.choices else action.dest.upper())
    shapes = {None: " {}", "?": " [{}]", "*": " [{} ...]", "+": " {} ...", 0: ""}
    flag = f"  {', '.join(action.option_strings)}" + shapes[action.nargs].format(value)
    flag = flag if action.option_strings else f"  {value}"
    said = textwrap.wrap((action.help or "").replace("%%", "%"), _width() - _INDENT, break_on_hyphens=False)
    if len(flag) + 2 > _INDENT or not said:
        yield flag
        flag = ""
    for at, line in enumerate(said):
        yield ("" if at else flag).ljust(_INDENT) + line


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 60), 120) - 1
