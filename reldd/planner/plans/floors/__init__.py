"""Linear functions of the purchases that the harm never falls below.

Each is a sum of terms: some parts are down, and none of some purchases stops what follows. The terms overlap, so each
is first made smaller by a factor that is proven to cover that, whichever plan is chosen.
"""

from __future__ import annotations

import math

import numpy as np

from reldd.model.plans.catalogue import Basket
from reldd.model.quantities import UnservedClients, UnservedDemand
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.simulated import is_simulated
from reldd.planner.plans.objectives import Index, Objective
from reldd.planner.plans.program import Floors
from reldd.runtime.arrays import Floats

from .cuts import Cuts
from .faults import SingleFaults
from .parts import PartGraph
from .stages import Stages, standstill


class Floor:
    """For an event it is a floor of the *hazard*, -log(reliability), in which independent cuts add up."""

    def __init__(self, faults: SingleFaults | None, cuts: Cuts | None, is_event: bool = False) -> None:
        self._faults, self._cuts, self._is_event = faults, cuts, is_event

    def scale(self, harm: float) -> float:
        return -math.log1p(-min(harm, 1 - 2**-50)) if self._is_event else harm

    def harm(self, scaled: float) -> float:
        return -math.expm1(-scaled) if self._is_event else scaled

    def at(self, bought: Floats, size: float) -> Floors:
        """Those that are highest at a point, where a harm of about this `size` is of interest."""
        found = self._faults.at(bought) if self._faults else []
        if self._cuts:
            own = self._cuts.at(bought, size)
            found.append(own._replace(buckets=own.buckets + (self._faults.buckets if self._faults else 0)))
        return Floors.joined(found)

    def deepen(self) -> None:
        """Count rarer cuts."""
        if self._cuts:
            self._cuts.deepen()

    def learn_from(self, basket: Basket) -> None:
        """Count the cuts that this plan leaves."""
        if self._cuts and self._is_event:
            self._cuts.learn_from(basket)


def floor_of(objective: Objective) -> Floor | None:
    """None if none is known."""
    catalogue, statement = objective.catalogue, objective.statement()
    if not objective.is_monotone or catalogue.whole.groups or is_simulated(statement):
        return None
    graph = PartGraph(catalogue)
    if objective.is_event:
        (cuts := Cuts(objective, graph)).deepen()
        return Floor(None, cuts, is_event=True)
    if isinstance(objective, Index):
        return _of_index(objective, graph)
    if not isinstance(statement, UnservedClients | UnservedDemand):
        return None
    amounts = np.zeros(len(catalogue.whole.network.nodes))
    amounts[list(statement.clients)] = statement._amounts if isinstance(statement, UnservedDemand) else 1
    discounted = amounts * _union_share(objective.unserved(), _own_faults(objective))
    faults = SingleFaults(objective, graph, [standstill(objective, discounted)])
    return Floor(faults, Cuts(objective, graph, amounts, discounted))


def _of_index(index: Index, graph: PartGraph) -> Floor | None:
    catalogue, unserved = index.catalogue, index.unserved()
    if any(x.device and x.device.open and not x.device.p for x in catalogue.purchases):
        return None
    worst = catalogue.q * ~np.array([*map(catalogue.is_new_link, range(len(catalogue.q)))])
    for purchase in (x for x in catalogue.purchases if x.part >= 0):
        worst[purchase.part] = max(worst[purchase.part], purchase.failing.q)
    all_up = float(np.prod(1 - worst[worst < 1]))  # in any plan, nothing is down at least so often
    amounts = index.weights * (unserved < 1) * (1 if index.counts_outages else HOURS_A_YEAR)
    if not index.overlaps:
        early = late = amounts
    elif index.counts_outages:  # a fault interrupts only those who are served
        has_ties = any(device.open for device in index.timed)
        is_known = index.downtime_only_falls and not has_ties and index.momentary is None
        early = late = amounts * np.maximum(all_up, (1 - unserved) * is_known)
    else:  # see `SingleFaults.with_overlaps` for what becomes of a wait
        late = amounts * _union_share(unserved, _own_faults(index))
        early = np.minimum(late, amounts * all_up**2)
    stages = Stages(index, early, late)
    faults = SingleFaults(index, graph, stages.found)
    if not (stages.is_settled_at_once and index.overlaps and index.momentary is None):
        return Floor(faults, None)
    if index.counts_outages:
        return Floor(faults, Cuts(index, graph, 0 * amounts, amounts * all_up, index.faults.repair))
    return Floor(faults, Cuts(index, graph, index.weights * HOURS_A_YEAR, late))


def _own_faults(objective: Objective) -> float:
    """The most hazard that new links add by taking segments down."""
    catalogue = objective.catalogue
    links = [x for x in catalogue.purchases if catalogue.is_new_link(x.part) and catalogue.has_segments]
    return -math.fsum(math.log(max(x.failing.p, 1e-300)) for x in links)


def _union_share(unserved: Floats, more_hazard: float) -> Floats:
    """A node is out with at least 1 - exp(-h), for a hazard h that no plan raises. This is the least of that over h."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = more_hazard - np.log1p(-unserved)
        return np.where(hazard > 0, -np.expm1(-hazard) / hazard, 1) * (1 - 1e-12)
