"""`Spanning` with one more slot, whose label of five bits goes into bits that a partition leaves unused.

Three are the top ones below the sign. Two are in the label of slot 1, which is only ever 0 or 1.
"""

from __future__ import annotations

from reldd.frontier.engine.schedule import NODE, Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.jit import helper, kernel

from .all_terminal import Spanning
from .partition import MOST_SLOTS, label_mask, label_of, leave, members

_EXTRA = MOST_SLOTS
_MASK = label_mask(MOST_SLOTS)


class WidestSpanning(Spanning):
    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule)
        self.root |= _EXTRA >> 2

    def step(self, level: int, states: Ints, children: Ints) -> None:
        _step(states.ravel(), children.reshape(2, -1), self._schedule.kinds, self._schedule.ends, level)


@helper
def _unpacked(state: int) -> tuple[int, int]:
    return (state & ~6) << 4, state >> 60 | (state & 6) << 2


@helper
def _packed(labels: int, extra: int) -> int:
    return (labels >> 4) & _MASK | (extra & 7) << 60 | (extra >> 3) << 1


@helper
def _joined(state: int, a: int, b: int) -> int:
    labels, extra = _unpacked(state)
    one, other = (extra if a == _EXTRA else label_of(labels, a)), (extra if b == _EXTRA else label_of(labels, b))
    stays, goes = min(one, other), max(one, other)
    moving = 0 if goes == _EXTRA else members(labels, goes)
    return _packed(labels ^ moving * (stays ^ goes), stays if extra == goes else extra)


@helper
def _without(state: int, slot: int) -> int:
    labels, extra = _unpacked(state)
    gone = extra == _EXTRA
    if slot == _EXTRA:
        extra = _EXTRA
    else:
        labels, heir, alone = leave(labels, slot, -1)
        gone, extra = alone & (extra != slot), extra if extra != slot else _EXTRA if alone else heir
    return FAILS if gone | (state < 0) else _packed(labels, extra)


@kernel
def _step(states: Ints, children: Ints, kinds: Ints, ends: Array, level: int) -> None:
    tail, head = ends[level, 0], ends[level, 1]
    a, b, last = tail.slot, head.slot, level == len(kinds) - 1
    for i in range(len(states)):
        children[DOWN, i] = FAILS if kinds[level] == NODE else states[i]
    for i in range(len(states)):
        children[UP, i] = _joined(states[i], a, b)
    for end in range(2):
        if ends[level, end].leaves and not (last and (end == 1 or not head.leaves)):
            slot = ends[level, end].slot
            for branch in range(1 if a == b and tail.node != head.node else 2):
                for i in range(len(states)):
                    children[branch, i] = _without(children[branch, i], slot)
    for branch in range(2 * last):
        for i in range(len(states)):
            children[branch, i] = FAILS if children[branch, i] < 0 else WORKS
