"""Beam search for an order of nodes that keeps the frontier narrow (after Inoue and Minato, 2016)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import helper, kernel

WIDEST = 64  # no order wider than this is worth improving
_WORK_IN_A_CALL = 20_000_000

# A partial order. `row` says where its arrays are: a first child takes over those of its parent, and others copy them.
_COUNTS = ("key", "width", "cut", "marks", "parent", "node", "row")
_ENTRY = np.dtype([("cost", "f8"), *((name, "i8") for name in _COUNTS)])
_PLACED = 1 << 30


class Adjacency(NamedTuple):
    """The neighbours of node `v` are `adjacent[first[v]:first[v + 1]]`. `marks` and `costs` are as in `beam_search`."""

    first: Ints
    adjacent: Ints
    keys: Ints
    marks: Ints
    costs: Floats


class Beam(NamedTuple):
    entries: Array  # the partial orders before and after a step, in turns
    status: Array  # for each node, its neighbours that are not placed yet, plus `_PLACED` once it is placed itself
    frontiers: Ints
    trail: Array  # the parent and the node of each entry, at each step
    candidates: Array
    scores: Floats
    heap: Ints
    seen: Ints  # for each node, a stamp of the last entry that proposed it
    owners: Ints  # for each row, the entry that has it


def beam_search(
    neighbours: Sequence[Sequence[int]], marks: Ints, costs: Floats, starts: Sequence[int], size: int, budget: Budget
) -> list[int] | None:
    """The cheapest order found that begins at one of `starts`, or None if all grow too wide.

    A step costs `costs[marks so far, frontier width]`. The beam holds `size` partial orders.
    """
    count = len(neighbours)
    degrees = np.array([len(near) for near in neighbours], np.int64)
    first = np.concatenate([[0], degrees.cumsum()])
    adjacent = np.array([node for near in neighbours for node in near], np.int64)
    keys = _scrambled(np.arange(1, count + 1, dtype=np.uint64))
    status = np.empty((size, count), np.int32)
    status[0] = degrees
    frontiers, trail = np.empty((size, WIDEST + 1), np.int64), np.empty((count, size, 2), np.int32)
    room = max(size * min(count, 4 * WIDEST), len(starts))
    scratch = np.empty(room), np.empty(room, np.int64), np.full(count, -1), np.empty(size, np.int64)
    beam = Beam(np.zeros((2, size), _ENTRY), status, frontiers, trail, np.zeros(room, _ENTRY), *scratch)
    graph, origins = Adjacency(first, adjacent, keys, marks, costs), np.array(starts, np.int64)
    alive, stride = 1, max(1, _WORK_IN_A_CALL // (size * (count // 8 * (size > 1) + 64 * int(degrees.max() + 1))))
    for step in range(0, count, stride):
        budget.check()
        steps = (step, min(step + stride, count))
        alive = _advance(graph, beam, origins, steps, alive)
        if not alive:
            return None
    order, entry = [], int(beam.entries[count % 2, :alive]["cost"].argmin())
    for step in reversed(range(count)):
        entry, node = trail[step, entry].tolist()
        order.append(node)
    return order[::-1]


def _scrambled(numbers: Array) -> Ints:
    """A fixed random-looking word for each number. The xor of its nodes' words identifies a set."""
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        numbers = numbers * np.uint64(multiplier)
        numbers ^= numbers >> np.uint64(31)
    return numbers.view(np.int64)


@kernel
def _advance(graph: Adjacency, beam: Beam, starts: Ints, steps: tuple[int, int], alive: int) -> int:
    entries, status, frontiers, trail, candidates, scores, heap, seen, owners = beam
    first, adjacent = graph.first, graph.adjacent
    for step in range(steps[0], steps[1]):
        parents, chosen = entries[step % 2], entries[1 - step % 2]
        count = 0
        for index in range(alive):
            own, stamp = status[parents[index].row], step * len(parents) + index
            for at in range(parents[index].width):
                member = frontiers[parents[index].row, at]
                for node in adjacent[first[member] : first[member + 1]]:
                    if own[node] < _PLACED and seen[node] != stamp and count < len(candidates):
                        seen[node] = stamp
                        count += _propose(graph, beam, parents, index, node, count)
            if step == 0:
                for node in starts:
                    count += _propose(graph, beam, parents, index, node, count)
            elif parents[index].width == 0 and count < len(candidates):  # on to another component
                node = 0
                while own[node] >= _PLACED:
                    node += 1
                count += _propose(graph, beam, parents, index, node, count)
        alive = _choose(candidates, scores, heap, count, chosen)
        _share_out_rows(parents, chosen, alive, owners, status, frontiers)
        for index in range(alive):
            entry = chosen[index]
            trail[step, index, 0], trail[step, index, 1] = entry.parent, entry.node
            _place(graph, status[entry.row], frontiers[entry.row], parents[entry.parent].width, entry.node)
    return alive


@helper
def _propose(graph: Adjacency, beam: Beam, parents: Array, index: int, node: int, count: int) -> bool:
    first, adjacent, keys, marks, costs = graph
    parent, child, status = parents[index], beam.candidates[count], beam.status[parents[index].row]
    child.width = parent.width + (status[node] > 0)
    child.cut = parent.cut + 2 * status[node] - (first[node + 1] - first[node])
    for near in adjacent[first[node] : first[node + 1]]:
        child.width -= status[near] == _PLACED + 1
    if child.width > WIDEST:
        return False
    child.marks = min(parent.marks + marks[node], len(costs) - 1)
    step = costs[child.marks, child.width]
    child.cost, child.key, child.parent, child.node = parent.cost + step, parent.key ^ keys[node], index, node
    # Look ahead: a frontier stays about as wide for a while, and longer the more links hang from it.
    beam.scores[count] = child.cost + step * child.cut
    return True


@helper
def _choose(candidates: Array, scores: Floats, heap: Ints, count: int, chosen: Array) -> int:
    """Take the best candidates that place different sets of nodes."""
    for index in range(count):
        heap[index] = index
    for index in range(count // 2 - 1, -1, -1):
        _sift(scores, heap, index, count)
    taken = 0
    while count and taken < len(chosen):
        best, count = heap[0], count - 1
        heap[0] = heap[count]
        _sift(scores, heap, 0, count)
        known = False
        for earlier in range(taken):
            known |= chosen[earlier].key == candidates[best].key
        if not known:
            chosen[taken] = candidates[best]
            taken += 1
    return taken


@helper
def _sift(scores: Floats, heap: Ints, at: int, count: int) -> None:
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and scores[heap[child + 1]] < scores[heap[child]]
        if scores[heap[at]] <= scores[heap[child]]:
            return
        heap[at], heap[child] = heap[child], heap[at]
        at = child


@helper
def _share_out_rows(parents: Array, chosen: Array, alive: int, owners: Ints, status: Array, frontiers: Ints) -> None:
    for row in range(len(owners)):
        owners[row] = -1
    for index in range(alive):
        chosen[index].row = parents[chosen[index].parent].row
        owners[chosen[index].row] = index
    free = 0
    for index in range(alive):
        row = chosen[index].row
        if owners[row] != index:
            while owners[free] >= 0:
                free += 1
            owners[free], chosen[index].row = index, free
            _copy(status[row], status[free])
            _copy(frontiers[row], frontiers[free])


@helper
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@helper
def _place(graph: Adjacency, status: Array, frontier: Ints, width: int, node: int) -> None:
    first, adjacent = graph.first, graph.adjacent
    status[node] += _PLACED
    for near in adjacent[first[node] : first[node + 1]]:
        status[near] -= 1
    frontier[width] = node
    kept = 0
    for at in range(width + 1):
        if status[frontier[at]] > _PLACED:
            frontier[kept] = frontier[at]
            kept += 1
