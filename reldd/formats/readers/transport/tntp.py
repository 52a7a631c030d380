"""The road networks of Transportation Networks for Research (TNTP): metadata, then a row for each one-way link."""

from __future__ import annotations

import re

from reldd.formats.raw_network import Attributes, RawNetwork, shown

_COLUMNS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_TAG = re.compile(r"\s*<([^>]*)>\s*(\S*)")


def read(text: str, raw: RawNetwork) -> None:
    raw.directed = True
    counts: dict[str, int] = {}
    for line, content in enumerate(text.split("\n"), 1):
        if tag := _TAG.match(content):
            name = " ".join(tag[1].upper().split())
            if name == "TOTAL OD FLOW":
                raise raw.error(line, "this is TNTP's table of trips, not a network; read the _net.tntp file beside it")
            if name in ("NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE"):
                counts[name] = raw.count(tag[2].removeprefix("-"), line)
        elif fields := re.split("[~;]", content, maxsplit=1)[0].split():
            if len(fields) < 2:
                raise raw.error(line, f"the link from {shown(fields[0])} is missing its other end")
            data: Attributes = {"id": str(len(raw.links) + 1), **dict(zip(_COLUMNS, fields[2:], strict=False))}
            raw.add_link(str(raw.count(fields[0], line)), str(raw.count(fields[1], line)), data, line)
    if "NUMBER OF LINKS" not in counts:
        raise raw.error(None, "expected a line such as '<NUMBER OF LINKS> 76' above the links")
    raw.check_link_count(counts["NUMBER OF LINKS"], len(raw.links))
    ends = sorted({int(end) for link in raw.links for end in (link.tail, link.head)})
    if ends and ends[0] >= 1 and ends[-1] <= counts.get("NUMBER OF NODES", 0):
        raw.add_numbered_nodes(str(counts["NUMBER OF NODES"]), None)
    else:  # some networks keep the numbers of the model that they came from
        raw.nodes.update((str(end), {}) for end in ends)
    if (first := counts.get("FIRST THRU NODE", 1)) > 1:
        raw.note(
            None,
            f"no trip may pass through the zones below node {first}, but here a path may, which can overstate the "
            "reliability; remove the zones that the question does not name",
        )
