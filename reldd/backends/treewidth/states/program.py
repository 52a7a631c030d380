"""From an elimination order to a program: the factors as leaves of a binary tree of joins, in postorder."""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np

from reldd.backends.treewidth.decomposition import Elimination
from reldd.runtime.arrays import Array, Bools, Floats, Ints

from .counters import Counter, Counters, Kind
from .factors import PRIOR, VITAL, Factors, Outcomes
from .join import INSTRUCTION, JOIN_FIELDS, Program
from .rows import COUNTER, DOWN, SOURCE, Rules

_TASKS = 48  # about so many stretches of a program can run apart
_LEAST_WORK = 1e4  # less is not worth a task of its own


class Task(NamedTuple):
    """The instructions `first..stop`, which start from the tables that the tasks `inputs` leave."""

    first: int
    stop: int
    inputs: tuple[int, ...]
    urgency: float  # the work from its start to the end of the program


class Compiled:
    """The program for some counters. The `principal` one has no count in the rows, and is counted on the circuit."""

    def __init__(
        self, factors: Factors, counters: Counters, principal: Counter | None, elimination: Elimination, one_way: Bools
    ) -> None:
        self._elimination, self._slots = elimination, _slots(elimination)
        bits = 1 << self._slots
        self.rules = _lay_out(counters, principal, elimination.width + 1, failed=int(bool(factors.risks_of_node)))
        marks = np.zeros((factors.vertices + 1, self.rules.header), np.int64)
        for counter, layout in zip(counters.caps, self.rules.counters, strict=True):
            for word, nodes in enumerate(counter.marks, layout["first_mark"]):
                marks[list(nodes), word] = 1
        outcomes = factors.outcomes(bits)
        leaves = _leaves(factors, outcomes, bits, marks, self.rules, one_way)
        starts = np.searchsorted(outcomes.factors, np.arange(len(factors.kinds) + 1))
        instructions, costs = _instructions(factors, elimination, bits, starts, counters.counted_nodes)
        gains = np.stack([counter.gains_by_node(factors.nodes) for counter in counters.caps], axis=1)
        self.program = Program(instructions, leaves, outcomes.literals, marks, gains)
        self.tasks = _tasks(instructions, costs)
        self._any_down = bool(factors.can_be_down.any())

    def priors(self, by_vertex: Floats) -> Floats:
        """For each step, what its slots have in `by_vertex`."""
        order, scopes = np.array(self._elimination.order), self._elimination.scopes
        priors = np.ones((len(order) if self._any_down else 1, self._elimination.width + 1))
        if self._any_down:
            steps = np.arange(len(order))
            vertices = order[np.append(steps, np.fromiter(chain.from_iterable(scopes), np.int64))]
            priors[np.append(steps, steps.repeat(list(map(len, scopes)))), self._slots[vertices]] = by_vertex[vertices]
        return priors


def _slots(elimination: Elimination) -> Ints:
    """A slot for each vertex, which no other has in any bag that it is in."""
    bits = [0] * len(elimination.order)
    for step in reversed(range(len(bits))):
        taken = sum(map(bits.__getitem__, elimination.scopes[step]))
        bits[step] = ~taken & (taken + 1)
    return np.array([bit.bit_length() - 1 for bit in bits])[elimination.steps]


def _lay_out(counters: Counters, principal: Counter | None, slots: int, failed: int) -> Rules:
    """Give each counter its words in the header."""
    layout, caps = np.full(len(counters.caps), -1, COUNTER), [0] * (failed + 1)
    columns = list(zip(counters.caps, layout, strict=True))

    def reserve(counter: Counter, count: int) -> int:
        caps.extend([counters.caps[counter]] * count)
        return len(caps) - count

    for counter, column in columns:
        marks = 3 if counter.guesses else len(counter.marks)
        column["kind"], column["first_mark"], column["last_mark"] = counter.kind, reserve(counter, marks), len(caps) - 1
    sums = len(caps)
    for counter, column in columns:
        if counter.kind == Kind.FEWEST:
            column["loads"] = reserve(counter, slots)
        elif counter is not principal:
            column["count"] = reserve(counter, 1)
    maxima = len(caps)
    for counter, column in columns:
        if counter.kind == Kind.FEWEST:
            column["count"] = reserve(counter, 1)
    fatal = int(layout["count"][0]) if counters.ends_at_cap and not columns[0][0].guesses else -1
    doubt = len(caps) if counters.has_worst_rows else -1
    caps += [1] * counters.has_worst_rows
    return Rules(failed, sums, maxima, len(caps), int(counters.directed), fatal, doubt, np.array(caps), layout)


def _leaves(factors: Factors, outcomes: Outcomes, bits: Ints, marks: Ints, rules: Rules, one_way: Bools) -> Ints:
    """A row for each outcome of each factor."""
    rows = np.zeros((len(outcomes.down), rules.header + 1 + rules.reach), np.int64)
    rows[:, DOWN] = outcomes.down
    causes, ends, kinds = factors.causes(bits), factors.ends[outcomes.factors], factors.kinds[outcomes.factors]
    slots = np.append(bits, 1 << SOURCE)[ends]
    marks[
        -1, [layout["last_mark" if layout["kind"] == Kind.COMPONENTS else "first_mark"] for layout in rules.counters]
    ] = 1
    for side in range(2):
        failed = outcomes.down & causes[ends[:, side]] != 0
        rows[:, rules.failed] |= slots[:, side] * failed
        rows[:, : rules.header] |= marks[ends[:, side]] * (slots[:, side] * (~failed & (kinds != PRIOR)))[:, None]
    carrying = np.flatnonzero(outcomes.carries & (ends[:, 0] != ends[:, 1]))
    both = slots[carrying, 0] | slots[carrying, 1]
    rows[carrying, -1] = both
    rows[carrying, rules.header] = np.where(one_way[outcomes.factors[carrying]], slots[carrying, 0], both)
    if outcomes.fatal.any():
        count = rules.counters["count"][0]
        rows[outcomes.fatal, count] = rules.caps[count]
    return rows


class _Node(NamedTuple):
    """A table in the tree of joins. Tables sort by their first two fields."""

    width: int
    number: int
    slots: int
    down: int  # those of parts that can be down
    known: int  # those of parts whose own probabilities it holds
    counting: bool  # whether it has counted a node
    size: int = 1  # the tables in its subtree
    cost: int = 0  # a guess at their work


def _instructions(
    factors: Factors, elimination: Elimination, bits: Ints, starts: Ints, counted: frozenset[int]
) -> tuple[Array, Floats]:
    """The instructions, and a guess at the work up to and including each. Factor `i` has the rows from `starts[i]`."""
    order, waiting = elimination.order, _leaves_by_step(factors, elimination, bits)
    unit = waiting[len(order)][-1]
    made: list[tuple[_Node, tuple[int, ...]]] = []  # each table after the leaves, with its operands and its fields
    for step, (vertex, bit) in enumerate([*zip(order, bits[order].tolist(), strict=True), (-1, 0)]):
        tables = waiting.pop(step, [])
        while len(tables) < 2:
            tables.append(unit._replace(number=len(factors.kinds) + len(made)))
            made.append((tables[-1], (-1,) * (2 + len(JOIN_FIELDS))))
        tables.sort()
        while len(tables) > 1:
            one, other = _next_pair(tables)
            gone = 0 if tables else bit
            node = vertex if gone and vertex < factors.nodes else -1
            slots, down, known = (one.slots | other.slots) & ~gone, one.down | other.down, one.known | other.known
            counting = one.counting or other.counting or node in counted
            work = 8 + one.width * other.width * max(one.width, other.width)
            size, cost, number = one.size + other.size + 1, one.cost + other.cost + work, len(factors.kinds) + len(made)
            table = _Node(slots.bit_count(), number, slots, down & ~gone, known & ~gone, counting, size, cost)
            fields = step, down & ~known, one.down & other.down, gone.bit_length() - 1, node, not (down or counting)
            made.append((table, (one.number, other.number, *fields)))
            insort(tables, table)
        if vertex >= 0:
            waiting[(elimination.scopes[step] or [len(order)])[-1]] += tables
    return _in_postorder(made, starts)


def _next_pair(tables: list[_Node]) -> tuple[_Node, _Node]:
    """Take the narrowest of some sorted tables, and the one that it widens least; the costlier first.

    Rows merge where two tables overlap, and only multiply where they do not.
    """
    one, best, fewest = tables.pop(0), 0, 64
    for place in range(len(tables)) if len(tables) < 64 else (*range(48), *range(-16, 0)):
        if (more := (one.slots & ~tables[place].slots).bit_count()) < fewest:
            best, fewest = place, more
            if not more:
                break
    other = tables.pop(best)
    return (one, other) if one.cost >= other.cost else (other, one)


def _leaves_by_step(factors: Factors, elimination: Elimination, bits: Ints) -> defaultdict[int, list[_Node]]:
    """Each factor waits for the first of its vertices, or for a step after the last."""
    steps = np.append(elimination.steps, len(elimination.order))[factors.ends].min(axis=1)
    for factor, hidden in factors.hidden.items():
        steps[factor] = min(steps[factor], elimination.steps[hidden].min())
    slots, down = factors.slots(bits), factors.slots(bits * factors.can_be_down)
    known, vital = slots * (factors.kinds == PRIOR), factors.kinds == VITAL
    columns = np.bitwise_count(slots), np.arange(len(slots)), slots, down, known, vital
    waiting = defaultdict[int, list[_Node]](list)
    for step, leaf in zip(steps.tolist(), map(_Node, *(column.tolist() for column in columns)), strict=True):
        waiting[step].append(leaf)
    return waiting


def _in_postorder(made: list[tuple[_Node, tuple[int, ...]]], starts: Ints) -> tuple[Array, Floats]:
    leaves = len(starts) - 1
    sizes, places = [1] * leaves + [table.size for table, _ in made], [leaves + len(made) - 1] * (leaves + len(made))
    for table, (one, other, *_) in reversed(made):
        if one >= 0:
            places[other] = places[table.number] - 1
            places[one] = places[other] - sizes[other]
    place, (lefts, _, *fields) = np.array(places), np.array([fields for _, fields in made]).T
    instructions, costs, units = np.zeros(len(place), INSTRUCTION), np.zeros(len(place)), place[leaves:][lefts < 0]
    instructions["left"] = -1
    instructions["first"][place[:leaves]], instructions["last"][place[:leaves]] = starts[:-1], starts[1:]
    instructions["first"][units], instructions["last"][units] = starts[-2:]
    for name, column in zip(("left", *JOIN_FIELDS), (np.where(lefts < 0, -1, place[lefts]), *fields), strict=True):
        instructions[name][place[leaves:]] = column
    costs[place[leaves:]] = [table.cost for table, _ in made]
    return instructions, costs


def _tasks(instructions: Array, costs: Floats) -> list[Task]:
    """Cut the tree where both of a join's tables are costly. Each task comes after its inputs."""
    left, least = instructions["left"], costs[-1] / _TASKS
    joins = np.flatnonzero(left >= 0)
    forks = joins[costs[joins - 1] > max(least, _LEAST_WORK)]
    stops = np.unique([*forks, *(left[forks] + 1), len(instructions)]).tolist()
    ending, fork_at = {stop: task for task, stop in enumerate(stops)}, set(forks.tolist())
    tasks, after = [], {len(stops) - 1: 0.0}
    for task, (first, stop) in reversed(list(enumerate(zip([0, *stops], stops, strict=False)))):
        inputs = (ending[left[first] + 1], ending[first]) if first in fork_at else ()
        urgency = after[task] + costs[stop - 1] - sum(costs[stops[each] - 1] for each in inputs)
        after |= dict.fromkeys(inputs, urgency)
        tasks.append(Task(first, stop, inputs, urgency))
    return tasks[::-1]
