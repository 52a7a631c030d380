"""The .gr files of the PACE challenges, and the DIMACS graphs that they come from."""

from __future__ import annotations

from .draft import Draft, shown
from .text import worded_lines


def read(text: str, draft: Draft) -> None:
    declared = None
    for line, fields in worded_lines(text, "#"):
        if fields[0].startswith("c"):
            continue
        if fields[:2] == ["s", "td"]:
            raise draft.error(line, "this is a tree decomposition, not a network; read the .gr file that it belongs to")
        if declared is None:
            if fields[0] != "p" or len(fields) != 4:
                raise draft.error(line, f"expected 'p tw NODES LINKS', not {shown(' '.join(fields))}")
            draft.add_numbered_nodes(fields[2], line)
            declared, draft.directed = draft.count(fields[3], line), fields[1] == "sp"
            continue
        marked = fields[0] in ("e", "a")
        if not 2 <= len(fields) - marked <= 2 + marked:
            raise draft.error(line, f"expected the two ends of a link, not {shown(' '.join(fields))}")
        tail, head = (str(draft.count(field, line)) for field in fields[marked : marked + 2])
        draft.add_link(tail, head, {"weight": fields[3]} if fields[3:] else {}, line)
    if declared is None:
        raise draft.ends_early("before its line 'p tw NODES LINKS'")
    draft.check_link_count(declared, len(draft.links))
