"""Legs: the pieces that journeys are made of, on the clock of a `Timetable`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

NEVER = 1 << 40  # later than any tick


class Leg(NamedTuple):
    """Whoever is at `tail` by the tick `latest` can get to `head`, at once or at `earliest`, whichever is later.

    A contact at tick t is `(t, t)`, or `(t, t + 1)` for single hops. One that lasts is `(last, first)`.
    """

    tail: int
    head: int
    latest: int
    earliest: int

    @property
    def opens(self) -> int:
        """The first tick at which it can be entered."""
        return min(self.earliest, self.latest)

    @property
    def closes(self) -> int:
        """The last tick at which it can deliver."""
        return max(self.earliest, self.latest)


@dataclass(frozen=True, eq=False)
class Trip:
    """A question about journeys. `legs` has, for each link that can matter, a leg for each direction that can.

    Without a `target`, every node is one.
    """

    sources: tuple[int, ...]
    target: int | None
    legs: Mapping[int, Sequence[Leg]]

    @property
    def ticks(self) -> dict[int, int]:
        """The tick at which each link appears."""
        return {link: legs[0].opens for link, legs in self.legs.items()}

    def is_in_time_order(self, parts: Sequence[int]) -> bool:
        ticks = self.ticks
        return all(tick <= following for tick, following in pairwise(ticks[part] for part in parts if part in ticks))
