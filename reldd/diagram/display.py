"""A diagram as text for other programs to show: a summary for Jupyter, and Graphviz's DOT."""

from __future__ import annotations

import textwrap
from collections import Counter

import numpy as np

from reldd.model.events import Event
from reldd.ops.node_table import FALSE, TRUE, NodeTable
from reldd.runtime.tabulate import html_table, printable

from .variables import Variables


def summary(table: NodeTable, variables: Variables, event: Event) -> str:
    kinds = Counter(map(variables.kind_of, sorted(variables.parts)))
    rows = [
        ("event", textwrap.shorten(repr(event), 120, placeholder=" …")),
        ("variables", ", ".join(f"{number:,} {kind}{'s' * (number != 1)}" for kind, number in kinds.items()) or "none"),
        ("decision nodes", f"{table.size:,}"),
        ("widest level", f"{table.widths.max(initial=0):,}"),
    ]
    return html_table(rows) + _profile(table)


def dot(table: NodeTable, variables: Variables) -> str:
    ends = {FALSE: "fails", TRUE: "works"}
    lines = [f"n{end} [shape=box, label={word}]" for end, word in ends.items() if table.size or end == table.root]
    for level, layer in table.layers():
        label, nodes = _quoted(variables.label(variables.parts[level])), range(layer.start, layer.stop)
        lines.append(f"{{rank=same; {'; '.join(f'n{node} [label={label}]' for node in nodes)}}}")
        lines += [f"n{node} -> n{table.high[node]}; n{node} -> n{table.low[node]} [style=dashed]" for node in nodes]
    return "digraph {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _quoted(text: str) -> str:
    """Graphviz reads backslash escapes and HTML entities even between quotes."""
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def _profile(table: NodeTable) -> str:
    """The widths, from the top level on the left, as a small picture."""
    if not table.size:
        return ""
    heights = [some.max() / table.widths.max() for some in np.array_split(table.widths, min(table.variables, 150))]
    steps = "".join(f"V{1 - height:.3f}h1" for height in heights)
    return (
        f'<svg width="300" height="48" viewBox="0 0 {len(heights)} 1" preserveAspectRatio="none" role="img">'
        f'<title>width by level</title><path d="M0 1{steps}V1z" fill="#4477aa"/></svg>'
    )
