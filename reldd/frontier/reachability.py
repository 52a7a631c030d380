"""Who is served, for all nodes at once: one pass down the levels and one back up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Floats
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

from .engine.schedule import Schedule
from .engine.spec import DOWN, UP, WORKS
from .factory import SpecMaker
from .ordering.plan import Plan
from .run import Level, Run, with_enough_room
from .static.clients import Guessing
from .static.demand import Demand
from .static.k_terminal import ALL_SERVED, Terminals
from .static.per_node import Branches, PerNodeService

_CELLS_IN_A_TASK = 1 << 18


def reached_by_paths(model: Model, plan: Plan, sources: tuple[int, ...], budget: Budget) -> Floats:
    """For each node, the probabilities that a source reaches it and that none does."""
    return service_probabilities(model, plan, Demand(sources, tuple(range(len(model.network.nodes)))), budget)


def service_probabilities(model: Model, plan: Plan, demand: Demand, budget: Budget) -> Floats:
    """For each node, the probabilities of the guesses (served, not served) as `Guessing` defines them.

    Where failed nodes are excused, only the second has a meaning.
    """
    schedule = with_enough_room(plan, lambda maker: maker.schedule)
    if not model.network.one_way.any() and Terminals.fits(schedule, ALL_SERVED):
        return _by_blocks(model, plan, schedule, demand, budget)
    run, history = _guess(model, plan, demand, budget)
    probabilities, below = np.zeros((len(plan.unreliable), 2)), np.empty(0)
    for part, level in _upwards(run, history):
        branches = level.branch_weights * np.append(below, [1.0, 0.0])[level.arcs]
        if part >= plan.structure.part_count:
            probabilities[part - plan.structure.part_count] = (branches * level.mass).sum(axis=1)[[UP, DOWN]]
        below = branches.sum(axis=0)
    return probabilities


def client_counts(model: Model, plan: Plan, demand: Demand, cap: int, budget: Budget) -> tuple[Floats, int]:
    """The probability of each count up to `cap`, which stands for all higher ones too, and the number of states."""
    run, history = _guess(model, plan, demand, budget)
    weights = demand.by_node(len(plan.unreliable), cap).tolist()
    gains = {plan.structure.guess_part(client): weights[client] for client in demand.clients}
    below = np.zeros((0, 1))
    for part, level in _upwards(run, history):
        counting = UP if demand.counts_served else DOWN, gains.get(part, 0)
        columns = min(below.shape[1] + counting[1], cap + 1)
        rows = partial(_count_rows, level, below, counting, columns)
        below = _in_pieces(rows, len(level.mass), columns, run, below.nbytes)
    return below[0], run.search.visited


def _count_rows(level: Level, below: Floats, counting: tuple[int, int], columns: int, some: slice) -> Floats:
    counts = np.zeros((len(level.mass[some]), columns))
    _add_branches(*_columns(level, some), below, *counting, counts)
    return counts


def _guess(model: Model, plan: Plan, demand: Demand, budget: Budget) -> tuple[Run, list[Level]]:
    def attempt(maker: SpecMaker) -> tuple[Run, list[Level]]:
        run = Run(plan, Guessing(maker.schedule, demand, maker.room), model, budget, guessing=True)
        return run, run.history()

    return with_enough_room(plan, attempt, guessing=True)


def _by_blocks(model: Model, plan: Plan, schedule: Schedule, demand: Demand, budget: Budget) -> Floats:
    """On an undirected frontier a node shares the fate of its block, so no guesses are needed."""
    spec = PerNodeService(schedule, demand.servers, demand.excused)
    run = Run(plan, spec, model, budget)
    inner_level = {part: level for level, part in enumerate(spec.parts)}
    outer_level = {part: level for level, part in enumerate(run.parts)}
    probabilities, below = np.zeros((len(plan.unreliable), 2)), np.zeros((1, 2 * schedule.slots))
    for part, level in _upwards(run, run.history(with_states=True)):

        def rows(some: slice, part: int = part, level: Level = level, below: Floats = below) -> Floats:
            assert level.states is not None
            states, (arcs, branch_weights) = level.states[some], _columns(level, some)
            if part not in inner_level:  # a shared risk
                return np.asarray((branch_weights[:, :, None] * below[arcs.clip(0)]).sum(axis=0))
            usable = run.risks.usable(outer_level[part], states) if run.risks else np.ones(len(states), np.bool_)
            own = np.ascontiguousarray(states[:, : len(spec.root)])
            return spec.look_back(inner_level[part], own, Branches(arcs, branch_weights, usable), below)

        below = _in_pieces(rows, len(level.mass), below.shape[1], run, below.nbytes)
        for node, slot, _, leaves in schedule.ends[inner_level[part]].tolist() if part in inner_level else ():
            if leaves:
                probabilities[node] = [(level.mass * below[:, 2 * slot + side]).sum() for side in range(2)]
    return probabilities


def _upwards(run: Run, history: list[Level]) -> Iterator[tuple[int, Level]]:
    with run.budget.stage("backward", run.search.visited) as advance:
        while history:
            run.budget.check()
            level = history.pop()
            yield run.parts[len(history)], level
            advance(len(level.mass))


def _columns(level: Level, some: slice) -> tuple[Array, Floats]:
    """The arcs and branch weights of some of a level's states."""
    weights = level.branch_weights if level.branch_weights.shape[1] == 1 else level.branch_weights[:, some]
    return np.ascontiguousarray(level.arcs[:, some]), np.ascontiguousarray(weights)


def _in_pieces(rows: Callable[[slice], Floats], count: int, columns: int, run: Run, held: int) -> Floats:
    """A table with a row for each state, worked out a piece at a time on the threads."""
    run.budget.check(run.search.kept_bytes + held + 8 * count * columns)
    table, stride = np.empty((count, columns)), max(1, _CELLS_IN_A_TASK // columns)

    def fill(first: int) -> None:
        table[first : first + stride] = rows(slice(first, first + stride))

    run.budget.map(fill, range(0, count, stride))
    return table


@kernel
def _add_branches(arcs: Array, branch_weights: Floats, below: Floats, counting: int, gain: int, counts: Floats) -> None:
    """Each state's distribution of counts from here on. The branch `counting` adds the `gain`."""
    last = counts.shape[1] - 1
    for branch in range(2):
        shift = min(gain, last) if branch == counting else 0
        fitting = min(below.shape[1], last + 1 - shift)
        for i in range(len(counts)):
            child, weight = arcs[branch, i], branch_weights[branch, i if branch_weights.shape[1] > 1 else 0]
            if child == WORKS:
                counts[i, shift] += weight
            elif child >= 0:
                source, target = below[child], counts[i, shift:]
                for count in range(fitting):
                    target[count] += weight * source[count]
                for count in range(fitting, len(source)):
                    counts[i, last] += weight * source[count]
