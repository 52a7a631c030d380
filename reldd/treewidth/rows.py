"""The safe join: any question, answered with tables that list the states which can occur, a row for each."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations, count
from typing import TYPE_CHECKING

from ..budget import Budget
from ..events import Event
from ..model import Model
from ..quantities import FewestClients, Quantity
from .counting import BELL
from .decomposition import WIDEST, Elimination, Graph, Tree, cheapest
from .factors import Factor, factorise
from .tallies import Kind, Question

if TYPE_CHECKING:
    from .tables import Algebra, Table

_SECONDS_PER_PAIR = 6e-8
_SECONDS_PER_PRODUCT = 3e-10
_SECONDS_PER_TABLE = 2e-5


class RowPlan:
    """How to find the probability of each value of a statement, or with `mean` only the mean of a quantity."""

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
        self._question = Question(statement, model.network)
        self._mean = mean and not isinstance(statement, FewestClients)  # a least count is no sum over nodes
        self._nodes = len(model.network.nodes)
        self._factors, self._fragile = factorise(model)
        edges = [
            edge
            for factor in self._factors
            for edge in (combinations(factor.vertices, 2) if len(factor.vertices) > 1 else [(factor.subjects[0],) * 2])
        ]
        graph = Graph(len(self._fragile), edges)
        choice = cheapest(graph, lambda elimination: self._predict(elimination)[0], given, budget, rival)
        self._elimination = choice.elimination
        self.width, self.seconds = choice.width, choice.seconds
        self.memory = self._predict(choice.elimination)[1] if choice.elimination else math.inf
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

    def _eliminate(self, budget: Budget) -> tuple[Algebra, Table]:
        from .tables import Algebra

        assert self._elimination is not None
        order, steps, scopes = self._elimination.order, self._elimination.steps, self._elimination.scopes
        slots = [0] * len(steps)
        for vertex, scope in zip(reversed(order), reversed(scopes), strict=True):
            taken = {slots[order[step]] for step in scope}
            slots[vertex] = next(slot for slot in count() if slot not in taken)
        factors = defaultdict[int, list[Factor]](list)
        for factor in self._factors:
            factors[min(steps[vertex] for vertex in factor.vertices)].append(factor)

        algebra = Algebra(self._question, self.width + 1, self._mean, budget)
        waiting = defaultdict[int, list["Table"]](list)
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

    def _table(self, factor: Factor, slots: list[int], algebra: Algebra) -> Table:
        ends = slots[factor.subjects[0]], slots[factor.subjects[-1]]
        arcs = (ends,) if factor.one_way else (ends, ends[::-1])
        outcomes = [
            (sum(1 << slots[vertex] for vertex in down), arcs if carries else (), weight)
            for down, carries, weight in factor.cases(self._fragile)
        ]
        return algebra.table({vertex: slots[vertex] for vertex in factor.vertices}, outcomes)

    def _predict(self, elimination: Elimination) -> tuple[float, float]:
        """Seconds and bytes. A table has at most the product of its inputs' rows, and at most what its bag allows."""
        caps = self._question.caps
        sums = sorted(cap + 1 for tally, cap in caps.items() if tally.kind != Kind.FEWEST)
        longest = 2 if self._mean else max(sums, default=1)
        least = max((cap + 1 for tally, cap in caps.items() if tally.kind == Kind.FEWEST), default=1)
        counters = math.prod(min(cap, 1000) ** 0.7 for cap in sums[:-1][:50])
        ceilings = [self._ceiling(size) for size in range(WIDEST + 2)]
        branching = 2.0 if any(self._fragile) else 1.0
        guesses = 2.0 ** min(50, sum(tally.kind in (Kind.REACHED, Kind.REACHING) for tally in caps))
        waiting = defaultdict[int, list[tuple[float, int]]](list)
        seconds = memory = 0.0
        for step, scope in enumerate(elimination.scopes):
            inputs = sorted(waiting.pop(step, [(1.0, 0)]))
            nodes = 1 + sum(below for _, below in inputs)
            hidden = (
                sum(elimination.order[later] >= self._nodes for later in scope)
                if len(self._fragile) > self._nodes
                else 0
            )
            spread = 2.0**hidden * min(counters, nodes ** (len(sums[:50]) - 1.0) if sums else 1)
            spread *= min(least, nodes) ** (0.5 * len(scope) + 0.5)
            size = len(scope) - hidden
            rows, below = inputs.pop()
            for other, beside in reversed(inputs):
                products = min(longest, below + 1) * min(longest, beside + 1)
                seconds += rows * other * (_SECONDS_PER_PAIR + _SECONDS_PER_PRODUCT * products)
                rows, below = min(rows * other, spread * ceilings[size + 1]), below + beside
            links = elimination.degrees[step]
            rows = min(rows * (2 * branching) ** links, spread * ceilings[size + 1])
            terms = min(longest, nodes + 1)
            seconds += rows * (2 + len(caps)) * (_SECONDS_PER_PAIR + 4 * _SECONDS_PER_PRODUCT * terms)
            seconds += _SECONDS_PER_TABLE * (links + len(inputs) + len(caps))
            memory = max(memory, 3 * rows * (4 * len(scope) + 8 * terms + 32))
            if scope:
                waiting[scope[-1]].append((min(rows * guesses, spread * ceilings[size]), nodes))
        return seconds, memory

    def _ceiling(self, size: int) -> float:
        """About how many rows a table on this many nodes comes to have."""
        if self._question.directed:
            rows = 2.0 ** (0.22 * size * (size + 1))
        else:
            rows = BELL[size + any(self._fragile[: self._nodes])] ** 0.9
        for tally in list(self._question.caps)[:20]:
            guessed = tally.kind in (Kind.REACHED, Kind.REACHING)
            partial = sum(0 < len(nodes) < self._nodes for nodes in tally.marks[:20])
            rows *= 2.0**size if guessed else (1 + size / 4) ** partial
        return float(min(rows, 1e60))
