"""The .gr files of the PACE challenges, and the DIMACS graphs that they come from."""

from __future__ import annotations

from reldd.formats.raw_network import RawNetwork, shown
from reldd.formats.text import worded_lines


def read(text: str, raw: RawNetwork) -> None:
    declared = None
    for line, fields in worded_lines(text, "#"):
        if fields[0].startswith("c"):
            continue
        if fields[:2] == ["s", "td"]:
            raise raw.error(line, "this is a tree decomposition, not a network; read the .gr file that it belongs to")
        if declared is None:
            if fields[0] != "p" or len(fields) != 4:
                raise raw.error(line, f"expected 'p tw NODES LINKS', not {shown(' '.join(fields))}")
            raw.add_numbered_nodes(fields[2], line)
            declared, raw.directed = raw.count(fields[3], line), fields[1] == "sp"
            continue
        marked = fields[0] in ("e", "a")
        if not 2 <= len(fields) - marked <= 2 + marked:
            raise raw.error(line, f"expected the two ends of a link, not {shown(' '.join(fields))}")
        tail, head = (str(raw.count(field, line)) for field in fields[marked : marked + 2])
        raw.add_link(tail, head, {"weight": fields[3]} if fields[3:] else {}, line)
    if declared is None:
        raise raw.ends_early("before its line 'p tw NODES LINKS'")
    raw.check_link_count(declared, len(raw.links))
