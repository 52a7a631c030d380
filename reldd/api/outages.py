"""How often a network fails at its job and for how long, and what its customers see of that."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat, Unpack

import numpy as np

from reldd import questions
from reldd.errors import InputError, UnsupportedError
from reldd.model.demand import Amounts, for_each_node, unit_of_demand
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, Served, bind, some_nodes
from reldd.model.geometry import Sites
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import Network, settled
from reldd.model.quantities import levels_in
from reldd.model.rates import amount
from reldd.model.results.outages import Outages, ServiceIndices, Share
from reldd.model.structure import Model, Structure
from reldd.planner import Planner
from reldd.questions.options import Options, Sampling
from reldd.runtime.arrays import Floats
from reldd.runtime.user_warning import warn

from .graphs import graph_of, network_of
from .rates import note_assumed_units, repairable

if TYPE_CHECKING:
    import networkx as nx

    from reldd.diagram.shares import PartShares

_MOMENTARY = 5 / 60  # hours, by IEEE 1366


def outages(
    G: nx.Graph,
    event: Event | None = None,
    *,
    switching: SupportsFloat | str | None = None,
    overlaps: bool = True,
    momentary: bool | SupportsFloat = False,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> Outages:
    """How often a monotone event fails, and for how long; by default, how often the network is split.

    Each link needs the attributes `failure_rate` and `repair_time`, which `read` and `with_rates` set. Nodes that have
    them fail too. Parts fail and are repaired independently. `switching`, `overlaps` and `momentary` are those of
    `service_indices`, and the other arguments those of `reliability`. See docs/outages.md, and Buzacott, "Markov
    approach to finding failure times of repairable systems", 1970.

    >>> import networkx as nx, reldd
    >>> ring = reldd.with_rates(nx.cycle_graph(10), rate=0.5, repair=8)
    >>> found = reldd.outages(ring)
    >>> print(f"one outage of {found.duration:.1f} hours in {1 / found.frequency:.0f} years")
    one outage of 4.0 hours in 49 years
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G := graph_of(G))
        if levels_in(event := bind(event, network)):
            raise UnsupportedError(
                "levels of capacity have no rates, so outages need one capacity for each link and server"
            )
        model, rates = repairable(Structure.of(network, dependencies))
        note_assumed_units(G)
        warn_if_hopeless(network, event)
        return event_outages(model, rates, event, planner, Rules.of(switching, overlaps, momentary))


def service_indices(
    G: nx.Graph,
    servers: Any,
    customers: Amounts | None = None,
    demand: Amounts | None = None,
    *,
    switching: SupportsFloat | str | None = None,
    overlaps: bool = True,
    momentary: bool | SupportsFloat = False,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> ServiceIndices:
    """SAIFI, SAIDI, CAIDI, ASAI, the demand not served, and each node's own outages.

    A node is served while a path of working parts leads to it from one of the `servers`. `customers` and `demand` are
    each the name of an attribute of the nodes, or a mapping from nodes. By default they are the attributes of those
    names. If no node has `customers`, each that is no server has one. The parts need what `outages` needs.

    On a network with devices a fault trips its zone until switching is done. `switching` is the time of the devices
    that have none: hours, or an attribute of the part that failed, by default `switching_time`. `overlaps=False` takes
    faults one at a time, as textbooks do. `momentary=True` keeps interruptions of five minutes or less apart, in
    `maifi`; a number gives other hours. The other arguments are those of `reliability`. See docs/outages.md and
    docs/devices.md; the indices are those of IEEE 1366.

    >>> import networkx as nx, reldd
    >>> feeder = reldd.with_rates(nx.path_graph(3), rate=0.2, repair=4)
    >>> found = reldd.service_indices(feeder, 0, customers={1: 900, 2: 100})
    >>> print(f"{found.saifi:.2f} {found.saidi:.2f} {found.nodes[2].frequency:.2f}")
    0.22 0.88 0.40
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G := graph_of(G))
        sources = some_nodes(network, settled(servers), "servers")
        model, rates = repairable(Structure.of(network, dependencies))
        note_assumed_units(G)
        unit = unit_of_demand(G, demand)
        return indices_of(
            model, rates, sources, customers, demand, planner, Rules.of(switching, overlaps, momentary), unit
        )


class Rules(NamedTuple):
    """How faults are counted."""

    switching: Any = None
    overlaps: bool = True
    momentary: float | None = None

    @classmethod
    def of(cls, switching: Any, overlaps: Any, momentary: Any) -> Rules:
        if isinstance(overlaps, str) or overlaps not in (True, False):
            raise InputError(f"overlaps is {overlaps!r}; write True, or False to take faults one at a time")
        if momentary is not None and not isinstance(momentary, bool):
            return cls(switching, bool(overlaps), amount(momentary, "momentary, the hours of the longest that is,"))
        return cls(switching, bool(overlaps), _MOMENTARY if momentary else None)

    def apply_to(self, model: Model) -> bool:
        """Whether there is more to count than the parts' being down."""
        if model.network.segments is None and self.switching is not None:
            warn("the network has no devices, so nothing takes time to switch; give it some with devices= (--devices)")
        return model.network.segments is not None or not self.overlaps or self.momentary is not None


def event_outages(model: Model, rates: Floats, event: Event, planner: Planner, rules: Rules) -> Outages:
    """For a bound event."""
    if rules.apply_to(model):
        return Outages(*planner.answer(questions.Interruptions(model, event, rates, *rules))[:2])
    return Outages(*planner.answer(questions.Frequency(model, event, rates * model.p))[:2])


def indices_of(
    model: Model,
    rates: Floats,
    servers: tuple[int, ...],
    customers: Amounts | None,
    demand: Amounts | None,
    planner: Planner,
    rules: Rules,
    demand_unit: str | None = None,
) -> ServiceIndices:
    """For the servers' numbers."""
    network = model.network
    served, sums = service_of(network, servers, customers, demand)
    asked = questions.EachNodesInterruptions(model, served, rates, *rules, sums)
    if rules.apply_to(model):
        bounds, stats, by_part, momentary = planner.answer(asked)
    else:
        (bounds, stats, _), by_part, momentary = planner.answer(asked.at_once(model, rates * model.p)), None, None
    shares = partial(_part_shares, asked, by_part)
    unit = demand_unit or "demand"
    return ServiceIndices(network.nodes, bounds, stats, unit, sums, shares, momentary, Sites(network))


def service_of(
    network: Network, servers: tuple[int, ...], customers: Amounts | None, demand: Amounts | None
) -> tuple[Served, tuple[Floats, ...]]:
    """Who is to be served; and each node's share of the customers, and its demand if any has one."""
    people, load = for_each_node(network, customers, "customers"), for_each_node(network, demand, "demand")
    if people is None:
        people = np.zeros(len(network.nodes))
        people[list(network.others(servers))] = 1
    if not people.any():
        raise InputError("there are no customers: every node is a server or has 0; give some with customers")
    clients = np.flatnonzero(people if load is None else people + load)
    warn_if_hopeless(network, served := Served(servers, tuple(clients.tolist())))
    return served, (people / math.fsum(people), *([] if load is None else [load]))


def _part_shares(asked: questions.EachNodesInterruptions, by_part: Floats | None, whole: Share) -> PartShares:
    from reldd.diagram.shares import PartShares

    if by_part is None:
        with Planner(Options()) as planner:
            by_part = planner.answer(replace(asked, overlaps=False)).by_part
    assert by_part is not None
    return PartShares(asked.model.structure, asked.rates, by_part, whole)
