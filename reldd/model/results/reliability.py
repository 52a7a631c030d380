"""What the questions about probabilities return."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

from reldd.model.bounds import Bounds, Interval, Span, certain_digits, complement, down, is_asked_for, outward, up
from reldd.model.geometry import Shapes, Sites
from reldd.runtime.tabulate import html_table, text_table

from .tabular import Bounded, Figure, Table, Tabular, cell_text

_MOST_LISTED = 10_000  # values, up to which those that were not met get an interval too
_CERTAIN = 1.0  # the confidence of bounds that are proven
COLUMNS = ("reliability", "unreliability", "nines", "exact", "backend")  # of a `Result`


@dataclass(frozen=True, repr=False)
class Result(Tabular):
    """The probability that an event holds and the probability that it does not, each summed directly.

    An estimate has `exact=False`, and `interval` and `unreliability_interval` hold the true values at `confidence`.
    So do the bounds that a `tolerance` allows, whose confidence is 1.0: they are certain.
    `stats` says how the answer was reached: `width`, `states`, `nodes`, and `seconds` for each stage.
    """

    reliability: float
    unreliability: float
    _: KW_ONLY
    backend: str
    method: str | None = None
    exact: bool = True
    interval: Interval | None = None
    unreliability_interval: Interval | None = None
    confidence: float | None = None
    stats: dict[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        for name in ("reliability", "unreliability"):
            if isinstance(value := getattr(self, name), float):  # rounding can carry a long sum just past 1
                object.__setattr__(self, name, min(float(value), 1.0))

    @classmethod
    def _bounded(cls, bounds: Bounds, **route: Any) -> Result:
        works, fails = zip(bounds.low.tolist(), bounds.high.tolist(), strict=True)
        certain: dict[str, Any] = {"interval": works, "unreliability_interval": fails, "confidence": _CERTAIN}
        return cls(bounds.value.item(0), bounds.value.item(1), exact=bounds.exact, **certain, **route)

    @staticmethod
    def _described(bounds: Bounds) -> str:
        side = int(bounds.high[1] <= bounds.high[0])
        ends = bounds.low.item(side), bounds.high.item(side)
        low, high = outward(ends, 2 + len(certain_digits(ends).strip("0.").partition("e")[0].partition(" ")[0]))
        return f"so far the {('reliability', 'unreliability')[side]} is certainly {low} to {high}"

    def _as_asked(self, tolerance: float | None) -> Result:
        """An exact result has intervals if a tolerance was asked for, and only then."""
        if not self.exact or is_asked_for(tolerance) == (self.interval is not None):
            return self
        if self.interval is not None:
            return replace(self, interval=None, unreliability_interval=None, confidence=None)
        works, fails = (self.reliability,) * 2, (self.unreliability,) * 2
        return replace(self, interval=works, unreliability_interval=fails, confidence=_CERTAIN)

    @property
    def nines(self) -> float:
        """The reliability in nines: 3.0 for 0.999."""
        return abs(math.log10(self.unreliability)) if float(self.unreliability) else math.inf

    def __float__(self) -> float:
        return float(self.reliability)

    def __format__(self, spec: str) -> str:
        """With a format, as in `f"{result:.4f}"`, the reliability; without one, the table."""
        return format(float(self), spec) if spec else str(self)

    def __repr__(self) -> str:
        estimate = "" if self.exact else f", interval={self.interval!r}, confidence={self.confidence!r}"
        values = f"reliability={self.reliability!r}, unreliability={self.unreliability!r}"
        return f"Result({values}{estimate}, backend={self.backend!r})"

    def __str__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def _span(self, fails: bool) -> Span:
        value, interval = (
            (self.unreliability, self.unreliability_interval) if fails else (self.reliability, self.interval)
        )
        low, high = (value, value) if self.exact or interval is None else interval
        return Span(low, value, high)

    def _cells(self) -> tuple[Any, ...]:
        works, fails = Figure(self.reliability, self.interval), Figure(self.unreliability, self.unreliability_interval)
        return works, fails, self.nines, self.exact, self.backend

    def _table(self) -> Table:
        return Table(COLUMNS, [self._cells()], indexed=False)

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: float, interval: Interval | None, digits: int) -> str:
            if interval is None or self.exact:
                return f"{float(value):.12g}"
            if self.confidence == _CERTAIN:
                return certain_digits(interval)
            return f"{value:.{digits}g}  ({interval[0]:.{digits}g} to {interval[1]:.{digits}g})"

        route = self.backend if self.method is None else f"{self.backend}, {self.method}"
        kind = "exact" if self.exact else f"an estimate, with intervals at {100 * (self.confidence or 0):g}% confidence"
        nines = f"{self.nines:.2f}"
        if not self.exact and self.confidence == _CERTAIN and self.unreliability_interval:
            kind = "certain bounds; every digit shown is certain"
            most, least = (abs(math.log10(end)) if end else math.inf for end in self.unreliability_interval)
            nines = nines if f"{least:.2f}" == f"{most:.2f}" else " to ".join(outward((least, most), 3))
        return [
            ("reliability", shown(self.reliability, self.interval, 5 + int(min(self.nines, 10)))),
            ("unreliability", shown(self.unreliability, self.unreliability_interval, 5)),
            ("nines", nines),
            ("backend", f"{route} ({kind})"),
        ]


class DeliveryCurve(Bounded, dict[Any, Result]):
    """A mapping from each deadline, rising, to its `Result`."""

    def __init__(self, results: Mapping[Any, Result], stats: dict[str, Any]) -> None:
        super().__init__(results)
        self.exact, self.stats = all(result.exact for result in results.values()), stats

    def _table(self) -> Table:
        return Table(("deadline", *COLUMNS[:2]), [(time, *result._cells()[:2]) for time, result in self.items()])


class Distribution(Tabular, Mapping[int, float]):
    """A mapping from each value that a quantity can take to its probability. Any other value has probability 0.

    An estimate has `exact=False`, and `intervals` and `mean_interval`, each of which holds at `confidence`. That
    is 1.0 for the certain bounds that a `tolerance` allows. Exact probabilities have intervals of no width.
    """

    def __init__(
        self,
        probabilities: Iterable[float] | Mapping[int, float],
        *,
        backend: str,
        stats: dict[str, Any] | None = None,
        intervals: Mapping[int, Interval] | None = None,
        mean_interval: Interval | None = None,
        confidence: float | None = None,
    ) -> None:
        pairs = probabilities.items() if isinstance(probabilities, Mapping) else enumerate(probabilities)
        self._probabilities = {value: min(float(share), 1.0) for value, share in pairs if share}
        self.mean = math.fsum(value * share for value, share in self._probabilities.items())
        self.backend = backend
        self.stats = stats or {}
        self.exact = confidence is None
        self.intervals = {value: (share, share) for value, share in self.items()} if intervals is None else intervals
        self.mean_interval = mean_interval
        self.confidence = confidence

    @classmethod
    def _bounded(cls, bounds: Bounds, **route: Any) -> Distribution:
        if bounds.exact:
            return cls(bounds.value.tolist(), **route)
        low = math.fsum(value * share for value, share in enumerate(bounds.low.tolist()))
        most = (len(bounds.low) - 1) * float((bounds.high - bounds.low).max() if bounds.high.min() < 1 else 1)
        intervals, mean = dict(enumerate(bounds.intervals())), (float(down(low)), float(up(up(low + most))))
        return cls(bounds.value.tolist(), intervals=intervals, mean_interval=mean, confidence=_CERTAIN, **route)

    @classmethod
    def _sparse(cls, values: Sequence[int], bounds: Bounds, largest: int, **route: Any) -> Distribution:
        """From bounds for some rising values, and a last entry for any other."""
        shares = dict(zip(values, bounds.value.tolist(), strict=False))
        if bounds.exact:
            return cls(shares, **route)
        *own, other = bounds.intervals()
        intervals = dict.fromkeys(range(largest + 1) if largest <= _MOST_LISTED else (), other)
        intervals |= zip(values, own, strict=True)
        return cls(shares, intervals=intervals, mean_interval=(0.0, float(largest)), confidence=_CERTAIN, **route)

    def _in_steps_of(self, step: Fraction) -> Distribution:
        """From counts of steps to amounts, which are floats unless the step is whole."""

        def scaled(table: Mapping[int, Any]) -> dict[Any, Any]:
            above, below = step.as_integer_ratio()
            return {count * above if below == 1 else count * above / below: entry for count, entry in table.items()}

        self._probabilities, self.intervals = scaled(self._probabilities), scaled(self.intervals)
        self.mean *= float(step)
        if self.mean_interval:
            self.mean_interval = float(down(self.mean_interval[0] * step)), float(up(self.mean_interval[1] * step))
        return self

    def __getitem__(self, value: int) -> float:
        return self._probabilities.get(value, 0.0)

    def __contains__(self, value: object) -> bool:
        return value in self._probabilities

    def __iter__(self) -> Iterator[int]:
        return iter(self._probabilities)

    def __len__(self) -> int:
        return len(self._probabilities)

    def __repr__(self) -> str:
        return f"Distribution({self._probabilities!r}, mean={self.mean!r})"

    def _table(self) -> Table:
        rows = [(value, Figure(share, self.intervals.get(value))) for value, share in self.items()]
        return Table(("value", "probability"), rows)

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table([("mean", cell_text(Figure(self.mean, self.mean_interval)))])


class Reachability(Bounded, dict[Hashable, float]):
    """A mapping from each node to the probability that it is reached.

    `unreached` maps each node to the probability that it is not, summed directly. `reached_intervals` and
    `unreached_intervals` hold bounds on each, which have no width if the table is `exact`; `intervals` is another name
    for the latter. `stats` says how it was reached.
    """

    _sites: Sites | None = None

    def __init__(
        self, nodes: Iterable[Hashable], chances: Iterable[tuple[float, float]], stats: dict[str, Any] | None = None
    ) -> None:
        super().__init__()
        self.unreached: dict[Hashable, float] = {}
        for node, (reached, unreached) in zip(nodes, chances, strict=True):
            self[node], self.unreached[node] = min(float(reached), 1.0), min(float(unreached), 1.0)
        self.exact = True
        self.intervals = {node: (unreached, unreached) for node, unreached in self.unreached.items()}
        self.stats = stats or {}

    @property
    def unreached_intervals(self) -> dict[Hashable, Interval]:
        return self.intervals

    @property
    def reached_intervals(self) -> dict[Hashable, Interval]:
        return {x: (self[x],) * 2 if ends[0] == ends[1] else complement(ends) for x, ends in self.intervals.items()}

    def _table(self) -> Table:
        return self._table_of(self._worst_first())

    def _shapes(self) -> Shapes | None:
        return None if self._sites is None else self._sites.shapes(self._worst_first())

    def _worst_first(self) -> list[Hashable]:
        return sorted(self, key=self.unreached.__getitem__, reverse=True)

    def _table_of(self, nodes: Iterable[Hashable]) -> Table:
        reached = self.reached_intervals
        rows = [(x, Figure(self[x], reached[x]), Figure(self.unreached[x], self.intervals[x])) for x in nodes]
        return Table(("node", "reached", "unreached"), rows)

    @classmethod
    def _bounded(cls, nodes: Sequence[Hashable], bounds: Bounds, stats: dict[str, Any]) -> Reachability:
        table = cls(nodes, bounds.value.tolist(), stats)
        table.exact, table.intervals = bounds.exact, dict(zip(nodes, bounds.intervals()[1::2], strict=True))
        return table

    @classmethod
    def _of_results(cls, nodes: Sequence[Hashable], results: Sequence[Result]) -> Reachability:
        table = cls(nodes, ((result.reliability, result.unreliability) for result in results))
        for node, result in zip(nodes, results, strict=True):
            if not result.exact and result.unreliability_interval:
                table.exact, table.stats, table.intervals[node] = False, result.stats, result.unreliability_interval
        return table


class Mean(Bounded, float):
    """The mean of a quantity: a float that lies in its `interval`, which has no width if it is `exact`."""

    interval: Interval

    def __new__(cls, value: float) -> Self:
        mean = super().__new__(cls, value)
        mean.exact, mean.interval, mean.stats = True, (float(value), float(value)), {}
        return mean

    @classmethod
    def _bounded(cls, bounds: Bounds, stats: dict[str, Any]) -> Mean:
        mean = cls(bounds.value.item())
        mean.exact, (mean.interval,), mean.stats = bounds.exact, bounds.intervals(), stats
        return mean

    def _table(self) -> Table:
        return Table(("mean",), [(Figure(float(self), self.interval),)], indexed=False)

    def _repr_html_(self) -> Any:
        return None  # Jupyter then shows it as the number that it is
