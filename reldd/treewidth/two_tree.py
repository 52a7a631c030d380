"""Wald and Colbourn's linear-time algorithm for the connection of terminals in a partial 2-tree.

Each edge x-y of a 2-tree sums up the subgraph that has been folded onto it. Their six measures of it overlap, and give
only the reliability. Here they are split into disjoint cases, with one more for certain failure, so that the
unreliability is a sum too.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..budget import Budget
from ..collector import collector_paused
from ..errors import UnsupportedError
from ..jit import helper, kernel
from ..model import Model
from ..network import Network
from ..simplify.chances import all_of, scattered

# A case is a set of these. JOINED: a path runs from x to y. AT_X, AT_Y: a terminal between them is connected to that
# end. SEALED: all terminals between them are connected with each other but with neither end. LOST: past saving.
JOINED, AT_X, AT_Y, SEALED, LOST = 1, 2, 4, 8, 16
_HOLDS_TERMINAL = AT_X | AT_Y | SEALED


def connection(model: Model, terminals: set[int], budget: Budget) -> tuple[float, float]:
    """The probabilities that the terminals work and are connected, and that they are not. Other nodes never fail."""
    network, count = model.network, len(model.network.nodes)
    with budget.stage("decompose"):
        xs, ys, zs = np.array(completion(network)).T
    # Node y owns edge 2y, to its x, and edge 2y + 1, to its z. An edge's measures are as seen from its owner.
    turns, z_of = np.arange(count + 2), np.full(count + 2, -1)
    turns[ys], z_of[ys] = np.arange(count), zs

    def edges(one: Ints, other: Ints) -> Ints:
        owner = np.where(turns[one] < turns[other], one, other)
        return np.where(z_of[owner] == one + other - owner, 2 * owner + 1, 2 * owner)

    budget.check(memory=16 * (LOST + 1) * count)
    measures = np.zeros((2 * count + 1, LOST + 1))
    measures[:, 0] = 1  # an edge that only the completion added never works
    links = np.flatnonzero(network.tails != network.heads)
    is_terminal = np.isin(np.arange(count), list(terminals))
    with budget.stage("join"):
        _lay_links(measures, edges(network.tails[links], network.heads[links]), model.p[links], model.q[links])
        _fold(measures, ys, edges(xs, zs), turns[zs] < turns[xs], is_terminal)
    connected, lost = measures[-1, :LOST].sum(), measures[-1, LOST]
    total = connected + lost  # each p + q is 1 only to the last bit
    nodes = zip(
        model.p[model.structure.first_node :].tolist(), model.q[model.structure.first_node :].tolist(), strict=True
    )
    return all_of([(connected / total, lost / total), *nodes])


@collector_paused()
def completion(network: Network) -> list[tuple[int, int, int]]:
    """Triangles (x, y, z) of a 2-tree that holds the network, in an order in which each y is left with just x and z.

    The 2-tree grows from an edge between two virtual nodes, numbered after the real ones.
    """
    count = len(network.nodes)
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for tail, head in zip(network.tails.tolist(), network.heads.tolist(), strict=True):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    removed: dict[int, tuple[int, ...]] = {}
    waiting = deque(sorted(range(count), key=scattered))
    while waiting:
        node = waiting.popleft()
        if node not in removed and len(neighbours[node]) <= 2:
            removed[node] = ends = tuple(neighbours[node])
            for end in ends:
                neighbours[end].update(ends)
                neighbours[end] -= {node, end}
            waiting += ends
    if len(removed) < count:
        core = ", ".join([repr(network.nodes[node]) for node in range(count) if node not in removed][:4])
        raise UnsupportedError(
            f"method 'two-tree' needs a partial 2-tree, but the part of this network around the nodes {core} contains "
            "a subdivided K4; use method 'partitions' or backend 'auto'"
        )
    for node, ends in reversed(removed.items()):
        if len(ends) < 2:
            removed[node] = (ends[0], removed[ends[0]][0]) if ends else (count, count + 1)
    return [(x, y, z) for y, (x, z) in removed.items()]


@kernel
def _lay_links(measures: Floats, edges: Ints, works: Floats, fails: Floats) -> None:
    for link, edge in enumerate(edges):
        measures[edge, JOINED] += measures[edge, 0] * works[link]
        measures[edge, 0] *= fails[link]


@kernel
def _fold(measures: Floats, order: Ints, bases: Ints, backward: Bools, is_terminal: Bools) -> None:
    """Fold each node's two edges onto the base of its triangle, which is `backward` if z owns it."""
    folded = np.zeros(LOST + 1)
    for turn, y in enumerate(order):
        for left in range(LOST + 1):
            for right in range(LOST + 1 if measures[2 * y, left] else 0):
                weight = measures[2 * y, left] * measures[2 * y + 1, right]
                if weight:
                    case = _end_to_end(_turned(left), right, is_terminal[y])
                    case = _turned(case) if backward[turn] else case
                    for base in range(LOST + 1):
                        folded[_side_by_side(base, case)] += measures[bases[turn], base] * weight
        for case in range(LOST + 1):
            measures[bases[turn], case], folded[case] = folded[case], 0.0


@helper
def _turned(case: int) -> int:
    """The same case, seen from y."""
    return case & ~(AT_X | AT_Y) | (AT_Y if case & AT_X else 0) | (AT_X if case & AT_Y else 0)


@helper
def _side_by_side(one: int, other: int) -> int:
    """The case of two subgraphs between the same ends."""
    both = one | other
    if both & LOST or (both & SEALED and one & _HOLDS_TERMINAL and other & _HOLDS_TERMINAL):
        return LOST
    if both & SEALED:
        return SEALED
    return both | AT_X | AT_Y if both & JOINED and both & _HOLDS_TERMINAL else both


@helper
def _end_to_end(left: int, right: int, terminal: bool) -> int:
    """The case between x and z of a subgraph from x to y and one from y to z, where y may be a terminal."""
    case = _side_by_side(left & ~(JOINED | AT_Y), right & ~(JOINED | AT_X)) | (left & right & JOINED)
    middle = 0
    if terminal or left & AT_Y or right & AT_X:
        middle = (AT_X if left & JOINED else 0) | (AT_Y if right & JOINED else 0)
        middle = middle if middle else SEALED
    return _side_by_side(case, middle)
