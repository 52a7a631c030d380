"""Drop the light states of a search, and keep account of what that and rounding can have changed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from reldd.runtime.budget import OverQuota

from .search import Block, Search

_ROUNDING = 2.0**-53
_FOR_A_LEVEL = 32  # roundings that a branch's weight, and the product with it, can have been through
_FOR_THE_TOTALS = 8192  # the same for the sums of outcomes, over all blocks


@dataclass
class Pruner:
    """`joint_rows` is the size of the largest joint table, whose sums are rounded too."""

    threshold: float
    most_states: float = math.inf
    joint_rows: int = 0

    def __post_init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.lost = self.heaviest = 0.0
        self.states = self.peak = 0
        self._roundings = _FOR_THE_TOTALS

    @property
    def rounding(self) -> float:
        """A bound on the relative error of any probability that the search has summed, and of what it has lost."""
        return math.expm1(self._roundings * _ROUNDING) * 2

    def prune(self, search: Search) -> None:
        self._roundings += search.longest_sum + _FOR_A_LEVEL + 2 * self.joint_rows
        self.states, self.peak = search.visited, max(self.peak, sum(len(block.mass) for block in search.blocks))
        if self.states > self.most_states:
            raise OverQuota
        kept = []
        for block in search.blocks:
            heavy = block.mass > self.threshold
            if not heavy.all():
                light = block.mass[~heavy]
                self.lost += float(light.sum()) * (1 + (len(light) + 2**20) * 2 * _ROUNDING)
                self.heaviest, block = (
                    max(self.heaviest, float(light.max())),
                    Block(block.states[heavy], block.mass[heavy]),
                )
            kept += [block] if len(block.mass) else []
        search.blocks = kept
