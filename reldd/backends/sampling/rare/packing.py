"""An upper bound on the probability that two sets of vertices are cut apart: every path of a packing must fail.

A part of strength s = -log q behaves like parallel strands whose strengths sum to s, so paths that share a part can
each have a strand of it, and then fail independently. The paths are those of a maximum flow with strengths for
capacities. Any paths give a valid bound; these give one of the order of the likeliest cut.

`_route` finds the flow and takes it apart into paths, and `_weigh` turns those into strands and a bound.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reldd.backends.sampling.arcs import PERFECT, Arcs
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.jit import helper, kernel

from .flow_graph import FlowGraph

# A strand fails with `q`, or with `conditional_q` given that it or a later one of its path must.
STRAND = np.dtype(
    [("part", np.int64), ("q", np.float64), ("conditional_q", np.float64), ("opens_path", np.bool_)], True
)
_TRICKLE = 0.01  # a path with less flow would lower the bound by less than 1%


class Packing(NamedTuple):
    strands: Array
    bound: float
    slack: float  # how far the bound lies above the probability of the likeliest cut
    pivot: int  # the vertex that halves the loosest path, or -1 if no path has a vertex inside
    crowded: int  # the part that the flow overloads most, through several edges, or -1
    effort: int  # arcs looked at


IMPOSSIBLE = Packing(np.empty(0, STRAND), 0.0, 0.0, -1, -1, 0)


class Residual(NamedTuple):
    """The flow graph, to be searched from the far side: arc `2i` runs against edge `i`, and `2i + 1` along it."""

    arcs: Arcs
    tails: Ints
    parts: Ints
    usable: Bools
    flow: Floats
    strengths: Floats
    ranks: Ints  # the near side is the vertices ranked below the term in hand
    via: Ints  # the arc by which the search came to a vertex
    queue: Ints


class FlowPaths(NamedTuple):
    """Path `j` has the arcs `arcs[starts[j]:starts[j + 1]]`, from the near side on, and carries `amounts[j]`."""

    arcs: Ints
    starts: Ints
    amounts: Floats


_UNSEEN, _FAR = -1, -2


class Packer:
    """Packs paths in one graph, again and again, in time that depends on how far they go and not on its size."""

    def __init__(self, graph: FlowGraph) -> None:
        size, count = graph.vertex_count, 2 * len(graph.tails)
        tails = np.column_stack([graph.heads, graph.tails]).ravel()
        heads = np.column_stack([graph.tails, graph.heads]).ravel()
        ranks = np.full(size, size)
        ranks[graph.targets] = np.arange(len(graph.targets))
        ranks[graph.roots] = -1
        self._graph = Residual(
            Arcs.of(size, tails, heads, np.arange(count), np.zeros(count, np.bool_)),
            tails,
            np.repeat(graph.parts, 2),
            np.column_stack([np.ones_like(graph.two_way), graph.two_way]).ravel(),
            np.zeros(count),
            graph.strengths.copy(),
            ranks,
            np.full(size, _UNSEEN),
            np.empty(size, np.int64),
        )
        room = 8 * (size + count)
        self._pushed, self._paths = (
            FlowPaths(np.empty(room, np.int64), np.zeros(room + 1, np.int64), np.empty(room)) for _ in range(2)
        )
        self._strands = np.empty(room + len(graph.strengths), STRAND)
        self._loads = np.zeros(len(graph.strengths))
        self._users = np.full(len(graph.strengths), -1)

    def pack(self, term: int, near: Sequence[int], far: Sequence[int], fixed: Mapping[int, bool]) -> Packing:
        """Paths to `far` from the roots, the targets before `term` and `near`, with the `fixed` parts up or down."""
        graph = self._graph
        if any(graph.ranks[vertex] < term for vertex in far):
            return IMPOSSIBLE
        near, parts, origins = list(near), list(fixed), np.array(far, np.int64)
        ranks, strengths = graph.ranks[near], graph.strengths[parts]
        graph.ranks[near], graph.strengths[parts] = -1, [PERFECT * up for up in fixed.values()]
        pushes, filling = _route(graph, term, origins, True, self._pushed)
        count, draining = _route(graph, term, origins, False, self._paths)
        touched = self._pushed.arcs[: self._pushed.starts[pushes]]
        graph.flow[touched] = graph.flow[touched ^ 1] = 0
        made, bound, pivot, crowded = _weigh(graph, self._paths, count, self._loads, self._users, self._strands)
        graph.ranks[near], graph.strengths[parts] = ranks, strengths
        slack, weight = bound - math.exp(-self._paths.amounts[:count].sum()), 1.0
        for (part, up), strength in zip(fixed.items(), strengths.tolist(), strict=True):
            self._strands[made] = part, not up, not up, True
            made, weight = made + 1, weight * (-math.expm1(-strength) if up else math.exp(-strength))
        return Packing(self._strands[:made].copy(), bound * weight, slack * weight, pivot, crowded, filling + draining)


@helper
def _room(graph: Residual, arc: int, filling: bool) -> float:
    room: float = (
        graph.usable[arc] * graph.strengths[graph.parts[arc]] - graph.flow[arc] if filling else graph.flow[arc]
    )
    return room


@helper
def _search(graph: Residual, term: int, far: Ints, filling: bool, least: float) -> tuple[int, int, float]:
    """Breadth first along arcs with `least` room: the near vertex met or -1, how many were seen, the most room left."""
    seen, widest = len(far), 0.0
    for place in range(seen):
        graph.queue[place], graph.via[far[place]] = far[place], _FAR
    front = 0
    while front < seen:
        vertex = graph.queue[front]
        front += 1
        for place in range(graph.arcs.starts[vertex], graph.arcs.starts[vertex + 1]):
            head, arc = graph.arcs.heads[place], graph.arcs.labels[place]
            if graph.via[head] == _UNSEEN:
                room = _room(graph, arc, filling)
                if room < least:
                    widest = max(widest, room)
                    continue
                graph.queue[seen], graph.via[head] = head, arc
                seen += 1
                if graph.ranks[head] < term:
                    return head, seen, widest
    return -1, seen, widest


@kernel
def _route(graph: Residual, term: int, far: Ints, filling: bool, paths: FlowPaths) -> tuple[int, int]:
    """Fill the graph with flow, or drain it again, wide and short paths first. Gives their number and the effort."""
    count = length = effort = 0
    least, total = math.inf, 0.0
    while total < PERFECT / 4 and length + len(graph.via) <= len(paths.arcs):
        vertex, seen, widest = _search(graph, term, far, filling, least)
        found = vertex >= 0
        if found:
            amount = math.inf
            while graph.via[vertex] != _FAR:
                arc = paths.arcs[length] = graph.via[vertex]
                amount = min(amount, _room(graph, arc, filling))
                vertex, length = graph.tails[arc], length + 1
            for place in range(paths.starts[count], length):
                graph.flow[paths.arcs[place]] += amount if filling else -amount
                graph.flow[paths.arcs[place] ^ 1] -= amount if filling else -amount
            paths.amounts[count], paths.starts[count + 1] = amount, length
            count, total = count + 1, total + amount
        for place in range(seen):
            vertex = graph.queue[place]
            graph.via[vertex] = _UNSEEN
            effort += graph.arcs.starts[vertex + 1] - graph.arcs.starts[vertex]
        if not found:
            if widest < _TRICKLE:
                break
            least = widest / 2
    return count, effort


@kernel
def _weigh(
    graph: Residual, paths: FlowPaths, count: int, loads: Floats, users: Ints, strands: Array
) -> tuple[int, float, int, int]:
    """Share out each part in proportion to flow. Gives the number of strands, and `bound`, `pivot` and `crowded`."""
    for path in range(count):
        for place in range(paths.starts[path], paths.starts[path + 1]):
            part = graph.parts[paths.arcs[place]]
            if users[part] != path:  # a shared risk can lie on one path twice
                users[part] = path
                loads[part] += paths.amounts[path]
    made, bound, pivot, loosest = 0, 1.0, -1, -math.inf
    for path in range(count):
        first, stop, opening, fails = paths.starts[path], paths.starts[path + 1], made, 0.0
        for place in range(first, stop):
            part = graph.parts[paths.arcs[place]]
            if users[part] != count + path and graph.strengths[part] < PERFECT:
                users[part] = count + path
                strands[made]["part"], strands[made]["opens_path"] = part, made == opening
                strands[made]["q"] = math.exp(-graph.strengths[part] * (paths.amounts[path] / loads[part]))
                made += 1
        for strand in range(made - 1, opening - 1, -1):
            probability = strands[strand]["q"]
            fails = probability + (1 - probability) * fails
            strands[strand]["conditional_q"] = probability / fails
        bound *= fails
        looseness = math.log(fails) + paths.amounts[path]
        if stop - first > 1 and looseness > loosest:
            pivot, loosest = _middle(graph, paths, path, loads), looseness
    crowded, overload = -1, _TRICKLE
    for place in range(paths.starts[count]):
        part = graph.parts[paths.arcs[place]]
        if loads[part] - graph.strengths[part] > overload:
            crowded, overload = part, loads[part] - graph.strengths[part]
        loads[part], users[part] = 0, -1
    return made, bound, pivot, crowded


@helper
def _middle(graph: Residual, paths: FlowPaths, path: int, loads: Floats) -> int:
    """The vertex inside a path that parts its probabilities of failure most evenly."""
    first, stop = paths.starts[path], paths.starts[path + 1]
    total = 0.0
    for place in range(first, stop):
        total += _weakness(graph, paths.arcs[place], paths.amounts[path], loads)
    middle, before, nearest = -1, 0.0, math.inf
    for place in range(first, stop - 1):
        before += _weakness(graph, paths.arcs[place], paths.amounts[path], loads)
        # Among equals, take the vertex next to the weak edge.
        if abs(2 * before - total) < nearest or 2 * before <= total:
            middle, nearest = graph.tails[paths.arcs[place]], abs(2 * before - total)
    return middle


@helper
def _weakness(graph: Residual, arc: int, amount: float, loads: Floats) -> float:
    part = graph.parts[arc]
    return math.exp(-graph.strengths[part] * (amount / loads[part])) if graph.strengths[part] < PERFECT else 0.0
