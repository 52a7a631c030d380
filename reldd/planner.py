"""The `auto` backend: simplify, predict what each exact route would cost, and take the cheapest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from .backends import Options, load_backend
from .budget import Budget, in_units
from .errors import TooLargeError
from .events import Connected, Event, Journey, atoms
from .frontier.plan import Plan, plan
from .model import Model
from .ops import cudd
from .quantities import FewestClients, Quantity, largest_value
from .result import Distribution, Result
from .simplify import Piece, Simplified, all_of, as_served, simplify_event, simplify_quantity

if TYPE_CHECKING:
    from collections.abc import Callable

Task = Literal["reliability", "distribution", "expectation"]

_CHEAP = 0.01  # seconds, up to which a diagram is built whatever else might be quicker
_WORTH_A_SEARCH = 0.03  # seconds, from which on a better order of links is looked for
_WORTH_THE_SAFE_JOIN = 1.0  # seconds, from which on the safe join is priced even where the fast one applies
_ALWAYS_TRIED = 2.0  # seconds: to fail costs less than to refuse wrongly
_HOPELESS = 1e6  # seconds
_MARGIN = 8  # how far a prediction must be over a limit to be believed
_BYTES_PER_STATE = 100


@dataclass(frozen=True)
class Route:
    """One way to answer. `run` gives None if rounding has made it withhold the answer.

    `least` is the share of the predicted cost that the route will need even with luck.
    """

    backend: str
    width: int
    seconds: float
    memory: float
    run: Callable[[], Any]
    join: str | None = None
    least: float = 1 / _MARGIN

    @property
    def name(self) -> str:
        return self.backend if self.join is None else f"{self.backend} with the {self.join} join"

    def may_fit(self, budget: Budget) -> bool:
        in_time = self.least * self.seconds <= min(_HOPELESS, budget.seconds_left)
        return self.seconds <= _ALWAYS_TRIED or (in_time and self.least * self.memory <= budget.max_memory)

    def summary(self) -> dict[str, Any]:
        costs = {"seconds": self.seconds, "memory": self.memory}
        rounded = {name: float(f"{cost:.2g}") if math.isfinite(cost) else None for name, cost in costs.items()}
        return {"backend": self.backend, "join": self.join, "width": self.width, **rounded}


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    simplified, choices = _choices(model, event, options, budget)
    for choice in choices:
        choice.refuse_if_hopeless()  # before any piece has been paid for
    results: list[Result] = [choice.answer() for choice in choices]
    stats = results[0].stats | choices[0].record() | {"simplified": _size(simplified.pieces)}
    stats |= {count: sum(result.stats[count] for result in results) for count in ("states", "nodes")}
    stats["width"] = max(result.stats["width"] for result in results)
    chances = [(result.reliability, result.unreliability) for result in results]
    works, fails = chances[0] if choices[0].restriction else all_of([simplified.chance, *chances])
    return replace(results[0], reliability=works, unreliability=fails, stats=stats)


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    choice = _choice_for(model, quantity, "distribution", options, budget)
    answer: Distribution = choice.answer()
    answer.stats |= choice.record() | {"simplified": _size([choice.piece])}
    return answer


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    return float(_choice_for(model, quantity, "expectation", options, budget).answer())


def forecast(model: Model, event: Event, options: Options, budget: Budget) -> dict[str, Any]:
    """What `reliability` would do, without doing it, in a form ready for JSON.

    `simplified` counts the nodes, links and pieces that are left. The rest is about the costliest piece: `routes` has
    each route's width and predicted seconds and bytes (None if past reckoning), `backend` is the choice (None if the
    question would be refused), and `why` is the reason.
    """
    simplified, choices = _choices(model, event, options, budget, survey=True)
    choice = next((choice for choice in choices if choice.best is None), choices[0])
    return {
        "simplified": _size(simplified.pieces),
        "routes": [route.summary() for route in choice.routes],
        "backend": choice.best and choice.best.backend,
        "why": choice.why,
    }


class Choice:
    """The routes for one piece, best first. With `survey`, all kinds are priced even if a diagram is cheap."""

    def __init__(
        self, piece: Piece[Any], task: Task, restriction: str | None, options: Options, budget: Budget, survey: bool
    ) -> None:
        self.piece, self.restriction = piece, restriction
        self._task, self._options, self._budget, self._survey = task, options, budget, survey
        self._setbacks: list[str] = []
        self._untried: list[Route] = []
        self._price(fast_join=task == "reliability")

    @property
    def best(self) -> Route | None:
        return next((route for route in self._untried if route.may_fit(self._budget)), None)

    @property
    def why(self) -> str:
        best = self.best
        if best is None:
            return f"no exact route fits: it would need {self._shortfall()}"
        if self._is_cheap(best):
            reason = "the diagram is small"
        else:
            rivals = [route for route in self._untried if route is not best]
            reason = f"{best.name} is predicted to take {_duration(best.seconds)} at width {best.width}"
            reason += "".join(f", {route.name} {_duration(route.seconds)} at width {route.width}" for route in rivals)
        return "; ".join([*filter(None, [self.restriction]), *self._setbacks, reason])

    def record(self) -> dict[str, Any]:
        routes = [route.summary() for route in self.routes]
        return {"seconds": dict(self._budget.seconds), "why": self._taken_because, "routes": routes}

    def refuse_if_hopeless(self) -> None:
        if self.best is None:
            raise TooLargeError(
                f"this question, of width {min(route.width for route in self.routes)}, would need {self._shortfall()} "
                f"to answer exactly; estimate it with reldd.{self._task}(G, ..., backend='sampling') "
                "(--backend sampling), or name an exact backend to try anyway"
            )

    def answer(self) -> Any:
        """Take the best route, and after a setback the next that may fit."""
        while True:
            self.refuse_if_hopeless()
            route, self._taken_because = self.best, self.why
            assert route is not None
            self._budget.width = route.width
            try:
                answer = route.run()
            except (TooLargeError, MemoryError):
                self._untried.remove(route)
                # A diagram holds every state that the stream would have passed.
                self._untried = [rest for rest in self._untried if (route.backend, rest.backend) != ("stream", "bdd")]
                if self._budget.seconds_left <= 0 or self.best is None:
                    raise
                self._setbacks.append(f"{route.name} ran out of memory")
            else:
                if answer is not None:
                    return answer
                self._setbacks.append("the fast join's error bound was too loose")
                self._price(fast_join=False)

    def _price(self, fast_join: bool) -> None:
        """Each kind of planning gets time in proportion to the cheapest route known so far."""
        routes = self._frontier_routes(patience=20.0 if self.restriction else 0.0)
        small = any(map(self._is_cheap, routes))
        if not self.restriction and (self._survey or not small):
            trees = self._tree_routes(fast_join, rival=min(route.seconds for route in routes))
            fitting = [route.seconds for route in [*routes, *trees] if route.memory <= self._budget.max_memory]
            if not small and (seconds := min(fitting, default=math.inf)) > _WORTH_A_SEARCH:
                routes = self._frontier_routes(patience=min(20.0, seconds / 8))
            routes += trees
        roomy = self._budget.max_memory
        self.routes = sorted(routes, key=lambda route: (route.memory > roomy, not self._is_cheap(route), route.seconds))
        self._untried = self.routes.copy()

    def _frontier_routes(self, patience: float) -> list[Route]:
        model, statement, budget = self.piece.model, self.piece.statement, self._budget
        # A mean is found without counting in the states.
        searched = (
            statement >= 1 if self._task == "expectation" and not isinstance(statement, FewestClients) else statement
        )
        found = plan(model.structure, searched, model.fragile_nodes, self._options.order, budget, patience)
        levels = len(found.links) + int(model.fragile_nodes.sum()) + len(model.structure.risks)
        plain = isinstance(statement, Event) and as_served(model, statement) is not None
        # Counts and directions can leave far fewer states than predicted. Still, each frontier node doubles them.
        least = (
            1 / _MARGIN
            if plain
            else 0.0
            if _has_journey(statement)
            else min(1.0, 2.0 ** min(found.width, 200) / found.peak) / _MARGIN
        )

        def route(backend: str, seconds: float, memory: float) -> Route:
            return Route(backend, found.width, seconds, memory, partial(self._search, backend, found), least=least)

        everyone = isinstance(statement, Connected) and len(statement.terminals) == len(model.network.nodes)
        per_state = 2e-8 if everyone else 4e-8 if plain else 2e-7
        routes = [route("stream", per_state * found.states + 2.5e-5 * levels, _BYTES_PER_STATE * found.peak)]
        if cudd.available() and self._task != "expectation":
            diagrams = 1 if isinstance(statement, Event) else largest_value(statement, model.network) + 1
            seconds = diagrams * (7e-7 * found.diagram_states + 6e-5 * levels)
            diagram = route("bdd", seconds, cudd.BYTES_FOR_A_NODE * found.diagram_states)
            if model.fractions and self._task == "reliability":
                return [diagram]
            routes += [diagram] if levels <= cudd.MOST_LEVELS else []
        return routes

    def _search(self, backend: str, found: Plan) -> Any:
        model, statement = self.piece.model, self.piece.statement
        if self._task == "reliability":
            return import_module(f".{backend}", __package__).solve(model, found, self._budget)
        return getattr(load_backend(backend), self._task)(model, statement, Options(order=found.links), self._budget)

    def _tree_routes(self, fast_join: bool, rival: float) -> list[Route]:
        from .treewidth import backend as tree
        from .treewidth.rows import RowPlan

        model, statement, budget = self.piece.model, self.piece.statement, self._budget
        routes = []
        if fast_join and (fast := tree.fast_plan(model, statement, None, budget, rival)):
            run = partial(tree.solve_fast, fast, budget)
            routes.append(Route("treewidth", fast.width, fast.seconds, fast.memory, run, "fast", least=1))
            if fast.seconds == math.inf or (
                min(rival, fast.seconds) < _WORTH_THE_SAFE_JOIN and fast.memory <= budget.max_memory
            ):
                return routes
        safe = RowPlan(model, statement, None, budget, rival, mean=self._task == "expectation")
        solve = {"reliability": tree.solve_safely, "distribution": tree.tabulate, "expectation": tree.average}
        run_safely = partial(solve[self._task], safe, budget)
        return [*routes, Route("treewidth", safe.width, safe.seconds, safe.memory, run_safely, "safe")]

    def _is_cheap(self, route: Route) -> bool:
        return route.backend == "bdd" and route.seconds <= _CHEAP * (5 if self.restriction else 1)

    def _shortfall(self) -> str:
        route = min(self.routes, key=lambda route: route.seconds)
        if route.least * route.memory > self._budget.max_memory:
            need = f"about {in_units(route.memory)} of memory" if route.memory < 1e15 else "over 1,000 TB of memory"
            return f"{need}, where max_memory is {in_units(self._budget.max_memory)},"
        limit = "" if self._budget.timeout is None else f", where timeout is {self._budget.timeout:g} s,"
        return _duration(route.seconds) + limit


def _choices(
    model: Model, event: Event, options: Options, budget: Budget, survey: bool = False
) -> tuple[Simplified, list[Choice]]:
    """What is left of the question, and the choice for each piece, costliest first."""
    restriction = _restriction(model, event, options)
    simplified = Simplified((1, 0), [Piece(model, event)]) if restriction else simplify_event(model, event, budget)
    choices = [Choice(piece, "reliability", restriction, options, budget, survey) for piece in simplified.pieces]
    return simplified, sorted(choices, key=lambda choice: -choice.routes[0].seconds)


def _choice_for(model: Model, quantity: Quantity, task: Task, options: Options, budget: Budget) -> Choice:
    restriction = _restriction(model, quantity, options)
    piece = Piece(model, quantity) if restriction else simplify_quantity(model, quantity, budget)
    return Choice(piece, task, restriction, options, budget, survey=False)


def _restriction(model: Model, statement: Event | Quantity, options: Options) -> str | None:
    """Why only frontier search will do, on the network as it was given."""
    if _has_journey(statement):
        return "journeys need frontier search"
    if options.order is not None or options.method is not None:
        return "the order or method given needs frontier search"
    if model.fractions and isinstance(statement, Event) and cudd.available():
        return "exact fractions need a diagram"
    return None


def _has_journey(statement: Event | Quantity) -> bool:
    return isinstance(statement, Event) and any(isinstance(atom, Journey) for atom in atoms(statement))


def _size(pieces: list[Piece[Any]]) -> dict[str, int]:
    networks = [piece.model.network for piece in pieces]
    nodes, links = sum(len(network.nodes) for network in networks), sum(len(network.links) for network in networks)
    return {"nodes": nodes, "links": links, "pieces": len(pieces)}


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if length <= seconds < 1e8:
            return f"about {seconds / length:,.0f} {unit}"
    return "years" if seconds >= 1 else f"about {max(1, 1000 * seconds):.0f} ms"
