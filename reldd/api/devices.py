"""Giving a network its devices, and the segments that they divide it into."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError
from reldd.formats.equipment import add_devices
from reldd.model.devices import Device
from reldd.model.devices.fitting import fit
from reldd.model.network import Network
from reldd.runtime.frames import is_frame
from reldd.runtime.gc_pause import collector_paused
from reldd.runtime.user_warning import warn

from .graphs import graph_of

if TYPE_CHECKING:
    import networkx as nx


@collector_paused()
def with_devices(G: nx.Graph, devices: Iterable[Device] | Any) -> nx.Graph:
    """A copy of a network that has these devices too: a list of `Device`s, a DataFrame or a file.

    A device takes the place of any that the network has at the same end. In every question a part that is down then
    takes its segment with it. See docs/devices.md, and docs/device-files.md for tables and layers of points.

    >>> import networkx as nx, reldd
    >>> G = reldd.with_devices(nx.path_graph(3), [reldd.Device((1, 2), 1, "valve")])
    >>> sorted(segment.nodes for segment in reldd.segments(G))
    [(0, 1), (2,)]
    """
    graph = graph_of(G).copy()
    is_table = is_frame(devices) or isinstance(devices, str | os.PathLike) or hasattr(devices, "read")
    if not (is_table or isinstance(devices, Device | Iterable)):
        raise InputError(
            f"devices is {devices!r}; give a list of Devices, a DataFrame or a file, or for a file's own devices "
            "write reldd.read(path, devices=True)"
        )
    if not is_table:
        fit(graph, Network.of(graph), [devices] if isinstance(devices, Device) else devices)
    for note in add_devices(graph, [devices] if is_table else []):
        warn(note)
    return graph
