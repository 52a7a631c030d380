"""Who is cut off from the servers while some zones are dead.

The pieces of the zones are the vertices of one graph, with a root before the servers. A dead vertex cuts off exactly
those that it dominates, so one dominator tree answers for them all. Several dead vertices, or open points that may
not take the load, need a search, but only below the vertex that dominates them all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reldd.model.devices.zones import Zones
from reldd.runtime.arrays import Floats, Ints
from reldd.runtime.gc_pause import collector_paused

from .dominators import immediate_dominators

_ROOT = 0


class Arcs(NamedTuple):
    """Between so many `vertices`, of which the first is supplied. Each is at an `end` of a link, and works with `p`."""

    vertices: int
    tail: Ints
    head: Ints
    p: Floats
    end: Ints

    def matrix(self, weights: Any) -> Any:
        """Without the arcs of weight 0. Of parallel ones only the lightest stays: SciPy can hang on a repeat."""
        from scipy.sparse import csr_array

        order = np.flatnonzero(weights)
        order = order[np.argsort(weights[order], kind="stable")]
        order = order[np.unique(self.tail[order] * self.vertices + self.head[order], return_index=True)[1]]
        starts = np.searchsorted(self.tail[order], np.arange(self.vertices + 1))
        arrays = weights[order].astype(np.float64), self.head[order].astype(np.int32), starts.astype(np.int32)
        return csr_array(arrays, (self.vertices,) * 2)


Unreached = Callable[[Arcs], Floats]  # the probability, for each vertex


class Loss(NamedTuple):
    """Each of some `places` is cut off with a probability from `chances`, or surely if there are none."""

    places: slice
    chances: Floats | None = None


class Supply:
    """Each end `conducts` with some probability.

    Every part has a `place`. The first `supplied` places are those that sure ends lead to, in an order in which all
    that a place dominates follows it.
    """

    @collector_paused()
    def __init__(self, zones: Zones, conducts: Floats, servers: Sequence[int]) -> None:
        """`servers` are numbers of parts."""
        self.zones, ends, root = zones, zones.ends, int(zones.piece.max()) + 1
        links, nodes, is_tail = zones.piece[ends.link], zones.piece[ends.node], np.arange(len(conducts)) % 2 == 0
        between = (links != nodes) & (conducts > 0)
        into, out_of = (np.flatnonzero(between & (ends.both_ways | way)) for way in (is_tail, ~is_tail))
        tail = np.concatenate([nodes[into], links[out_of], np.full(len(servers), root)])
        head = np.concatenate([links[into], nodes[out_of], zones.piece[list(servers)]])
        end = np.concatenate([into, out_of, np.full(len(servers), -1)])
        p = np.append(conducts, 1.0)[end]

        places = self._numbered(root + 1, *immediate_dominators(root + 1, tail[p == 1], head[p == 1], root))
        self.place, self.count = places[zones.piece], root + 1
        order = np.argsort(places[head], kind="stable")
        self._arcs = Arcs(self.count, places[tail[order]], places[head[order]], p[order], end[order])
        self._first_arc: list[int] = np.searchsorted(self._arcs.head, np.arange(self.count + 1)).tolist()
        doubtful = np.cumsum(np.append(0, (self._arcs.p < 1) | (self._arcs.tail >= self.supplied)))
        self._doubtful_before: list[int] = doubtful[self._first_arc].tolist()

    def _numbered(self, count: int, order: list[int], dominators: list[int]) -> Ints:
        sizes, first, free = [1] * len(order), [0] * len(order), [1] * len(order)
        for vertex in range(len(order) - 1, 0, -1):
            sizes[dominators[vertex]] += sizes[vertex]
        self.supplied, self.above, self.stop = len(order), [_ROOT] * len(order), [len(order)] * len(order)
        for vertex in range(1, len(order)):
            place = first[vertex] = free[dominators[vertex]]
            free[dominators[vertex]] += sizes[vertex]
            free[vertex] += place
            self.above[place], self.stop[place] = first[dominators[vertex]], place + sizes[vertex]
        places = np.full(count, -1)
        places[order] = first
        places[places < 0] = np.arange(len(order), count)
        return places

    def loss(self, dead: Iterable[int], unreached: Unreached | None = None) -> Loss:
        """Of the `dead` zones. Only where some end may not conduct is `unreached` needed."""
        places, top = self._below(dead)
        if top is None:
            return Loss(slice(0, 0))
        span = slice(top, self.stop[top])
        if top in places and self._doubtful_before[span.stop] == self._doubtful_before[top]:
            return Loss(span)
        chances = _cut_off(self._around(top, places), unreached)[: span.stop - top]
        chances[0] = top in places
        return Loss(span, chances)

    def ends_to_close(self, dead: Iterable[int] | None, wanted: Ints) -> list[int]:
        """Few of the ends that may not conduct, by which the `wanted` places are reached where they can be."""
        from scipy.sparse.csgraph import dijkstra

        places, top = ([], _ROOT) if dead is None else self._below(dead)
        if top is None or not ((arcs := self._around(top, places)).p < 1).any():
            return []
        _, before = dijkstra(arcs.matrix(np.where(arcs.p < 1, arcs.vertices, 1)), indices=0, return_predecessors=True)
        used = np.flatnonzero(before[arcs.head] == arcs.tail)
        arc_into = {arcs.head.item(arc): arc for arc in used[np.argsort(arcs.p[used], kind="stable")].tolist()}
        ends = []
        for vertex in self._near(top, wanted).tolist():
            while (arc := arc_into.pop(vertex, None)) is not None:
                ends += [arcs.end.item(arc)] * bool(arcs.p[arc] < 1)
                vertex = arcs.tail.item(arc)
        return sorted(ends)

    def dominates(self, zone: int, part: int) -> bool:
        """Where no link is one-way."""
        (top,) = self._places[zone]
        return top < self.supplied and top <= self.place[part] < self.stop[top]

    def is_on_a_loop(self) -> Any:
        """For each end between two zones, whether the supply can get round it, where no link is one-way."""
        arcs, stops = self._arcs, np.append(self.stop, np.zeros(self.count - self.supplied, np.int64))
        from_outside = (arcs.tail < arcs.head) | (arcs.tail >= stops[arcs.head])
        ways_in = np.bincount(arcs.head[from_outside & (arcs.tail < self.supplied)], minlength=self.count)
        return ways_in[np.maximum(self.place[self.zones.ends.link], self.place[self.zones.ends.node])] > 1

    def handed_down(self, amounts: Floats) -> Floats:
        """For each supplied place, the sum of a row of `amounts` over itself and the places that dominate it."""
        columns = amounts[: self.supplied].T.tolist()
        for column in columns:
            for place, above in enumerate(self.above[1:], 1):
                column[place] += column[above]
        return np.array(columns).T

    def gathered(self, amounts: Floats) -> Floats:
        """The same over itself and the places that it dominates."""
        columns = amounts[: self.supplied].T.tolist()
        for column in columns:
            for place in range(self.supplied - 1, 0, -1):
                column[self.above[place]] += column[place]
        return np.array(columns).T

    @cached_property
    def _places(self) -> list[list[int]]:
        """Of each zone."""
        zones = np.zeros(self.count, np.int64)
        zones[self.place] = self.zones.zone
        places: list[list[int]] = [[] for _ in range(self.zones.count)]
        for place, zone in enumerate(zones.tolist()[1:], 1):
            places[zone].append(place)
        return places

    def _below(self, dead: Iterable[int]) -> tuple[list[int], int | None]:
        """The places of some zones, and the last place that dominates all of those that are supplied, if any is."""
        places = [place for zone in dead for place in self._places[zone]]
        if not (supplied := [place for place in places if place < self.supplied]):
            return places, None
        top, last = min(supplied), max(supplied)
        while self.stop[top] <= last:
            top = self.above[top]
        return places, top

    def _around(self, top: int, dead: list[int]) -> Arcs:
        """The arcs that avoid the dead places, and lead below `top` or to where no sure end does."""
        arcs, first = self._arcs, self._first_arc
        some = np.r_[first[top] : first[self.stop[top]], first[self.supplied] : len(arcs.p)]
        is_dead = np.zeros(self.count, np.bool_)
        is_dead[dead] = True
        some = some[~(is_dead[arcs.tail[some]] | is_dead[arcs.head[some]])]
        count = self.stop[top] - top + self.count - self.supplied
        return Arcs(
            count, self._near(top, arcs.tail[some]), self._near(top, arcs.head[some]), arcs.p[some], arcs.end[some]
        )

    def _near(self, top: int, places: Ints) -> Ints:
        """Their vertices among the arcs around `top`."""
        inside, stop = places - top, self.stop[top]
        return np.where(
            places >= self.supplied, inside - self.supplied + stop, inside * ((inside > 0) & (places < stop))
        )


def _cut_off(arcs: Arcs, unreached: Unreached | None) -> Floats:
    """What the sure arcs leave is a few islands, each supplied as a whole or not at all."""
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    sure = arcs.matrix(arcs.p == 1)
    island = np.ones(arcs.vertices, np.int64)
    if unreached is not None:
        island += connected_components(sure, connection="strong")[1]
    island[breadth_first_order(sure, 0, return_predecessors=False)] = 0
    chances = np.minimum(np.arange(island.max() + 1), 1.0)
    between = (island[arcs.tail] != island[arcs.head]) & (island[arcs.head] > 0)
    if unreached is not None and (between & (island[arcs.tail] == 0)).any():
        used, ends = np.unique(island[[arcs.tail[between], arcs.head[between]]], return_inverse=True)
        tail, head = ends.reshape(2, -1)
        chances[used] = unreached(Arcs(len(used), tail, head, arcs.p[between], arcs.end[between]))
    return chances[island]
