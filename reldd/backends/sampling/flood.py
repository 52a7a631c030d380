"""Who is reached, in 64 scenarios at once.

Arrays are indexed `[word, part]` or `[word, vertex]`, and each bit of a word is one scenario, called a lane. An arc
can be used in the lanes of `up[word, label]`.
"""

import numpy as np

from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

from .arcs import Arcs
from .rng import NONE


def spread(arcs: Arcs, up: Array, seeds: Array) -> Array:
    """The vertices that the seeds reach. A seed is cleared in the lanes where an earlier one reaches it."""
    reached = np.zeros_like(seeds)
    _spread(arcs, up, seeds, reached, *_empty_queue(arcs))
    return reached


def travel_many_hops(arcs: Arcs, up: Array, reached: Array, changes: Ints) -> None:
    """Extend `reached` by journeys. A row `(label, tail, head)` of `changes` opens an arc; tail -1 closes the label."""
    _travel_many_hops(arcs, up, reached, changes, np.zeros(up.shape[1], np.uint64), *_empty_queue(arcs))


@kernel
def travel_single_hops(up: Array, reached: Array, hops: Ints, ticks: Ints) -> None:
    """Extend `reached` along the rows `(label, tail, head)` of `hops`, which rise in time, by one hop for each tick."""
    arriving = np.zeros(len(hops), np.uint64)
    for word in range(len(up)):
        landed = 0
        for hop in range(len(hops)):
            arriving[hop] = reached[word, hops[hop, 1]] & up[word, hops[hop, 0]]
            while landed <= hop and (hop + 1 == len(hops) or ticks[hop + 1] != ticks[hop]):
                reached[word, hops[landed, 2]] |= arriving[landed]
                landed += 1


def _empty_queue(arcs: Arcs) -> tuple[Ints, Bools]:
    return np.empty(1 << arcs.vertex_count.bit_length(), np.int64), np.zeros(arcs.vertex_count, np.bool_)


@helper
def _flood(arcs: Arcs, up: Array, reached: Array, start: int, ring: Ints, queued: Bools) -> None:
    """Pass on the lanes in which `start` is reached. A vertex queues again whenever it gains one."""
    ring[0] = start
    front, back, wrap = 0, 1, len(ring) - 1
    while front < back:
        vertex = ring[front & wrap]
        front += 1
        queued[vertex] = False
        lanes = reached[vertex]
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):  # no branch inside: none could be predicted
            head = arcs.heads[arc]
            gained = lanes & up[arcs.labels[arc]] & ~reached[head]
            reached[head] |= gained
            joins = (gained != NONE) & (not queued[head])
            queued[head] |= joins
            ring[back & wrap] = head
            back += joins


@kernel
def _spread(arcs: Arcs, up: Array, seeds: Array, reached: Array, ring: Ints, queued: Bools) -> None:
    for word in range(len(up)):
        for vertex in range(len(queued)):
            seeds[word, vertex] &= ~reached[word, vertex]
            if seeds[word, vertex]:
                reached[word, vertex] |= seeds[word, vertex]
                _flood(arcs, up[word], reached[word], vertex, ring, queued)


@kernel
def _travel_many_hops(
    arcs: Arcs, up: Array, reached: Array, changes: Ints, open_now: Array, ring: Ints, queued: Bools
) -> None:
    for word in range(len(up)):
        for change in range(len(changes)):
            label, tail, head = changes[change, 0], changes[change, 1], changes[change, 2]
            if tail < 0:
                open_now[label] = NONE
                continue
            open_now[label] = up[word, label]
            gained = reached[word, tail] & open_now[label] & ~reached[word, head]
            if gained:
                reached[word, head] |= gained
                _flood(arcs, open_now, reached[word], head, ring, queued)
