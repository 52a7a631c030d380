"""What the variables of a diagram stand for."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Ints
from .errors import InputError
from .model import Model, Structure
from .probabilities import Probabilities


@dataclass(frozen=True, eq=False)
class Layout:
    """The variable at level `i` is true when the part `parts[i]` of the structure works."""

    structure: Structure
    parts: tuple[int, ...]

    @cached_property
    def variables(self) -> Ints:
        return np.array(self.parts, np.int64)

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(map(self.structure.name_of, self.parts))

    @property
    def links(self) -> Ints:
        return self.variables[self.variables < self.structure.first_node]

    @property
    def has_nodes(self) -> bool:
        return len(self.parts) == self.structure.part_count

    def failing(self, p: Probabilities, q: Probabilities, node_p: Probabilities, node_q: Probabilities) -> Model:
        if (node_p is not None or node_q is not None) and not self.has_nodes:
            raise InputError("the nodes of this diagram cannot fail; compile it with nodes=True")
        return self.structure.failing(p, q, node_p, node_q)

    def check_same(self, other: Structure, has_nodes: bool) -> None:
        """Diagrams go together only if their variables mean the same."""
        mine, theirs = self.structure.network, other.network
        same_links = list(mine.links) == list(theirs.links) and np.array_equal(mine.one_way, theirs.one_way)
        if not same_links or list(mine.nodes) != list(theirs.nodes):
            raise InputError("these diagrams are of different networks; compile both from the same graph")
        if has_nodes != self.has_nodes:
            raise InputError("nodes can fail in only one of these diagrams; compile both with nodes=True")
        if (self.structure.risks, self.structure.groups) != (other.risks, other.groups):
            raise InputError("these diagrams have different dependencies; compile both with the same")
