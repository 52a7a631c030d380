"""What one sweep along time gives besides a single answer: who is reached, and by when."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from reldd.model.events import Journey
from reldd.model.results import Result
from reldd.model.structure import Model
from reldd.model.timetable import timetable
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget

from .engine.pruner import Pruner
from .factory import SpecMaker
from .ordering.plan import Plan
from .ordering.temporal_plan import Planner
from .run import Run, with_enough_room
from .temporal import bitslice
from .temporal.contacts import Trip
from .temporal.pruning import timed_legs, trip
from .temporal.stres import Journeys, trip_spec

T = TypeVar("T")

_STATES_FOR_A_PLAN = 2e5  # what it costs to plan the search for one node, and to start it


def deliveries_by_deadline(model: Model, journey: Journey, budget: Budget) -> dict[Any, Result]:
    """The result of a journey for each moment that could be its deadline."""
    network = model.network
    times = timetable(network, journey)
    own = trip(timed_legs(network, times, journey.hops), (journey.source,), journey.target)
    with budget.stage("order"):
        plan = Planner(model.structure, journey, [own], model.unreliable_nodes, budget).in_time_order()
    changes, states = _sweep(model, plan, own, budget, lambda run, _: (_deliveries(run, own.ticks), run.search.visited))
    probabilities, stats, curve = changes[-1], budget.stats(width=plan.width, states=states), {}
    for tick, moment in enumerate(times.moments):
        probabilities = changes.get(tick, probabilities)
        curve[moment] = Result(*probabilities, backend="stream", method="direct", stats=stats)
    return curve


class JourneysEverywhere:
    """For each node, the probabilities that a journey from a source reaches it and that none does.

    One sweep along the `plan` serves all nodes. But a search for one node can leave out much more, and is sometimes
    the only way to an exact answer.
    """

    def __init__(self, model: Model, sources: tuple[int, ...], rules: Journey, budget: Budget) -> None:
        self._model, self._budget, network = model, budget, model.network
        self._everywhere = trip(timed_legs(network, timetable(network, rules), rules.hops), sources, None)
        with budget.stage("order"):
            self.plan = Planner(
                model.structure, rules, [self._everywhere], model.unreliable_nodes, budget
            ).in_time_order()
            self._singly = _plans_for_each_node(model, rules, self._everywhere, self.plan.states, budget)
        self.states = self.plan.states if self._singly is None else sum(plan.states for _, plan in self._singly)

    def exactly(self) -> Floats:
        if self._singly is None:
            return self.in_one_sweep(None)[0]
        probabilities = self._at_first()
        for own, plan in self._singly:
            probabilities[own.target] = _sweep(self._model, plan, own, self._budget, lambda run, _: run.outcomes())[
                ::-1
            ]
        return probabilities

    def in_one_sweep(self, pruner: Pruner | None) -> tuple[Floats, list[int]]:
        """Also the nodes that it followed. The fate of the others is certain."""
        probabilities = self._at_first()
        fates = _sweep(self._model, self.plan, self._everywhere, self._budget, _fates, pruner)
        probabilities[list(fates)] = np.reshape(list(fates.values()), (-1, 2))
        return probabilities, list(fates)

    def _at_first(self) -> Floats:
        probabilities = np.tile([0.0, 1.0], (len(self._model.network.nodes), 1))
        probabilities[list(self._everywhere.sources)] = (1.0, 0.0)
        return probabilities


def _plans_for_each_node(
    model: Model, rules: Journey, everywhere: Trip, most_states: float, budget: Budget
) -> list[tuple[Trip, Plan]] | None:
    """None if they would meet more than so many states between them."""
    targets = sorted({*everywhere.sources, *(leg.head for legs in everywhere.legs.values() for leg in legs)})
    states, plans = _STATES_FOR_A_PLAN * len(targets), []
    for target in targets:
        if states >= most_states:
            return None
        budget.check()
        own = trip(everywhere.legs, everywhere.sources, target)
        plans.append((own, Planner(model.structure, rules, [own], model.unreliable_nodes, budget).best()))
        states += plans[-1][1].states
    return plans if states < most_states else None


def _sweep(
    model: Model, plan: Plan, own: Trip, budget: Budget, read: Callable[[Run, Any], T], pruner: Pruner | None = None
) -> T:
    def attempt(maker: SpecMaker) -> T:
        spec = trip_spec(model.structure, maker.parts, own, maker.room)
        return read(Run(plan, spec, model, budget, pruner=pruner), spec)

    return with_enough_room(plan, attempt)


def _deliveries(run: Run, ticks: dict[int, int]) -> dict[int, tuple[float, float]]:
    """The probabilities of having been delivered and of not, after each tick that has links, and at -1 before all."""
    search, changes, tick = run.search, {}, -1

    def note() -> None:
        fails, works = search.totals.tolist()
        changes[tick] = works, math.fsum([fails, *(block.mass.sum() for block in search.blocks)])

    for level in run.levels():
        if ticks.get(run.parts[level], tick) != tick:
            note()
            tick = ticks[run.parts[level]]
        search.advance()
    note()
    return changes


def _fates(run: Run, spec: Journeys) -> dict[int, Floats]:
    """Read off who is reached, each node as soon as nothing more can get to it."""
    own_level, fates = {part: level for level, part in enumerate(spec.parts)}, {}
    for level in run.levels():
        run.search.advance()
        if run.parts[level] in own_level:
            stage = spec.circuits.stage(own_level[run.parts[level]])
            for node in stage.settled:
                _, register = stage.reached[node][-1]
                fates[node] = np.zeros(2)
                for states, mass in run.search.blocks:
                    reached = bitslice.read(states, stage.stores, register)
                    fates[node] += mass[reached].sum(), mass[~reached].sum()
    for level in range(run.search.level, len(run.parts)):  # pruning may have left no state to follow
        if run.parts[level] in own_level:
            fates |= {node: np.zeros(2) for node in spec.circuits.stage(own_level[run.parts[level]]).settled}
    return fates
