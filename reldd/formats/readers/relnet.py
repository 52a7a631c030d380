"""The input of RelNet (Dueñas-Osorio, Meel, Paredes and Vardi): terminals, and links with the probability they work."""

from __future__ import annotations

from reldd.formats.raw_network import RawNetwork, shown
from reldd.formats.text import worded_lines


def read(text: str, raw: RawNetwork) -> None:
    for line, (kind, *fields) in worded_lines(text, "#"):
        if kind == "T":
            raw.terminals += fields
        elif kind == "e" and len(fields) in (2, 3):
            raw.add_link(fields[0], fields[1], {"p": "".join(fields[2:])}, line)
        elif kind != "c" and (kind, fields) != ("p", ["g"]):
            raise raw.error(
                line, f"expected 'T nodes' or 'e from to probability', not {shown(' '.join([kind, *fields]))}"
            )
    if not raw.links:
        raise raw.error(None, "the file holds no links")
    raw.declare_ends()
    raw.terminals = list(dict.fromkeys(raw.terminals))
    for terminal in raw.terminals:
        raw.nodes.setdefault(terminal, {})
