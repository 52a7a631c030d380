"""Journeys whose contacts take time to cross, followed in a whole batch of scenarios at once.

Times are exact, so they can outgrow a word. A set of scenarios is one long integer, with a bit for each.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from reldd.model.timetable.crossings import Crossing, travel, useful
from reldd.runtime.arrays import Array


class DelayedTravel:
    def __init__(self, ways: Iterable[Crossing], source: int, target: int) -> None:
        self._source, self._target, self._ways = source, target, useful(ways, [source], target)

    def arrives(self, up: Array, sets_out: Array) -> Array:
        """The lanes of each word in which the target is reached, of those in which the source works."""
        works = map(_as_bits, np.ascontiguousarray(up[:, [way.link for way in self._ways]].T))
        arrivals = travel(zip(self._ways, works, strict=True), {self._source: _as_bits(sets_out)}, 0)
        lanes = {node: by_now for _, node, by_now in arrivals}.get(self._target, 0)
        return np.frombuffer(lanes.to_bytes(8 * len(up), "little"), "<u8").astype(np.uint64)


def _as_bits(words: Array) -> int:
    return int.from_bytes(words.astype("<u8", copy=False).tobytes(), "little")
