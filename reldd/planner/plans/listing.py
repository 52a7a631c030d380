"""Trying the plans themselves: all of them where they are few, or else the greedy one."""

from __future__ import annotations

import heapq
import math

import numpy as np

from reldd.model.bounds import EXACT
from reldd.model.plans.catalogue import Basket
from reldd.runtime.arrays import Bools, Floats

from .gains import Change, gains
from .objectives import NOTHING
from .standing import Standing

_MOST_CELLS = 50_000_000


def try_all(standing: Standing, seconds: float) -> None:
    """Every affordable plan, unless that should take longer.

    Where no purchase does harm, a plan is not extended if it would fall short even with all that it could still get.
    """
    objective, catalogue = standing.objective, standing.objective.catalogue
    count, costs, left = len(catalogue), catalogue.costs, seconds / objective.seconds
    if count > left or count**2 > _MOST_CELLS:
        return
    rivals = np.eye(count, dtype=np.bool_)
    for own in catalogue.exclusive:
        rivals[np.ix_(own, own)] = True
    baskets, spent, open_ = np.zeros((1, count), np.bool_), np.zeros(1), np.ones((1, count), np.bool_)
    for purchase in np.argsort(-costs, kind="stable").tolist():
        open_ &= spent[:, None] + costs <= standing.most_cost
        alive = np.asarray(open_.any(axis=1))
        if objective.only_improves and (objective.diagrams or 4 * alive.sum() > left / count):
            if (left := left - alive.sum()) < 0:
                return
            hope = objective.harms((baskets | open_)[alive]).low
            alive[alive] = hope * (1 - EXACT) <= standing.most_harm if standing.target else hope < standing.score
        baskets, spent, open_ = baskets[alive], spent[alive], open_[alive]
        takes = open_[:, purchase].copy()
        more, open_[:, purchase] = baskets[takes] | (np.arange(count) == purchase), False
        if (left := left - len(more)) < 0 or baskets.size + more.size > _MOST_CELLS:
            return
        _offer_the_best(standing, more, spent[takes] + costs[purchase])
        baskets, open_ = np.vstack([baskets, more]), np.vstack([open_, open_[takes] & ~rivals[purchase]])
        spent = np.append(spent, spent[takes] + costs[purchase])
    standing.prove(math.inf if standing.best is None else standing.score * (1 - EXACT * (standing.target is None)))


def _offer_the_best(standing: Standing, baskets: Bools, costs: Floats) -> None:
    if standing.objective.diagrams and len(baskets):  # there may be millions
        harms = standing.objective.harms(baskets).value
        keys = (costs, harms) if standing.target is None else (harms, costs, harms > standing.most_harm)
        baskets = baskets[np.lexsort(keys)[:1]]
    for row in baskets:
        standing.offer(Basket(np.flatnonzero(row).tolist()))


def try_greedy(standing: Standing) -> None:
    """Again and again the purchase that gains most for its cost. Only the gain of the next in line is renewed."""
    objective, catalogue, basket = standing.objective, standing.objective.catalogue, NOTHING
    costs = np.maximum(catalogue.costs, 1e-300).tolist()
    affordable = [each for each, cost in enumerate(catalogue.costs.tolist()) if cost <= standing.most_cost]
    found = gains(objective, [Change(NOTHING, Basket([each])) for each in affordable])
    waiting = [(-gain.value / costs[each], each, NOTHING) for each, gain in zip(affordable, found, strict=True)]
    heapq.heapify(waiting)
    while waiting and (standing.target is None or objective.harm(basket).high > standing.most_harm):
        loss, each, seen_with = heapq.heappop(waiting)
        clashes = any(catalogue.purchases[each].claims & catalogue.purchases[other].claims for other in basket)
        if clashes or catalogue.cost(more := basket | {each}) > standing.most_cost:
            continue
        if seen_with != basket:
            heapq.heappush(
                waiting, ((standing.offer(more).value - objective.harm(basket).value) / costs[each], each, basket)
            )
        elif loss < 0:
            standing.offer(basket := more)
