"""The flags that say how faults are counted on a network with devices, and devices for programs to read."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from reldd.model.demand import for_each_node
from reldd.model.devices import Device
from reldd.model.network import Network

from . import asking, parts, reading
from .output import note

if TYPE_CHECKING:
    import networkx as nx

    from reldd.api.outages import Rules


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("switching")
    switching = "the time of devices that have none, or a column that has it for each fault (default: switching time)"
    group.add_argument("--switching", metavar="HOURS", help=switching)
    group.add_argument("--no-overlaps", action="store_true", help="take faults one at a time, as textbooks do")
    momentary = "keep interruptions of five minutes or less, or of so many HOURS, apart (MAIFI)"
    group.add_argument("--momentary", nargs="?", const=True, type=float, metavar="HOURS", help=momentary)


def rules(args: argparse.Namespace, network: Network) -> Rules:
    from reldd.api.outages import Rules

    return Rules.of(**given(args, network))


def given(args: argparse.Namespace, network: Network) -> dict[str, Any]:
    """As the library takes them."""
    switching = args.switching and (reading.column(args.switching, network.link_data) or args.switching)
    with suppress(TypeError, ValueError):
        switching = float(args.switching)
    return {"switching": switching, "overlaps": not args.no_overlaps, "momentary": args.momentary}


def add_service(group: Any) -> None:
    customers = "each node's number of them (default: customers, or else one at each node that is no server)"
    group.add_argument("--customers", metavar="COLUMN", help=customers)
    group.add_argument("--demand", metavar="COLUMN", help="each node's load (default: demand, if there is any)")


def customers(args: argparse.Namespace, graph: nx.Graph, network: Network) -> Any:
    column = reading.column(getattr(args, "customers", None), network.node_data)
    if column is None and parts.down_nodes(graph) and for_each_node(network, None, "customers") is None:
        named = network.node_set(args.servers or asking.with_role(graph, "server"))  # one that is down has none either
        return {network.nodes[node]: 1 for node in network.others(named)}
    return column


def note_unused_devices(graph: nx.Graph) -> None:
    if unused := graph.graph["reading"].get("devices not used"):
        note(f"note: the file has {unused}, which were not used, so nothing trips or is switched; --devices uses them")


def device_fields(network: Network, device: Device) -> dict[str, Any]:
    link = network.link(device.link)
    where = {
        "link": network.link_data[link].get("id"),
        **dict(zip(("source", "target", "key"), device.link, strict=False)),
    }
    return where | {name: getattr(device, name) for name in ("node", "kind", "open", "time", "p", "name")}
