"""All the paths or journeys between two nodes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.backends.bdd_superset import Found, search_family, trip_of
from reldd.diagram.objects import Family
from reldd.diagram.variables import Variables
from reldd.frontier.ordering.choose import link_numbers
from reldd.frontier.ordering.plan import Plan
from reldd.frontier.ordering.probe import Forecast
from reldd.frontier.ordering.temporal import across_network, along_time, completed
from reldd.model.analysis import without_idle_limits
from reldd.model.events import Event, Journey, Reaches, bind, is_limited
from reldd.model.network import Network
from reldd.model.structure import Structure
from reldd.runtime.arrays import Ints
from reldd.runtime.budget import Budget

from .graphs import network_of

if TYPE_CHECKING:
    import networkx as nx


_PATIENCE = 20.0  # seconds, at most, for finding an order
_PATIENCE_WITH_A_LIMIT = 1.0  # there the width says little of the work


def paths(
    G: nx.Graph,
    s: Any,
    t: Any,
    *,
    within: Any = None,
    length: str | None = None,
    order: Iterable[Any] | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Family:
    """The family of all simple paths from `s` to `t`, each as the set of its links.

    `within` and `length` are those of `Reaches`, and leave out the paths that are too long. `order` lists the links
    from the top of the ZDD down, and the limits are those of `reliability`. The search is that of `journeys`, with all
    times equal.

    >>> import networkx as nx, reldd
    >>> reldd.paths(nx.grid_2d_graph(6, 6), (0, 0), (5, 5)).count()
    1262816
    >>> reldd.paths(nx.grid_2d_graph(6, 6), (0, 0), (5, 5), within=12).count_by_size()
    {10: 252, 12: 1200}
    """
    with Budget(max_memory, timeout, threads, progress) as budget:
        network = network_of(G)
        event = Reaches(network.node(s), (network.node(t),), within=within, length=length)
        if is_limited(without_idle_limits(event, network)):
            return _short_paths(network, event, order, budget)
        return _family(network, event, order, budget)


def journeys(
    G: nx.Graph,
    s: Any,
    t: Any,
    *,
    hops: str = "multi",
    start: Any = None,
    deadline: Any = None,
    time: str = "time",
    delay: str | None = None,
    order: Iterable[Any] | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Family:
    """The family of all journeys from `s` to `t` that pass no node twice, each as the set of its links.

    `hops`, `start`, `deadline`, `time` and `delay` are those of `Journey`. `order` lists the links from the top of the
    ZDD down. The limits are those of `reliability`. The search is FBSJE, from section 3.2 of Nakahata et al.,
    "Computing Time-varying Network Reliability using Binary Decision Diagrams".

    >>> import networkx as nx, reldd
    >>> G = nx.Graph([("a", "b", {"time": 1}), ("b", "c", {"time": 1}), ("a", "c", {"time": 2})])
    >>> reldd.journeys(G, "a", "c").count(), list(reldd.journeys(G, "a", "c", hops="single"))
    (2, [frozenset({('a', 'c')})])
    """
    with Budget(max_memory, timeout, threads, progress) as budget:
        network = network_of(G)
        journey = Journey(s, t, hops=hops, start=start, deadline=deadline, time=time, delay=delay)
        return _family(network, bind(journey, network), order, budget)


def _family(network: Network, event: Event, order: Iterable[Any] | None, budget: Budget) -> Family:
    structure, trip = Structure(network), trip_of(event, network)
    assert trip.target is not None
    needed, sturdy = np.zeros(len(network.links), np.bool_), np.zeros(len(network.nodes), np.bool_)
    needed[list(trip.legs)] = True

    def plan(links: Ints) -> Plan:
        width = int(Forecast(trip, links[needed[links]].tolist()).widths.max(initial=0))
        return Plan(structure, event, sturdy, links, needed, width, np.ones(len(links)), 0.0)

    with budget.stage("order"):
        if order is not None:
            plans = [plan(link_numbers(network, order))]
        else:
            orders = [along_time(network, trip.ticks, trip.sources)] if len(set(trip.ticks.values())) > 1 else []
            orders.append(across_network(network, trip.ticks, trip.sources[0], trip.target, budget, _PATIENCE))
            plans = [plan(completed(network, links)) for links in orders]
    return _as_family(search_family(trip, plans, budget, kept=True), budget)


def _short_paths(network: Network, event: Reaches, order: Iterable[Any] | None, budget: Budget) -> Family:
    from reldd.backends.bdd_short_paths import short_path_family
    from reldd.frontier.limited.corridor import corridor_of
    from reldd.frontier.ordering.limited_plan import frontier_width, order_along

    corridor, sturdy = corridor_of(network, event), np.zeros(len(network.nodes), np.bool_)
    with budget.stage("order"):
        if order is None:
            links = completed(network, order_along(network, corridor, corridor.needed, budget, _PATIENCE_WITH_A_LIMIT))
        else:
            links = link_numbers(network, order)
    width = frontier_width(network, links[corridor.needed[links]])
    plan = Plan(Structure(network), event, sturdy, links, corridor.needed, width, np.zeros(len(links)), 0.0)
    return _as_family(short_path_family(corridor, plan, budget, kept=True), budget)


def _as_family(found: Found, budget: Budget) -> Family:
    chosen, root, table, states = found
    assert isinstance(chosen.statement, Event)
    stats = budget.stats(width=chosen.width, states=states, nodes=table.size)
    return Family(Variables(chosen.structure, tuple(chosen.variables)), table, chosen.statement, root=root, stats=stats)
