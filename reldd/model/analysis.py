"""What a bound event or quantity asks of the nodes, and what its form shows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .derived import Given, MinimalSetWorks
from .events import Connected, Event, Journey, Junction, Not, Reaches, Served, Service, atoms, is_limited
from .lengths import ruler
from .network import Network
from .quantities import (
    Comparison,
    Components,
    FewestClients,
    Quantity,
    ServedClients,
    UnservedClients,
    UnservedDemand,
    largest_value,
)
from .structure import Model, Structure


def as_served(model: Model, event: Event) -> Served | None:
    """The event as clients that need a server at any distance, if it can be put so and every link runs both ways."""
    if model.network.one_way.any() or is_limited(event):
        return None
    match event:
        case Reaches():
            ends = (event.source,), event.targets
            return Served(*ends) if event.every else Served(*ends[::-1])
        case Connected() if event.surviving:
            failing = _failing_nodes(model)
            anchor = next((node for node in event.terminals if node not in failing), None)
            return None if anchor is None else as_served(model, Served((anchor,), event.terminals, surviving=True))
        case Connected():
            return Served(event.terminals[:1], event.terminals)
        case Served():
            excuses = event.surviving and not _failing_nodes(model).isdisjoint(event.clients)
            return Served(event.servers, event.clients, surviving=excuses)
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


def is_monotone(event: Event, structure: Structure, unreliable_nodes: bool) -> bool:
    """Whether its form alone shows that no repair can make a bound event fail. False means only that it does not.

    `unreliable_nodes` says whether any node can fail on its own.
    """
    nodes_fail = unreliable_nodes or any(risk.nodes for risk in structure.risks)
    return _keeps(event, True, structure.network, nodes_fail)


def _keeps(event: Event, truth: bool, network: Network, nodes_fail: bool) -> bool:
    """Whether an event that has this truth value surely keeps it after any repair."""
    match event:
        case Junction():
            return all(_keeps(operand, truth, network, nodes_fail) for operand in event.operands)
        case Not() | Given():
            return _keeps(event.operand, truth != isinstance(event, Not), network, nodes_fail)
        case Connected() | Served():
            return truth and not (event.surviving and nodes_fail)
        case Comparison(quantity=quantity):
            trend = _trend(quantity, nodes_fail)
            least = int(isinstance(quantity, Components) and trend < 0 and not quantity.avoiding)
            holds = event._holds(np.arange(least, largest_value(quantity, network) + 1)) == truth
            steps = np.diff(holds.astype(int))
            return bool(((steps == 0) | (steps == trend)).all())
    return truth and isinstance(event, Reaches | Journey | MinimalSetWorks)


def _trend(quantity: Quantity, nodes_fail: bool) -> int:
    """1 if no repair lowers the quantity, -1 if none raises it, and 0 if repairs can do either."""
    match quantity:
        case ServedClients():
            return 1
        case UnservedClients():
            return 0 if quantity.surviving and nodes_fail else -1
        case UnservedDemand():
            return -1
        case Components() if len(quantity.touching) > 1:  # a link can bring two of the sets together
            return 0
    # A repaired node may be one more component, useless server, or server with few clients.
    return 0 if nodes_fail else 1 if isinstance(quantity, FewestClients) else -1


def _failing_nodes(model: Model) -> set[int]:
    """The nodes that can fail, on their own or through a shared risk."""
    return set(model.unreliable_nodes.nonzero()[0].tolist()).union(*(risk.nodes for risk in model.structure.risks))


def named_nodes(statement: Event | Quantity, node_count: int) -> set[int]:
    """The nodes that matter for their own sake. Any other only carries paths."""
    named: set[int] = set()
    for atom in atoms(statement) if isinstance(statement, Event) else [statement]:
        subject = atom.quantity if isinstance(atom, Comparison) else atom
        match subject:
            case Connected():
                named.update(subject.terminals)
            case Reaches():
                named.update([subject.source], subject.targets)
            case Service():
                named.update(subject.servers, subject.clients)
            case Components() if subject.touching:
                named.update(subject.avoiding, *subject.touching)
            case _:
                named.update(range(node_count))
    return named


def flow_of(statement: Event | Quantity) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Sources and sinks, if the statement asks only which sinks any source reaches, or which sources reach any sink."""
    subject = statement.quantity if isinstance(statement, Comparison) else statement
    if is_limited(subject):
        return None
    if isinstance(subject, Reaches):
        return (subject.source,), subject.targets
    if isinstance(subject, Service) and not isinstance(subject, FewestClients):
        return subject.servers, subject.clients
    return None


def as_sum_of_failures(quantity: Quantity, network: Network) -> list[tuple[float, Event]]:
    """Weights and events, such that a bound quantity is the sum of the weights of the events that fail."""
    if isinstance(quantity, UnservedDemand) and quantity.clients:
        return [(each, Served(quantity.servers, (client,))) for client, each in quantity.demand]
    if not largest_value(quantity, network):
        return [(0, quantity <= 0)]
    if isinstance(quantity, UnservedClients):
        return [(1, Served(quantity.servers, (client,), surviving=quantity.surviving)) for client in quantity.clients]
    if isinstance(quantity, ServedClients):
        return [(1, ~Served(quantity.servers, (client,))) for client in quantity.clients]
    return [(1, quantity <= value) for value in range(largest_value(quantity, network))]
