"""What each level of a search decides in a corridor, and the distances over the links that it leaves undecided."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldd.frontier.engine.schedule import Schedule
from reldd.model.structure import Structure
from reldd.runtime.arrays import Array, Ints

from .corridor import Corridor

# What a level knows about each of its two ends. `length` is that of the link from this end, if it can be used that way.
# Places count from 1, and place 0 stands for the sources and the targets.
END = np.dtype(
    [("place", "i8"), ("length", "i8"), *((name, "?") for name in ("enters", "leaves", "source", "target"))], align=True
)


class Stages:
    """The `parts` of a search that are in the corridor, or else all. `stage_of` numbers them by their levels.

    After a stage, `undecided[stage, a, b]` is the length of the shortest way from one place to another over undecided
    links, through nodes that have not yet entered. Such sources start at place 0, and such targets end there.
    """

    def __init__(
        self, structure: Structure, corridor: Corridor, parts: Sequence[int], every_level: bool = False
    ) -> None:
        tails, heads, links = corridor.arcs
        far = corridor.ruler.limit + 1
        used = corridor.among(np.concatenate([tails, heads, corridor.sources, corridor.targets]).astype(np.int64))
        levels = np.flatnonzero(np.append(corridor.needed, used)[list(parts)] | every_level).tolist()
        self.parts = [parts[level] for level in levels]
        self.stage_of = {level: stage for stage, level in enumerate(levels)}
        schedule = Schedule(structure, self.parts)
        self.nodes: Ints = schedule.ends["node"]
        self.places = schedule.slots + 1
        self.is_node = np.array(self.parts) >= structure.first_node
        lengths = np.full((structure.first_risk, 2), far)
        lengths[links, (tails != structure.network.tails[links]).astype(np.int64)] = corridor.ruler.lengths[links]
        self.ends: Array = np.zeros((len(levels), 2), END)
        self.ends["place"], self.ends["length"] = schedule.ends["slot"] + 1, lengths[self.parts]
        self.ends["enters"], self.ends["leaves"] = schedule.ends["enters"], schedule.ends["leaves"]
        self.ends["source"] = corridor.among(corridor.sources)[self.nodes]
        self.ends["target"] = corridor.among(corridor.targets)[self.nodes]
        self.undecided = self._undecided(far)

    def _undecided(self, far: int) -> Ints:
        tables, table = np.empty((len(self.ends), self.places, self.places), np.int64), np.full((self.places,) * 2, far)
        for stage, (one, other) in reversed(list(enumerate(self.ends.tolist()))):
            tables[stage] = table
            for (tail, length, *_), (head, *_) in ((one, other), (other, one)):
                table[tail, head] = min(table[tail, head], length)
            for place, _, enters, _, source, target in (one, other):
                if enters:  # going backwards, it is here that a node is done with
                    table[0, place] *= not source
                    table[place, 0] *= not target
                    np.minimum(table, table[:, place, None] + table[place], out=table)
                    table[place] = table[:, place] = far
        own = np.arange(1, self.places)
        tables[:, own, own] = far
        return tables
