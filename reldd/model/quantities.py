"""Quantities: what can be counted in the surviving network. Comparing one with a number gives an event.

They cover the questions of Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth",
sections 5.1 and 6. His servers are S, and his clients L.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from reldd.errors import InputError, UnsupportedError

from .capacity.levels import UNLIMITED, Capacities, Levels, frozen, of_links, of_servers, plain
from .capacity.steps import Steps
from .decimals import as_written
from .demand import MOST_STEPS, Amounts, ByNode, in_steps, node_amounts, pairs_of, rounded
from .events import Event, Served, Service, Statement, atoms, some_nodes
from .network import Network, Several, settled
from .probabilities import Number
from .rates import amount
from .scenario import Scenario
from .structure import Structure

_RELATIONS = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}
_MIRRORED = {">=": "<=", "<=": ">=", ">": "<", "<": ">"}


class Quantity(Statement):
    """A number that depends on which parts work. `quantity >= 3` is an event, and so is any other comparison."""

    def __ge__(self, bound: float) -> Event:
        return self._compared(">=", bound)

    def __le__(self, bound: float) -> Event:
        return self._compared("<=", bound)

    def __gt__(self, bound: float) -> Event:
        return self._compared(">", bound)

    def __lt__(self, bound: float) -> Event:
        return self._compared("<", bound)

    def __eq__(self, bound: float) -> Event:  # type: ignore[override]
        return self._compared("==", bound)

    def __ne__(self, bound: float) -> Event:  # type: ignore[override]
        return self._compared("!=", bound)

    def __hash__(self) -> int:
        return id(self)

    def _compared(self, relation: str, bound: float) -> Event:
        return Comparison(self, relation, bound)

    def _value_in(self, scenario: Scenario) -> int:
        """In whole steps, which is how backends count."""
        raise self._undefined()

    def _amount_in(self, scenario: Scenario) -> float | Fraction:
        """What a mean is taken of."""
        return self._value_in(scenario)

    def _largest(self, network: Network) -> int:
        """A count of steps that it never exceeds."""
        raise UnsupportedError(f"{type(self).__name__} does not say how large it can be")

    def _most(self, network: Network) -> float:
        """An amount that it never exceeds."""
        return self._largest(network)

    def _trend(self, failing: set[int]) -> int:
        """1 if no repair lowers it, -1 if none raises it, and 0 if that is not evident where these nodes can fail."""
        return 0

    def _as_failures(self, network: Network) -> list[tuple[float, Event]]:
        """Weights and events, such that it is the sum of the weights of the events that fail."""
        return [(1, self <= value) for value in range(self._largest(network))]

    @property
    def _unweighted(self) -> Quantity:
        """With each client counted once. A mean is found from that, so that demand need not be whole."""
        return self


class _Headcount(Quantity, Service):
    _saved_since, _only_search = 1, None

    def _largest(self, network: Network) -> int:
        return len(self.clients)

    def _clients_of_each_server(self, scenario: Scenario) -> list[int]:
        servers = scenario.working.intersection(self.servers)
        return [len(scenario.reached([server]).intersection(self.clients)) for server in servers]


@dataclass(frozen=True, repr=False, eq=False)
class ServedClients(_Headcount):
    """The number of working clients that a working server reaches."""

    _saved_as = "served clients"

    def _value_in(self, scenario: Scenario) -> int:
        return len(scenario.reached(self.servers).intersection(self.clients))

    def _trend(self, failing: set[int]) -> int:
        return 1

    def _as_failures(self, network: Network) -> list[tuple[float, Event]]:
        return [(1, ~Served(self.servers, (client,))) for client in self.clients]


@dataclass(frozen=True, repr=False, eq=False)
class UnservedClients(_Headcount):
    """The number of clients that no working server reaches. With `surviving`, failed clients are not counted."""

    _: KW_ONLY
    surviving: bool = False

    _saved_as = "unserved clients"

    def _value_in(self, scenario: Scenario) -> int:
        return len(scenario.counted(self.clients, self.surviving) - scenario.reached(self.servers))

    def _trend(self, failing: set[int]) -> int:
        return -1 if not self.surviving or failing.isdisjoint(self.clients) else 0

    def _as_failures(self, network: Network) -> list[tuple[float, Event]]:
        return [(1, Served(self.servers, (client,), surviving=self.surviving)) for client in self.clients]


@dataclass(frozen=True, repr=False, eq=False, init=False)
class UnservedDemand(_Headcount):
    """The demand of the nodes that no working server reaches, failed ones included.

    `demand` is the name of an attribute of the nodes, or a mapping from nodes. Its mean and importance take any
    amounts. A comparison or a distribution needs whole numbers, or a `unit` to whose nearest multiple each is rounded.

    With a `capacity`, as for `MaxFlow`, links carry no more than that, and with a `supply` servers give no more: a
    number, the name of an attribute, or a mapping from servers to numbers or levels. It is then the demand that the
    largest flow leaves unserved, and no amount need be whole. See docs/capacity.md.

    >>> import networkx as nx, reldd
    >>> reldd.distribution(nx.path_graph(3), reldd.UnservedDemand(0, {1: 2.5, 2: 10}, unit=0.5), p=0.5)
    Distribution({0.0: 0.25, 10.0: 0.25, 12.5: 0.5}, mean=8.75)
    """

    demand: Any = "demand"
    unit: float | None = None
    capacity: Capacities = None
    supply: Capacities = None

    _saved_as, _saved_since = "unserved demand", 2
    _later_fields: ClassVar = {"capacity": 3, "supply": 3}  # with either it is bound, and saved, as a `Flow`

    def __init__(
        self,
        servers: Any,
        demand: Amounts = "demand",
        capacity: Capacities = None,
        supply: Capacities = None,
        *,
        unit: float | None = None,
    ) -> None:
        demand = demand if isinstance(demand, str) else ByNode(pairs_of(demand, "demand"))  # type: ignore[assignment]
        if unit is not None and not (unit := amount(unit, "unit")):
            raise InputError("unit is 0; write the amount to round each demand to, such as 0.1")
        clients = None if isinstance(demand, str) else tuple(node for node, _ in demand)
        vars(self).update(servers=settled(servers), clients=clients, demand=demand, unit=unit)
        vars(self).update(capacity=frozen(capacity), supply=frozen(supply))

    def __repr__(self) -> str:
        given = (name for name in ("capacity", "supply", "unit") if getattr(self, name) is not None)
        more = "".join(f", {name}={getattr(self, name)!r}" for name in given)
        return f"UnservedDemand({self.servers!r}, {self.demand!r}{more})"

    def _bind(self, network: Network) -> Any:
        """Its clients are then the nodes that have some demand."""
        found = node_amounts(network, self.demand, "demand")
        found = rounded(found, self.unit) if self.unit else found
        demand = {node: found[node] for node in sorted(found) if found[node]}
        servers = some_nodes(network, self.servers, "servers")
        if self.capacity is None and self.supply is None:
            return type(self)(servers, demand, unit=self.unit)
        supply = dict(zip(servers, of_servers(network, servers, self.supply), strict=True))
        return Flow.of(network, of_links(network, self.capacity), supply, demand, unserved=True)

    def _with_names(self, structure: Structure) -> Self:
        nodes = structure.network.nodes
        demand = {nodes[node]: each for node, each in self.demand}
        return type(self)(Several(nodes[node] for node in self.servers), demand, unit=self.unit)

    def _value_in(self, scenario: Scenario) -> int:
        reached = scenario.reached(self.servers)
        return sum(steps for node, steps in zip(self.clients, self._steps[1], strict=True) if node not in reached)

    def _amount_in(self, scenario: Scenario) -> Fraction:
        reached = scenario.reached(self.servers)
        return sum((Fraction(each) for node, each in self.demand if node not in reached), Fraction())

    def _largest(self, network: Network) -> int:
        return sum(self._steps[1])

    def _most(self, network: Network) -> float:
        return math.fsum(self._amounts)

    def _trend(self, failing: set[int]) -> int:
        return -1

    def _as_failures(self, network: Network) -> list[tuple[float, Event]]:
        return [(each, Served(self.servers, (client,))) for client, each in self.demand]

    @property
    def _unweighted(self) -> Quantity:
        return UnservedClients(self.servers, self.clients)

    @property
    def _amounts(self) -> list[float]:
        return [each for _, each in self.demand]

    @cached_property
    def _steps(self) -> tuple[Fraction, tuple[int, ...]]:
        """Backends count in whole steps. This is the size of one, and each client's number of them."""
        return in_steps(self._amounts, self.unit)


@dataclass(frozen=True, repr=False, eq=False)
class UselessServers(_Headcount):
    """The number of working servers that reach no working client."""

    _saved_as = "useless servers"

    def _value_in(self, scenario: Scenario) -> int:
        return self._clients_of_each_server(scenario).count(0)

    def _largest(self, network: Network) -> int:
        return len(self.servers)

    def _trend(self, failing: set[int]) -> int:
        return -1 if failing.isdisjoint(self.servers) else 0


@dataclass(frozen=True, repr=False, eq=False)
class FewestClients(_Headcount):
    """The number of clients reached by the working server that reaches fewest; all clients if no server works."""

    _saved_as = "fewest clients"

    def _value_in(self, scenario: Scenario) -> int:
        return min(self._clients_of_each_server(scenario), default=len(self.clients))

    def _trend(self, failing: set[int]) -> int:
        return 1 if failing.isdisjoint(self.servers) else 0


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Components(Quantity):
    """The number of components that hold a node of each set in `touching` and no node of `avoiding`."""

    touching: tuple[Any, ...]
    avoiding: Any

    _saved_as, _saved_since, _only_search = "components", 1, None

    def __init__(self, *touching: Any, avoiding: Any = ()) -> None:
        object.__setattr__(self, "touching", tuple(map(settled, touching)))
        object.__setattr__(self, "avoiding", settled(avoiding))

    def __repr__(self) -> str:
        avoiding = [] if self.avoiding == () else [f"avoiding={self.avoiding!r}"]
        return f"Components({', '.join([*map(repr, self.touching), *avoiding])})"

    def _bind(self, network: Network) -> Self:
        if network.directed:
            raise InputError("Components needs an undirected network; on a directed one count ServedClients")
        return type(self)(*map(network.node_set, self.touching), avoiding=network.node_set(self.avoiding))

    def _with_names(self, structure: Structure) -> Self:
        avoiding, *touching = (
            Several(structure.network.nodes[x] for x in xs) for xs in (self.avoiding, *self.touching)
        )
        return type(self)(*touching, avoiding=avoiding)

    def _named(self, node_count: int) -> set[int]:
        return set(self.avoiding).union(*self.touching or [range(node_count)])

    def _value_in(self, scenario: Scenario) -> int:
        return sum(
            component.isdisjoint(self.avoiding) and not any(map(component.isdisjoint, self.touching))
            for component in {frozenset(scenario.reached([node])) for node in scenario.working}
        )

    def _largest(self, network: Network) -> int:
        return min(map(len, self.touching), default=len(network.nodes))

    def _trend(self, failing: set[int]) -> int:
        """A repaired node may be one more component, and a link can bring two of the sets together."""
        return 0 if failing or len(self.touching) > 1 else -1


@dataclass(frozen=True, repr=False, eq=False)
class MaxFlow(Quantity):
    """The largest flow from the working `sources` to the working `sinks`. A two-way link carries it either way.

    `capacity` is a number, the name of an attribute of the links, or a mapping from links. A link's capacity need not
    be whole. It may be `math.inf`, or levels with their probabilities, which hold while the link works; such a link
    needs no `p`. See docs/capacity.md.

    >>> import networkx as nx, reldd
    >>> G = nx.MultiGraph([("a", "b", {"capacity": 2.5, "p": 0.5}), ("a", "b", {"capacity": {1: 0.25, 4: 0.75}})])
    >>> reldd.reliability(G, reldd.MaxFlow("a", "b") >= 3.5).reliability
    0.875
    """

    sources: Any
    sinks: Any
    capacity: Capacities = "capacity"

    _node_sets = ("sources", "sinks")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "capacity", frozen(self.capacity))

    def _bind(self, network: Network) -> Any:
        sources, sinks = some_nodes(network, self.sources, "sources"), some_nodes(network, self.sinks, "sinks")
        if both := {*sources}.intersection(sinks):
            raise InputError(f"node {network.nodes[min(both)]!r} is both a source and a sink; keep it in one of them")
        supply, demand = dict.fromkeys(sources, UNLIMITED), dict.fromkeys(sinks, math.inf)
        return Flow.of(network, of_links(network, self.capacity), supply, demand, unserved=False)


@dataclass(frozen=True, repr=False, eq=False)
class Flow(Quantity):
    """What `MaxFlow` is bound as, and `UnservedDemand` with capacities: the largest flow, or what it leaves `unserved`.

    It may have very many steps, so no engine keeps a table with an entry for each.
    """

    capacity: tuple[Levels, ...]
    supply: tuple[tuple[int, Levels], ...]
    sinks: tuple[tuple[int, Number], ...]
    unserved: bool
    _steps: Steps = field(compare=False)

    _saved_as, _saved_since = "flow", 3
    _only_search = "a flow needs frontier search or boxes"

    @classmethod
    def of(
        cls,
        network: Network,
        capacity: Sequence[Levels],
        supply: Mapping[int, Levels],
        sinks: Mapping[int, Number],
        unserved: bool,
        *room: int,
    ) -> Flow:
        steps = Steps.of(network, capacity, supply, sinks, *room)
        return cls(tuple(capacity), tuple(supply.items()), tuple(sinks.items()), unserved, steps)

    def __repr__(self) -> str:
        return "UnservedDemand(...)" if self.unserved else "MaxFlow(...)"

    def _compared(self, relation: str, bound: Any) -> Event:
        return FlowComparison(self, relation, bound)

    def _bind(self, network: Network) -> Self:
        return self

    def _with_names(self, structure: Structure) -> Any:
        nodes, capacity = structure.network.nodes, map(plain, self.capacity)
        links = dict(zip(structure.network.links, capacity, strict=True))
        supply, sinks = {nodes[x]: plain(own) for x, own in self.supply}, {nodes[x]: own for x, own in self.sinks}
        return UnservedDemand([*supply], sinks, links, supply) if self.unserved else MaxFlow([*supply], [*sinks], links)

    def _with_servers(self, network: Network, supply: Mapping[int, Any]) -> Flow:
        if not self.unserved and (both := supply.keys() & dict(self.sinks).keys()):
            raise InputError(f"node {network.nodes[min(both)]!r} is a sink of the flow, so it cannot become a source")
        every = dict(sorted({**supply, **dict(self.supply)}.items()))
        return Flow.of(network, self.capacity, every, dict(self.sinks), self.unserved)

    def _trend(self, failing: set[int]) -> int:
        return -1 if self.unserved else 1

    def _is_like(self, other: Quantity) -> bool:
        return _meaning_of(self) == _meaning_of(other)

    @cached_property
    def _graded(self) -> list[tuple[int, Levels]]:
        """The parts that have levels."""
        every = [*enumerate(self.capacity), *((len(self.capacity) + node, own) for node, own in self.supply)]
        return [(part, levels) for part, levels in every if len(levels) > 1]

    def _check(self, structure: Structure) -> None:
        if any(len(structure.levels.get(part, ())) != len(levels) - 1 for part, levels in self._graded):
            raise UnsupportedError("this question takes no levels of capacity; give each link and server one capacity")

    def _supplies(self) -> list[Levels]:
        """Each server's levels, as they are counted."""
        return [
            tuple((count * self._steps.step, chance) for count, (_, chance) in zip(counts, levels, strict=True))
            for counts, (_, levels) in zip(self._steps.supply.values(), self.supply, strict=True)
        ]

    def _at_best(self, network: Network) -> Flow:
        """With everything at its highest level."""
        supply = {node: levels[-1:] for node, levels in self.supply}
        return Flow.of(network, [levels[-1:] for levels in self.capacity], supply, dict(self.sinks), self.unserved)

    def _value_at(self, flow: Any) -> Any:
        """From the steps that flow to its own, or back."""
        return self._steps.most - flow if self.unserved else flow

    def _value_in(self, scenario: Scenario) -> int:
        return int(self._value_at(self._steps.largest_flow(scenario)))

    def _amount_in(self, scenario: Scenario) -> Fraction:
        return self._value_in(scenario) * self._steps.step

    def _largest(self, network: Network) -> int:
        if self._steps.unlimited:
            raise InputError(
                "a path of links with no limit leads from a source to a sink, so the largest flow is infinite; give "
                "those links a capacity, or compare the flow with a number"
            )
        return self._steps.most

    def _most(self, network: Network) -> float:
        return float(self._largest(network) * self._steps.step)


def _meaning_of(quantity: Quantity) -> tuple[Any, ...]:
    return type(quantity), *(getattr(quantity, each.name) for each in fields(quantity) if each.compare)


@dataclass(frozen=True, repr=False)
class _Compared(Event):
    quantity: Quantity = field(compare=False)
    relation: str
    bound: float
    _meaning: object = field(init=False)  # stands in for the quantity in `==`, which on a quantity makes an event

    def __post_init__(self) -> None:
        if not isinstance(self.bound, Real) or math.isnan(self.bound):
            raise InputError(f"{self.quantity!r} can be compared only with a number, not with {self.bound!r}")
        object.__setattr__(self, "_meaning", _meaning_of(self.quantity))

    def __repr__(self) -> str:
        return f"({self.quantity!r} {self.relation} {self.bound})"

    def _bind(self, network: Network) -> Any:
        return self.quantity._bind(network)._compared(self.relation, self.bound)

    def _with_names(self, structure: Structure) -> Any:
        return self.quantity._with_names(structure)._compared(self.relation, self.bound)

    def _named(self, node_count: int) -> set[int]:
        return self.quantity._named(node_count)

    def _seen_down(self, node_count: int) -> set[int]:
        return self.quantity._seen_down(node_count)

    @property
    def _only_search(self) -> str | None:
        return self.quantity._only_search


class Comparison(_Compared):
    """The event that a quantity stands in a relation to a number."""

    _saved_as, _saved_since = "comparison", 1

    def _holds(self, value: Any) -> Any:
        """Whether the event holds at this count, or at each of an array of them."""
        return _RELATIONS[self.relation](value, self._bound_in_steps)

    @cached_property
    def _bound_in_steps(self) -> float:
        if not isinstance(self.quantity, UnservedDemand):
            return self.bound
        steps = as_written(min(max(self.bound, -1e300), 1e300)) / self.quantity._steps[0]
        return math.floor(min(max(steps, Fraction(-1)), Fraction(MOST_STEPS + 1))) + 0.5 * (steps.denominator > 1)

    def _holds_in(self, scenario: Scenario) -> bool:
        return bool(self._holds(self.quantity._value_in(scenario)))

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        quantity, trend = self.quantity, self.quantity._trend(failing)
        least = int(isinstance(quantity, Components) and trend < 0 and not quantity.avoiding)
        steps = np.diff((self._holds(np.arange(least, quantity._largest(network) + 1)) == truth).astype(int))
        return bool(((steps == 0) | (steps == trend)).all())


class FlowComparison(_Compared):
    """What a comparison of a `Flow` is bound as."""

    quantity: Flow

    _saved_as, _saved_since = "flow comparison", 3

    @cached_property
    def _range(self) -> tuple[int, int, bool]:
        """The steps that flow from the first number up to just under the second, and whether it holds there."""
        flow, steps = self.quantity, self.quantity._steps
        relation = _MIRRORED.get(self.relation, self.relation) if flow.unserved else self.relation
        edge = flow._value_at(steps.grid.steps_in(as_written(min(max(self.bound, -1e300), 1e300))))
        last = steps.most + (not steps.unlimited)
        reached, passed = (min(max(count, 0), last) for count in (math.ceil(edge), math.floor(edge) + 1))
        passed += steps.unlimited and self.bound == math.inf
        if relation in ("==", "!="):
            return reached, passed, relation == "=="
        return reached if relation in (">=", "<") else passed, steps.most + 1, relation in (">=", ">")

    def _holds_at(self, flow: Any) -> Any:
        low, high, inside = self._range
        return ((low <= flow) & (flow < high)) == inside

    def _holds_in(self, scenario: Scenario) -> bool:
        return bool(self._holds_at(self.quantity._steps.largest_flow(scenario)))

    def _keeps(self, truth: bool, network: Network, failing: set[int]) -> bool:
        rising = [self._holds_at(x) == truth for x in (0, *self._range[:2]) if x <= self.quantity._steps.most]
        return rising == sorted(rising)


def subjects_of(statement: Statement) -> list[Statement]:
    """The events that it combines, with each comparison's quantity in its place; or the quantity that it is."""
    if not isinstance(statement, Event):
        return [statement]
    return [atom.quantity if isinstance(atom, _Compared) else atom for atom in atoms(statement)]


def flows_in(statement: Statement | None) -> list[Flow]:
    """Of a bound statement."""
    if isinstance(statement, Event):
        return [atom.quantity for atom in atoms(statement) if isinstance(atom, FlowComparison)]
    return [statement] if isinstance(statement, Flow) else []


def levels_in(statement: Statement | None) -> list[tuple[int, Levels]]:
    return [graded for flow in flows_in(statement) for graded in flow._graded]


def bind_quantity(quantity: Quantity, network: Network) -> Quantity:
    """The quantity in terms of node numbers."""
    if not isinstance(quantity, Quantity):
        raise InputError(f"{quantity!r} is not a quantity; write one such as UnservedClients(servers) or Components()")
    if isinstance(bound := quantity._bind(network), Flow):
        bound._largest(network)  # an infinite flow can only be compared
    return bound
