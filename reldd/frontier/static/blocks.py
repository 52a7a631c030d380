"""The spec behind `all_pairs`: the plain partition of the frontier, and what each decision does to its blocks."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from reldd.frontier.engine.schedule import Schedule
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.jit import kernel

from .k_terminal import Batch, TerminalRules, decide, unpack
from .partition import label_of, members
from .per_node import PerNodeService


class Blocks(PerNodeService):
    """With no server, a state says only who is connected and who is down."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule, (), excused=False)

    def heirs(self, level: int, states: Ints) -> Array:
        """For each branch, state and slot, the lowest slot of its block that stays after the decision.

        If the whole block leaves, this is a negative number that only its own slots have.
        """
        heirs = np.empty((2, len(states), self.rules.slots), np.int8)
        _heirs(self.rules, level, states.ravel(), heirs, np.empty((3, len(states)), np.int64))
        return heirs


@kernel
def _heirs(rules: TerminalRules, level: int, states: Ints, heirs: Array, scratch: Ints) -> None:
    tail, head = rules.ends[level]
    staying = (rules.label_mask << 4) & ~(tail.leaves * (0xF0 << 4 * tail.slot) | head.leaves * (0xF0 << 4 * head.slot))
    batch = Batch(scratch[0], scratch[1], scratch[2], scratch[1])  # needs and outcomes do not matter here
    for branch in range(2):
        unpack(rules, states, batch)
        decide(rules, level, branch, batch)
        for i, labels in enumerate(batch.labels):
            for slot in range(rules.slots):
                label = label_of(labels, slot + 1)
                mates = members(labels, label) & staying
                heirs[branch, i, slot] = (trailing_zeros(mates) >> 2) - 1 if mates else -label
