"""Every event and quantity as a function of a few counts, which are made as the nodes are forgotten."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from reldd.errors import UnsupportedError
from reldd.model.events import And, Connected, Event, Junction, Not, Reaches, Served
from reldd.model.network import Network
from reldd.model.quantities import (
    Comparison,
    Components,
    FewestClients,
    Quantity,
    ServedClients,
    UnservedClients,
    UselessServers,
    largest_value,
)

Gains = tuple[int, int, int]


class Kind(IntEnum):
    COMPONENTS = 0  # components that hold a node of each of `marks` but the last, and none of the last
    REACHED = 1  # nodes, by whether `marks[0]` reaches them
    REACHING = 2  # nodes, by whether they reach `marks[0]`
    FEWEST = 3  # the fewest nodes in any component that holds one of `marks[0]`


@dataclass(frozen=True)
class Counter:
    """A count. Each node of `counted` adds one of `gains`: if it has failed, if it is reached, or if it is not.

    The failure of `owner` adds as much as there are nodes to count.
    """

    kind: Kind
    marks: tuple[frozenset[int], ...]
    counted: frozenset[int]
    gains: Gains
    owner: int | None = None

    def gains_of(self, node: int) -> Gains:
        failed, reached, unreached = self.gains if node in self.counted else (0, 0, 0)
        if self.kind == Kind.COMPONENTS:
            return failed, 1, 0  # whichever node is the last of a component counts it
        return len(self.counted) if node == self.owner else failed, reached, unreached


Counts = Mapping[Counter, int]
Reading = Callable[[Counts], int]


class Counters:
    """The counters that a statement needs, each with the cap at which it may stop, and how to `read` them."""

    def __init__(self, statement: Event | Quantity, network: Network) -> None:
        self.caps: dict[Counter, int] = {}
        self.directed = bool(network.one_way.any())
        self._network = network
        if isinstance(statement, Quantity):
            self.largest = largest_value(statement, network)
            self.read = self._quantity(statement, self.largest)
        else:
            self.largest = 1
            self.read = self._event(statement)

    def _event(self, event: Event) -> Reading:
        match event:
            case Junction():
                readings = [self._event(operand) for operand in event.operands]
                combine = all if isinstance(event, And) else any
                return lambda counts: combine(read(counts) for read in readings)
            case Not():
                opposite = self._event(event.operand)
                return lambda counts: not opposite(counts)
            case Comparison():
                return self._comparison(event)
            case Connected():
                penalty = 0 if event.surviving else 2
                groups = self._counter(Kind.COMPONENTS, [event.terminals, ()], event.terminals, (penalty, 0, 0), 2)
                return lambda counts: groups(counts) <= 1
            case Reaches() if event.every:
                return self._event(Served((event.source,), event.targets))
            case Reaches() if self.directed:
                return self._event(ServedClients((event.source,), event.targets) >= 1)
            case Reaches():
                return self._event(Served(event.targets, (event.source,)))
            case Served() if self.directed:
                return self._event(UnservedClients(event.servers, event.clients, surviving=event.surviving) <= 0)
            case Served():
                gains = (int(not event.surviving), 0, 0)
                stranded = self._counter(Kind.COMPONENTS, [event.clients, event.servers], event.clients, gains, 1)
                return lambda counts: stranded(counts) == 0
        raise UnsupportedError("backend 'treewidth' cannot follow journeys; use backend 'bdd', 'stream' or 'auto'")

    def _comparison(self, event: Comparison) -> Reading:
        quantity = event.quantity
        holds = event._holds(np.arange(largest_value(quantity, self._network) + 1))
        # Served and unserved clients add up to all clients, so count the kind that can stop sooner.
        if _last_change(holds[::-1]) < _last_change(holds):
            if isinstance(quantity, ServedClients):
                quantity, holds = UnservedClients(quantity.servers, quantity.clients), holds[::-1]
            elif isinstance(quantity, UnservedClients) and not quantity.surviving:
                quantity, holds = ServedClients(quantity.servers, quantity.clients), holds[::-1]
        value = self._quantity(quantity, _last_change(holds))
        return lambda counts: bool(holds[value(counts)])

    def _quantity(self, quantity: Quantity, cap: int) -> Reading:
        match quantity:
            case ServedClients():
                return self._counter(Kind.REACHED, [quantity.servers], quantity.clients, (0, 1, 0), cap)
            case UnservedClients():
                gains = (int(not quantity.surviving), 0, 1)
                return self._counter(Kind.REACHED, [quantity.servers], quantity.clients, gains, cap)
            case UselessServers():
                return self._counter(Kind.REACHING, [quantity.clients], quantity.servers, (0, 0, 1), cap)
            case FewestClients() if self.directed or len(quantity.servers) == 1:
                each = [
                    self._counter(Kind.REACHED, [[server]], quantity.clients, (0, 1, 0), cap, server)
                    for server in quantity.servers
                ]
                return lambda counts: min(read(counts) for read in each)
            case FewestClients():
                return self._counter(Kind.FEWEST, [quantity.servers], quantity.clients, (0, 1, 0), cap)
        assert isinstance(quantity, Components)
        return self._counter(Kind.COMPONENTS, [*quantity.touching, quantity.avoiding], (), (0, 0, 0), cap)

    def _counter(
        self,
        kind: Kind,
        marks: Iterable[Iterable[int]],
        counted: Iterable[int],
        gains: Gains,
        cap: int,
        owner: int | None = None,
    ) -> Reading:
        counter = Counter(kind, tuple(map(frozenset, marks)), frozenset(counted), gains, owner)
        self.caps[counter] = max(cap, self.caps.get(counter, 0))
        return lambda counts: min(counts[counter], cap)


def _last_change(holds: Iterable[bool]) -> int:
    """The value from which on a comparison always comes out the same."""
    return int(np.flatnonzero(np.diff(np.asarray(holds))).max(initial=-1)) + 1
