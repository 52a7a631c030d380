"""Running a plan: the spec is wrapped in its dependencies, weighted, and searched from top to bottom."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from reldd.model.structure import Model
from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget, Overrun

from .engine.dependencies import WithJoints, WithRisks
from .engine.pruner import Pruner
from .engine.search import Search
from .engine.spec import BranchWeights, Record, Spec, StateOverflow, independent
from .factory import SpecMaker
from .ordering.plan import Plan

T = TypeVar("T")

_TELLING = 50_000  # states in a level, from which their number says something of those to come


@dataclass(frozen=True, eq=False)
class Level:
    """A level as it was before its decision, and where each state went."""

    states: Ints | None
    mass: Floats
    branch_weights: Floats
    arcs: Array


class Run:
    """One search for a plan, weighted by a model. With no model, it follows both branches of every variable."""

    def __init__(
        self,
        plan: Plan,
        inner: Spec,
        model: Model | None,
        budget: Budget,
        guessing: bool = False,
        pruner: Pruner | None = None,
    ) -> None:
        structure = plan.structure
        self.plan, self.budget, self._pruner = plan, budget, pruner
        if pruner:
            pruner.restart()
        self.risks = WithRisks(inner, structure, plan.levels(guessing)) if structure.risks else None
        self.search = Search(*weighted(self.risks or inner, plan, model), budget)
        self.parts = self.search.spec.parts
        budget.width = plan.width

    def levels(self) -> Iterator[int]:
        """Gives each level in turn, for the caller to advance the search by, until nothing is left undecided."""
        effort = np.zeros(self.plan.structure.part_count + len(self.plan.unreliable))
        effort[self.plan.links] = self.plan.effort
        shares = (effort[self.parts] + 1000).tolist()
        # A level starts with the states that were forecast after the one before.
        forecast, ahead = [0.0, *effort[self.parts].tolist()], effort[self.parts][::-1].cumsum()[::-1].tolist()
        with self.budget.stage("search", sum(shares)) as advance:
            for level, share in enumerate(shares):
                if not self.search.blocks:
                    return
                self._check_forecast(forecast[level], ahead[level])
                yield level
                if self._pruner:
                    self._pruner.prune(self.search)
                advance(share)

    def _check_forecast(self, forecast: float, ahead: float) -> None:
        """What is still ahead is likely to be as far from its forecast as this level is."""
        states = sum(len(block.mass) for block in self.search.blocks)
        if forecast and states > _TELLING:
            factor = (self.search.visited + ahead * states / forecast) / self.plan.states
            if factor > self.budget.most_overrun and self.search.visited < factor * self.plan.states / 3:
                raise Overrun(factor)

    def outcomes(self) -> Floats:
        """The probability of each outcome, with two levels in memory."""
        for _ in self.levels():
            self.search.advance()
        return self.search.totals

    def arcs(self, bytes_for_a_state: int = 8) -> list[Array]:
        """The arcs of each level, for a caller that will need so many bytes for each state."""
        arcs = []
        for _ in self.levels():
            arcs.append(self.search.advance(record=True))
            self.search.kept_bytes += bytes_for_a_state * arcs[-1].shape[1]
        return arcs

    def record(self, arcs: list[Array]) -> Record:
        spec, level_of = self.search.spec, {part: level for level, part in enumerate(self.plan.variables)}
        levels = [level_of.get(part) for part in self.parts]
        return Record(len(level_of), levels, arcs, min(int(spec.root[0]), 0), spec.outcomes)

    def history(self, with_states: bool = False) -> list[Level]:
        """All that a pass back up needs."""
        search, history = self.search, []
        for level in self.levels():
            states, mass = (np.concatenate(arrays) for arrays in zip(*search.blocks, strict=True))
            branch_weights = search.branch_weights(level, states)
            history.append(Level(states if with_states else None, mass, branch_weights, search.advance(record=True)))
            search.kept_bytes += with_states * states.nbytes + 2 * mass.nbytes + branch_weights.nbytes
        return history


def weighted(spec: Spec, plan: Plan, model: Model | None) -> tuple[Spec, BranchWeights]:
    """The branch weights of a spec's levels, and the spec itself with what joint tables need to remember."""
    structure = plan.structure
    down, up = np.ones((2, structure.part_count + len(plan.unreliable)))
    if model is None:
        down[structure.node_parts] = plan.unreliable
    else:
        down[: structure.part_count], up[: structure.part_count] = model.q, model.p
    branch_weights = independent(*without_drift(down[spec.parts], up[spec.parts]))
    if model is None or not structure.groups:
        return spec, branch_weights
    joints = WithJoints(spec, structure.groups, branch_weights)
    return joints, joints.branch_weights


def without_drift(down: Floats, up: Floats) -> tuple[Floats, Floats]:
    """As floats, p and q need not add up to exactly 1, and over 100,000 levels that shows in the twelfth digit.

    So the larger of the two gives up a last bit whenever the excess so far amounts to one.
    """
    excess = np.maximum(down, up) - 1 + np.minimum(down, up)
    excess[np.abs(excess) > 1e-14] = 0  # these are not probabilities
    nudge = np.diff(np.trunc(excess.cumsum() * 2**52), prepend=0) / 2**52
    return down - nudge * (down > up), up - nudge * (down <= up)


def with_enough_room(plan: Plan, attempt: Callable[[SpecMaker], T], guessing: bool = False) -> T:
    """Try a search again with roomier states for as long as they turn out too small."""
    risks = range(plan.structure.first_risk, plan.structure.part_count)
    maker = SpecMaker(plan.structure, [part for part in plan.levels(guessing) if part not in risks], 1, plan.recipes)
    while True:
        try:
            return attempt(maker)
        except StateOverflow:
            maker.room *= 2
