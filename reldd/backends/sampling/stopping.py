"""Count hits in independent trials until the goal is met, with an interval that the stopping rule leaves valid.

Sampling ends at the very trial that brings the last hit needed. "That hit came by trial n" is the same event as "n
trials held that many hits", so the binomial tails, and with them Clopper and Pearson's interval, stay exact. The same
goes for a limit on the trials, and for waiting for enough misses too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Protocol, TypeVar

import numpy as np

from reldd.model.bounds import Interval
from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget
from reldd.runtime.user_warning import warn
from reldd.runtime.workers import in_order

from .goal import Goal
from .intervals import binomial, hits_needed
from .rng import LANES, Purpose, stream
from .scenarios import lanes_of

R = TypeVar("R")

BATCH_EFFORT = 2**17  # visits to a part, each for a whole word: a few milliseconds
PATIENCE = 1024  # batches, after which a run that has seen fewer than `FEW` hits is given up
FEW = 10
_GIVING_UP = 0.01  # the share of the risk that is set aside for that


class Trials(Protocol):
    """A batch of trials from a random stream. Each bit of the result is one trial, and is set for a hit."""

    words: int

    def __call__(self, state: Array) -> Array: ...


@dataclass(frozen=True)
class Count:
    hits: int
    trials: int
    risk: float
    stopped_by: str

    def share(self, of_hits: bool = True) -> tuple[float, Interval]:
        """The probability of a hit or of a miss. What was never seen counts as half a trial, not as impossible."""
        seen = self.hits if of_hits else self.trials - self.hits
        return min(max(seen, 0.5), self.trials - 0.5) / self.trials, binomial(seen, self.trials, self.risk)


def batch_words(effort: float) -> int:
    """How many words make a batch, if each takes this effort."""
    return int(min(max(BATCH_EFFORT / effort, 1), 1024))


def batches(work: Callable[[Array], R], size: int, goal: Goal, budget: Budget) -> Generator[R, None, None]:
    """The results of batches of `size` trials, until the goal has its samples or time is up, and at least one."""
    numbered = partial(_run_batch, work, goal.seed)
    numbers = count() if goal.samples is None else range(-(-goal.samples // size))
    with closing(in_order(numbered, numbers, goal.executor, budget)) as results:
        first = next(results, None)
        yield numbered(0) if first is None else first
        yield from results


def count_hits(trials: Trials, goal: Goal, budget: Budget, *, misses_too: bool) -> Count:
    """With `misses_too`, epsilon is relative to the rarer of a hit and a miss."""
    risk = goal.risk * (1 - _GIVING_UP) if _is_open_ended(goal, budget) else goal.risk
    needed = math.inf if goal.epsilon is None else hits_needed(goal.epsilon, risk)
    most, size = goal.samples or math.inf, trials.words * LANES
    hits = done = 0
    progress = 0.0
    with budget.stage("sample", 1) as advance, closing(batches(trials, size, goal, budget)) as results:
        for words in results:
            found = hits_in(words)
            rarer = min(hits + found, done + size - hits - found) if misses_too else hits + found
            if rarer >= needed or done + size >= most:
                running = hits + np.cumsum(lanes_of(words), dtype=np.int64)
                numbers = done + np.arange(1, size + 1)
                enough = (np.minimum(running, numbers - running) if misses_too else running) >= needed
                last = np.argmax(enough | (numbers >= most))
                return Count(int(running[last]), int(numbers[last]), risk, "epsilon" if enough[last] else "samples")
            hits, done = hits + found, done + size
            if gives_up(rarer, done, size, goal, budget):
                return Count(hits, done, goal.risk * _GIVING_UP, "rarity")
            before, progress = progress, max(rarer / needed, done / most)
            advance(progress - before)
    return Count(hits, done, risk, "timeout")


def hits_in(words: Array) -> int:
    return int.from_bytes(words.tobytes()).bit_count()


def gives_up(rarer: int, done: int, size: int, goal: Goal, budget: Budget) -> bool:
    """Whether a run with no limit has seen so little that it may never end. If so, warn."""
    if done != PATIENCE * size or rarer >= FEW or not _is_open_ended(goal, budget):
        return False
    warn(
        f"the rarer outcome came up {rarer} times in {done:,} samples, so the interval is wider than epsilon asks; "
        "set samples or timeout to go on for longer, or try another method or an exact backend"
    )
    return True


def _is_open_ended(goal: Goal, budget: Budget) -> bool:
    return goal.samples is None and budget.timeout is None


def _run_batch(work: Callable[[Array], R], seed: int, number: int) -> R:
    return work(stream(seed, Purpose.ESTIMATE, number))
