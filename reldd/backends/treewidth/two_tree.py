"""Wald and Colbourn's linear-time algorithm for the connection of terminals in a partial 2-tree.

Each edge x-y of a 2-tree sums up the subgraph that has been folded onto it. Their six measures of it overlap, and give
only the reliability. Here they are split into disjoint cases, with one more for certain failure, so that the
unreliability is a sum too.

The paper is "Steiner Trees in Probabilistic Networks". `completion` is its section 2, but takes any partial 2-tree in
one pass, where the paper first makes it biconnected. `_fold` is section 3, with its measures sc, dc, yn, ny, nn and
none split as said above.
"""

from __future__ import annotations

from array import array
from collections import defaultdict, deque

import numpy as np

from reldd.errors import UnsupportedError
from reldd.model.arithmetic import all_of, scattered
from reldd.model.network import Network
from reldd.model.structure import Model
from reldd.runtime.arrays import Bools, Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import helper, kernel

# A case is a set of these. JOINED: a path runs from x to y. AT_X, AT_Y: a terminal between them is connected to that
# end. SEALED: all terminals between them are connected with each other but with neither end. LOST: past saving.
JOINED, AT_X, AT_Y, SEALED, LOST = 1, 2, 4, 8, 16
_HOLDS_TERMINAL = AT_X | AT_Y | SEALED


def connection(model: Model, terminals: set[int], budget: Budget) -> tuple[float, float]:
    """The probabilities that the terminals work and are connected, and that they are not. Other nodes never fail."""
    network, count = model.network, len(model.network.nodes)
    with budget.stage("decompose"):
        xs, ys, zs = completion(network).T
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
    p, q = (side[model.structure.node_parts][model.unreliable_nodes].tolist() for side in (model.p, model.q))
    return all_of([(connected / total, lost / total), *zip(p, q, strict=True)])


def completion(network: Network) -> Ints:
    """Triangles (x, y, z) of a 2-tree that holds the network, in an order in which each y is left with just x and z.

    The 2-tree grows from an edge between two virtual nodes, numbered after the real ones.
    """
    count, ends = len(network.nodes), np.array([network.tails, network.heads])
    edges = {*(ends.min(axis=0) * count + ends.max(axis=0))[ends[0] != ends[1]].tolist()}
    lower, upper = np.divmod(np.fromiter(edges, np.int64), count)
    owners, others = np.append(lower, upper), np.append(upper, lower)
    degrees = np.bincount(owners, minlength=count)
    waiting = deque(sorted(np.flatnonzero(degrees <= 2).tolist(), key=scattered))
    # Views of arrays, unlike a set for each node, stay in the processor's cache on a large network.
    neighbours, first, degree = others[np.argsort(owners)].data, np.append(0, degrees.cumsum()).data, degrees.data
    added, removed, triangles = defaultdict[int, list[int]](list), bytearray(count), array("q")
    while waiting:
        y = waiting.popleft()
        if removed[y]:
            continue
        removed[y] = True
        near = sorted(end for end in (*neighbours[first[y] : first[y + 1]], *added.pop(y, ())) if not removed[end])
        x, z, *_ = *near, -1, -1
        triangles.extend((x, y, z))
        if z >= 0 and x * count + z not in edges:
            edges.add(x * count + z)
            added[x].append(z)
            added[z].append(x)
        else:
            for end in near:
                degree[end] -= 1
                if degree[end] <= 2:
                    waiting.append(end)
    if not all(removed):
        core = ", ".join([repr(network.nodes[node]) for node in range(count) if not removed[node]][:4])
        raise UnsupportedError(
            f"method 'two-tree' needs a partial 2-tree, but the part of this network around the nodes {core} contains "
            "a subdivided K4; use method 'partitions' or backend 'auto'"
        )
    return _with_virtual_links(np.array(triangles).reshape(-1, 3))


def _with_virtual_links(triangles: Ints) -> Ints:
    """Give a base to each node that was left with fewer than two neighbours, which -1 stands for."""
    count, (xs, ys, zs) = len(triangles), triangles.T
    alone, pendant = xs < 0, (xs >= 0) & (zs < 0)
    xs[alone], zs[alone] = count, count + 1
    zs[pendant] = xs[np.argsort(ys)[xs[pendant]]]  # a node's only neighbour has an edge to its own x
    return triangles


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
            if not measures[2 * y, left]:
                continue
            for right in range(LOST + 1):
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
