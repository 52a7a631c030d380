"""Passes over a recorded run. Its arcs make a circuit: a decision diagram in the shape of a tree.

The pass up gives each row's weight for any weights of the literals. The pass back down gives each row's *outside*
weight, and with it the derivative by every literal and the probability of all that every node can show. Both also run
in dual numbers, where each weight has a derivative beside it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.double_double import Wide, add_to, get, plus, times
from reldd.runtime.jit import helper, kernel

from .machine import Run, in_turn
from .program import Compiled

Dual = tuple[Wide, Wide]


class Wiring(NamedTuple):
    """All tables' rows have one numbering, in which those of instruction `i` start at `first_row[i]`."""

    instructions: Array
    literals: Ints
    first_row: Ints
    first_arc: Ints


class Outside(NamedTuple):
    by_literal: Floats  # the derivative of the whole by each literal's weight
    by_case: Floats  # in row `4 * node + case`, the part of the whole in which the node shows that case


class Circuit:
    def __init__(self, compiled: Compiled, run: Run, budget: Budget) -> None:
        self.tasks, self.arcs, self.budget = compiled.tasks, run.arcs, budget
        first_row, first_arc = (np.append(0, run.accounts[name].cumsum()) for name in ("rows", "arcs"))
        self.wiring = Wiring(compiled.program.instructions, compiled.program.literals, first_row, first_arc)
        self.memory = sum(arcs.nbytes for arcs in run.arcs)
        self._nodes = len(compiled.program.gains)

    def up(self, weights: Floats, gains: Floats | None = None) -> Floats:
        """Each row's weight. In dual numbers, `gains[node, case]` adds to the derivative of its logarithm."""
        inside, gains = self._for_rows(weights.shape[1]), self._gains(gains)

        def work(number: int) -> None:
            task = self.tasks[number]
            _up(self.wiring, self.arcs[number], (task.first, task.stop), weights, gains, inside)

        with self.budget.stage("circuit"):
            in_turn(self.tasks, work, self.budget)
        return inside

    def down(self, inside: Floats, counted: Array, literals: int, gains: Floats | None = None) -> Outside:
        """For the sum of the weights of those rows of the last table that are `counted`."""
        outside, gains = self._for_rows(inside.shape[1]), self._gains(gains)
        outside[self.wiring.first_row[-2] :, 0] = counted
        sums = Outside(np.zeros((literals, inside.shape[1])), np.zeros((4 * self._nodes, inside.shape[1])))

        def work(number: int) -> None:
            task = self.tasks[number]
            _down(self.wiring, self.arcs[number], (task.first, task.stop), gains, inside, outside, sums)

        with self.budget.stage("circuit"):
            in_turn(self.tasks, work, self.budget, backward=True)
        return sums

    def last(self, inside: Floats) -> Floats:
        return inside[self.wiring.first_row[-2] :]

    def _gains(self, gains: Floats | None) -> Floats:
        return np.zeros((self._nodes, 4)) if gains is None else np.ascontiguousarray(gains, np.float64)

    def _for_rows(self, columns: int) -> Floats:
        self.budget.check(self.memory + 16 * columns * int(self.wiring.first_row[-1]))
        return np.zeros((self.wiring.first_row[-1], columns))


@helper
def arc_ends(wiring: Wiring, arcs: Array, at: int, arc: int) -> tuple[int, int, int, int]:
    """The two rows that an arc of instruction `at` joins, the row that they give, and its case."""
    left, right = wiring.first_row[wiring.instructions[at].left], wiring.first_row[at - 1]
    return left + arcs[arc, 0], right + arcs[arc, 1], wiring.first_row[at] + (arcs[arc, 2] >> 2), arcs[arc, 2] & 3


@helper
def _get(numbers: Floats, row: int) -> Dual:
    return get(numbers, row, 0), get(numbers, row, 2) if numbers.shape[1] > 2 else (0.0, 0.0)


@helper
def _add_product(numbers: Floats, row: int, a: Dual, b: Dual) -> None:
    add_to(numbers, row, 0, times(a[0], b[0]))
    if numbers.shape[1] > 2:
        add_to(numbers, row, 2, plus(times(a[0], b[1]), times(a[1], b[0])))


@helper
def _gained(number: Dual, gains: Floats, node: int, case: int) -> Dual:
    if node < 0 or not gains[node, case]:
        return number
    return number[0], plus(number[1], times(number[0], (gains[node, case], 0.0)))


@kernel
def _up(wiring: Wiring, arcs: Array, span: tuple[int, int], weights: Floats, gains: Floats, inside: Floats) -> None:
    offset = wiring.first_arc[span[0]]
    for at in range(span[0], span[1]):
        instruction = wiring.instructions[at]
        for row in range(instruction.last - instruction.first):
            for column in range(inside.shape[1]):
                inside[wiring.first_row[at] + row, column] = weights[wiring.literals[instruction.first + row], column]
        for arc in range(wiring.first_arc[at] - offset, wiring.first_arc[at + 1] - offset):
            left, right, row, case = arc_ends(wiring, arcs, at, arc)
            _add_product(inside, row, _gained(_get(inside, left), gains, instruction.node, case), _get(inside, right))


@kernel
def _down(
    wiring: Wiring, arcs: Array, span: tuple[int, int], gains: Floats, inside: Floats, outside: Floats, sums: Outside
) -> None:
    offset = wiring.first_arc[span[0]]
    for at in range(span[1] - 1, span[0] - 1, -1):
        instruction = wiring.instructions[at]
        for row in range(instruction.last - instruction.first):
            literal = wiring.literals[instruction.first + row]
            if literal < len(sums.by_literal):  # the others are shared between leaves, and so between threads
                for column in range(0, inside.shape[1], 2):
                    add_to(sums.by_literal, literal, column, get(outside, wiring.first_row[at] + row, column))
        for arc in range(wiring.first_arc[at] - offset, wiring.first_arc[at + 1] - offset):
            left, right, row, case = arc_ends(wiring, arcs, at, arc)
            above = _gained(_get(outside, row), gains, instruction.node, case)
            one, other = _get(inside, left), _get(inside, right)
            _add_product(outside, left, above, other)
            _add_product(outside, right, above, one)
            if instruction.node >= 0:
                pair = times(one[0], other[0]), plus(times(one[0], other[1]), times(one[1], other[0]))
                _add_product(sums.by_case, 4 * instruction.node + case, above, pair)
