"""What a bound event or quantity asks of the nodes, and what its form shows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from reldd.runtime.arrays import Bools

from .events import Connected, Event, Journey, Junction, Not, Reaches, Served, Service, atoms, is_limited
from .lengths import ruler
from .network import Network
from .quantities import (
    Comparison,
    FewestClients,
    Quantity,
)
from .structure import Model, Structure
from .timetable import contacts


def as_served(model: Model, event: Event) -> Served | None:
    """The event as clients that need a server at any distance, if it can be put so and every link runs both ways."""
    if model.network.one_way.any() or is_limited(event):
        return None
    match event:
        case Reaches():
            ends = (event.source,), event.targets
            return Served(*ends) if event.every else Served(*ends[::-1])
        case Connected() if event.surviving:
            failing = failing_nodes(model.structure, model.unreliable_nodes)
            anchor = next((node for node in event.terminals if node not in failing), None)
            return None if anchor is None else as_served(model, Served((anchor,), event.terminals, surviving=True))
        case Connected():
            return Served(event.terminals[:1], event.terminals)
        case Served():
            failing = failing_nodes(model.structure, model.unreliable_nodes) if event.surviving else set()
            return Served(event.servers, event.clients, surviving=not failing.isdisjoint(event.clients))
    return None


def as_served_if_possible(model: Model, event: Event) -> Event:
    served = as_served(model, event)
    return event if served is None else served


def without_idle_limits(event: Event, network: Network) -> Event:
    """The same event, without the limits on length that plainly no path exceeds. An atom that has none is kept."""
    match event:
        case Junction():
            return replace(event, operands=tuple(without_idle_limits(each, network) for each in event.operands))
        case Not():
            return Not(without_idle_limits(event.operand, network))
    if is_limited(event) and not ruler(network, event.within, event.length).binds:
        return replace(event, within=None, length=None)
    return event


def is_timetable_question(model: Model, statement: Event | Quantity) -> bool:
    """Whether it asks only about journeys, and links fail only with their shared risks."""
    structure = model.structure
    if not structure.tied_links or structure.groups or model.q[: structure.first_node].any():
        return False
    return isinstance(statement, Event) and all(isinstance(atom, Journey) for atom in atoms(statement))


def is_monotone(event: Event, structure: Structure, unreliable_nodes: Bools | bool) -> bool:
    """Whether its form alone shows that no repair can make a bound event fail. False means only that it does not.

    `unreliable_nodes` says which nodes can fail on their own, or whether all can.
    """
    return event._keeps(True, structure.network, failing_nodes(structure, unreliable_nodes))


def failing_nodes(structure: Structure, unreliable: Bools | bool) -> set[int]:
    """The nodes that can fail, on their own or through a shared risk. With its segment, any may."""
    unreliable = unreliable | (structure.network.segments is not None)
    own = np.flatnonzero(np.broadcast_to(unreliable, len(structure.network.nodes))).tolist()
    return set(own).union(*(risk.nodes for risk in structure.risks))


def holds_while_down(structure: Structure, event: Event, parts: Iterable[int]) -> bool:
    times = {atom: contacts(structure.network, atom) for atom in atoms(event) if isinstance(atom, Journey)}
    return structure.scenario(parts).holds(event, times)


def flow_of(statement: Event | Quantity) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Sources and sinks, if the statement asks only which sinks any source reaches, or which sources reach any sink."""
    subject = statement.quantity if isinstance(statement, Comparison) else statement
    if is_limited(subject):
        return None
    if isinstance(subject, Reaches):
        return (subject.source,), subject.targets
    if isinstance(subject, Service) and not isinstance(subject, FewestClients) and not subject._only_search:
        return subject.servers, subject.clients
    return None


def with_opposites_merged(model: Model) -> Model:
    """Two opposite links that are alike as one two-way link and one that never works.

    A search from the sources tries at most one of the two, so the nodes that it reaches are the same in distribution.
    """
    network, structure = model.network, model.structure
    if not network.one_way.any():
        return model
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
