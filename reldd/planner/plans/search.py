"""The order in which plans are tried, and when to stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count

import numpy as np

from reldd.backends import thresholds
from reldd.errors import TooLargeError
from reldd.model.bounds import EXACT
from reldd.model.plans.catalogue import Basket
from reldd.runtime.arrays import Floats
from reldd.runtime.clock import clock

from .floors import Floor, floor_of
from .listing import try_all, try_greedy
from .objectives import NOTHING, Objective
from .program import Aim, Floors, Program, Relaxed, ruling_out
from .standing import OPTIMAL, Standing

_FEW_PURCHASES, _EXTRA_ROUNDS = 150, 12  # among so few it goes on for a while past the gap, as the best may be near
_FIRST_FREE, _FIRST_SECONDS = 150, 4.0  # of an integer program; Ctrl-C has to wait for it
_RELAXATIONS = 8  # in a round
_STUCK = 4  # the round at which other ways get their turn


class _Stalled(Exception):
    pass


class Search:
    """What it learns of the objective serves all later budgets too."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self._program = objective, Program(objective.catalogue)
        self._floor: Floor | None = None
        self._may_deepen = True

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
            self._trim(standing)
        return None if standing.is_done else "no bound"

    def _run(self, standing: Standing) -> None:
        objective = self.objective
        if standing.is_within(0):
            return
        if len(objective.catalogue) <= _FEW_PURCHASES:
            objective.diagrams  # noqa: B018
        try_all(standing, thresholds.QUICK_LISTING)
        if standing.is_within(0):
            return
        if standing.target is not None:
            self._try_the_most(standing)
        if not standing.is_done and (floor := self._floor or floor_of(objective)) is not None:
            self._floor = floor
            self._by_programs(standing, floor)
        elif not standing.is_done:
            try_greedy(standing)
            self._other_ways(standing, min(thresholds.LONG_LISTING, objective.planner.budget.seconds_left))

    def _by_programs(self, standing: Standing, floor: Floor) -> None:
        objective, program, budget = self.objective, self._program, self.objective.planner.budget
        size, free, seconds, spare = len(objective.catalogue), _FIRST_FREE, _FIRST_SECONDS, _EXTRA_ROUNDS
        centre, proposed, shortfall = np.zeros(size), {NOTHING}, 0.0
        self._tighten(centre, self._aim(standing))
        for round_ in count():
            if standing.is_done and (size > _FEW_PURCHASES or standing.is_within(0) or (spare := spare - 1) < 0):
                return
            gap = 0.0 if standing.is_done else standing.gap
            if round_ == _STUCK:
                self._other_ways(standing, thresholds.QUICK_LISTING * 4)
                continue
            # The floors are a little too low, so with a target only a lower aim may lead to a plan that reaches it.
            aim, proving = self._aim(standing), not shortfall or round_ % 2 == 0
            aim = aim if proving else aim._replace(harm=max(aim.harm - shortfall, aim.harm / 2))
            ruled_out = self._ruled_out(standing)
            near, centre = self._relax(standing, aim, ruled_out, centre, proving, _RELAXATIONS if round_ else 2)
            if near is None or near.bound == math.inf or (standing.is_done and gap):
                shortfall *= proving
                continue
            budget.check()
            basket, bound, is_whole = program.whole(
                aim, ruled_out, near, free, gap / 4, min(seconds, budget.seconds_left)
            )
            self._prove(standing, aim, bound if proving else 0)
            known, harm = (0.0, 0.0) if basket is None else self._tighten(self._marked(basket), aim)
            if not is_whole and harm - known <= (gap / 4 + OPTIMAL) * aim.harm:
                free, seconds = min(4 * free, size), seconds * (1.5 if free >= size else 1)
            if basket is None or (
                harm > aim.harm * (1 + OPTIMAL) and harm > known and basket not in proposed and round_
            ):
                proposed.add(basket or NOTHING)
                continue
            lean = program.without_the_idle(basket)
            lean = (
                lean if lean not in standing.offered and self._tighten(self._marked(lean), aim)[1] <= harm else basket
            )
            missed = floor.scale(standing.offer(lean).high) - harm
            if standing.target is not None and lean != standing.best and size > _FEW_PURCHASES:
                shortfall = max(shortfall * 1.1, missed)
            if missed > max(gap / 2, OPTIMAL) * aim.harm and not standing.is_within(gap):
                self._close_in(lean, missed, self._aim(standing))

    def _close_in(self, basket: Basket, missed: float, aim: Aim) -> None:
        """On a plan whose harm the floors have `missed` by so much."""
        assert self._floor is not None
        if self._may_deepen:
            self._floor.deepen()
            known, harm = self._tighten(self._marked(basket), aim)
            self._may_deepen, missed = harm - known > missed / 20, missed - harm + known
        if missed > aim.harm / 20:
            self._floor.learn_from(basket)
            self._tighten(self._marked(basket), aim)

    def _relax(
        self, standing: Standing, aim: Aim, ruled_out: Floors, centre: Floats, proving: bool, steps: int
    ) -> tuple[Relaxed | None, Floats]:
        """Floors are sought halfway to the earlier answers, which keeps the next from swinging as far."""
        budget, near = self.objective.planner.budget, None
        for _ in range(steps):
            budget.check()
            if (near := self._program.relaxed(aim, ruled_out, min(budget.seconds_left, thresholds.PATIENCE))) is None:
                standing.moved()
                break
            self._prove(standing, aim, near.bound if proving else 0)
            if near.bound == math.inf or (standing.is_done and len(centre) > _FEW_PURCHASES):
                break
            known, harm = self._tighten(near.bought, aim)
            if harm - known <= max(standing.gap / 8, 1e-5) * aim.harm:
                break
            self._tighten(centre := (centre + near.bought) / 2, aim)
        return near, centre

    def _aim(self, standing: Standing) -> Aim:
        assert self._floor is not None
        harm = max(self._floor.scale(standing.most_harm), 1e-300)
        return Aim(standing.most_cost if standing.target is None else None, harm)

    def _prove(self, standing: Standing, aim: Aim, bound: float) -> None:
        assert self._floor is not None
        standing.prove(bound if aim.cost is None or bound == math.inf else self._floor.harm(max(bound, 0)))

    def _tighten(self, bought: Floats, aim: Aim) -> tuple[float, float]:
        assert self._floor is not None
        return self._program.tighten(self._floor.at(bought, aim.harm), bought)

    def _marked(self, basket: Basket) -> Floats:
        return np.isin(np.arange(len(self.objective.catalogue)), list(basket)).astype(np.float64)

    def _ruled_out(self, standing: Standing) -> Floors:
        """The plans that have been offered. The floors alone rule out most of them, so those are left out."""
        aim, catalogue, rows = self._aim(standing), self.objective.catalogue, []
        for basket, harm in standing.offered.items():
            if self._program.harm(self._marked(basket)) <= aim.harm * 1.001:
                affordable = catalogue.cost(basket) <= standing.most_cost
                no_better = affordable if standing.target is None else harm.low > standing.most_harm
                rows.append((basket, no_better and self.objective.only_improves))
        return ruling_out(rows, len(catalogue))

    def _other_ways(self, standing: Standing, seconds: float) -> None:
        objective = self.objective
        if standing.target is None:
            self._try_the_most(standing)
        if not standing.is_within(0) and 3 * len(objective.catalogue) * objective.seconds < seconds:
            try_greedy(standing)
        if not standing.is_within(0):
            try_all(standing, seconds)

    def _try_the_most(self, standing: Standing) -> None:
        """No plan beats all purchases at once; and for a target, the dearest of each set of rivals is a start."""
        objective, catalogue, budget = self.objective, self.objective.catalogue, self.objective.planner.budget
        everything = Basket(np.flatnonzero(catalogue.costs <= standing.most_cost).tolist())
        dearest, claims = set[int](), set[object]()
        for each in sorted(everything, key=lambda each: -catalogue.costs[each]):
            if claims.isdisjoint(catalogue.purchases[each].claims):
                dearest.add(each)
                claims |= catalogue.purchases[each].claims
        seconds = thresholds.QUICK_LISTING + 4 * objective.seconds  # new links may make the network far wider
        with suppress(TooLargeError), budget.looking_ahead(seconds), budget.at_most(3 * seconds):
            if catalogue.cost(dearest) <= standing.most_cost:
                standing.offer(Basket(dearest))
            least = objective.harm(everything).low * (1 - EXACT) if objective.only_improves else 0.0
            standing.prove(least if standing.target is None else math.inf if least > standing.most_harm else 0)
        budget.check()

    def _trim(self, standing: Standing) -> None:
        """Money that gains nothing stays unspent."""
        costs, best = self.objective.catalogue.costs, standing.best or NOTHING
        if len(best) * self.objective.seconds < 4 * thresholds.QUICK_LISTING:
            for each in sorted(best, key=lambda each: -costs[each]):
                standing.offer((standing.best or NOTHING) - {each})


class _Watch:
    """It moves the progress bar, and where no timeout would, ends a search that has stopped closing the gap."""

    def __init__(self, standing: Standing, advance: Callable[[float], object], patient: bool) -> None:
        self._standing, self._advance, self._patient = standing, advance, patient
        self._shown, self._gap, self._since = 0.0, math.inf, clock.now()

    def __call__(self) -> None:
        gap = self._standing.open_gap
        share = math.log(max(gap, OPTIMAL)) / math.log(max(self._standing.gap, 1e-4))
        self._advance(max(share - self._shown, 0))
        self._shown = max(share, self._shown)
        if gap < 0.9 * self._gap:
            self._gap, self._since = gap, clock.now()
        elif clock.now() - self._since > thresholds.PATIENCE and not self._patient:
            raise _Stalled
