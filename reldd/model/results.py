"""What questions return."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from reldd.runtime.tabulate import html_table, text_table

Interval = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Result:
    """The probability that an event holds and the probability that it does not, each summed directly.

    An estimate has `exact=False`, and `interval` and `unreliability_interval` hold the true values at `confidence`.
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

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: float, interval: Interval | None, digits: int) -> str:
            if interval is None:
                return f"{float(value):.12g}"
            return f"{value:.{digits}g}  ({interval[0]:.{digits}g} to {interval[1]:.{digits}g})"

        route = self.backend if self.method is None else f"{self.backend}, {self.method}"
        kind = "exact" if self.exact else f"an estimate, with intervals at {100 * (self.confidence or 0):g}% confidence"
        return [
            ("reliability", shown(self.reliability, self.interval, 5 + int(min(self.nines, 10)))),
            ("unreliability", shown(self.unreliability, self.unreliability_interval, 5)),
            ("nines", f"{self.nines:.2f}"),
            ("backend", f"{route} ({kind})"),
        ]


class Distribution(Mapping[int, float]):
    """A mapping from each value that a quantity can take to its probability. Any other value has probability 0.

    An estimate has `exact=False`, and `intervals` and `mean_interval`, each of which holds at `confidence`.
    """

    def __init__(
        self,
        probabilities: Iterable[float],
        *,
        backend: str,
        stats: dict[str, Any] | None = None,
        intervals: Mapping[int, Interval] | None = None,
        mean_interval: Interval | None = None,
        confidence: float | None = None,
    ) -> None:
        self._probabilities = {value: min(float(share), 1.0) for value, share in enumerate(probabilities) if share}
        self.mean = math.fsum(value * share for value, share in self._probabilities.items())
        self.backend = backend
        self.stats = stats or {}
        self.exact = confidence is None
        self.intervals = intervals
        self.mean_interval = mean_interval
        self.confidence = confidence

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

    def _repr_html_(self) -> str:
        rows = [*((str(value), f"{share:.6g}") for value, share in self.items()), ("mean", f"{self.mean:.6g}")]
        return html_table(rows, header=("value", "probability"))


class Reachability(dict[Hashable, float]):
    """A mapping from each node to the probability that it is reached.

    `unreached` maps each node to the probability that it is not, summed directly.
    """

    def __init__(self, nodes: Iterable[Hashable], chances: Iterable[tuple[float, float]]) -> None:
        super().__init__()
        self.unreached: dict[Hashable, float] = {}
        for node, (reached, unreached) in zip(nodes, chances, strict=True):
            self[node], self.unreached[node] = min(float(reached), 1.0), min(float(unreached), 1.0)
