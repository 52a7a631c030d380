"""Matrix Market's coordinate format (math.nist.gov/MatrixMarket), in which several collections keep their networks."""

from __future__ import annotations

from reldd.formats.numbers import number
from reldd.formats.raw_network import RawNetwork
from reldd.formats.text import worded_lines


def read(text: str, raw: RawNetwork) -> None:
    banner = text.partition("\n")[0].lower().split()
    lines = worded_lines(text, "%")
    line, size = next(lines, (1, []))
    if "coordinate" not in banner or len(size) != 3 or size[0] != size[1]:
        raise raw.error(line, "expected a square matrix in Matrix Market's coordinate format")
    raw.directed = "general" in banner
    raw.add_numbered_nodes(size[0], line)
    declared, found = raw.count(size[2], line), 0
    for line, fields in lines:
        if len(fields) not in (2, 3):
            raise raw.error(line, "expected a row, a column and perhaps a value")
        found += 1
        if not fields[2:] or number(fields[2]) != 0:
            tail, head = (str(raw.count(field, line)) for field in fields[:2])
            raw.add_link(tail, head, {"weight": fields[2]} if fields[2:] else {}, line)
    raw.check_link_count(declared, found)
