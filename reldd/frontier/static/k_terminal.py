"""The fast spec for chosen nodes of an undirected network."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from reldd.frontier.engine.schedule import LINK, NODE, Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

from .partition import MOST_SLOTS, SINGLETONS, join, label_mask, leave, members, move_bit

# What `Terminals` asks of its needy nodes.
TOGETHER, ALL_SERVED, ONE_SERVED = range(3)


class Terminals(Spec):
    """The `needy` nodes are `TOGETHER` in one block, or all of them or one of them is served by `servers`.

    Beside the partition, a state has a bit for each block that holds a needy node not yet served, and a bit for each
    slot whose node is down. With servers, slot 0 is a node that never leaves, to which every working server is joined.
    A needy node that is down fails the event unless it is `excused`.
    """

    def __init__(
        self, schedule: Schedule, goal: int, needy: Iterable[int], servers: Iterable[int] = (), excused: bool = False
    ) -> None:
        self.parts, self._schedule = schedule.parts, schedule
        self._needy, self._servers = schedule.among(needy), schedule.among(servers)
        self._pending = np.stack([schedule.pending(self._needy), schedule.pending(self._servers)], axis=1)
        slots = schedule.slots + (goal != TOGETHER)
        label_bits = 4 * (slots - 1)
        one_word = label_bits + schedule.slots * (2 if NODE in schedule.kinds else 1) <= 63
        self._rules = (goal, int(excused), schedule.slots, label_mask(slots), label_bits)
        self.root = np.array([SINGLETONS & label_mask(slots), 0][: 1 if one_word else 2], np.int64)

    @staticmethod
    def fits(schedule: Schedule, goal: int) -> bool:
        return schedule.slots + (goal != TOGETHER) <= MOST_SLOTS

    def step(self, level: int, states: Ints, children: Ints) -> None:
        rows = states.ravel(), children.reshape(2, -1), states.shape[1], np.empty((4, _BATCH), np.int64)
        kinds, ends = self._schedule.kinds, self._schedule.ends
        _step_terminals(*rows, kinds, ends, level, self._needy, self._servers, self._pending, self._rules)


Rules = tuple[int, int, int, int, int]  # goal, excused, slots, the mask of the labels, the shift of the bits
_BATCH = 512


@helper
def _first_slot(rules: Rules) -> int:
    return 0 if rules[0] == TOGETHER else 1


@helper
def unpack(states: Ints, labels: Ints, needy: Ints, down: Ints, rules: Rules) -> None:
    _, _, slots, mask, shift = rules
    offset = _first_slot(rules)
    if len(states) == len(labels):
        for i in range(len(labels)):
            labels[i], needy[i] = (states[i] & mask) << 4, states[i] >> shift
    else:
        for i in range(len(labels)):
            labels[i], needy[i] = states[2 * i] << 4, states[2 * i + 1]
    for i in range(len(labels)):
        needy[i], down[i] = (needy[i] & ((1 << slots) - 1)) << offset, (needy[i] >> slots) << offset


@helper
def _pack(states: Ints, labels: Ints, needy: Ints, down: Ints, outcomes: Ints, rules: Rules) -> None:
    _, _, slots, mask, shift = rules
    offset = _first_slot(rules)
    for i in range(len(labels)):
        labels[i], needy[i] = (labels[i] >> 4) & mask, (needy[i] >> offset) | ((down[i] >> offset) << slots)
    if len(states) == len(labels):
        for i in range(len(labels)):
            state = labels[i] | (needy[i] << shift)
            states[i] = outcomes[i] if outcomes[i] else state
    else:
        for i in range(len(labels)):
            states[2 * i], states[2 * i + 1] = outcomes[i] if outcomes[i] else labels[i], needy[i]


@helper
def entering(ends: Array, level: int, chosen: Bools, offset: int) -> int:
    """A bit for the slot of each chosen node that enters at this level."""
    bits = 0
    for end in range(2):
        if ends[level, end].enters and chosen[ends[level, end].node]:
            bits |= 1 << (ends[level, end].slot + offset)
    return bits


@helper
def decide(labels: Ints, needy: Ints, down: Ints, kind: int, branch: int, a: int, b: int, new: tuple[int, int]) -> None:
    """Let the `new` (needy nodes, servers) enter, and the part work or fail. Bit 0 of `needy` means just served."""
    if kind == NODE and branch == DOWN:
        for i in range(len(down)):
            down[i] |= 1 << a
        return
    for i in range(len(needy) if new[0] else 0):
        needy[i] |= new[0]
    for slot in (a, b):
        for i in range(len(labels) if (new[1] >> slot) & 1 else 0):
            labels[i], needy[i] = labels[i] & ~(15 << (4 * slot)), move_bit(needy[i], slot, 0)
    for i in range(len(labels) if kind == LINK and branch == UP else 0):
        joined, stays, goes = join(labels[i], a, b)
        merged, blocked = move_bit(needy[i], goes, stays), down[i] & ((1 << a) | (1 << b)) != 0
        labels[i], needy[i] = labels[i] if blocked else joined, needy[i] if blocked else merged


@helper
def _depart(labels: Ints, needy: Ints, down: Ints, outcomes: Ints, slot: int, used: int, if_stranded: int) -> None:
    """Empty a slot. If a needy block leaves with it, that may be the outcome."""
    for i in range(len(labels)):
        labels[i], heir, gone = leave(labels[i], slot, used)
        carried = (needy[i] >> slot) & 1
        needy[i] = (needy[i] & ~(1 << slot)) | ((0 if gone else carried) << heir)
        down[i] &= ~(1 << slot)
        outcomes[i] = min(outcomes[i], if_stranded if gone & (carried == 1) else 0)


@kernel
def _step_terminals(
    states: Ints,
    children: Ints,
    words: int,
    scratch: Ints,
    kinds: Ints,
    ends: Array,
    level: int,
    is_needy: Bools,
    is_server: Bools,
    pending: Ints,
    rules: Rules,
) -> None:
    """Works on a batch at a time in short loops, which the compiler turns into vector instructions.

    An outcome is 0 while it is open. `WORKS < FAILS < 0`, and what works does so whatever is stranded afterwards.
    """
    goal, excused, _, mask, _ = rules
    offset, used, kind = _first_slot(rules), (mask << 4) | 15, kinds[level]
    a, b = ends[level, 0].slot + offset, ends[level, 1].slot + offset
    new = entering(ends, level, is_needy, offset), entering(ends, level, is_server, offset)
    all_needy_in, all_servers_in = pending[level, 0] == 0, pending[level, 1] == 0
    for first in range(0, len(states), _BATCH * words):
        parents = states[first : first + _BATCH * words]
        count = len(parents) // words
        labels, needy, down, outcomes = scratch[0, :count], scratch[1, :count], scratch[2, :count], scratch[3, :count]
        for branch in range(2):
            unpack(parents, labels, needy, down, rules)
            decide(labels, needy, down, kind, branch, a, b, new)
            fatal = kind == NODE and branch == DOWN and new[0] != 0 and not excused
            for i in range(count):
                others = needy[i] & (needy[i] - 1 if goal == TOGETHER else ~1)
                works = (needy[i] & 1 == 1) if goal == ONE_SERVED else all_needy_in & (others == 0)
                outcomes[i] = FAILS if fatal else WORKS if works else 0
                needy[i] &= ~offset
            for end in ends[level]:
                if end.leaves:
                    _depart(labels, needy, down, outcomes, end.slot + offset, used, 0 if goal == ONE_SERVED else FAILS)
            for i in range(count if goal == ONE_SERVED and all_needy_in else 0):
                outcomes[i] = min(outcomes[i], FAILS if needy[i] == 0 else 0)
            for i in range(count if goal != TOGETHER and all_servers_in else 0):
                in_need = (needy[i] != 0) | (goal == ONE_SERVED) | (excused == 0)
                outcomes[i] = min(outcomes[i], FAILS if in_need & (members(labels[i], 0) & used == 1) else 0)
            _pack(children[branch, first : first + _BATCH * words], labels, needy, down, outcomes, rules)
