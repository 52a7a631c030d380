"""The plan of a search for an event with a limit on length: which links it needs, their order, and which spec."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reldd.frontier.engine.search import Search
from reldd.frontier.engine.spec import Constant, Spec, StateOverflow, independent
from reldd.frontier.limited.corridor import Corridor, corridor_of
from reldd.frontier.limited.distances import distance_spec
from reldd.frontier.limited.listing import Listing
from reldd.frontier.limited.supersets import Supersets, widest
from reldd.model.events import Event, Reaches, Served, atoms, is_limited
from reldd.model.network import Network
from reldd.model.structure import Structure
from reldd.runtime.arrays import Bools, Floats, Ints
from reldd.runtime.bell import BELL
from reldd.runtime.budget import Budget

from .costs import CostModel, cost_model
from .plan import Plan, Recipe
from .temporal import across_network, completed

_FEW_SUMS = 256  # units in a limit, up to which distances merge nearly as well as the nodes of a ZDD
_STEPS_WITH_FEW_SUMS, _STEPS_WITH_MANY = 5e6, 2e8  # of a listing that is worth finishing
_WIDEST_FAMILY = 4096
_STATES_FOR_A_LEVEL, _STATES_FOR_A_STEP = 400, 0.03  # what it costs to try another order
_SECONDS_OF_ORDERING = 2e-8  # for each state that a better order may spare
_PROBE, _LONGEST_PROBE = 2e4, 3e5  # states
_STATES_FOR_A_TARGET = 200  # what a diagram for one target costs, at each level
_BITS_FOR_MANY_SUMS = 5  # by which the states outgrow what a probe suggests
_SPARED_BY_TARGET = 10  # times the states
_STEEPNESS = 2.0  # the power of the states without a limit that those with one grow as


def plan_limits(
    structure: Structure, event: Event, unreliable: Bools, links: Ints | None, budget: Budget, patience: float
) -> Plan:
    """For an event whose atoms all have limits, under the order given or else the best of a few."""
    network, approaches = structure.network, _approaches(structure, event, budget)
    needed = np.logical_or.reduce([approach.needed for approach in approaches.values()])

    def under(order: Ints) -> Plan:
        return _prepared(Plan(structure, event, unreliable, order, needed, 0, np.zeros(len(order)), 0.0), approaches)

    if links is not None:
        return under(links)
    corridor = next(iter(approaches.values())).corridor
    order = order_along(network, corridor, needed, budget, patience)
    best = under(completed(network, order))
    trial = _STATES_FOR_A_LEVEL * len(order) + sum(approach.cost for approach in approaches.values())
    if best.states > 6 * trial:
        patience = min(patience, _SECONDS_OF_ORDERING * best.states)
        better = order_along(network, corridor, needed, budget, patience, _STEEPNESS)
        if best.by_target:  # the forecast is then of a search that is not made
            return under(completed(network, better))
        for approach in approaches.values():
            approach.probe = min(max(_PROBE, best.states / 3), _LONGEST_PROBE)
        for other in (better, better[::-1]):
            if other != order:
                best = min(best, under(completed(network, other)), key=lambda plan: plan.states)
    return best


def with_limits(plan: Plan, budget: Budget) -> Plan:
    """For a plan with all the links, made as if the event's limits were not there."""
    assert isinstance(plan.statement, Event)
    return _prepared(plan, _approaches(plan.structure, plan.statement, budget))


def plans_by_target(plan: Plan, event: Reaches | Served, budget: Budget) -> Iterator[Plan]:
    """One for each target or client. The farthest come first, since they rule out most."""
    corridor = corridor_of(plan.structure.network, event)
    blank = replace(plan, effort=np.zeros_like(plan.effort))
    for target in sorted(corridor.targets, key=corridor.behind.__getitem__, reverse=True):
        own = Served(corridor.sources, (target,), within=event.within, length=event.length)
        yield with_limits(blank.about(own), budget)


def order_along(
    network: Network, corridor: Corridor, needed: Bools, budget: Budget, patience: float, steepness: float = 1
) -> list[int]:
    """The needed links in an order that keeps the frontier narrow."""
    links = np.flatnonzero(needed)
    if len(links) < 3:
        return list(links.tolist())
    farthest = max(corridor.targets or corridor.sources, key=corridor.behind.__getitem__)
    # The corridor may be a small corner of the network, so it is numbered on its own.
    ends = np.concatenate([network.tails[links], network.heads[links], [corridor.sources[0], farthest]])
    nodes, ends = np.unique(ends, return_inverse=True)
    own = Network.numbered(len(nodes), ends[: len(links)], ends[len(links) : -2])
    order = across_network(
        own, dict.fromkeys(range(len(links)), 0), ends.item(-2), ends.item(-1), budget, patience, steepness
    )
    return list(links[order].tolist())


class Approach:
    """How to search for one atom: over the ZDD of its paths if they can be listed, and otherwise by distances."""

    def __init__(self, structure: Structure, event: Reaches | Served, budget: Budget) -> None:
        self._structure, self._event, self._budget = structure, event, budget
        self.corridor, self.cost = corridor_of(structure.network, event), _PROBE
        self.needed, self.probe, self._room, self._listing = self.corridor.needed, _PROBE, 1, None
        if not self.corridor.every:
            listing = Listing(self.corridor)
            steps = _STEPS_WITH_FEW_SUMS if self.corridor.ruler.limit <= _FEW_SUMS else _STEPS_WITH_MANY
            if listing.finishes(min(steps, budget.max_memory / 20), budget):
                self.needed, self.corridor = listing.links, replace(self.corridor, usable=listing.links)
                self._listing, self.cost = listing, _STATES_FOR_A_STEP * listing.steps

    def under(self, parts: Sequence[int]) -> tuple[Recipe, Floats]:
        """The way to its spec, and the predicted logarithm of the states before each level."""
        if self._listing is not None:
            layers, root = self._listing.family(parts, self._budget)
            if not layers:
                return lambda room: Constant(parts, root), np.zeros(len(parts))
            if widest(layers) <= _WIDEST_FAMILY:
                spec = Supersets(parts, layers, self._budget)
                return lambda room: spec, spec.bits
        return lambda room: self._distances(parts, room), self._probed(parts)

    def goes_by_target(self, states: float) -> bool:
        """With many different sums, distances meet far more states than the diagram has nodes. ZDDs of paths do not."""
        corridor = self.corridor
        plain = corridor.every and not corridor.excused and corridor.ruler.limit > _FEW_SUMS
        return plain and states > _STATES_FOR_A_TARGET * self.needed.sum() * len(corridor.targets) > 0

    def _distances(self, parts: Sequence[int], room: int) -> Spec:
        return distance_spec(self._structure, parts, self.corridor, room * self._room)

    def _probed(self, parts: Sequence[int]) -> Floats:
        """The states without a limit say when there will be many, and the start of the search how many."""
        structure = self._structure
        own = np.append(self.corridor.needed, np.zeros(len(structure.network.nodes), np.bool_))[list(parts)]
        widths, states = cost_model(structure, self._event, 0.0, guessing=False).profile(
            structure.network, np.array(parts, np.int64)[own]
        )
        self._budget.check(8 * len(parts) * (int(widths.max(initial=0)) + 3) ** 2)
        shape: Floats = np.log2(np.append(1, states))[own.cumsum() - own]
        if np.exp2(np.minimum(_STEEPNESS * shape, 100)).sum() < _PROBE:
            return _STEEPNESS * shape
        met = np.log2(self._first_levels(parts))
        if not np.isfinite(met[-1]):
            return np.append(met[:-1], np.zeros(len(shape) - len(met) + 1))
        power = max(1.0, met.max() / shape[: len(met)].max(initial=1))
        # Lengths add up as the search goes on, so the states still grow once the frontier has its full width.
        more = _BITS_FOR_MANY_SUMS * (self.corridor.ruler.limit > _FEW_SUMS)
        return np.append(met, min(1.3 * power, 4) * shape[len(met) :] + more)

    def _first_levels(self, parts: Sequence[int]) -> Floats:
        """The states before each level, as far as the probe goes. If the search ends sooner, infinity follows."""
        met, search = [], Search(self._distances(parts, 1), independent(*np.ones((2, len(parts)))), self._budget)
        try:
            while search.blocks:
                met.append(sum(len(block.mass) for block in search.blocks))
                if search.visited + met[-1] > self.probe:
                    return np.array(met, np.float64)
                search.advance()
        except StateOverflow:
            self._room *= 2
            return self._first_levels(parts)
        return np.array([*met, np.inf])


def _approaches(structure: Structure, event: Event, budget: Budget) -> dict[Event, Approach]:
    return {atom: Approach(structure, atom, budget) for atom in dict.fromkeys(atoms(event)) if is_limited(atom)}


def _prepared(plan: Plan, approaches: dict[Event, Approach]) -> Plan:
    """One search for all the atoms may meet the product of their states. A diagram is made for each on its own."""
    structure, needed = plan.structure, plan.needed[plan.links]
    parts = [part for part in plan.levels() if part < structure.first_risk]
    at_links = np.array(parts, np.int64) < structure.first_node
    recipes, total, diagram_states = {}, np.log2(np.maximum(plan.effort[needed], 1)), plan.diagram_states
    by_target: frozenset[Event] = frozenset()
    for atom, approach in approaches.items():
        recipes[atom], bits = approach.under(parts)
        bits = np.minimum(bits, np.arange(len(bits)).clip(max=400))[at_links]
        total, states = total + bits, float(np.exp2(bits).sum())
        if approach.goes_by_target(states):
            by_target, states = by_target | {atom}, states / _SPARED_BY_TARGET
        diagram_states += states
    effort = np.zeros(len(plan.links))
    effort[needed] = np.exp2(np.minimum(total, 400))
    width = plan.width or frontier_width(structure.network, plan.links[needed])
    return replace(
        plan, width=width, effort=effort, diagram_states=diagram_states, recipes=recipes, by_target=by_target
    )


def frontier_width(network: Network, links: Ints) -> int:
    any_costs = CostModel(np.ones((1, len(BELL))), np.zeros(len(network.nodes), np.int64))
    return int(any_costs.profile(network, links)[0].max(initial=0))
