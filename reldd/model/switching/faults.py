"""How often each part fails, how long it takes to mend, and how long to switch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.model.devices import SWITCHING, Device
from reldd.model.rates import REPAIR, amount
from reldd.model.structure import Model, Structure
from reldd.runtime.arrays import Floats

from .operation import Moment, Operation


@dataclass(frozen=True, eq=False)
class Faults:
    """For each part, its faults a year, their hours of `repair`, and the hours of `switching` for untimed devices.

    Whatever is done within `at_once` hours counts as done at once.
    """

    rates: Floats
    repair: Floats
    switching: Floats
    at_once: float = 0.0

    @classmethod
    def of(cls, model: Model, rates: Floats, operation: Operation, switching: Any) -> Faults:
        structure, network = model.structure, model.network
        rates, repair = rates * ~operation.is_out, np.zeros(structure.part_count)
        given: list[Any] = [data.get(REPAIR) for data in (*network.link_data, *network.node_data)]
        given += [risk.rates and risk.rates[1] for risk in structure.risks]
        repair[rates > 0] = [float(given[part]) for part in np.flatnonzero(rates).tolist()]
        rates = rates * (repair > 0)
        return cls(rates, repair, switching_times(structure, rates, operation, switching))

    def sustained(self, hours: float) -> Faults:
        """Without the interruptions that last no longer."""
        switching = np.where(self.switching <= hours, 0, self.switching)
        return replace(self, rates=self.rates * (self.repair > hours), switching=switching, at_once=hours)

    @property
    def at_first(self) -> Moment:
        """What is done at once, whichever part fails."""
        return Moment(self.at_once, not self.switching[self.rates > 0].any())

    def longest_wait(self, operation: Operation) -> float:
        """The hours until every open point has closed."""
        untimed = self.switching[self.rates > 0].max(initial=0)
        times = [untimed if x.time is None else float(x.time) for x in operation.timed if x.open]
        return max((hours for hours in times if hours > self.at_once), default=0.0)

    def times(self, devices: Iterable[Device]) -> list[float]:
        """The hours, past the first moment, at which some of these are operated by a time of their own."""
        return sorted({float(x.time) for x in devices if x.time is not None and float(x.time) > self.at_once})

    def spans(self, times: Sequence[float]) -> Iterator[tuple[Moment, Floats, Floats]]:
        """Each state that the devices go through, and for each part the hours at which it begins and ends.

        A device whose time lies between two of the `times` is operated at the earlier.
        """
        for since, until in pairwise([0.0, *times, math.inf]):
            for untimed in (False, True):
                start = np.maximum(since, self.switching * untimed)
                end = np.minimum(
                    self.repair * (self.rates > 0), until if untimed else np.minimum(until, self.switching)
                )
                if (end > start).any():
                    yield Moment(math.nextafter(until, 0), untimed), np.minimum(start, end), end


def switching_times(structure: Structure, rates: Floats, operation: Operation, switching: Any) -> Floats:
    if switching is not None and not isinstance(switching, str):
        return np.full(structure.part_count, amount(switching, "switching, in hours,"))
    if not (untimed := [device for device in operation.timed if device.time is None]):
        return np.zeros(structure.part_count)
    network, attribute, ends = structure.network, switching or SWITCHING, operation.ends
    hours = np.full(structure.part_count, np.nan)
    for part, data in enumerate([*network.link_data, *network.node_data]):
        if (given := data.get(attribute)) is not None:
            plain = type(given) is float and 0 <= given < math.inf
            hours[part] = given if plain else amount(given, f"{attribute} of {structure.description(part)}")
    of_links = np.full(structure.part_count, np.nan)
    np.fmax.at(of_links, ends.node, hours[ends.link])
    hours = np.where(np.isnan(hours), of_links, hours)
    for part in range(structure.first_risk, structure.part_count):
        hours[part] = np.fmax.reduce(hours[list(structure.struck_by(part))], initial=0 if switching else np.nan)
    lacking = np.flatnonzero(np.isnan(hours) & (rates > 0))
    waiting = next((device for device in untimed if device.kind != "valve" or switching), None)
    if len(lacking) and waiting is not None:
        raise InputError(
            f"{waiting!r} has no time, and {structure.description(lacking.item(0))} has no {attribute} to use after "
            "its faults; give the hours that switching takes with switching= (--switching), or in a column of the file"
        )
    return np.where(np.isnan(hours), 0.0, hours)
