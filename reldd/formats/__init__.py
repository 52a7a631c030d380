"""Read a network from a file. Each format's reader fills in a `RawNetwork`, and `build` makes it a graph."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, SupportsFloat

from reldd.errors import InputError, InputWarning
from reldd.runtime.gc_pause import collector_paused

from .decompress import ZIP, File, load, name_of
from .detect import READERS, detect, named_format
from .raw_network import Choices, RawNetwork
from .text import decode

if TYPE_CHECKING:
    import networkx as nx


def read(
    path: File,
    format: str | None = None,
    directed: bool | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    *,
    p: SupportsFloat | str | None = None,
    q: SupportsFloat | str | None = None,
    nodes: File | None = None,
    node_p: SupportsFloat | str | None = None,
    node_q: SupportsFloat | str | None = None,
    percent: bool | None = None,
    time: str | None = None,
    timed: bool | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    closed: str | None = None,
    simple: bool = False,
    largest_component: bool = False,
) -> nx.MultiGraph:
    """The network in a file, given by its path or already open, as a `MultiGraph` or a `MultiDiGraph`.

    Node names are text, each row or record is one link, and other columns become attributes. Links get the attributes
    `p` and `q` if the file gives probabilities. `G.graph["reading"]` says how the file was read. What is ambiguous
    raises `InputError`, and what is legal but suspect warns with `InputWarning`.

    The arguments settle what the file leaves open:

    - `format`, `encoding`, `directed`: in place of what the content shows.
    - `source`, `target`: the columns of a link's ends, by heading or by position from 1.
    - `p`, `q`: the column of the probability that a link works or fails, or one number for all links.
    - `nodes`: a table of the nodes' probabilities, labels, roles and coordinates.
    - `node_p`, `node_q`: as `p` and `q`, for nodes. Pass `node_p="p"` to a question to make them fail.
    - `percent`: whether bare numbers in the column of probabilities are percentages.
    - `time`: the column of times. `timed`: True if every link must have a time, False if none need.
    - `separator`, `decimal`, `header`, `columns` (a name for each), `sheet`: the layout of a table.
    - `closed`: "keep" or "drop" the links that EPANET calls closed and MATPOWER out of service.
    - `simple`: keep one link between each two nodes, and no loops.
    - `largest_component`: keep only the largest connected piece.

    >>> import io, reldd
    >>> G = reldd.read(io.StringIO("From;To;Availability\\nOslo;Rome;99,9%"))
    >>> list(G.edges(data=True))
    [('Oslo', 'Rome', {'Availability': 0.999, 'p': 0.999, 'q': 0.001})]
    """
    from .build import build, finish_links, finish_nodes

    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {decimal!r}; write '.' or ','")
    if closed not in (None, "keep", "drop"):
        raise InputError(f"closed is {closed!r}; write 'keep' or 'drop'")
    name = name_of(path)
    choices = Choices(
        format=named_format(format),
        directed=None if directed is None else bool(directed),
        source=source,
        target=target,
        p=p,
        q=q,
        percent=percent,
        time=time,
        timed=timed,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        columns=[each.strip() for each in columns.split(",")] if isinstance(columns, str) else columns,
        sheet=sheet,
        closed=closed,
        simple=simple,
        largest_component=largest_component,
    )
    raw = RawNetwork(name, choices, reading={"format": choices.format})
    with collector_paused():
        _parse(load(path, raw), raw)
        finish_links(raw)
        if nodes is not None:
            from .nodes import add_node_table

            add_node_table(nodes, raw, node_p, node_q)
        else:
            finish_nodes(raw, node_p, node_q)
        graph = build(raw)
    for note in raw.notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return graph


def _parse(data: bytes | str, raw: RawNetwork) -> None:
    if isinstance(data, bytes) and data.startswith(ZIP):
        from .headings import end_pairs
        from .tables.excel import sheet_rows
        from .tables.links import read_rows

        raw.reading["format"] = "xlsx"
        read_rows(sheet_rows(data, raw, lambda cells: bool(end_pairs(cells))), raw)
        return
    text = decode(data, raw)
    format = raw.reading["format"] = raw.choices.format or detect(text, raw)
    if READERS[format] not in ("tables.links", "readers.nodelink") and (raw.choices.source or raw.choices.target):
        raise raw.error(None, f"source and target name the columns of a table, and this file is {format}")
    import_module(f"{__name__}.{READERS[format]}").read(text, raw)
