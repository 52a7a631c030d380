"""The network compiled once with all its candidates, so that a plan costs one pass over a diagram."""

from __future__ import annotations

import numpy as np

from reldd.backends import thresholds
from reldd.diagram.objects import contents_of
from reldd.diagram.variables import Contents
from reldd.model.events import Event
from reldd.model.plans.catalogue import Catalogue
from reldd.model.quantities import Quantity, UnservedDemand
from reldd.model.simulated import is_simulated
from reldd.model.structure import Model
from reldd.ops.node_table import FALSE
from reldd.ops.probability import evaluate_many
from reldd.planner.built.asking import Asking
from reldd.planner.built.series import diagram_in_reach
from reldd.runtime.arrays import Bools, Floats
from reldd.runtime.budget import Budget

_MOST_DIAGRAMS = 32
_CELLS_AT_ONCE = 1 << 20


class Diagrams:
    """The harm is a weighted sum of their unreliabilities. One plan takes about so many `seconds`."""

    def __init__(self, catalogue: Catalogue, weighted: list[tuple[float, Contents]]) -> None:
        self._catalogue, self._weighted = catalogue, weighted
        work = sum(own.table.size + 20 * own.table.variables for _, own in weighted) + 20 * catalogue.whole.part_count
        self.seconds = thresholds.SECONDS_PER_PLAN_AND_NODE * work

    @classmethod
    def in_reach(cls, catalogue: Catalogue, statement: Event | Quantity, planner: Asking) -> Diagrams | None:
        whole = catalogue.whole
        only_probabilities = all(x.part >= 0 for x in catalogue.purchases) and not whole.groups
        if not only_probabilities or (catalogue.has_segments and whole.network.planned) or is_simulated(statement):
            return None
        if isinstance(statement, Quantity):
            is_sum = isinstance(statement, UnservedDemand)
            if (len(statement.clients) if is_sum else statement._largest(whole.network)) > _MOST_DIAGRAMS:  # type: ignore[attr-defined]
                return None
        terms = [(1.0, statement)] if isinstance(statement, Event) else statement._as_failures(whole.network)
        q = ((catalogue.q > 0) | np.isin(np.arange(whole.part_count), [x.part for x in catalogue.purchases])) / 2
        weighted, exactly = [], planner.but(tolerance=None)
        for weight, event in terms:
            seconds = min(thresholds.DIAGRAM_FOR_PLANS, planner.budget.seconds_left / 20) / len(terms)
            if (diagram := diagram_in_reach(Model(whole, 1 - q, q), event, seconds, exactly)) is None:
                return None
            weighted.append((weight, contents_of(diagram)))
        return cls(catalogue, weighted)

    def harms(self, baskets: Bools, budget: Budget) -> Floats:
        catalogue, found = self._catalogue, np.zeros(len(baskets))
        # Of purchases that exclude each other, the best comes last and stands.
        worst_first = sorted(enumerate(catalogue.purchases), key=lambda pair: -pair[1].failing.q)
        for first in range(0, len(baskets), step := max(1, _CELLS_AT_ONCE // len(catalogue.q))):
            some = baskets[first : first + step]
            p, q = (np.tile(side, (len(some), 1)) for side in (catalogue.p, catalogue.q))
            for number, purchase in worst_first:
                p[some[:, number], purchase.part], q[some[:, number], purchase.part] = purchase.failing[:2]
            for weight, (table, variables, _) in self._weighted:
                parts = variables.array
                found[first : first + step] += weight * evaluate_many(table, p[:, parts], q[:, parts], FALSE, budget)
        return found
