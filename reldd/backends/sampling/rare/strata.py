"""The failure of a `FlowGraph` as disjoint cases, each with an upper bound, split until the bounds are tight enough."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

from .flow_graph import FlowGraph
from .packing import IMPOSSIBLE, Packer, Packing

_CALL_EFFORT = 8000  # what Python adds to each packing, in arcs looked at
_STRATUM_BYTES = 1000
_TIGHT = 1e-3  # a stratum with less relative slack is left whole


@dataclass(eq=False, slots=True)
class Stratum:
    """Target number `term` is the first that is not reached.

    The vertices `near` are reached and the vertices `far` are not. Each part in `fixed` is up or down as it says.
    """

    term: int
    near: tuple[int, ...]
    far: tuple[int, ...]
    fixed: dict[int, bool]
    packing: Packing
    halves: tuple[Stratum, ...] = ()
    best: float = 0.0  # its own bound or the sum over its halves, whichever is lower


class Strata:
    """A forest with a tree for each term. `effort` and `memory` say what it has cost so far."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph
        self.effort = 0
        self.memory = 0
        self._packer = Packer(graph)
        self._tops: list[Stratum] = []
        self._all: list[Stratum] = []
        self._loosest: list[tuple[float, int, Stratum]] = []

    def add_term(self, term: int) -> None:
        graph = self.graph
        working = graph.node_parts[graph.clients[term]] if graph.surviving else []
        self._tops.append(self._made(term, (), (graph.targets[term],), dict.fromkeys(working, True)))

    @property
    def can_split(self) -> bool:
        return bool(self._loosest)

    def split(self) -> None:
        """Split the stratum with the most slack, by the state of a crowded part or by whether its pivot is reached."""
        whole = heapq.heappop(self._loosest)[2]
        term, near, far, fixed, packing = whole.term, whole.near, whole.far, whole.fixed, whole.packing
        if packing.crowded >= 0:
            whole.halves = tuple(self._made(term, near, far, fixed | {packing.crowded: up}) for up in (True, False))
        else:
            whole.halves = (
                self._made(term, (*near, packing.pivot), far, fixed),
                self._made(term, near, (*far, packing.pivot), fixed),
            )

    def tightest(self) -> list[Stratum]:
        """The strata that cover all failures with the lowest sum of bounds. A split can raise the sum."""
        for stratum in reversed(self._all):
            stratum.best = stratum.packing.bound
            if stratum.halves:
                stratum.best = min(stratum.best, sum(half.best for half in stratum.halves))
        found, waiting = [], list(self._tops)
        while waiting:
            stratum = waiting.pop()
            if stratum.best < stratum.packing.bound:
                waiting += stratum.halves
            elif stratum.best > 0:
                found.append(stratum)
        return found

    def _made(self, term: int, near: tuple[int, ...], far: tuple[int, ...], fixed: dict[int, bool]) -> Stratum:
        packing = self._packer.pack(term, near, far, fixed)
        if self.graph.rootless:
            packing = self._with_root(packing, term, fixed)
        stratum = Stratum(term, near, far, fixed, packing)
        self._all.append(stratum)
        self.effort += packing.effort + _CALL_EFFORT
        self.memory += packing.strands.nbytes + 8 * len(near + far) + 40 * len(fixed) + _STRATUM_BYTES
        if max(packing.pivot, packing.crowded) >= 0 and packing.slack > _TIGHT * packing.bound:
            heapq.heappush(self._loosest, (-packing.slack, len(self._all), stratum))
        return stratum

    def _with_root(self, packing: Packing, term: int, fixed: dict[int, bool]) -> Packing:
        """If no earlier client works, this one is the root and nothing has failed. So first settle who works."""
        for earlier in range(term):
            parts = self.graph.node_parts[self.graph.clients[earlier]]
            if all(fixed.get(part, True) for part in parts):
                unsettled = [part for part in parts if part not in fixed]
                return packing._replace(slack=packing.bound, crowded=unsettled[0]) if unsettled else packing
        return IMPOSSIBLE
