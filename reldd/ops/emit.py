"""Making CUDD nodes, from the bottom level up. CUDD reduces them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from reldd.runtime.arrays import Array, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .cudd import BYTES_FOR_A_NODE, Node, each, making_nodes, variable_name
from .node_table import FALSE, TRUE, NodeTable


def emit(
    manager: Any,
    levels: Sequence[int | None],
    arcs: Sequence[Array],
    top: int,
    accepted: Sequence[bool],
    budget: Budget,
) -> tuple[Node, NodeTable]:
    """The BDD of a search's arcs, which is true where the outcome is `accepted`, and the same as a table.

    `levels` gives the variable of each level of arcs, or None where it only goes up. `top` is 0 for the first state,
    or `~k` if the outcome is `k` from the start.
    """
    # Outcome k is ~k, so from the end of an array these are found by the same lookup as states.
    outcome_rows = np.array(accepted[::-1], np.int32)
    outcome_nodes = _objects([manager.true if row else manager.false for row in outcome_rows])
    nodes, rows, layers, size = outcome_nodes, outcome_rows, [], 2
    with budget.stage("emit", sum(pair.shape[1] for pair in arcs)) as advance, making_nodes(budget):
        for level, (low, high) in zip(levels[len(arcs) - 1 :: -1], reversed(arcs), strict=False):
            budget.check(BYTES_FOR_A_NODE * (size + 2 * len(low)))
            if level is None:
                nodes, rows = nodes[high], rows[high]
            else:
                nodes = _if_then_else(manager, level, nodes[high], nodes[low], budget)
                low_rows, high_rows = rows[low], rows[high]
                rows, firsts = _note(nodes, low_rows, high_rows, size)
                layers.append((level, low_rows[firsts], high_rows[firsts]))
                size += len(firsts)
            nodes, rows = np.concatenate([nodes, outcome_nodes]), np.concatenate([rows, outcome_rows])
            advance(len(low))
    return nodes[top], NodeTable.of(len(manager.vars), layers, int(rows[top]))


def emit_table(manager: Any, table: NodeTable, budget: Budget, levels: Sequence[int] | None = None) -> Node:
    """The BDD of a table. `levels`, if given, says which of the manager's variables each of the table's is."""
    nodes = np.empty(len(table.level), object)
    nodes[FALSE], nodes[TRUE] = manager.false, manager.true
    with budget.stage("emit"), making_nodes(budget):
        for level, layer in table.layers():
            variable = level if levels is None else levels[level]
            nodes[layer] = _if_then_else(manager, variable, nodes[table.high[layer]], nodes[table.low[layer]], budget)
    return nodes[table.root]


def _if_then_else(manager: Any, level: int, highs: Array, lows: Array, budget: Budget) -> Array:
    """dd's `find_or_add` would be quicker, but it makes nodes that are not canonical."""
    return each(manager.ite, manager.var(variable_name(level)), highs, lows, budget=budget)


def _objects(items: list[Node]) -> Array:
    return np.fromiter(items, object, len(items))


def _note(nodes: Array, low_rows: Array, high_rows: Array, size: int) -> tuple[Array, Array]:
    """Give a row of the table to each distinct node that CUDD made at this level. Also gives the first of each."""
    addresses = nodes.astype(np.int64)  # int(node) identifies it
    rows, firsts = np.empty((2, len(nodes)), np.int32)
    seen = np.full(1 << (2 * len(nodes)).bit_length(), -1, np.int32)
    return rows, firsts[: _number_distinct(addresses, low_rows, high_rows, size, seen, rows, firsts)]


@kernel
def _number_distinct(
    addresses: Ints, lows: Array, highs: Array, size: int, seen: Array, rows: Array, firsts: Array
) -> int:
    count, wrap = 0, len(seen) - 1
    for i in range(len(addresses)):
        if lows[i] == highs[i]:  # no node was needed
            rows[i] = lows[i]
            continue
        probe = ((addresses[i] * 0x2545F4914F6CDD1D) >> 32) & wrap
        while seen[probe] >= 0 and addresses[seen[probe]] != addresses[i]:
            probe = (probe + 1) & wrap
        if seen[probe] < 0:
            seen[probe], rows[i], firsts[count] = i, size + count, i
            count += 1
        rows[i] = rows[seen[probe]]
    return count
