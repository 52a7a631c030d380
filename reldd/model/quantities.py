"""Quantities: what can be counted in the surviving network. Comparing one with a number gives an event.

They cover the questions of Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth",
sections 5.1 and 6. His servers are S, and his clients L.
"""

from __future__ import annotations

import math
import operator
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, Self

from reldd.errors import InputError

from .demand import MOST_STEPS, Amounts, ByNode, as_written, in_steps, node_amounts, pairs_of, rounded
from .events import Event, Service, Statement, some_nodes
from .network import Network, settled
from .rates import amount

_RELATIONS = {
    ">=": operator.ge,
    "<=": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "==": operator.eq,
    "!=": operator.ne,
}


class Quantity(Statement):
    """A count that depends on which parts work. `quantity >= 3` is an event, and so is any other comparison."""

    def __ge__(self, bound: float) -> Event:
        return Comparison(self, ">=", bound)

    def __le__(self, bound: float) -> Event:
        return Comparison(self, "<=", bound)

    def __gt__(self, bound: float) -> Event:
        return Comparison(self, ">", bound)

    def __lt__(self, bound: float) -> Event:
        return Comparison(self, "<", bound)

    def __eq__(self, bound: float) -> Event:  # type: ignore[override]
        return Comparison(self, "==", bound)

    def __ne__(self, bound: float) -> Event:  # type: ignore[override]
        return Comparison(self, "!=", bound)

    def __hash__(self) -> int:
        return id(self)


@dataclass(frozen=True, repr=False, eq=False)
class ServedClients(Quantity, Service):
    """The number of working clients that a working server reaches."""


@dataclass(frozen=True, repr=False, eq=False)
class UnservedClients(Quantity, Service):
    """The number of clients that no working server reaches. With `surviving`, failed clients are not counted."""

    _: KW_ONLY
    surviving: bool = False


@dataclass(frozen=True, repr=False, eq=False, init=False)
class UnservedDemand(Quantity, Service):
    """The demand of the nodes that no working server reaches, failed ones included.

    `demand` is the name of an attribute of the nodes, or a mapping from nodes. Its mean and importance take any
    amounts. A comparison or a distribution needs whole numbers, or a `unit` to whose nearest multiple each is rounded.

    >>> import networkx as nx, reldd
    >>> reldd.distribution(nx.path_graph(3), reldd.UnservedDemand(0, {1: 2.5, 2: 10}, unit=0.5), p=0.5)
    Distribution({0.0: 0.25, 10.0: 0.25, 12.5: 0.5}, mean=8.75)
    """

    demand: Any = "demand"
    unit: float | None = None

    def __init__(self, servers: Any, demand: Amounts = "demand", *, unit: float | None = None) -> None:
        demand = demand if isinstance(demand, str) else ByNode(pairs_of(demand, "demand"))  # type: ignore[assignment]
        if unit is not None and not (unit := amount(unit, "unit")):
            raise InputError("unit is 0; write the amount to round each demand to, such as 0.1")
        clients = None if isinstance(demand, str) else tuple(node for node, _ in demand)
        vars(self).update(servers=settled(servers), clients=clients, demand=demand, unit=unit)

    def __repr__(self) -> str:
        return f"UnservedDemand({self.servers!r}, {self.demand!r}{f', unit={self.unit!r}' * bool(self.unit)})"

    def _bind(self, network: Network) -> Self:
        """Its clients are then the nodes that have some demand."""
        found = node_amounts(network, self.demand, "demand")
        found = rounded(found, self.unit) if self.unit else found
        demand = {node: found[node] for node in sorted(found) if found[node]}
        return type(self)(some_nodes(network, self.servers, "servers"), demand, unit=self.unit)

    @property
    def _amounts(self) -> list[float]:
        return [each for _, each in self.demand]

    @cached_property
    def _steps(self) -> tuple[Fraction, tuple[int, ...]]:
        """Backends count in whole steps. This is the size of one, and each client's number of them."""
        return in_steps(self._amounts, self.unit)


@dataclass(frozen=True, repr=False, eq=False)
class UselessServers(Quantity, Service):
    """The number of working servers that reach no working client."""


@dataclass(frozen=True, repr=False, eq=False)
class FewestClients(Quantity, Service):
    """The number of clients reached by the working server that reaches fewest; all clients if no server works."""


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Components(Quantity):
    """The number of components that hold a node of each set in `touching` and no node of `avoiding`."""

    touching: tuple[Any, ...]
    avoiding: Any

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


@dataclass(frozen=True, repr=False)
class Comparison(Event):
    """The event that a quantity stands in a relation to a number."""

    quantity: Quantity = field(compare=False)
    relation: str
    bound: float
    _meaning: object = field(init=False)  # stands in for the quantity in `==`, which on a quantity makes an event

    def __post_init__(self) -> None:
        if not isinstance(self.bound, Real) or math.isnan(self.bound):
            raise InputError(f"{self.quantity!r} can be compared only with a number, not with {self.bound!r}")
        object.__setattr__(
            self,
            "_meaning",
            (type(self.quantity), *(getattr(self.quantity, each.name) for each in fields(self.quantity))),
        )

    def __repr__(self) -> str:
        return f"({self.quantity!r} {self.relation} {self.bound})"

    def _holds(self, value: Any) -> Any:
        """Whether the event holds at this count, or at each of an array of them."""
        return _RELATIONS[self.relation](value, self._bound_in_steps)

    @cached_property
    def _bound_in_steps(self) -> float:
        if not isinstance(self.quantity, UnservedDemand):
            return self.bound
        steps = as_written(min(max(self.bound, -1e300), 1e300)) / self.quantity._steps[0]
        return math.floor(min(max(steps, Fraction(-1)), Fraction(MOST_STEPS + 1))) + 0.5 * (steps.denominator > 1)

    def _bind(self, network: Network) -> Self:
        return replace(self, quantity=self.quantity._bind(network))


def bind_quantity(quantity: Quantity, network: Network) -> Quantity:
    """The quantity in terms of node numbers."""
    if not isinstance(quantity, Quantity):
        raise InputError(f"{quantity!r} is not a quantity; write one such as UnservedClients(servers) or Components()")
    return quantity._bind(network)


def unweighted(quantity: Quantity) -> Quantity:
    """A bound quantity with each client counted once. A mean is found from that, so its demand need not be whole."""
    return UnservedClients(quantity.servers, quantity.clients) if isinstance(quantity, UnservedDemand) else quantity


def largest_value(quantity: Quantity, network: Network) -> int:
    """A count that a bound quantity never exceeds; of demand, in its steps."""
    if isinstance(quantity, UnservedDemand):
        return sum(quantity._steps[1])
    if isinstance(quantity, Components):
        return min(map(len, quantity.touching), default=len(network.nodes))
    assert isinstance(quantity, Service)
    return len(quantity.servers if isinstance(quantity, UselessServers) else quantity.clients)
