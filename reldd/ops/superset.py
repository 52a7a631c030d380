"""The superset operation (Toda, Takeuchi, Tsuda and Minato 2015): all the sets that contain a set of a family.

A set without a node's variable has to contain a set of its low branch. One with it may contain a set of either.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, Ints
from ..budget import Budget
from .cudd import Node, making_nodes, new_zdd, variable_name
from .table import FALSE, TRUE, Table
from .zdd import make_nodes, terminals


def supersets_as_bdd(family: Table, manager: Any, budget: Budget) -> Node:
    """The BDD, in a manager with all the family's variables, that is true on the supersets of a ZDD's sets."""
    nodes, last_use = np.empty(len(family.level), object), _last_use(family)
    nodes[FALSE], nodes[TRUE] = manager.false, manager.true
    with budget.stage("superset", family.size) as advance, making_nodes(budget):
        for level, layer in family.layers():
            variable, lows, highs = manager.var(variable_name(level)), family.low[layer], family.high[layer]
            for row, either in enumerate(_unions(nodes[lows], nodes[highs], budget), layer.start):
                nodes[row] = manager.ite(variable, either, nodes[family.low[row]])
            children = np.concatenate([lows, highs])
            nodes[children[last_use[children] == level]] = None  # CUDD may now reclaim them
            advance(len(lows))
    return nodes[family.root]


def supersets_as_zdd(family: Table, levels: Sequence[int], budget: Budget) -> Node:
    """The ZDD of the supersets, among the subsets of `levels`, of a ZDD's sets.

    It skips none of those levels, since a superset can always take one more part. So it can be read as a BDD too.
    """
    manager, layers = new_zdd(levels, budget), dict(family.layers())
    nodes, last_use = np.empty(len(family.level), object), _last_use(family)
    nodes[:2], live = terminals(manager), np.array([TRUE])
    with budget.stage("superset", family.size) as advance, making_nodes(budget):
        for level in reversed(levels):
            layer = layers.get(level, slice(0, 0))
            lows, highs = nodes[family.low[layer]], nodes[family.high[layer]]
            nodes[layer] = make_nodes(manager, level, lows, _unions(lows, highs, budget), budget)
            nodes[live[last_use[live] >= level]] = None
            live = live[last_use[live] < level]
            nodes[live] = make_nodes(manager, level, nodes[live], nodes[live], budget)  # free to take this part or not
            live = np.append(live, np.arange(layer.start, layer.stop))
            advance(len(lows))
    return nodes[family.root]


def _unions(lows: Array, highs: Array, budget: Budget) -> Array:
    unions = np.empty(len(lows), object)
    for index, (low, high) in enumerate(zip(lows, highs, strict=True)):
        budget.check()
        unions[index] = low | high
    return unions


def _last_use(family: Table) -> Ints:
    """For each node, the level of its highest parent. The root is needed above all levels."""
    levels = np.full(len(family.level), family.variables)
    for arcs in (family.low, family.high):
        np.minimum.at(levels, arcs, family.level)
    levels[family.root] = -1
    return levels
