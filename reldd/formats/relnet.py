"""The input of RelNet (Dueñas-Osorio, Meel, Paredes and Vardi): terminals, and links with the probability they work."""

from __future__ import annotations

from .draft import Draft, shown
from .text import worded_lines


def read(text: str, draft: Draft) -> None:
    for line, (kind, *fields) in worded_lines(text, "#"):
        if kind == "T":
            draft.terminals += fields
        elif kind == "e" and len(fields) in (2, 3):
            draft.add_link(fields[0], fields[1], {"p": "".join(fields[2:])}, line)
        elif kind != "c" and (kind, fields) != ("p", ["g"]):
            raise draft.error(
                line, f"expected 'T nodes' or 'e from to probability', not {shown(' '.join([kind, *fields]))}"
            )
    if not draft.links:
        raise draft.error(None, "the file holds no links")
    draft.declare_ends()
    draft.terminals = list(dict.fromkeys(draft.terminals))
    for terminal in draft.terminals:
        draft.nodes.setdefault(terminal, {})
