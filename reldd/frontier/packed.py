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
        self._rules = (goal, int(excused), schedule.slots, _label_bits(slots), label_bits if one_word else 0)
        self.root = np.array([_SINGLETONS & _label_bits(slots), 0][: 1 if one_word else 2], np.int64)

    @staticmethod
    def fits(schedule: Schedule, goal: int) -> bool:
        return schedule.slots + (goal != TOGETHER) <= MOST_SLOTS

    def step(self, level: int, states: Ints, children: Ints) -> None:
        kinds, ends = self._schedule.kinds, self._schedule.ends
        _step_terminals(states, children, kinds, ends, level, self._needy, self._servers, self._pending, self._rules)


Rules = tuple[int, int, int, int, int]  # goal, excused, slots, the mask of the labels, the shift of the bits


@helper
def _unpack(states: Ints, i: int, rules: Rules) -> tuple[int, int, int]:
    goal, _, slots, mask, shift = rules
    bits, offset = states[i, states.shape[1] - 1] >> shift, np.int64(goal != TOGETHER)
    return (states[i, 0] & mask) << 4, (bits & ((1 << slots) - 1)) << offset, (bits >> slots) << offset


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
    labels: int, needy: int, down: int, kind: int, branch: int, a: int, b: int, new_needy: int, new_servers: int
) -> tuple[int, int, int]:
    """Let the level's nodes enter and its part work or fail. Bit 0 of `needy` then says that one was just served."""
    if kind == NODE and branch == DOWN:
        return labels, needy, down | (1 << a)
    needy |= new_needy
    if (new_servers >> a) & 1:
        labels, needy = labels & ~(15 << (4 * a)), _move_bit(needy, a, 0)
    if (new_servers >> b) & 1:
        labels, needy = labels & ~(15 << (4 * b)), _move_bit(needy, b, 0)
    if kind == LINK and branch == UP:
        labels, stays, goes = _join(labels, a, a if ((down >> a) | (down >> b)) & 1 else b)
        needy = _move_bit(needy, goes, stays)
    return labels, needy, down


@kernel
def _step_terminals(
    states: Ints,
    children: Ints,
    kinds: Ints,
    ends: Array,
    level: int,
    is_needy: Bools,
    is_server: Bools,
    pending: Ints,
    rules: Rules,
) -> None:
    goal, excused, slots, mask, shift = rules
    offset, used, kind = np.int64(goal != TOGETHER), (mask << 4) | 15, kinds[level]
    a, b = ends[level, 0].slot + offset, ends[level, 1].slot + offset
    a_leaves, b_leaves = ends[level, 0].leaves, ends[level, 1].leaves
    new_needy, new_servers = _entering(ends, level, is_needy, offset), _entering(ends, level, is_server, offset)
    all_needy_in, all_servers_in = pending[level, 0] == 0, pending[level, 1] == 0
    for branch in range(2):
        fatal = kind == NODE and branch == DOWN and new_needy != 0 and not excused
        for i in range(len(states)):
            labels, needy, down = _unpack(states, i, rules)
            labels, needy, down = _decide(labels, needy, down, kind, branch, a, b, new_needy, new_servers)
            if goal == TOGETHER:
                works = all_needy_in & (needy & (needy - 1) == 0)
            else:
                works = (needy & 1 == 1) if goal == ONE_SERVED else all_needy_in & (needy <= 1)
                needy &= ~1
            stranded = False
            if a_leaves:
                labels, needy, down, stranded = _depart(labels, needy, down, a, used)
            if b_leaves:
                labels, needy, down, also = _depart(labels, needy, down, b, used)
                stranded |= also
            fails = stranded if goal != ONE_SERVED else all_needy_in & (needy == 0)
            if goal != TOGETHER and all_servers_in:
                cut_off = _members(labels, 0) & used == 1
                fails |= cut_off & ((needy != 0) | (goal == ONE_SERVED) | (excused == 0))
            bits = ((needy >> offset) | ((down >> offset) << slots)) << shift
            first = ((labels >> 4) & mask) | (bits if states.shape[1] == 1 else 0)
            children[branch, i, states.shape[1] - 1] = bits
            children[branch, i, 0] = FAILS if fatal else WORKS if works else FAILS if fails else first


@helper
def _depart(labels: int, needy: int, down: int, slot: int, used: int) -> tuple[int, int, int, bool]:
    """Empty a slot. Also says whether a needy block left with it."""
    labels, heir, gone = _leave(labels, slot, used)
    carried = (needy >> slot) & 1
    needy = (needy & ~(1 << slot)) | ((0 if gone else carried) << heir)
    return labels, needy, down & ~(1 << slot), gone & (carried == 1)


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
        chances = np.empty((len(states), 2 * self._schedule.slots))
        kinds, ends = self._schedule.kinds, self._schedule.ends
        _look_back(states, arcs, odds, usable, below, chances, kinds, ends, level, self._servers, self._rules, excused)
        return chances


@kernel
def _look_back(
    states: Ints,
    arcs: Array,
    odds: Floats,
    usable: Bools,
    below: Floats,
    chances: Floats,
    kinds: Ints,
    ends: Array,
    level: int,
    is_server: Bools,
    rules: Rules,
    excused: bool,
) -> None:
    a, b = ends[level, 0].slot + 1, ends[level, 1].slot + 1
    new_servers = _entering(ends, level, is_server, 1)
    staying = (rules[3] << 4) & ~((15 * ends[level, 0].leaves) << (4 * a)) & ~((15 * ends[level, 1].leaves) << (4 * b))
    stride = np.int64(odds.shape[1] > 1)
    for i in range(len(states)):
        # An arc that is not a state has weight 0 or ends the last level, so whichever row stands in for it is unused.
        low, high = max(arcs[DOWN, i], 0), max(arcs[UP, i], 0)
        for column in range(chances.shape[1]):
            chances[i, column] = (
                odds[DOWN, i * stride] * below[low, column] + odds[UP, i * stride] * below[high, column]
            )
        for end in range(2):
            if not ends[level, end].leaves:
                continue
            slot = ends[level, end].slot + 1
            served = unserved = 0.0
            for branch in range(2):
                labels, _, down = _unpack(states, i, rules)
                labels, _, down = _decide(labels, 0, down, kinds[level], branch * usable[i], a, b, 0, new_servers)
                weight, mates = odds[branch, i * stride], _members(labels, _label(labels, slot)) & staying
                if _label(labels, slot) == 0:
                    served += weight
                elif mates:
                    child, column = high if branch else low, 2 * ((trailing_zeros(mates) >> 2) - 1)
                    served += weight * below[child, column]
                    unserved += weight * below[child, column + 1]
                elif not (excused and (down >> slot) & 1):
                    unserved += weight
            chances[i, 2 * slot - 2], chances[i, 2 * slot - 1] = served, unserved
