"""The order in which plans are tried, and when to stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from reldd.backends import thresholds
from reldd.errors import TooLargeError
from reldd.model.bounds import Span
from reldd.model.plans.catalogue import Basket
from reldd.model.results.tabular import Figure
from reldd.runtime.clock import clock
from reldd.runtime.user_warning import warn

from .floors import floor_of
from .gains import Change, at_once, one_by_one
from .listing import trim, try_all, try_everything_at_once, try_greedy, try_nearby
from .objectives import NOTHING, Objective
from .rounds import Relaxation, Rounds
from .standing import OPTIMAL, Standing

_FEW_PURCHASES, _EXTRA_ROUNDS = 150, 12  # past the gap, since the best may be near; among more there is one
_STUCK = 4  # the round at which other ways get their turn
_POOR = 0.2  # the share of a plan's harm that the floors miss, from which they are no guide to good plans


class _Stalled(Exception):
    pass


class Search:
    """What it learns of the objective serves all later budgets too."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.relaxation: Relaxation | None = None

    def run(self, standing: Standing, known: Iterable[Basket]) -> str | None:
        """From some plans that are `known`, of which the first is to do nothing. Say why, if it stops short."""
        budget = self.objective.planner.budget
        for basket in known:
            standing.offer(basket)
        try:
            with budget.stage("closing the gap", 1.0) as advance:
                standing.moved = _Watch(standing, advance, patient=budget.timeout is not None)
                self._run(standing)
        except KeyboardInterrupt:
            return "interrupt"
        except _Stalled:
            return "stall"
        except (TooLargeError, MemoryError) as error:
            return "timeout" if budget.seconds_left <= 0 or "timeout" in str(error) else "max_memory"
        finally:
            standing.moved = lambda: None
        with suppress(KeyboardInterrupt, TooLargeError):
            if self._is_quick(len(standing.best or ())):
                trim(standing, standing.best or NOTHING)
        return None if standing.is_done else "no bound"

    def contributions(self, changes: Sequence[Change]) -> list[Figure]:
        """Where they would take long, estimates by the floors; and where there are none, those that time allows."""
        objective, relaxation, found = self.objective, self.relaxation, dict[Change, Span]()
        seconds = min(thresholds.LONG_LISTING, objective.planner.budget.seconds_left / 2)
        with suppress(TooLargeError):
            found = at_once(objective, changes)
            left = [change for change in changes if change not in found]
            if relaxation is None or len(left) * objective.seconds < seconds:
                found |= one_by_one(objective, left)
        figures = {change: Figure(gain.value, (gain.low, gain.high)) for change, gain in found.items()}
        if relaxation is not None:
            with suppress(TooLargeError):
                for change in (change for change in changes if change not in found):
                    figures[change] = Figure(relaxation.estimate(*change))
        if len(found) < len(changes):
            what = "estimates from the likeliest failures" if len(figures) == len(changes) else "missing"
            warn(f"the contributions would take long to work out, so they are {what}")
        return [figures.get(change, Figure(math.nan)) for change in changes]

    def _run(self, standing: Standing) -> None:
        objective = self.objective
        if standing.is_within(0):
            return
        if len(objective.catalogue) <= _FEW_PURCHASES:
            objective.compile()
        try_all(standing, thresholds.QUICK_LISTING)
        costs = objective.catalogue.costs
        is_all_or_nothing = costs[costs <= standing.most_cost].sum() <= standing.most_cost
        if (standing.target is not None or is_all_or_nothing) and not standing.is_within(0):
            try_everything_at_once(standing)
        if standing.is_done:
            return
        if self.relaxation is None and (floor := floor_of(objective)) is not None:
            self.relaxation = Relaxation(objective, floor)
        if self.relaxation is not None:
            self._in_rounds(standing, Rounds(standing, self.relaxation))
            return
        try_greedy(standing, NOTHING)
        self._other_ways(standing, thresholds.LONG_LISTING)
        for seed in range(2 * len(standing.best or ()) * (not standing.is_done)):
            try_nearby(standing, seed)

    def _in_rounds(self, standing: Standing, rounds: Rounds) -> None:
        size, before = len(self.objective.catalogue), standing.offered[NOTHING].low
        spare, number = _EXTRA_ROUNDS if size <= _FEW_PURCHASES else 1, 0
        while not standing.is_within(0) and (not standing.is_done or (spare := spare - 1) >= 0):
            basket, missed = rounds.next(may_learn=spare > 0)
            if (
                basket is not None
                and missed > _POOR
                and standing.offered[basket].high < before
                and self._is_quick(size)
            ):
                try_greedy(standing, basket)
                try_nearby(standing, number)
            if (number := number + 1) == _STUCK:
                if not standing.is_within(0) and self._is_quick(3 * size):
                    try_greedy(standing, NOTHING)
                if standing.target is not None and self._is_quick(len(standing.best or ())):
                    trim(standing, standing.best or NOTHING)
                self._other_ways(standing, 4 * thresholds.QUICK_LISTING)

    def _other_ways(self, standing: Standing, seconds: float) -> None:
        if standing.target is None and not standing.is_within(0):
            try_everything_at_once(standing)
        if not standing.is_within(0):
            try_all(standing, seconds)

    def _is_quick(self, plans: int) -> bool:
        return plans * self.objective.seconds < 4 * thresholds.QUICK_LISTING


class _Watch:
    """It moves the progress bar, and where no timeout would, ends a search that has stopped closing the gap."""

    def __init__(self, standing: Standing, advance: Callable[[float], object], patient: bool) -> None:
        self._standing, self._advance, self._patient = standing, advance, patient
        self._shown, self._gap, self._score, self._since = 0.0, math.inf, math.inf, clock.now()

    def __call__(self) -> None:
        gap, score = self._standing.open_gap, self._standing.score
        share = math.log(max(gap, OPTIMAL)) / math.log(max(self._standing.gap, 1e-4))
        self._advance(max(share - self._shown, 0))
        self._shown = max(share, self._shown)
        if gap < 0.9 * self._gap or score < 0.99 * self._score:
            self._gap, self._score, self._since = gap, score, clock.now()
        elif (
            clock.now() - self._since > thresholds.PATIENCE + 20 * self._standing.objective.seconds
            and not self._patient
        ):
            raise _Stalled
