"""The fast spec for chosen nodes of an undirected network."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from reldd.frontier.engine.schedule import LINK, NODE, Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

from .partition import MOST_SLOTS, SINGLETONS, join, label_mask, leave, members, move_bit

# What `Terminals` asks of its needy nodes.
TOGETHER, ALL_SERVED, ONE_SERVED = range(3)

_BATCH = 512


class TerminalRules(NamedTuple):
    goal: int
    excused: bool
    slots: int
    label_mask: int
    flag_shift: int  # where the bits start, in a state of one word
    kinds: Ints
    ends: Array
    is_needy: Bools
    is_server: Bools
    pending: Ints  # after each level, the needy nodes and the servers that have yet to enter


class Batch(NamedTuple):
    """Some states, unpacked. The short loops over these are what the compiler turns into vector instructions."""

    labels: Ints
    needy: Ints  # bit 0 means just served
    down: Ints
    outcomes: Ints  # 0 while open. `WORKS < FAILS < 0`, and what works does so whatever is stranded afterwards


class Terminals(Spec):
    """The `needy` nodes are `TOGETHER` in one block, or all of them or one of them is served by `servers`.

    Beside the partition, a state has a bit for each block that holds a needy node not yet served, and a bit for each
    slot whose node is down. With servers, slot 0 is a node that never leaves, to which every working server is joined.
    A needy node that is down fails the event unless it is `excused`.
    """

    def __init__(
        self, schedule: Schedule, goal: int, needy: Iterable[int], servers: Iterable[int] = (), excused: bool = False
    ) -> None:
        self.parts, slots = schedule.parts, schedule.slots + (goal != TOGETHER)
        mask, shift, roles = label_mask(slots), 4 * (slots - 1), (schedule.among(needy), schedule.among(servers))
        pending = np.stack([schedule.pending(nodes) for nodes in roles], axis=1)
        form = goal, bool(excused), schedule.slots, mask, shift
        self.rules = TerminalRules(*form, schedule.kinds, schedule.ends, *roles, pending)
        one_word = shift + schedule.slots * (2 if NODE in schedule.kinds else 1) <= 63
        self.root = np.array([SINGLETONS & mask] if one_word else [SINGLETONS & mask, 0], np.int64)

    @staticmethod
    def fits(schedule: Schedule, goal: int) -> bool:
        return schedule.slots + (goal != TOGETHER) <= MOST_SLOTS

    def step(self, level: int, states: Ints, children: Ints) -> None:
        scratch = np.empty((4, _BATCH), np.int64)
        _step(self.rules, level, states.ravel(), children.reshape(2, -1), states.shape[1], scratch)


@kernel
def _step(rules: TerminalRules, level: int, states: Ints, children: Ints, words: int, scratch: Ints) -> None:
    for first in range(0, len(states), _BATCH * words):
        parents = states[first : first + _BATCH * words]
        count = len(parents) // words
        batch = Batch(scratch[0, :count], scratch[1, :count], scratch[2, :count], scratch[3, :count])
        for branch in range(2):
            unpack(rules, parents, batch)
            decide(rules, level, branch, batch)
            _judge(rules, level, branch, batch)
            for end in rules.ends[level]:
                if end.leaves:
                    _depart(rules, end.slot + _first_slot(rules), batch)
            _drop_hopeless(rules, level, batch)
            _pack(rules, batch, children[branch, first : first + _BATCH * words])


@helper
def _first_slot(rules: TerminalRules) -> int:
    return 0 if rules.goal == TOGETHER else 1


@helper
def unpack(rules: TerminalRules, states: Ints, batch: Batch) -> None:
    (labels, needy, down, _), offset = batch, _first_slot(rules)
    if len(states) == len(labels):
        for i in range(len(labels)):
            labels[i], needy[i] = (states[i] & rules.label_mask) << 4, states[i] >> rules.flag_shift
    else:
        for i in range(len(labels)):
            labels[i], needy[i] = states[2 * i] << 4, states[2 * i + 1]
    for i in range(len(labels)):
        needy[i], down[i] = (needy[i] & ((1 << rules.slots) - 1)) << offset, (needy[i] >> rules.slots) << offset


@helper
def _pack(rules: TerminalRules, batch: Batch, states: Ints) -> None:
    (labels, needy, down, outcomes), offset = batch, _first_slot(rules)
    for i in range(len(labels)):
        labels[i] = (labels[i] >> 4) & rules.label_mask
        needy[i] = (needy[i] >> offset) | ((down[i] >> offset) << rules.slots)
    if len(states) == len(labels):
        for i in range(len(labels)):
            state = labels[i] | (needy[i] << rules.flag_shift)
            states[i] = outcomes[i] if outcomes[i] else state
    else:
        for i in range(len(labels)):
            states[2 * i], states[2 * i + 1] = outcomes[i] if outcomes[i] else labels[i], needy[i]


@helper
def decide(rules: TerminalRules, level: int, branch: int, batch: Batch) -> None:
    """Let new needy nodes and servers enter, and the level's part work or fail."""
    (labels, needy, down, _), kind, ends = batch, rules.kinds[level], rules.ends[level]
    a, b = ends[0].slot + _first_slot(rules), ends[1].slot + _first_slot(rules)
    if kind == NODE and branch == DOWN:
        for i in range(len(down)):
            down[i] |= 1 << a
        return
    for end, slot in ((ends[0], a), (ends[1], b)):
        if end.enters and rules.is_needy[end.node]:
            for i in range(len(needy)):
                needy[i] |= 1 << slot
        if end.enters and rules.is_server[end.node]:
            for i in range(len(labels)):
                labels[i], needy[i] = labels[i] & ~(15 << (4 * slot)), move_bit(needy[i], slot, 0)
    if kind == LINK and branch == UP:
        for i in range(len(labels)):
            joined, stays, goes = join(labels[i], a, b)
            merged, blocked = move_bit(needy[i], goes, stays), down[i] & ((1 << a) | (1 << b)) != 0
            labels[i], needy[i] = labels[i] if blocked else joined, needy[i] if blocked else merged


@helper
def _judge(rules: TerminalRules, level: int, branch: int, batch: Batch) -> None:
    """Set the outcomes that the decision itself brings."""
    needy, end, all_needy_in = batch.needy, rules.ends[level, 0], rules.pending[level, 0] == 0
    needy_fails = rules.kinds[level] == NODE and branch == DOWN and end.enters and rules.is_needy[end.node]
    for i in range(len(needy)):
        others = needy[i] & (needy[i] - 1 if rules.goal == TOGETHER else ~1)
        works = (needy[i] & 1 == 1) if rules.goal == ONE_SERVED else all_needy_in & (others == 0)
        batch.outcomes[i] = FAILS if needy_fails and not rules.excused else WORKS if works else 0
        needy[i] &= ~_first_slot(rules)


@helper
def _depart(rules: TerminalRules, slot: int, batch: Batch) -> None:
    """Empty a slot. If a needy block leaves with it, that may be the outcome."""
    (labels, needy, down, outcomes), if_stranded = batch, 0 if rules.goal == ONE_SERVED else FAILS
    for i in range(len(labels)):
        labels[i], heir, gone = leave(labels[i], slot, (rules.label_mask << 4) | 15)
        carried = (needy[i] >> slot) & 1
        needy[i] = (needy[i] & ~(1 << slot)) | ((0 if gone else carried) << heir)
        down[i] &= ~(1 << slot)
        outcomes[i] = min(outcomes[i], if_stranded if gone & (carried == 1) else 0)


@helper
def _drop_hopeless(rules: TerminalRules, level: int, batch: Batch) -> None:
    """Fail the states in which no needy node is left to be served, or no server to serve one."""
    (labels, needy, _, outcomes), used = batch, (rules.label_mask << 4) | 15
    if rules.goal == ONE_SERVED and rules.pending[level, 0] == 0:
        for i in range(len(labels)):
            outcomes[i] = min(outcomes[i], FAILS if needy[i] == 0 else 0)
    if rules.goal != TOGETHER and rules.pending[level, 1] == 0:
        for i in range(len(labels)):
            in_need = (needy[i] != 0) | (rules.goal == ONE_SERVED) | (not rules.excused)
            outcomes[i] = min(outcomes[i], FAILS if in_need & (members(labels[i], 0) & used == 1) else 0)
