"""Bottom-up passes: the probability of a diagram, and the number of its solutions."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Array, Floats, Ints
from ..budget import Budget
from ..frontier.dependent import WithJoints
from ..frontier.search import Search
from ..frontier.spec import DOWN, UP, Spec, independent
from ..jit import kernel
from ..model import Model
from .table import FALSE, TRUE, Table

Variables = list[int] | Ints


def evaluate(table: Table, variables: Variables, model: Model, budget: Budget) -> tuple[Any, Any]:
    """The probabilities that the diagram is true and that it is false. `variables` holds each level's part."""
    with budget.stage("evaluate"):
        if model.structure.groups:
            return _with_joints(table, variables, model, budget)
        if model.fractions:
            works = Fraction(_exact_sum(table, [model.fractions[part] for part in variables], budget))
            return works, 1 - works
        works, fails = chances(table, model.p[variables], model.q[variables])[table.root].tolist()
        return works, fails


def chances(table: Table, p: Floats, q: Floats) -> Floats:
    """For each node, the probabilities of ending at true and at false, given those of each level's part."""
    pairs = np.empty((len(table.level), 2))
    _sum_upwards(table.level, table.low, table.high, p, q, pairs)
    return pairs


def count(table: Table, budget: Budget) -> int:
    """How many assignments of all the variables make the diagram true."""
    counts = np.zeros(len(table.level), object)
    counts[TRUE] = 1 << table.variables
    for _, layer in table.layers():
        budget.check()
        counts[layer] = (counts[table.low[layer]] + counts[table.high[layer]]) >> 1
    return int(counts[table.root])


@kernel
def _sum_upwards(level: Array, low: Array, high: Array, p: Floats, q: Floats, pairs: Floats) -> None:
    pairs[FALSE, 0], pairs[FALSE, 1], pairs[TRUE, 0], pairs[TRUE, 1] = 0.0, 1.0, 1.0, 0.0
    for node in range(2, len(level)):
        for side in range(2):
            pairs[node, side] = p[level[node]] * pairs[high[node], side] + q[level[node]] * pairs[low[node], side]


def _exact_sum(table: Table, weights: Sequence[tuple[Fraction, Fraction]], budget: Budget) -> Any:
    values = np.zeros(len(table.level), object)
    values[TRUE] = 1
    for level, layer in table.layers():
        budget.check()
        values[layer] = weights[level][0] * values[table.high[layer]] + weights[level][1] * values[table.low[layer]]
    return values[table.root]


class Walk(Spec):
    """A diagram as a spec, whose state is the node reached."""

    def __init__(self, table: Table, variables: Variables) -> None:
        self.parts, self._table = list(variables), table
        self.root = np.array([table.root if table.root > TRUE else ~table.root], np.int64)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        tested = self._table.level[states] == level
        for branch, arcs in ((DOWN, self._table.low), (UP, self._table.high)):
            nodes = np.where(tested, arcs[states], states)
            children[branch] = np.where(nodes > TRUE, nodes, ~nodes)


def _with_joints(table: Table, variables: Variables, model: Model, budget: Budget) -> tuple[float, float]:
    """A link of a joint table depends on what came above it, so the diagram is searched from the top instead."""
    spec = WithJoints(
        Walk(table, variables), model.structure.groups, independent(model.q[variables], model.p[variables])
    )
    search = Search(spec, spec.odds, budget)
    while search.blocks:
        search.advance()
    fails, works = search.totals.tolist()
    return works, fails
