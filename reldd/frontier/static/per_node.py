"""The spec behind `reachability` on an undirected network, and its pass back up."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from reldd.frontier.engine.schedule import Schedule
from reldd.frontier.engine.spec import DOWN, UP
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.jit import helper, kernel

from .k_terminal import ALL_SERVED, Batch, TerminalRules, Terminals, decide, unpack
from .partition import label_of, members


class Branches(NamedTuple):
    """Where some states of a level went, and with what weight."""

    arcs: Array
    weights: Floats
    usable: Bools  # where this is false, the part is down on both branches


class PerNodeService(Terminals):
    """Follows which blocks are served to the last level, so that `look_back` can tell what becomes of each node.

    A node that is down and `excused` is neither served nor unserved.
    """

    def __init__(self, schedule: Schedule, servers: Iterable[int], excused: bool) -> None:
        super().__init__(schedule, ALL_SERVED, (), servers, excused=True)
        self.rules.pending[:-1, 0] = 1
        self._rules_back = self.rules._replace(excused=bool(excused))

    def look_back(self, level: int, states: Ints, branches: Branches, below: Floats) -> Floats:
        """For each state and slot, how likely the slot's node is to end up (served, not served), from those `below`."""
        rows, scratch = np.empty((len(states), 2 * self.rules.slots)), np.empty((5, len(states)), np.int64)
        _look_back(self._rules_back, level, states.ravel(), branches, below, rows, scratch)
        return rows


@kernel
def _look_back(
    rules: TerminalRules, level: int, states: Ints, branches: Branches, below: Floats, rows: Floats, scratch: Ints
) -> None:
    (arcs, weights, usable), (tail, head) = branches, rules.ends[level]
    staying = (rules.label_mask << 4) & ~(tail.leaves * (0xF0 << 4 * tail.slot) | head.leaves * (0xF0 << 4 * head.slot))
    labels, down, stride = scratch[:2], scratch[2:4], int(weights.shape[1] > 1)
    for branch in range(2):
        batch = Batch(labels[branch], scratch[4], down[branch], scratch[4])  # needs and outcomes do not matter here
        unpack(rules, states, batch)
        decide(rules, level, branch, batch)
    for i in range(len(rows)):
        # An arc that is not a state has weight 0 or ends the last level, so whichever row stands in for it is unused.
        low, high, row = below[max(arcs[DOWN, i], 0)], below[max(arcs[UP, i], 0)], rows[i]
        q, p = weights[DOWN, i * stride], weights[UP, i * stride]
        for column in range(len(row)):
            row[column] = q * low[column] + p * high[column]
        for end in rules.ends[level]:
            if end.leaves:
                taken, slot = int(usable[i]), end.slot + 1
                if_down = _fate(labels[DOWN, i], slot, staying, rules.excused * down[DOWN, i], low)
                if_up = _fate(labels[taken, i], slot, staying, rules.excused * down[taken, i], high)
                for side in range(2):
                    row[2 * end.slot + side] = q * if_down[side] + p * if_up[side]


@helper
def _fate(labels: int, slot: int, staying: int, excused_slots: int, child: Floats) -> tuple[float, float]:
    """How likely a node that leaves is to be (served, not served): as likely as any of its block that is `staying`."""
    label = label_of(labels, slot)
    mates = members(labels, label) & staying
    if label == 0:
        return 1.0, 0.0
    if mates:
        column = 2 * ((trailing_zeros(mates) >> 2) - 1)
        return child[column], child[column + 1]
    return 0.0, 0.0 if (excused_slots >> slot) & 1 else 1.0
