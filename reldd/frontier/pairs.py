"""Which nodes of an undirected network are connected, for all pairs at once.

The states are the partitions of the frontier, which depend on no source, so one search serves all. A pass back up finds
how likely each two slots of each state are to end up connected. A pass down follows each node that has left the
frontier: with which slot it is connected, or that it is cut off for good. A pair's answer is read off where the later
of its nodes leaves. Numbers are only added and multiplied, so both answers keep their digits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldd.model.arithmetic import NEVER, all_of
from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Bools, Floats
from reldd.runtime.budget import Budget
from reldd.runtime.error_free import two_sum
from reldd.runtime.jit import helper, kernel

from .engine.schedule import Schedule
from .engine.spec import DOWN, UP
from .ordering.plan import Plan
from .run import Run, with_enough_room
from .static.blocks import Blocks
from .static.partition import MOST_SLOTS

WIDEST = MOST_SLOTS - 1
_MOST_SOURCES = 64  # that go down together
_STATES_IN_A_TASK = 1 << 13
_TERMS_IN_A_SUM = 64  # plain additions, after which their sum is added without loss


class Step(NamedTuple):
    """A level: where each state went and with what weight, and the `Blocks.heirs` of its slots."""

    arcs: Array
    weights: Floats
    heirs: Array


class Leaving(NamedTuple):
    """A node that leaves. `joins[i, slot]` says how likely it is to end up (connected, not) with a slot of state i."""

    place: int  # among the nodes asked about
    slot: int
    mass: Floats
    joins: Floats


class Followed(NamedTuple):
    """Some nodes that have left. `shares[i, slot, node]` is the probability of state i with the node tied to that slot.

    Only the shares of slots that are `held` have a meaning. `cut_off` is the probability of the rest, in two parts.
    """

    shares: Floats
    held: Bools
    cut_off: Floats


def shares_work(plan: Plan) -> bool:
    return not plan.structure.network.one_way.any() and _schedule(plan).slots <= WIDEST


def connected_pairs(model: Model, plan: Plan, nodes: Sequence[int], budget: Budget) -> tuple[Floats, int]:
    """For each two of the nodes, the probabilities that they are (connected, not); and the number of states."""
    schedule = _schedule(plan)
    run = Run(plan, spec := Blocks(schedule), model, budget)
    steps, leavers = _upwards(run, spec, schedule, {node: place for place, node in enumerate(nodes)})
    order = [each.place for level in leavers for each in level]
    for_a_source = 16 * schedule.slots * max(len(step.arcs[DOWN]) for step in steps)
    held = run.search.kept_bytes + 32 * len(nodes) ** 2
    budget.check(held + for_a_source * budget.threads)
    together = int(min(_MOST_SOURCES, (budget.max_memory - held) // (for_a_source * budget.threads)))
    pairs = np.tile(NEVER, (len(nodes), len(nodes), 1))

    def follow(first: int) -> None:
        _downwards(steps, leavers, order[first : first + together], pairs, budget)
        advance(1)

    firsts = range(0, len(order), together)
    with budget.stage("pairs", len(firsts)) as advance:
        budget.map(follow, firsts)
    structure = model.structure
    for place, node in enumerate(nodes):  # a node reaches itself if it works
        risks = [part for part, risk in enumerate(structure.risks, structure.first_risk) if node in risk.nodes]
        pairs[place, place] = all_of([(model.p[part], model.q[part]) for part in (structure.node_part(node), *risks)])
    return pairs, run.search.visited


def _schedule(plan: Plan) -> Schedule:
    return with_enough_room(plan, lambda maker: maker.schedule)


def _upwards(
    run: Run, spec: Blocks, schedule: Schedule, places: dict[int, int]
) -> tuple[list[Step], list[list[Leaving]]]:
    """Each level's step, and the nodes asked about that leave there."""
    history, budget, slots = run.history(with_states=True), run.budget, schedule.slots
    inner_level = {part: level for level, part in enumerate(spec.parts)}
    steps: list[Step] = []
    leavers: list[list[Leaving]] = []
    joins = np.zeros((0, slots, slots, 2))
    with budget.stage("backward", run.search.visited) as advance:
        while history:
            level, inner = history.pop(), inner_level.get(run.parts[len(history)])
            assert level.states is not None
            count = len(level.mass)
            ends = [] if inner is None else schedule.ends[inner].tolist()
            leaving = [(places[node], slot) for node, slot, _, leaves in ends if leaves and node in places]
            run.search.kept_bytes += count * slots * (2 + 16 * len(leaving))
            budget.check(run.search.kept_bytes + joins.nbytes + 16 * count * slots**2)
            if inner is None:  # a shared risk
                heirs = np.tile(np.arange(slots, dtype=np.int8), (2, count, 1))
            else:
                heirs = spec.heirs(inner, np.ascontiguousarray(level.states[:, : len(spec.root)]))
                if run.risks:
                    lost = ~run.risks.usable(len(history), level.states)
                    heirs[UP, lost] = heirs[DOWN, lost]
            steps.append(Step(np.ascontiguousarray(level.arcs), np.ascontiguousarray(level.branch_weights), heirs))
            joins = _joins_above(steps[-1], joins, budget)
            leavers.append([Leaving(place, slot, level.mass, joins[:, slot].copy()) for place, slot in leaving])
            advance(count)
    return steps[::-1], leavers[::-1]


def _joins_above(step: Step, below: Floats, budget: Budget) -> Floats:
    count = len(step.arcs[DOWN])
    joins = np.zeros((count, *below.shape[1:]))
    spans = [(first, min(first + _STATES_IN_A_TASK, count)) for first in range(0, count, _STATES_IN_A_TASK)]
    budget.map(lambda span: _add_joins(step, span, below, joins), spans)
    return joins


def _downwards(
    steps: list[Step], leavers: list[list[Leaving]], sources: list[int], pairs: Floats, budget: Budget
) -> None:
    """Fill in the pairs of the `sources`, which leave in that order, with the nodes that leave after them."""
    most, slots = max(len(step.arcs[DOWN]) for step in steps), steps[0].heirs.shape[2]
    cut_off, sums, scratch = np.zeros((2, len(sources))), np.empty((2, 2, len(sources))), np.zeros((2, len(sources)))
    now, then = (
        Followed(np.empty((most, slots, len(sources))), np.zeros((most, slots), np.bool_), cut_off) for _ in "ab"
    )
    places, left = np.array(sources), 0
    for step, leaving in zip(steps, leavers, strict=True):
        budget.check()
        for node in leaving:
            if left:
                _meet(now, node.joins, sums, scratch)
                found = (sums[:, 0, :left] + sums[:, 1, :left]).T
                pairs[node.place, places[:left]] = pairs[places[:left], node.place] = found
            if left < len(sources) and node.place == sources[left]:
                shares, held = now.shares[: len(node.mass), node.slot], now.held[: len(node.mass), node.slot]
                shares[~held] = 0
                shares[:, left], held[:] = node.mass, True
                left += 1
        if left:
            _hand_down(step, now, then, scratch[0])
            now, then = then, now


@helper
def _weight(step: Step, branch: int, state: int) -> float:
    weight: float = step.weights[branch, state if step.weights.shape[1] > 1 else 0]
    return weight


@kernel
def _add_joins(step: Step, span: tuple[int, int], below: Floats, joins: Floats) -> None:
    """For each two slots of a state, how likely they are to end up (connected, not)."""
    slots = joins.shape[1]
    for i in range(span[0], span[1]):
        for branch in range(2):
            child, weight = step.arcs[branch, i], _weight(step, branch, i)
            for a in range(slots if weight else 0):
                one = step.heirs[branch, i, a]
                for b in range(slots):
                    other = step.heirs[branch, i, b]
                    if one == other:
                        joins[i, a, b, 0] += weight
                    elif min(one, other) < 0 or child < 0:  # past the last level, only empty slots stay
                        joins[i, a, b, 1] += weight
                    else:
                        joins[i, a, b, 0] += weight * below[child, one, other, 0]
                        joins[i, a, b, 1] += weight * below[child, one, other, 1]


@kernel
def _hand_down(step: Step, now: Followed, then: Followed, lost: Floats) -> None:
    """Move the shares to the next level. `now` is left with no slot held, and `lost` at 0, as they are found."""
    count = step.arcs.shape[1]
    for i in range(count):
        for slot in range(now.held.shape[1]):
            if not now.held[i, slot]:
                continue
            now.held[i, slot] = False
            for branch in range(2):
                child, weight, heir = step.arcs[branch, i], _weight(step, branch, i), step.heirs[branch, i, slot]
                if heir < 0:
                    _add_scaled(lost, weight, now.shares[i, slot])
                elif child >= 0 and then.held[child, heir]:
                    _add_scaled(then.shares[child, heir], weight, now.shares[i, slot])
                elif child >= 0:
                    then.held[child, heir] = True
                    for node in range(len(lost)):
                        then.shares[child, heir, node] = weight * now.shares[i, slot, node]
        if i % _TERMS_IN_A_SUM == 0 or i == count - 1:
            _bank(now.cut_off, lost)


@kernel
def _meet(now: Followed, joins: Floats, sums: Floats, scratch: Floats) -> None:
    """How likely each node is to be (connected, not) with one that leaves. Each sum has two parts."""
    for part in range(2):
        for node in range(scratch.shape[1]):
            sums[0, part, node], sums[1, part, node] = 0, now.cut_off[part, node]
    for i in range(len(joins)):
        for side in range(2):
            for slot in range(joins.shape[1]):
                if now.held[i, slot]:
                    _add_scaled(scratch[side], joins[i, slot, side], now.shares[i, slot])
            if i % _TERMS_IN_A_SUM == 0 or i == len(joins) - 1:
                _bank(sums[side], scratch[side])


@helper
def _add_scaled(totals: Floats, factor: float, terms: Floats) -> None:
    for node in range(len(totals)):
        totals[node] += factor * terms[node]


@helper
def _bank(totals: Floats, terms: Floats) -> None:
    """Move the terms into totals that have two parts."""
    for node in range(len(terms)):
        totals[0, node], error = two_sum(totals[0, node], terms[node])
        totals[1, node], terms[node] = totals[1, node] + error, 0
