"""From a draft to a graph."""

from __future__ import annotations

from typing import Any
from unicodedata import normalize

import networkx as nx

from . import notes
from .attributes import plain, set_directions, set_node_attributes, set_types
from .chances import headings_of, set_chances
from .dates import set_times
from .draft import Draft, Link, shown, where
from .headings import meaning

_ARGUMENTS_OF_ADD_EDGE = frozenset({"self", "key", "u_for_edge", "v_for_edge"})


def finish_nodes(draft: Draft, p: Any, q: Any) -> None:
    """Settle the attributes of the nodes.

    Nodes fail only when asked to, so a `p` of theirs that is no probability is an error only then.
    """
    records = [(data, draft.node_places.get(name)) for name, data in draft.nodes.items()]
    try:
        column = set_chances(records, "node", p, q, draft)
    except ValueError:
        if p is not None or q is not None:
            raise
        column = None
    for name, data in draft.nodes.items():
        # A name saved with separate accents, as macOS does, must answer to the one that is typed.
        if not name.isascii() and (typed := normalize("NFC", name)) not in draft.nodes:
            data.setdefault("label", typed)
    records = [record for record in records if record[0]]
    set_types(records, draft)
    set_node_attributes(records)
    if column:
        draft.reading.setdefault("columns", {})["node probability"] = column


def finish_links(draft: Draft) -> None:
    if not draft.nodes:
        raise draft.error(None, "the file holds no nodes and no links")
    for link in draft.links:
        if link.tail not in draft.nodes or link.head not in draft.nodes:
            stray = link.head if link.tail in draft.nodes else link.tail
            raise draft.error(link.place, f"the link ends at {shown(stray)}, which the file does not declare as a node")
    records = [(link.data, link.place) for link in draft.links]
    headings = headings_of(records)
    columns = draft.reading.setdefault("columns", {})
    if column := set_chances(records, "link", draft.choices.p, draft.choices.q, draft):
        columns["probability"] = column
    columns.update(set_times(draft, headings))
    set_directions(draft, headings)
    if draft.is_table:
        notes.links_out_of_service(draft, [heading for heading in headings if meaning(heading) == "status"])
    set_types(records, draft)
    if not columns:
        del draft.reading["columns"]


def build(draft: Draft) -> nx.MultiGraph:
    choices = draft.choices
    if not draft.directed and any(link.one_way for link in draft.links):  # the other links are two-way
        draft.links = [link._replace(one_way=bool(link.one_way)) for link in draft.links]
        draft.directed = True
    directed = draft.directed if choices.directed is None else choices.directed
    if choices.simple:
        _merge_repeats(draft, directed)
    else:
        notes.links_in_both_directions(draft, directed)
    notes.confusable_names(draft)
    _keep_or_note_pieces(draft)

    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(draft.nodes.items())
    for tail, head, data, _, one_way in draft.links:
        if directed and one_way is False:
            data["both_ways"] = True
        elif directed and "both_ways" in data:
            data["both_ways"] = False
        if _ARGUMENTS_OF_ADD_EDGE.isdisjoint(data):
            graph.add_edge(tail, head, **data)
        else:
            graph.edges[tail, head, graph.add_edge(tail, head)].update(data)
    graph.graph.update(plain(draft.attributes))
    if draft.terminals:
        graph.graph["terminals"] = draft.terminals
    counts = {"directed": directed, "nodes": len(draft.nodes), "links": len(draft.links)}
    for role in ("server", "client"):
        if marked := sum(data.get("role") in (role, "both") for data in draft.nodes.values()):
            counts[f"{role}s"] = marked
    graph.graph["reading"] = draft.reading | counts
    return graph


def _merge_repeats(draft: Draft, directed: bool) -> None:
    """Keep the first of the links between each two nodes, and no loops."""
    kept: dict[tuple[Any, ...], Link] = {}
    for link in draft.links:
        if link.tail == link.head:
            continue
        one_way = directed and link.one_way is not False
        ends = (link.tail, link.head) if one_way else sorted((link.tail, link.head))
        times = () if draft.choices.timed is False else notes.times_of(link, draft)
        first = kept.setdefault((*ends, one_way, *times), link)
        if any(first.data.get(key) != link.data.get(key) for key in "pq"):
            raise draft.error(
                link.place,
                f"this link repeats that of {where(first.place)} with another probability, so --simple cannot merge "
                "them; make them agree, or give all links one with -p",
            )
    draft.reading["links merged"] = len(draft.links) - len(kept)
    draft.links = list(kept.values())


def _keep_or_note_pieces(draft: Draft) -> None:
    pieces = _pieces(draft)
    if len(pieces) == 1:
        return
    if not draft.choices.largest_component:
        notes.disconnected(draft, pieces)
        return
    if len(pieces[0]) == len(pieces[1]):
        draft.note(None, f"several pieces are the largest; the one with {shown(pieces[0][0])} was kept")
    draft.reading["nodes outside the largest component"] = len(draft.nodes) - len(pieces[0])
    draft.nodes = {name: draft.nodes[name] for name in pieces[0]}
    draft.links = [link for link in draft.links if link.tail in draft.nodes]
    if lost := [name for name in draft.terminals if name not in draft.nodes]:
        raise draft.error(None, f"the terminal {shown(lost[0])} lies outside the largest component")


def _pieces(draft: Draft) -> list[list[str]]:
    """The nodes of each component, the largest first. Union-find is several times faster than a search of the graph."""
    parent = {name: name for name in draft.nodes}

    def root(name: str) -> str:
        while (above := parent[name]) != name:
            parent[name] = name = parent[above]
        return name

    for link in draft.links:
        parent[root(link.head)] = root(link.tail)
    pieces: dict[str, list[str]] = {}
    for name in draft.nodes:
        pieces.setdefault(root(name), []).append(name)
    return sorted(pieces.values(), key=len, reverse=True)
