"""Choose among the routes for one piece of a question, take the choice, and say why."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from reldd.errors import TooLargeError
from reldd.runtime.budget import Budget, Overrun, in_words

from .routes import SECONDS_PER_LEVEL, Route

_CHEAP = 0.01  # seconds up to which a diagram is built, whatever else might be quicker
_CHEAP_BESIDE_STREAM = 0.05  # the same where only frontier search will do
_WORTH_A_BETTER_ORDER = 0.03  # seconds
_WORTH_THE_SAFE_JOIN = 1.0  # seconds from which it is priced even where the fast join applies
_LONGEST_ORDERING = 20.0  # seconds
_QUICK_ORDERING = 0.002  # seconds
_FEW_LINKS = 120  # with more, a diagram is not cheap in any order
_MANY_LINKS = 1000  # from here on a decomposition is priced first, since it may make all ordering needless
_FAR_OUT = 3.0  # times its forecast
_WORTH_PRICING_AGAIN = 0.5  # seconds
_TOO_WIDE_UNPRUNED = 17  # from this treewidth on, only pruning helps where links run both ways


def _no_route(rival: float) -> None:
    return None


@dataclass(frozen=True)
class Ways:
    """How to price each kind of route for a network of so many `links`.

    `frontier` takes the seconds that it may spend on an order. The others take those of the best route so far, and
    keep their planning short beside them. Pricing the `pruned` route takes about `planning` seconds. A `restriction`
    says why only frontier search will do, and `advice` what to do if nothing will.
    """

    links: int
    advice: str
    frontier: Callable[[float], list[Route]]
    fast_join: Callable[[float], Route | None] = _no_route
    safe_join: Callable[[float], Route | None] = _no_route
    pruned: Callable[[float], Route | None] = _no_route
    planning: float = 0.0
    restriction: str | None = None
    cheap: float | None = None  # seconds up to which frontier search is taken without pricing the rest
    directed: bool = False


class Choice:
    """The `routes` for one piece, best first. A `survey` also prices routes that cannot win."""

    def __init__(self, ways: Ways, budget: Budget, survey: bool = False) -> None:
        self._ways, self._budget, self._survey = ways, budget, survey
        self._setbacks: list[str] = []
        self._overrun = 1.0  # how many times their forecast the searches so far have turned out
        self._price_again()

    @property
    def best(self) -> Route | None:
        return next((route for route in self._untried if route.may_fit(self._budget)), None)

    @property
    def why(self) -> str:
        best = self.best
        if best is None:
            reason = f"an exact answer would need {self._shortfall()}"
        elif self._is_cheap(best):
            reason = "the diagram is small" if best.backend == "bdd" else "the search is small"
        else:
            reason = f"{best.name} should take {in_words(best.seconds)} at width {best.width}"
            for rival in self._untried:
                if rival is not best:
                    reason += f", {rival.name} {in_words(rival.seconds)} at width {rival.width}"
        return "; ".join(filter(None, [self._ways.restriction, *self._setbacks, reason]))

    def refuse_if_hopeless(self) -> None:
        if self.best is not None:
            return
        nearest = min(self.routes, key=lambda route: route.seconds)
        if nearest.refinement is not None and nearest.refinement.shortfall:
            raise nearest.refinement.refusal(nearest.refinement.shortfall, self._ways.advice)
        width = min(route.width for route in self.routes)
        need = f"an exact answer to {self._budget.subject}, of width {width}, would need {self._shortfall()}"
        pruned = next((route.refinement for route in self.routes if route.refinement), None)
        raise TooLargeError(need, self._ways.advice) if pruned is None else pruned.refusal(need, self._ways.advice)

    def answer(self) -> tuple[Any, Route, dict[str, Any]]:
        """Take the best route, and after a setback the next that may fit. Give its answer, itself and notes."""
        while True:
            self.refuse_if_hopeless()
            route, why = self.best, self.why
            assert route is not None
            self._budget.width = route.width
            try:
                with self._budget.checking_forecast(self._most_overrun(route)):
                    answer = route.run()
            except Overrun as overrun:
                self._revise(route, overrun.factor)
                continue
            except (TooLargeError, MemoryError):
                if not self._recover(route):
                    raise
                continue
            if answer is not None:
                return answer, route, {"why": why, "routes": [route.summary() for route in self.routes]}
            self._setbacks.append("the fast join's error bound was too loose")
            self._price_again(fast_join=_no_route)

    def _most_overrun(self, route: Route) -> float:
        """How many times its forecast a search may turn out before the routes are priced again.

        The first time, a better order may be found. After that it only pays if another kind of route would win.
        """
        if self._ways.restriction or route.backend == "treewidth":
            return math.inf
        seconds = route.seconds + 1e-3
        if self._overrun == 1:
            return max(_FAR_OUT, _WORTH_PRICING_AGAIN / seconds)
        trees = [each for each in self._untried if each.backend == "treewidth" and each.may_fit(self._budget)]
        return self._overrun * max(1.2, 1.2 * self._quickest(trees) / seconds)

    def _revise(self, route: Route, factor: float) -> None:
        self._setbacks.append(f"{route.name} met {factor:.0f} times the states that were forecast")
        self._overrun = factor
        self._price_again()

    def _frontier(self, patience: float) -> list[Route]:
        routes, factor = self._ways.frontier(patience), self._overrun
        return [replace(route, seconds=factor * route.seconds, memory=factor * route.memory) for route in routes]

    def _price_again(self, **changes: Any) -> None:
        self._ways = replace(self._ways, **changes)
        self.routes = self._ranked()
        self._untried = self.routes.copy()

    def _recover(self, failed: Route) -> bool:
        """Whether another route is left."""
        also_doomed = "bdd" if failed.name == "stream" else None  # it keeps every level
        self._untried = [route for route in self._untried if route is not failed and route.name != also_doomed]
        if self._budget.seconds_left <= 0:
            self._untried = [route for route in self._untried if route.refinement and route.refinement.has_bounds]
        reason = "time" if self._budget.seconds_left <= 0 else "memory" if failed.join != "pruned" else "reach"
        self._setbacks.append(f"{failed.name} ran out of {reason}")
        return self.best is not None

    def _ranked(self) -> list[Route]:
        routes = self._frontier(_LONGEST_ORDERING) if self._ways.restriction else self._priced()
        limit = self._budget.max_memory

        def too_large(route: Route) -> bool:
            return route.memory > limit and not (route.refinement and route.refinement.has_bounds)

        return sorted(routes, key=lambda route: (too_large(route), not self._is_cheap(route), route.rank))

    def _priced(self) -> list[Route]:
        """Each kind of planning gets time in proportion to the quickest route known so far."""
        ways, links = self._ways, self._ways.links
        first = _QUICK_ORDERING * (links < _FEW_LINKS) if ways.cheap is None else ways.cheap / 4
        frontier = self._frontier(first) if links < _MANY_LINKS or self._survey else []
        if any(map(self._is_cheap, frontier)) and not self._survey:
            return frontier
        fast = ways.fast_join(min(self._quickest(frontier), ways.planning or math.inf))
        if frontier and links < _MANY_LINKS and 0 < ways.planning < self._quickest([*frontier, fast]):
            frontier = self._frontier(_WORTH_A_BETTER_ORDER)  # that costs less than trial runs, and may spare them
        pruned = ways.pruned(self._quickest([*frontier, fast]))
        narrow = pruned is None or pruned.width < _TOO_WIDE_UNPRUNED or not pruned.may_fit(self._budget)
        rival = self._quickest([*frontier, fast, pruned])
        if fast and narrow and 0 < ways.planning < rival / 4:  # its decomposition was sought in a hurry
            fast = ways.fast_join(rival)
            rival = self._quickest([*frontier, fast, pruned])
        trees = [fast, pruned]
        if narrow and (
            not fast or (rival > _WORTH_THE_SAFE_JOIN + SECONDS_PER_LEVEL * links and fast.seconds < math.inf)
        ):
            trees.append(ways.safe_join(rival))
        rival = self._quickest([*frontier, *trees])
        rank = min((route.rank for route in [*frontier, *trees] if route), default=math.inf)
        if (narrow or ways.directed) and max(rank, rival) > max(_WORTH_A_BETTER_ORDER, SECONDS_PER_LEVEL * links):
            frontier = self._frontier(min(_LONGEST_ORDERING, max(rival / 8, min(rank, 2) / 8)))
        elif self._survey and links >= _FEW_LINKS:  # to show what naming a frontier backend would cost
            frontier = self._frontier(_WORTH_A_BETTER_ORDER)
        return [route for route in (*frontier, *trees) if route is not None]

    def _quickest(self, routes: list[Any]) -> float:
        fitting = (route for route in routes if route is not None and route.memory <= self._budget.max_memory)
        return float(min((route.seconds for route in fitting), default=math.inf))

    def _is_cheap(self, route: Route) -> bool:
        if self._ways.cheap is not None:
            return route.backend != "treewidth" and route.refinement is None and route.seconds <= self._ways.cheap
        return route.backend == "bdd" and route.seconds <= (_CHEAP_BESIDE_STREAM if self._ways.restriction else _CHEAP)

    def _shortfall(self) -> str:
        route, budget = min(self.routes, key=lambda route: route.seconds), self._budget
        if route.least * route.memory > budget.max_memory:
            return budget.beyond_memory(route.memory)
        return budget.beyond_time(route.seconds)
