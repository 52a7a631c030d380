"""The passes over a circuit again, in long integers, for differences that 106 bits would lose.

A number is so many units of 2^-bits. Each product drops less than a unit, no weight is above 1, and a circuit has under
2^40 arcs, so all the errors together stay far below 2^100 units, times the largest count.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints

from .circuit import Circuit

SECONDS_PER_ARC = 1.5e-6
ERROR_BITS = 100
_ARCS_AT_A_TIME = 1 << 15


def derivatives(circuit: Circuit, weights: Floats, counted: Floats, gains: Floats | None, bits: int) -> Array:
    """`Circuit.down(...).by_literal` in units: its last column, which with `gains` is that of the count."""
    wiring, columns = circuit.wiring, 1 if gains is None else 2
    instructions, first_row = wiring.instructions, wiring.first_row
    circuit.budget.check(circuit.memory + 2 * columns * (bits // 7 + 48) * int(first_row[-1]))
    units = np.frompyfunc(lambda number: int(Fraction(number) * (1 << bits)), 1, 1)
    steps = None if gains is None else units(gains)

    def times(a: Array, b: Array) -> Array:
        product = a * b[:, :1]
        product[:, 1:] += a[:, :1] * b[:, 1:]
        return np.asarray(product >> bits)

    def gained(numbers: Array, node: int, cases: Ints) -> Array:
        if steps is not None and node >= 0:
            numbers[:, 1] += numbers[:, 0] * steps[node, cases] >> bits
        return numbers

    sizes = instructions["last"] - instructions["first"]
    within = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    leaves = np.repeat(first_row[:-1], sizes) + within
    literals = wiring.literals[np.repeat(instructions["first"], sizes) + within]
    inside, outside = np.zeros((2, first_row[-1], columns), object)
    inside[leaves, 0] = units(weights[:, :2]).sum(axis=1)[literals]
    for node, left, right, row, cases in _joins(circuit, backward=False):
        np.add.at(inside, row, times(gained(inside[left], node, cases), inside[right]))
    outside[first_row[-2] :, 0] = units(counted)
    for node, left, right, row, cases in _joins(circuit, backward=True):
        above = gained(outside[row], node, cases)
        np.add.at(outside, left, times(above, inside[right]))
        np.add.at(outside, right, times(above, inside[left]))
    by_literal = np.zeros(len(weights), object)
    np.add.at(by_literal, literals, outside[leaves, -1])
    return by_literal


def _joins(circuit: Circuit, backward: bool) -> Iterator[tuple[int, Ints, Ints, Ints, Ints]]:
    """For some arcs of one instruction at a time: its node, the rows joined, the rows that they give, and the cases."""
    (instructions, _, first_row, first_arc), way = circuit.wiring, -1 if backward else 1
    for task, recorded in list(zip(circuit.tasks, circuit.arcs, strict=True))[::way]:
        starts = (first_arc[task.first : task.stop + 1] - first_arc[task.first]).tolist()
        for at in range(task.first, task.stop)[::way]:
            first, last = starts[at - task.first : at - task.first + 2]
            for start in range(first, last, _ARCS_AT_A_TIME):
                circuit.budget.check()
                left, right, ends = recorded[start : min(start + _ARCS_AT_A_TIME, last)].astype(np.int64).T
                left, right = left + first_row[instructions[at]["left"]], right + first_row[at - 1]
                yield instructions[at]["node"], left, right, first_row[at] + (ends >> 2), ends & 3
