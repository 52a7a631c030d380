"""The integer program proposes a plan, an engine judges it, and the floors are raised where they were too low."""

from __future__ import annotations

import math
from collections import Counter

from reldd.model.plans.catalogue import Basket
from reldd.runtime.arrays import Floats

from .floors import Floor
from .objectives import NOTHING, Objective
from .program import Aim, Floors, Program, Relaxed, ruling_out
from .standing import OPTIMAL, Standing

_FIRST_FREE, _FIRST_SECONDS = 150, 3.0  # of an integer program; Ctrl-C has to wait for it
_RELAXATIONS, _LONGEST_RELAXATION = 8, 30.0  # in a round


class Relaxation:
    """The floors of an objective, and the program that has those found so far. Harms are on the floor's scale."""

    def __init__(self, objective: Objective, floor: Floor) -> None:
        self.floor, self.program, self._catalogue = floor, Program(objective.catalogue), objective.catalogue
        self._size = floor.scale(objective.harm(NOTHING).high)
        self._may_deepen = True
        self.at(NOTHING)

    def aim(self, standing: Standing) -> Aim:
        self._size = max(self.floor.scale(standing.most_harm), 1e-300)
        return Aim(standing.most_cost if standing.target is None else None, self._size)

    def tighten(self, bought: Floats) -> tuple[float, float]:
        """The harm that the program knew of at a point, and that it knows now."""
        return self.program.tighten(self.floor.at(bought, self._size), bought)

    def at(self, basket: Basket) -> tuple[float, float]:
        return self.tighten(self._catalogue.marked(basket))

    def close_in(self, basket: Basket, missed: float) -> None:
        """On a plan whose harm the floors have `missed` by so much."""
        gained = 0.0
        if missed > self._size / 20:
            self.floor.learn_from(basket)
            known, harm = self.at(basket)
            gained = harm - known
        if self._may_deepen and gained < missed / 2:
            self.floor.deepen()
            known, harm = self.at(basket)
            self._may_deepen = harm - known > missed / 20

    def estimate(self, without: Basket, with_: Basket) -> float:
        """Of what an option gains. The floors at a plan are right for its hardened parts without a new search."""
        catalogue = self._catalogue
        if not all(
            (part := catalogue.purchases[x].part) >= 0 and not catalogue.is_new_link(part) for x in with_ - without
        ):
            self.at(without)
        more, less = (self.floor.harm(self.program.harm(catalogue.marked(each))) for each in (without, with_))
        return more - less


class Rounds:
    def __init__(self, standing: Standing, relaxation: Relaxation) -> None:
        self._standing, self._relaxation, self._program = standing, relaxation, relaxation.program
        self._catalogue, self._budget = standing.objective.catalogue, standing.objective.planner.budget
        self._free, self._seconds, self._centre = _FIRST_FREE, _FIRST_SECONDS, self._catalogue.marked(NOTHING)
        self._proposed = Counter[Basket]()
        # The floors are a little too low, so only a lower aim than a target may lead to a plan that reaches it.
        self._shortfall, self._is_proving = 0.0, True

    def next(self, may_learn: bool) -> tuple[Basket | None, float]:
        """The plan that was judged, if any, and the share of its harm that the floors missed."""
        standing, relaxation = self._standing, self._relaxation
        self._is_proving = not (self._shortfall and self._is_proving)
        gap, aim = 0.0 if standing.is_done else standing.gap, relaxation.aim(standing)
        aim = aim if self._is_proving else aim._replace(harm=max(aim.harm - self._shortfall, aim.harm / 2))
        if (proposal := self._proposal(aim, gap)) is None:
            return None, 0.0
        basket, least = proposal
        if (lean := self._program.without_the_idle(basket)) != basket and lean not in standing.offered:
            basket = lean if relaxation.at(lean)[1] <= least * (1 + OPTIMAL) else basket
        harm = relaxation.floor.scale(standing.offer(basket).high)
        if standing.target is not None and basket != standing.best and harm < 2 * least:
            self._shortfall = max(1.1 * self._shortfall, harm - least)
        if may_learn and harm - least > max(gap / 2, OPTIMAL) * aim.harm and not standing.is_within(gap):
            relaxation.close_in(basket, harm - least)
        return basket, 1 - least / (harm or 1)

    def _proposal(self, aim: Aim, gap: float) -> tuple[Basket, float] | None:
        """A plan that is worth judging, and the floor of its harm."""
        ruled_out = self._ruled_out()
        near = self._relaxed(aim, ruled_out, gap)
        if near is None or near.bound == math.inf or self._standing.is_within(gap):
            self._shortfall *= self._is_proving
            return None
        self._budget.check()
        seconds = min(self._seconds, self._budget.seconds_left / 2)
        basket, bound, is_whole = self._program.whole(aim, ruled_out, near, self._free, gap / 100, seconds)
        self._prove(aim, bound)
        known, harm = (0.0, 0.0) if basket is None else self._relaxation.at(basket)
        if not is_whole and harm - known <= (gap / 4 + OPTIMAL) * aim.harm:
            self._seconds *= 1.5 if self._free >= len(self._catalogue) else 1
            self._free = min(4 * self._free, len(self._catalogue))
        if basket is None:
            return None
        self._proposed[basket] += 1
        is_refuted = harm > max(aim.harm * (1 + OPTIMAL), known) and self._proposed[basket] == 1 < len(self._proposed)
        return None if is_refuted else (basket, harm)

    def _relaxed(self, aim: Aim, ruled_out: Floors, gap: float) -> Relaxed | None:
        """Floors are also sought halfway to the earlier answers, which keeps the next from swinging as far."""
        near, budget = None, self._budget
        for _ in range(_RELAXATIONS if self._proposed else 2):
            budget.check()
            near = self._program.relaxed(aim, ruled_out, min(budget.seconds_left, _LONGEST_RELAXATION))
            self._prove(aim, 0 if near is None else near.bound)
            if near is None or near.bound == math.inf or self._standing.is_within(gap):
                break
            known, harm = self._relaxation.tighten(near.bought)
            if harm - known <= max(gap / 8, 1e-5) * aim.harm:
                break
            self._centre = (self._centre + near.bought) / 2
            self._relaxation.tighten(self._centre)
        return near

    def _prove(self, aim: Aim, bound: float) -> None:
        is_harm = aim.cost is not None and 0 < bound < math.inf
        self._standing.prove(0 if not self._is_proving else self._relaxation.floor.harm(bound) if is_harm else bound)

    def _ruled_out(self) -> Floors:
        """The plans that have been proposed and judged, but for the many that the floors alone keep away."""
        standing, catalogue, rows = self._standing, self._catalogue, []
        most = self._relaxation.aim(standing).harm * 1.001
        for basket, harm in standing.offered.items():
            times = self._proposed[basket]
            if times > 1 or (times and self._program.harm(catalogue.marked(basket)) <= most):
                affordable = catalogue.cost(basket) <= standing.most_cost
                no_better = affordable if standing.target is None else harm.low > standing.most_harm
                rows.append((basket, no_better and standing.objective.only_improves))
        return ruling_out(rows, len(catalogue))
