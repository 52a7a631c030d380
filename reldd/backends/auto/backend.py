"""The `auto` backend: simplify, predict what each route would cost, and take the cheapest."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from reldd.backends.options import Options
from reldd.backends.pruning import RARE, planning, typical_rarity
from reldd.model.analysis import without_idle_limits
from reldd.model.arithmetic import all_of
from reldd.model.events import Event, has_limit, why_only_search
from reldd.model.quantities import Quantity
from reldd.model.results.reliability import Distribution, Result
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

from .choice import Choice, Ways
from .routes import Route, Task, fast_join_route, frontier_routes, refined_route, safe_join_route, tree_question
from .scan import scan_route
from .simplify import Piece, Simplified, simplify_event, simplify_quantity

_SECONDS_TO_PLAN_PRUNING = 0.2
_SECONDS_PER_PART = 2e-5  # more of the same
_LONG = 20.0  # seconds from which pruning is tried even where failures are not rare


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    event = without_idle_limits(event, model.network)
    simplified, choices = _choices(model, event, options, budget)
    if not any(choice.best and choice.best.refinement for choice in choices):
        for choice in choices:
            choice.refuse_if_hopeless()  # before any piece has been paid for
    results: list[Result] = []
    notes = {"simplified": _size(simplified.pieces)}
    for choice in choices:
        result, route, more = choice.answer()
        if route.refinement is not None:
            return replace(result, stats=result.stats | notes | more)  # type: ignore[no-any-return]
        results, notes = [*results, result], more | notes
    stats = results[0].stats | notes | {"seconds": dict(budget.seconds)}
    stats |= {count: sum(result.stats[count] for result in results) for count in ("states", "nodes")}
    stats["width"] = max(result.stats["width"] for result in results)
    pairs = [(result.reliability, result.unreliability) for result in results]
    works, fails = pairs[0] if _restriction(model, event, options) else all_of([simplified.pq, *pairs])
    return replace(results[0], reliability=works, unreliability=fails, stats=stats)


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    piece, choice = _choice_for(model, quantity, "distribution", options, budget)
    found, _, notes = choice.answer()
    answer: Distribution = found
    answer.stats |= notes | {"simplified": _size([piece])}
    return answer


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    mean: float = _choice_for(model, quantity, "expectation", options, budget)[1].answer()[0]
    return mean


def forecast(model: Model, event: Event, options: Options, budget: Budget) -> dict[str, Any]:
    """What `reliability` would do, without doing it, in a form ready for JSON.

    `simplified` counts the nodes, links and pieces that are left. The rest is about the costliest piece: `routes` has
    each route's width and predicted seconds and bytes (None if past reckoning), `backend` is the choice (None if the
    question would be refused), `why` is the reason, and `exact` says whether the choice aims at an exact answer.
    """
    simplified, choices = _choices(model, without_idle_limits(event, model.network), options, budget, survey=True)
    choice = next((choice for choice in choices if choice.best is None), choices[0])
    pruned = choice.best and choice.best.refinement
    return {
        "simplified": _size(simplified.pieces),
        "routes": [route.summary() for route in choice.routes],
        "backend": choice.best and choice.best.backend,
        "why": choice.why,
        "exact": not pruned or pruned.goal is None,
    }


class _Whole:
    """The pruned route, priced once for all pieces. It takes the network as given, since simplification rounds."""

    def __init__(self, piece: Piece[Any], task: Task, options: Options, budget: Budget) -> None:
        self._piece, self._task, self._tolerance, self._budget = piece, task, options.tolerance, budget
        self._rare = typical_rarity(piece.model) <= RARE
        self.planning = _SECONDS_TO_PLAN_PRUNING + _SECONDS_PER_PART * piece.model.structure.part_count
        self._route: Route | None = None

    def ways(self, piece: Piece[Any], options: Options, restriction: str | None) -> Ways:
        task, budget, network = self._task, self._budget, piece.model.network
        scan = scan_route(piece.model, piece.statement, budget) if options.order is options.method is None else None
        ways = Ways(
            len(network.links),
            f"estimate it with reldd.{task}(G, ..., backend='sampling') (--backend sampling), "
            "or name an exact backend to try anyway",
            (lambda _: [scan]) if scan else partial(frontier_routes, piece, task, options, budget),
            safe_join=partial(safe_join_route, piece, task, budget),
            pruned=self._priced,
            planning=self.planning if self._rare else 0.0,
            restriction=restriction,
            cheap=0.0 if has_limit(piece.statement) else None,  # a diagram doubles even a small search's time
            directed=bool(network.one_way.any()),
        )
        return replace(ways, fast_join=partial(fast_join_route, piece, budget)) if task == "reliability" else ways

    def _priced(self, rival: float) -> Route | None:
        from reldd.backends.treewidth.question import Setting

        hurried = self._tolerance is not None and rival > (self._budget.timeout or math.inf) / 10
        if self._route is None and (hurried or rival > (self.planning if self._rare else _LONG)):
            setting = Setting(self._budget, self._tolerance, rival=rival)
            self._route = refined_route("treewidth", tree_question(self._piece, self._task, setting), rival)
        return self._route


def _choices(
    model: Model, event: Event, options: Options, budget: Budget, survey: bool = False
) -> tuple[Simplified, list[Choice]]:
    """What is left of the question, and the choice for each piece: first any that prunes, and then the costliest."""
    restriction, given = _restriction(model, event, options), Piece(model, event)
    with planning(options.tolerance, budget):
        simplified = Simplified((1, 0), [given]) if restriction else simplify_event(model, event, budget)
        whole = _Whole(given, "reliability", options, budget)
        choices = [Choice(whole.ways(piece, options, restriction), budget, survey) for piece in simplified.pieces]
    return simplified, sorted(
        choices, key=lambda each: (not (each.best and each.best.refinement), -each.routes[0].seconds)
    )


def _choice_for(
    model: Model, quantity: Quantity, task: Task, options: Options, budget: Budget
) -> tuple[Piece[Quantity], Choice]:
    restriction, given = _restriction(model, quantity, options), Piece(model, quantity)
    with planning(options.tolerance, budget):
        piece = given if restriction else simplify_quantity(model, quantity, budget)
        return piece, Choice(_Whole(given, task, options, budget).ways(piece, options, restriction), budget)


def _restriction(model: Model, statement: Event | Quantity, options: Options) -> str | None:
    """Why only frontier search will do, on the network as it was given."""
    if reason := why_only_search(statement):
        return reason
    if options.order is not None or options.method is not None:
        return "the order or method given needs frontier search"
    if model.fractions and isinstance(statement, Event):
        return "exact fractions need a diagram"
    return None


def _size(pieces: list[Piece[Any]]) -> dict[str, int]:
    networks = [piece.model.network for piece in pieces]
    nodes, links = sum(len(network.nodes) for network in networks), sum(len(network.links) for network in networks)
    return {"nodes": nodes, "links": links, "pieces": len(pieces)}
