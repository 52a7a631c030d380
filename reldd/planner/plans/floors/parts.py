"""The links and nodes of a catalogue as the vertices of one graph, and the purchases that add ways through it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reldd.model.plans.catalogue import Catalogue
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.jit import compiled_if, kernel

SOURCE = -1
_LARGE = 300  # parts, from which the kernels are worth compiling


class Exits(NamedTuple):
    """Part `i` meets a `neighbour` at an `end`, in each of the places from `first[i]` to `first[i + 1]`."""

    first: Ints
    neighbour: Ints
    end: Ints


class Ways(NamedTuple):
    """Each `purchase` leads from a `tail`, which may be the `SOURCE`, to a `head`."""

    purchase: Ints
    tail: Ints
    head: Ints


class PartGraph:
    def __init__(self, catalogue: Catalogue) -> None:
        whole, self.ends = catalogue.whole, catalogue.whole.network.ends
        ends, self.is_large = self.ends, whole.first_risk >= _LARGE
        here, there = np.append(ends.link, ends.node), np.append(ends.node, ends.link)
        order, is_tail = np.argsort(here, kind="stable"), np.arange(len(ends.link)) % 2 == 0
        first = np.searchsorted(here[order], np.arange(ends.part_count + 1))
        self.exits = Exits(first, there[order], order % max(len(ends.link), 1))
        self._leads_on = np.append(ends.both_ways | ~is_tail, ends.both_ways | is_tail)[order]
        self.is_planned = (ends.link >= catalogue.built) & (ends.link < whole.first_node)

        ways = []
        for number, purchase in enumerate(catalogue.purchases):
            if catalogue.is_new_link(link := purchase.part):
                tail, head = ends.node[2 * link : 2 * link + 2].tolist()
                ways += [(number, tail, head), (number, head, tail)][: 1 + bool(ends.both_ways[2 * link])]
            elif purchase.server >= 0:
                ways.append((number, SOURCE, whole.node_part(purchase.server)))
        self.ways = Ways(*np.array(ways, np.int64).reshape(-1, 3).T)
        self.end_of = np.array([purchase.end for purchase in catalogue.purchases], np.int64)
        self.part_of = np.array([purchase.part for purchase in catalogue.purchases], np.int64)

    def reached(self, sources: Ints, barred: Bools, any_way: bool = False) -> Bools:
        """Past no part that is `barred`."""
        seen, waiting = barred.copy(), np.empty(len(barred), np.int64)
        compiled_if(self.is_large, _flood)(self.exits, self._leads_on | any_way, sources, seen, waiting)
        return seen & ~barred


@kernel
def _flood(exits: Exits, leads_on: Bools, sources: Ints, seen: Bools, waiting: Ints) -> None:
    count = 0
    for source in sources:
        if not seen[source]:
            seen[source], waiting[count] = True, source
            count += 1
    while count:
        count -= 1
        part = waiting[count]
        for at in range(exits.first[part], exits.first[part + 1]):
            if leads_on[at] and not seen[exits.neighbour[at]]:
                seen[exits.neighbour[at]], waiting[count] = True, exits.neighbour[at]
                count += 1
