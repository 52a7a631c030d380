"""Short enough paths one by one, by depth-first search.

Where they are few this beats frontier search: the width does not matter, nor that hardly two sums of lengths are equal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldd.frontier.trie import Layers, merged_trie
from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .corridor import Corridor

_STEPS_AT_ONCE = 1 << 20
_STEPS_FOR_A_LINK = 8  # what it costs to note a link of a path, and later to sort it into a diagram
_BYTES_FOR_A_CELL = 40


class Exits(NamedTuple):
    """The arcs out of node `v` are `starts[v]:starts[v + 1]`, by the rising length of the best way through them.

    One more node, the last, has an arc to each source, whose link is -1.
    """

    starts: Ints
    heads: Ints
    links: Ints
    lengths: Ints
    through: Ints
    is_target: Bools


class Trail(NamedTuple):
    """The path in hand: for each of its nodes, the arc to try next and the length that is left."""

    nodes: Ints
    arcs: Ints
    left: Ints
    passed: Bools


class Listing:
    """The paths from a source to the first target that they meet. `steps` counts the work so far."""

    def __init__(self, corridor: Corridor) -> None:
        (tails, heads, links), start = corridor.arcs, corridor.ruler.node_count
        sources = np.array(corridor.sources, np.int64)
        lengths = np.append(corridor.ruler.lengths[links], np.zeros_like(sources))
        tails, heads = np.append(tails, np.full_like(sources, start)), np.append(heads, sources)
        links, through = np.append(links, np.full_like(sources, -1)), lengths + corridor.ahead[heads]
        order = np.lexsort((through, tails))
        starts = np.searchsorted(tails[order], np.arange(start + 2))
        is_target = corridor.among(corridor.targets)
        self._exits = Exits(starts, heads[order], links[order], lengths[order], through[order], is_target)
        nodes, arcs, left = np.zeros((3, start + 1), np.int64)
        nodes[0], arcs[0], left[0] = start, starts[start], corridor.ruler.limit
        self._trail = Trail(nodes, arcs, left, np.zeros(start + 1, np.bool_))
        self._found: list[Array] = []
        self._depth = self._count = self._longest = 0
        self._taken = np.zeros(len(heads), np.bool_)
        self._link_count, self.steps = len(corridor.ruler.lengths), 0

    def finishes(self, most_steps: float, budget: Budget) -> bool:
        """Go on until all are listed, or until about so many steps have been taken in all."""
        while self._depth >= 0 and self.steps < most_steps:
            budget.check(4 * self.steps // _STEPS_FOR_A_LINK)
            steps = int(min(most_steps - self.steps, _STEPS_AT_ONCE)) + 1
            found = np.empty(steps // _STEPS_FOR_A_LINK + len(self._trail.nodes) + 1, np.int32)
            self._depth, steps, size = _walk(self._exits, self._trail, self._depth, steps, found)
            self._note(found[:size].copy())
            self.steps += steps
        return self._depth < 0

    def _note(self, arcs: Array) -> None:
        starts = np.flatnonzero(arcs >= self._exits.starts[-2])
        self._longest = int(np.diff(starts, append=len(arcs)).max(initial=self._longest))
        self._count += len(starts)
        self._taken[arcs] = True
        self._found.append(arcs)

    @property
    def links(self) -> Bools:
        """For each link, whether a path has it."""
        used = np.zeros(self._link_count + 1, np.bool_)
        used[self._exits.links[self._taken]] = True
        return used[:-1]

    def family(self, parts: Sequence[int], budget: Budget) -> tuple[Layers, int]:
        """The ZDD over some links and nodes, in that order, in which a path is the set of those that it passes."""
        exits, with_nodes = self._exits, max(parts, default=-1) >= self._link_count
        level_of = np.full(self._link_count + len(exits.is_target) + 1, len(parts), np.int32)
        level_of[list(parts)] = np.arange(len(parts))
        levels = level_of[np.stack([exits.links, self._link_count + exits.heads][: 1 + with_nodes], axis=1)]
        shape = self._count, self._longest * levels.shape[1]
        budget.check(_BYTES_FOR_A_CELL * shape[0] * shape[1])
        rows, done = np.full(shape, len(parts), np.int32), 0
        for arcs in self._found:
            done += _spell_out(arcs, exits.links, levels, rows[done:])
        rows.sort(axis=1)
        return merged_trie(rows, len(parts))


@kernel
def _spell_out(arcs: Array, links: Ints, levels: Array, rows: Array) -> int:
    """A row of levels for each path, which begins with an arc that is no link. Gives the number of paths."""
    row, column = -1, 0
    for arc in arcs:
        if links[arc] < 0:
            row, column = row + 1, 0
        for level in levels[arc]:
            rows[row, column] = level
            column += 1
    return row + 1


@kernel
def _walk(exits: Exits, trail: Trail, depth: int, most_steps: int, found: Array) -> tuple[int, int, int]:
    """Note the arcs of each path in `found`. Gives the depth, which is -1 at the end, the steps, and the arcs noted."""
    nodes, arcs, left, passed = trail
    steps = size = 0
    while depth >= 0 and steps < most_steps:
        steps += 1
        arc = arcs[depth]
        if arc == exits.starts[nodes[depth] + 1] or exits.through[arc] > left[depth]:
            passed[nodes[depth]] = False
            depth -= 1
            continue
        arcs[depth] += 1
        head = exits.heads[arc]
        if exits.is_target[head]:
            for place in range(depth + 1):
                found[size + place] = arcs[place] - 1
            size += depth + 1
            steps += _STEPS_FOR_A_LINK * (depth + 1)
        elif not passed[head]:
            depth += 1
            nodes[depth], arcs[depth], left[depth] = head, exits.starts[head], left[depth - 1] - exits.lengths[arc]
            passed[head] = True
    return depth, steps, size
