"""The exact ways to answer a question, each with its predicted cost.

The seconds and bytes for a state, a level and a variable are round figures, with no recorded fit. Those for a state are
of the size that the grids in docs/performance.md show. To check them, compare `stats["routes"]` with
`stats["seconds"]`. `benchmarks/treewidth.py` shows what a wrong choice costs on real networks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from reldd.backends.options import Options
from reldd.model.analysis import as_served
from reldd.model.events import Connected, Event, has_journey
from reldd.model.quantities import FewestClients, largest_value
from reldd.ops import cudd
from reldd.runtime.budget import Budget

from .simplify import Piece

if TYPE_CHECKING:
    from reldd.frontier.ordering.plan import Plan

Task = Literal["reliability", "distribution", "expectation"]

SECONDS_PER_LEVEL = 2.5e-5  # of frontier search, however few states it has
_SECONDS_PER_VARIABLE = 6e-5
_SECONDS_PER_DIAGRAM_STATE = 6e-7
_BYTES_PER_STATE = 100
_MARGIN = 8  # how far a prediction must be over a limit to be believed
_ALWAYS_TRIED = 2.0  # seconds: to fail costs less than to refuse wrongly
_HOPELESS = 2e4  # seconds, unless a timeout says otherwise


@dataclass(frozen=True)
class Route:
    """`run` gives the answer, or None if rounding has made it withhold one.

    Even with luck, the route will need the share `least` of its predicted seconds and bytes.
    """

    backend: str
    width: int
    seconds: float
    memory: float
    least: float
    run: Callable[[], Any]
    join: str | None = None

    @property
    def name(self) -> str:
        return self.backend if self.join is None else f"{self.backend} with the {self.join} join"

    def may_fit(self, budget: Budget) -> bool:
        in_time = self.least * self.seconds <= (_HOPELESS if budget.timeout is None else 2 * budget.seconds_left)
        in_memory = self.least * self.memory <= budget.max_memory
        return self.seconds <= _ALWAYS_TRIED or not self.least or (in_time and in_memory)

    def summary(self) -> dict[str, Any]:
        costs = {"seconds": self.seconds, "memory": self.memory}
        rounded = {name: float(f"{cost:.2g}") if math.isfinite(cost) else None for name, cost in costs.items()}
        return {"backend": self.backend, "join": self.join, "width": self.width, **rounded}


def frontier_routes(piece: Piece[Any], task: Task, options: Options, patience: float, budget: Budget) -> list[Route]:
    """`stream`, and `bdd` where it can be had, along the best order found in about `patience` seconds."""
    from reldd.frontier.ordering.choose import plan

    model, statement = piece.model, piece.statement
    # A mean is found with no count in the states.
    searched = statement >= 1 if task == "expectation" and not isinstance(statement, FewestClients) else statement
    found = plan(
        model.structure, searched, model.unreliable_nodes, options.order, budget, patience, kept=bool(model.fractions)
    )
    levels = int(found.needed.sum() + model.unreliable_nodes.sum()) + len(model.structure.risks)
    if isinstance(statement, Event) and as_served(model, statement) is not None:
        everyone = isinstance(statement, Connected) and len(statement.terminals) == len(model.network.nodes)
        per_state, least = (2e-8, 3 / _MARGIN) if everyone else (3e-8, 1 / _MARGIN)
    elif has_journey(statement):
        per_state, least = 2e-7, 0.0
    else:  # counts and directions can leave far fewer states than predicted, but hardly under two for each node
        per_state, least = 2e-7, min(1.0, 2.0 ** min(found.width, 200) / found.peak) / _MARGIN

    def route(backend: str, seconds: float, memory: float) -> Route:
        run = partial(_search, backend, piece, task, found, budget)
        return Route(backend, found.width, seconds, memory, least, run)

    stream = route("stream", per_state * found.states + SECONDS_PER_LEVEL * levels, _BYTES_PER_STATE * found.peak)
    if task == "expectation" or not cudd.available():
        return [stream]
    diagrams = 1 if isinstance(statement, Event) else largest_value(statement, model.network) + 1
    seconds = diagrams * (_SECONDS_PER_DIAGRAM_STATE * found.diagram_states + _SECONDS_PER_VARIABLE * levels)
    diagram = route("bdd", seconds, cudd.BYTES_FOR_A_NODE * found.diagram_states)
    if model.fractions and task == "reliability":
        return [diagram]
    return [stream, diagram] if levels <= cudd.MOST_LEVELS else [stream]


def fast_join_route(piece: Piece[Event], rival: float, budget: Budget) -> Route | None:
    """The search for a decomposition is kept short beside the `rival` route's seconds."""
    from reldd.backends.treewidth.backend import fast_plan, solve_fast

    found = fast_plan(piece.model, piece.statement, None, budget, rival)
    if found is None:
        return None
    return Route("treewidth", found.width, found.seconds, found.memory, 1, partial(solve_fast, found, budget), "fast")


def safe_join_route(piece: Piece[Any], task: Task, rival: float, budget: Budget) -> Route:
    from reldd.backends.treewidth.backend import average, solve_safely, tabulate
    from reldd.backends.treewidth.states import StatePlan

    found = StatePlan(piece.model, piece.statement, None, budget, rival, mean=task == "expectation")
    solve = {"reliability": solve_safely, "distribution": tabulate, "expectation": average}[task]
    run = partial(solve, found, budget)
    return Route("treewidth", found.width, found.seconds, found.memory, 1 / _MARGIN, run, "safe")


def _search(backend: str, piece: Piece[Any], task: Task, found: Plan, budget: Budget) -> Any:
    if backend == "stream":  # each is slow to load, and most runs need only one
        from reldd.backends.stream import distribution, expectation, solve
    else:
        from reldd.backends.bdd import distribution, expectation, solve
    if task == "reliability":
        return solve(piece.model, found, budget)
    count = distribution if task == "distribution" else expectation
    return count(piece.model, piece.statement, Options(order=found.links), budget)
