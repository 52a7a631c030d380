"""Quantities: what can be counted in the surviving network. Comparing one with a number gives an event.

They cover the questions of Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth",
sections 5.1 and 6. His servers are S, and his clients L.
"""

from __future__ import annotations

import math
import operator
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any, Self

from reldd.errors import InputError

from .events import Event, Service, Statement
from .network import Network, settled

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
        object.__setattr__(self, "_meaning", (type(self.quantity), *vars(self.quantity).values()))

    def __repr__(self) -> str:
        return f"({self.quantity!r} {self.relation} {self.bound})"

    def _holds(self, value: Any) -> Any:
        """Whether the event holds at this value, or at each of an array of them."""
        return _RELATIONS[self.relation](value, self.bound)

    def _bind(self, network: Network) -> Self:
        return replace(self, quantity=self.quantity._bind(network))


def bind_quantity(quantity: Quantity, network: Network) -> Quantity:
    """The quantity in terms of node numbers."""
    if not isinstance(quantity, Quantity):
        raise InputError(f"{quantity!r} is not a quantity; write one such as UnservedClients(servers) or Components()")
    return quantity._bind(network)


def largest_value(quantity: Quantity, network: Network) -> int:
    """A value that a bound quantity never exceeds."""
    if isinstance(quantity, Components):
        return min(map(len, quantity.touching), default=len(network.nodes))
    assert isinstance(quantity, Service)
    return len(quantity.servers if isinstance(quantity, UselessServers) else quantity.clients)
