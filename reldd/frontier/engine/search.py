"""The search: all the states of a level take one step, and equal children merge.

This is frontier-based search as in section 2.4 of Nakahata et al., "Computing Time-varying Network Reliability using
Binary Decision Diagrams". A state is their configuration, and `Spec.step` does both their pruning and their
GenerateNode. Here a whole level steps at once, and carries the probability of each state, so that no diagram has to be
kept.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.budget import Budget

from .merge import add_outcomes, deal, merge
from .spec import FAILS, BranchWeights, Spec

# These depend on the size of a level alone, so every sum is taken in the same order on any number of threads.
_CHILDREN_IN_A_SHARD = 4096
_SHARDS_IN_A_BLOCK = 32
_MOST_SHARDS = 4096
_NOTHING = np.empty(0, np.uint32)


class Block(NamedTuple):
    """Some of a level's states, and the probability of arriving at each."""

    states: Ints
    mass: Floats


class Search:
    """Holds one level at a time. States are numbered through `blocks` in order."""

    def __init__(self, spec: Spec, branch_weights: BranchWeights, budget: Budget) -> None:
        self.spec, self.branch_weights, self.budget = spec, branch_weights, budget
        self.level = 0
        self.visited = 0
        self.kept_bytes = 0  # what the consumer holds, which counts against the budget too
        self.blocks = [Block(spec.root[None, :].copy(), np.ones(1))] if spec.root[0] >= 0 else []
        self._totals = np.zeros((1, 2, spec.outcomes))
        if not self.blocks:
            self._totals[0, 0, ~spec.root[0]] = 1
        self._words = len(spec.root)
        self._used, self._shard_starts = 0, [0, 0]
        self._keys, self._states = np.empty((2, 0), np.int64)
        self._weights, self._mass = np.empty((2, 0))

    @property
    def totals(self) -> Floats:
        """The probability of each outcome so far."""
        return np.asarray(self._totals.sum(axis=(0, 1)))

    @property
    def longest_sum(self) -> int:
        """No state of this level has more parents."""
        merged = self._shard_starts[-1] - self._shard_starts[0] - sum(len(block.mass) for block in self.blocks)
        return min(merged + 1, max(end - start for start, end in pairwise(self._shard_starts)))

    def advance(self, record: bool = False) -> Array:
        """Go down one level.

        With `record`, return `arcs[branch, state]`: the number of a state of the new level, or `~k` for outcome `k`.
        A branch of weight 0 is not followed, and reads as `FAILS`.
        """
        starts = [0]
        for block in self.blocks:
            starts.append(starts[-1] + 2 * len(block.mass))
        children = starts[-1]
        self.visited += children // 2
        self._make_room(children, record)
        origins, ids = np.empty((2, children), np.uint32) if record else (_NOTHING, _NOTHING)
        bounds = self._deal(starts, origins)
        groups = self._merge(bounds, ids)
        self.level += 1
        return self._arcs(starts, bounds, groups, origins, ids) if record else _NOTHING

    def _make_room(self, children: int, record: bool) -> None:
        """Buffers last from level to level, since fresh memory costs about as much as the work done in it."""
        self._used = max(self._used, children)
        grow = children > len(self._weights)
        entries = 2 * self._used + grow * children // 2  # while they grow, the level itself is still in the old ones
        self.budget.check(self.kept_bytes + (8 * self._words + 8) * entries + 20 * record * children)
        if children >= 2**31:
            raise self.budget.refusal("more than a billion states in one level")
        if grow:
            room = children + children // 2  # what is never touched takes no memory
            self._keys, self._weights = np.empty(room * self._words, np.int64), np.empty(room)
            self._states, self._mass = np.empty(room * self._words, np.int64), np.empty(room)

    def _deal(self, starts: list[int], origins: Array) -> Ints:
        """Step every block. Its children land in piles, which start at `bounds[block]`."""
        shards = min(-(-starts[-1] // _CHILDREN_IN_A_SHARD), _MOST_SHARDS)
        bounds = np.empty((len(self.blocks), shards + 3), np.int64)
        if len(self.blocks) > len(self._totals):
            self._totals = np.pad(self._totals, ((0, len(self.blocks) - len(self._totals)), (0, 0), (0, 0)))

        def step(index: int) -> None:
            (states, mass), first, last = self.blocks[index], starts[index], starts[index + 1]
            children = np.empty((2, *states.shape), np.int64)
            self.spec.step(self.level, states, children)
            keys, weights = self._keys[first * self._words : last * self._words], self._weights[first:last]
            piles, own = np.empty(last - first, np.uint16), bounds[index]
            branch_weights = self.branch_weights(self.level, states)
            deal(children.ravel(), mass, branch_weights, piles, own, keys, weights, origins[first:last])
            add_outcomes(keys, weights, own[shards], own[shards + 1], self._totals[index])
            if first:
                own += first

        self.budget.map(step, range(len(self.blocks)))
        return bounds

    def _merge(self, bounds: Ints, ids: Array) -> list[tuple[int, int]]:
        """Make the new blocks, each from a run of shards, and return those runs."""
        before = bounds[0].tolist() if len(bounds) == 1 else (bounds.sum(axis=0) - bounds[:, 0].sum()).tolist()
        shards = len(before) - 3
        self._shard_starts = before[: shards + 1]
        count = -(-shards // _SHARDS_IN_A_BLOCK)
        count += count % 2 * (count > 1)  # an even number suits two threads
        groups = list(pairwise(shards * group // count for group in range(count + 1)))

        def gather(group: tuple[int, int]) -> Block:
            first, last = group
            largest = max(end - start for start, end in pairwise(before[first : last + 1]))
            table = np.empty(1 << (3 * largest).bit_length(), np.uint32)
            states, mass = self._states[before[first] * self._words :], self._mass[before[first] :]
            size = merge(self._keys, self._weights, bounds, first, last, table, states, mass, ids)
            return Block(states[: size * self._words].reshape(size, self._words), mass[:size])

        blocks = self.budget.map(gather, groups)
        self.blocks = [block for block in blocks if len(block.mass)]
        return [group for group, block in zip(groups, blocks, strict=True) if len(block.mass)]

    def _arcs(
        self, starts: list[int], bounds: Ints, groups: list[tuple[int, int]], origins: Array, ids: Array
    ) -> Array:
        arcs = np.empty((2, starts[-1] // 2), np.int32)
        targets = ids.view(np.int32)
        outcomes = self._keys[:: self._words]

        def connect(index: int) -> None:
            own, offset = bounds[index].tolist(), 0
            for (first, last), block in zip(groups, self.blocks, strict=True):
                if offset:
                    targets[own[first] : own[last]] += offset
                offset += len(block.mass)
            targets[own[-3] : own[-2]] = outcomes[own[-3] : own[-2]]
            targets[own[-2] : own[-1]] = FAILS
            ordered = np.empty(own[-1] - own[0], np.int32)
            ordered[origins[own[0] : own[-1]]] = targets[own[0] : own[-1]]
            arcs[:, own[0] // 2 : own[-1] // 2] = ordered.reshape(2, -1)

        self.budget.map(connect, range(len(bounds)))
        return arcs
