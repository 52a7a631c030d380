"""The best plan so far, and what is proven of all others."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from reldd.model.bounds import EXACT, Span
from reldd.model.decimals import common_divisor
from reldd.model.plans.catalogue import Basket

from .objectives import NOTHING, Objective

OPTIMAL = 1e-9  # the gap up to which a plan counts as proven the best


@dataclass
class Standing:
    """A plan's score is its harm, within the `budget`; or with a `target` for the harm, its cost.

    `rest` bounds the scores of the plans that have not been offered.
    """

    objective: Objective
    budget: float
    target: float | None
    gap: float
    best: Basket | None = None
    score: float = math.inf
    rest: float = 0.0
    offered: dict[Basket, Span] = field(default_factory=dict)
    moved: Callable[[], object] = lambda: None
    _least: float = math.inf  # of the plans that have been offered

    @property
    def bound(self) -> float:
        return min(self._least, self.rest, self.score)

    @property
    def most_cost(self) -> float:
        """Of a plan that is still of interest."""
        return (self.budget if self.target is None else self.score) * (1 + EXACT)

    @property
    def most_harm(self) -> float:
        return self.score if self.target is None else self.target * (1 + EXACT)

    @property
    def is_done(self) -> bool:
        return self.is_within(self.gap)

    def is_within(self, gap: float) -> bool:
        """Whether no plan that is left can be better by more."""
        return self.rest == math.inf or self._gap_to(self.rest) <= max(gap, OPTIMAL / 2)

    @property
    def open_gap(self) -> float:
        return self._gap_to(self.bound)

    def offer(self, basket: Basket) -> Span:
        harm, cost = self.objective.harm(basket), self.objective.catalogue.cost(basket)
        self.offered[basket] = harm
        if self.target is None and cost <= self.most_cost:
            self._least = min(self._least, harm.low * (1 - EXACT))
            cheaper = self.best is not None and cost < self.objective.catalogue.cost(self.best)
            if harm.high < self.score * (1 - EXACT) or (cheaper and harm.high <= self._least * (1 + OPTIMAL / 4)):
                self.best, self.score = basket, harm.high
        elif self.target is not None and harm.low <= self.most_harm:
            self._least = min(self._least, cost)
            if harm.high <= self.most_harm and (cost, harm.high) < (
                self.score,
                self.offered[self.best or NOTHING].high,
            ):
                self.best, self.score = basket, cost
        self.moved()
        return harm

    def prove(self, score: float) -> None:
        """That no plan which has not been offered is below it."""
        if self.target is not None and 0 < score < math.inf:  # costs add up only to multiples of their common divisor
            score = float(math.ceil(Fraction(score * (1 - EXACT)) / self._step) * self._step)
        self.rest = max(self.rest, float(score))
        self.moved()

    @cached_property
    def _step(self) -> Fraction:
        return common_divisor(self.objective.catalogue.prices)

    def _gap_to(self, bound: float) -> float:
        if self.score == math.inf:
            return 1.0
        size = self.score if self.target is not None else min(self.score, self.objective.figure(self.score))
        return 0.0 if bound >= self.score else min((self.score - bound) / size, 1.0) if size else 1.0
