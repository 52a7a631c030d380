"""Tables of states for one question, and the safe join and the forgetting that combine them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget

from . import state_kernels as kernels
from .counters import Counter, Counters, Counts, Gains, Kind

_ROWS_PER_CALL = 1 << 12
_PRODUCTS_PER_CALL = 1 << 27

# One row of a new table: the slots that have failed, the arcs between slots, and its probability.
Outcome = tuple[int, tuple[tuple[int, int], ...], float]


class StateTable(NamedTuple):
    """Rows on a set of slots, each with a polynomial for its weight."""

    slots: int
    rows: Array
    weights: Floats

    @property
    def memory(self) -> int:
        return self.rows.nbytes + self.weights.nbytes


class Algebra:
    """The layout of rows for one question.

    The counter with the highest cap is the power in the weights. With `mean`, the weights are instead a probability and
    that probability times the count, so that their length does not grow with the network.
    """

    def __init__(self, question: Counters, slots: int, mean: bool, budget: Budget) -> None:
        self._counters = list(question.caps)
        self._mean, self._budget = mean, budget
        sums = [counter for counter in self._counters if counter.kind != Kind.FEWEST]
        self._principal = max(sums, key=question.caps.__getitem__, default=None)
        self._terms = 2 if mean else 1 if self._principal is None else question.caps[self._principal] + 1
        self._layout, self._caps, self._shape = _lay_out(question.caps, self._principal, slots)
        self._marks = [
            (int(first) + place, nodes)
            for first, counter in zip(self._layout[:, kernels.FIRST_MARK], self._counters, strict=True)
            for place, nodes in enumerate(counter.marks)
        ]
        self._found = np.empty((_ROWS_PER_CALL, self._shape.words), np.int32)
        self._origins = np.empty((_ROWS_PER_CALL, 2), np.int64)
        self.unit = StateTable(0, np.zeros((1, self._shape.words), np.int32), np.ones((1, 1)))
        self.held = 0  # bytes in the tables that wait for later steps
        self.states = 0

    def table(self, slots: dict[int, int], outcomes: Iterable[Outcome]) -> StateTable:
        """A table on the vertices that `slots` places. It must go through a join before anything is forgotten."""
        blank = [0] * self._shape.words
        for word, nodes in self._marks:
            blank[word] = sum(1 << slot for vertex, slot in slots.items() if vertex in nodes)
        rows, weights = [], []
        for failed, arcs, weight in outcomes:
            if weight:
                row = [word & ~failed for word in blank] if failed else blank.copy()
                row[self._shape.slots] = failed
                for tail, head in arcs:
                    row[tail] |= 1 << head
                rows.append(row)
                weights.append([weight])
        return StateTable(
            sum(1 << slot for slot in slots.values()), np.array(rows, np.int32), np.array(weights, np.float64)
        )

    def join(self, left: StateTable, right: StateTable) -> StateTable:
        if left.weights.shape[1] < right.weights.shape[1]:
            left, right = right, left
        pairs = partial(kernels.pair_up, left.rows, right.rows, left.slots & right.slots, self._layout)
        return self._collect(pairs, len(left.rows) * len(right.rows), left, right, -1)

    def forget(self, table: StateTable, slot: int, node: int | None) -> StateTable:
        """Sum out the vertex in `slot`, and count it if it is a node."""
        if node is None:
            rows = partial(kernels.pair_up, table.rows, self.unit.rows, 0, self._layout)
            return self._collect(rows, len(table.rows), table, self.unit, slot)
        for counter, layout in zip(self._counters, self._layout, strict=True):
            gains, powers = _powers(counter.gains_of(node), counter is self._principal, self._mean)
            cases = partial(kernels.count_node, table.rows, slot, layout, gains)
            leaving = slot if counter is self._counters[-1] else -1
            table = self._collect(cases, len(table.rows), table, StateTable(0, self.unit.rows, powers), leaving)
        return table

    def outcomes(self, table: StateTable) -> Iterator[tuple[Counts, float]]:
        """The counts that a table on no vertices holds, each with its probability."""
        for row, weights in zip(table.rows.tolist(), table.weights.tolist(), strict=True):
            counts = {}
            for counter, word in zip(self._counters, self._layout[:, kernels.COUNT].tolist(), strict=True):
                counts[counter] = int(self._caps[word]) - row[word] if counter.kind == Kind.FEWEST else row[word]
            for power, weight in enumerate(weights):
                yield counts if self._principal is None else counts | {self._principal: power}, weight

    def _collect(
        self, produce: Callable[..., tuple[int, int]], tasks: int, left: StateTable, right: StateTable, leaving: int
    ) -> StateTable:
        """Merge the rows that `produce` makes, a few thousand at a time."""
        shape, lengths = self._shape, (left.weights.shape[1], right.weights.shape[1])
        terms = min(self._terms, sum(lengths) - 1)
        found = self._found[: max(2 * shape.slots, _PRODUCTS_PER_CALL // (lengths[0] * lengths[1]))]
        rows, weights, excess, index = found[:0], left.weights[:0], left.weights[:0], found[0]
        done = count = 0
        while done < tasks:
            done, fresh = produce(done, shape, self._caps, found, self._origins)
            if count + fresh > len(rows):
                room = 1 << (count + fresh).bit_length()
                growing = 1.5 * room * (4 * shape.words + 16 * terms + 8)  # the old arrays beside the new
                self._budget.check(self.held + left.memory + right.memory + growing)
                rows, weights, index = self._grown(rows[:count], weights[:count], room, terms)
                excess = np.zeros((room, terms))
            count = kernels.collect(
                found[:fresh], self._origins, left.weights, right.weights, not self._mean, leaving,
                shape, self._layout, self._caps, rows, weights, excess, index, count,
            )  # fmt: skip
            self._budget.check()
        self.states += count
        slots = (left.slots | right.slots) & ~(1 << leaving if leaving >= 0 else 0)
        return StateTable(slots, rows[:count].copy(), weights[:count].copy())

    def _grown(self, rows: Array, weights: Floats, room: int, terms: int) -> tuple[Array, Floats, Array]:
        more_rows, more_weights = np.empty((room, self._shape.words), np.int32), np.zeros((room, terms))
        index = np.zeros(2 * room, np.int32)
        for start in range(0, len(rows), 1 << 20):
            stop = min(start + (1 << 20), len(rows))
            more_rows[start:stop], more_weights[start:stop] = rows[start:stop], weights[start:stop]
            kernels.reindex(more_rows, start, stop, index)
            self._budget.check()
        return more_rows, more_weights, index


def _lay_out(caps: dict[Counter, int], principal: Counter | None, slots: int) -> tuple[Ints, Ints, kernels.Shape]:
    """Give each counter its words in a row. The results are the counters' columns, each word's cap, and the shape."""
    layout = np.full((len(caps), 5), -1)
    columns = dict(zip(caps, layout, strict=True))
    words = [0] * (slots + 1)

    def reserve(counter: Counter, column: int, count: int) -> None:
        columns[counter][column] = len(words)
        words.extend([caps[counter]] * count)

    for counter in caps:
        marks = 3 if counter.kind in (Kind.REACHED, Kind.REACHING) else len(counter.marks)
        columns[counter][[kernels.KIND, kernels.MARKS]] = counter.kind, marks
        reserve(counter, kernels.FIRST_MARK, marks)
    sums = len(words)
    for counter in caps:
        if counter.kind == Kind.FEWEST:
            reserve(counter, kernels.LOADS, slots)
        elif counter is not principal:
            reserve(counter, kernels.COUNT, 1)
    maxima = len(words)
    for counter in caps:
        if counter.kind == Kind.FEWEST:
            reserve(counter, kernels.COUNT, 1)  # how far the fewest falls short of the cap
    return layout, np.array(words), kernels.Shape(slots, sums, maxima, len(words))


@cache
def _powers(gains: Gains, principal: bool, mean: bool) -> tuple[Ints, Floats]:
    """For each thing that forgetting a node can show: what it adds to a count, and the polynomial that does so."""
    steps = np.array([*gains, 0])
    if not principal or not any(gains):
        return steps, np.ones((4, 1))
    if mean:
        return steps, np.column_stack([np.ones(4), steps])
    return steps, (steps[:, None] == np.arange(max(gains) + 1)).astype(np.float64)
