"""The superset operation (Toda, Takeuchi, Tsuda and Minato 2015): all the sets that contain a set of a family.

A set without a node's variable has to contain a set of its low branch. One with it may contain a set of either.

This is step 2 of Nakahata et al. (section 3.1): `supersets_as_bdd` in their Method B, `supersets_as_zdd` in Method Z.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget

from .managers import Root, check_depth, new_bdd, new_zdd
from .node_table import TRUE, NodeTable, read_back


def supersets_as_bdd(family: NodeTable, budget: Budget) -> NodeTable:
    """The BDD that is true on the supersets of a ZDD's sets."""
    check_depth(int(np.count_nonzero(family.widths)))
    manager = new_bdd(family.variables, budget, _pairs(family))

    def made(level: int, lows: Array, highs: Array) -> Array:
        advance(len(lows))
        return manager.make_nodes(level, lows, manager.apply("or", lows, highs, budget), budget)

    with budget.stage("superset", family.size) as advance, manager.making_nodes(budget):
        root = family.fold(manager.terminals, made, keep=False)[family.root]  # what is let go is reclaimed
    return read_back(Root(manager, root), family.variables, budget)


def supersets_as_zdd(family: NodeTable, levels: Sequence[int], budget: Budget) -> NodeTable:
    """The ZDD of the supersets, among the subsets of `levels`, of a ZDD's sets.

    It skips none of those levels, since a superset can always take one more part. So it can be read as a BDD too.
    """
    manager = new_zdd(levels, budget, _pairs(family))
    nodes, last_use = np.empty(len(family.level), object), family.last_use
    nodes[:2], live = manager.terminals, np.array([TRUE])
    with budget.stage("superset", family.size) as advance, manager.making_nodes(budget):
        for level in reversed(levels):
            layer = family.layer(level)
            lows, highs = nodes[family.low[layer]], nodes[family.high[layer]]
            nodes[layer] = manager.make_nodes(level, lows, manager.apply("or", lows, highs, budget), budget)
            nodes[live[last_use[live] >= level]] = None
            live = live[last_use[live] < level]
            nodes[live] = manager.make_nodes(level, nodes[live], nodes[live], budget)  # free to take this part or not
            live = np.append(live, np.arange(layer.start, layer.stop))
            advance(len(lows))
    return read_back(Root(manager, nodes[family.root]), family.variables, budget)


def _pairs(family: NodeTable) -> int:
    """A union meets far more pairs of nodes than it makes nodes. A manager of its own can have a cache to match."""
    return family.size * min(8 * family.size, 4096)
