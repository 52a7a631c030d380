"""What reldd asks of a library of decision diagrams. The unique table and the Boolean operations are the library's."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from typing import Any, Literal, NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.gc_pause import collector_paused

Node = Any  # the library's own function. Within a manager, `==` compares two, and `~` negates one of a BDD
Operation = Literal["and", "or", "diff"]

BYTES_FOR_A_NODE = 100  # the library's node and its share of the tables, and our arrays
_NODES_IN_A_BATCH = 1 << 10
_BYTES_FOR_A_PAIR = 32  # in the library's cache


class Manager(ABC):
    """Holds BDDs, or ZDDs if `zero_suppressed`. Make nodes only within `making_nodes`."""

    zero_suppressed: bool
    terminals: Array  # false and true; for a ZDD, the empty family and the family of the empty set
    key: Callable[[Node], Hashable]  # equal for the same node, as long as that lives

    @abstractmethod
    def make_nodes(self, level: int, lows: Array, highs: Array, budget: Budget) -> Array:
        """A level's nodes, reduced."""

    @abstractmethod
    def opened(self, node: Node) -> tuple[int, Node, Node]:
        """The level, the low branch and the high branch of a node that is no terminal."""

    @abstractmethod
    def identities(self, nodes: Array) -> Ints:
        """Numbers that are equal just where these nodes are."""

    @abstractmethod
    def restricted(self, node: Node, known: Mapping[int, bool], budget: Budget) -> Node:
        """A BDD with the variables of some levels set."""

    def apply(self, operation: Operation, lefts: Array, rights: Array, budget: Budget) -> Array:
        """A Boolean operation on each pair. "diff" is what is in the left and not in the right."""
        function = self._operation(operation)

        def in_time(left: Node, right: Node) -> Node:
            budget.check()  # a single operation can take long
            return function(left, right)

        return self._each(in_time, lefts, rights, budget=budget, recurses=True)

    def combined(self, operation: Operation, left: Node, right: Node, budget: Budget) -> Node:
        return self.apply(operation, as_array(left), as_array(right), budget)[0]

    @contextmanager
    def making_nodes(self, budget: Budget) -> Iterator[None]:
        """Pause Python's garbage collector, which would scan every node made, and report a full manager as a limit."""
        try:
            with collector_paused():
                yield
        except Exception as error:
            if not self._is_full(error):
                raise
            raise budget.refusal("more memory for its diagram than is allowed (max_memory)") from None

    @abstractmethod
    def _operation(self, operation: Operation) -> Callable[[Node, Node], Node]: ...

    @abstractmethod
    def _is_full(self, error: Exception) -> bool: ...

    def _each(self, function: Any, *operands: Any, budget: Budget, recurses: bool = False) -> Array:
        """A function of the library on the elements of arrays. An operand that is no array is the same each time."""
        results = np.empty(next(len(operand) for operand in operands if isinstance(operand, np.ndarray)), object)
        for first in range(0, len(results), _NODES_IN_A_BATCH):
            budget.check()
            batch = slice(first, first + _NODES_IN_A_BATCH)
            columns = [operand[batch] if isinstance(operand, np.ndarray) else repeat(operand) for operand in operands]
            results[batch] = self._batch(function, columns, recurses)
        return results

    def _batch(self, function: Any, columns: list[Any], recurses: bool) -> Array:
        return np.fromiter(map(function, *columns), object)


class Root(NamedTuple):
    """A diagram in its manager."""

    manager: Manager
    node: Node


def variable_name(level: int) -> str:
    return f"x{level}"


def cache_entries(pairs: float, budget: Budget) -> int:
    return max(2**10, int(min(pairs, 2**26, budget.max_memory / 4 / _BYTES_FOR_A_PAIR)))


def as_array(*nodes: Node) -> Array:
    return np.fromiter(nodes, object, len(nodes))
