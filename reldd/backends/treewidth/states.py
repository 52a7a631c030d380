"""The safe join: any question, answered with tables that list the states which can occur, a row for each."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations, count
from typing import TYPE_CHECKING

import numpy as np

from reldd.model.events import Event
from reldd.model.quantities import FewestClients, Quantity
from reldd.model.structure import Model
from reldd.runtime.bell import BELL
from reldd.runtime.budget import Budget
from reldd.runtime.gc_pause import collector_paused

from .counters import Counters
from .decomposition import Graph, Tree, cheapest
from .factors import Factor, factorise
from .state_costs import StateCosts

if TYPE_CHECKING:
    from .state_tables import Algebra, StateTable


class StatePlan:
    """How to find the probability of each value of a statement, or with `mean` only the mean of a quantity."""

    @collector_paused()
    def __init__(
        self,
        model: Model,
        statement: Event | Quantity,
        given: Tree | None,
        budget: Budget,
        rival: float = math.inf,
        *,
        mean: bool = False,
    ) -> None:
        self._question = Counters(statement, model.network)
        self._mean = mean and not isinstance(statement, FewestClients)  # a least count is no sum over nodes
        self._nodes = len(model.network.nodes)
        self._factors, self._unreliable = factorise(model)
        edges = [(factor.subjects[0],) * 2 for factor in self._factors if len(factor.subjects) == 1]
        edges += [edge for factor in self._factors for edge in combinations(factor.vertices, 2)]
        graph = Graph(len(self._unreliable), np.array(edges))
        predict = StateCosts(self._question, self._nodes, self._unreliable, self._mean).predict
        choice = cheapest(graph, lambda elimination: predict(elimination)[0], given, budget, rival)
        self._elimination = choice.elimination
        self.width, self.seconds = choice.width, choice.seconds
        self.memory = predict(choice.elimination)[1] if choice.elimination else math.inf
        self.states = 0

    def shares(self, budget: Budget) -> list[float]:
        """The probability of each value. An event has the values 0 and 1."""
        algebra, table = self._eliminate(budget)
        terms: list[list[float]] = [[] for _ in range(self._question.largest + 1)]
        for counts, weight in algebra.outcomes(table):
            terms[self._question.read(counts)].append(weight)
        # Each p + q is 1 only to the last bit, and over many thousands of links that would add up.
        total = math.fsum(table.weights.ravel())
        return [math.fsum(weights) / total for weights in terms]

    def mean(self, budget: Budget) -> float:
        if not self._mean:
            return math.fsum(value * share for value, share in enumerate(self.shares(budget)))
        total, *moment = self._eliminate(budget)[1].weights[0].tolist()
        return float(sum(moment) / total)

    def _eliminate(self, budget: Budget) -> tuple[Algebra, StateTable]:
        from .state_tables import Algebra

        assert self._elimination is not None
        order, steps, scopes = self._elimination.order, self._elimination.steps.tolist(), self._elimination.scopes
        slots = [0] * len(steps)
        for vertex, scope in zip(reversed(order), reversed(scopes), strict=True):
            taken = {slots[order[step]] for step in scope}
            slots[vertex] = next(slot for slot in count() if slot not in taken)
        factors = defaultdict[int, list[Factor]](list)
        for factor in self._factors:
            factors[min(steps[vertex] for vertex in factor.vertices)].append(factor)

        algebra = Algebra(self._question, self.width + 1, self._mean, budget)
        waiting = defaultdict[int, list["StateTable"]](list)
        result = algebra.unit
        with budget.stage("join", sum(BELL[len(scope)] for scope in scopes)) as advance:
            for step, (vertex, scope) in enumerate(zip(order, scopes, strict=True)):
                tables = sorted(waiting.pop(step, [algebra.unit]), key=lambda table: len(table.rows))
                table = tables.pop()
                algebra.held -= table.memory
                while tables:
                    algebra.held -= tables[-1].memory
                    table = algebra.join(table, tables.pop())
                for factor in factors.pop(step, ()):
                    table = algebra.join(table, self._table(factor, slots, algebra))
                table = algebra.forget(table, slots[vertex], vertex if vertex < self._nodes else None)
                if scope:
                    waiting[scope[-1]].append(table)
                    algebra.held += table.memory
                else:
                    result = algebra.join(result, table)
                advance(BELL[len(scope)])
        self.states = algebra.states
        return algebra, result

    def _table(self, factor: Factor, slots: list[int], algebra: Algebra) -> StateTable:
        ends = slots[factor.subjects[0]], slots[factor.subjects[-1]]
        arcs = (ends,) if factor.one_way else (ends, ends[::-1])
        outcomes = [
            (sum(1 << slots[vertex] for vertex in down), arcs if carries else (), weight)
            for down, carries, weight in factor.cases(self._unreliable)
        ]
        return algebra.table({vertex: slots[vertex] for vertex in factor.vertices}, outcomes)
