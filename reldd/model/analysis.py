"""What a bound event or quantity asks of the nodes."""

from __future__ import annotations

from .events import Connected, Event, Reaches, Served, Service, atoms
from .quantities import Comparison, Components, FewestClients, Quantity
from .structure import Model


def as_served(model: Model, event: Event) -> Served | None:
    """The event as clients that need a server, if it can be put so and every link runs both ways."""
    if model.network.one_way.any():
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
    if isinstance(subject, Reaches):
        return (subject.source,), subject.targets
    if isinstance(subject, Service) and not isinstance(subject, FewestClients):
        return subject.servers, subject.clients
    return None
