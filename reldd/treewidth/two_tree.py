"""Wald and Colbourn's linear-time algorithm for the connection of terminals in a partial 2-tree.

Each edge x-y of a 2-tree sums up the subgraph that has been folded onto it. Their six measures of it overlap, and give
only the reliability. Here they are split into disjoint cases, with one more for certain failure, so that the
unreliability is a sum too.
"""

from __future__ import annotations

from collections import defaultdict, deque
from functools import cache
from itertools import product

from ..budget import Budget
from ..collector import collector_paused
from ..errors import UnsupportedError
from ..model import Model
from ..network import Network
from ..simplify.chances import scattered

# A case is a set of these. JOINED: a path runs from x to y. AT_X, AT_Y: a terminal between them is connected to that
# end. SEALED: all terminals between them are connected with each other but with neither end. LOST: past saving.
JOINED, AT_X, AT_Y, SEALED, LOST = 1, 2, 4, 8, 16
_HOLDS_TERMINAL = AT_X | AT_Y | SEALED

Measures = dict[int, float]
_VIRTUAL: Measures = {0: 1.0}  # an edge that the completion added never works


@collector_paused()
def connection(model: Model, terminals: set[int], budget: Budget) -> tuple[float, float]:
    """The probabilities that the terminals work and are connected, and that they are not. Other nodes never fail."""
    network, works, fails = model.network, model.p.tolist(), model.q.tolist()
    with budget.stage("decompose"):
        triangles = completion(network)
    edges: dict[tuple[int, int], Measures] = {}

    def add(x: int, y: int, measures: Measures) -> None:
        if x > y:
            x, y, measures = y, x, _turned(measures)
        if (x, y) in edges:
            both = defaultdict[int, float](float)
            for (one, first), (other, second) in product(edges[x, y].items(), measures.items()):
                both[_side_by_side(one, other)] += first * second
            measures = both
        edges[x, y] = measures

    def take(x: int, y: int) -> Measures:
        return edges.pop((x, y), _VIRTUAL) if x < y else _turned(edges.pop((y, x), _VIRTUAL))

    with budget.stage("join"):
        for link, (tail, head) in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True)):
            if tail != head:
                add(tail, head, {JOINED: works[link], 0: fails[link]})
        for x, y, z in triangles:
            part, through = len(network.links) + y, defaultdict[int, float](float)
            for (left, first), (right, second) in product(take(x, y).items(), take(y, z).items()):
                through[_end_to_end(left, right, y in terminals)] += first * second * works[part]
                if fails[part]:
                    through[LOST] += first * second * fails[part]
            add(x, z, through)
            budget.check()
    (last,) = edges.values()
    lost = last.pop(LOST, 0.0)
    connected = sum(last.values())
    return connected / (connected + lost), lost / (connected + lost)  # each p + q is 1 only to the last bit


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


def _turned(measures: Measures) -> Measures:
    return {_seen_from_y(case): weight for case, weight in measures.items()}


@cache
def _seen_from_y(case: int) -> int:
    return case & ~(AT_X | AT_Y) | (AT_Y if case & AT_X else 0) | (AT_X if case & AT_Y else 0)


@cache
def _side_by_side(one: int, other: int) -> int:
    """The case of two subgraphs between the same ends."""
    both = one | other
    if both & LOST or (both & SEALED and one & _HOLDS_TERMINAL and other & _HOLDS_TERMINAL):
        return LOST
    if both & SEALED:
        return SEALED
    return both | AT_X | AT_Y if both & JOINED and both & _HOLDS_TERMINAL else both


@cache
def _end_to_end(left: int, right: int, terminal: bool) -> int:
    """The case between x and z of a subgraph from x to y and one from y to z, where y may be a terminal."""
    case = _side_by_side(left & ~(JOINED | AT_Y), right & ~(JOINED | AT_X)) | (left & right & JOINED)
    middle = 0
    if terminal or left & AT_Y or right & AT_X:
        middle = (AT_X if left & JOINED else 0) | (AT_Y if right & JOINED else 0) or SEALED
    return _side_by_side(case, middle)
