"""The `auto` backend: simplify, predict what each exact route would cost, and take the cheapest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from reldd.backends.options import Options
from reldd.model.arithmetic import all_of
from reldd.model.events import Event, has_journey
from reldd.model.quantities import Quantity
from reldd.model.results import Distribution, Result
from reldd.model.structure import Model
from reldd.ops import cudd
from reldd.runtime.budget import Budget

from .choice import Choice
from .routes import Task
from .simplify import Piece, Simplified, simplify_event, simplify_quantity


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    simplified, choices = _choices(model, event, options, budget)
    for choice in choices:
        choice.refuse_if_hopeless()  # before any piece has been paid for
    answers = [choice.answer() for choice in choices]
    results: list[Result] = [result for result, _ in answers]
    stats = results[0].stats | answers[0][1] | {"simplified": _size(simplified.pieces), "seconds": dict(budget.seconds)}
    stats |= {count: sum(result.stats[count] for result in results) for count in ("states", "nodes")}
    stats["width"] = max(result.stats["width"] for result in results)
    pairs = [(result.reliability, result.unreliability) for result in results]
    works, fails = pairs[0] if choices[0].restriction else all_of([simplified.pq, *pairs])
    return replace(results[0], reliability=works, unreliability=fails, stats=stats)


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    choice = _choice_for(model, quantity, "distribution", options, budget)
    answer: Distribution
    answer, notes = choice.answer()
    answer.stats |= notes | {"simplified": _size([choice.piece])}
    return answer


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    return float(_choice_for(model, quantity, "expectation", options, budget).answer()[0])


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
    return Choice(piece, task, restriction, options, budget)


def _restriction(model: Model, statement: Event | Quantity, options: Options) -> str | None:
    """Why only frontier search will do, on the network as it was given."""
    if has_journey(statement):
        return "journeys need frontier search"
    if options.order is not None or options.method is not None:
        return "the order or method given needs frontier search"
    if model.fractions and isinstance(statement, Event) and cudd.available():
        return "exact fractions need a diagram"
    return None


def _size(pieces: list[Piece[Any]]) -> dict[str, int]:
    networks = [piece.model.network for piece in pieces]
    nodes, links = sum(len(network.nodes) for network in networks), sum(len(network.links) for network in networks)
    return {"nodes": nodes, "links": links, "pieces": len(pieces)}
