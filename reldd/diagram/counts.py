"""How many of a family's sets hold each part, and how many pass each node."""

from __future__ import annotations

from collections.abc import Hashable

from reldd.model.results.tabular import Table
from reldd.ops.node_table import NodeTable
from reldd.ops.zdd import count_sets_meeting

from .importance import check_kind
from .part_table import PartTable
from .variables import Variables


class Counts(PartTable[int]):
    def _table(self) -> Table:
        return Table((*self._ABOUT, "sets"), [(*self._about(part), sets) for part, sets in self._by_part.items()])


def by_part(table: NodeTable, variables: Variables, kind: str | None) -> Counts:
    check_kind(variables, kind)
    parts = [part for part in sorted(variables.parts) if kind in (None, variables.kind_of(part))]
    counts = count_sets_meeting(table, [[variables.levels[part]] for part in parts])
    return Counts(variables, dict(sorted(zip(parts, counts, strict=True), key=lambda entry: -entry[1])), kind)


def by_node(table: NodeTable, variables: Variables) -> dict[Hashable, int]:
    structure, network = variables.structure, variables.structure.network
    levels: list[list[int]] = [[] for _ in network.nodes]
    for level, part in enumerate(variables.parts):
        if part < structure.first_node:
            for node in {network.tails.item(part), network.heads.item(part)}:
                levels[node].append(level)
        elif part < structure.first_risk:
            levels[part - structure.first_node].append(level)
    counts = zip(network.nodes, count_sets_meeting(table, levels), strict=True)
    return dict(sorted(counts, key=lambda entry: -entry[1]))
