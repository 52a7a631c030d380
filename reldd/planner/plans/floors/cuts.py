"""Floors from the likeliest cuts.

A cut stays one unless a purchase of its *witness* is made and works. By Janson's inequality, in the proof of Boppana
and Spencer, the hazard is at least the sum over any list of cuts of: the chance that the cut is down, times that none
of the earlier cuts which share a part with it then is. Purchases only raise the second factor.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, tril

from reldd import questions
from reldd.backends import thresholds
from reldd.errors import TooLargeError, UnsupportedError
from reldd.model.analysis import as_served
from reldd.model.events import Journey, Reaches, Served, atoms
from reldd.model.plans.catalogue import Basket
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.scenario import Scenario
from reldd.model.structure import Model
from reldd.model.timetable import contacts
from reldd.ops.minimal import heaviest_sets
from reldd.planner.plans.objectives import NOTHING, Objective
from reldd.planner.plans.program import Floors
from reldd.runtime.arrays import Bools, Floats, Ints

from .parts import SOURCE, PartGraph

Cut = tuple[int, ...]

_MOST_CUTS, _MOST_OVERLAPS = 40_000, 2e7
_OWN_BUCKETS = 300
_CUTS_OF_A_PLAN = 40


class Cuts:
    """Those of an event. Or with the nodes' `amounts`, what cuts of several parts take from them, which are then
    `discounted`, and what never reaches them. With the parts' hours of `repair`, how often that happens.
    """

    def __init__(
        self,
        objective: Objective,
        graph: PartGraph,
        amounts: Floats | None = None,
        discounted: Floats | None = None,
        repair: Floats | None = None,
    ) -> None:
        self._objective, self._graph, self._repair, catalogue = objective, graph, repair, objective.catalogue
        self._whole, self._q = catalogue.whole, catalogue.q
        self._cuts: dict[Cut, int] = {}
        self._terms: dict[tuple[Cut, int], int] = {}
        self._cut_of: list[int] = []  # for each term, and then its amount
        self._amount_of: list[float] = []
        self._witnesses: dict[tuple[int, tuple[int, ...]], None] = {}  # each with its term
        self._count, self._tables = 0, None
        self._amounts = None if discounted is None else np.append(np.zeros(self._whole.first_node), discounted)
        if amounts is not None:
            model, servers = catalogue.model(NOTHING), objective.statement().servers
            self._add((), NOTHING, model, Served(servers, tuple(np.flatnonzero(amounts).tolist())), amounts)

    def deepen(self) -> None:
        if self._count < _MOST_CUTS:
            self._count = 4 * self._count or 150 + self._whole.first_node // 2
            if self._learn(NOTHING, self._count) < self._count:
                self._count = _MOST_CUTS

    def learn_from(self, basket: Basket) -> None:
        if self._objective.only_improves:  # or else its cuts might be of its own making
            self._learn(basket, _CUTS_OF_A_PLAN)

    def at(self, bought: Floats, size: float) -> Floors:
        """A term is its weight times a product of shares, one for each purchase. That has two kinds of floor.

        It is convex in the sum of the shares' logarithms, which gives a tangent. And given the sum of what each takes
        off, it is least if all take the most that any does, which gives a chord between two numbers of purchases.
        """
        self._tables = self._tables or self._tabulated()
        terms, weights, off, logarithms = self._tables
        taken, most = off @ bought, np.maximum(off.max(axis=1).toarray().ravel() if off.nnz else 0 * weights, 1e-300)
        steps = np.floor(taken / most + 1e-9)
        slopes = (1 - most) ** steps
        heights = slopes * (1 + steps * most)
        with np.errstate(divide="ignore"):
            depths = np.maximum(logarithms @ bought, np.log(weights / size))
        capped = logarithms.copy()
        capped.data = np.minimum(capped.data, np.repeat(1 + depths, np.diff(capped.indptr)))
        tangents, chords = np.exp(-depths) * (1 + depths - capped @ bought), heights - slopes * taken
        is_chord = (chords >= tangents * (1 - 1e-9)) & (weights * heights <= 1e3 * size)
        values = np.where(is_chord, chords, tangents)
        order = np.lexsort([-values, terms])
        best = order[np.unique(terms[order], return_index=True)[1]]
        best = best[values[best] > 0]
        buckets = np.where(
            terms < _OWN_BUCKETS, terms, _OWN_BUCKETS * (1 + np.log(np.maximum(terms, 1) / _OWN_BUCKETS) / 3)
        )
        used, rows = np.unique(buckets[best].astype(np.int64), return_inverse=True)
        sums = csr_array((weights[best], (rows, best)), (len(used), len(terms)))
        constants = sums @ np.where(is_chord, heights, np.exp(-depths) * (1 + depths))
        gains = sums @ (diags_array(is_chord * slopes) @ off + diags_array(~is_chord * np.exp(-depths)) @ capped)
        return Floors(used, constants * (1 - 1e-12), csr_array(gains))

    def _learn(self, basket: Basket, count: int) -> int:
        """Add so many of a plan's likeliest cuts, and give the number that it has."""
        objective, budget, whole = self._objective, self._objective.planner.budget, self._whole
        model, event = objective.catalogue.model(basket), objective.statement(basket)
        if self._amounts is not None:
            served = self._supplied(event.servers, self._dead(model, ())) & (self._amounts > 0)
            event = Served(event.servers, tuple(np.flatnonzero(served[whole.first_node :]).tolist()))
        q = model.q.copy()
        q[self._absent(model)] = 0  # they are loops
        with (
            suppress(TooLargeError, UnsupportedError),
            budget.at_most(min(thresholds.CUTS_FOR_PLANS, budget.seconds_left / 2)),
        ):
            asked = questions.Cuts(Model(model.structure, 1 - q, q), event, likeliest=count)
            table, parts, *_ = objective.planner.exactly().ask(asked)
            found = [
                tuple(sorted(parts[x] for x in own)) for own in islice(heaviest_sets(table, q[list(parts)]), count)
            ]
            for cut in found:
                budget.check()
                if (basket or cut not in self._cuts) and (self._amounts is None or len(cut) > 1):
                    self._add(cut, basket, model, event, None)
            return len(found)
        budget.check()
        return 0

    def _add(self, cut: Cut, basket: Basket, model: Model, event: Any, amounts: Floats | None) -> None:
        catalogue, graph, whole = self._objective.catalogue, self._graph, self._whole
        built = tuple(part for part in cut if not catalogue.is_new_link(part))
        dead, self._tables = self._dead(model, cut), None
        # Its own parts may be hardened, and their segments divided.
        own = np.flatnonzero(np.isin(graph.part_of, cut)).tolist()
        if catalogue.has_segments:
            within = (dead[graph.ends.link] & dead[graph.ends.node] & ~graph.is_planned)[graph.end_of]
            own += np.flatnonzero(within & (graph.end_of >= 0)).tolist()
        lost = self._amounts if amounts is None else np.append(np.zeros(whole.first_node), amounts)
        for place, (island, ways) in enumerate(self._islands(model, event, cut, dead, basket)):
            amount = 1.0 if lost is None else math.fsum(lost[island])
            key = built, 0 if lost is None else place
            if (term := self._terms.setdefault(key, len(self._terms))) == len(self._cut_of):
                self._cut_of.append(self._cuts.setdefault(built, len(self._cuts)))
                self._amount_of.append(amount)
            self._witnesses[term, tuple(sorted({*own, *ways}))] = None

    def _islands(
        self, model: Model, event: Any, cut: Cut, dead: Bools, basket: Basket
    ) -> Iterator[tuple[Any, Sequence[int]]]:
        """Sets of parts that stay cut off, each with the purchases that might lead into it."""
        graph, (purchase, tail, head) = self._graph, self._graph.ways
        is_new = ~np.isin(purchase, list(basket))
        if not is_new.any() and self._amounts is None:
            yield None, ()
            return
        if isinstance(event, Reaches) and event.within is None and (event.every or len(event.targets) == 1):
            event = Served((event.source,), event.targets)
        served = event if isinstance(event, Served) else as_served(Model(self._whole, model.p, model.q), event)
        if served is None or served.surviving or served.within is not None:
            links = _needed(
                self._fails(model, event, {*cut, *np.flatnonzero(dead).tolist()}), self._absent(model).tolist()
            )
            yield None, purchase[is_new & ((tail == SOURCE) | np.isin(graph.part_of[purchase], links))].tolist()
            return
        supplied, clients = (
            self._supplied(served.servers, dead),
            self._whole.first_node + np.array(served.clients, np.int64),
        )
        lost = clients[~supplied[clients]]
        if len(hopeless := lost[dead[lost] | ~is_new.any()]):
            yield hopeless, ()
        while len(lost := lost[~np.isin(lost, hopeless)]):
            island = graph.reached(lost[:1], dead | supplied, any_way=True)
            hopeless = lost[island[lost]]
            leads_in = island[head] & ((tail == SOURCE) | ~island[tail])
            yield hopeless, purchase[leads_in].tolist()

    def _absent(self, model: Model) -> Ints:
        planned = np.arange(self._objective.catalogue.built, self._whole.first_node)
        return planned.compress(model.p[planned] == 0)

    def _dead(self, model: Model, cut: Cut) -> Bools:
        dead = np.zeros(self._whole.part_count, np.bool_)
        dead[list(model.structure.taken_down(cut))] = dead[self._absent(model)] = True
        return dead[: self._whole.first_risk]

    def _supplied(self, servers: Sequence[int], dead: Bools) -> Bools:
        return self._graph.reached(self._whole.first_node + np.array(servers, np.int64), dead)

    def _fails(self, model: Model, event: Any, dead: set[int]) -> Callable[[Sequence[int]], bool]:
        """Whether the event fails with only these of the absent links down."""
        whole, budget = self._whole, self._objective.planner.budget
        down = dead - {*self._absent(model).tolist()}
        times = {atom: contacts(whole.network, atom) for atom in atoms(event) if isinstance(atom, Journey)}

        def fails(links: Sequence[int]) -> bool:
            budget.check()
            return not Scenario(whole.network, down.union(links), whole.lowering).holds(event, times)

        return fails

    def _tabulated(self) -> Any:
        """For each witness its term and weight; and for each purchase in it, the share that it takes off, and minus
        the logarithm of the share that it leaves."""
        catalogue, graph = self._objective.catalogue, self._graph
        members = _incidence(list(self._cuts), len(self._q))
        logarithms = np.log(np.where(self._q > 0, self._q, 1))
        down = np.exp(members @ logarithms)
        weights = down * _alone(members, logarithms)
        terms = np.array([term for term, _ in self._witnesses], np.int64)
        cuts = np.array(self._cut_of, np.int64)[terms]
        after = np.array([float(x.failing.q) if x.part >= 0 else 0 for x in catalogue.purchases])
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.nan_to_num(after / self._q[graph.part_of]).clip(0, 1)
            if self._repair is not None:  # a cut ends as often as any of its parts is mended
                weights *= members @ np.where(self._repair > 0, HOURS_A_YEAR / self._repair, 0)
                slower = self._repair[graph.part_of] / [x.failing.repair for x in catalogue.purchases]
                shares *= np.nan_to_num(slower).clip(0, 1)
        left = _incidence([own for _, own in self._witnesses], len(catalogue))
        # A new link may be shared with any earlier cut, so where one is bought the term is less by all of those.
        none_before = np.append(1, np.cumprod(1 - down))[cuts].repeat(np.diff(left.indptr))
        is_link = np.array([catalogue.is_new_link(x.part) for x in catalogue.purchases])[left.indices]
        left.data = shares[left.indices] * np.where(is_link, none_before, 1)
        off, depths = left.copy(), left.copy()
        off.data, depths.data = 1 - left.data, -np.log(np.maximum(left.data, 1e-300))
        return terms, weights[cuts] * np.array(self._amount_of)[terms], off, depths


def _incidence(sets: Sequence[Sequence[int]], width: int) -> Any:
    columns = np.array([each for own in sets for each in own], np.int64)
    return csr_array((np.ones(len(columns)), columns, np.cumsum([0, *map(len, sets)])), (len(sets), width))


def _alone(members: Any, logarithms: Floats) -> Floats:
    """For each cut that is down, no more than the chance that no earlier one which shares a part with it is.

    Where they overlap too much to work that out, the last cuts get 0.
    """
    count = members.shape[0]
    while ((some := members[:count]).sum(axis=0) ** 2).sum() > _MOST_OVERLAPS:
        count = 3 * count // 4
    shared = tril(some @ diags_array(logarithms - 1e-300) @ some.T, -1, "coo")
    with np.errstate(divide="ignore"):
        spared = np.log(-np.expm1(np.minimum((some @ logarithms)[shared.col] - shared.data + 1e-12, 0)))
    return np.append(np.exp(np.bincount(shared.row, spared, count)), np.zeros(members.shape[0] - count))


def _needed(fails: Callable[[Sequence[int]], bool], links: list[int], known: Sequence[int] = ()) -> list[int]:
    """Few of some links with which, beside the `known` ones, it still fails; by halving, as in Junker's QuickXplain."""
    if fails(known):
        return []
    if len(links) <= 1:
        return links
    first, second = links[: len(links) // 2], links[len(links) // 2 :]
    second = _needed(fails, second, [*known, *first])
    return _needed(fails, first, [*known, *second]) + second
