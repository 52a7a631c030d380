"""What is done about a fault: which devices trip, which are opened and closed, and who is back then."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from reldd.model.devices import CLEARING, Device
from reldd.model.structure import Structure
from reldd.runtime.arrays import Ints
from reldd.runtime.words import few

from .clients import Clients
from .labels import some_devices
from .notes import supply_the_clients
from .operation import DONE, FAULT, Operation
from .supply import Supply


class Responses:
    """Where every device does its job. Before the switching, valves alone cut nobody off."""

    def __init__(self, structure: Structure, servers: Sequence[int], clients: Sequence[int]) -> None:
        self.structure, self.operation = structure, Operation(structure, servers)
        operation = self.operation
        at_first = DONE if operation.only_valves else FAULT
        supply_the_clients(operation, at_first, clients)
        conducts = np.ceil(operation.conducts(at_first))
        self.tripped = Clients(Supply(operation.zones(at_first), conducts, operation.servers), structure, clients)
        closed = Supply(operation.segments, np.ceil(operation.conducts(DONE)), operation.servers)
        self.isolated = Clients(closed, structure, clients)
        self.has_open_points = any(device.open for device in operation.timed)

    @cached_property
    def transfers(self) -> Supply:
        return self.operation.through_open_points(FAULT)


class Fault:
    """What happens when one part fails, and every device does its job.

    The devices in `trips` clear the fault at once. Those in `opens` then part its segment from the supply, and the open
    points in `closes` take up load. The `restored` clients are back after that, and those `waiting` after the repair.
    "Open" is meant as for a switch, so a valve in `opens` is one to shut.
    """

    def __init__(self, responses: Responses, part: int) -> None:
        self._responses, self._part = responses, part

    @cached_property
    def trips(self) -> tuple[Device, ...]:
        ends = self._responses.tripped.feeding(self._part)
        return tuple(device for device in self._closed_at(ends) if device.kind in CLEARING)

    @cached_property
    def opens(self) -> tuple[Device, ...]:
        ends, devices = self._responses.isolated.feeding(self._part), self._responses.operation.devices
        needed = [end for end in ends if not any(x.open or x in self.trips for x in devices[end])]
        return tuple(device for end in needed for device in devices[end][:1])

    @cached_property
    def closes(self) -> tuple[Device, ...]:
        responses = self._responses
        if not responses.has_open_points:
            return ()
        supply, interrupted = responses.transfers, responses.tripped.lost(self._part)
        places = supply.place[responses.structure.first_node + interrupted]
        ends = supply.ends_to_close(responses.isolated.zones(self._part), places)
        return tuple(device for end in ends for device in responses.operation.devices[end] if device.open)

    @property
    def restored(self) -> frozenset[Hashable]:
        return frozenset(self._names(self._restored))

    @property
    def waiting(self) -> frozenset[Hashable]:
        return frozenset(self._names(self._waiting))

    def __repr__(self) -> str:
        network = self._responses.structure.network
        steps = {name: some_devices(network, getattr(self, name)) for name in ("trips", "opens", "closes")}
        steps |= {"restores": few(self._restored, network.label), "leaves waiting": few(self._waiting, network.label)}
        return f"<{'; '.join(f'{verb} {what}' for verb, what in steps.items() if what) or 'interrupts nobody'}>"

    @property
    def _waiting(self) -> Ints:
        return self._responses.isolated.lost(self._part)

    @property
    def _restored(self) -> Ints:
        interrupted = self._responses.tripped.lost(self._part)
        return interrupted[~np.isin(interrupted, self._waiting)]

    def _names(self, nodes: Ints) -> list[Hashable]:
        return [self._responses.structure.network.nodes[node] for node in nodes.tolist()]

    def _closed_at(self, ends: Iterable[int]) -> list[Device]:
        devices = self._responses.operation.devices
        return [device for end in ends if not any(x.open for x in devices[end]) for device in devices[end]]
