"""What the questions about outages return."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reldd.model.bounds import Bounds, down, up
from reldd.model.geometry import Shapes, Sites, joined
from reldd.model.rates import HOURS_A_YEAR
from reldd.runtime.arrays import Floats
from reldd.runtime.tabulate import text_table
from reldd.runtime.words import energy_unit, over_hours

from .tabular import Bounded, Figure, Table, Tabular, cell_text

# The columns of the bounds that these results are made from.
DOWN, FREQUENCY, UP = range(3)

_OUTAGES = {
    "unavailability": "",
    "frequency": "outages a year",
    "duration": "hours an outage",
    "downtime": "hours a year",
    "mtbf": "hours between outages",
}
_INDICES = {
    "saifi": "interruptions a customer a year",
    "saidi": "hours a customer a year",
    "caidi": "hours an interruption",
    "asai": "",
    "maifi": "momentary interruptions a customer a year",
}


class _Figures(Bounded):
    """Some numbers, each an attribute with certain bounds in `intervals`."""

    def __init__(self, figures: dict[str, Figure], units: dict[str, str], exact: bool, stats: dict[str, Any]) -> None:
        self._figures, self._units, self.exact, self.stats = figures, units, exact, stats
        self.intervals = {name: figure.bounds for name, figure in figures.items()}
        vars(self).update({name: figure.value for name, figure in figures.items()})

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={figure.value!r}" for name, figure in self._figures.items())
        return f"{type(self).__name__}({values}{'' if self.exact else ', exact=False'})"

    def __str__(self) -> str:
        estimate = [("estimated", f"at {100 * self.stats.get('confidence', 1):g}% confidence")]
        return text_table(self._rows() + self._faults() + estimate * (self.confidence not in (None, 1)))

    def _faults(self) -> list[tuple[str, str]]:
        """Which are counted, where that is a choice."""
        if "overlaps" not in self.stats:
            return []
        overlapping = "with those that overlap" + ", and switching to first order" * self.stats["first_order"]
        return [("faults", overlapping if self.stats["overlaps"] else "one at a time")]

    def _rows(self) -> list[tuple[str, str]]:
        return [(name, f"{cell_text(figure)} {self._units[name]}".strip()) for name, figure in self._figures.items()]

    def _table(self) -> Table:
        return Table(list(self._figures), [list(self._figures.values())], indexed=False)


class Outages(_Figures):
    """How often a job is not done, and for how long, as long-run means.

    `unavailability` is the share of the time, and `downtime` the same in hours a year. `frequency` counts outages a
    year. `duration` is the mean hours of an outage, and `mtbf` the mean hours from the end of one to the next.
    `intervals` has certain bounds by the same names, of no width if the result is `exact`.
    """

    unavailability: float
    frequency: float
    duration: float
    downtime: float
    mtbf: float

    def __init__(self, bounds: Bounds, stats: dict[str, Any], row: int = 0) -> None:
        super().__init__(_outage_figures(bounds, row), _OUTAGES, bounds.exact, stats)


class NodeOutages(Bounded, Mapping[Hashable, Outages]):
    """A mapping from each node to its `Outages`, with the most downtime first."""

    def __init__(self, nodes: Sequence[Hashable], bounds: Bounds, stats: dict[str, Any], sites: Sites | None) -> None:
        order = np.argsort(-bounds.value[: len(nodes), DOWN], kind="stable").tolist()
        self._rows, self._bounds = {nodes[row]: row for row in order}, bounds
        self.exact, self.stats, self._sites = bounds.exact, stats, sites

    @cached_property
    def intervals(self) -> dict[Hashable, dict[str, tuple[float, float]]]:
        return {node: outages.intervals for node, outages in self.items()}

    def __getitem__(self, node: Hashable) -> Outages:
        return Outages(self._bounds, self.stats, self._rows[node])

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<the outages of {len(self):,} nodes>"

    def _table(self) -> Table:
        rows = [(node, *_outage_figures(self._bounds, row).values()) for node, row in self._rows.items()]
        return Table(("node", *_OUTAGES), rows)

    def _shapes(self) -> Shapes | None:
        return None if self._sites is None else self._sites.shapes(self)


class Share(NamedTuple):
    """What a node or a part adds to the service indices, in their own units. `eens` is None if no demand is known."""

    saifi: float
    saidi: float
    eens: float | None

    @classmethod
    def _of_each(cls, sums: Floats) -> list[Share]:
        """From the `DOWN` and `FREQUENCY` of the mean over the customers, and maybe of the sum over the demand."""
        hours = (HOURS_A_YEAR * sums[:, :, DOWN]).tolist()
        return [
            cls(often, own[0], (*own, None)[1])
            for often, own in zip(sums[:, 0, FREQUENCY].tolist(), hours, strict=True)
        ]


class NodeShares(Tabular, dict[Hashable, Share]):
    """A mapping from each node that has customers or demand to its `Share`, most SAIDI first."""

    __str__ = Tabular._as_text
    _sites: Sites | None = None

    def _table(self) -> Table:
        return Table(("node", *Share._fields), [(node, *share) for node, share in self.items()])

    def _shapes(self) -> Shapes | None:
        return None if self._sites is None else self._sites.shapes(self)


def unit_of_index(name: str, demand_unit: str | None, figure: Figure) -> str:
    """A flow that lasts for some hours is also given as a volume."""
    if name != "eens":
        return _INDICES[name]
    factor, volume = over_hours(demand_unit)
    return f"{energy_unit(demand_unit)} a year" + f", or {cell_text(figure.times(factor))} {volume}" * (factor != 1)


class ServiceIndices(_Figures):
    """What the average customer sees, by the names of IEEE 1366.

    `saifi` counts interruptions a year, `saidi` their hours a year, and `caidi` the hours of one. `asai` is the share
    of the time with service. `eens` is the demand not served, times hours a year, or None if no demand is known.
    `maifi` counts the momentary interruptions, if they were asked to be kept apart. `nodes` maps each node to its own
    `Outages`, worst first, and `node_shares` and `part_shares` say what each adds to the indices. `intervals` has
    certain bounds by the indices' names, of no width if the result is `exact`.
    """

    saifi: float
    saidi: float
    caidi: float
    asai: float
    eens: float | None = None
    maifi: float | None = None

    def __init__(
        self,
        nodes: Sequence[Hashable],
        bounds: Bounds,
        stats: dict[str, Any],
        demand_unit: str,
        sums: Sequence[Floats] = (),
        part_shares: Callable[[Share], Any] | None = None,
        momentary: Bounds | None = None,
        sites: Sites | None = None,
    ) -> None:
        """After the nodes' rows come their weighted `sums`: the mean over the customers, and maybe the demand."""
        self._nodes, self._bounds, self._sums, self._part_shares = nodes, bounds, sums, part_shares
        mean = _outage_figures(bounds, len(nodes))
        figures = {"saifi": mean["frequency"], "saidi": mean["downtime"], "caidi": mean["duration"]}
        figures["asai"] = _figure(bounds, len(nodes), UP)
        if len(bounds.value) > len(nodes) + 1:
            figures["eens"] = _hours(_figure(bounds, len(nodes) + 1, DOWN), Figure(1.0))
        if momentary is not None:
            figures["maifi"] = _figure(momentary, len(nodes), 0)
        units = {name: unit_of_index(name, demand_unit, figure) for name, figure in figures.items()}
        super().__init__(figures, units, bounds.exact, stats)
        self.nodes = NodeOutages(nodes, bounds, stats, sites)

    @cached_property
    def node_shares(self) -> NodeShares:
        weights = np.column_stack(self._sums)
        sums = weights[:, :, None] * self._bounds.value[: len(weights), None]
        shares, order = Share._of_each(sums), np.argsort(-sums[:, 0, DOWN], kind="stable").tolist()
        found = NodeShares({self._nodes[node]: shares[node] for node in order if weights[node].any()})
        found._sites = self.nodes._sites
        return found

    @cached_property
    def part_shares(self) -> Any:
        return self._part_shares and self._part_shares(Share(self.saifi, self.saidi, self.eens))

    def _shapes(self) -> Shapes | None:
        """Its one row is about all the nodes that have customers or demand."""
        each = self.node_shares._shapes()
        return each and Shapes([joined(each.rows)], each.crs)


def _outage_figures(bounds: Bounds, row: int) -> dict[str, Figure]:
    fails, frequency, works = (_figure(bounds, row, column) for column in (DOWN, FREQUENCY, UP))
    figures = fails, frequency, _hours(fails, frequency), _hours(fails, Figure(1.0)), _hours(works, frequency)
    return dict(zip(_OUTAGES, figures, strict=True))


def _figure(bounds: Bounds, row: int, column: int) -> Figure:
    low, value, high = (side.item(row, column) for side in (bounds.low, bounds.value, bounds.high))
    return Figure(value, None if bounds.exact or low == high else (low, high))


def _hours(share: Figure, spells: Figure) -> Figure:
    """The length of each, if a share of the year is spent in so many spells."""

    def hours(share: float, spells: float) -> float:
        return HOURS_A_YEAR * share / spells if spells else math.inf if share else 0.0

    value = hours(share.value, spells.value)
    if share.interval is None and spells.interval is None:
        return Figure(value)
    low, high = hours(share.bounds[0], spells.bounds[1]), hours(share.bounds[1], spells.bounds[0])
    return Figure(value, (float(down(low)), float(up(high))))
