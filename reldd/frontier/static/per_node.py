"""The spec behind `reachability` on an undirected network, and its pass back up."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from reldd.frontier.engine.schedule import Schedule
from reldd.frontier.engine.spec import DOWN, UP
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.jit import kernel

from .k_terminal import ALL_SERVED, Rules, Terminals, decide, entering, unpack
from .partition import label_of, members


class PerNodeService(Terminals):
    """Follows which blocks are served to the last level, so that `look_back` can tell what becomes of each node."""

    def __init__(self, schedule: Schedule, servers: Iterable[int]) -> None:
        super().__init__(schedule, ALL_SERVED, (), servers, excused=True)
        self._pending[:-1, 0] = 1

    def look_back(
        self, level: int, states: Ints, arcs: Array, branch_weights: Floats, usable: Bools, below: Floats, excused: bool
    ) -> Floats:
        """For each state and slot, how likely the slot's node is to end up (served, not served), from those `below`.

        Where `usable` is false the part is down on both branches. A node that is down and `excused` is neither.
        """
        probabilities, scratch = np.empty((len(states), 2 * self._schedule.slots)), np.empty((5, len(states)), np.int64)
        schedule = self._schedule.kinds, self._schedule.ends, level
        _look_back(
            states.ravel(),
            arcs,
            branch_weights,
            usable,
            below,
            probabilities,
            scratch,
            *schedule,
            self._servers,
            self._rules,
            excused,
        )
        return probabilities


@kernel
def _look_back(
    states: Ints,
    arcs: Array,
    branch_weights: Floats,
    usable: Bools,
    below: Floats,
    probabilities: Floats,
    scratch: Ints,
    kinds: Ints,
    ends: Array,
    level: int,
    is_server: Bools,
    rules: Rules,
    excused: bool,
) -> None:
    a, b = ends[level, 0].slot + 1, ends[level, 1].slot + 1
    staying = (rules[3] << 4) & ~((15 * ends[level, 0].leaves) << (4 * a)) & ~((15 * ends[level, 1].leaves) << (4 * b))
    labels, down, needy, stride = scratch[:2], scratch[2:4], scratch[4], int(branch_weights.shape[1] > 1)
    for branch in range(2):
        unpack(states, labels[branch], needy, down[branch], rules)
        decide(
            labels[branch], needy, down[branch], kinds[level], branch, a, b, (0, entering(ends, level, is_server, 1))
        )
    for i in range(len(probabilities)):
        # An arc that is not a state has weight 0 or ends the last level, so whichever row stands in for it is unused.
        low, high, row = below[max(arcs[DOWN, i], 0)], below[max(arcs[UP, i], 0)], probabilities[i]
        q, p = branch_weights[DOWN, i * stride], branch_weights[UP, i * stride]
        for column in range(len(row)):
            row[column] = q * low[column] + p * high[column]
        for end in ends[level]:
            if not end.leaves:
                continue
            served = unserved = 0.0
            for branch in range(2):
                taken, weight, child = branch * usable[i], p if branch else q, high if branch else low
                label = label_of(labels[taken, i], end.slot + 1)
                mates = members(labels[taken, i], label) & staying
                if label == 0:
                    served += weight
                elif mates:
                    column = 2 * ((trailing_zeros(mates) >> 2) - 1)
                    served += weight * child[column]
                    unserved += weight * child[column + 1]
                elif not (excused and (down[taken, i] >> (end.slot + 1)) & 1):
                    unserved += weight
            row[2 * end.slot], row[2 * end.slot + 1] = served, unserved
