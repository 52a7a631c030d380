"""Choose among the routes for one piece of a question, take the choice, and say why."""

from __future__ import annotations

import math
from typing import Any

from reldd.backends.options import Options
from reldd.errors import TooLargeError
from reldd.runtime.budget import Budget, in_units

from .routes import SECONDS_PER_LEVEL, Route, Task, fast_join_route, frontier_routes, safe_join_route
from .simplify import Piece

_CHEAP = 0.01  # seconds up to which a diagram is built, whatever else might be quicker
_CHEAP_BESIDE_STREAM = 0.05  # the same where only frontier search will do
_WORTH_A_BETTER_ORDER = 0.03  # seconds
_WORTH_THE_SAFE_JOIN = 1.0  # seconds from which it is priced even where the fast join applies
_LONGEST_ORDERING = 20.0  # seconds
_QUICK_ORDERING = 0.002  # seconds
_FEW_LINKS = 120  # with more, a diagram is not cheap in any order
_MANY_LINKS = 1000  # from here on a decomposition is priced first, since it may make all ordering needless


class Choice:
    """The `routes` for one piece, best first.

    A `restriction` says why only frontier search will do. A `survey` also prices routes that cannot win.
    """

    def __init__(
        self,
        piece: Piece[Any],
        task: Task,
        restriction: str | None,
        options: Options,
        budget: Budget,
        survey: bool = False,
    ) -> None:
        self.piece, self.restriction = piece, restriction
        self._task, self._options, self._budget, self._survey = task, options, budget, survey
        self._setbacks: list[str] = []
        self.routes = self._ranked(fast_join=task == "reliability")
        self._untried = self.routes.copy()

    @property
    def best(self) -> Route | None:
        return next((route for route in self._untried if route.may_fit(self._budget)), None)

    @property
    def why(self) -> str:
        best = self.best
        if best is None:
            reason = f"an exact answer would need {self._shortfall()}"
        elif self._is_cheap(best):
            reason = "the diagram is small"
        else:
            reason = f"{best.name} should take {_duration(best.seconds)} at width {best.width}"
            for rival in self._untried:
                if rival is not best:
                    reason += f", {rival.name} {_duration(rival.seconds)} at width {rival.width}"
        return "; ".join(filter(None, [self.restriction, *self._setbacks, reason]))

    def refuse_if_hopeless(self) -> None:
        if self.best is None:
            raise TooLargeError(
                f"an exact answer to this question, of width {min(route.width for route in self.routes)}, would need "
                f"{self._shortfall()}",
                f"estimate it with reldd.{self._task}(G, ..., backend='sampling') "
                "(--backend sampling), or name an exact backend to try anyway",
            )

    def answer(self) -> tuple[Any, dict[str, Any]]:
        """Take the best route, and after a setback the next that may fit. Give its answer, and notes for `stats`."""
        while True:
            self.refuse_if_hopeless()
            route, why = self.best, self.why
            assert route is not None
            self._budget.width = route.width
            try:
                answer = route.run()
            except (TooLargeError, MemoryError):
                doomed = {route.name, "bdd"} if route.backend == "stream" else {route.name}  # bdd keeps every level
                self._untried = [other for other in self._untried if other.name not in doomed]
                if self._budget.seconds_left <= 0 or self.best is None:
                    raise
                self._setbacks.append(f"{route.name} ran out of memory")
                continue
            if answer is not None:
                return answer, {"why": why, "routes": [route.summary() for route in self.routes]}
            self._setbacks.append("the fast join's error bound was too loose")
            self.routes = self._ranked(fast_join=False)
            self._untried = self.routes.copy()

    def _ranked(self, fast_join: bool) -> list[Route]:
        routes = self._frontier(_LONGEST_ORDERING) if self.restriction else self._priced(fast_join)
        limit = self._budget.max_memory
        return sorted(routes, key=lambda route: (route.memory > limit, not self._is_cheap(route), route.seconds))

    def _priced(self, fast_join: bool) -> list[Route]:
        """Each kind of planning gets time in proportion to the quickest route known so far."""
        links = len(self.piece.model.network.links)
        frontier = self._frontier(_QUICK_ORDERING * (links < _FEW_LINKS)) if links < _MANY_LINKS or self._survey else []
        small = any(map(self._is_cheap, frontier))
        if small and not self._survey:
            return frontier
        trees = []
        if fast_join and (fast := fast_join_route(self.piece, self._quickest(frontier), self._budget)):
            trees.append(fast)
        rival = self._quickest(frontier + trees)
        if not trees or (rival > _WORTH_THE_SAFE_JOIN + SECONDS_PER_LEVEL * links and trees[0].seconds < math.inf):
            trees.append(safe_join_route(self.piece, self._task, rival, self._budget))
        rival = self._quickest(frontier + trees)
        if rival > max(_WORTH_A_BETTER_ORDER, SECONDS_PER_LEVEL * links):
            frontier = self._frontier(min(_LONGEST_ORDERING, rival / 8))
        elif self._survey and links >= _FEW_LINKS:  # to show what naming a frontier backend would cost
            frontier = self._frontier(_WORTH_A_BETTER_ORDER)
        return frontier + trees

    def _frontier(self, patience: float) -> list[Route]:
        return frontier_routes(self.piece, self._task, self._options, patience, self._budget)

    def _quickest(self, routes: list[Route]) -> float:
        return min((route.seconds for route in routes if route.memory <= self._budget.max_memory), default=math.inf)

    def _is_cheap(self, route: Route) -> bool:
        return route.backend == "bdd" and route.seconds <= (_CHEAP_BESIDE_STREAM if self.restriction else _CHEAP)

    def _shortfall(self) -> str:
        route, budget = min(self.routes, key=lambda route: route.seconds), self._budget
        if route.least * route.memory > budget.max_memory:
            need = f"about {in_units(route.memory)}" if route.memory < 1e15 else "over 1,000 TB"
            return f"{need} of memory (max_memory is {in_units(budget.max_memory)})"
        return _duration(route.seconds) + ("" if budget.timeout is None else f" (timeout is {budget.timeout:g} s)")


def _duration(seconds: float) -> str:
    if seconds > 1e8:
        return "years"
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return f"about {max(1, 1000 * seconds):,.0f} ms"
