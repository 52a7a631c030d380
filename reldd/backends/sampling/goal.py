"""What the user wants of an estimate."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from numbers import Real
from typing import Any

from reldd.backends.options import Options
from reldd.errors import InputError, whole_number
from reldd.model.bounds import Interval
from reldd.model.results.reliability import Result
from reldd.runtime.budget import Budget
from reldd.runtime.workers import check_executor

DEFAULT_EPSILON = 0.05
DEFAULT_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Goal:
    """Sampling stops at `epsilon` or at `samples`, whichever comes first. At least one of them is set."""

    epsilon: float | None
    confidence: float
    samples: int | None
    seed: int
    executor: Any

    @classmethod
    def of(cls, options: Options) -> Goal:
        check_executor(options.executor)
        samples = None if options.samples is None else whole_number(options.samples, "samples", 1)
        epsilon = _fraction(options.epsilon, "epsilon", "0.01 for a relative error of 1%")
        confidence = _fraction(options.confidence, "confidence", "0.95") or DEFAULT_CONFIDENCE
        if epsilon is None and samples is None:
            epsilon = DEFAULT_EPSILON
        return cls(epsilon, confidence, samples, settled_seed(options.seed), options.executor)

    @property
    def risk(self) -> float:
        return 1 - self.confidence

    def result(
        self, method: str, works: tuple[float, Interval], fails: tuple[float, Interval], budget: Budget, **stats: Any
    ) -> Result:
        return Result(
            works[0],
            fails[0],
            backend="sampling",
            method=method,
            exact=False,
            interval=works[1],
            unreliability_interval=fails[1],
            confidence=self.confidence,
            stats=budget.stats(seed=self.seed, **stats),
        )

    def certainty(self, method: str, holds: bool, budget: Budget) -> Result:
        """The result for an event that cannot fail, or cannot hold."""
        works, fails = ((value, (value, value)) for value in (float(holds), float(not holds)))
        return self.result(method, works, fails, budget, samples=0, stopped_by="certainty")


def settled_seed(seed: object) -> int:
    return secrets.randbits(52) if seed is None else whole_number(seed, "seed", 0)  # 52 bits survive JSON


def _fraction(value: object, name: str, example: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} is {value!r}; write a number between 0 and 1, such as {example}")
    return float(value)
