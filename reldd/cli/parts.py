"""What the commands that list parts share."""

from __future__ import annotations

import argparse
from typing import Any

from reldd.diagram.variables import Variables

COLUMNS = ("kind", "name", "id", "source", "target", "key")


def fields(variables: Variables, part: int) -> dict[str, Any]:
    """A part for programs to read: `name` is for people, and the rest is as in the file."""
    kind, name = variables.kind_of(part), variables.structure.name_of(part)
    known = {"kind": kind, "name": variables.label(part)}
    if kind == "link" and isinstance(name, tuple):
        own = variables.structure.network.link_data[part].get("id")
        return known | ({} if own is None else {"id": own}) | dict(zip(COLUMNS[3:], name, strict=False))
    return known | {"id": name}


def at_least_one(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
