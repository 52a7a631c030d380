"""When each node is on the frontier, and in which slot of the state."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from reldd.model.structure import Structure
from reldd.runtime.arrays import Array, Bools, Ints

# What a level decides: a two-way link, a one-way link, a node, or a guess about a node.
LINK, ARC, NODE, GUESS = range(4)

END = np.dtype([("node", "i8"), ("slot", "i8"), ("enters", "?"), ("leaves", "?")], align=True)


class Schedule:
    """`ends[level]` describes the tail and the head of a level's link.

    A node enters before the level's decision and leaves after it. A loop, a node and a guess have the same node at both
    ends, and only the first of them enters or leaves. A guess about node `v` is the part `Structure.guess_part(v)`.

    With `handover`, a node that enters by a link takes the very slot of the node that leaves by it.
    """

    def __init__(self, structure: Structure, parts: Sequence[int], *, handover: bool = False) -> None:
        network, nodes = structure.network, np.arange(len(structure.network.nodes))
        risks = np.zeros(len(structure.risks), np.int64)
        kinds = [np.where(network.one_way, ARC, LINK), np.full_like(nodes, NODE), risks, np.full_like(nodes, GUESS)]
        self.parts = parts
        self.node_count = len(nodes)
        self.kinds: Ints = np.concatenate(kinds)[parts]
        self.ends: Array = np.zeros((len(parts), 2), END)
        for end, of_links in enumerate((network.tails, network.heads)):
            self.ends["node"][:, end] = np.concatenate([of_links, nodes, risks, nodes])[parts]
        self._mark_entries_and_exits()
        self.slots = self._assign_slots(handover)

    def among(self, nodes: Iterable[int]) -> Bools:
        chosen = np.zeros(self.node_count, np.bool_)
        chosen[list(nodes)] = True
        return chosen

    def pending(self, weights: Array) -> Ints:
        """For each level, the total weight of the nodes that enter after it."""
        entering = (weights[self.ends["node"]] * self.ends["enters"]).sum(axis=1, dtype=np.int64)
        return np.asarray(entering.sum() - entering.cumsum())

    def _mark_entries_and_exits(self) -> None:
        nodes = self.ends["node"].ravel()
        first = np.unique(nodes, return_index=True)[1]
        last = len(nodes) - 1 - np.unique(nodes[::-1], return_index=True)[1]
        last -= (last % 2 == 1) & (nodes[last] == nodes[last - 1])
        self.ends["enters"][np.divmod(first, 2)] = True
        self.ends["leaves"][np.divmod(last, 2)] = True

    def _assign_slots(self, handover: bool) -> int:
        slot_of: dict[int, int] = {}
        free: list[int] = []
        slots, count = [], 0
        for pair in zip(*(self.ends[field].tolist() for field in ("node", "enters", "leaves")), strict=True):
            nodes, enters, leaves = pair
            if handover and nodes[0] != nodes[1] and enters[0] != enters[1] and leaves == enters[::-1]:
                slot = slot_of[nodes[enters[1]]] = slot_of[nodes[leaves[1]]]
                slots.append((slot, slot))
                continue
            for node, entering in zip(nodes, enters, strict=True):
                if entering:
                    slot_of[node] = heapq.heappop(free) if free else count
                    count = max(count, slot_of[node] + 1)
            slots.append((slot_of[nodes[0]], slot_of[nodes[1]]))
            for node, leaving in zip(nodes, leaves, strict=True):
                if leaving:
                    heapq.heappush(free, slot_of[node])
        self.ends["slot"] = np.reshape(slots, (-1, 2))
        return count
