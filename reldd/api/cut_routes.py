"""Minimal cuts, from a diagram or over a tree decomposition, whichever is quicker."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.backends.auto.choice import Choice
from reldd.backends.auto.routes import Route
from reldd.backends.auto.tables import choose_diagram_or_tree, diagram_routes
from reldd.diagram import cuts
from reldd.diagram.objects import Family, contents_of
from reldd.diagram.variables import Contents, Variables
from reldd.errors import TooLargeError
from reldd.model.analysis import is_monotone, is_timetable_question
from reldd.model.derived import MinimalSetWorks
from reldd.model.events import Event, why_only_search
from reldd.model.structure import Model, Structure
from reldd.ops import zdd
from reldd.ops.node_table import NodeTable
from reldd.runtime.budget import Budget

from .compiler import build

if TYPE_CHECKING:
    from reldd.backends.treewidth.cuts import CutSearch
    from reldd.frontier.ordering.plan import Plan

_DIAGRAMS = 4  # finding a diagram's cuts costs about as much as building so many
_ALL_CUTS_SECONDS = 20.0  # up to which all cuts are in reach
_SOME_CUTS_SECONDS = 4.0  # the same for those of one more part


class Cuts:
    """The minimal cuts of a bound event, among the links, the shared risks, and maybe the `nodes`."""

    def __init__(self, structure: Structure, event: Event, nodes: bool, budget: Budget, backend: str = "auto") -> None:
        self.variables = Variables.of_all(structure, nodes)
        self._event, self._nodes, self._budget, self._backend = event, nodes, budget, backend
        # Which parts can fail matters to cuts, but not how often, or whether together.
        q = np.isin(np.arange(structure.part_count), self.variables.array) / 2
        self._model = Model(replace(structure, groups=()), 1 - q, q)
        self._restriction = why_only_search(event)
        if not self._restriction and not is_monotone(event, structure, nodes):
            self._restriction = "only a diagram can show that this event is monotone"
        self._by_size: CutSearch | None = None
        self._scanned: Contents | None = None
        self._found: dict[int | None, tuple[Variables, NodeTable]] = {}

    def leave_out_sure_links(self, model: Model) -> None:
        """In a timetable, only the cuts of trips and stops are in reach, and no other can happen."""
        if self._backend in ("auto", "bdd") and is_timetable_question(model, self._event):
            from reldd.backends.bdd_scan import over_risks

            table, parts = over_risks(model.structure, self._event, self._nodes, self._budget)
            self._scanned = Contents(table, Variables(model.structure, parts), self._event)

    def up_to(self, max_size: int | None) -> Family:
        variables, table = self.table(max_size)
        event = MinimalSetWorks(self._event, of="cuts", max_size=max_size)
        return Family(variables, table, event, stats=self._budget.stats(nodes=table.size))

    def table(self, max_size: int | None) -> tuple[Variables, NodeTable]:
        """The ZDD of the cuts, and what its levels stand for."""
        if max_size not in self._found and (diagram := self._scanned):
            self._found[max_size] = diagram.variables, cuts.minimal_sets(diagram, "cuts", max_size, self._budget)
        if max_size not in self._found:
            self._found[max_size] = self._by_size_choice(max_size).answer()[0]
        return self._found[max_size]

    def size_in_reach(self, seconds: float = _SOME_CUTS_SECONDS) -> int | None:
        """None if all cuts are, or else the largest size up to which they take about so many seconds."""
        if self._scanned:
            return None
        choice = self._choice(self._diagram_cuts(None), self._restriction, lambda rival: self._sizes_route(2, rival))
        diagram = next((route for route in choice.routes if route.backend == "bdd"), None)
        if self._restriction or (diagram and diagram.seconds < _ALL_CUTS_SECONDS and diagram.may_fit(self._budget)):
            if self._restriction or diagram is None:
                return None
            with suppress(TooLargeError), self._budget.at_most(_ALL_CUTS_SECONDS):
                self._found[None] = diagram.run()
                return None
        search = self._search_by_size(math.inf)
        size = search.largest_size_within(min(seconds, self._budget.seconds_left / 4))
        return None if search.complete else size

    def likeliest(self, model: Model, count: int) -> list[tuple[list[int], Any]]:
        """The parts of each of the likeliest cuts, and the probability that they all fail."""

        def by_diagram(found: Plan | None) -> list[list[int]]:
            variables, table = self._found.get(None) or self._diagram_cuts(None)(found)  # type: ignore[arg-type]
            return [parts for parts, _ in islice(cuts.likeliest(table, variables, model), count)]

        def tree(rival: float) -> Route:
            with np.errstate(divide="ignore"):
                search = self._search(-np.log(model.q[self.variables.array]), rival)
            return _route(search, search.forecast_cheapest(count, rival), lambda: search.cheapest(count))

        if self._scanned:
            self.table(None)
        if None in self._found:
            listed = by_diagram(None)
        else:
            listed = self._choice(by_diagram, self._restriction, tree).answer()[0]
        return [(list(parts), cuts.all_down(model, parts)) for parts in listed]

    def _by_size_choice(self, max_size: int | None) -> Choice:
        size = len(self.variables.parts) if max_size is None else max_size
        if max_size is None:
            self._budget.advice = "give a max_size (--max-size), as only the small cuts of a large network are in reach"
        return self._choice(
            self._diagram_cuts(max_size), self._restriction, lambda rival: self._sizes_route(size, rival)
        )

    def _choice(self, work: Callable[[Plan], Any], restriction: str | None, tree: Callable[[float], Route]) -> Choice:
        diagram = diagram_routes(self._model, self._event, self._nodes, work, self._budget, _DIAGRAMS)
        return choose_diagram_or_tree(self._model, diagram, tree, restriction, self._backend, None, self._budget)

    def _diagram_cuts(self, max_size: int | None) -> Callable[[Plan], tuple[Variables, NodeTable]]:
        def work(found: Plan) -> tuple[Variables, NodeTable]:
            diagram = contents_of(build(found, self._budget))
            variables = Variables(self.variables.structure, diagram.variables.parts)
            return variables, cuts.minimal_sets(diagram, "cuts", max_size, self._budget)

        return work

    def _sizes_route(self, size: int, rival: float) -> Route:
        search = self._search_by_size(rival)

        def run() -> tuple[Variables, NodeTable]:
            levels = self.variables.levels
            sets = [[levels[part] for part in cut] for cut in search.up_to(size)]
            return self.variables, zdd.table_of_antichain(sets, len(levels))

        return _route(search, search.forecast(size, rival), run)

    def _search_by_size(self, rival: float) -> CutSearch:
        self._by_size = self._by_size or self._search(np.ones(len(self.variables.parts)), rival)
        return self._by_size

    def _search(self, costs: Any, rival: float) -> CutSearch:
        from reldd.backends.treewidth.cuts import CutSearch
        from reldd.backends.treewidth.question import Setting

        return CutSearch(self._model, self._event, self.variables.parts, costs, Setting(self._budget, rival=rival))


def _route(search: CutSearch, cost: tuple[float, float], run: Callable[[], Any]) -> Route:
    return Route("treewidth", search.plan.width, *cost, 1, run, "pruned")
