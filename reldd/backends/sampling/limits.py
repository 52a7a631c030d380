"""Who is reached within a limit on length, in 64 scenarios at once."""

from __future__ import annotations

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from reldd.model.events import Reaches, Served
from reldd.model.lengths import ruler
from reldd.model.network import Network
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.jit import kernel

from .arcs import Arcs


@dataclass(frozen=True, eq=False)
class LimitedSpread:
    """A node is of no use to the event if the path to it is longer than its entry in `allowed`."""

    lengths: Ints
    allowed: Ints

    @classmethod
    def of(cls, network: Network, event: Reaches | Served) -> LimitedSpread:
        own = ruler(network, event.within, event.length)
        ends = event.targets if isinstance(event, Reaches) else event.clients
        return cls(own.lengths, own.limit - own.distances(ends, backwards=True))

    def reached(self, arcs: Arcs, up: Array, seeds: Array) -> Array:
        reached = np.zeros_like(seeds)
        _spread(arcs, self.lengths, self.allowed, up, seeds, reached)
        return reached


@kernel
def _spread(arcs: Arcs, lengths: Ints, allowed: Ints, up: Array, seeds: Array, reached: Array) -> None:
    """Dijkstra's search, in which the lanes that come to a vertex at the same distance go on together."""
    for word in range(len(up)):
        waiting = []  # in Python 3.11 a comprehension is a closure, which a kernel may not have
        for vertex in range(len(allowed)):
            if seeds[word, vertex]:
                waiting.append((0, vertex, seeds[word, vertex]))
        while waiting:
            distance, vertex, lanes = heappop(waiting)
            while waiting and waiting[0][0] == distance and waiting[0][1] == vertex:
                lanes |= heappop(waiting)[2]
            lanes &= ~reached[word, vertex]
            reached[word, vertex] |= lanes
            for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
                head, link = arcs.heads[arc], arcs.labels[arc]
                gained = lanes & up[word, link] & ~reached[word, head]
                if gained and distance + lengths[link] <= allowed[head]:
                    heappush(waiting, (distance + lengths[link], head, gained))
