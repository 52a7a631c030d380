"""CUDD through `dd`, with every workaround that it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from reldd.runtime.arrays import Array, Ints
from reldd.runtime.budget import Budget

from .interface import Manager, Node, Operation, as_array, cache_entries, variable_name


def new_bdd(variables: int, budget: Budget, pairs: float, kept: bool) -> Manager:
    own = _new(import_module("dd.cudd").BDD, variables, budget, pairs)
    own.declare(*map(variable_name, range(variables)))
    return Cudd(own, zero_suppressed=False)


def new_zdd(levels: list[int], budget: Budget, pairs: float, kept: bool) -> Manager:
    """It gets no other variables, since declaring them takes quadratic time."""
    own = _new(import_module("dd.cudd_zdd").ZDD, len(levels), budget, pairs)
    manager = Cudd(own, zero_suppressed=True)
    with manager.making_nodes(budget):
        for index in reversed(range(len(levels))):  # the last comes first, so that the tables grow only once
            budget.check()
            own.add_var(variable_name(levels[index]), index)
    return manager


class Cudd(Manager):
    key = int

    def __init__(self, own: Any, zero_suppressed: bool) -> None:
        self._own, self.zero_suppressed = own, zero_suppressed
        # What dd calls `true` in a ZDD manager is the family of all sets.
        self.terminals = as_array(own.false, own.true_node if zero_suppressed else own.true)

    def make_nodes(self, level: int, lows: Array, highs: Array, budget: Budget) -> Array:
        if self.zero_suppressed:  # for a BDD `find_or_add` would be quicker too, but its nodes are not canonical
            return self._each(self._own.find_or_add, variable_name(level), lows, highs, budget=budget)
        return self._each(self._own.ite, self._own.var(variable_name(level)), highs, lows, budget=budget)

    def opened(self, node: Node) -> tuple[int, Node, Node]:
        """dd's branches leave out the complement bit, and its own ways to walk a ZDD corrupt the manager."""
        if self.zero_suppressed:
            return int(node.var[1:]), node.low, node.high
        return (node.level, ~node.low, ~node.high) if node.negated else (node.level, node.low, node.high)

    def identities(self, nodes: Array) -> Ints:
        return nodes.astype(np.int64)

    def restricted(self, node: Node, known: Mapping[int, bool], budget: Budget) -> Node:
        return self._own.let({variable_name(level): value for level, value in known.items()}, node)

    def _operation(self, operation: Operation) -> Callable[[Node, Node], Node]:
        return partial(self._own.apply, operation)

    def _is_full(self, error: Exception) -> bool:
        """dd has no one class for this, so its wording is all there is to go by."""
        if isinstance(error, ValueError | RuntimeError) and ("NULL" in str(error) or "out of memory" in str(error)):
            return True
        return type(error).__name__ == "CouldNotCreateNode"


def _new(kind: Any, variables: int, budget: Budget, pairs: float) -> Any:
    # The estimate only steers when tables grow, and dd refuses one above the machine's memory.
    own = _outliving_its_nodes(kind)(memory_estimate=2**28, initial_cache_size=cache_entries(pairs, budget))
    # Without a limit of its own, CUDD exits the process when memory runs out.
    own.configure(reordering=False, max_memory=max(budget.max_memory, 2**24) + 4096 * variables)
    return own


@cache
def _outliving_its_nodes(kind: type) -> type:
    """The garbage collector frees a cycle in any order, and a manager that goes before its nodes complains and leaks.

    So one that is caught with nodes left is set aside until the next manager is made.
    """
    set_aside: list[Any] = []

    class Outliving(kind):  # type: ignore[misc]
        exists = False  # CUDD may fail to make it

        def __init__(self, **options: int) -> None:
            set_aside[:] = [manager for manager in set_aside if len(manager)]
            super().__init__(**options)
            self.exists = True

        def __del__(self) -> None:
            if self.exists and len(self):
                set_aside.append(self)

    return Outliving
