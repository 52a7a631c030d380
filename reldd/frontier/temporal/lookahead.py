"""With the links in time order: a node that gets to the target only through reached nodes may as well be reached.

Marking all such nodes leaves, between two ticks, about one state for each node of the reduced diagram.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Ints

from .bitslice import ADD, CLEAR, ONE, REPEAT, SPREAD, Gate
from .circuit_builder import Stage
from .contacts import Trip

_LOOKAHEAD = 1500  # contacts; whoever can still leave after those is taken to get through

# Each node has four registers: it gets to the target, it does not, it is reached or failed, it lets a journey through.
_USEFUL, _USELESS, _BLOCKED, _OPEN = range(4)


class Sweep(NamedTuple):
    """Gates that go back in time as far as `tick`. Their registers are counted from 0, four for each of `nodes`."""

    tick: int
    nodes: list[int]
    hopeful: list[bool]  # useful from the start
    gates: Array


class Lookahead:
    def __init__(self, trip: Trip, parts: Sequence[int]) -> None:
        self._target, self._ticks = trip.target, _present_ticks(trip, parts)
        legs = np.array([leg for legs in trip.legs.values() for leg in legs], np.int64).reshape(-1, 4)
        self._tails, self._heads, self._lasts, earliest = legs.T
        self._firsts, self._single_hop = np.minimum(self._lasts, earliest), bool((earliest > self._lasts).any())
        ticks = self._lasts.max(initial=0) + 2
        present = (np.bincount(self._firsts, minlength=ticks) - np.bincount(self._lasts + 1, minlength=ticks)).cumsum()
        self._contacts_before = np.append(0, present.cumsum())
        self._sweep: Sweep | None = None

    def added_to(self, stage: Stage, level: int) -> tuple[Array, int]:
        """A level's gates with these among them, and how many registers they use."""
        if (tick := self._ticks.get(level)) is None:
            return stage.gates, stage.registers
        if self._sweep is None or self._sweep.tick != tick:
            self._sweep = self._back_to(tick)
        before: list[Gate] = []
        after: list[Gate] = []
        for number, (node, hopeful) in enumerate(zip(self._sweep.nodes, self._sweep.hopeful, strict=True)):
            own, reached = stage.registers + 4 * number, stage.reached.get(node, ())
            before += [(ADD, own + _USEFUL, ONE, ONE)] * hopeful
            before += [(ADD, own + _BLOCKED, register, ONE) for _, register in reached]
            after += [(SPREAD, register, ONE, own + _USEFUL) for time, register in reached if time >= tick]
            if node in stage.failed:  # nor does it matter that such a node has failed
                before.append((ADD, own + _BLOCKED, stage.failed[node], ONE))
                after += [
                    (SPREAD, own + _USELESS, ONE, own + _USEFUL),
                    (CLEAR, stage.failed[node], own + _USELESS, ONE),
                ]
        sweep = self._sweep.gates.copy()
        sweep[sweep[:, 0] != REPEAT, 1:] += stage.registers
        pieces = (stage.gates[: stage.tidying], before, sweep, after, stage.gates[stage.tidying :])
        gates = np.concatenate([np.asarray(piece, np.int32).reshape(-1, 4) for piece in pieces])
        return gates, stage.registers + 4 * len(self._sweep.nodes)

    def _back_to(self, tick: int) -> Sweep:
        """Take every contact from this tick on to work, decided or not."""
        horizon = np.searchsorted(self._contacts_before, self._contacts_before[tick] + _LOOKAHEAD, "right") - 1
        near = np.flatnonzero((self._lasts >= tick) & (self._firsts < horizon))
        nodes, ends = np.unique(np.concatenate([self._tails[near], self._heads[near]]), return_inverse=True)
        tails, heads = 4 * ends.reshape(2, -1)
        # A contact that lasts comes once for each of its ticks.
        lasts = np.minimum(self._lasts[near], horizon - 1)
        durations = np.maximum(lasts - np.maximum(self._firsts[near], tick) + 1, 0)
        legs = np.arange(len(near)).repeat(durations)
        times = (lasts + durations.cumsum() - durations)[legs] - np.arange(len(legs))
        gates = (_single_hops if self._single_hop else _multiple_hops)(times, tails[legs], heads[legs])
        hopeful = np.isin(nodes, self._tails[self._lasts >= horizon]) | (nodes == self._target)
        return Sweep(tick, nodes.tolist(), hopeful.tolist(), gates)


def _single_hops(times: Ints, tails: Ints, heads: Ints) -> Array:
    """All of a tick's heads are looked at before any of its tails changes."""
    looks = _gates(SPREAD, heads + _OPEN, heads + _USEFUL, heads + _BLOCKED)
    changes = _gates(ADD, tails + _USEFUL, heads + _OPEN, heads + _OPEN)
    return np.concatenate([looks, changes])[np.argsort(-np.tile(times, 2), kind="stable")]


def _multiple_hops(times: Ints, tails: Ints, heads: Ints) -> Array:
    """Each tick is repeated until nothing changes."""
    ticks, counts = np.unique(times, return_counts=True)
    hops = _gates(SPREAD, tails + _USEFUL, heads + _USEFUL, heads + _BLOCKED)
    return np.concatenate([hops, _gates(REPEAT, counts, 0, 0)])[np.argsort(-np.append(times, ticks), kind="stable")]


def _gates(operation: int, targets: Ints, a: Ints | int, b: Ints | int) -> Array:
    gates = np.empty((len(targets), 4), np.int32)
    gates[:, 0], gates[:, 1], gates[:, 2], gates[:, 3] = operation, targets, a, b
    return gates


def _present_ticks(trip: Trip, parts: Sequence[int]) -> dict[int, int]:
    """For each link's level, the first tick at which a node can still be reached."""
    links = [(level, trip.legs[part][0]) for level, part in enumerate(parts) if part in trip.legs]
    return {level: max(leg.earliest, following.opens) for (level, leg), (_, following) in pairwise(links)}
