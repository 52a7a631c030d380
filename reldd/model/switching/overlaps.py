"""Faults that overlap, as a model of independent parts in which the stages of a fault are shared risks.

The dead zone of a fault only shrinks. So let each stage be down with its share of the time, given that the part is in
no earlier stage: the largest zone that is down then has exactly the right distribution. A fault moves a part from
working into its first stage, and the *flows* are the change that this makes to those probabilities.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reldd.model.bounds import SLACK
from reldd.model.structure import Model
from reldd.runtime.arrays import Floats

from .faults import Faults
from .operation import Operation
from .stages import Stage

MOST_TIMES = 3  # each more doubles the work of an engine, as it puts one more risk on the same nodes


class Overlaps:
    """Add each of the `stages`, and then take the model. Unless they are `whole`, some switches act early in them."""

    def __init__(self, model: Model, operation: Operation, faults: Faults) -> None:
        self._model, self._operation, self._faults = model, operation, faults
        self._firsts = np.unique(operation.segments.zone, return_index=True)[1]  # a part of each segment
        # By such parts of its segments, the logarithm of the share of the time that a zone is up, and its hazard.
        self._zones = defaultdict[tuple[int, ...], Floats](lambda: np.zeros(2))
        self._times = times = faults.times(device for device in operation.timed if not device.open)
        self.whole = len(times) <= MOST_TIMES
        if not self.whole:
            self._times = [times[len(times) * step // MOST_TIMES] for step in range(MOST_TIMES)]

    def stages(self) -> Iterator[Stage]:
        return (Stage(self._operation, *span) for span in self._faults.spans(self._times))

    def add(self, stage: Stage) -> Floats:
        """Give for each group minus the logarithm of the share of the time that it is not here, and its hazard."""
        p, q, rates, repair = self._model.p, self._model.q, self._faults.rates, self._faults.repair
        with np.errstate(all="ignore"):
            before, after = (p + q * ((repair - hours) / repair) for hours in (stage.start, stage.end))
            share = q * ((stage.end - stage.start) / repair) / before
            logarithm = np.where(share < 0.5, np.log1p(-share), np.log(after / before))
            hazard = rates * p / after * np.where(stage.start > 0, share, 1)
        sums = stage.by_group(np.where((stage.end > stage.start)[:, None], np.column_stack([logarithm, hazard]), 0))
        firsts: list[list[int]] = [[] for _ in range(stage.zones.count)]
        for part, zone in zip(self._firsts.tolist(), stage.zones.zone[self._firsts].tolist(), strict=True):
            firsts[zone].append(part)
        for group, _, dead in stage.blackouts:
            self._zones[tuple(sorted(part for zone in dead for part in firsts[zone]))] += sums[group]
        return np.abs(sums)

    def model(self) -> tuple[Model, Floats]:
        """With the flow of each part. One part of each segment has all its failures."""
        structure = self._model.structure
        several = {parts: each for parts, each in self._zones.items() if len(parts) > 1}
        sums = np.zeros((structure.first_risk + len(several), 2))
        sums[self._firsts[self._operation.is_out[self._firsts]], 0] = -np.inf
        for parts, each in self._zones.items():
            if len(parts) == 1:
                sums[parts[0]] += each
        sums[structure.first_risk :] = np.reshape(list(several.values()), (-1, 2))
        risks = tuple(structure.risk_of(f"zone {number}", parts) for number, parts in enumerate(several))
        p, q = np.exp(sums[:, 0]), np.abs(np.expm1(sums[:, 0]))
        rounding = 4 * SLACK * np.count_nonzero(self._faults.rates)
        return Model(replace(structure, risks=risks), p, q, rounding=rounding), p * sums[:, 1]
