"""Making nodes in a manager, from the bottom level up. The manager reduces them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldd.frontier.engine.spec import Record
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .managers import BYTES_FOR_A_NODE, Manager, Node
from .node_table import FALSE, NodeTable


def emit(manager: Manager, record: Record, budget: Budget, outcome: int = 1) -> tuple[Node, NodeTable]:
    """The manager's kind of diagram, BDD or ZDD, of the ways to an outcome, and the same as a table."""
    # Outcome k is ~k, so from the end of an array these are found by the same lookup as states.
    outcome_rows = (np.arange(record.outcomes) == outcome)[::-1].astype(np.int32)
    outcome_nodes, zero_suppressed = manager.terminals[outcome_rows], manager.zero_suppressed
    nodes, rows, layers, size = outcome_nodes, outcome_rows, [], 2
    with budget.stage("emit", sum(pair.shape[1] for pair in record.arcs)) as advance, manager.making_nodes(budget):
        for level, (low, high) in zip(reversed(record.levels[: len(record.arcs)]), reversed(record.arcs), strict=True):
            budget.check(BYTES_FOR_A_NODE * (size + 2 * len(low)))
            if level is None:
                nodes, rows = nodes[high], rows[high]
            else:
                low_rows, high_rows = rows[low], rows[high]
                if zero_suppressed:  # most states of a sparse family need no node, and are spared the call
                    highs, nodes, needed = nodes[high], nodes[low], high_rows != FALSE
                    nodes[needed] = manager.make_nodes(level, nodes[needed], highs[needed], budget)
                else:
                    nodes, needed = manager.make_nodes(level, nodes[low], nodes[high], budget), high_rows != low_rows
                rows, firsts = _note(manager.identities(nodes), needed, low_rows, size)
                layers.append((level, low_rows[firsts], high_rows[firsts]))
                size += len(firsts)
            nodes, rows = np.concatenate([nodes, outcome_nodes]), np.concatenate([rows, outcome_rows])
            advance(len(low))
    return nodes[record.top], NodeTable.of(record.variables, layers, int(rows[record.top]))


def emit_table(manager: Manager, table: NodeTable, budget: Budget, levels: Sequence[int] | None = None) -> Node:
    """The BDD or ZDD of a table. `levels`, if given, says which of the manager's variables each of the table's is."""

    def made(level: int, lows: Array, highs: Array) -> Array:
        return manager.make_nodes(level if levels is None else levels[level], lows, highs, budget)

    with budget.stage("emit"), manager.making_nodes(budget):
        return table.fold(manager.terminals, made)[table.root]


def _note(nodes: Ints, needed: Bools, low_rows: Array, size: int) -> tuple[Array, Array]:
    """Each node's row in the table: a new one for each distinct node that was `needed`. Also the first of each."""
    rows, firsts = low_rows.copy(), np.empty(len(nodes), np.int32)
    seen = np.full(1 << (2 * len(nodes)).bit_length(), -1, np.int32)
    return rows, firsts[: _number(nodes, needed, size, seen, rows, firsts)]


@kernel
def _number(addresses: Ints, needed: Bools, size: int, seen: Array, rows: Array, firsts: Array) -> int:
    count, wrap = 0, len(seen) - 1
    for i in range(len(addresses)):
        if not needed[i]:
            continue
        probe = ((addresses[i] * 0x2545F4914F6CDD1D) >> 32) & wrap
        while seen[probe] >= 0 and addresses[seen[probe]] != addresses[i]:
            probe = (probe + 1) & wrap
        if seen[probe] < 0:
            seen[probe], rows[i], firsts[count] = i, size + count, i
            count += 1
        rows[i] = rows[seen[probe]]
    return count
