"""Families of sets, as ZDDs in CUDD and as tables.

The `NodeTable` of a ZDD is read with zero suppression: a level that a path skips is not in the set. `FALSE` is the
empty family, and `TRUE` the family that holds only the empty set.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget

from .cudd import BYTES_FOR_A_NODE, Node, each, level_named, making_nodes, new_zdd, variable_name
from .node_table import FALSE, TRUE, NodeTable, walk_down


def emit_zdd(
    variables: int, levels: Sequence[int | None], arcs: Sequence[Array], top: int, budget: Budget
) -> tuple[Node, NodeTable]:
    """The ZDD of the ways from a search's first state to `WORKS`, and the same as a table.

    `levels` gives the variable, out of so many `variables`, that each level of arcs decides, or None where it
    only goes up. `top` is 0 for the first state, or the outcome if that is known from the start.
    """
    manager = new_zdd((level for level in levels if level is not None), budget)
    # Outcome k is ~k, so from the end of an array these are found by the same lookup as states.
    outcome_nodes, outcome_rows = terminals(manager)[::-1], np.array([TRUE, FALSE], np.int32)
    nodes, rows, layers, size = outcome_nodes, outcome_rows, [], 2
    with budget.stage("emit"), making_nodes(budget):
        for level, (low, high) in zip(reversed(levels[: len(arcs)]), reversed(arcs), strict=True):
            budget.check(BYTES_FOR_A_NODE * (size + 2 * len(low)))
            high_nodes, high_rows = nodes[high], rows[high]
            if level is None:
                nodes, rows = high_nodes, high_rows
            else:
                nodes, rows, tested = nodes[low], rows[low], np.flatnonzero(high_rows != FALSE)
                nodes[tested] = made = make_nodes(manager, level, nodes[tested], high_nodes[tested], budget)
                addresses = made.astype(np.int64)
                _, firsts, numbers = np.unique(addresses, return_index=True, return_inverse=True)
                layers.append((level, rows[tested[firsts]], high_rows[tested[firsts]]))
                rows[tested] = size + numbers
                size += len(firsts)
            nodes, rows = np.concatenate([nodes, outcome_nodes]), np.concatenate([rows, outcome_rows])
    return nodes[top], NodeTable.of(variables, layers, int(rows[top]))


def emit_zdd_table(table: NodeTable, budget: Budget) -> Node:
    """The ZDD of a table, in a new manager."""
    manager = new_zdd(np.flatnonzero(table.widths).tolist(), budget)
    nodes = np.empty(len(table.level), object)
    nodes[:2] = terminals(manager)
    with budget.stage("emit"), making_nodes(budget):
        for level, layer in table.layers():
            nodes[layer] = make_nodes(manager, level, nodes[table.low[layer]], nodes[table.high[layer]], budget)
    return nodes[table.root]


def read_back_zdd(root: Node, variables: int, budget: Budget) -> NodeTable:
    """Walk a ZDD from the top down. dd's own ways of doing so corrupt the manager."""
    return walk_down(
        root, terminals(root.zdd), variables, lambda node: (level_named(node.var), node.low, node.high), budget
    )


def terminals(manager: Any) -> Array:
    """The nodes `FALSE` and `TRUE`. What dd calls `true` is the family of all sets."""
    return np.fromiter((manager.false, manager.true_node), object, 2)


def make_nodes(manager: Any, level: int, lows: Array, highs: Array, budget: Budget) -> Array:
    return each(manager.find_or_add, variable_name(level), lows, highs, budget=budget)


def count_sets(table: NodeTable) -> int:
    return _weigh_sets(table, 0)


def count_sets_by_size(table: NodeTable) -> dict[int, int]:
    """How many sets there are of each size that occurs."""
    bits = count_sets(table).bit_length()
    digits = _weigh_sets(table, bits)  # in base 2^bits, a digit for each size
    sizes = range(-(-digits.bit_length() // max(bits, 1)))
    return {size: count for size in sizes if (count := (digits >> bits * size) % (1 << bits))}


def _weigh_sets(table: NodeTable, bits: int) -> int:
    """The sum of 2^(bits × size) over the sets."""
    weights = np.zeros(len(table.level), object)
    weights[TRUE] = 1
    for level, layer in table.layers():
        lows, highs = weights[table.low[layer]], weights[table.high[layer]]
        weights[layer] = lows + (highs << bits if bits else highs)
        weights[spent(table, level)] = None
    return int(weights[table.root])


def spent(table: NodeTable, level: int) -> Array:
    """The nodes that a pass from the bottom up no longer needs once it has done this level."""
    children = np.concatenate([table.low[table.layer(level)], table.high[table.layer(level)]])
    return np.asarray(children[table.last_use[children] == level])


def sets_by_size(table: NodeTable) -> Iterator[list[int]]:
    """The levels in each set, smallest sets first. No branch is entered that does not lead to a set."""
    sizes = np.zeros(len(table.level), object)  # bit k is set if the node's family has a set of size k
    sizes[TRUE] = 1
    for _, layer in table.layers():
        sizes[layer] = sizes[table.low[layer]] | (sizes[table.high[layer]] << 1)
    level, low, high = table.level.item, table.low.item, table.high.item
    for size in range(sizes[table.root].bit_length()):
        chosen: list[int] = []
        waiting = [(table.root, size)]
        while waiting:
            node, missing = waiting.pop()
            del chosen[size - missing :]
            while missing and sizes[node] >> missing & 1:
                waiting.append((low(node), missing))
                chosen.append(level(node))
                node, missing = high(node), missing - 1
            if sizes[node] >> missing & 1:
                yield chosen.copy()


def has_set(table: NodeTable, levels: set[int]) -> bool:
    node, missing = table.root, len(levels)
    while node > TRUE:
        taken = int(table.level[node]) in levels
        node, missing = (table.high if taken else table.low)[node], missing - taken
    return bool(node == TRUE and not missing)
