"""The routes to every pair's reliability: one search for all sources, or else a question for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reldd.backends.options import Options
from reldd.backends.treewidth.shortcuts import with_opposites_merged
from reldd.model.bounds import is_asked_for
from reldd.model.events import Connected, Reaches
from reldd.model.quantities import ServedClients
from reldd.model.results.pairs import AllPairs
from reldd.model.structure import Model
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget

from . import backend as auto
from . import tables
from .routes import SECONDS_PER_LEVEL, Route, refined_route, search_routes

if TYPE_CHECKING:
    from reldd.frontier.ordering.plan import Plan

_SECONDS_FOR_A_SHARE = 3e-10  # one slot of one state, for one source
_SECONDS_FOR_A_JOIN = 3e-9  # two slots of one state
_SECONDS_TO_PLAN_A_LINK = 4e-5
_FEW_NODES = 6  # up to which a question for each pair, which can be simplified, beats a table for each source


class Pairs(NamedTuple):
    """A question: who reaches whom among these nodes."""

    model: Model
    nodes: Sequence[int]
    tolerance: float | None
    budget: Budget


def all_pairs(model: Model, nodes: Sequence[int], backend: str, tolerance: float | None, budget: Budget) -> AllPairs:
    tables.check_backend(backend, "stream", None)
    budget.check(64 * len(nodes) ** 2)
    directed = bool(model.network.one_way.any())
    question = Pairs(with_opposites_merged(model) if directed else model, nodes, tolerance, budget)
    search, tree = partial(_search_routes, question), partial(_tree_route, question, backend)
    (chances, intervals, stats), _, notes = tables.choose(
        question.model, search, tree, backend, tolerance, budget
    ).answer()
    names = [model.network.nodes[node] for node in nodes]
    return AllPairs(names, chances, intervals, model.network.directed, stats | notes)


def _search_routes(question: Pairs, patience: float) -> list[Route]:
    from reldd.frontier.ordering.choose import plan
    from reldd.frontier.pairs import shares_work

    model, nodes, _, budget = question
    everyone = tuple(range(len(model.network.nodes)))
    statement = ServedClients((nodes[0],), everyone) >= 1 if model.network.one_way.any() else Connected(everyone)
    found = plan(model.structure, statement, model.unreliable_nodes, None, budget, patience)
    one = search_routes(model, statement, found, lambda _: _searched(question, found))[0]
    if not shares_work(found):
        return [replace(one, seconds=3 * len(nodes) * one.seconds, memory=one.memory + 40 * found.states)]
    slots = found.width + 1
    for_a_state = slots * (_SECONDS_FOR_A_JOIN * slots + _SECONDS_FOR_A_SHARE * len(nodes))
    seconds = one.seconds + for_a_state * found.states + SECONDS_PER_LEVEL * len(found.links) * (2 + len(nodes) / 100)
    return [replace(one, seconds=seconds, memory=(40 + 12 * slots) * found.states + 32 * slots**2 * found.peak)]


def _searched(question: Pairs, found: Plan) -> tuple[Floats, None, dict[str, Any]]:
    from reldd.frontier.pairs import connected_pairs, shares_work
    from reldd.frontier.reachability import reached_by_paths

    model, nodes, _, budget = question
    if shares_work(found):
        chances, states = connected_pairs(model, found, nodes, budget)
    else:  # the sources share only the order
        chances, states = np.array([reached_by_paths(model, found, (node,), budget)[list(nodes)] for node in nodes]), 0
    return chances, None, budget.stats(width=found.width, states=states, backend="stream")


def _tree_route(question: Pairs, backend: str, rival: float) -> Route:
    """Priced by its first source."""
    from reldd.backends.treewidth.question import Setting
    from reldd.backends.treewidth.service import EachNode

    model, nodes, tolerance, budget = question
    rival /= len(nodes)
    first = EachNode(model, (nodes[0],), Setting(budget, tolerance, rival=rival))
    one = refined_route("treewidth", first, rival)
    seconds = len(nodes) * (one.seconds + first.spent + _SECONDS_TO_PLAN_A_LINK * len(model.network.links))
    always_tried = len(nodes) <= _FEW_NODES or first.has_bounds or not one.may_fit(budget)  # it then refuses by itself
    run = partial(_one_by_one, question, backend)
    return Route("treewidth", one.width, seconds, one.memory, 0 if always_tried else 1 / 2, run, one.join)


def _one_by_one(question: Pairs, backend: str) -> tuple[Floats, Floats | None, dict[str, Any]]:
    """A table for each source, and a question of its own for each pair that the table leaves too wide."""
    model, nodes, tolerance, budget = question
    entries = np.tile([np.nan, np.nan, 0, np.inf], (len(nodes), len(nodes), 1))  # reached, unreached, and its bounds
    stats: dict[str, Any] = {}
    best_effort = is_asked_for(tolerance) and budget.timeout is not None

    def in_turn(ask: Callable[[], Any], questions_left: int) -> Any:
        with budget.at_most(budget.seconds_left / questions_left) if best_effort else nullcontext():
            answer = ask()
        stats.update({key: answer.stats[key] for key in ("width", "pruned", "stopped_by") if key in answer.stats})
        return answer

    by_tables = len(nodes) > _FEW_NODES or backend != "auto"
    with budget.stage("pairs", len(nodes)) as advance:
        for row, source in enumerate(nodes):
            if row:  # with too little time for the roughest table of each source, there is no answer
                budget.check()
            if by_tables:
                ask = partial(tables.reachability, model, (source,), None, "treewidth", tolerance, budget)
                table, names = in_turn(ask, len(nodes) - row), [model.network.nodes[node] for node in nodes]
                entries[row] = [(table[name], table.unreached[name], *table.intervals[name]) for name in names]
            low, high = entries[row, :, 2:].T
            too_wide = high - low > (tolerance or 0) * low.max()
            for column in np.flatnonzero(too_wide & (not by_tables or "stopped_by" not in stats)).tolist():
                if not by_tables and column < row and not model.network.one_way.any():
                    entries[row, column] = entries[column, row]
                    continue
                event, options = Reaches(source, (nodes[column],)), Options(tolerance=tolerance)
                pair = in_turn(
                    partial(auto.reliability, replace(model, fractions=None), event, options, budget),
                    len(nodes) * (len(nodes) - row),
                )
                bounds = (pair.unreliability,) * 2 if pair.exact else pair.unreliability_interval
                entries[row, column] = pair.reliability, pair.unreliability, *bounds
            advance(1)
    exact = (entries[..., 2] == entries[..., 3]).all()
    return entries[..., :2], None if exact else entries[..., 2:], budget.stats(backend="treewidth") | stats
