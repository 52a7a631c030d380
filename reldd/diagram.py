"""A compiled event: built once, asked many times."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from typing import Any, NoReturn

from .budget import Budget
from .errors import InputError, UnsupportedError
from .events import Event
from .layout import Layout
from .ops import cudd
from .ops.emit import emit_table
from .ops.probability import count, evaluate
from .ops.table import Table, read_back
from .probabilities import Probabilities
from .result import Result


class Diagram:
    """All the states of a network in which an event holds, as a reduced BDD. `reldd.compile` makes one.

    Diagrams of the same network combine with `&`, `|` and `~`, and are `==` if they hold in the same states.
    """

    def __init__(
        self,
        layout: Layout,
        event: Event,
        *,
        root: cudd.Node = None,
        table: Table | None = None,
        method: str | None = None,
        stats: dict[str, Any] | None = None,
    ) -> None:
        """Takes a CUDD node or a table, and makes the other when it is needed."""
        self._layout, self._event, self._method = layout, event, method
        self._root, self._known_table = root, table
        self.stats = stats or {}

    @property
    def bdd(self) -> Any:
        """The `dd.cudd` function. Its variable `x3` is true when `variables[3]` works."""
        if self._root is None:
            budget = Budget()
            self._root = emit_table(cudd.new_bdd(len(self._layout.parts), budget), self._table, budget)
        return self._root

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The link, node or name of a shared risk that each level tests, from the top down."""
        return self._layout.names

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return self._table.size

    @property
    def widths(self) -> list[int]:
        """The number of decision nodes at each level."""
        return list(self._table.widths.tolist())

    def probability(
        self,
        p: Probabilities = None,
        *,
        q: Probabilities = None,
        node_p: Probabilities = None,
        node_q: Probabilities = None,
    ) -> Result:
        """The probability that the event holds, in one pass. The arguments are those of `reldd.reliability`."""
        with Budget() as budget:
            model = self._layout.failing(p, q, node_p, node_q)
            works, fails = evaluate(self._table, self._layout.variables, model, budget)
            stats = budget.stats(width=self.stats.get("width"), states=self.stats.get("states", 0), nodes=self.size)
            return Result(works, fails, backend="bdd", method=self._method, stats=stats)

    def count(self) -> int:
        """The exact number of states of the variables in which the event holds."""
        self._refuse_joints("count")
        return count(self._table, Budget())

    def __and__(self, other: Diagram) -> Diagram:
        return self._combine(operator.and_, other) if isinstance(other, Diagram) else NotImplemented

    def __or__(self, other: Diagram) -> Diagram:
        return self._combine(operator.or_, other) if isinstance(other, Diagram) else NotImplemented

    def __invert__(self) -> Diagram:
        root = None if self._root is None else ~self._root
        return Diagram(self._layout, ~self._event, root=root, table=self._known_table and self._known_table.negated())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Diagram):
            return NotImplemented
        try:
            return bool(self.bdd == self._adopt(other))
        except InputError:
            return False

    def __bool__(self) -> NoReturn:
        raise InputError("a diagram is neither true nor false: write a & b, a | b and ~a in place of and, or and not")

    def __repr__(self) -> str:
        return f"<Diagram of {self.size:,} nodes over {len(self._layout.parts):,} variables>"

    @property
    def _table(self) -> Table:
        if self._known_table is None:
            self._known_table = read_back(self._root, Budget())
        return self._known_table

    def _combine(self, operation: Callable[[Any, Any], Any], other: Diagram) -> Diagram:
        theirs = self._adopt(other)
        if len(self._layout.parts) > cudd.MOST_LEVELS:
            cudd.check_depth(sum(width > 0 for width in self.widths + other.widths))
        with cudd.making_nodes(Budget()):
            return Diagram(self._layout, operation(self._event, other._event), root=operation(self.bdd, theirs))

    def _adopt(self, other: Diagram) -> cudd.Node:
        """Another diagram's function in this one's manager."""
        self._layout.check_same(other._layout.structure, other._layout.has_nodes)
        if other._root is not None and other._root.bdd is self.bdd.bdd:
            return other._root
        level_of = {part: level for level, part in enumerate(self._layout.parts)}
        return emit_table(self.bdd.bdd, other._table, Budget(), [level_of[part] for part in other._layout.parts])

    def _refuse_joints(self, question: str) -> None:
        if self._layout.structure.groups:
            raise UnsupportedError(f"{question} needs independent parts; compile the diagram without its Joint")
