"""What the commands that ask a diagram share."""

from __future__ import annotations

import argparse
from typing import Any

from reldd.api.compiler import compile
from reldd.diagram.objects import Diagram
from reldd.diagram.variables import Variables
from reldd.errors import TooLargeError

from . import solving
from .asking import Question

PART_COLUMNS = ("kind", "name", "id", "source", "target", "key")


def compiled(asked: Question, args: argparse.Namespace) -> tuple[Diagram, dict[str, Any]]:
    """The question's diagram, and the probabilities to ask it with."""
    probabilities = dict(asked.failures)
    shape = {
        "dependencies": probabilities.pop("dependencies", None),
        "nodes": "node_p" in probabilities or "node_q" in probabilities,
    }
    try:
        return compile(asked.graph, asked.event, **shape, **solving.limits(args)), probabilities
    except TooLargeError as error:
        raise TooLargeError(error.need, "allow more, or ask reldd reliability, which needs no diagram") from None


def part_fields(variables: Variables, part: int) -> dict[str, Any]:
    """A part for programs to read: `name` is for people, and the rest is as in the file."""
    kind, name = variables.kind_of(part), variables.structure.name_of(part)
    fields = {"kind": kind, "name": variables.label(part)}
    if kind == "link" and isinstance(name, tuple):
        return fields | dict(zip(PART_COLUMNS[3:], name, strict=False))
    return fields | {"id": name}


def at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
