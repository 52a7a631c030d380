"""The stages of a fault in all plans at once, each seen at its best: every device does its job, and none is removed."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldd.model.devices import CLEARING, Device
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.switching.operation import Moment
from reldd.model.switching.overlaps import MOST_TIMES
from reldd.planner.plans.objectives import NOTHING, Index, Objective
from reldd.runtime.arrays import Bools, Floats


class Stage(NamedTuple):
    """A fault adds its `weight` times the `amounts` of the nodes that it cuts off."""

    stops: Bools  # for each end: no fault gets past it
    conducts: Bools  # for each end; a planned link's, if it is built
    weights: Floats  # for each part, and then for the part of each purchase
    amounts: Floats  # for each node
    bought_stops: Bools  # for each purchase: its device stops a fault
    bought_conducts: Floats  # how likely its link, server or open point is to conduct


def standstill(objective: Objective, amounts: Floats) -> Stage:
    """The one stage of a question with no time in it."""
    catalogue = objective.catalogue
    segments, ends = catalogue.model(NOTHING).network.segments, np.ones(2 * catalogue.whole.first_node, np.bool_)
    stops = ends.copy()
    if segments is not None:
        stops[: 2 * catalogue.built] = segments.parted[: 2 * catalogue.built]
        for link in range(catalogue.built, catalogue.whole.first_node):
            stops[2 * link : 2 * link + 2] = [*map(bool, objective.devices_of(link))]
    weights = np.append(catalogue.q, [float(x.failing.q) for x in catalogue.purchases])
    conducts = [float(x.failing.p) if catalogue.is_new_link(x.part) else x.server >= 0 for x in catalogue.purchases]
    is_device = np.array([x.device is not None for x in catalogue.purchases], np.bool_)
    return Stage(stops, ends, weights, amounts, is_device, np.array(conducts, np.float64))


class Stages:
    """Those of an index. They have the `late` amounts once no open point is waited for, and till then the `early`."""

    def __init__(self, index: Index, early: Floats, late: Floats) -> None:
        self._index, catalogue, faults = index, index.catalogue, index.faults
        parts, failings = zip(*((x.part, x.failing) for x in catalogue.purchases), strict=True)
        p, _, rates, repair = np.array(failings, np.float64).T
        faults = replace(
            faults,
            rates=np.append(faults.rates, rates * (repair > 0)),
            repair=np.append(faults.repair, repair),
            switching=np.append(faults.switching, faults.switching[list(parts)]),
        )
        faults = faults if index.momentary is None else faults.sustained(index.momentary)
        flows = faults.rates * (np.append(catalogue.p, p) if index.overlaps else 1)
        is_rounded = len(faults.times(x for x in index.timed if not x.open)) > MOST_TIMES
        self._devices = {end: own for end, own in index.operation.devices.items() if end < 2 * catalogue.built}
        for link in range(catalogue.built, catalogue.whole.first_node * catalogue.has_segments):
            self._devices |= dict(enumerate(index.devices_of(link), 2 * link))
        self.found: list[Stage] = []
        spans = list(faults.spans(faults.times(index.timed)))
        for moment, start, end in spans:
            is_late = all(_is_operated(x, moment) for x in index.timed if x.open or is_rounded)
            weights = flows * ((start == 0) & (end > 0) if index.counts_outages else (end - start) / HOURS_A_YEAR)
            self.found += [self._stage(moment, weights, late if is_late else early)] if weights.any() else []
        self.is_settled_at_once = len(spans) == 1 and all(_is_operated(x, spans[0][0]) for x in index.timed)

    def _stage(self, moment: Moment, weights: Floats, amounts: Floats) -> Stage:
        catalogue, count = self._index.catalogue, 2 * self._index.catalogue.whole.first_node
        # Open points that may be taken to be closed conduct from the start.
        may_be_closed = not self._index.is_in_its_normal_state
        stops, conducts = np.full(count, not catalogue.has_segments), np.ones(count, np.bool_)
        for end, own in self._devices.items():
            stops[end] = any(_stops(device, moment) for device in own)
            conducts[end] = may_be_closed or all(_conducts(device, moment) for device in own)
        bought_stops = np.array([x.device is not None and _stops(x.device, moment) for x in catalogue.purchases])
        bought_conducts = [
            not conducts[x.end] and _conducts(x.device, moment)
            if x.device is not None
            else x.server >= 0 or (catalogue.is_new_link(x.part) and conducts[2 * x.part : 2 * x.part + 2].all())
            for x in catalogue.purchases
        ]
        return Stage(stops, conducts, weights, amounts, bought_stops, np.array(bought_conducts, np.float64))


def _is_operated(device: Device, moment: Moment) -> bool:
    return moment.untimed if device.time is None else float(device.time) <= moment.hours


def _stops(device: Device, moment: Moment) -> bool:
    return device.open or (device.kind in CLEARING and float(device.p) > 0) or _is_operated(device, moment)


def _conducts(device: Device, moment: Moment) -> bool:
    return not device.open or (float(device.p) > 0 and _is_operated(device, moment))
