"""Bottom-up passes for the probability of a diagram: in floats, for many scenarios at once, and in whole numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .node_table import FALSE, TRUE, NodeTable

_LANES = 8  # scenarios that share one pass


class Weighted(NamedTuple):
    """What every kernel that passes over a diagram takes: a `NodeTable`, and the probabilities of each level's part."""

    starts: Ints
    low: Array  # unsigned, so that a kernel does not test for negative indices
    high: Array
    p: Floats
    q: Floats

    @classmethod
    def of(cls, table: NodeTable, p: Floats, q: Floats) -> Weighted:
        return cls(table.starts, table.low.view(np.uint32), table.high.view(np.uint32), p, q)


def evaluate(table: NodeTable, variables: list[int] | Ints, model: Model, budget: Budget) -> tuple[Any, Any]:
    """The probabilities that the diagram is true and that it is false. `variables` holds each level's part."""
    with budget.stage("evaluate"):
        if model.structure.groups:
            from .walk import Walk

            return Walk(table, variables, model).probabilities(budget)
        if model.fractions:
            q = [model.fractions[part][1] for part in variables]
            unit = math.prod(each.denominator for each in q)
            failing = Fraction(failing_in_units(table, q, unit, budget, keep=False)[table.root], unit)
            return 1 - failing, failing
        works, fails = pairs_below(table, model.p[variables], model.q[variables])[table.root].tolist()
        return works, fails


def pairs_below(table: NodeTable, p: Floats, q: Floats) -> Floats:
    """For each node, the probabilities of ending at true and at false, given those of each level's part."""
    pairs = np.empty((len(table.level), 2))
    pairs[FALSE], pairs[TRUE] = (0, 1), (1, 0)
    _sum_upwards(Weighted.of(table, p, q), pairs.ravel())
    return pairs


def evaluate_many(table: NodeTable, p: Floats, q: Floats, outcome: int, budget: Budget) -> Floats:
    """The probability of ending at `outcome` in each scenario, which is a row of `p` and of `q`."""
    values, found = np.empty((len(table.level), _LANES)), np.empty(len(p))
    values[outcome], values[1 - outcome] = 1, 0
    for first in range(0, len(p), _LANES):
        budget.check(values.nbytes)
        some = np.arange(first, first + _LANES).clip(max=len(p) - 1)
        _sum_lanes_upwards(Weighted.of(table, p[some].T.copy(), q[some].T.copy()), values.ravel())
        found[some] = values[table.root]
    return found.clip(max=1)


def failing_in_units(table: NodeTable, q: Sequence[Fraction], unit: int, budget: Budget, *, keep: bool) -> Array:
    """For each node, its probability of ending at false as a whole number of `1 / unit`.

    Each level is off by less than one, and not at all if `unit` is the product of the denominators. Unless they are
    to be kept, these long numbers are let go as soon as possible, and only the root's remains.
    """
    values, held = np.zeros(len(table.level), object), 0
    values[FALSE] = unit
    for level, layer in table.layers():
        held += layer.stop - layer.start
        budget.check(held * bytes_for(unit.bit_length()))
        low, high = table.low[layer], table.high[layer]
        values[layer] = values[high] + times(values[low] - values[high], q[level])
        if not keep:
            children = np.union1d(low, high)
            spent = children[table.last_use[children] == level]
            values[spent], held = 0, held - len(spent)
    return values


def times(units: Array, factor: Fraction) -> Array:
    scaled: Array = units * factor.numerator // factor.denominator
    return scaled


def bytes_for(bits: int) -> int:
    """What a Python integer in an array takes."""
    return 40 + bits // 7


@kernel
def _sum_upwards(diagram: Weighted, pairs: Floats) -> None:
    starts, low, high, p, q = diagram
    for level in range(len(p) - 1, -1, -1):
        up, down = p[level], q[level]
        for node in range(np.uint32(starts[level + 1]), np.uint32(starts[level])):
            for side in range(2):
                pairs[2 * node + side] = up * pairs[2 * high[node] + side] + down * pairs[2 * low[node] + side]


@kernel
def _sum_lanes_upwards(diagram: Weighted, values: Floats) -> None:
    starts, low, high, p, q = diagram
    for level in range(len(p) - 1, -1, -1):
        up, down = p[level], q[level]
        for node in range(np.uint32(starts[level + 1]), np.uint32(starts[level])):
            here, if_up, if_down = _LANES * node, _LANES * high[node], _LANES * low[node]
            for lane in range(_LANES):
                values[here + lane] = up[lane] * values[if_up + lane] + down[lane] * values[if_down + lane]
