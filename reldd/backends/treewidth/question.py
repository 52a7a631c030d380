"""What the questions that the safe join answers have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from reldd.backends.pruning import Refinement, Trial, planning
from reldd.model.bounds import Bounds
from reldd.model.structure import Model
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget

from .decomposition import Tree
from .states.counters import Counter, Counters
from .states.plan import StatePlan

if TYPE_CHECKING:
    from .states.machine import Run

T = TypeVar("T")

_UNKNOWN = Bounds.each(np.zeros(1), np.full(1, np.inf))


class Setting(NamedTuple):
    """The search for a decomposition is kept short beside the `rival` route's seconds."""

    budget: Budget
    tolerance: float | None = None
    given: Tree | None = None
    rival: float = math.inf
    pruning: bool = True


class TreeQuestion(Refinement[T]):
    def __init__(
        self, model: Model, counters: Counters, principal: Counter | None, setting: Setting, terms: int = 1
    ) -> None:
        budget, tolerance, given, rival, pruning = setting
        with planning(tolerance, budget):
            self.plan = StatePlan(model, counters, principal, given, budget, rival=rival, pruning=pruning, terms=terms)
        super().__init__(model, tolerance, self.plan.unpruned, self.plan.width, budget)

    def probe(self, patience: float) -> None:
        if self.plan.is_usable:
            super().probe(patience)

    def trial(self, run: Run, bounds: Bounds = _UNKNOWN) -> Trial:
        plan = self.plan
        return Trial(bounds, run.lost, run.heaviest, plan.cost(run), plan.overhead, plan.stats(run))


def summed(parts: Sequence[float]) -> Floats:
    """A sum in 106 bits."""
    high = math.fsum(parts)
    return np.array([high, math.fsum([*parts, -high])])
