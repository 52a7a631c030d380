"""The ways to answer a question, each with its predicted cost.

The seconds and bytes for a state, a level and a variable are round figures, with no recorded fit. Those for a state are
of the size that the grids in docs/performance.md show. To check them, compare `stats["routes"]` with
`stats["seconds"]`. `benchmarks/forecasts.py` shows how far out they are, and what a wrong choice costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from reldd.backends.options import Options
from reldd.backends.pruning import Refinement
from reldd.model.analysis import as_served
from reldd.model.events import Connected, Event, has_limit, why_only_search
from reldd.model.quantities import FewestClients, Quantity, largest_value, unweighted
from reldd.model.structure import Model
from reldd.ops import managers
from reldd.runtime.budget import Budget

from .simplify import Piece

if TYPE_CHECKING:
    from reldd.backends.treewidth.question import Setting
    from reldd.frontier.ordering.plan import Plan

Task = Literal["reliability", "distribution", "expectation"]

SECONDS_PER_LEVEL = 2.5e-5  # of frontier search, however few states it has
_SECONDS_PER_VARIABLE = 6e-5
_SECONDS_PER_DIAGRAM_STATE = 6e-7
_SECONDS_PER_PLANAR_STATE = 1.5e-9
_BYTES_PER_STATE = 100
_MARGIN = 8  # how far a prediction must be over a limit to be believed
_ALWAYS_TRIED = 2.0  # seconds: to fail costs less than to refuse wrongly
_HOPELESS = 2e4  # seconds, unless a timeout says otherwise
_WORTH_TESTING_PLANARITY = 1e4  # states for each link
_LONGEST_PROBE = 2.0  # seconds


@dataclass(frozen=True)
class Route:
    """`run` gives the answer, or None if rounding has made it withhold one.

    Even with luck, the route will need the share `least` of its predicted seconds and bytes. A route that may prune
    has a `refinement`, and answers the whole question, not a piece of it.
    """

    backend: str
    width: int
    seconds: float
    memory: float
    least: float
    run: Callable[[], Any]
    join: str | None = None
    refinement: Refinement[Any] | None = None

    @property
    def name(self) -> str:
        if self.backend == "stream" and self.join:
            return f"{self.join} stream"
        return self.backend if self.join is None else f"{self.backend} with the {self.join} join"

    @property
    def rank(self) -> float:
        return self.seconds if self.refinement is None else self.refinement.rank

    def may_fit(self, budget: Budget) -> bool:
        if self.refinement is not None:
            return self.refinement.shortfall is None
        in_time = self.least * self.seconds <= (_HOPELESS if budget.timeout is None else 2 * budget.seconds_left)
        if self.seconds > budget.horizon and self.least:
            return False
        in_memory = self.least * self.memory <= budget.max_memory
        return self.seconds <= _ALWAYS_TRIED or not self.least or (in_time and in_memory)

    def summary(self) -> dict[str, Any]:
        costs = {"seconds": self.seconds, "memory": self.memory}
        rounded = {name: float(f"{cost:.2g}") if math.isfinite(cost) else None for name, cost in costs.items()}
        return {"backend": self.backend, "join": self.join, "width": self.width, **rounded}


def search_routes(
    model: Model, statement: Event | Quantity, found: Plan, run: Callable[[str], Any]
) -> tuple[Route, Route]:
    """`stream` and `bdd` along a plan. `run` takes the name of either."""
    levels = int(found.needed.sum() + found.unreliable.sum()) + len(model.structure.risks)
    if isinstance(statement, Event) and as_served(model, statement) is not None:
        everyone = isinstance(statement, Connected) and len(statement.terminals) == len(model.network.nodes)
        per_state, least = (2e-8, 3 / _MARGIN) if everyone else (3e-8, 1 / _MARGIN)
    elif why_only_search(statement):
        per_state, least = 5e-7 if has_limit(statement) else 2e-7, 0.0
    else:  # counts and directions can leave far fewer states than predicted, but hardly under two for each node
        per_state, least = 2e-7, min(1.0, 2.0 ** min(found.width, 200) / found.peak) / _MARGIN
    seconds = per_state * found.states + SECONDS_PER_LEVEL * levels
    stream = Route("stream", found.width, seconds, _BYTES_PER_STATE * found.peak, least, partial(run, "stream"))
    seconds = _SECONDS_PER_DIAGRAM_STATE * found.diagram_states + _SECONDS_PER_VARIABLE * levels
    memory = managers.BYTES_FOR_A_NODE * found.diagram_states
    return stream, Route("bdd", found.width, seconds, memory, least, partial(run, "bdd"))


def frontier_routes(piece: Piece[Any], task: Task, options: Options, budget: Budget, patience: float) -> list[Route]:
    """`stream` and `bdd`, along the best order found in about `patience` seconds."""
    from reldd.frontier.ordering.choose import plan
    from reldd.frontier.ordering.costs import crossing_factor
    from reldd.frontier.planar.sweep import planar_sweep

    model, statement = piece.model, piece.statement
    # A mean is found with no count in the states.
    statement = unweighted(statement) if task == "expectation" else statement
    searched = statement >= 1 if task == "expectation" and not isinstance(statement, FewestClients) else statement
    found = plan(
        model.structure, searched, model.unreliable_nodes, options.order, budget, patience, kept=bool(model.fractions)
    )
    if _WORTH_TESTING_PLANARITY * len(found.links) < found.states < 1e11 and not why_only_search(statement):
        factor = crossing_factor(model.network, found.width)
        found = replace(found, effort=factor * found.effort, diagram_states=factor * found.diagram_states)
    stream, diagram = search_routes(model, statement, found, partial(_search, piece, task, found, budget))
    if task == "reliability" and (sweep := planar_sweep(found, budget.max_memory)):
        seconds = _SECONDS_PER_PLANAR_STATE * sweep.states + 2 * SECONDS_PER_LEVEL * len(sweep.moves)
        stream = replace(stream, seconds=seconds, memory=sweep.memory, least=1)
    routes = [stream]
    if task != "expectation":
        diagrams = 1 if isinstance(statement, Event) else largest_value(statement, model.network) + 1
        diagram = replace(diagram, seconds=diagrams * diagram.seconds)
        if model.fractions and task == "reliability":
            routes = [diagram]
        elif len(found.levels()) <= managers.MOST_LEVELS:
            routes.append(diagram)
    only_search = why_only_search(statement) or options.order is not None or options.method is not None
    slow = stream.seconds * (_MARGIN if has_limit(statement) else 1) > _ALWAYS_TRIED  # that forecast is rough
    if only_search and options.tolerance is not None and task != "expectation" and slow:
        from reldd.backends.stream_pruned import PrunedSearch

        routes.append(refined_route("stream", PrunedSearch(model, found, options.tolerance, budget), stream.seconds))
    return routes


def fast_join_route(piece: Piece[Event], budget: Budget, rival: float) -> Route | None:
    """The search for a decomposition is kept short beside the `rival` route's seconds."""
    from reldd.backends.treewidth.backend import fast_plan, solve_fast

    found = fast_plan(piece.model, piece.statement, None, budget, rival)
    if found is None:
        return None
    return Route("treewidth", found.width, found.seconds, found.memory, 1, partial(solve_fast, found, budget), "fast")


def safe_join_route(piece: Piece[Any], task: Task, budget: Budget, rival: float) -> Route:
    from reldd.backends.treewidth.question import Setting

    question = tree_question(piece, task, Setting(budget, rival=rival, pruning=False))
    return Route("treewidth", question.width, *question.unpruned, 1 / _MARGIN, question.solve_unpruned, "safe")


def tree_question(piece: Piece[Any], task: Task, setting: Setting) -> Refinement[Any]:
    from reldd.backends.treewidth.outcomes import Probability, Shares

    if task == "expectation":
        from reldd.backends.treewidth.service import Average

        return Average(piece.model, piece.statement, setting)
    return (Probability if task == "reliability" else Shares)(piece.model, piece.statement, setting)


def refined_route(backend: str, question: Refinement[Any], rival: float) -> Route:
    """Priced by trial runs, which are kept short beside the `rival` route's seconds."""
    question.probe(min(_LONGEST_PROBE, rival / 4))
    join = "pruned" if question.prunes else "safe" if backend == "treewidth" else None
    seconds, memory = question.forecast
    return Route(backend, question.width, question.spent + seconds, memory, 1, question.solve, join, question)


def _search(piece: Piece[Any], task: Task, found: Plan, budget: Budget, backend: str) -> Any:
    if backend == "stream":  # each is slow to load, and most runs need only one
        from reldd.backends.stream import distribution, expectation, solve
    else:
        from reldd.backends.bdd import distribution, expectation, solve
    if task == "reliability":
        return solve(piece.model, found, budget)
    count = distribution if task == "distribution" else expectation
    return count(piece.model, piece.statement, Options(order=found.links), budget)
