"""Making CUDD nodes, from the bottom level up. CUDD reduces them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from reldd.frontier.engine.spec import Record
from reldd.runtime.arrays import Array, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .cudd import BYTES_FOR_A_NODE, Node, is_zdd, make_nodes, making_nodes, terminals
from .node_table import FALSE, NodeTable


def emit(manager: Any, record: Record, budget: Budget, outcome: int = 1) -> tuple[Node, NodeTable]:
    """The manager's kind of diagram, BDD or ZDD, of the ways to an outcome, and the same as a table."""
    # Outcome k is ~k, so from the end of an array these are found by the same lookup as states.
    outcome_rows = (np.arange(record.outcomes) == outcome)[::-1].astype(np.int32)
    outcome_nodes, zero_suppressed = terminals(manager)[outcome_rows], is_zdd(manager)
    nodes, rows, layers, size = outcome_nodes, outcome_rows, [], 2
    with budget.stage("emit", sum(pair.shape[1] for pair in record.arcs)) as advance, making_nodes(budget):
        for level, (low, high) in zip(reversed(record.levels[: len(record.arcs)]), reversed(record.arcs), strict=True):
            budget.check(BYTES_FOR_A_NODE * (size + 2 * len(low)))
            if level is None:
                nodes, rows = nodes[high], rows[high]
            else:
                highs, high_rows, nodes, rows = nodes[high], rows[high], nodes[low], rows[low]
                tested = (high_rows != (FALSE if zero_suppressed else rows)).nonzero()[0]  # the others need no node
                nodes[tested] = made = make_nodes(manager, level, nodes[tested], highs[tested], budget)
                numbers, firsts = _distinct(made)
                layers.append((level, rows[tested[firsts]], high_rows[tested[firsts]]))
                rows[tested] = size + numbers
                size += len(firsts)
            nodes, rows = np.concatenate([nodes, outcome_nodes]), np.concatenate([rows, outcome_rows])
            advance(len(low))
    return nodes[record.top], NodeTable.of(record.variables, layers, int(rows[record.top]))


def emit_table(manager: Any, table: NodeTable, budget: Budget, levels: Sequence[int] | None = None) -> Node:
    """The BDD or ZDD of a table. `levels`, if given, says which of the manager's variables each of the table's is."""

    def made(level: int, lows: Array, highs: Array) -> Array:
        return make_nodes(manager, level if levels is None else levels[level], lows, highs, budget)

    with budget.stage("emit"), making_nodes(budget):
        return table.fold(terminals(manager), made)[table.root]


def _distinct(nodes: Array) -> tuple[Array, Array]:
    """A number for each node, the same for equal ones, and the place of the first node with each number."""
    numbers, firsts = np.empty((2, len(nodes)), np.int32)
    seen = np.full(1 << (2 * len(nodes)).bit_length(), -1, np.int32)
    return numbers, firsts[: _number(nodes.astype(np.int64), seen, numbers, firsts)]  # int(node) identifies it


@kernel
def _number(addresses: Ints, seen: Array, numbers: Array, firsts: Array) -> int:
    count, wrap = 0, len(seen) - 1
    for i in range(len(addresses)):
        probe = ((addresses[i] * 0x2545F4914F6CDD1D) >> 32) & wrap
        while seen[probe] >= 0 and addresses[seen[probe]] != addresses[i]:
            probe = (probe + 1) & wrap
        if seen[probe] < 0:
            seen[probe], numbers[i], firsts[count] = i, count, i
            count += 1
        numbers[i] = numbers[seen[probe]]
    return count
