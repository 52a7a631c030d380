"""The `bdd` backend: the search emits nodes into CUDD, and a bottom-up pass gives the probability."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from .arrays import Array
from .backends import Options
from .budget import Budget
from .events import And, Event, Junction, Not, Statement
from .frontier.plan import Plan, plan
from .frontier.run import Run, with_enough_room
from .frontier.specs import SpecMaker
from .model import Model
from .ops import cudd
from .ops.emit import emit
from .ops.probability import evaluate
from .ops.table import Table, read_back
from .quantities import Quantity
from .result import Distribution, Result


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    cudd.require()
    return solve(
        model, plan(model.structure, event, model.fragile_nodes, options.order, budget), budget, options.method
    )


def solve(model: Model, plan: Plan, budget: Budget, method: str | None = None) -> Result:
    builder = Builder(plan, budget, method)
    _, table = builder.build()
    works, fails = evaluate(table, plan.variables, model, budget)
    return Result(works, fails, backend="bdd", method=builder.method, stats=builder.stats(table.size))


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    """One search, and a diagram for each value."""
    cudd.require()
    builder = Builder(
        plan(model.structure, quantity, model.fragile_nodes, options.order, budget), budget, options.method
    )
    record, shares, nodes = builder.search(quantity), [], 0
    for value in range(record.outcomes):
        _, table = builder.emit(record, value)
        shares.append(evaluate(table, builder.plan.variables, model, budget)[0])
        nodes += table.size
    return Distribution(shares, backend="bdd", stats=builder.stats(nodes))


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    return distribution(model, quantity, options, budget).mean


@dataclass(frozen=True)
class Record:
    """What a search leaves for `emit`."""

    parts: Sequence[int]
    arcs: list[Array]
    top: int
    outcomes: int


class Builder:
    """Builds diagrams over a plan's variables, in a new manager or in one that has those variables already."""

    def __init__(self, plan: Plan, budget: Budget, method: str | None = None, manager: Any = None) -> None:
        cudd.check_depth(len(plan.levels()))
        self.plan, self.budget, self.method = plan, budget, method or "direct"
        self.manager = cudd.new_bdd(len(plan.variables), budget) if manager is None else manager
        self._level_of = {part: level for level, part in enumerate(plan.variables)}
        self._states = 0

    def build(self) -> tuple[cudd.Node, Table]:
        assert isinstance(self.plan.statement, Event)
        node, table = self._diagram(self.plan.statement)
        return node, table or read_back(node, self.budget)

    def search(self, statement: Statement) -> Record:
        def attempt(maker: SpecMaker) -> Record:
            spec = maker.spec(statement)
            run = Run(self.plan, spec, None, self.budget)
            arcs = run.arcs(cudd.BYTES_FOR_A_NODE // 2)  # many states turn out to be the same node
            self._states += run.search.visited
            return Record(run.parts, arcs, min(int(spec.root[0]), 0), spec.outcomes)

        return with_enough_room(self.plan, attempt)

    def emit(self, record: Record, outcome: int = 1) -> tuple[cudd.Node, Table]:
        levels = [self._level_of.get(part) for part in record.parts]
        accepted = [value == outcome for value in range(record.outcomes)]
        return emit(self.manager, levels, record.arcs, record.top, accepted, self.budget)

    def stats(self, nodes: int) -> dict[str, Any]:
        return self.budget.stats(width=self.plan.width, states=self._states, nodes=nodes)

    def _diagram(self, event: Event) -> tuple[cudd.Node, Table | None]:
        """An event's BDD, with its table where that comes for free."""
        if isinstance(event, Not):
            node, table = self._diagram(event.operand)
            return ~node, table and table.negated()
        if isinstance(event, Junction):
            operands = [self._diagram(operand)[0] for operand in event.operands]
            with self.budget.stage("combine"), cudd.making_nodes(self.budget):
                return reduce(operator.and_ if isinstance(event, And) else operator.or_, operands), None
        return self.emit(self.search(event))
