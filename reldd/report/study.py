"""What the sections of a report share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reldd.api.outages import Rules
from reldd.diagram.faults import FaultTable
from reldd.diagram.variables import Variables
from reldd.errors import HardLimitError, TooLargeError
from reldd.model.demand import for_each_node
from reldd.model.events import Connected, Event, Journey, Reaches, Served, Service, atoms, has_journey, is_limited
from reldd.model.quantities import Comparison, flows_in
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.results.capacity import Adequacy
from reldd.model.results.outages import ServiceIndices
from reldd.model.results.plans import Plan
from reldd.model.results.reliability import Result
from reldd.model.results.tabular import Figure
from reldd.model.structure import Model
from reldd.planner import Planner
from reldd.questions.options import Options
from reldd.runtime.arrays import Floats
from reldd.runtime.words import plural_of

from .listing import Listing
from .sheet import Sheet
from .terms import Terms, terms_for

_FEW = 5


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
    about: Mapping[str, Any] = field(default_factory=dict)  # the attributes of the graph
    rules: Rules = field(default_factory=Rules)
    # The public functions, with all but how to solve them, where the question is about capacity.
    bottlenecks: Callable[..., Any] | None = None
    adequacy: Callable[..., Adequacy] | None = None
    plan: Callable[..., Plan] | None = None  # likewise, if there are options
    notes: list[str] = field(default_factory=list)  # what the command has said so far
    # What a section has found, for later ones to use.
    indices: ServiceIndices | None = field(default=None, init=False)
    shares: dict[int, float] = field(default_factory=dict, init=False)  # each part's criticality
    listings: list[Listing] = field(default_factory=list, init=False)  # the tables, for the script

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet(self.model.structure, "date" in self.about.get("reading", ()))

    @cached_property
    def terms(self) -> Terms:
        terms = terms_for(self.model.network, self.about)
        has_no_servers = flows_in(self.event) or isinstance(next(atoms(self.event)), Reaches | Journey)
        return terms._replace(source="source") if has_no_servers and terms.source == "server" else terms

    @cached_property
    def question(self) -> str:
        return self.terms.reworded(self.words)

    @cached_property
    def names(self) -> list[str]:
        """Of all parts."""
        structure = self.model.structure
        return [self.terms.name(structure, part) for part in range(structure.part_count)]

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
            kind = self.terms.node if len(atom.terminals) == len(network.nodes) else "terminal"
            origin = f"{network.label(hub)}, the {kind} with the most {self.terms.links}"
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
        several = f"all {len(servers):,} {plural_of(self.terms.source)}"
        origin = network.label(servers[0]) if len(servers) == 1 else several
        return Supply(servers, clients, origin, rules)

    @property
    def sources(self) -> tuple[int, ...]:
        """Those that really are, and do not only stand for the rest of the network."""
        return () if isinstance(next(atoms(self.event)), Connected) else self.supply.sources

    @property
    def targets(self) -> list[int]:
        """The nodes to get to, if the question names a few."""
        found = {atom.target for atom in atoms(self.event) if isinstance(atom, Journey)} or {*self.clients}
        return sorted(found) if len(found) <= _FEW < len(self.model.network.nodes) - len(found) else []

    @property
    def fails(self) -> Figure:
        return Figure(
            float(self.result.unreliability), None if self.result.exact else self.result.unreliability_interval
        )

    @property
    def client(self) -> str:
        """What to call one of the `clients`."""
        if isinstance(self.event, Reaches):
            return "target"
        if isinstance(self.event, Connected):
            return self.terms.node if self.serves_everyone else "terminal"
        return self.terms.node if self.serves_everyone and not self.customers else self.terms.client

    @property
    def caveat(self) -> str:
        """For whatever counts only who is connected, where that is not enough."""
        if flows_in(self.event):
            ignored, others = "capacities", "get too little"
        elif has_journey(self.event):
            ignored, others = "times", "have no journey in time"
        elif self.supply.rules is not None:
            ignored, others = "the limit on length", "be too far"
        else:
            return ""
        return f"This counts only who has no path at all, and ignores {ignored}. Other {self.terms.nodes} may {others}."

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

    @cached_property
    def clients(self) -> Sequence[int]:
        """The nodes whose loss counts."""
        network = self.model.network
        if isinstance(self.event, Reaches):
            return self.event.targets  # type: ignore[no-any-return]
        if not self.serves_everyone:
            return self.supply.clients
        takers = map(network.node, (self.demand or {}) | (self.customers or {}))
        return sorted({*network.others(self.supply.sources), *takers})

    @cached_property
    def faults(self) -> FaultTable | None:
        """Of all parts, even those that never fail."""
        structure, nodes = self.model.structure, self.model.network.nodes
        if structure.network.segments is None:
            return None
        amounts = self.customers or self.demand or dict.fromkeys(nodes, 1)
        words = "customers" if self.customers else (self.demand_unit or "demand") if self.demand else self.terms.nodes
        measure = words, np.array([amounts.get(node, 0) for node in nodes], np.float64)
        variables = Variables.of_all(structure, True)
        return FaultTable(variables, variables.parts, None, self.supply.sources, self.clients, measure)

    @cached_property
    def repairs(self) -> list[float | None]:
        """The hours of each part that has a rate."""
        rates = np.zeros(len(self.model.q)) if self.rates is None else self.rates
        each = zip(rates.tolist(), self.model.p.tolist(), self.model.q.tolist(), strict=True)
        return [HOURS_A_YEAR * q / (p * rate) if rate and p else None for rate, p, q in each]

    @property
    def demand_unit(self) -> str | None:
        return self.about.get("demand_unit")

    def listed(self, listing: Listing) -> str:
        """The first rows of a table. The script gets them all."""
        self.listings.append(listing)
        return listing.html(len(self.listings) - 1)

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
