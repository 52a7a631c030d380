"""The segments into which its devices divide a network."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from reldd.model.devices import Device
from reldd.model.devices.zones import Segments
from reldd.model.geometry import Geometry, Shapes
from reldd.model.network import Link, Network
from reldd.model.results.tabular import Listed
from reldd.model.structure import Structure
from reldd.model.switching.labels import some_devices
from reldd.runtime.gc_pause import collector_paused
from reldd.runtime.words import few

from .graphs import network_of

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Segment:
    """A largest set of `links` and `nodes` with no device between them, and the `devices` that shut it off."""

    links: tuple[Link, ...]
    nodes: tuple[Hashable, ...]
    devices: tuple[Device, ...]
    _network: Network = field(repr=False, compare=False)

    def _cells(self) -> tuple[Any, ...]:
        network = self._network
        links = few(self.links, lambda link: network.link_label(network.link(link)), 3)
        nodes = few(self.nodes, lambda node: network.label(network.node(node)))
        return len(self.links), len(self.nodes), len(self.devices), links, nodes, some_devices(network, self.devices)

    def _parts(self) -> list[int]:
        network = self._network
        return [*map(network.link, self.links), *(len(network.links) + network.node(node) for node in self.nodes)]


class _Segments(Listed[Segment]):
    __str__ = Listed._as_text

    def _shapes(self) -> Shapes:
        """A segment is its lines, or else its node."""
        if not self:
            return Shapes([], None)
        return Geometry(Structure(self[0]._network)).shapes(x._parts()[: len(x.links) or None] for x in self)


@collector_paused()
def segments(G: nx.Graph) -> Listed[Segment]:
    """The `Segment`s of a network, first those with the most links. Each link and each node is in just one.

    A part that is down takes its whole segment with it. See docs/devices.md.

    >>> import networkx as nx, reldd
    >>> G = reldd.with_devices(nx.path_graph(4), [reldd.Device((1, 2), 1, "valve")])
    >>> [(segment.links, segment.nodes) for segment in reldd.segments(G)]
    [(((1, 2), (2, 3)), (2, 3)), (((0, 1),), (0, 1))]
    """
    network = network_of(G)
    zones = network.segments or Segments(network.ends, network.nodes, network.links, ())
    first_node, found = len(network.links), []
    for parts, border in zip(zones.members, zones.borders, strict=True):
        links = tuple(network.links[part] for part in parts if part < first_node)
        nodes = tuple(network.nodes[part - first_node] for part in parts[len(links) :])
        devices = (device for end, _ in border for device in zones.devices[end])
        found.append(Segment(links, nodes, tuple(dict.fromkeys(devices)), network))
    found.sort(key=lambda segment: (-len(segment.links), -len(segment.nodes)))
    return _Segments(found, ("link_count", "node_count", "device_count", "links", "nodes", "devices"))
