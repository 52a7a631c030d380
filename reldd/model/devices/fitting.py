"""Putting devices on the links of a graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from reldd.errors import InputError

from . import DEVICES, Device


def fit(graph: Any, network: Any, devices: Iterable[Device]) -> None:
    """In place, on the graph of which `network` is the `Network`. They take the place of any at the same ends."""
    by_link = defaultdict[int, list[Device]](list)
    for device in devices:
        if not isinstance(device, Device):
            raise InputError(f"{device!r} is not a device; write Device(link, node), as in Device(('a', 'b'), 'a')")
        link, node = placed(network, device)
        by_link[link].append(replace(device, node=network.nodes[node]))
    for link, own in by_link.items():
        data, ends = graph.edges[network.links[link]], {device.node for device in own}
        kept = (stored for stored in data.get(DEVICES) or () if stored[0] not in ends)
        data[DEVICES] = (*kept, *dict.fromkeys(device._stored() for device in own))


def placed(network: Any, device: Device) -> tuple[int, int]:
    try:
        link, node = network.link(device.link), network.node(device.node)
    except InputError as error:
        raise InputError(f"{device!r}: {error}") from None
    if node not in (ends := (network.tails.item(link), network.heads.item(link))):
        raise InputError(
            f"{device!r}: node {device.node!r} is no end of that link; "
            f"put the device at {' or '.join(repr(network.nodes[end]) for end in ends)}"
        )
    return link, node
