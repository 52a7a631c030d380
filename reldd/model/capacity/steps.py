"""A flow problem in whole numbers, so that amounts add up and compare as the decimals that they were written as."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from reldd.model.decimals import as_written, common_divisor
from reldd.model.network import Network
from reldd.model.probabilities import Number
from reldd.model.scenario import Scenario
from reldd.runtime.user_warning import warn

from .levels import Levels

_SOURCE, _SINK = -1, -2
_NOTICEABLE = 1e-9  # the share of an amount that rounding may move without a warning


class Grid(NamedTuple):
    """Each amount is a whole number of `step`s, once it is rounded to the `unit` if there is one."""

    step: Fraction
    unit: Fraction | None = None

    @classmethod
    def of(cls, amounts: Collection[Fraction], total: Fraction, room: int, what: str) -> Grid:
        """The coarsest that holds the amounts; rounded only if their `total` would be more steps than there is room."""
        if total <= room * (step := common_divisor(amounts)):
            return cls(step)
        unit = Fraction(10) ** math.ceil(math.log10(2 * total / room))
        grid = cls(common_divisor([unit * round(amount / unit) for amount in amounts]), unit)
        if any(abs(grid.steps_in(amount) * grid.step - amount) > _NOTICEABLE * amount for amount in amounts):
            warn(f"{what} have too many digits to add up exactly, so each was rounded to a multiple of {float(unit):g}")
        return grid

    def steps_in(self, amount: Fraction) -> Fraction:
        return (amount if self.unit is None else self.unit * round(amount / self.unit)) / self.step


class Steps(NamedTuple):
    """Each link's and server's levels, and what each sink takes, in steps of the `grid`.

    No flow exceeds `most`. If the flow can be `unlimited`, `most` stands for that.
    """

    step: Fraction
    grid: Grid
    capacity: list[tuple[int, ...]]
    supply: dict[int, tuple[int, ...]]
    demand: dict[int, int]
    most: int
    unlimited: bool

    @classmethod
    def of(
        cls,
        network: Network,
        capacity: Sequence[Levels],
        supply: Mapping[int, Levels],
        demand: Mapping[int, Number],
        parts_of_a_step: int = 1,
        headroom: int = 1,
    ) -> Steps:
        """With room to divide a step into so many parts, and to multiply the demand by the `headroom`."""
        written = {level for levels in (*capacity, *supply.values()) for level, _ in levels}.union(demand.values())
        exact: dict[Any, Any] = {x: as_written(x) if x < math.inf else x for x in written}
        open_ended = math.inf in demand.values()
        limited = {link for link, levels in enumerate(capacity) if levels[-1][0] < math.inf}
        unlimited = open_ended and not Scenario(network, limited).reached(supply).isdisjoint(demand)

        def bound(size: Callable[[Number], Any]) -> Any:
            if not open_ended:
                return sum(map(size, demand.values()))
            finite = sum(size(max((x for x, _ in levels if x < math.inf), default=0.0)) for levels in capacity)
            rims = (np.isin(network.tails, [*x]) != np.isin(network.heads, [*x]) for x in (supply, demand))
            around = (sum(size(capacity[link][-1][0]) for link in np.flatnonzero(rim).tolist()) for rim in rims)
            return finite if unlimited else min(finite, *around)

        exact[0.0] = Fraction()
        total = headroom * Fraction(bound(exact.__getitem__))
        room = room_in(network) // parts_of_a_step
        grid = Grid.of([x for x in exact.values() if x <= total], total, room, "the capacities and demands")
        counts = {x: math.ceil(grid.steps_in(size)) if x < math.inf else x for x, size in exact.items()}
        most = bound(counts.__getitem__) + unlimited
        counts = {x: min(count, headroom * most + 1) for x, count in counts.items()}

        def counted(levels: Levels) -> tuple[int, ...]:
            return tuple(counts[level] for level, _ in levels)

        served = {node: counted(levels) for node, levels in supply.items()}
        taken = {node: counts[amount] for node, amount in demand.items()}
        return cls(grid.step, grid, list(map(counted, capacity)), served, taken, most, unlimited)

    def largest_flow(self, scenario: Scenario) -> int:
        """By shortest augmenting paths, in plain Python. This is the definition that the engines are held to."""

        def now(levels: tuple[int, ...], part: int) -> int:
            return levels[scenario.levels.get(part, -1) if len(levels) > 1 else 0]  # another flow may give it levels

        room: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        for node, exits in scenario.exits.items():
            if node in self.supply:
                room[_SOURCE][node] = now(self.supply[node], len(self.capacity) + node)
            if node in self.demand:
                room[node][_SINK] = self.demand[node]
            for neighbour, link in exits:
                room[node][neighbour] += now(self.capacity[link], link)
        total = 0
        while total < self.most and (path := _shortest_path(room)):
            total += (amount := min(room[tail][head] for tail, head in path))
            for tail, head in path:
                room[tail][head] -= amount
                room[head][tail] += amount
        return min(total, self.most)


def room_in(network: Network) -> int:
    """The most steps that a flow may have, if what meets at a node is to fit a word."""
    return 2**61 // (int(np.bincount(np.append(network.tails, network.heads), minlength=1).max()) + 4)


def _shortest_path(room: Mapping[int, Mapping[int, int]]) -> list[tuple[int, int]]:
    before, waiting = {_SOURCE: _SOURCE}, [_SOURCE]
    for tail in waiting:
        fresh = [head for head, left in room[tail].items() if left and head not in before]
        before |= dict.fromkeys(fresh, tail)
        waiting += fresh
    path, node = [], _SINK
    while node in before and node != _SOURCE:
        path.append((before[node], node))
        node = before[node]
    return path
