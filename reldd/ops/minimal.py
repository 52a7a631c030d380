"""The minimal solutions of a monotone diagram as a ZDD (Rauzy 1993), and what follows from them.

A diagram's minimal paths are its minimal solutions, and its minimal cuts are those of its dual.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget

from .managers import Root, check_depth, new_bdd, new_zdd
from .node_table import FALSE, TRUE, NodeTable, read_back
from .probability import evaluate


def harmful_level(table: NodeTable, budget: Budget) -> int | None:
    """A level whose part can make the diagram false by working. None means that the diagram is monotone."""
    check_depth(int(np.count_nonzero(table.widths)))
    manager, nodes = new_bdd(table.variables, budget, table.pairs), np.empty(len(table.level), object)
    nodes[FALSE], nodes[TRUE] = manager.terminals
    with budget.stage("monotone"), manager.making_nodes(budget):
        for level, layer in table.layers():
            lows, highs = nodes[table.low[layer]], nodes[table.high[layer]]
            if not all(manager.apply("diff", lows, highs, budget) == nodes[FALSE]):
                return level
            nodes[layer] = manager.make_nodes(level, lows, highs, budget)
    return None


def minimal_solutions(table: NodeTable, max_size: int | None, budget: Budget) -> NodeTable:
    """The minimal sets of true variables, of at most `max_size`, that make a monotone diagram true.

    A node's are those of its low branch, and its variable with each of its high branch's that is not among the former.
    With a `max_size`, a node has a family for each size limit that can still matter there.
    """
    manager = new_zdd(np.flatnonzero(table.widths).tolist(), budget, table.pairs)
    nothing, only_empty = manager.terminals
    if max_size is None or max_size >= table.variables:
        step, least, most = 0, np.zeros(len(table.level)), np.zeros(len(table.level), np.int64)
    else:
        step, least, most = 1, _cheapest(table, np.ones(table.variables)), max_size - _fewest_above(table)
    limits = int(most[table.root]) + 1
    budget.check(8 * limits * len(table.level))
    families = np.full((len(table.level), limits + step), None)  # the last column is the limit -1
    families.fill(nothing)
    families[TRUE, :limits].fill(only_empty)
    with budget.stage("minimal sets", table.size) as advance, manager.making_nodes(budget):
        for level, layer in table.layers():
            rows, limit = np.nonzero(
                (least[layer, None] <= np.arange(limits)) & (np.arange(limits) <= most[layer, None])
            )
            low, high = table.low[layer][rows], table.high[layer][rows]
            new = manager.apply("diff", families[high, limit - step], families[low, limit - step], budget)
            families[layer.start + rows, limit] = manager.make_nodes(level, families[low, limit], new, budget)
            advance(layer.stop - layer.start)
    return read_back(Root(manager, families[table.root, limits - 1]), table.variables, budget)


def heaviest_sets(family: NodeTable, weights: Floats) -> Iterator[list[int]]:
    """The levels in each set of a ZDD, by falling product of their weights, as long as that is not zero."""
    with np.errstate(divide="ignore"):
        costs = -np.log(weights)
    best, order = _cheapest(family, costs), count()
    waiting: list[tuple[float, int, float, int, list[int]]] = [(best[family.root], next(order), 0.0, family.root, [])]
    while waiting and waiting[0][0] < np.inf:
        _, _, spent, node, chosen = heapq.heappop(waiting)
        while node > TRUE:  # follow the best branch, and leave the other for later
            level, low, high = family.level.item(node), family.low.item(node), family.high.item(node)
            ways = [(spent + costs[level], high, [*chosen, level]), (spent, low, chosen)]
            (spent, node, chosen), other = sorted(ways, key=lambda way: way[0] + best[way[1]])
            heapq.heappush(waiting, (other[0] + best[other[1]], next(order), *other))
        yield chosen


def failed_cut_probabilities(cuts: NodeTable, variables: Ints, model: Model, budget: Budget) -> list[Any]:
    """For each level, the probability that all of some cut that holds its part has failed."""
    manager = new_bdd(cuts.variables, budget, 4 * cuts.pairs)
    any_cut, found = np.empty(len(cuts.level), object), []
    any_cut[FALSE], any_cut[TRUE] = manager.terminals

    def failed(level: int, if_low: Array, if_high: Array) -> Array:
        either = manager.apply("or", if_low, if_high, budget)
        return manager.make_nodes(level, either, if_low, budget)

    with budget.stage("cuts of each part", cuts.variables) as advance, manager.making_nodes(budget):
        for part_level in reversed(range(cuts.variables)):
            own, holding = cuts.layer(part_level), np.full(len(cuts.level), None)
            holding.fill(any_cut[FALSE])
            any_cut[own] = failed(part_level, any_cut[cuts.low[own]], any_cut[cuts.high[own]])
            holding[own] = failed(part_level, holding[own], any_cut[cuts.high[own]])
            for level, layer in cuts.layers():
                if level < part_level:
                    holding[layer] = failed(level, holding[cuts.low[layer]], holding[cuts.high[layer]])
            table = read_back(Root(manager, holding[cuts.root]), cuts.variables, budget)
            found.append(evaluate(table, variables, model, budget)[0])
            advance(1)
    return found[::-1]


def _cheapest(table: NodeTable, costs: Floats) -> Floats:
    """For each node, the least cost of a way to true, where taking a high branch costs its level's share."""
    return table.fold(np.array([np.inf, 0]), lambda level, lows, highs: np.minimum(lows, costs[level] + highs))


def _fewest_above(table: NodeTable) -> Ints:
    """For each node, the fewest high branches on a way there from the root."""
    fewest = np.full(len(table.level), table.variables)
    fewest[table.root] = 0
    for _, layer in reversed(list(table.layers())):
        np.minimum.at(fewest, table.low[layer], fewest[layer])
        np.minimum.at(fewest, table.high[layer], fewest[layer] + 1)
    return fewest
