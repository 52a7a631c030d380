"""The spec for the journey ZDD, and so for the ZDD of paths, whose times are all equal.

This is the frontier-based search for journey enumeration (FBSJE) of Nakahata et al., "Computing Time-varying Network
Reliability using Binary Decision Diagrams", section 3.2. The links taken so far form fragments, the paper's
subjourneys. `_take` and `_move_on` hold its pruning conditions and its UpdateInfo. It departs from the paper in three
ways:

- A node's `mate` stands for both `deg` and `comp`: it is untouched, inside a fragment, or the end of one whose other
  end it names.
- In place of one `time` label, an end has the latest tick to `leave` it for the other end and the earliest to `arrive`
  from there. That also covers one-way links and contacts that last.
- Times are rounded to those that an undecided link can use, so more states merge.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reldd.frontier.engine.schedule import Schedule
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.model.structure import Structure
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.jit import helper, kernel

from .contacts import NEVER, Trip

_UNTOUCHED, _INSIDE, _SOURCE, _TARGET, _FIRST_SLOT = range(5)  # the values of `mate`

# What a level knows about each of its two ends. `mate` names the end's slot, and `start` is its own mate if it enters
# with one. `latest` and `earliest` are the link's timing from this end. Undecided links bring a journey here within
# `first_in..last_in`, and take it on within `first_out..last_out`.
_END = np.dtype(
    [
        (name, "i8")
        for name in ("mate", "start", "leaves", "latest", "earliest", "first_in", "last_in", "first_out", "last_out")
    ]
)
End = Any  # one record of that type


class Form(NamedTuple):
    """How a state is packed."""

    places: Ints  # the word and the shift of each slot's field
    mate_bits: int
    time_bits: int


class JourneyFamily(Spec):
    """Accepts the links of each journey, and no more. If nodes have levels, those of the journey must be `UP`."""

    def __init__(self, structure: Structure, trip: Trip, parts: Sequence[int]) -> None:
        schedule = Schedule(structure, parts)
        self.parts, self._first_node = parts, structure.first_node
        ticks = 1 + max(leg.closes for legs in trip.legs.values() for leg in legs)
        mate_bits, time_bits = (_FIRST_SLOT + schedule.slots - 1).bit_length(), ticks.bit_length()
        width = mate_bits + 2 * time_bits
        words, places = np.divmod(np.arange(schedule.slots), 63 // width)
        places = np.pad(np.stack([words, places * width], axis=1), ((_FIRST_SLOT, 0), (0, 0)))
        self.form = Form(places, mate_bits, time_bits)
        self.root = np.zeros(words[-1] + 1, np.int64)
        self._ends = _timed_ends(trip, parts, schedule.ends["node"])
        self._ends["mate"], self._ends["leaves"] = _FIRST_SLOT + schedule.ends["slot"], schedule.ends["leaves"]
        for node, mate in ((trip.sources[0], _SOURCE), (trip.target, _TARGET)):
            self._ends["start"][schedule.ends["enters"] & (schedule.ends["node"] == node)] = mate

    def step(self, level: int, states: Ints, children: Ints) -> None:
        is_node = self.parts[level] >= self._first_node
        _step(self.form, self._ends[level], is_node, states, children)


def _timed_ends(trip: Trip, parts: Sequence[int], nodes: Ints) -> Array:
    ends, nothing = np.zeros((len(parts), 2), _END), (NEVER, -1)
    ins: dict[int, tuple[int, int]] = {}
    outs: dict[int, tuple[int, int]] = {}
    for level in reversed(range(len(parts))):
        legs = trip.legs.get(parts[level], ())
        for side, node in enumerate(nodes[level].tolist()):
            timing = next((leg[2:] for leg in legs if leg.tail == node), (-1, NEVER))
            ends[level, side] = (0, 0, 0, *timing, *ins.get(node, nothing), *outs.get(node, nothing))
        for leg in legs:
            for spans, node, first, last in (
                (ins, leg.head, leg.earliest, leg.closes),
                (outs, leg.tail, leg.opens, leg.latest),
            ):
                known = spans.get(node, nothing)
                spans[node] = (min(known[0], first), max(known[1], last))
    return ends


@kernel
def _step(form: Form, ends: Array, is_node: bool, states: Ints, children: Ints) -> None:
    for index in range(len(states)):
        for branch in range(2):
            state = children[branch, index]
            for word in range(len(state)):
                state[word] = states[index, word]
            for side in range(2):
                if ends[side].start == _SOURCE:
                    _write(state, form, ends[side].mate, _SOURCE, -1, 0)
                elif ends[side].start == _TARGET:
                    _write(state, form, ends[side].mate, _TARGET, (1 << form.time_bits) - 2, NEVER)
            outcome = 0
            if is_node and branch == DOWN:
                outcome = FAILS if ends[0].start else 0
                _write(state, form, ends[0].mate, _INSIDE, -1, NEVER)
            elif not is_node and branch == UP:
                outcome = _take(state, form, ends[0], ends[1])
            for side in range(1 if is_node or ends[0].mate == ends[1].mate else 2):
                outcome = outcome or _move_on(state, form, ends[side])
            if outcome:
                state[0] = outcome


@helper
def open_end(state: Ints, form: Form, slot: int) -> int:
    """-1 unless a fragment ends in this slot. Then 1 + the slot of its other end, or 0 for the source or the target."""
    mate = _read(state, form, _FIRST_SLOT + slot)[0]
    return -1 if mate <= _INSIDE else max(0, mate - _FIRST_SLOT + 1)


@helper
def _take(state: Ints, form: Form, one: End, other: End) -> int:
    """Join the fragments at the two ends of a link. Gives an outcome, or 0."""
    near, near_leave, near_arrive = _fragment(state, form, one.mate)
    far, far_leave, far_arrive = _fragment(state, form, other.mate)
    if near == _INSIDE or far == _INSIDE or near == other.mate:
        return FAILS
    _, near_latest, near_earliest = _fragment(state, form, near)
    _, far_latest, far_earliest = _fragment(state, form, far)
    onward = _joined(near_latest, near_arrive, one.latest, one.earliest, far_leave, far_earliest)
    back = _joined(far_latest, far_arrive, other.latest, other.earliest, near_leave, near_earliest)
    if onward[0] < 0 and back[0] < 0:
        return FAILS
    _write(state, form, one.mate, _INSIDE, -1, NEVER)
    _write(state, form, other.mate, _INSIDE, -1, NEVER)
    _write(state, form, near, far, onward[0], back[1])
    _write(state, form, far, near, back[0], onward[1])
    if near >= _FIRST_SLOT or far >= _FIRST_SLOT:
        return 0
    for slot in range(_FIRST_SLOT, len(form.places)):  # the journey is whole, so nothing else may have been taken
        if _read(state, form, slot)[0] > _INSIDE:
            return FAILS
    return WORKS


@helper
def _joined(
    latest: int, arrive: int, link_latest: int, link_earliest: int, leave: int, earliest: int
) -> tuple[int, int]:
    """The timing of a fragment, a link and another fragment in a row, or (-1, NEVER) if they do not fit."""
    if min(latest, link_latest, leave) < 0 or arrive > link_latest or max(arrive, link_earliest) > leave:
        return -1, NEVER
    return min(latest, link_latest, leave), max(arrive, link_earliest, earliest)


@helper
def _move_on(state: Ints, form: Form, end: End) -> int:
    """Round a node's times to what its undecided links can use, and drop it after its last. Gives `FAILS` or 0."""
    mate, leave, arrive = _read(state, form, end.mate)
    if mate <= _INSIDE:
        idle = end.last_in < 0 or end.last_out < end.first_in  # no journey can pass through it any more
        _write(state, form, end.mate, _UNTOUCHED if end.leaves else _INSIDE if idle else mate, -1, NEVER)
        return 0
    _, mate_leave, mate_arrive = _fragment(state, form, mate)
    if leave < end.first_in:
        leave, mate_arrive = -1, NEVER
    if arrive > end.last_out:
        arrive, mate_leave = NEVER, -1
    if leave < 0 and arrive == NEVER:
        return FAILS
    _write(state, form, end.mate, mate, min(leave, end.last_in), max(arrive, end.first_out))
    _write(state, form, mate, end.mate, mate_leave, mate_arrive)
    return 0


@helper
def _fragment(state: Ints, form: Form, slot: int) -> tuple[int, int, int]:
    """As `_read`, where an untouched node is a fragment of its own, and the source and target lie beyond any slot."""
    if slot < _FIRST_SLOT:
        return (slot, NEVER - 1, NEVER) if slot == _SOURCE else (slot, -1, 0)
    mate, leave, arrive = _read(state, form, slot)
    return (slot, NEVER - 1, 0) if mate == _UNTOUCHED else (mate, leave, arrive)


@helper
def _read(state: Ints, form: Form, slot: int) -> tuple[int, int, int]:
    places, mate_bits, time_bits = form
    field, time_mask = state[places[slot, 0]] >> places[slot, 1], (1 << time_bits) - 1
    leave, arrive = (field >> mate_bits) & time_mask, (field >> (mate_bits + time_bits)) & time_mask
    return field & ((1 << mate_bits) - 1), leave - 1, arrive - 1 if arrive else NEVER


@helper
def _write(state: Ints, form: Form, slot: int, mate: int, leave: int, arrive: int) -> None:
    """A time is stored plus one, and as 0 where the fragment cannot be passed that way."""
    places, mate_bits, time_bits = form
    if slot >= _FIRST_SLOT:
        word, shift, mask = places[slot, 0], places[slot, 1], (1 << (mate_bits + 2 * time_bits)) - 1
        field = mate | (leave + 1) << mate_bits | (0 if arrive == NEVER else arrive + 1) << (mate_bits + time_bits)
        state[word] = state[word] & ~(mask << shift) | field << shift
