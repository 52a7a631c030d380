"""A model as small independent factors on nodes and on the hidden variables that tie failures together.

Every vertex is either up or down. A shared risk is one vertex. A `Joint` is a few, which spell its row in binary.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from reldd.model.structure import Model

ProbabilityPair = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Factor:
    """The weight of a link between two `subjects`, or of the state of one.

    It has the pair (up, down) at the number that `digits` spell, unless one of `risks` is down and so takes it down.
    """

    subjects: tuple[int, ...]
    pairs: Sequence[ProbabilityPair]
    risks: Sequence[int] = ()
    digits: Sequence[int] = ()
    one_way: bool = False

    @property
    def vertices(self) -> tuple[int, ...]:
        return (*self.subjects, *self.risks, *self.digits)

    def cases(self, unreliable: Sequence[bool]) -> Iterator[tuple[list[int], bool, float]]:
        """Which vertices are down, whether a link then carries anything, and the weight."""
        doubtful = [vertex for vertex in self.vertices if unreliable[vertex]]
        for states in product((False, True), repeat=len(doubtful)):
            down = [vertex for vertex, failed in zip(doubtful, states, strict=True) if failed]
            works, fails = self.pairs[sum(1 << place for place, digit in enumerate(self.digits) if digit in down)]
            if any(risk in down for risk in self.risks):
                works, fails = 0.0, 1.0
            if len(self.subjects) == 1:
                yield down, False, fails if self.subjects[0] in down else works
            elif self.subjects[0] in down or self.subjects[1] in down:
                yield down, False, 1.0
            else:
                yield down, True, works
                yield down, False, fails


def factorise(model: Model) -> tuple[list[Factor], list[bool]]:
    """The factors, and for each vertex whether it can be down. The nodes are the first vertices."""
    structure, network = model.structure, model.network
    pairs = list(zip(model.p.tolist(), model.q.tolist(), strict=True))
    unreliable: list[bool] = model.unreliable_nodes.tolist()
    factors = []
    risks_of = defaultdict[int, list[int]](list)
    for risk, pq in zip(structure.risks, pairs[structure.first_risk :], strict=True):
        for part in (*risk.links, *(structure.first_node + node for node in risk.nodes)):
            risks_of[part].append(len(unreliable))
        for node in risk.nodes:
            unreliable[node] = True
        factors.append(Factor((len(unreliable),), [pq]))
        unreliable.append(True)

    drawn: dict[int, tuple[list[ProbabilityPair], range]] = {}
    for group in structure.groups:
        digits = range(len(unreliable), len(unreliable) + max(1, (len(group.rows) - 1).bit_length()))
        unreliable += [True] * len(digits)
        unused: list[ProbabilityPair] = [(0.0, 0.0)] * (2 ** len(digits) - len(group.rows))
        weights = [float(weight) for _, weight in group.rows] + [0.0] * len(unused)
        factors.append(Factor((digits[0],), list(zip(weights[::2], weights[1::2], strict=True)), digits=digits[1:]))
        for place, link in enumerate(group.links):
            drawn[link] = [(float(row[place]), float(not row[place])) for row, _ in group.rows] + unused, digits

    linked = set()
    ends = zip(network.tails.tolist(), network.heads.tolist(), network.one_way.tolist(), strict=True)
    for link, (tail, head, one_way) in enumerate(ends):
        if tail != head:
            linked |= {tail, head}
            own, digits = drawn.get(link) or ([pairs[link]], range(0))
            factors.append(Factor((tail, head), own, risks_of.get(link, ()), digits, one_way))
    for node, part in enumerate(range(structure.first_node, structure.first_risk)):
        if unreliable[node] or node not in linked:
            factors.append(Factor((node,), [pairs[part]], risks_of.get(part, ())))
    return factors, unreliable
