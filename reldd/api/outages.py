"""How often a network fails at its job and for how long, and what its customers see of that."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.backends.auto.routes import Route, refined_route
from reldd.backends.auto.tables import choose_diagram_or_tree, diagram_routes
from reldd.diagram.importance import by_part
from reldd.diagram.limits import Limits
from reldd.diagram.objects import contents_of
from reldd.diagram.variables import Contents
from reldd.errors import InputError
from reldd.model.analysis import is_monotone
from reldd.model.bounds import Bounds, checked_tolerance
from reldd.model.demand import Amounts, for_each_node
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, Served, bind, some_nodes, why_only_search
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import settled
from reldd.model.results.outages import Outages, ServiceIndices
from reldd.model.structure import Model, Structure
from reldd.ops.minimal import harmful_level
from reldd.ops.probability import evaluate
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget

from .compiler import build
from .graphs import graph_of, network_of
from .rates import note_assumed_units, repairable

if TYPE_CHECKING:
    import networkx as nx

    from reldd.frontier.ordering.plan import Plan


def outages(
    G: nx.Graph,
    event: Event | None = None,
    *,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Outages:
    """How often a monotone event fails, and for how long; by default, how often the network is split.

    Each link needs the attributes `failure_rate` and `repair_time`, which `read` and `with_rates` set. Nodes that have
    them fail too. Parts fail and are repaired independently. `backend` is "auto", "bdd" or "treewidth", and the other
    arguments are those of `reliability`. See docs/outages.md, and Buzacott, "Markov approach to finding failure times
    of repairable systems", 1970.

    >>> import networkx as nx, reldd
    >>> ring = reldd.with_rates(nx.cycle_graph(10), rate=0.5, repair=8)
    >>> found = reldd.outages(ring)
    >>> print(f"one outage of {found.duration:.1f} hours in {1 / found.frequency:.0f} years")
    one outage of 4.0 hours in 49 years
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network = network_of(G := graph_of(G))
        event = bind(event, network)
        model, rates = repairable(Structure.of(network, dependencies))
        note_assumed_units(G)
        warn_if_hopeless(network, event)
        return event_outages(model, rates, event, budget, backend=backend, tolerance=checked_tolerance(tolerance))


def service_indices(
    G: nx.Graph,
    servers: Any,
    customers: Amounts | None = None,
    demand: Amounts | None = None,
    *,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> ServiceIndices:
    """SAIFI, SAIDI, CAIDI, ASAI, the demand not served, and each node's own outages.

    A node is served while a path of working parts leads to it from one of the `servers`. `customers` and `demand` are
    each the name of an attribute of the nodes, or a mapping from nodes. By default they are the attributes of those
    names. If no node has `customers`, each that is no server has one. The other arguments are those of `outages`. See
    docs/outages.md; the indices are those of IEEE 1366.

    >>> import networkx as nx, reldd
    >>> feeder = reldd.with_rates(nx.path_graph(3), rate=0.2, repair=4)
    >>> found = reldd.service_indices(feeder, 0, customers={1: 900, 2: 100})
    >>> print(f"{found.saifi:.2f} {found.saidi:.2f} {found.nodes[2].frequency:.2f}")
    0.22 0.88 0.40
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network = network_of(G := graph_of(G))
        sources = some_nodes(network, settled(servers), "servers")
        model, rates = repairable(Structure.of(network, dependencies))
        note_assumed_units(G)
        unit = getattr(G, "graph", {}).get("demand_unit") if demand is None or str(demand) == "demand" else None
        return indices_of(model, rates, sources, customers, demand, budget, checked_tolerance(tolerance), unit)


def event_outages(
    model: Model, rates: Floats, event: Event, budget: Budget, *, backend: str = "auto", tolerance: float | None = None
) -> Outages:
    """For a bound event."""
    flows = rates * model.p
    failing = (model.unreliable_nodes | (flows[model.structure.node_parts] > 0)).any()
    evident = is_monotone(event, model.structure, bool(failing))

    def by_diagram(found: Plan) -> tuple[Bounds, dict[str, Any]]:
        diagram = contents_of(build(found, budget))
        if not evident:
            require_monotone(diagram, budget)
        works, fails = evaluate(diagram.table, diagram.variables.array, model, budget)
        frequency = math.fsum(flows[part] * each for part, each in by_part(diagram, model, "birnbaum", budget).items())
        values = np.array([[min(fails, 1), frequency, min(works, 1)]], np.float64)
        return Bounds.each(values, values), budget.stats(width=found.width, backend="bdd")

    def tree(rival: float) -> Route:
        from reldd.backends.treewidth.frequency import EventOutages
        from reldd.backends.treewidth.question import Setting

        question = EventOutages(model, flows, event, Setting(budget, tolerance, rival=rival))
        return refined_route("treewidth", question, rival)

    restriction = None if evident else "only a diagram can show whether this event is monotone, as outages need"
    restriction = why_only_search(event) or restriction
    diagram = diagram_routes(model, event, bool(failing), by_diagram, budget, 1.5)
    choice = choose_diagram_or_tree(model, diagram, tree, restriction, backend, tolerance, budget)
    (bounds, stats), _, notes = choice.answer()
    return Outages(bounds, stats | notes)


def indices_of(
    model: Model,
    rates: Floats,
    servers: tuple[int, ...],
    customers: Amounts | None,
    demand: Amounts | None,
    budget: Budget,
    tolerance: float | None = None,
    demand_unit: str | None = None,
) -> ServiceIndices:
    """For the servers' numbers."""
    from reldd.backends.treewidth.frequency import EachNodesOutages
    from reldd.backends.treewidth.question import Setting

    network = model.network
    people, load = for_each_node(network, customers, "customers"), for_each_node(network, demand, "demand")
    if people is None:
        people = np.ones(len(network.nodes))
        people[list(servers)] = 0
    if not people.any():
        raise InputError("there are no customers: every node is a server or has 0; give some with customers")
    clients = np.flatnonzero(people if load is None else people + load)
    warn_if_hopeless(network, Served(servers, tuple(clients.tolist())))
    bounds, stats = EachNodesOutages(model, rates * model.p, servers, people, load, Setting(budget, tolerance)).solve()
    return ServiceIndices(network.nodes, bounds, stats, demand_unit or "demand")


def require_monotone(diagram: Contents, budget: Budget) -> None:
    if (level := harmful_level(diagram.table, budget)) is not None:
        variables = diagram.variables
        raise InputError(
            f"this event is not monotone: it can fail because {variables.kind_of(variables.parts[level])} "
            f"{variables.names[level]!r} works, but this question needs one that only failures end; ask about one that "
            "no repair can spoil, such as Served without surviving=True, or ask for its reliability"
        )
