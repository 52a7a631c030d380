"""Matrix Market (math.nist.gov/MatrixMarket), in which several collections keep their networks."""

from __future__ import annotations

from collections.abc import Iterator

from reldd.formats.numbers import number
from reldd.formats.raw_network import RawNetwork, shown
from reldd.formats.text import worded_lines

_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")

_Lines = Iterator[tuple[int, list[str]]]


def read(text: str, raw: RawNetwork) -> None:
    banner = text.lstrip().partition("\n")[0].lower().split()
    symmetry = next((word for word in banner if word in _SYMMETRIES), None)
    dense = "array" in banner
    if not (dense or "coordinate" in banner):
        raise raw.error(1, "expected a first line such as '%%MatrixMarket matrix coordinate pattern symmetric'")
    lines = worded_lines(text, "%")
    line, size = next(lines, (1, []))
    if len(size) != 3 - dense or size[0] != size[1]:
        wanted = "NODES NODES" if dense else "NODES NODES ENTRIES"
        raise raw.error(line, f"expected the size of a square matrix, '{wanted}', not {shown(' '.join(size))}")
    raw.directed = symmetry == "general"
    raw.add_numbered_nodes(size[0], line)
    nodes, found = len(raw.nodes), 0
    if dense:
        # Column by column, and of a symmetric matrix only what lies on and below the diagonal.
        below = symmetry == "skew-symmetric"
        declared = nodes**2 if raw.directed else nodes * (nodes + 1) // 2 - nodes * below
        lines = _with_positions(lines, nodes, None if raw.directed else below)
    else:
        declared = raw.count(size[2], line)
    most = 4 if "complex" in banner else 3
    for line, fields in lines:
        if not 2 <= len(fields) <= most:
            raise raw.error(line, "expected a row, a column and perhaps a value")
        found += 1
        if not fields[2:] or any(number(value) != 0 for value in fields[2:]):
            tail, head = (str(raw.count(field, line)) for field in fields[:2])
            raw.add_link(tail, head, {"weight": fields[2]} if len(fields) == 3 else {}, line)
    raw.check_link_count(declared, found)


def _with_positions(lines: _Lines, size: int, below_diagonal: int | None) -> _Lines:
    row, column = 1 + (below_diagonal or 0), 1
    for line, values in lines:
        yield line, [str(row), str(column), *values]
        row += 1
        if row > size:
            column += 1
            row = 1 if below_diagonal is None else column + below_diagonal
