"""Specs that keep a tally for each block of an undirected frontier of any width.

A state's fields are the counter, then each slot's label (one more than the lowest slot of its block; 0 if the slot is
empty or its node is down), then each block's tally, kept at its lowest slot.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldd.errors import UnsupportedError
from reldd.frontier.engine.schedule import LINK, NODE, Schedule
from reldd.frontier.engine.spec import DOWN, UP
from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.jit import helper, kernel

from .counters import Counting

_COMPONENTS, _FEWEST, _CLOSINGS = range(3)
_MOST_SETS = 61


class BlockRules(NamedTuple):
    counted: int
    slots: int
    kinds: Ints
    ends: Array
    nodes: Ints  # each node's tally, and what its failure adds to the counter
    pending: Ints  # after each level, the least and the most that later nodes add
    table: Ints  # of `Counting`
    spoilt: int = 0  # the tally of a block that holds a node to avoid
    spoilers: int = 0  # how many such nodes there are


class _Blocks(Counting):
    def __init__(self, schedule: Schedule, verdicts: Ints, counted: int, tallies: Ints, largest_tally: int) -> None:
        super().__init__(verdicts, 1 + 2 * schedule.slots, max(schedule.slots, largest_tally))
        self.parts = schedule.parts
        nodes, pending = np.stack([tallies, np.zeros_like(tallies)], axis=1), np.zeros((len(self.parts), 2), np.int64)
        self._rules = BlockRules(counted, schedule.slots, schedule.kinds, schedule.ends, nodes, pending, self.table)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        children[:] = states
        _step(self._rules, level, children, children.view(self.field))


class ComponentCount(_Blocks):
    """Counts the components that touch each of some sets and avoid another.

    A tally has a bit for each set touched, or only the next bit once it is spoilt. With `vital`, a failed node of the
    only set counts as two components.
    """

    def __init__(
        self,
        schedule: Schedule,
        verdicts: Ints,
        touching: Sequence[Sequence[int]],
        avoiding: Sequence[int] = (),
        vital: bool = False,
    ) -> None:
        if len(touching) > _MOST_SETS:
            raise UnsupportedError(
                f"Components takes up to {_MOST_SETS} sets in this backend; 'brute' takes any number"
            )
        spoilt = 1 << len(touching)
        tallies = np.zeros(schedule.node_count, np.int64)
        for bit, nodes in enumerate(touching):
            tallies[list(nodes)] |= 1 << bit
        tallies[list(avoiding)] = spoilt
        super().__init__(schedule, verdicts, _COMPONENTS, tallies, spoilt)
        self._rules = self._rules._replace(spoilt=spoilt, spoilers=len(avoiding))
        can_count = (tallies & 1 == 1) if touching else tallies == 0
        self._rules.pending[:, 1] = schedule.pending(can_count) * (1 + vital)
        if vital:
            self._rules.nodes[:, 1] = 2 * can_count
            self._rules.pending[:, 0] = self._rules.pending[:, 1] > 0


class Closings(ComponentCount):
    """Counts only the components that the latest level completed, so the states do not grow with the network."""

    def __init__(self, schedule: Schedule, touching: Sequence[Sequence[int]], avoiding: Sequence[int]) -> None:
        super().__init__(schedule, np.arange(3), touching, avoiding)
        self._rules = self._rules._replace(counted=_CLOSINGS)

    def mean(self, states: Ints, mass: Floats) -> float:
        return float((states.view(self.field)[:, 0] * mass).sum())


class Fewest(_Blocks):
    """The clients of the server that has fewest. A tally is twice a block's clients, plus 1 if it holds a server.

    The counter is how far the fewest so far lies below the cap.
    """

    def __init__(self, schedule: Schedule, verdicts: Ints, servers: Sequence[int], clients: Sequence[int]) -> None:
        is_server = schedule.among(servers)
        super().__init__(schedule, verdicts[::-1], _FEWEST, 2 * schedule.among(clients) + is_server, 4 * len(verdicts))
        self._rules.pending[:, 1] = self.cap * (schedule.pending(is_server) > 0)


@kernel
def _step(rules: BlockRules, level: int, children: Ints, fields: Array) -> None:
    rule, slots, kinds, ends, nodes, pending, table, _, _ = rules
    cap, kind = len(table) - 1, kinds[level]
    for branch in range(2):
        for i in range(children.shape[1]):
            labels, tallies = fields[branch, i, 1 : 1 + slots], fields[branch, i, 1 + slots : 1 + 2 * slots]
            counter = 0 if rule == _CLOSINGS else int(fields[branch, i, 0])
            for end in ends[level]:
                if end.enters and kind == NODE and branch == DOWN:
                    counter += nodes[end.node, 1]
                elif end.enters:
                    labels[end.slot], tallies[end.slot] = end.slot + 1, nodes[end.node, 0]
            if kind == LINK and branch == UP:
                _join(labels, tallies, ends[level, 0].slot, ends[level, 1].slot, rules)
            for end in ends[level]:
                if end.leaves:
                    counter = _with_block(counter, _leave(labels, tallies, end.slot), cap, rules)
            counter = min(counter, cap)
            fields[branch, i, 0] = counter
            if rule == _FEWEST:
                least, most = counter, max(_trim_fewest(tallies, counter, cap), pending[level, 1])
            else:
                least, most = _component_bounds(labels, tallies, counter, level, rules)
            if level == len(kinds) - 1 or (rule != _CLOSINGS and min(most, cap) <= table[min(least, cap), 1]):
                children[branch, i, 0] = ~table[min(least, cap), 0]


@helper
def _join(labels: Array, tallies: Array, a: int, b: int, rules: BlockRules) -> None:
    stays, goes = min(labels[a], labels[b]), max(labels[a], labels[b])
    if stays == 0 or stays == goes:
        return
    for slot in range(len(labels)):
        if labels[slot] == goes:
            labels[slot] = stays
    one, other = tallies[stays - 1], tallies[goes - 1]
    merged = one + other - (one & other & 1) if rules.counted == _FEWEST else min(one | other, rules.spoilt)
    tallies[stays - 1], tallies[goes - 1] = merged, 0


@helper
def _leave(labels: Array, tallies: Array, slot: int) -> int:
    """Empty a slot. Gives the tally of the block that leaves with it, or -1 if none does."""
    label, tally = labels[slot], tallies[slot]
    labels[slot] = tallies[slot] = 0
    if label != slot + 1:
        return -1
    heir = -1
    for other in range(slot + 1, len(labels)):
        if labels[other] == label:
            if heir < 0:
                heir, tallies[other] = other, tally
            labels[other] = heir + 1
    return tally if heir < 0 else -1


@helper
def _with_block(counter: int, tally: int, cap: int, rules: BlockRules) -> int:
    if rules.counted == _FEWEST:
        return max(counter, cap - tally // 2) if tally > 0 and tally & 1 else counter
    return counter + (tally == rules.spoilt - 1)


@helper
def _trim_fewest(tallies: Array, counter: int, cap: int) -> int:
    """Forget clients beyond the fewest so far. Gives the highest counter that the open blocks can lead to."""
    most = counter
    for slot in range(len(tallies)):
        clients, server = min(tallies[slot] // 2, cap - counter), tallies[slot] & 1
        tallies[slot] = 2 * clients + (server if clients < cap - counter else 0)
        if server:
            most = max(most, cap - clients)
    return most


@helper
def _component_bounds(labels: Array, tallies: Array, counter: int, level: int, rules: BlockRules) -> tuple[int, int]:
    spoilt, sure, more = rules.spoilt, rules.pending[level, 0], rules.pending[level, 1]
    for slot in range(len(labels)):
        if labels[slot] == slot + 1 and tallies[slot] != spoilt:
            more += spoilt == 1 or tallies[slot] & 1 == 1
            if tallies[slot] == spoilt - 1 and rules.spoilers == 0:
                sure = 1
    return counter + sure, counter + more
