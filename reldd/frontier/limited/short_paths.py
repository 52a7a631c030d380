"""The spec for the ZDD of the paths that are short enough: that for all paths, and the length of the links taken."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldd.frontier.engine.spec import FAILS, UP, Spec
from reldd.frontier.temporal.contacts import Leg, Trip
from reldd.frontier.temporal.journey_zdd import Form, JourneyFamily, open_end
from reldd.model.structure import Structure
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.jit import kernel

from .corridor import Corridor
from .stages import Stages


def trip_along(corridor: Corridor) -> Trip:
    """For one source and one target. A path is a journey of many hops within one tick."""
    legs: dict[int, list[Leg]] = {}
    for tail, head, link in zip(*(column.tolist() for column in corridor.arcs), strict=True):
        legs.setdefault(link, []).append(Leg(tail, head, 0, 0))
    return Trip(corridor.sources, corridor.targets[0], legs)


class ShortPaths(Spec):
    """A state is cut off once joining its fragments to their nearest neighbours would already be too long."""

    def __init__(self, structure: Structure, corridor: Corridor, parts: Sequence[int]) -> None:
        self.parts, self._limit = parts, corridor.ruler.limit
        self._family = JourneyFamily(structure, trip_along(corridor), parts)
        self._stages = stages = Stages(structure, corridor, parts, every_level=True)
        self._lengths = np.append(corridor.ruler.lengths, np.zeros(corridor.ruler.node_count, np.int64))[list(parts)]
        entered = stages.ends["enters"][:, :, None] & np.stack([stages.ends["source"], stages.ends["target"]], 2)
        self._to_come = ~np.logical_or.accumulate(entered.any(axis=1))
        self.root = np.append(self._family.root, 0)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        fragments = np.empty((2, len(states), len(self._family.root)), np.int64)
        self._family.step(level, np.ascontiguousarray(states[:, :-1]), fragments)
        children[:, :, :-1], children[:, :, -1] = fragments, states[:, -1]
        children[UP, :, -1] += self._lengths[level]
        gaps = self._stages.undecided[level].copy()
        for place in range(1, len(gaps)):
            np.minimum(gaps, gaps[:, place, None] + gaps[place], out=gaps)
        mates = np.empty(len(gaps), np.int64)
        _cut_off(
            self._family.form, gaps, self._to_come[level], self._limit, mates, children.reshape(-1, len(self.root))
        )


@kernel
def _cut_off(form: Form, gaps: Ints, to_come: Bools, limit: int, mates: Ints, states: Ints) -> None:
    """Each open end has a gap to close, and each gap has two ends. The source and the target count while `to_come`."""
    for state in states:
        if state[0] >= 0:
            for place in range(1, len(gaps)):
                mates[place] = open_end(state, form, place - 1)
            from_source, to_target = gaps[0, 0] * to_come[0], gaps[0, 0] * to_come[1]
            total = longest = 0
            for place in range(1, len(gaps)):
                if mates[place] >= 0:
                    from_source, to_target = min(from_source, gaps[0, place]), min(to_target, gaps[place, 0])
                    gap = min(gaps[0, place], gaps[place, 0])
                    for other in range(1, len(gaps)):
                        if mates[other] >= 0 and other != place and other != mates[place]:
                            gap = min(gap, gaps[place, other], gaps[other, place])
                    total, longest = min(total + gap, 3 * limit + 3), max(longest, gap)
            # The gap at the source or the target is no shorter than that end makes it, whatever its other end says.
            twice = total + from_source + to_target
            if not (to_come[0] and to_come[1]):
                twice += max(0, from_source + to_target - longest)
            if twice > 2 * (limit - state[-1]):
                state[0] = FAILS
        elif state[-1] > limit:
            state[0] = FAILS
