"""The part of a network that short enough paths can use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from reldd.model.events import Reaches, Served
from reldd.model.lengths import Ruler, ruler
from reldd.model.network import Network
from reldd.runtime.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Corridor:
    """Some source has to reach one of the targets within the ruler's limit, or `every` one that is not `excused`."""

    ruler: Ruler
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    every: bool = False
    excused: bool = False  # by its own failure
    usable: Bools | None = None  # the links to keep to, if not all

    @cached_property
    def behind(self) -> Ints:
        """Each node's distance from the sources."""
        return self.ruler.distances(self.sources)

    @cached_property
    def ahead(self) -> Ints:
        """Each node's distance to the targets."""
        return self.ruler.distances(self.targets, backwards=True)

    @cached_property
    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """The tails, heads and links of the arcs that can matter."""
        own = self.ruler
        kept = self.behind[own.tails] + own.lengths[own.links] + self.ahead[own.heads] <= own.limit
        kept &= ~self.among(self.sources)[own.heads]
        if self.usable is not None:
            kept &= self.usable[own.links]
        if not self.every:
            kept &= ~self.among(self.targets)[own.tails]
        between = self.among(_between(own.tails[kept], own.heads[kept], self.sources, self.targets))
        kept &= between[own.tails] & between[own.heads]
        return own.tails[kept], own.heads[kept], own.links[kept]

    @cached_property
    def needed(self) -> Bools:
        """For each link, whether it can matter."""
        return np.bincount(self.arcs[2], minlength=len(self.ruler.lengths)) > 0

    def among(self, nodes: tuple[int, ...] | Ints) -> Bools:
        chosen = np.zeros(self.ruler.node_count, np.bool_)
        chosen[list(nodes)] = True
        return chosen


def corridor_of(network: Network, event: Reaches | Served) -> Corridor:
    """For a bound event with a limit."""
    own = ruler(network, event.within, event.length)
    if isinstance(event, Reaches):
        return Corridor(own, (event.source,), event.targets, event.every and len(event.targets) > 1)
    return Corridor(own, event.servers, event.clients, len(event.clients) != 1 or event.surviving, event.surviving)


def _between(tails: Ints, heads: Ints, sources: tuple[int, ...], targets: tuple[int, ...]) -> tuple[int, ...]:
    """The nodes that a path can pass without coming to one twice: the block of a ring closed through its ends."""
    before, after = -1, -2
    graph = nx.Graph([(after, before), *((before, node) for node in sources), *((node, after) for node in targets)])
    graph.add_edges_from(zip(tails.tolist(), heads.tolist(), strict=True))
    block = next(block for block in nx.biconnected_components(graph) if after in block and before in block)
    return tuple(block - {before, after})
