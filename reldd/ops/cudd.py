"""The one module that imports `dd`, and every workaround that its CUDD managers need."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import repeat
from typing import Any

import numpy as np

from reldd.errors import HardLimitError, UnsupportedError
from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget
from reldd.runtime.gc_pause import collector_paused

Node = Any  # a dd.cudd.Function, or a dd.cudd_zdd.Function

# CUDD recurses once for each level of a diagram, and overflows the C stack at about 45,000.
MOST_LEVELS = 20_000
BYTES_FOR_A_NODE = 100  # CUDD's node and its share of the tables, and our arrays
_NODES_IN_A_BATCH = 1 << 10
_BYTES_FOR_A_PAIR = 32  # in CUDD's cache


def available() -> bool:
    return find_spec("dd") is not None and find_spec("dd.cudd") is not None


def require() -> None:
    if not available():
        raise UnsupportedError(
            "diagrams need dd built with CUDD, which pip gives only on Linux x86-64 with CPython 3.11 to 3.13; "
            "elsewhere build dd from source as its README describes (DD_FETCH=1 DD_CUDD=1 DD_CUDD_ZDD=1), "
            "or use backend 'auto', 'stream' or 'treewidth', which keep no diagram"
        )


def new_bdd(variables: int, budget: Budget, pairs: float = 0) -> Any:
    """A BDD manager with the variables `x0`, `x1`, ... in that order for good.

    `pairs` is about how many pairs of nodes one Boolean operation may meet. CUDD remembers those in a cache that grows
    only with the number of nodes, and takes exponential time once they no longer fit.
    """
    require()
    manager = _new_manager(import_module("dd.cudd").BDD, variables, budget, pairs)
    manager.declare(*map(variable_name, range(variables)))
    return manager


def new_zdd(levels: Iterable[int], budget: Budget, pairs: float = 0) -> Any:
    """A ZDD manager with the variables of these rising levels alone, since declaring them takes quadratic time."""
    require()
    names = list(map(variable_name, levels))
    check_depth(len(names))
    manager = _new_manager(import_module("dd.cudd_zdd").ZDD, len(names), budget, pairs)
    with making_nodes(budget):
        for index in reversed(range(len(names))):  # the last comes first, so that the tables grow only once
            budget.check()
            manager.add_var(names[index], index)
    return manager


def _new_manager(kind: Any, variables: int, budget: Budget, pairs: float) -> Any:
    entries = max(2**10, int(min(pairs, 2**26, budget.max_memory / 4 / _BYTES_FOR_A_PAIR)))
    # The estimate only steers when tables grow, and dd refuses one above the machine's memory.
    manager = _outliving_its_nodes(kind)(memory_estimate=2**28, initial_cache_size=entries)
    # Without a limit of its own, CUDD exits the process when memory runs out.
    manager.configure(reordering=False, max_memory=max(budget.max_memory, 2**24) + 4096 * variables)
    return manager


@cache
def _outliving_its_nodes(kind: type) -> type:
    """The garbage collector frees a cycle in any order, and a manager that goes before its nodes complains and leaks.

    So one that is caught with nodes left is set aside until the next manager is made.
    """
    set_aside: list[Any] = []

    class Manager(kind):  # type: ignore[misc]
        exists = False  # CUDD may fail to make it

        def __init__(self, **options: int) -> None:
            set_aside[:] = [manager for manager in set_aside if len(manager)]
            super().__init__(**options)
            self.exists = True

        def __del__(self) -> None:
            if self.exists and len(self):
                set_aside.append(self)

    return Manager


def variable_name(level: int) -> str:
    return f"x{level}"


def level_named(name: str) -> int:
    return int(name[1:])


def check_depth(levels: int) -> None:
    if levels > MOST_LEVELS:
        raise HardLimitError(
            f"this diagram would have {levels:,} levels, and CUDD is safe up to {MOST_LEVELS:,}",
            "use backend 'auto', 'stream' or 'treewidth', which keep no diagram",
        )


def cofactors(node: Node) -> tuple[Node, Node]:
    """The low and the high branch of a BDD node. dd's own leave out the complement bit."""
    return (~node.low, ~node.high) if node.negated else (node.low, node.high)


def is_zdd(manager: Any) -> bool:
    return hasattr(manager, "true_node")


def terminals(manager: Any) -> Array:
    """The nodes false and true. What dd calls `true` in a ZDD manager is the family of all sets."""
    return np.fromiter((manager.false, manager.true_node if is_zdd(manager) else manager.true), object, 2)


def make_nodes(manager: Any, level: int, lows: Array, highs: Array, budget: Budget) -> Array:
    """A level's nodes, reduced. For a BDD `find_or_add` would be quicker too, but its nodes are not canonical."""
    if is_zdd(manager):
        return each(manager.find_or_add, variable_name(level), lows, highs, budget=budget)
    return each(manager.ite, manager.var(variable_name(level)), highs, lows, budget=budget)


def each(operation: Any, *operands: Any, budget: Budget) -> Array:
    """An operation of CUDD on the elements of arrays. An operand that is no array is the same each time."""
    results = np.empty(next(len(operand) for operand in operands if isinstance(operand, np.ndarray)), object)
    for first in range(0, len(results), _NODES_IN_A_BATCH):
        budget.check()
        batch = slice(first, first + _NODES_IN_A_BATCH)
        columns = [operand[batch] if isinstance(operand, np.ndarray) else repeat(operand) for operand in operands]
        results[batch] = np.fromiter(map(operation, *columns), object, len(results[batch]))
    return results


@contextmanager
def making_nodes(budget: Budget) -> Iterator[None]:
    """Pause Python's garbage collector, which would scan every node made, and report CUDD's memory limit as ours."""
    try:
        with collector_paused():
            yield
    except Exception as error:
        if not _ran_out_of_memory(error):
            raise
        raise budget.refusal("more memory in CUDD than is allowed (max_memory)") from None


def _ran_out_of_memory(error: Exception) -> bool:
    """dd has no one class for this, so its wording is all there is to go by."""
    if isinstance(error, ValueError | RuntimeError) and "NULL" in str(error):
        return True
    return type(error).__name__ == "CouldNotCreateNode"
