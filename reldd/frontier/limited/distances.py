"""The direct spec for a limit on length: a state holds the distances over the working links so far.

A path takes turns between undecided links and stretches of decided ones, so all that matters of the past is the length
of the shortest stretch from the sources or a frontier node, to a frontier node or a *goal*. A goal is all the targets
if one will do, and otherwise each target that has entered and is not yet served. A node's stretch to itself has
length 0, and a failed node has none.

After each decision a stretch is forgotten if no path through it could be short enough even if every undecided link
worked, or if another stretch does its job as well. That is what lets states merge.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Constant, Spec, StateOverflow
from reldd.model.structure import Structure
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

from .corridor import Corridor
from .stages import Stages

End = Any  # a record of the type `stages.END`
_STRETCHES_FOR_A_PLACE = 3  # for which there is room at first


class Rules(NamedTuple):
    """A state lists its stretches, each as a field with its two ends and one with its length."""

    far: int  # the least length that is too long
    every: bool
    excused: bool
    place_bits: int
    ends_bits: int
    length_bits: int


class Scratch(NamedTuple):
    """`to[b, a]` is the length of the stretch from place `a` to `b`. Rows past the places are goals."""

    to: Ints
    arrive: Ints  # the least length with which a place is come to by an undecided link
    depart: Ints  # the same for being ready to leave it by one
    after_arriving: Ints  # the least length that is then still to go
    after_departing: Ints
    changed: Bools


def distance_spec(structure: Structure, parts: Sequence[int], corridor: Corridor, room: int) -> Spec:
    """Nodes that no level meets can neither fail nor be come to, so they may settle the matter at once."""
    tails, heads, _ = corridor.arcs
    met = {*tails.tolist(), *heads.tolist(), *(part - structure.first_node for part in parts)}
    served = [target in corridor.sources for target in corridor.targets if target not in met]
    if corridor.every and not all(served):
        return Constant(parts, 0)
    if not corridor.every and any(served):
        return Constant(parts, 1)
    if len(served) == len(corridor.targets):
        return Constant(parts, int(corridor.every))
    return Distances(Stages(structure, corridor, parts), corridor, parts, room)


class Distances(Spec):
    def __init__(self, stages: Stages, corridor: Corridor, parts: Sequence[int], room: int) -> None:
        self.parts, self.stages = parts, stages
        room *= 1 + corridor.every
        places, limit = stages.places, corridor.ruler.limit
        self._rows = places + (2 + room * places if corridor.every else 1)
        place_bits, length_bits = places.bit_length(), max(1, limit.bit_length())
        ends_bits = place_bits + self._rows.bit_length()
        self._rules = Rules(limit + 1, corridor.every, corridor.excused, place_bits, ends_bits, length_bits)
        stretches, fitting = room * _STRETCHES_FOR_A_PLACE * (places - 1), 63 // (ends_bits + length_bits)
        self.root = np.zeros(-(-stretches // fitting) if fitting else 2 * stretches, np.int64)
        entering = (stages.ends["enters"] & stages.ends["target"]).sum(axis=1)
        self._more_targets = (entering.cumsum() < entering.sum()).tolist()

    def step(self, level: int, states: Ints, children: Ints) -> None:
        stages, stage = self.stages, self.stages.stage_of.get(level)
        if stage is None:
            children[:] = states
            return
        cells = np.empty((4 + self._rows, stages.places), np.int64)
        scratch = Scratch(cells[4:], cells[0], cells[1], cells[2], cells[3], np.zeros(stages.places, np.bool_))
        known = stages.ends[stage], stages.is_node.item(stage), self._more_targets[stage], stages.undecided[stage]
        if not _step(self._rules, *known, scratch, states, children):
            raise StateOverflow


@kernel
def _step(
    rules: Rules,
    ends: Array,
    is_node: bool,
    more_targets: bool,
    undecided: Ints,
    scratch: Scratch,
    states: Ints,
    children: Ints,
) -> bool:
    """False if a state has no room."""
    to, places = scratch.to, len(undecided)
    for index in range(len(states)):
        for branch in range(2):
            rows, outcome = _unpack(rules, states[index], to), 0
            if rules.every and rows + 2 > len(to):
                return False
            for side in range(2):
                if ends[side].enters and (branch == UP or not is_node):
                    rows = _enter(rules, ends[side], to, rows)
            if is_node and branch == DOWN and ends[0].target and rules.every and not rules.excused:
                outcome = FAILS
            for side in range(2):
                if branch == UP and ends[side].length < rules.far:
                    _add_arc(to, rows, ends[side].place, ends[1 - side].place, ends[side].length, rules.far)
            waiting = _without_served(to, rows, rules.far)
            if not outcome and (waiting == places and not more_targets if rules.every else waiting < rows):
                outcome = WORKS
            if not outcome:
                to_more = _look_from_sources(undecided, scratch, rules.far)
                _look_from_goals(undecided, scratch, waiting, rules.far)
                _forget(rules, scratch, waiting)
                stranded = _has_empty_goal(to, waiting, rules.far)
                no_more = to_more == rules.far
                if (
                    stranded or (no_more and more_targets and not rules.excused)
                    if rules.every
                    else stranded and no_more
                ):
                    outcome = FAILS
            if outcome:
                children[branch, index, 0] = outcome
            elif not _pack(rules, to, _in_order(to, waiting), children[branch, index]):
                return False
    return True


@helper
def _enter(rules: Rules, end: End, to: Ints, rows: int) -> int:
    """A working node joins the frontier. Gives the number of rows."""
    if end.target and rules.every:
        _clear(to, rows, rules.far)
        rows += 1
    for start in (end.place, 0 if end.source else end.place):
        to[end.place, start] = 0
        if end.target:
            to[rows - 1, start] = 0
    return rows


@helper
def _add_arc(to: Ints, rows: int, tail: int, head: int, length: int, far: int) -> None:
    for row in range(1, rows):
        onward = length + to[row, head]
        if onward < far:
            for start in range(to.shape[1]):
                to[row, start] = min(to[row, start], to[tail, start] + onward)


@helper
def _without_served(to: Ints, rows: int, far: int) -> int:
    for goal in range(rows - 1, to.shape[1] - 1, -1):
        if to[goal, 0] < far:
            rows -= 1
            _swap(to, goal, rows)
    return rows


@helper
def _look_from_sources(undecided: Ints, scratch: Scratch, far: int) -> int:
    """Set `arrive` and `depart`, and give the least length to a target that has not yet entered."""
    to, arrive, depart, _, _, changed = scratch
    places = len(undecided)
    for place in range(places):
        arrive[place], depart[place] = far, to[place, 0] if place else 0
        changed[place] = depart[place] < far
    busy = True
    while busy:
        busy = False
        for place in range(places):
            if changed[place]:
                changed[place] = False
                for there in range(places):
                    length = depart[place] + undecided[place, there]
                    if length < arrive[there]:
                        arrive[there] = length
                        for row in range(1, places if there else 0):
                            if length + to[row, there] < depart[row]:
                                depart[row], changed[row], busy = length + to[row, there], True, True
    to_more, arrive[0] = arrive[0], 0
    return to_more  # type: ignore[no-any-return]


@helper
def _look_from_goals(undecided: Ints, scratch: Scratch, rows: int, far: int) -> None:
    to, _, _, after_arriving, after_departing, changed = scratch
    places = len(undecided)
    for place in range(places):
        after_arriving[place], after_departing[place] = far if place else 0, far
        for goal in range(places, rows):
            after_arriving[place] = min(after_arriving[place], to[goal, place])
        changed[place] = after_arriving[place] < far
    busy = True
    while busy:
        busy = False
        for place in range(places):
            if changed[place]:
                changed[place] = False
                for there in range(1, places):
                    length = undecided[there, place] + after_arriving[place]
                    if length < after_departing[there]:
                        after_departing[there] = length
                        for start in range(1, places):
                            if to[there, start] + length < after_arriving[start]:
                                after_arriving[start], changed[start], busy = to[there, start] + length, True, True


@helper
def _forget(rules: Rules, scratch: Scratch, rows: int) -> None:
    """A node that leaves has no undecided link, so all its stretches go."""
    to, arrive, _, _, after_departing, _ = scratch
    places = to.shape[1]
    for row in range(1, rows):
        rest = after_departing[row] if row < places else 0
        for start in range(places - 1, -1, -1):
            length = to[row, start]
            if length < rules.far and (
                arrive[start] + length + rest >= rules.far
                or (start > 0 and to[row, 0] <= arrive[start] + length)
                or (row < places and not rules.every and to[places, start] <= length + rest)
            ):
                to[row, start] = rules.far


@helper
def _has_empty_goal(to: Ints, rows: int, far: int) -> bool:
    for goal in range(to.shape[1], rows):
        least = far
        for start in range(to.shape[1]):
            least = min(least, to[goal, start])
        if least == far:
            return True
    return False


@helper
def _in_order(to: Ints, rows: int) -> int:
    """Sort the goals, without those that are served whenever another is. Gives the number of rows."""
    places = to.shape[1]
    for goal in range(rows - 1, places - 1, -1):
        for other in range(places, rows):
            easier = other != goal
            for start in range(places if easier else 0):
                easier &= to[goal, start] <= to[other, start]
            if easier:
                rows -= 1
                _swap(to, goal, rows)
                break
    for last in range(places + 1, rows):
        for goal in range(last, places, -1):
            start = 0
            while to[goal, start] == to[goal - 1, start]:
                start += 1
            if to[goal, start] > to[goal - 1, start]:
                break
            _swap(to, goal, goal - 1)
    return rows


@helper
def _swap(to: Ints, one: int, other: int) -> None:
    for start in range(to.shape[1]):
        to[one, start], to[other, start] = to[other, start], to[one, start]


@helper
def _clear(to: Ints, row: int, far: int) -> None:
    for start in range(to.shape[1]):
        to[row, start] = far


@helper
def _unpack(rules: Rules, state: Ints, to: Ints) -> int:
    """Gives the number of rows."""
    rows: int = to.shape[1] + (0 if rules.every else 1)
    for row in range(rows):
        _clear(to, row, rules.far)
    word, shift = _field(0, 0, rules.ends_bits)
    while word < len(state) and state[word] >> shift:
        ends = state[word] >> shift & (1 << rules.ends_bits) - 1
        row, start = ends >> rules.place_bits, ends & (1 << rules.place_bits) - 1
        if row == rows:
            _clear(to, row, rules.far)
            rows = row + 1
        word, shift = _field(word, shift + rules.ends_bits, rules.length_bits)
        to[row, start] = state[word] >> shift & (1 << rules.length_bits) - 1
        word, shift = _field(word, shift + rules.length_bits, rules.ends_bits)
    return rows


@helper
def _pack(rules: Rules, to: Ints, rows: int, state: Ints) -> bool:
    for word in range(len(state)):
        state[word] = 0
    word = shift = 0
    for row in range(1, rows):
        for start in range(to.shape[1]):
            if to[row, start] < rules.far:
                first_word, first_shift = _field(word, shift, rules.ends_bits)
                word, shift = _field(first_word, first_shift + rules.ends_bits, rules.length_bits)
                if word >= len(state):
                    return False
                state[first_word] |= (row << rules.place_bits | start) << first_shift
                state[word] |= to[row, start] << shift
                shift += rules.length_bits
    return True


@helper
def _field(word: int, shift: int, bits: int) -> tuple[int, int]:
    """Where a field goes, since none is split between two words."""
    return (word, shift) if shift + bits <= 63 else (word + 1, 0)
