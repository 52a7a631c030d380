"""Trying the plans themselves: all of them where they are few, or else those that are likely to be good."""

from __future__ import annotations

import heapq
import math
import random
from contextlib import suppress

import numpy as np

from reldd.backends import thresholds
from reldd.errors import TooLargeError
from reldd.model.bounds import EXACT
from reldd.model.plans.catalogue import Basket
from reldd.runtime.arrays import Bools, Floats

from .gains import Change, at_once
from .objectives import NOTHING
from .standing import Standing

_MOST_CELLS = 50_000_000


def try_all(standing: Standing, seconds: float) -> None:
    """Every affordable plan, unless that should take longer."""
    budget = standing.objective.planner.budget
    with suppress(TooLargeError), budget.at_most(2 * (seconds := min(seconds, budget.seconds_left / 4))):
        _list(standing, seconds)
    budget.check()


def _list(standing: Standing, seconds: float) -> None:
    """Where no purchase does harm, a plan is not extended if it would fall short with all that it could still get."""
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
            alive[alive] = (
                hope * (1 - EXACT) <= standing.most_harm if standing.target is not None else hope < standing.score
            )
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


def try_everything_at_once(standing: Standing) -> None:
    """No plan beats that; and for a target, the dearest of each set of rivals is a start."""
    objective, catalogue, budget = standing.objective, standing.objective.catalogue, standing.objective.planner.budget
    everything = Basket(np.flatnonzero(catalogue.costs <= standing.most_cost).tolist())
    dearest, claims = set[int](), set[object]()
    for each in sorted(everything, key=lambda each: -catalogue.costs[each]):
        if claims.isdisjoint(catalogue.purchases[each].claims):
            dearest.add(each)
            claims |= catalogue.purchases[each].claims
    seconds = min(thresholds.QUICK_LISTING + 4 * objective.seconds, budget.seconds_left / 10)
    with suppress(TooLargeError), budget.looking_ahead(seconds), budget.at_most(2 * seconds):  # new links add width
        if catalogue.cost(dearest) <= standing.most_cost:
            standing.offer(Basket(dearest))
        least = objective.harm(everything).low * (1 - EXACT) if objective.only_improves or not everything else 0.0
        standing.prove(least if standing.target is None else math.inf if least > standing.most_harm else 0)
    budget.check()


def try_greedy(standing: Standing, basket: Basket, barred: Basket = NOTHING) -> None:
    """Add again and again the purchase that gains most for its cost. Only the gain of the next in line is renewed."""
    objective, catalogue = standing.objective, standing.objective.catalogue
    costs = np.maximum(catalogue.costs, 1e-300).tolist()

    def fits(each: int) -> bool:
        clashes = any(catalogue.purchases[each].claims & catalogue.purchases[other].claims for other in basket)
        return not clashes and catalogue.cost(basket | {each}) <= (standing.budget * (1 + EXACT))

    changes = {x: Change(basket, basket | {x}) for x in range(len(costs)) if x not in barred and fits(x)}
    known = at_once(objective, list(changes.values()))
    waiting = [(-known[x].value / costs[each] if x in known else -math.inf, each, -1) for each, x in changes.items()]
    heapq.heapify(waiting)
    while waiting and (standing.target is None or objective.harm(basket).high > standing.most_harm):
        loss, each, renewed_at = heapq.heappop(waiting)
        if fits(each) and renewed_at < len(basket):
            loss = standing.offer(basket | {each}).value - objective.harm(basket).value
            heapq.heappush(waiting, (loss / costs[each], each, len(basket)))
        elif fits(each) and loss < 0:
            basket |= {each}
    if standing.target is not None:
        trim(standing, basket)


def try_nearby(standing: Standing, seed: int) -> None:
    """The best plan so far, with other purchases in the place of one or two."""
    if best := standing.best:
        dropped = Basket(random.Random(seed).sample(sorted(best), min(1 + seed % 2, len(best))))
        standing.offer(best - dropped)
        try_greedy(standing, best - dropped, dropped)


def trim(standing: Standing, basket: Basket) -> None:
    """Do without each purchase that is not needed, dearest first."""
    for each in sorted(basket, key=lambda each: -standing.objective.catalogue.costs[each]):
        if standing.offer(basket - {each}).high <= standing.most_harm:
            basket -= {each}
