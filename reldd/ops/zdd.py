"""Families of sets, as the tables of ZDDs.

The `NodeTable` of a ZDD is read with zero suppression: a level that a path skips is not in the set. `FALSE` is the
empty family, and `TRUE` the family that holds only the empty set.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from reldd.frontier.trie import merged_trie

from .node_table import TRUE, NodeTable

_ENDS = np.array([0, 1], object)  # Python's integers, which have no limit


def count_sets(table: NodeTable) -> int:
    return _weigh_sets(table, 0)


def count_sets_by_size(table: NodeTable) -> dict[int, int]:
    """How many sets there are of each size that occurs."""
    bits = count_sets(table).bit_length()
    digits = _weigh_sets(table, bits)  # in base 2^bits, a digit for each size
    sizes = range(-(-digits.bit_length() // max(bits, 1)))
    return {size: count for size in sizes if (count := (digits >> bits * size) % (1 << bits))}


def count_sets_meeting(table: NodeTable, groups: Sequence[Sequence[int]]) -> list[int]:
    """For each group of rising levels, how many sets hold at least one. A set is counted at the first that it holds."""
    below = table.fold(_ENDS, lambda _, lows, highs: lows + highs)
    below = below.astype(np.int64) if below.max() < 2**63 else below
    above, met = np.zeros((2, len(below)), below.dtype)  # the ways down to a node: all, and those that hold one
    above[table.root] = 1
    for _, layer in reversed(list(table.layers())):
        for arcs in (table.low, table.high):
            np.add.at(above, arcs[layer], above[layer])
    counts, occupied = [], np.flatnonzero(table.widths)
    for group in groups:
        count, own = 0, set(group)
        first, last = np.searchsorted(occupied, [group[0], group[-1] + 1] if own else [0, 0])
        span = occupied[first:last].tolist()
        for level in span:
            layer = table.layer(level)
            if level in own:
                count += int(((above[layer] - met[layer]) * below[table.high[layer]]).sum())
            if level < group[-1]:
                np.add.at(met, table.low[layer], met[layer])
                np.add.at(met, table.high[layer], (above if level in own else met)[layer])
        for layer in map(table.layer, span):
            met[table.low[layer]] = met[table.high[layer]] = 0
        counts.append(count)
    return counts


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
    longest = max(map(len, sets), default=0)
    rows = np.array([[*levels, *[variables] * (longest - len(levels))] for levels in sets], np.int32)
    return NodeTable.of(variables, *merged_trie(rows.reshape(len(sets), longest), variables))
