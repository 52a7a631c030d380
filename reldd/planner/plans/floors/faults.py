"""Floors from single faults.

A fault kills a part unless a device is bought on the path between them, and a dead part cuts off all that it dominates
unless a way into that is bought. So each such loss is at least 1 less the sum of those purchases. Shortest paths, by
the shares that are bought, give the highest such floor. On a tree these are the Benders cuts of the p-median problem.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reldd.model.devices.zones import Zones, summed
from reldd.model.switching.supply import Supply
from reldd.planner.plans.objectives import Objective
from reldd.planner.plans.program import Floors
from reldd.runtime.arrays import Floats, Ints
from reldd.runtime.jit import compiled_if, helper, kernel

from .parts import SOURCE, Exits, PartGraph
from .stages import Stage

_BUCKETS = 250
_STEPS = 4e8  # for all the faults of a stage together. A search that stops early gives a lower floor


class _Dominated(NamedTuple):
    """Each part's `place` in the order of the dominators, and by place: where what it dominates stops, its own amount,
    that of all it dominates, and the share of a way into that which is bought."""

    place: Ints
    stop: Ints
    own: Floats
    below: Floats
    rescue: Floats


class _Faults(NamedTuple):
    """For each part: where its parts `struck` begin, its weight, the share of it that is bought off, and the loss of
    its whole zone if that is known."""

    first: Ints
    struck: Ints
    weight: Floats
    relief: Floats
    zone_loss: Floats


class _Sums(NamedTuple):
    """The weighted losses: of each fault, behind each end, and in each place that a way may rescue."""

    by_fault: Floats
    by_end: Floats
    by_place: Floats


class SingleFaults:
    def __init__(self, objective: Objective, graph: PartGraph, stages: Sequence[Stage]) -> None:
        whole, self._objective = objective.catalogue.whole, objective
        self._size = len(objective.catalogue)
        self._stages = [_StageFloor(objective, graph, stage) for stage in stages]
        self._has_ways = any(each.has_ways for each in self._stages)
        # Faults that are near each other share a bucket, since the same purchases help against them.
        weights = sum(
            (each.weights / each.weights.sum() for each in self._stages if each.weights.any()),
            np.zeros(whole.part_count),
        )
        places = self._stages[0].supply(np.zeros(self._size))[0].place if stages else np.arange(whole.first_risk)
        order = np.append(np.argsort(places), np.arange(whole.first_risk, whole.part_count))
        order = order[weights[order] > 0]
        shares = np.cumsum(weights[order]) / (weights.sum() or 1) + np.arange(len(order)) / max(len(order), 1)
        self._buckets = np.split(order, np.flatnonzero(np.diff((shares * _BUCKETS / 2).astype(np.int64))) + 1)
        self.buckets = len(self._buckets)

    def at(self, bought: Floats) -> list[Floors]:
        """Ways that are bought are taken once as still to buy, which counts their failures, and once as there."""
        found = []
        for built in [0 * bought, bought][: 1 + (self._has_ways and bool((bought == 1).any()))]:
            constants, gains = np.zeros(self.buckets), csr_array((self.buckets, self._size))
            for stage in self._stages:
                self._objective.planner.budget.check()
                own = stage.at(bought, built, self._buckets)
                constants, gains = constants + own[0], gains + own[1]
            found.append(Floors(np.arange(self.buckets), constants * (1 - 1e-12), csr_array(gains)))
        return found


class _StageFloor:
    def __init__(self, objective: Objective, graph: PartGraph, stage: Stage) -> None:
        catalogue, self._graph, self._stage = objective.catalogue, graph, stage
        whole, ends, size = catalogue.whole, graph.ends, len(catalogue)
        self._servers, self._whole = [*map(whole.node_part, objective.statement().servers)], whole
        self._supplies: dict[bytes, tuple[Supply, Floats, Any]] = {}

        # A planned link's own faults count only if it is bought, and a hardened part's count less.
        self.weights, after = stage.weights[: whole.part_count].copy(), stage.weights[whole.part_count :]
        sets, links = np.flatnonzero(graph.part_of >= 0), slice(catalogue.built, whole.first_node)
        parts, self._unbought = graph.part_of[sets], np.zeros(whole.part_count)
        self.weights[links], self._unbought[links] = np.inf, 1
        is_link = self._unbought[parts] > 0
        np.minimum.at(self.weights, parts[is_link], after[sets[is_link]])
        self.weights[np.isinf(self.weights)] = 0
        with np.errstate(divide="ignore", invalid="ignore"):
            relief = np.where(is_link, -1, np.nan_to_num(1 - after[sets] / self.weights[parts]).clip(0, 1))
        self._relief = csr_array((relief, (parts, sets)), (whole.part_count, size))
        devices = np.flatnonzero(stage.bought_stops)
        self._devices = csr_array((np.ones(len(devices)), (graph.end_of[devices], devices)), (len(ends.link), size))

        struck = [whole.struck_by(part) for part in range(whole.part_count)]
        for link in range(links.start, links.stop):
            struck[link] = tuple(ends.node.item(end) for end in (2 * link, 2 * link + 1) if not stage.stops[end])
        self._struck = np.cumsum([0, *map(len, struck)]), np.array([x for own in struck for x in own], np.int64)

        ties = np.flatnonzero((graph.end_of >= 0) & (stage.bought_conducts > 0))
        sides = ends.link[graph.end_of[ties]], ends.node[graph.end_of[ties]]
        ways = np.hstack([graph.ways, (ties, *sides), (ties, *sides[::-1])]).astype(np.int64)
        self._ways = ways[:, stage.bought_conducts[ways[0]] > 0]
        self.has_ways = bool(self._ways.size)
        # Those whom the network cannot serve as it is are left to the cuts.
        self._amounts = np.append(np.zeros(whole.first_node), stage.amounts)
        as_it_is = Supply(Zones.apart(ends), (stage.conducts & ~graph.is_planned).astype(np.float64), self._servers)
        self._amounts *= (is_supplied := as_it_is.place < as_it_is.supplied)
        # One-way links may lead on from where nothing arrives yet, so a way that ends there is taken to be built.
        self._taken = self._ways[0, ~is_supplied[self._ways[2]] & ~ends.both_ways.all()]

    def supply(self, built: Floats) -> tuple[Supply, Floats, Any]:
        """With the ways that are built: the dominators, each place's amount, and the ways into what each dominates."""
        graph, (purchase, tail, head) = self._graph, self._ways
        is_there = (built[purchase] == 1) | np.isin(purchase, self._taken)
        if (key := is_there.tobytes()) not in self._supplies:
            there, conducts = purchase[is_there], self._stage.conducts & ~graph.is_planned
            conducts |= np.isin(graph.ends.link, graph.part_of[there])
            conducts[graph.end_of[there][graph.end_of[there] >= 0]] = True
            servers = [*self._servers, *head[is_there & (tail == SOURCE)].tolist()]
            supply = Supply(Zones.apart(graph.ends), conducts.astype(np.float64), servers)
            ways = self._ways_in(supply, *self._ways[:, ~is_there])
            if len(self._supplies) > 1:
                self._supplies.popitem()
            self._supplies[key] = supply, summed(supply.place, self._amounts, supply.count), ways
        return self._supplies[key]

    def at(self, bought: Floats, built: Floats, buckets: Sequence[Ints]) -> tuple[Floats, Any]:
        graph, whole, (supply, own, ways_in) = self._graph, self._whole, self.supply(built)
        dark = np.arange(supply.supplied, supply.count)
        below = np.append(supply.gathered(own[:, None]), 0.0 * dark)
        dominated = _Dominated(supply.place, np.append(supply.stop, dark + 1), own, below, ways_in @ bought)
        lengths = np.where(self._stage.stops | graph.is_planned, np.inf, self._devices @ bought)
        faults = _Faults(
            *self._struck, self.weights, self._unbought + self._relief @ bought, self._zone_losses(lengths)
        )
        scratch = _Scratch.of(whole.first_risk)
        sums = _Sums(np.zeros(whole.part_count), np.zeros(len(lengths)), np.zeros(supply.count))
        steps, rows = int(_STEPS / max(int(np.count_nonzero(self.weights)), 1)), []
        for bucket in buckets:
            compiled_if(graph.is_large, _add_losses)(
                bucket, faults, graph.exits, lengths, dominated, steps, scratch, sums
            )
            rows.append([(where := np.flatnonzero(each), each[where]) for each in sums])
            for each, (where, _) in zip(sums, rows[-1], strict=True):
                each[where] = 0
        by_fault, by_end, by_place = (
            _matrix(own, len(x)) for own, x in zip(zip(*rows, strict=True), sums, strict=True)
        )
        return by_fault @ (1 - self._unbought), by_fault @ self._relief + by_end @ self._devices + by_place @ ways_in

    def _zone_losses(self, lengths: Floats) -> Floats:
        """In a mesh a zone strands more than its parts dominate one by one. That too needs all the paths in it."""
        ends, losses = self._graph.ends, np.zeros(self._whole.part_count)
        if not self.has_ways and ends.both_ways.all() and not lengths.all():
            conducts = (self._stage.conducts & ~self._graph.is_planned).astype(np.float64)
            zones = Supply(Zones(ends, lengths > 0), conducts, self._servers)
            below = zones.gathered(summed(zones.place, self._amounts, zones.count)[:, None])
            losses[: ends.part_count] = np.append(below, np.zeros(zones.count - zones.supplied))[zones.place]
        return losses

    def _ways_in(self, supply: Supply, purchase: Ints, tail: Ints, head: Ints) -> Any:
        above, stop, found = np.array(supply.above), np.array(supply.stop), [np.zeros((2, 0), np.int64)]
        walking = np.array([purchase, np.where(tail == SOURCE, 0, supply.place[tail]), supply.place[head]])
        walking = walking[:, walking[2] < supply.supplied]
        while walking.size:  # from each head up, until the tail is dominated too
            walking[2] = above[walking[2]]
            walking = walking[:, (walking[2] > 0) & ((walking[1] < walking[2]) | (walking[1] >= stop[walking[2]]))]
            found.append(walking[[2, 0]])
        places, purchases = np.hstack(found)
        return csr_array(
            (self._stage.bought_conducts[purchases], (places, purchases)), (supply.count, len(self._graph.end_of))
        )


def _matrix(rows: Sequence[tuple[Ints, Floats]], width: int) -> Any:
    columns, entries = (np.concatenate(each) for each in zip(*rows, strict=True))
    return csr_array((entries, columns, np.cumsum([0, *(len(own) for own, _ in rows)])), (len(rows), width))


class _Scratch(NamedTuple):
    """For each part: the last fault that met it, how far away, from where and by which end, and the loss at it.

    Then the parts that wait, those that are `dead` in their order, and the spans of places that are lost already.
    """

    met_by: Ints
    distance: Floats
    parent: Ints
    end: Ints
    loss: Floats
    rescuable: Floats
    waiting: Ints
    dead: Ints
    span_start: Ints
    span_stop: Ints
    span_loss: Floats

    @classmethod
    def of(cls, count: int) -> _Scratch:
        floats = ("distance", "loss", "rescuable", "span_loss")
        return cls(*(np.zeros(count) if name in floats else np.full(count, -1) for name in cls._fields))  # type: ignore[arg-type]


@kernel
def _add_losses(
    bucket: Ints,
    faults: _Faults,
    exits: Exits,
    lengths: Floats,
    tree: _Dominated,
    steps: int,
    own: _Scratch,
    sums: _Sums,
) -> None:
    for fault in bucket:
        weight, share = faults.weight[fault], 1 - faults.relief[fault]
        if weight == 0 or share <= 0:
            continue
        count, is_whole = _spread(fault, faults, exits, lengths, tree, steps, own)
        near, near_loss, floor = 0, 0.0, 0.0
        for part in own.dead[:count]:
            floor += own.loss[part] * (share - own.distance[part]) - own.rescuable[part] * tree.rescue[tree.place[part]]
            if own.distance[part] == 0:
                near, near_loss = near + 1, near_loss + own.loss[part]
        stranded = 0.0
        if is_whole and faults.zone_loss[fault] * share > floor * (1 + 1e-9):
            count, stranded = near, faults.zone_loss[fault] - near_loss
        sums.by_fault[fault] += weight * stranded
        for at in range(count - 1, -1, -1):
            part = own.dead[at]
            sums.by_place[tree.place[part]] += weight * own.rescuable[part]
            if own.parent[part] < 0:
                sums.by_fault[fault] += weight * own.loss[part]
            else:
                sums.by_end[own.end[part]] += weight * (own.loss[part] + stranded)
                own.loss[own.parent[part]] += own.loss[part]


@helper
def _spread(
    fault: int, faults: _Faults, exits: Exits, lengths: Floats, tree: _Dominated, steps: int, own: _Scratch
) -> tuple[int, bool]:
    """Dijkstra's search, which skips what is lost already. It gives the number of dead parts, and if that is all."""
    share, waiting, count, spans = 1 - faults.relief[fault], 0, 0, 0
    for part in faults.struck[faults.first[fault] : faults.first[fault + 1]]:
        if own.met_by[part] != fault:
            own.met_by[part], own.distance[part], own.parent[part], own.waiting[waiting] = fault, 0.0, -1, part
            waiting += 1
    while waiting and steps > 0:
        steps -= 4 + waiting + 2 * spans
        nearest = 0
        for at in range(1, waiting):
            if own.distance[own.waiting[at]] < own.distance[own.waiting[nearest]]:
                nearest = at
        part, waiting = own.waiting[nearest], waiting - 1
        own.waiting[nearest], place, is_lost = own.waiting[waiting], tree.place[part], False
        for at in range(spans):
            is_lost |= own.span_start[at] <= place < own.span_stop[at]
        if is_lost:
            continue
        own.dead[count], count = part, count + 1
        spans = _lose(part, share - own.distance[part] > tree.rescue[place], tree, spans, own)
        for at in range(exits.first[part], exits.first[part + 1]):
            other, distance = exits.neighbour[at], own.distance[part] + lengths[exits.end[at]]
            if distance < share and (own.met_by[other] != fault or distance < own.distance[other]):
                if own.met_by[other] != fault:
                    own.met_by[other], own.waiting[waiting], waiting = fault, other, waiting + 1
                own.distance[other], own.parent[other], own.end[other] = distance, part, exits.end[at]
    return count, waiting == 0


@helper
def _lose(part: int, with_all_below: bool, tree: _Dominated, spans: int, own: _Scratch) -> int:
    """Note what a dead part adds to the loss, and give the new number of spans."""
    place = tree.place[part]
    stop, amount = (tree.stop[place], tree.below[place]) if with_all_below else (place + 1, tree.own[place])
    kept, loss = 0, amount
    for at in range(spans):
        if place <= own.span_start[at] < stop:
            loss -= own.span_loss[at]
        else:
            own.span_start[kept], own.span_stop[kept] = own.span_start[at], own.span_stop[at]
            own.span_loss[kept], kept = own.span_loss[at], kept + 1
    own.loss[part] = loss = loss if loss > 1e-12 * amount else 0.0
    own.rescuable[part] = max(loss - tree.own[place], 0.0)
    own.span_start[kept], own.span_stop[kept], own.span_loss[kept] = place, stop, amount
    return kept + 1 if amount > 0 or stop > place + 1 else kept
