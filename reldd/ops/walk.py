"""Walking a diagram from the top, one part at a time: probability under joint tables, samples and likeliest states.

A walk's state is the node reached, and the past of each joint table that is under way.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from reldd.frontier.engine.dependencies import Draw, joint_draws, with_pasts
from reldd.frontier.engine.search import Search
from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Bools, Floats, Ints
from reldd.runtime.budget import Budget

from .node_table import TRUE, NodeTable


class Walk(Spec):
    """With `merge=np.maximum`, weights are relative to the likeliest way to go on, and no longer to the sum of all."""

    def __init__(self, table: NodeTable, variables: Any, model: Model, merge: np.ufunc = np.add) -> None:
        self.parts, self._table, self._merge = list(map(int, variables)), table, merge
        self._number = Fraction if model.fractions else float
        pairs = np.array(model.fractions, object)[:, ::-1] if model.fractions else np.stack([model.q, model.p], axis=1)
        scale = pairs.max(axis=1, keepdims=True) if merge is np.maximum else 1
        self._draws = list(map(Draw, (pairs / scale)[self.parts, :, None]))
        for level, draw in joint_draws(model.structure.groups, self.parts, 1, self._number, merge).items():
            self._draws[level] = draw
        self.root = with_pasts(np.array([table.root if table.root > TRUE else ~table.root], np.int64), self._draws)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        nodes, draw = states[:, 0], self._draws[level]
        children[:] = states
        for branch, arcs in ((DOWN, self._table.low), (UP, self._table.high)):
            reached = np.where(self._table.level[nodes] == level, arcs[nodes], nodes)
            children[branch, :, 0] = np.where(reached > TRUE, reached, ~reached)
        draw.remember(states, children)

    def probabilities(self, budget: Budget) -> tuple[Any, Any]:
        """The probabilities of ending at true and at false, as fractions if the model has them."""
        if self._number is float:
            search = Search(self, self._branch_weights, budget)
            while search.blocks:
                search.advance()
            fails, works = search.totals.tolist()
            return works, fails
        ends = np.array([Fraction(1), Fraction(0)])  # found from the end, by WORKS and FAILS
        values = ends
        for arcs, branch_weights in reversed(list(self._levels(budget))):
            budget.check()
            values = np.append((branch_weights * values[arcs]).sum(axis=0), ends)
        works = values[min(self.root[0], 0)]
        return works, 1 - works

    def states(self, count: int, outcome: int, rng: np.random.Generator | None, budget: Budget) -> Bools | None:
        """Rows that say which levels' parts are up, each of which ends at `outcome`; None if that cannot happen.

        They are drawn from `rng`, or without one by always taking the likelier branch.
        """
        levels = list(self._levels(budget))
        ends = np.where(np.array([WORKS, FAILS]) == ~outcome, 0.0, -np.inf)
        merge = np.logaddexp if self._merge is np.add else self._merge
        below = [ends]  # logarithms, since a state of a large network is too unlikely for a float
        for arcs, branch_weights in reversed(levels):
            budget.check()
            below.append(np.append(merge(*(_log(branch_weights) + below[-1][arcs])), ends))
        at = np.full(count, min(self.root[0], 0))
        if below.pop()[min(self.root[0], 0)] == -np.inf:
            return None
        budget.check(9 * count * len(self.parts))
        rows, pasts = np.empty((count, len(self.parts)), np.bool_), np.zeros((count, len(self.root)), np.int64)
        for level, draw in enumerate(self._draws):
            budget.check()
            weights, walking = _log(draw.branch_weights)[:, draw.pasts(pasts)], np.flatnonzero(at >= 0)
            if level < len(levels):
                children = levels[level][0][:, at[walking]]
                weights[:, walking] += below.pop()[children]
            rows[:, level] = weights[UP] - weights[DOWN] >= (0 if rng is None else rng.logistic(size=count))
            branches = rows[:, level].astype(np.int64)
            if level < len(levels):
                at[walking] = children[branches[walking], np.arange(len(walking))]
            if draw.futures is not None:
                pasts[:, draw.word] = draw.futures[branches, draw.pasts(pasts)]
        return rows

    def _branch_weights(self, level: int, states: Ints) -> Array:
        return self._draws[level].weights_in(states)

    def _levels(self, budget: Budget) -> Iterator[tuple[Array, Array]]:
        """Each level's arcs and branch weights. The search is told only which branches can happen."""
        search = Search(self, lambda level, states: np.where(self._branch_weights(level, states) > 0, 0.5, 0.0), budget)
        while search.blocks:
            states = np.concatenate([block.states for block in search.blocks])
            branch_weights = self._branch_weights(search.level, states)
            arcs = search.advance(record=True)
            search.kept_bytes += 2 * arcs.nbytes + branch_weights.nbytes
            yield arcs, branch_weights


def _log(branch_weights: Array) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(branch_weights.astype(np.float64))
