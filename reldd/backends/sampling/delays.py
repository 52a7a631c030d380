"""Journeys whose contacts take time to cross, followed in a whole batch of scenarios at once.

Times are exact, so they can outgrow a word. A set of scenarios is one long integer, with a bit for each.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from heapq import heappop, heappush

import numpy as np

from reldd.model.timetable.crossings import Crossing, Moment, useful
from reldd.runtime.arrays import Array


class DelayedTravel:
    """Dijkstra's search for the earliest arrivals. Scenarios that get to a node at the same moment go on together."""

    def __init__(self, ways: Iterable[Crossing], source: int, target: int) -> None:
        self._source, self._target = source, target
        self._ways = sorted(useful(ways, [source], target), key=lambda way: way.first, reverse=True)

    def arrives(self, up: Array, sets_out: Array) -> Array:
        """The lanes of each word in which the target is reached, of those in which the source works."""
        works = map(_as_bits, np.ascontiguousarray(up[:, [way.link for way in self._ways]].T))
        openings = list(zip(self._ways, works, strict=True))
        reached = defaultdict(int, {self._source: _as_bits(sets_out)})
        exits: defaultdict[int, list[tuple[Crossing, int]]] = defaultdict(list)
        under_way: dict[tuple[Moment, int], int] = {}
        waiting: list[tuple[Moment, int]] = []

        def cross(way: Crossing, now: Moment, lanes: int) -> None:
            if lanes := lanes & ~reached[way.head]:
                visit = (now + way.delay, way.head)
                if visit not in under_way:
                    heappush(waiting, visit)
                under_way[visit] = under_way.get(visit, 0) | lanes

        while openings or waiting:
            if openings and (not waiting or openings[-1][0].first <= waiting[0][0]):
                way, lanes = openings.pop()
                exits[way.tail].append((way, lanes))
                cross(way, way.first, lanes & reached[way.tail])
                continue
            now, node = visit = heappop(waiting)
            if gained := under_way.pop(visit) & ~reached[node]:
                reached[node] |= gained
                exits[node] = [(way, lanes) for way, lanes in exits[node] if now <= way.last]
                for way, lanes in exits[node]:
                    cross(way, now, lanes & gained)
        return np.frombuffer(reached[self._target].to_bytes(8 * len(up), "little"), "<u8").astype(np.uint64)


def _as_bits(words: Array) -> int:
    return int.from_bytes(words.astype("<u8", copy=False).tobytes(), "little")
