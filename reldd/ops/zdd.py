"""Families of sets, as the tables of ZDDs.

The `NodeTable` of a ZDD is read with zero suppression: a level that a path skips is not in the set. `FALSE` is the
empty family, and `TRUE` the family that holds only the empty set.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .node_table import FALSE, TRUE, NodeTable

_ENDS = np.array([0, 1], object)  # Python's integers, which have no limit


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
    weights = table.fold(_ENDS, lambda _, lows, highs: lows + (highs << bits if bits else highs), keep=False)
    return int(weights[table.root])


def sets_by_size(table: NodeTable) -> Iterator[list[int]]:
    """The levels in each set, smallest sets first. No branch is entered that does not lead to a set."""
    sizes = table.fold(_ENDS, lambda _, lows, highs: lows | highs << 1)  # bit k is set if some set has size k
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


def table_of_antichain(sets: Sequence[list[int]], variables: int) -> NodeTable:
    """The ZDD of some sets of levels, each in rising order, of which none holds another."""
    if not sets or not sets[0]:
        return NodeTable.of(variables, [], TRUE if sets else FALSE)
    # In their trie, a node's high branch is its first child and its low branch its next sibling.
    longest = max(map(len, sets))
    rows = np.array([[*levels, *[-1] * (longest - len(levels))] for levels in sorted(sets)], np.int32)
    differs = np.logical_or.accumulate(np.diff(rows, axis=0, prepend=-2) != 0, axis=1)
    fresh = differs & (rows >= 0)
    number = np.where(fresh, np.cumsum(fresh).reshape(fresh.shape) + 1, TRUE)
    high, low = np.full((2, fresh.sum() + 2), FALSE)
    high[2:] = np.pad(number[:, 1:], ((0, 0), (0, 1)), constant_values=TRUE)[fresh]
    for depth in range(longest):
        own = np.flatnonzero(fresh[:, depth])
        sibling = ~differs[own[1:], depth - 1] if depth else np.ones(len(own) - 1, np.bool_)
        low[number[own[:-1], depth]] = np.where(sibling, number[own[1:], depth], FALSE)
    levels = rows[fresh]
    order = np.argsort(-levels, kind="stable")
    reduced, layers, size = np.arange(len(low)), [], 2
    for nodes in np.split(order + 2, np.flatnonzero(np.diff(levels[order])) + 1):
        pairs, same = np.unique(reduced[low[nodes]] << 32 | reduced[high[nodes]], return_inverse=True)
        layers.append((int(levels[nodes[0] - 2]), pairs >> 32, pairs & 0xFFFFFFFF))
        reduced[nodes], size = size + same, size + len(pairs)
    return NodeTable.of(variables, layers, int(reduced[2]))
