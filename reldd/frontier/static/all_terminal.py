"""The fastest spec: all nodes are connected."""

from __future__ import annotations

import numpy as np

from reldd.frontier.engine.schedule import NODE, Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.jit import kernel

from .partition import SINGLETONS, join, label_mask, leave


class Spanning(Spec):
    """Every node works, and all are connected. The state is the partition alone."""

    def __init__(self, schedule: Schedule) -> None:
        """Takes a schedule with handover."""
        self.parts, self._schedule = schedule.parts, schedule
        self._mask = label_mask(schedule.slots)
        self.root = np.array([SINGLETONS & self._mask], np.int64)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        schedule = self._schedule
        _step_spanning(states.ravel(), children.reshape(2, -1), schedule.kinds, schedule.ends, level, self._mask)


@kernel
def _step_spanning(states: Ints, children: Ints, kinds: Ints, ends: Array, level: int, mask: int) -> None:
    tail, head = ends[level, 0], ends[level, 1]
    a, b, used = tail.slot, head.slot, (mask << 4) | 15
    for i in range(len(states)):
        children[DOWN, i] = FAILS if kinds[level] == NODE else states[i]
    for i in range(len(states)):
        children[UP, i] = (join(states[i] << 4, a, b)[0] >> 4) & mask

    last = level == len(kinds) - 1
    handover = a == b and tail.node != head.node
    for end in range(2):
        # The very last node may leave alone.
        if ends[level, end].leaves and not (last and (end == 1 or not head.leaves)):
            slot = ends[level, end].slot
            for branch in range(1 if handover else 2):
                for i in range(len(states)):
                    labels, _, gone = leave(children[branch, i] << 4, slot, used)
                    children[branch, i] = FAILS if gone | (children[branch, i] < 0) else (labels >> 4) & mask
    if last:
        for branch in range(2):
            for i in range(len(states)):
                children[branch, i] = FAILS if children[branch, i] < 0 else WORKS
