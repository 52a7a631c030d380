"""The choice between frontier search and a tree decomposition, for the questions whose answer is a table or a family.

They are asked of the network as given, since simplification would remove the parts and nodes that they are about.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from reldd.backends.pruning import planning
from reldd.errors import InputError, UnsupportedError
from reldd.model.analysis import is_timetable_question, without_idle_limits
from reldd.model.events import Event, Journey, Reaches, Served, is_limited
from reldd.model.quantities import ServedClients
from reldd.model.results.reliability import Reachability, Result
from reldd.model.structure import Model
from reldd.ops import managers
from reldd.runtime.budget import Budget

from .choice import Choice, Ways
from .routes import Route, refined_route, search_routes

if TYPE_CHECKING:
    from reldd.frontier.ordering.plan import Plan

T = TypeVar("T")

_CHEAP = 0.5  # seconds: the tree's kernels take about as long to load
_BOTH_PASSES = 3  # the cost of a search down and back up, in searches


def reachability(
    model: Model,
    sources: tuple[int, ...],
    rules: Journey | Reaches | Served | None,
    backend: str,
    tolerance: float | None,
    budget: Budget,
) -> Reachability:
    """`rules` is an event whose times, or whose limit on length, apply to every node."""
    everyone = ServedClients(sources, tuple(range(len(model.network.nodes))))

    def frontier(patience: float) -> list[Route]:
        from reldd.frontier.ordering.choose import plan
        from reldd.frontier.reachability import reached_by_paths

        found = plan(model.structure, everyone >= 1, model.unreliable_nodes, None, budget, patience)

        def run(_: str) -> Reachability:
            answer = Reachability(model.network.nodes, reached_by_paths(model, found, sources, budget))
            answer.stats = budget.stats(width=found.width, backend="stream")
            return answer

        stream = search_routes(model, everyone, found, run)[0]
        return [replace(stream, memory=stream.memory + 40 * found.states)]

    def tree(rival: float) -> Route:
        from reldd.backends.treewidth.question import Setting
        from reldd.backends.treewidth.service import EachNode

        return refined_route("treewidth", EachNode(model, sources, Setting(budget, tolerance, rival=rival)), rival)

    budget.advice = "allow more, or estimate single nodes with reldd.reliability(..., backend='sampling')"
    if isinstance(rules, Reaches | Served):
        if backend != "auto" or is_limited(without_idle_limits(rules, model.network)):
            from .within import reached_within

            return reached_within(model, sources, rules, backend, tolerance, budget)
        rules = None
    check_backend(backend, "stream", None if rules is None else "journeys need frontier search")
    if rules is not None and backend == "auto" and is_timetable_question(model, rules):
        from reldd.backends import bdd_scan

        return bdd_scan.reachability(model, sources, rules, budget)
    if rules is not None:
        from reldd.backends.stream import reached_in_time

        return reached_in_time(model, sources, rules, tolerance, budget)
    found, _, notes = choose(model, frontier, tree, backend, tolerance, budget).answer()
    answer: Reachability = found
    answer.stats |= notes
    return answer


def deliveries(model: Model, journey: Journey, tolerance: float | None, budget: Budget) -> dict[Any, Result]:
    if is_timetable_question(model, journey):
        from reldd.backends import bdd_scan

        return bdd_scan.deliveries(model, journey, budget)
    from reldd.backends.stream import delivered_in_time

    return delivered_in_time(model, journey, tolerance, budget)


def diagram_routes(
    model: Model, event: Event, nodes: bool, work: Callable[[Plan], Any], budget: Budget, diagrams: float = 1
) -> Callable[[float], list[Route]]:
    """How to price `work` on the event's diagram, which costs as much as building so many `diagrams`."""

    def priced(patience: float) -> list[Route]:
        from reldd.frontier.ordering.choose import plan

        unreliable = np.full(len(model.network.nodes), nodes)
        found = plan(model.structure, event, unreliable, None, budget, patience, kept=True)
        diagram = search_routes(model, event, found, lambda _: work(found))[1]
        return [replace(diagram, seconds=diagrams * diagram.seconds)]

    return priced


def choose_diagram_or_tree(
    model: Model,
    diagram: Callable[[float], list[Route]],
    tree: Callable[[float], Route],
    restriction: str | None,
    backend: str,
    tolerance: float | None,
    budget: Budget,
) -> Choice:
    """A `restriction` says why only the diagram will do."""
    check_backend(backend, "bdd", restriction)
    if not restriction and backend != "bdd" and model.structure.part_count > 2 * managers.MOST_LEVELS:
        backend = "treewidth"
    return choose(model, diagram, tree, backend, tolerance, budget, restriction)


def choose(
    model: Model,
    frontier: Callable[[float], list[Route]],
    tree: Callable[[float], Route],
    backend: str,
    tolerance: float | None,
    budget: Budget,
    restriction: str | None = None,
) -> Choice:
    links, directed = len(model.network.links), bool(model.network.one_way.any())
    priced: list[Route] = []

    def once(rival: float) -> Route:
        """Its trial runs still hold when the routes are priced again."""
        if not priced:
            priced.append(tree(rival))
        return priced[0]

    ways = Ways(links, budget.advice, frontier, pruned=once, restriction=restriction, cheap=_CHEAP, directed=directed)
    if backend == "treewidth":
        ways = replace(ways, frontier=lambda patience: [])
    elif backend != "auto":  # a backend that is named is always tried
        named: Callable[[float], list[Route]] = lambda patience: [replace(frontier(patience)[0], least=0)]  # noqa: E731
        ways = replace(ways, frontier=named, restriction=restriction or f"backend {backend!r} was named")
    with planning(tolerance, budget):
        return Choice(ways, budget)


def check_backend(backend: str, search: str, restriction: str | None) -> None:
    if backend not in ("auto", search, "treewidth"):
        raise InputError(f"backend is {backend!r}; for this question choose from auto, {search}, treewidth")
    if restriction and backend == "treewidth":
        raise UnsupportedError(f"{restriction}; use backend {search!r} or 'auto'")
