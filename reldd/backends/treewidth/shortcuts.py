"""What the graph alone shows. Pruning can never prove that a probability is exactly 0, and these facts often do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from reldd.model.analysis import flow_of
from reldd.model.events import Event, Reaches, Served
from reldd.model.structure import Model
from reldd.runtime.arrays import Bools


def reached_at_best_and_worst(model: Model, sources: Iterable[int]) -> tuple[Bools, Bools]:
    """The nodes that the sources can reach at all, and those that they always reach."""
    structure, sources = model.structure, list(sources)
    can_work, must_work = model.p > 0, model.q == 0
    for part, risk in enumerate(structure.risks, structure.first_risk):
        members = list(structure.members(risk))
        can_work[members] &= can_work[part]
        must_work[members] &= must_work[part]
    return _reached(model, sources, can_work), _reached(model, sources, must_work)


def foregone(model: Model, event: Event) -> bool | None:
    """The outcome, if no failure can change it."""
    if not isinstance(event, Served | Reaches) or (flow := flow_of(event)) is None:
        return None
    enough = any if isinstance(event, Reaches) and not event.every else all
    best, worst = (enough(side[list(flow[1])]) for side in reached_at_best_and_worst(model, flow[0]))
    return True if worst else None if best or (isinstance(event, Served) and event.surviving) else False


def _reached(model: Model, sources: list[int], works: Bools) -> Bools:
    network, structure = model.network, model.structure
    unseen = works[structure.first_node : structure.first_risk].tolist()
    exits = defaultdict[int, list[int]](list)
    links = np.flatnonzero(works[: structure.first_node])
    ends = (column[links].tolist() for column in (network.tails, network.heads, network.one_way))
    for tail, head, one_way in zip(*ends, strict=True):
        exits[tail].append(head)
        exits[head] += [] if one_way else [tail]
    reached, waiting = np.zeros(len(unseen), np.bool_), sources.copy()
    while waiting:
        if unseen[node := waiting.pop()]:
            unseen[node], reached[node] = False, True
            waiting += exits[node]
    return reached


def idle_parts(model: Model, named: set[int], sources: Bools) -> Bools:
    """The links and nodes that lie on no path between two named nodes, of which at most one is among the `sources`."""
    import networkx as nx

    network, structure, outside, source = model.network, model.structure, -1, -2
    merged = np.where(sources, source, np.arange(len(sources)))
    ends = list(zip(merged[network.tails].tolist(), merged[network.heads].tolist(), strict=True))
    graph = nx.Graph([*ends, *((outside, node) for node in merged[list(named)].tolist())])
    useful = {*merged[list(named)].tolist()}.union(*(b for b in nx.biconnected_components(graph) if outside in b))
    idle = np.zeros(structure.part_count, np.bool_)
    idle[: structure.first_node] = [tail == head or not {tail, head} <= useful for tail, head in ends]
    idle[structure.first_node : structure.first_risk] = [node not in useful for node in merged.tolist()]
    return idle


def with_opposites_merged(model: Model) -> Model:
    """Two opposite links that are alike as one two-way link and one that never works.

    A search from the sources tries at most one of the two, so the nodes that it reaches are the same in distribution.
    """
    network, structure = model.network, model.structure
    tied = structure.tied_links
    unmatched = defaultdict[tuple[int, int, float, float], list[int]](list)
    one_way, p, q = network.one_way & (network.tails != network.heads), model.p.copy(), model.q.copy()
    for link in np.flatnonzero(one_way).tolist():
        tail, head, pair = network.tails.item(link), network.heads.item(link), (p.item(link), q.item(link))
        if link in tied or model.fractions:
            continue
        if opposites := unmatched[head, tail, *pair]:
            one_way[[link, opposites.pop()]], p[link], q[link] = False, 0, 1
        else:
            unmatched[tail, head, *pair].append(link)
    return replace(model, structure=replace(structure, network=replace(network, one_way=one_way)), p=p, q=q)
