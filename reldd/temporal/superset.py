"""The route of Nakahata, Arizono and Kasahara: the ZDD of journeys or paths first, and then its supersets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..arrays import Array
from ..budget import Budget
from ..errors import UnsupportedError
from ..events import And, Connected, Event, Journey, Junction, Not, Or, Reaches
from ..frontier.legs import Trip
from ..frontier.paths import Paths
from ..frontier.plan import Plan
from ..frontier.run import Run
from ..frontier.spec import Spec
from ..network import Network
from ..ops import cudd
from ..ops.table import Table
from ..ops.zdd import emit_zdd
from .direct import trivial_spec
from .trips import journey_trip, path_trip

NOT_A_PATH = (
    "the superset methods answer Journey, Reaches, and Connected between two terminals that must work; "
    "use method='direct', or leave the method out"
)


def in_pairs(event: Event, plan: Plan) -> Event:
    """An event as journeys and paths from one node to one other, which are all that a family can hold."""
    match event:
        case Journey() | Reaches(targets=[_]) | Junction() | Not():
            return event
        case Reaches():
            return (And if event.every else Or)(tuple(Reaches(event.source, (node,)) for node in event.targets))
        case Connected(terminals=[_] | [_, _]):
            if not event.surviving or not (plan.fragile.any() or any(risk.nodes for risk in plan.structure.risks)):
                return Reaches(event.terminals[0], event.terminals[-1:])
    raise UnsupportedError(NOT_A_PATH)


def trip_of(pair: Event, network: Network) -> Trip:
    if isinstance(pair, Journey):
        return journey_trip(network, pair)
    assert isinstance(pair, Reaches)
    return path_trip(network, pair.source, pair.targets[0])


class Found(NamedTuple):
    plan: Plan
    root: cudd.Node
    table: Table
    states: int


def search_family(trip: Trip, plans: Sequence[Plan], budget: Budget) -> Found:
    """The ZDD of a trip's journeys. The plans' searches take turns, state for state, until one of them is done.

    Where nodes and shared risks have variables, a journey comes with every choice of those that lets it through.
    """
    runs: dict[Run, list[Array]] = {Run(plan, _spec(trip, plan), None, budget): [] for plan in plans}
    with budget.stage("search", sum(len(run.parts) for run in runs)) as advance:
        while (run := min(runs, key=lambda run: (bool(run.search.blocks), run.search.visited))).search.blocks:
            run.search.kept_bytes = cudd.BYTES_FOR_A_NODE // 2 * sum(each.search.visited for each in runs)
            runs[run].append(run.search.advance(record=True))
            advance(1)
    budget.width = run.plan.width
    level_of = {part: level for level, part in enumerate(run.plan.variables)}
    levels, top = [level_of.get(part) for part in run.parts], min(int(run.search.spec.root[0]), 0)
    return Found(run.plan, *emit_zdd(len(level_of), levels, runs[run], top, budget), run.search.visited)


def _spec(trip: Trip, plan: Plan) -> Spec:
    parts = [part for part in plan.levels() if part < plan.structure.first_risk]
    cudd.check_depth(len(parts))
    return trivial_spec(plan.structure, parts, trip) or Paths(plan.structure, trip, parts)
