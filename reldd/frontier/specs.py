"""Which spec answers which event or quantity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Ints
from ..events import And, Connected, Journey, Not, Or, Reaches, Served, Statement
from ..model import Structure
from ..network import Network
from ..quantities import (
    Comparison,
    Components,
    FewestClients,
    Quantity,
    ServedClients,
    UnservedClients,
    UselessServers,
    largest_value,
)
from .blocks import ComponentCount, Fewest
from .combine import Lowest, Relabelled, highest, negated
from .counting import capped
from .packed import MOST_SLOTS
from .reach import ClientCount, Demand
from .schedule import Schedule
from .spanning import Spanning
from .spec import Constant, Spec
from .terminals import ALL_SERVED, ONE_SERVED, TOGETHER, Terminals

GUESS_FROM = 4  # from this cap on, guessing who is served is cheaper than counting in the state
_NONE, _SOME = np.array([1, 0]), np.array([0, 1])


def demand_of(quantity: Statement) -> Demand | None:
    """The quantity as a count of served or unserved clients, if it is one."""
    match quantity:
        case ServedClients():
            return Demand(quantity.servers, quantity.clients, counts_served=True)
        case UnservedClients():
            return Demand(quantity.servers, quantity.clients, excused=quantity.surviving)
        case UselessServers():
            return Demand(quantity.clients, quantity.servers, excused=True, upstream=True)
    return None


def verdicts_of(statement: Comparison | Quantity, network: Network) -> Ints:
    """The outcome at each value of a quantity: whether a comparison holds, or else the value itself."""
    if isinstance(statement, Comparison):
        return np.asarray(statement._holds(verdicts_of(statement.quantity, network)), np.int64)
    return np.arange(largest_value(statement, network) + 1)


def shortest_count(demand: Demand, verdicts: Ints) -> tuple[Demand, Ints]:
    """Count the served or the unserved, whichever reaches its cap sooner."""
    if not demand.excused and len(capped(verdicts[::-1])) < len(capped(verdicts)):
        return replace(demand, counts_served=not demand.counts_served), capped(verdicts[::-1])
    return demand, capped(verdicts)


class SpecMaker:
    """Makes specs that all read the same links and nodes. `room` grows each time that one of them is `Cramped`."""

    def __init__(self, structure: Structure, parts: Sequence[int], room: int) -> None:
        self.structure, self.parts, self.room = structure, parts, room
        self._one_way = bool(structure.network.one_way.any())

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.structure, self.parts)

    def spec(self, statement: Statement) -> Spec:
        match statement:
            case And():
                return Lowest([self.spec(operand) for operand in statement.operands])
            case Or():
                return highest([self.spec(operand) for operand in statement.operands])
            case Not():
                return negated(self.spec(statement.operand))
            case Connected():
                return self._connected(statement.terminals, statement.surviving)
            case Reaches() if not self._one_way and (statement.every or len(statement.targets) == 1):
                return self._connected(sorted({statement.source, *statement.targets}), surviving=False)
            case Reaches():
                demand = Demand((statement.source,), statement.targets, counts_served=not statement.every)
                return self._clients(demand, _NONE if statement.every else _SOME)
            case Served():
                return self._clients(Demand(statement.servers, statement.clients, excused=statement.surviving), _NONE)
            case Journey():
                from ..temporal.direct import journey_spec

                return journey_spec(self.structure, self.parts, statement, self.room)
        assert isinstance(statement, Comparison | Quantity)
        quantity = statement.quantity if isinstance(statement, Comparison) else statement
        return self._counted(quantity, verdicts_of(statement, self.structure.network))

    def _counted(self, quantity: Quantity, verdicts: Ints) -> Spec:
        if (verdicts == verdicts[0]).all():
            return Constant(self.parts, int(verdicts[0]))
        if demand := demand_of(quantity):
            return self._clients(*shortest_count(demand, verdicts))
        if isinstance(quantity, Components):
            return ComponentCount(self.schedule, capped(verdicts), quantity.touching, quantity.avoiding)
        assert isinstance(quantity, FewestClients)
        return self._fewest(quantity.servers, quantity.clients, capped(verdicts))

    def _connected(self, terminals: Sequence[int], surviving: bool) -> Spec:
        if not surviving or max(self.parts) < self.structure.first_node:
            if len(terminals) == len(self.structure.network.nodes):
                schedule = Schedule(self.structure, self.parts, handover=True)
                if schedule.slots <= MOST_SLOTS:
                    return Spanning(schedule)
            if Terminals.fits(self.schedule, TOGETHER):
                return Terminals(self.schedule, TOGETHER, terminals)
        return ComponentCount(self.schedule, np.array([1, 1, 0]), [terminals], vital=not surviving)

    def _clients(self, demand: Demand, verdicts: Ints) -> Spec:
        goal = ONE_SERVED if demand.counts_served else ALL_SERVED
        if len(verdicts) > 2 or self._one_way or not Terminals.fits(self.schedule, goal):
            return ClientCount(self.schedule, verdicts, demand, self.room)
        spec = Terminals(self.schedule, goal, demand.clients, demand.servers, demand.excused or demand.counts_served)
        outcomes = verdicts if demand.counts_served else verdicts[::-1]
        return spec if np.array_equal(outcomes, _SOME) else Relabelled(spec, outcomes)

    def _fewest(self, servers: tuple[int, ...], clients: tuple[int, ...], verdicts: Ints) -> Spec:
        if not self._one_way:
            return Fewest(self.schedule, verdicts, servers, clients)
        # Over one-way links, servers that share a client need not share the others, so each is followed on its own.
        counts = np.arange(len(verdicts))

        def own_clients(server: int) -> Spec:
            all_if_failed = self._clients(Demand((server,), (server,)), counts[[0, -1]])
            return highest([self._clients(Demand((server,), clients, counts_served=True), counts), all_if_failed])

        return Relabelled(Lowest([own_clients(server) for server in servers]), verdicts)
