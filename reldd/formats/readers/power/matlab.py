"""MATLAB source as a list of statements. Nothing here runs it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from reldd.formats.raw_network import RawNetwork

_TEXT = r"""(?<![\w\])}'.])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_TEXT_OR_COMMENT = re.compile(rf"({_TEXT})|(\.\.\.).*|[%#].*")
_INSIDE_BRACKETS = re.compile(rf"[\[\](){{}}]|{_TEXT}")
_OUTSIDE_BRACKETS = re.compile(rf"[\[\](){{}};,\n]|\.\.\.\n|[=~!<>]?=|{_TEXT}")


class Statement(NamedTuple):
    line: int
    target: str  # what is assigned to, if anything is
    value: str


def statements(text: str, raw: RawNetwork) -> Iterator[Statement]:
    code = _without_comments(text) + "\n"
    line, start, at, depth, equals = 1, 0, 0, 0, -1
    while mark := (_INSIDE_BRACKETS if depth else _OUTSIDE_BRACKETS).search(code, at):
        at = mark.end()
        if mark[0] in ("[", "(", "{"):
            depth += 1
        elif mark[0] in ("]", ")", "}"):
            if not depth:
                raise raw.error(line + code.count("\n", start, at), f"this {mark[0]!r} closes nothing")
            depth -= 1
        elif mark[0] == "=" and equals < start:
            equals = mark.start()
        elif mark[0] in (";", ",", "\n"):
            target = code[start : max(start, equals)].replace("...", " ").strip()
            if (value := code[max(start, equals + 1) : mark.start()].strip()) or target:
                yield Statement(line, target, value)
            line, start = line + code.count("\n", start, at), at
    if depth or code[start:].strip():
        raise raw.ends_early(f"inside the statement that starts on line {line}")


def _without_comments(text: str) -> str:
    """The same lines, with their comments blank."""
    lines, depth = text.split("\n"), 0
    for at, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[at] = ""
            depth -= line.strip() == "%}"
        elif "%" in line or "#" in line or "..." in line:
            lines[at] = _TEXT_OR_COMMENT.sub(lambda match: match[1] or match[2] or "", line)
    return "\n".join(lines)
