"""Parts on the command line: listing them, and taking out those that are `--down`."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError
from reldd.model.devices import DEVICES
from reldd.model.network import Network
from reldd.model.results.tabular import Table
from reldd.model.structure import Structure

if TYPE_CHECKING:
    import networkx as nx

    from reldd.diagram.variables import Variables

COLUMNS = ("kind", "name", "id", "source", "target", "key")
_DOWN_NODES = "down nodes"


def fields(variables: Variables, part: int) -> dict[str, Any]:
    """A part for programs to read: `name` is for people, and the rest is as in the file."""
    kind, name = variables.kind_of(part), variables.structure.name_of(part)
    known = {"kind": kind, "name": variables.label(part)}
    if kind == "link" and isinstance(name, tuple):
        own = variables.structure.network.link_data[part].get("id")
        return known | ({} if own is None else {"id": own}) | dict(zip(COLUMNS[3:], name, strict=False))
    return known | {"id": name}


def table(variables: Variables, parts: Iterable[int], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """Each row starts with its part's `fields`."""
    known = (fields(variables, part) for part in parts)
    lines = [(*(own.get(name, "") for name in COLUMNS), *row) for own, row in zip(known, rows, strict=True)]
    return Table((*COLUMNS, *columns), lines)


def take_down(graph: nx.MultiGraph, failures: dict[str, Any], names: list[str]) -> None:
    """Remove the links that are down, so that every question and route sees the network as it is meanwhile.

    A node that is down loses its links but stays, as it is still a client or a terminal. See `working`.
    """
    structure = Structure.of(Network.of(graph), failures.get("dependencies"))
    network, named = structure.network, list(dict.fromkeys(_part(structure, name) for name in names))
    risks = [part - structure.first_risk for part in named if structure.kind_of(part) == "risk"]
    down = structure.taken_down(named)
    nodes = {part - structure.first_node for part in down if structure.kind_of(part) == "node"}
    ends = enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
    links = {link for link, (tail, head) in ends if link in down or tail in nodes or head in nodes}
    graph.remove_edges_from(network.links[link] for link in links)
    names_left = {link: name for link, name in enumerate(network.links) if link not in links}
    if network.segments:
        for link in sorted(links - down):  # it leads nowhere now, but can still take its own segment down
            names_left |= _as_a_stub(graph, network, link, nodes)
        for *_, data in islice(graph.edges(data=True), 1):  # segments stay, even if no device does
            data.setdefault(DEVICES, ())
    if structure.risks:
        failures["dependencies"] = [
            replace(given, links=[names_left[link] for link in risk.links if link in names_left], name=risk.name)
            for at, (given, risk) in enumerate(zip(failures["dependencies"], structure.risks, strict=True))
            if at not in risks
        ]
    graph.graph[_DOWN_NODES] = [network.nodes[node] for node in sorted(nodes)]
    graph.graph["reading"]["down"] = list(map(structure.description, named))


def _as_a_stub(graph: nx.MultiGraph, network: Network, link: int, down: set[int]) -> dict[int, Any]:
    """Put a link back as a loop at the end that still works, if it has one, and give its new name."""
    left = [network.nodes[node] for node in (network.tails[link], network.heads[link]) if node not in down]
    if not left:
        return {}
    data = dict(network.link_data[link])
    data[DEVICES] = tuple(stored for stored in data[DEVICES] if stored[0] == left[0])
    (key,) = graph.add_edges_from([(left[0], left[0], data)])
    return {link: (left[0], left[0], key)}


def down_nodes(graph: nx.Graph) -> list[Any]:
    return list(graph.graph.get(_DOWN_NODES, ())) if "down" in graph.graph["reading"] else []


def working(graph: nx.Graph, names: list[Any], role: str) -> list[Any]:
    """Those of some nodes that are not down: at least one."""
    if not (down := set(down_nodes(graph))):
        return names
    network = Network.of(graph)
    if left := [name for name in names if network.nodes[network.node(name)] not in down]:
        return left
    raise InputError(f"--down leaves no working {role}, so there is nothing to ask; take fewer nodes down")


def while_down(graph: nx.Graph) -> str:
    """The end of a question in words."""
    down = graph.graph["reading"].get("down", ())
    listed = " and ".join(down) if len(down) <= 3 else f"{len(down)} parts"
    return f" while {listed} {'is' if len(down) == 1 else 'are'} down" if down else ""


def _part(structure: Structure, name: str) -> int:
    """By its id or name, by its ends, or as a table shows it."""
    network, every = structure.network, range(structure.part_count)
    found = structure.parts_called(name)
    found = found or [part for part in every if name in (structure.label(part), structure.description(part))]
    if len(found) == 1:
        return found[0]
    if found and len(kinds := dict.fromkeys(map(structure.kind_of, found))) > 1:
        choices = " or ".join(f"{kind}:{name}" for kind in kinds)
        raise InputError(f"--down {name} could mean {' or '.join(map(structure.description, found))}; write {choices}")
    if not found:
        keyed = re.fullmatch(r"(.*?) ?\[(\d{1,9})\]", name)
        pairs = [
            ends for ends in network.ends_spelled(keyed[1] if keyed else name) if all(map(network.nodes_called, ends))
        ]
        found = [link for ends in pairs for link in network.links_called((*ends, int(keyed[2])) if keyed else ends)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"--down {name} could mean {' or '.join(map(repr, map(structure.description, found[:8])))}; name one"
        )
    known = {*map(str, network.nodes), *map(structure.label, every[structure.first_node :])}
    near = [*network.link_names.like(name), *difflib.get_close_matches(name, sorted(known), n=3)]
    advice = f"did you mean {' or '.join(map(repr, near))}?" if near else "give a link's id, or its ends as in A-B"
    raise InputError(f"--down: the network has no link, node or shared risk {name!r}; {advice}")
