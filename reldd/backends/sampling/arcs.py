"""Graphs as kernels see them."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Bools, Floats, Ints

PERFECT = 1e4  # the strength of a part that never fails; that of the smallest float is 745


class Arcs(NamedTuple):
    """The arcs out of vertex `v` are `starts[v]:starts[v + 1]`, by rising head."""

    starts: Ints
    heads: Ints
    labels: Ints

    @classmethod
    def of(cls, vertex_count: int, tails: Ints, heads: Ints, labels: Ints, two_way: Bools) -> Arcs:
        tails, heads = np.append(tails, heads[two_way]), np.append(heads, tails[two_way])
        order = np.lexsort((heads, tails))
        starts = np.searchsorted(tails[order], np.arange(vertex_count + 1))
        return cls(starts, heads[order], np.append(labels, labels[two_way])[order])

    @property
    def vertex_count(self) -> int:
        return len(self.starts) - 1


def minus_log(probability: Floats, opposite: Floats) -> Floats:
    """`-log(probability)`, from whichever of the two has all its digits. For `q` this is a part's strength."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(np.where(probability < opposite, -np.log(probability), -np.log1p(-opposite)), PERFECT)


def growth(arcs: Arcs, strengths: Floats, roots: Iterable[int]) -> Iterator[tuple[int, float]]:
    """Grow a set from the roots, always by the vertex tied to it most strongly. Gives each vertex and that strength."""
    starts, heads, weights = arcs.starts.tolist(), arcs.heads.tolist(), strengths[arcs.labels].tolist()
    ties = [0.0] * arcs.vertex_count
    taken = [False] * arcs.vertex_count
    turns = count()
    waiting = [(-PERFECT, next(turns), root) for root in roots]
    while waiting:
        tie, _, vertex = heapq.heappop(waiting)
        if not taken[vertex]:
            taken[vertex] = True
            yield vertex, -tie
            for arc in range(starts[vertex], starts[vertex + 1]):
                if weights[arc] and not taken[head := heads[arc]]:
                    ties[head] += weights[arc]
                    heapq.heappush(waiting, (-ties[head], next(turns), head))
