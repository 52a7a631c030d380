"""What the sections of a report share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reldd.api.outages import Rules
from reldd.diagram.variables import Variables
from reldd.errors import HardLimitError, TooLargeError
from reldd.model.demand import for_each_node
from reldd.model.events import Connected, Event, Journey, Reaches, Served, Service, atoms, is_limited
from reldd.model.quantities import Comparison, flows_in
from reldd.model.results.capacity import Adequacy
from reldd.model.results.outages import ServiceIndices
from reldd.model.results.plans import Plan
from reldd.model.results.reliability import Result
from reldd.model.structure import Model
from reldd.planner import Planner
from reldd.plot.maps import Map
from reldd.questions.options import Options
from reldd.runtime.arrays import Floats
from reldd.runtime.words import counted, energy_unit


class Supply(NamedTuple):
    """The question as sources that should reach clients."""

    sources: tuple[int, ...]
    clients: Sequence[int]
    origin: str  # the sources in words
    rules: Journey | Reaches | Served | None = None  # where not every path will do


@dataclass
class Study:
    event: Event  # bound
    words: str  # completes "the probability that ..."
    failures: dict[str, Any]  # as for `reldd.reliability`
    model: Model
    result: Result
    tolerance: float | None
    limits: dict[str, Any]  # for each section on its own
    rates: Floats | None = None  # of the parts
    demand_unit: str | None = None
    rules: Rules = field(default_factory=Rules)
    # The public functions, with all but how to solve them, where the question is about capacity.
    bottlenecks: Callable[..., Any] | None = None
    adequacy: Callable[..., Adequacy] | None = None
    plan: Callable[..., Plan] | None = None  # likewise, if there are options
    # What a section has found, for later ones to use.
    indices: ServiceIndices | None = field(default=None, init=False)
    shares: dict[int, float] = field(default_factory=dict, init=False)  # each part's criticality

    @cached_property
    def map(self) -> Map:
        return Map(self.model.network)

    @property
    def map_note(self) -> str:
        known = self.map.known
        if not known.any():
            return " The file has too few coordinates for a map, so the layout is schematic."
        placed = f" Without coordinates, and drawn near their neighbours: {counted((~known).sum(), 'node')}."
        return "" if known.all() else placed

    @cached_property
    def variables(self) -> Variables:
        return Variables.of_all(self.model.structure, bool(self.model.unreliable_nodes.any()))

    @cached_property
    def supply(self) -> Supply:
        network, atom = self.model.network, next(atoms(self.event))
        rules = atom if isinstance(atom, Journey) or is_limited(atom) else None
        if isinstance(atom, Connected):
            degrees = np.bincount(np.append(network.tails, network.heads), minlength=len(network.nodes))
            hub = max(atom.terminals, key=degrees.__getitem__)
            kind = "node" if len(atom.terminals) == len(network.nodes) else "terminal"
            origin = f"{network.label(hub)}, the {kind} with the most links"
            return Supply((hub,), sorted({*atom.terminals} - {hub}), origin)
        if isinstance(atom, Reaches | Journey):
            others = sorted({*range(len(network.nodes))} - {atom.source})
            return Supply((atom.source,), others, network.label(atom.source), rules)
        if flows := flows_in(atom):
            servers, clients = (tuple(node for node, _ in own) for own in (flows[0].supply, flows[0].sinks))
        else:
            service = atom.quantity if isinstance(atom, Comparison) else atom
            assert isinstance(service, Service)
            servers, clients = service.servers, service.clients
        origin = network.label(servers[0]) if len(servers) == 1 else f"all {len(servers):,} servers"
        return Supply(servers, clients, origin, rules)

    @property
    def serves_everyone(self) -> bool:
        """Whether the clients are all the nodes that are no sources. The sources' own demand then counts too."""
        return {*self.supply.clients} >= {*self.model.network.others(self.supply.sources)}

    @property
    def is_about_service(self) -> bool:
        """Whether each client that is cut off is a loss, so that their demand and their outages add up."""
        return isinstance(self.event, Served) and not self.event.surviving and self.supply.rules is None

    @cached_property
    def demand(self) -> dict[Any, float] | None:
        return self._amounts("demand")

    @cached_property
    def customers(self) -> dict[Any, float] | None:
        return self._amounts("customers")

    @property
    def energy_unit(self) -> str:
        return energy_unit(self.demand_unit)

    def in_unit(self, heading: str) -> str:
        return f"{heading} ({self.demand_unit})" if self.demand_unit else heading

    @contextmanager
    def planner(self, subject: str, **limits: Any) -> Iterator[Planner]:
        """The limits for one piece of work, which a refusal calls its `subject`."""
        try:
            with Planner(Options(tolerance=self.tolerance), **self.limits | limits) as planner:
                planner.budget.subject = subject
                yield planner
        except TooLargeError as error:
            advice = "" if isinstance(error, HardLimitError) else "a larger --timeout or --max-memory may bring it in"
            raise TooLargeError(error.need, advice) from None

    def _amounts(self, attribute: str) -> dict[Any, float] | None:
        """By the names of the nodes that count, if any has some."""
        network = self.model.network
        if (amounts := for_each_node(network, None, attribute)) is None:
            return None
        nodes = range(len(amounts)) if self.serves_everyone else self.supply.clients
        return {network.nodes[node]: amounts.item(node) for node in nodes if amounts[node]} or None
