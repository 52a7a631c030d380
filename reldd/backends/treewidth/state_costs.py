"""A rough prediction of what the safe join costs."""

from __future__ import annotations

import math
from collections import defaultdict

from reldd.runtime.bell import BELL

from .counters import Counters, Kind
from .decomposition import WIDEST, Elimination

_SECONDS_PER_PAIR = 1.2e-7
_SECONDS_PER_PRODUCT = 2e-10
_SECONDS_PER_TABLE = 3e-5
_PAST_RECKONING = 1e60


class StateCosts:
    """A table has at most the product of its inputs' rows, and at most a ceiling that its bag and the question set."""

    def __init__(self, question: Counters, nodes: int, unreliable: list[bool], mean: bool) -> None:
        sums = sorted(cap + 1 for counter, cap in question.caps.items() if counter.kind != Kind.FEWEST)
        self._nodes, self._counters = nodes, len(question.caps)
        self._terms = 2 if mean else max(sums, default=1)
        self._counter_values = sums[:-1]
        self._loads = max((cap + 1 for counter, cap in question.caps.items() if counter.kind == Kind.FEWEST), default=1)
        self._rows_per_link = 3.0 if any(unreliable) else 2.0
        guessing = sum(counter.kind in (Kind.REACHED, Kind.REACHING) for counter in question.caps)
        marks = sum(
            0 < len(marked) < nodes
            for counter in question.caps
            if counter.kind == Kind.COMPONENTS
            for marked in counter.marks
        )
        self._cases = 2.0 ** min(guessing, 50)
        # Rows that contradict each other are passed over at almost no cost.
        self._agreeing = 0.3 if guessing or any(unreliable) else 1.0
        self._ceilings = []
        for size in range(WIDEST + 2):
            bits = (
                0.22 * size * (size + 1) if question.directed else 0.9 * math.log2(BELL[size + any(unreliable[:nodes])])
            )
            bits += 0.9 * size * guessing + marks * math.log2(1 + size / 4)
            self._ceilings.append(2 ** min(bits, 200))

    def predict(self, elimination: Elimination) -> tuple[float, float]:
        """Seconds and bytes."""
        waiting = defaultdict[int, list[tuple[float, int]]](
            list
        )  # each table's rows, and how many nodes it has counted
        seconds = memory = 0.0
        for step, (scope, links) in enumerate(zip(elimination.scopes, elimination.degrees, strict=True)):
            inputs = sorted(waiting.pop(step, [(1.0, 0)]))
            size = sum(elimination.order[later] < self._nodes for later in scope)
            variety = 2.0 ** (len(scope) - size) * self._counts(1 + sum(counted for _, counted in inputs), size)
            rows, counted = inputs.pop()
            for other, also in reversed(inputs):
                products = min(self._terms, counted + 1) * min(self._terms, also + 1)
                seconds += self._agreeing * rows * other * (_SECONDS_PER_PAIR + _SECONDS_PER_PRODUCT * products)
                rows, counted = min(rows * other, variety * self._ceilings[size + 1]), counted + also
            rows = min(rows * self._rows_per_link**links, variety * self._ceilings[size + 1])
            terms = min(self._terms, counted + 2)
            seconds += rows * (2 + self._counters) * (_SECONDS_PER_PAIR + 10 * _SECONDS_PER_PRODUCT * terms)
            seconds += _SECONDS_PER_TABLE * (links + len(inputs) + self._counters)
            memory = max(memory, 3 * rows * (4 * len(scope) + 16 * terms + 32))
            if scope:
                waiting[scope[-1]].append((min(rows * self._cases, variety * self._ceilings[size]), counted + 1))
        return seconds, memory

    def _counts(self, counted: int, size: int) -> float:
        """How many rows differ only in their counts."""
        variety = min(self._loads, counted) ** (0.5 * size + 0.5)
        for values in self._counter_values:
            variety = min(variety * min(values, counted) ** 0.7, _PAST_RECKONING)
        return float(variety)
