"""The fast specs: a partition of up to 16 slots in one word.

Each slot has four bits, which hold the lowest slot of its block. An empty slot is a block of its own. Slot 0 always
holds 0, so a state leaves it out and keeps its sign bit free.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ..arrays import Array, Bools, Floats, Ints
from ..jit import helper, kernel
from .schedule import LINK, NODE, Schedule
from .spec import DOWN, FAILS, UP, WORKS, Spec

MOST_SLOTS = 16
_ONES = 0x1111111111111111
_SEVENS = 0x7777777777777777
_SINGLETONS = 0x0FEDCBA987654321

# What `Terminals` asks of its needy nodes.
TOGETHER, ALL_SERVED, ONE_SERVED = range(3)


@helper
def _label(labels: int, slot: int) -> int:
    return (labels >> (4 * slot)) & 15


@helper
def _members(labels: int, label: int) -> int:
    """The lowest bit of every slot that holds this label."""
    difference = labels ^ (label * _ONES)
    return (~(((difference & _SEVENS) + _SEVENS) | difference) >> 3) & _ONES


@helper
def _join(labels: int, a: int, b: int) -> tuple[int, int, int]:
    """Merge the blocks of two slots. Also gives the label that stays and the one that goes."""
    stays, goes = min(_label(labels, a), _label(labels, b)), max(_label(labels, a), _label(labels, b))
    return labels ^ (_members(labels, goes) * (stays ^ goes)), stays, goes


@helper
def _leave(labels: int, slot: int, used: int) -> tuple[int, int, bool]:
    """Empty a slot. Also gives the new label of the block that it led, and whether that block is gone for good."""
    label = _label(labels, slot)
    followers = _members(labels, slot) & used & ~(1 << (4 * slot))
    heir = (trailing_zeros(followers) >> 2) & 15
    labels ^= (followers * (slot ^ heir)) | ((label ^ slot) << (4 * slot))
    return labels, heir, (label == slot) & (followers == 0)


@helper
def _move_bit(bits: int, source: int, target: int) -> int:
    return (bits & ~(1 << source)) | (((bits >> source) & 1) << target)


def _label_bits(slots: int) -> int:
    return (1 << 4 * (slots - 1)) - 1


class Spanning(Spec):
    """Every node works, and all are connected. The state is the partition alone."""

    def __init__(self, schedule: Schedule) -> None:
        """Takes a schedule with handover."""
        self.parts, self._schedule = schedule.parts, schedule
        self._mask = _label_bits(schedule.slots)
        self.root = np.array([_SINGLETONS & self._mask], np.int64)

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
        children[UP, i] = (_join(states[i] << 4, a, b)[0] >> 4) & mask

    last = level == len(kinds) - 1
    handover = a == b and tail.node != head.node
    for end in range(2):
        # The very last node may leave alone.
        if ends[level, end].leaves and not (last and (end == 1 or not head.leaves)):
            slot = ends[level, end].slot
            for branch in range(1 if handover else 2):
                for i in range(len(states)):
                    labels, _, gone = _leave(children[branch, i] << 4, slot, used)
                    children[branch, i] = FAILS if gone | (children[branch, i] < 0) else (labels >> 4) & mask
    if last:
        for branch in range(2):
            for i in range(len(states)):
                children[branch, i] = FAILS if children[branch, i] < 0 else WORKS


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
        self._rules = (goal, int(excused), schedule.slots, _label_bits(slots), label_bits)
        self.root = np.array([_SINGLETONS & _label_bits(slots), 0][: 1 if one_word else 2], np.int64)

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
def _unpack(states: Ints, labels: Ints, needy: Ints, down: Ints, rules: Rules) -> None:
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
def _entering(ends: Array, level: int, chosen: Bools, offset: int) -> int:
    """A bit for the slot of each chosen node that enters at this level."""
    bits = 0
    for end in range(2):
        if ends[level, end].enters and chosen[ends[level, end].node]:
            bits |= 1 << (ends[level, end].slot + offset)
    return bits


@helper
def _decide(
    labels: Ints, needy: Ints, down: Ints, kind: int, branch: int, a: int, b: int, new: tuple[int, int]
) -> None:
    """Let the `new` (needy nodes, servers) enter, and the part work or fail. Bit 0 of `needy` means just served."""
    if kind == NODE and branch == DOWN:
        for i in range(len(down)):
            down[i] |= 1 << a
        return
    for i in range(len(needy) if new[0] else 0):
        needy[i] |= new[0]
    for slot in (a, b):
        for i in range(len(labels) if (new[1] >> slot) & 1 else 0):
            labels[i], needy[i] = labels[i] & ~(15 << (4 * slot)), _move_bit(needy[i], slot, 0)
    for i in range(len(labels) if kind == LINK and branch == UP else 0):
        joined, stays, goes = _join(labels[i], a, b)
        merged, blocked = _move_bit(needy[i], goes, stays), down[i] & ((1 << a) | (1 << b)) != 0
        labels[i], needy[i] = labels[i] if blocked else joined, needy[i] if blocked else merged


@helper
def _depart(labels: Ints, needy: Ints, down: Ints, outcomes: Ints, slot: int, used: int, if_stranded: int) -> None:
    """Empty a slot. If a needy block leaves with it, that may be the outcome."""
    for i in range(len(labels)):
        labels[i], heir, gone = _leave(labels[i], slot, used)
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
    goal, excused, slots, mask, shift = rules
    offset, used, kind = _first_slot(rules), (mask << 4) | 15, kinds[level]
    a, b = ends[level, 0].slot + offset, ends[level, 1].slot + offset
    new = _entering(ends, level, is_needy, offset), _entering(ends, level, is_server, offset)
    all_needy_in, all_servers_in = pending[level, 0] == 0, pending[level, 1] == 0
    for first in range(0, len(states), _BATCH * words):
        parents = states[first : first + _BATCH * words]
        count = len(parents) // words
        labels, needy, down, outcomes = scratch[0, :count], scratch[1, :count], scratch[2, :count], scratch[3, :count]
        for branch in range(2):
            _unpack(parents, labels, needy, down, rules)
            _decide(labels, needy, down, kind, branch, a, b, new)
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
                outcomes[i] = min(outcomes[i], FAILS if in_need & (_members(labels[i], 0) & used == 1) else 0)
            _pack(children[branch, first : first + _BATCH * words], labels, needy, down, outcomes, rules)


class Watching(Terminals):
    """Follows which blocks are served to the last level, so that `look_back` can tell what becomes of each node."""

    def __init__(self, schedule: Schedule, servers: Iterable[int]) -> None:
        super().__init__(schedule, ALL_SERVED, (), servers, excused=True)
        self._pending[:-1, 0] = 1

    def look_back(
        self, level: int, states: Ints, arcs: Array, odds: Floats, usable: Bools, below: Floats, excused: bool
    ) -> Floats:
        """For each state and slot, the chances that the slot's node ends up (served, not served), from those `below`.

        Where `usable` is false the part is down on both branches. A node that is down and `excused` is neither.
        """
        chances, scratch = np.empty((len(states), 2 * self._schedule.slots)), np.empty((5, len(states)), np.int64)
        schedule = self._schedule.kinds, self._schedule.ends, level
        _look_back(
            states.ravel(), arcs, odds, usable, below, chances, scratch, *schedule, self._servers, self._rules, excused
        )
        return chances


@kernel
def _look_back(
    states: Ints,
    arcs: Array,
    odds: Floats,
    usable: Bools,
    below: Floats,
    chances: Floats,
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
    labels, down, needy, stride = scratch[:2], scratch[2:4], scratch[4], int(odds.shape[1] > 1)
    for branch in range(2):
        _unpack(states, labels[branch], needy, down[branch], rules)
        _decide(
            labels[branch], needy, down[branch], kinds[level], branch, a, b, (0, _entering(ends, level, is_server, 1))
        )
    for i in range(len(chances)):
        # An arc that is not a state has weight 0 or ends the last level, so whichever row stands in for it is unused.
        low, high, row = below[max(arcs[DOWN, i], 0)], below[max(arcs[UP, i], 0)], chances[i]
        q, p = odds[DOWN, i * stride], odds[UP, i * stride]
        for column in range(len(row)):
            row[column] = q * low[column] + p * high[column]
        for end in ends[level]:
            if not end.leaves:
                continue
            served = unserved = 0.0
            for branch in range(2):
                taken, weight, child = branch * usable[i], p if branch else q, high if branch else low
                label = _label(labels[taken, i], end.slot + 1)
                mates = _members(labels[taken, i], label) & staying
                if label == 0:
                    served += weight
                elif mates:
                    column = 2 * ((trailing_zeros(mates) >> 2) - 1)
                    served += weight * child[column]
                    unserved += weight * child[column + 1]
                elif not (excused and (down[taken, i] >> (end.slot + 1)) & 1):
                    unserved += weight
            row[2 * end.slot], row[2 * end.slot + 1] = served, unserved
