"""What `best_plan` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from reldd.model.bounds import Interval, outward
from reldd.model.geometry import Geometry, Shape, Shapes
from reldd.model.plans import Option
from reldd.model.structure import Structure
from reldd.runtime.tabulate import html_table, text_table

from .tabular import Bounded, Figure, Listed, Table, cell_text

_WHY = {
    "timeout": "time ran out",
    "max_memory": "memory ran out",
    "interrupt": "the search was interrupted",
    "stall": "the search stopped gaining on the bound",
    "no bound": "there are too many plans to try, and no better bound is known for this objective",
    "sampling": "the figures are estimates",
    "precision": "the figures have too few certain digits",
}


class Place(NamedTuple):
    """Where an option is: at a `part` of the network as it is, at some `nodes`, or both."""

    kind: str
    label: str
    part: int | None = None
    nodes: tuple[int, ...] = ()

    def shape(self, geometry: Geometry) -> Shape:
        """A device is at its node."""
        nodes = [geometry.structure.network.nodes[node] for node in self.nodes]
        if self.part is not None and not nodes:
            return geometry.of([self.part])
        return geometry.sites.line(*nodes) if self.kind == "link" else geometry.sites.point(*nodes)


@dataclass(eq=False, repr=False)
class Plan(Bounded):
    """The options that are `chosen`, their `cost`, and the objective `before` and `after` they are bought.

    `bound` is proven: no plan within the `budget` does better than it, or with a `target`, none that reaches that costs
    less. `gap` is how far this plan may be from the best, as a share, and `optimal` says that it is under 1e-9.
    `intervals` has certain bounds on `before` and `after`, of no width if the result is `exact`.
    """

    chosen: list[Option]
    cost: float
    before: float
    after: float
    bound: float
    gap: float
    optimal: bool
    budget: float | None
    target: float | None
    objective: str
    intervals: dict[str, Interval]
    stats: dict[str, Any]
    _unit: Callable[[Figure], str]
    _places: Sequence[Place]
    _contributions: Callable[[], list[Figure]] = field(compare=False)
    _curve: Callable[[Iterable[Any] | None], Listed[Plan]] = field(compare=False)
    _structure: Structure = field(compare=False)

    def __post_init__(self) -> None:
        self.exact = all(low == high for low, high in self.intervals.values())

    @cached_property
    def contributions(self) -> dict[Option, float]:
        """For each chosen option, how much worse the result would be without it. They are worked out on first use.

        Options back each other up or need each other, so these need not add up to the plan's gain.
        """
        return {option: gain.value for option, gain in zip(self.chosen, self._gains, strict=True)}

    def curve(self, budgets: Iterable[Any] | None = None) -> Listed[Plan]:
        """The best `Plan` for each of some budgets, which shows where money stops helping.

        By default they go in eight steps from nothing to twice this plan's budget. All share one `timeout`.
        """
        return self._curve(budgets)

    def __repr__(self) -> str:
        figures = ", ".join(
            f"{name}={getattr(self, name)!r}" for name in ("cost", "before", "after", "bound", "optimal")
        )
        return f"Plan(chosen=[{len(self.chosen):,} options], {figures})"

    def __str__(self) -> str:
        return text_table(self._rows()) + (f"\n\n{self._as_text()}" if self.chosen else "")

    def _repr_html_(self) -> str:
        return html_table(self._rows()) + (super()._repr_html_() if self.chosen else "")

    @cached_property
    def _gains(self) -> list[Figure]:
        return self._contributions()

    @property
    def _shortfall(self) -> str | None:
        """Why it is not within the gap that was asked for."""
        return _WHY.get(self.stats.get("stopped_by", ""))

    def _figure(self, name: str) -> Figure:
        return Figure(getattr(self, name), self.intervals[name])

    def _rows(self) -> list[tuple[str, str]]:
        limit = f"of {money(self.budget)}" if self.target is None else f"to reach {self.target:.6g}"
        bound = outward((self.bound,) * 2, 6)[self.target is None and self.bound > self.after]
        claim = f"no plan {'does better than' if self.target is None else 'costs less than'} {bound}"
        proof = (
            "none: no bound is proven" if self.gap == 1 else f"within {outward((0, 100 * self.gap), 2)[1]}%: {claim}"
        )
        figures = [
            (name, f"{cell_text(x := self._figure(name))} {self._unit(x)}".strip()) for name in ("before", "after")
        ]
        cost = "cost", f"{money(self.cost)} {limit}"
        return [("objective", self.objective), *figures, cost, ("proof", "optimal" if self.optimal else proof)]

    def _ranked(self) -> list[tuple[Place, Option, Figure]]:
        """The largest contribution comes first."""
        return sorted(zip(self._places, self.chosen, self._gains, strict=True), key=lambda each: -each[2].value)

    def _table(self) -> Table:
        rows = [(place.label, place.kind, option.cost, gain) for place, option, gain in self._ranked()]
        return Table(("option", "kind", "cost", "contribution"), rows)

    def _shapes(self) -> Shapes:
        geometry = Geometry(self._structure)
        return Shapes([place.shape(geometry) for place, *_ in self._ranked()], geometry.crs)

    def _cells(self) -> tuple[Any, ...]:
        return self.budget, self.cost, self._figure("after"), self.bound, len(self.chosen)


class Curve(Listed[Plan]):
    __str__ = Listed._as_text

    def __init__(self, plans: Iterable[Plan]) -> None:
        super().__init__(plans, ("budget", "cost", "after", "bound", "options"))


def money(amount: float | None) -> str:
    """To the cent, or for a small amount to four digits."""
    return f"{amount:,.2f}".removesuffix(".00") if amount and 10 <= amount < 1e15 else f"{amount:.4g}"
