"""Cluster popping: exact samples of the arcs that work, given that every vertex can reach the root.

A cluster is a set of vertices, away from the root, that no working arc leaves. Drawing again the arcs out of a minimal
one, until none is left, gives an exact sample whatever the order (Gorodezky and Pak). Guo and He find minimal clusters
with Tarjan's search. Here an arc is drawn only when the search looks at it, and the search ends on meeting a vertex
that reaches the root, because no vertex on its stack can ever be popped after that.

Vertices are numbered in the order of contraction, so after `level` contractions the root is the vertices `0..level`.

In Tanase, "Experimental study of the growth rate of network reliability", `_settle` is the iterative sampling of
Algorithm 4.4.3, `_expansion_is_connected` the expansion of Algorithm 4.5.1, and `draw_connected` the coupling of
section 4.7.
"""

from typing import NamedTuple

import numpy as np

from reldd.backends.sampling.arcs import Arcs
from reldd.backends.sampling.rng import uniform
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.jit import helper, kernel

CLUSTERS, RESAMPLED, MARKS = range(3)  # the entries of `LazySample.counts`
_UNSEEN, _ROOTED = -1, -2


class LazySample(NamedTuple):
    """One sample, as far as it has been drawn, and the room to draw more."""

    up: Bools  # of each arc before its tail's cursor
    cursor: Ints
    place: Ints  # on the stack, or else _UNSEEN or _ROOTED
    low: Ints  # Tarjan's: the lowest place that the vertex is known to reach
    stack: Ints  # the rooted vertices, then those in doubt
    path: Ints
    queue: Ints
    queued: Ints  # 1 for each vertex in the queue
    counts: Ints
    stop: Ints  # another thread sets this to end the work, which has no bound

    @classmethod
    def on(cls, arcs: Arcs, stop: Ints) -> "LazySample":
        # One padded block: small arrays of two threads would share cache lines.
        cursor, place, low, stack, path, queue, queued, counts = np.zeros((10, arcs.vertex_count + 8), np.int64)[1:-1]
        place[:] = _UNSEEN
        up = np.zeros(len(arcs.heads) + 128, np.bool_)[64:-64]
        return cls(up, cursor, place, low, stack, path, queue, queued, counts[:3], stop)


@helper
def _settle(arcs: Arcs, p: Floats, state: Array, sample: LazySample, level: int, start: int, height: int) -> int:
    """Pop clusters until `start` reaches the root. Takes and gives the number of rooted vertices on the stack."""
    rooted, depth, entering = height, 0, start
    while not sample.stop[0]:
        if entering >= 0:
            sample.cursor[entering] = arcs.starts[entering]
            sample.place[entering] = sample.low[entering] = height
            sample.stack[height] = sample.path[depth] = entering
            height, depth, entering = height + 1, depth + 1, -1
        vertex = sample.path[depth - 1]
        arc = sample.cursor[vertex]
        if arc < arcs.starts[vertex + 1]:
            sample.cursor[vertex] = arc + 1
            sample.up[arc] = uniform(state) < p[arc]
            if sample.up[arc]:
                head = arcs.heads[arc]
                if head <= level or sample.place[head] == _ROOTED:
                    break
                if sample.place[head] == _UNSEEN:
                    entering = head
                else:
                    sample.low[vertex] = min(sample.low[vertex], sample.place[head])
            continue
        depth -= 1
        if sample.low[vertex] < sample.place[vertex]:
            parent = sample.path[depth - 1]
            sample.low[parent] = min(sample.low[parent], sample.low[vertex])
            continue
        sample.counts[CLUSTERS] += 1
        while sample.place[vertex] != _UNSEEN:
            height -= 1
            member = sample.stack[height]
            sample.place[member] = _UNSEEN
            sample.counts[RESAMPLED] += arcs.starts[member + 1] - arcs.starts[member]
        entering = vertex
    for place in range(rooted, height):
        sample.place[sample.stack[place]] = _ROOTED
    return height


@helper
def _expansion_is_connected(arcs: Arcs, p: Floats, state: Array, sample: LazySample, level: int) -> bool:
    """Sample the contraction, take vertex `level` out of its root again, and see if that still reaches the rest."""
    sample.queue[0], sample.cursor[level] = level, arcs.starts[level]
    front, back, height, connected = 0, 1, 0, False
    while front < back and not connected:
        vertex = sample.queue[front]
        front += 1
        if vertex > level and sample.place[vertex] == _UNSEEN:
            height = _settle(arcs, p, state, sample, level, vertex, height)
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            if sample.up[arc] if arc < sample.cursor[vertex] else uniform(state) < p[arc]:
                head = arcs.heads[arc]
                if head < level:
                    connected = True
                    break
                if head > level and not sample.queued[head]:
                    sample.queued[head], sample.queue[back] = 1, head
                    back += 1
    for place in range(back):
        sample.queued[sample.queue[place]] = 0
    for place in range(height):
        sample.place[sample.stack[place]] = _UNSEEN
    return connected


@kernel
def expand(arcs: Arcs, p: Floats, state: Array, sample: LazySample, rounds: int, misses: Ints) -> None:
    """At each level, expand samples until `rounds` of them are connected, and count the others.

    The misses at a level with ratio r are negative binomial. Marking the one after j others with probability
    rounds / (rounds + j) makes the marks exactly Poisson, with mean -rounds log r: both have the generating function
    r^(rounds (1 - z)).
    """
    for level in range(1, len(misses) + 1):
        connected = missed = 0
        while connected < rounds and not sample.stop[0]:
            if _expansion_is_connected(arcs, p, state, sample, level):
                connected += 1
            else:
                sample.counts[MARKS] += uniform(state) * (rounds + missed) < rounds
                missed += 1
        misses[level - 1] = missed


@kernel
def draw_connected(arcs: Arcs, p: Floats, twins: Ints, state: Array, sample: LazySample, links: Bools) -> None:
    """Fill each row of `links` with a connected subgraph, by Guo and Jerrum's coupling.

    Explore from the root against the arcs. A link takes the state of its arc into whichever end is explored first.
    """
    size = len(arcs.starts) - 1
    explored = 2
    for row in range(len(links)):
        height = 0
        for vertex in range(1, size):
            if sample.place[vertex] == _UNSEEN:
                height = _settle(arcs, p, state, sample, 0, vertex, height)
        sample.queue[0] = 0
        front, back = 0, 1
        while front < back:
            vertex = sample.queue[front]
            front += 1
            sample.queued[vertex] = explored
            for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
                other, inward = arcs.heads[arc], twins[arc]
                if sample.queued[other] != explored:
                    works = sample.up[inward] if inward < sample.cursor[other] else uniform(state) < p[inward]
                    links[row, arcs.labels[arc]] = works
                    if works and not sample.queued[other]:
                        sample.queued[other], sample.queue[back] = 1, other
                        back += 1
        for vertex in range(size):
            sample.place[vertex], sample.queued[vertex] = _UNSEEN, 0
