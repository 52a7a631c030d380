"""The integer program over the purchases, which HiGHS solves.

It knows the harm only from below, by `Floors`: each says that one *bucket* of the harm is at least a linear function of
what is bought. More are added wherever the program's answer turns out too hopeful, as in Benders' decomposition.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array, diags_array, hstack, vstack

from reldd.model.plans.catalogue import Basket, Catalogue
from reldd.runtime.arrays import Floats, Ints

_OBJECTIVE = 1e3  # its size, so that HiGHS' absolute tolerances are small beside it
MARGIN = 1e-6  # what those tolerances may still hide, as a share of that size, and a little more for each variable
_MARGIN_EACH = 1e-10
_STEEPEST, _FLATTEST = 1e4, 1e-8  # entries that HiGHS takes as they are
_MOST_ENTRIES = 150_000  # beyond which the floors that have not lately been of use are dropped
_INFEASIBLE = 2


class Floors(NamedTuple):
    """Each row's bucket has a harm of at least its constant, less its row of `gains` times the purchases."""

    buckets: Ints
    constants: Floats
    gains: Any

    def at(self, bought: Floats) -> Floats:
        return np.asarray(self.constants - self.gains @ bought)

    def some(self, rows: Any) -> Floors:
        return Floors(self.buckets[rows], self.constants[rows], self.gains[rows])

    @staticmethod
    def joined(several: Collection[Floors]) -> Floors:
        buckets, constants, gains = zip(*several, strict=True)
        return Floors(np.concatenate(buckets), np.concatenate(constants), vstack(gains, format="csr"))

    def by_bucket(self, bought: Floats, count: int) -> Floats:
        np.maximum.at(harms := np.zeros(count), self.buckets, self.at(bought))
        return harms


class Aim(NamedTuple):
    """The least harm within a `cost`, where it is about `harm`; or with None, the least cost within that harm."""

    cost: float | None
    harm: float


class Relaxed(NamedTuple):
    """The answer where purchases may be split. To reverse one raises the `bound` by at least its penalty."""

    bought: Floats
    bound: float
    penalties: Floats


class Proposal(NamedTuple):
    basket: Basket | None
    bound: float
    is_whole: bool = True  # neither the purchases left out nor the time held the bound back


class Program:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, count = catalogue, len(catalogue)
        self._floors = Floors(np.zeros(0, np.int64), np.zeros(0), csr_array((0, count)))
        self._idle = np.zeros(0, np.int64)  # for each floor, the relaxations since it was last of use
        self._buckets = 0

    def tighten(self, floors: Floors, bought: Floats) -> tuple[float, float]:
        """Keep those that are news at a point, and give the harm that it knew of there, and that it knows now."""
        self._buckets = max(self._buckets, int(floors.buckets.max(initial=-1)) + 1)
        known = self._floors.by_bucket(bought, self._buckets)
        news = floors.some(np.flatnonzero(floors.at(bought) > known[floors.buckets] * (1 + 1e-9)))
        self._floors, self._idle = Floors.joined([self._floors, news]), np.append(self._idle, 0 * news.buckets)
        return math.fsum(known), self.harm(bought)

    def harm(self, bought: Floats) -> float:
        return math.fsum(self._floors.by_bucket(bought, self._buckets))

    def relaxed(self, aim: Aim, ruled_out: Floors, seconds: float) -> Relaxed | None:
        """None if the time runs out. The bound is worked out here from the duals, so it needs no trust in HiGHS."""
        objective, unit, rows, least, most = self._scaled(aim, ruled_out)
        bounds, count = np.column_stack([0 * most, most]), len(self._catalogue)
        found = linprog(objective, -rows, -least, bounds=bounds, options={"time_limit": max(seconds, 0)})
        if found.status:
            return Relaxed(np.zeros(count), math.inf, np.zeros(count)) if found.status == _INFEASIBLE else None
        duals = np.maximum(-found.ineqlin.marginals, 0)
        reduced = objective - rows.T @ duals
        bound = least @ duals + np.minimum(reduced, 0) @ most - 1e-12 * (abs(least) @ duals + _OBJECTIVE)
        self._idle = np.where(duals[: len(self._idle)] > 0, 0, self._idle + 1)
        if self._floors.gains.nnz > _MOST_ENTRIES:
            kept = np.flatnonzero(self._idle < 3)
            self._floors, self._idle = self._floors.some(kept), self._idle[kept]
        bought = np.where(found.x[:count] < 1e-6, 0, np.where(found.x[:count] > 1 - 1e-6, 1, found.x[:count]))
        return Relaxed(bought, unit * bound, np.where(most[:count], unit * reduced[:count], math.inf))

    def whole(self, aim: Aim, ruled_out: Floors, near: Relaxed, free: int, gap: float, seconds: float) -> Proposal:
        """Only so many purchases are `free`: those that the relaxation is least sure of."""
        objective, unit, rows, least, most = self._scaled(aim, ruled_out)
        count, is_split = len(self._catalogue), near.bought % 1 > 0
        fixed = np.lexsort([-near.bought, np.where(is_split, -1, abs(near.penalties))])[max(free, is_split.sum()) :]
        taken = fixed[(near.penalties[fixed] < 0) | ((near.penalties[fixed] == 0) & (near.bought[fixed] > 0))]
        others = near.bound + abs(near.penalties[fixed]).min(initial=math.inf)
        columns = np.setdiff1d(np.arange(len(objective)), fixed)
        constraint = LinearConstraint(rows[:, columns], least - rows[:, taken].sum(axis=1))
        options = {"time_limit": max(seconds, 0), "mip_rel_gap": gap}
        # The last variable is always 1, and stands for what is taken, so that the gap is a share of the whole.
        objective[-1] = objective[taken].sum()
        limits = Bounds(columns == len(objective) - 1, most[columns])
        found = milp(
            objective[columns], integrality=columns < count, bounds=limits, constraints=constraint, options=options
        )
        if found.x is None:
            return Proposal(None, others if found.status == _INFEASIBLE else 0.0, is_whole=False)
        hidden = _OBJECTIVE * (MARGIN + _MARGIN_EACH * len(columns))
        bound = unit * ((found.fun if found.mip_dual_bound is None else found.mip_dual_bound) - hidden)
        basket = Basket([*columns[(found.x > 0.5) & (columns < count)].tolist(), *taken.tolist()])
        return Proposal(basket, min(bound, others), not found.status and bound <= others)

    def without_the_idle(self, basket: Basket) -> Basket:
        """Without the purchases that gain nothing as far as it knows, dearest first."""
        floors, catalogue = self._floors, self._catalogue
        bought = catalogue.marked(basket)
        rows, gains = floors.at(bought), floors.gains.tocsc()
        room = floors.by_bucket(bought, self._buckets)[floors.buckets] * (1 + 1e-10) - rows
        for each in sorted(basket, key=lambda each: -catalogue.costs[each]):
            own = slice(gains.indptr[each], gains.indptr[each + 1])
            if (gains.data[own] <= room[gains.indices[own]]).all():
                room[gains.indices[own]] -= gains.data[own]
                basket -= {each}
        return basket

    def _scaled(self, aim: Aim, ruled_out: Floors) -> tuple[Floats, float, Any, Floats, Floats]:
        """The objective and its unit, the rows and the least of each, and the most of each variable.

        The variables are the purchases, each bucket's harm in a unit of its own, and a constant.
        """
        catalogue, (buckets, constants, gains) = self._catalogue, self._floors
        count, costs = len(catalogue), catalogue.costs
        highest = np.zeros(self._buckets)
        np.maximum.at(highest, buckets, tops := constants - gains.minimum(0).sum(axis=1))
        units = np.clip(highest, aim.harm * _FLATTEST, aim.harm)
        scales = 1 / np.maximum(units[buckets], tops / _STEEPEST)  # a share of a floor is a floor too
        gains = csr_array(diags_array(scales) @ gains)
        slight = gains - gains.multiply(abs(gains) >= _FLATTEST)
        least = scales * constants - slight.maximum(0).sum(axis=1)
        own = csr_array((np.ones(len(buckets)), (np.arange(len(buckets)), buckets)), (len(buckets), self._buckets + 1))

        dearest = aim.cost if aim.cost and aim.cost < math.inf else max(costs.sum() / max(count, 1), 1e-300)
        spent = np.concatenate([costs / dearest, np.zeros(self._buckets + 1)])
        harm = np.concatenate([np.zeros(count), units / aim.harm * (highest > aim.harm * _FLATTEST), [0]])
        limited, limit = (harm, 1 + MARGIN) if aim.cost is None else (spent, min(aim.cost, costs.sum()) / dearest)
        members = [(row, each) for row, rivals in enumerate(catalogue.exclusive) for each in rivals]
        places = tuple(np.reshape(members, (-1, 2)).astype(np.int64).T)
        exclusive = csr_array((-np.ones(len(members)), places), (len(catalogue.exclusive), count))
        plain = vstack([exclusive, ruled_out.gains])
        rows = vstack(
            [
                hstack([gains - slight, own]),
                hstack([plain, csr_array((plain.shape[0], self._buckets + 1))]),
                csr_array(-_OBJECTIVE * limited[None]),
            ],
            format="csr",
        )
        least = np.concatenate([least, -np.ones(exclusive.shape[0]), ruled_out.constants, [-_OBJECTIVE * limit]])
        affordable = costs <= (math.inf if aim.cost is None else aim.cost)
        most = np.concatenate([affordable, np.clip(highest / units, 1, _STEEPEST), [1]])
        objective, unit = (spent, dearest) if aim.cost is None else (harm, aim.harm)
        return _OBJECTIVE * objective, unit / _OBJECTIVE, rows, least, most


def ruling_out(baskets: Collection[tuple[Basket, bool]], count: int) -> Floors:
    """Rows that no plan may leave above 0, and each of these does. With True, so does every part of it."""
    gains = np.ones((len(baskets), count))
    for row, (basket, with_its_parts) in zip(gains, baskets, strict=True):
        row[list(basket)] = 0 if with_its_parts else -1
    return Floors(np.zeros(len(gains), np.int64), 1 + np.minimum(gains, 0).sum(axis=1), csr_array(gains))
