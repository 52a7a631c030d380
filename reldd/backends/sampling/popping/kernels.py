"""Cluster popping: exact samples of the arcs that work, given that every vertex can reach the root.

A cluster is a set of vertices, away from the root, that no working arc leaves. Drawing again the arcs out of a minimal
one, until none is left, gives an exact sample whatever the order (Gorodezky and Pak). Guo and He find minimal clusters
with Tarjan's search. Here an arc is drawn only when the search looks at it, and the search ends on meeting a vertex
that reaches the root, because no vertex on its stack can ever be popped after that.

Vertices are numbered in the order of contraction, so after `level` contractions the root is the vertices `0..level`.
"""

from typing import NamedTuple

import numpy as np

from reldd.backends.sampling.arcs import Arcs
from reldd.backends.sampling.rng import uniform
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.jit import helper, kernel

CLUSTERS, RESAMPLED, MARKS = range(3)  # the entries of `Search.tally`
_UNSEEN, _ROOTED = -1, -2


class Search(NamedTuple):
    """One sample, as far as it has been drawn, and the room to draw more."""

    up: Bools  # of each arc before its tail's cursor
    cursor: Ints
    place: Ints  # on the stack, or else _UNSEEN or _ROOTED
    low: Ints  # Tarjan's: the lowest place that the vertex is known to reach
    stack: Ints  # the rooted vertices, then those in doubt
    path: Ints
    queue: Ints
    queued: Ints  # 1 for each vertex in the queue
    tally: Ints
    stop: Ints  # another thread sets this to end the work, which has no bound

    @classmethod
    def on(cls, arcs: Arcs, stop: Ints) -> "Search":
        # One padded block: small arrays of two threads would share cache lines.
        cursor, place, low, stack, path, queue, queued, tally = np.zeros((10, arcs.vertex_count + 8), np.int64)[1:-1]
        place[:] = _UNSEEN
        up = np.zeros(len(arcs.heads) + 128, np.bool_)[64:-64]
        return cls(up, cursor, place, low, stack, path, queue, queued, tally[:3], stop)


@helper
def _settle(arcs: Arcs, p: Floats, state: Array, search: Search, level: int, start: int, height: int) -> int:
    """Pop clusters until `start` reaches the root. Takes and gives the number of rooted vertices on the stack."""
    rooted, depth, entering = height, 0, start
    while not search.stop[0]:
        if entering >= 0:
            search.cursor[entering] = arcs.starts[entering]
            search.place[entering] = search.low[entering] = height
            search.stack[height] = search.path[depth] = entering
            height, depth, entering = height + 1, depth + 1, -1
        vertex = search.path[depth - 1]
        arc = search.cursor[vertex]
        if arc < arcs.starts[vertex + 1]:
            search.cursor[vertex] = arc + 1
            search.up[arc] = uniform(state) < p[arc]
            if search.up[arc]:
                head = arcs.heads[arc]
                if head <= level or search.place[head] == _ROOTED:
                    break
                if search.place[head] == _UNSEEN:
                    entering = head
                else:
                    search.low[vertex] = min(search.low[vertex], search.place[head])
            continue
        depth -= 1
        if search.low[vertex] < search.place[vertex]:
            parent = search.path[depth - 1]
            search.low[parent] = min(search.low[parent], search.low[vertex])
            continue
        search.tally[CLUSTERS] += 1
        while search.place[vertex] != _UNSEEN:
            height -= 1
            member = search.stack[height]
            search.place[member] = _UNSEEN
            search.tally[RESAMPLED] += arcs.starts[member + 1] - arcs.starts[member]
        entering = vertex
    for place in range(rooted, height):
        search.place[search.stack[place]] = _ROOTED
    return height


@helper
def _expansion_is_connected(arcs: Arcs, p: Floats, state: Array, search: Search, level: int) -> bool:
    """Sample the contraction, take vertex `level` out of its root again, and see if that still reaches the rest."""
    search.queue[0], search.cursor[level] = level, arcs.starts[level]
    front, back, height, connected = 0, 1, 0, False
    while front < back and not connected:
        vertex = search.queue[front]
        front += 1
        if vertex > level and search.place[vertex] == _UNSEEN:
            height = _settle(arcs, p, state, search, level, vertex, height)
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            if search.up[arc] if arc < search.cursor[vertex] else uniform(state) < p[arc]:
                head = arcs.heads[arc]
                if head < level:
                    connected = True
                    break
                if head > level and not search.queued[head]:
                    search.queued[head], search.queue[back] = 1, head
                    back += 1
    for place in range(back):
        search.queued[search.queue[place]] = 0
    for place in range(height):
        search.place[search.stack[place]] = _UNSEEN
    return connected


@kernel
def expand(arcs: Arcs, p: Floats, state: Array, search: Search, rounds: int, misses: Ints) -> None:
    """At each level, expand samples until `rounds` of them are connected, and count the others.

    The misses at a level with ratio r are negative binomial. Marking the one after j others with probability
    rounds / (rounds + j) makes the marks exactly Poisson, with mean -rounds log r: both have the generating function
    r^(rounds (1 - z)).
    """
    for level in range(1, len(misses) + 1):
        connected = missed = 0
        while connected < rounds and not search.stop[0]:
            if _expansion_is_connected(arcs, p, state, search, level):
                connected += 1
            else:
                search.tally[MARKS] += uniform(state) * (rounds + missed) < rounds
                missed += 1
        misses[level - 1] = missed


@kernel
def draw_connected(arcs: Arcs, p: Floats, twins: Ints, state: Array, search: Search, links: Bools) -> None:
    """Fill each row of `links` with a connected subgraph, by Guo and Jerrum's coupling.

    Explore from the root against the arcs. A link takes the state of its arc into whichever end is explored first.
    """
    size = len(arcs.starts) - 1
    explored = 2
    for sample in range(len(links)):
        height = 0
        for vertex in range(1, size):
            if search.place[vertex] == _UNSEEN:
                height = _settle(arcs, p, state, search, 0, vertex, height)
        search.queue[0] = 0
        front, back = 0, 1
        while front < back:
            vertex = search.queue[front]
            front += 1
            search.queued[vertex] = explored
            for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
                other, inward = arcs.heads[arc], twins[arc]
                if search.queued[other] != explored:
                    works = search.up[inward] if inward < search.cursor[other] else uniform(state) < p[inward]
                    links[sample, arcs.labels[arc]] = works
                    if works and not search.queued[other]:
                        search.queued[other], search.queue[back] = 1, other
                        back += 1
        for vertex in range(size):
            search.place[vertex], search.queued[vertex] = _UNSEEN, 0
