"""The direct construction: a spec for the states of a network in which a journey exists."""

from __future__ import annotations

from collections.abc import Sequence
from threading import Lock

import numpy as np

from ..arrays import Array, Ints
from . import circuit
from .foresight import Foresight
from .legs import Trip
from .spec import DOWN, FAILS, UP, WORKS, Cramped, Spec
from .wiring import Stage, Wiring

_WIRED_AHEAD = 300_000  # gates, which take about half a second
_GATES_FOR_A_LEVEL = 100  # what wiring a level costs besides
_WORTH_FORESIGHT = 256  # states


class Circuits:
    """The levels of a trip, wired when they are first needed."""

    def __init__(self, trip: Trip, parts: Sequence[int], first_node: int) -> None:
        wiring = Wiring(trip, parts, first_node)
        self.first_bits, self._coming = wiring.bits, iter(wiring)
        self._stages: list[Stage] = []
        self._foresight = Foresight(trip, parts) if trip.target is not None and trip.is_in_time_order(parts) else None
        self._farsighted: tuple[int, Array, int] | None = None
        self._lock = Lock()

    def stage(self, level: int) -> Stage:
        with self._lock:
            while len(self._stages) <= level:
                self._stages.append(next(self._coming))
        return self._stages[level]

    def step(self, level: int, states: Ints, children: Ints) -> None:
        stage = self.stage(level)
        gates, registers = stage.gates, stage.registers
        if self._foresight and len(states) >= _WORTH_FORESIGHT:
            with self._lock:
                if self._farsighted is None or self._farsighted[0] != level:
                    self._farsighted = (level, *self._foresight.added_to(stage, level))
                _, gates, registers = self._farsighted
        circuit.run(gates, registers, stage.loads, stage.stores, states, children)


class Journeys(Spec):
    """Whether a source gets to the target. If every node is a target there is no outcome; read the states instead.

    The levels that are wired ahead say how long a state must be. If there are more, it gets `room` times that.
    """

    def __init__(self, trip: Trip, parts: Sequence[int], first_node: int, room: int) -> None:
        self.parts, self.circuits = parts, Circuits(trip, parts, first_node)
        words, work = circuit.words_for(self.circuits.first_bits), 0
        for level in range(len(parts)):
            stage = self.circuits.stage(level)
            words, work = max(words, circuit.words_for(stage.stores)), work + _GATES_FOR_A_LEVEL + len(stage.gates)
            if work > _WIRED_AHEAD:
                words *= room
                break
        self.root = circuit.all_set(self.circuits.first_bits, words)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        if circuit.words_for(self.circuits.stage(level).stores) > len(self.root):
            raise Cramped
        self.circuits.step(level, states, children)


class Standstill(Spec):
    """The journey from a node to itself, which needs nothing but that node."""

    def __init__(self, parts: Sequence[int], node_part: int) -> None:
        self.parts, self._part = parts, node_part
        self.root = np.array([0 if node_part in parts else WORKS], np.int64)

    def step(self, level: int, states: Ints, children: Ints) -> None:
        children[DOWN], children[UP] = (FAILS, WORKS) if self.parts[level] == self._part else (0, 0)
