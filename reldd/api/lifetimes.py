"""How long a network lasts if nothing is repaired."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.backends.auto import backend as auto
from reldd.backends.options import Options
from reldd.diagram.limits import Limits
from reldd.diagram.objects import contents_of
from reldd.errors import InputError, TooLargeError, UnsupportedError
from reldd.model.analysis import is_monotone
from reldd.model.bounds import checked_tolerance, is_asked_for
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, bind
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import Network
from reldd.model.rates import amount
from reldd.model.results.reliability import Result
from reldd.model.results.tabular import Figure, Table, Tabular, cell_text
from reldd.model.structure import Model, Structure
from reldd.ops.probability import evaluate
from reldd.runtime.budget import Budget
from reldd.runtime.tabulate import html_table, text_table

from .curves import diagram_in_reach
from .graphs import graph_of
from .lives import Lives
from .outages import require_monotone
from .rates import note_assumed_units

if TYPE_CHECKING:
    import networkx as nx

    from reldd.backends.mean_life import Sample
    from reldd.backends.treewidth.outcomes import Probability

_CLOSEST = 1e-10  # the relative error that the mean aims for without a tolerance
_SECONDS_FOR_A_DIAGRAM = 1.0
_SECONDS_TO_PLAN, _SECONDS_PER_PART = 0.05, 5e-5  # that `auto` spends anew at each age


class Lifetime(Tabular):
    """How likely a job is still done at some `times`, in years, if nothing is repaired.

    `reliability` and `unreliability` are arrays with an entry for each time, or numbers if one time was given.
    `intervals` and `unreliability_intervals` list certain bounds on them, of no width if the result is `exact`.
    `mttf` is the mean years to failure, by numerical integration, and `mttf_error` an estimate of its error. Both are
    None if they were not asked for.
    """

    def __init__(
        self, times: Any, results: list[Result], mean: tuple[float, float] | None, stats: dict[str, Any]
    ) -> None:
        self.times = times
        self.reliability, self.unreliability = (
            np.array(side) if np.ndim(times) else side[0]
            for side in ([each.reliability for each in results], [each.unreliability for each in results])
        )
        self.intervals = [each.interval or (each.reliability,) * 2 for each in results]
        self.unreliability_intervals = [each.unreliability_interval or (each.unreliability,) * 2 for each in results]
        self.mttf: float | None = mean[0] if mean else None
        self.mttf_error: float | None = mean[1] if mean else None
        self.exact, self.stats = all(each.exact for each in results), stats

    def __repr__(self) -> str:
        return f"Lifetime(mttf={self.mttf!r}, times={self.times!r}, reliability={self.reliability!r})"

    def __str__(self) -> str:
        table = self._table()
        rows = text_table([[cell_text(cell) for cell in row] for row in table.rows], table.columns)
        return "\n\n".join([*(f"{name}  {text}" for name, text in self._mean_rows()), rows])

    def _mean_rows(self) -> list[tuple[str, str]]:
        """With no more digits than the error leaves."""
        if self.mttf is None or self.mttf_error is None:
            return []
        digits = int(np.clip(-math.log10(self.mttf_error / self.mttf), 1, 6)) if self.mttf_error and self.mttf else 6
        return [("mean time to failure", f"{float(f'{self.mttf:.{digits}g}'):g} years")]

    def _table(self) -> Table:
        years, works, fails = (np.ravel(each).tolist() for each in (self.times, self.reliability, self.unreliability))
        sides = map(Figure, works, self.intervals), map(Figure, fails, self.unreliability_intervals)
        return Table(("years", "reliability", "unreliability"), list(zip(years, *sides, strict=True)))

    def _repr_html_(self) -> str:
        return (html_table(self._mean_rows()) if self.mttf is not None else "") + super()._repr_html_()


def lifetime(
    G: nx.Graph,
    event: Event | None = None,
    times: Any = None,
    lives: Any = None,
    *,
    node_lives: Any = None,
    mttf: bool = True,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Lifetime:
    """With no repair, the probability that a monotone event still holds at some `times`, and its mean time to failure.

    Times are in years; by default they are round numbers up to about three times the mean. A part lasts for an
    exponential time at its `failure_rate`. `lives` replaces that with a frozen SciPy distribution: one for all links,
    or a mapping from links, nodes and shared risks. `node_lives` is the same for nodes alone. The mean needs the ages
    at which many parts are down, which can be out of reach; `mttf=False` leaves it out. The other arguments are those
    of `reliability`. See docs/outages.md, and Barlow and Proschan, "Statistical Theory of Reliability and Life
    Testing", 1975.

    >>> import networkx as nx, reldd
    >>> pair = reldd.with_rates(nx.MultiGraph([(0, 1), (0, 1)]), rate=0.1)
    >>> found = reldd.lifetime(pair, times=[1, 10])
    >>> print(f"{found.mttf:.1f}", found.reliability.round(4))
    15.0 [0.9909 0.6004]
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network = Network.of(G := graph_of(G))
        event, parts = bind(event, network), Lives(Structure.of(network, dependencies), lives, node_lives)
        note_assumed_units(G)
        warn_if_hopeless(network, event)
        return lifetime_of(parts, event, times, mttf, checked_tolerance(tolerance), budget)


def lifetime_of(
    lives: Lives, event: Event, times: Any, mttf: bool, tolerance: float | None, budget: Budget
) -> Lifetime:
    """For a bound event."""
    if times is None and not mttf:
        raise InputError("without the mean time to failure there is nothing to choose the times by; give them (--at)")
    ages = None if times is None else _checked(times)
    ageing = _Ageing(lives, event, budget)
    try:
        mean = ageing.mean(tolerance) if mttf else None
    except TooLargeError as error:
        looser = "" if tolerance else "give a tolerance, or "
        advice = f"{looser}ask only about early times, with times=[...] and mttf=False (--at YEARS --no-mttf)"
        raise TooLargeError(f"for the mean time to failure, {error.need}", advice) from None
    if ages is None:
        ages = _round_ages(3 * mean[0] if mean and 0 < mean[0] < math.inf else 10 * lives.early)
    results = [ageing.at(age, tolerance)._as_asked(None) for age in np.ravel(ages).tolist()]
    stats = next((each.stats for each in results if "stopped_by" in each.stats), None)
    stats = stats or next((each.stats for each in results if not each.exact), results[-1].stats if results else {})
    return Lifetime(ages, results, mean, stats | {"ages": ageing.asked})


class _Ageing:
    """The reliability at any age: from one diagram, or one tree decomposition, or else as a new question."""

    def __init__(self, lives: Lives, event: Event, budget: Budget) -> None:
        self._lives, self._event, self._budget, self.asked = lives, event, budget, 0
        self._last, self._planning = (
            lives.at(math.inf),
            _SECONDS_TO_PLAN + _SECONDS_PER_PART * lives.structure.part_count,
        )
        nodes = bool(self._last.unreliable_nodes.any())
        evident = is_monotone(event, lives.structure, nodes)
        diagram = diagram_in_reach(self._last, event, nodes, _SECONDS_FOR_A_DIAGRAM if evident else 60.0, budget)
        self._diagram = None if diagram is None else contents_of(diagram)
        if not evident and self._diagram is None:
            raise UnsupportedError(
                "a lifetime needs a monotone event, and only a diagram, which is out of reach here, could show this to "
                "be one; ask about one that no repair can spoil, such as Served without surviving=True"
            )
        if not evident and self._diagram is not None:
            require_monotone(self._diagram, budget)

    def mean(self, tolerance: float | None) -> tuple[float, float]:
        from reldd.backends.mean_life import MeanLife

        lives = self._lives
        if self._holds(self._last):
            return math.inf, 0.0
        if not self._holds(lives.at(0), at_best=True):
            return 0.0, 0.0
        content = is_asked_for(tolerance) or (tolerance is not None and self._diagram is None)
        integral = MeanLife(self._sample, max(_CLOSEST, float(tolerance or 0) * content))
        return (
            integral.of_exponential_lives(lives.total_rate) if lives.memoryless else integral.of_any_lives(lives.early)
        )

    def at(self, age: float, tolerance: float | None, width: float | None = None) -> Result:
        """Where a `width` is given, bounds of that absolute width are as good as the tolerance."""
        model, budget = self._lives.at(age), self._budget
        self.asked += 1
        budget.check()
        if self._diagram is not None:
            works, fails = evaluate(self._diagram.table, self._diagram.variables.array, model, budget)
            return Result(works, fails, backend="bdd", stats={"backend": "bdd"})
        if not (model.p * model.q).any():
            holds = self._holds(model)
            return Result(float(holds), float(not holds), backend="brute")
        if self._tree and (question := self._tree.under(model, tolerance, width)):
            question.probe(self._planning)
            if question.forecast.seconds > self._planning:  # only then is it worth pricing the others
                question.probe(min(2.0, self._rival / 4))
            elif not question.shortfall:
                return question.solve()
            if self._rival == math.inf or (not question.shortfall and question.forecast.seconds < self._rival):
                return question.solve()
        return auto.reliability(model, self._event, Options(tolerance=tolerance), budget)

    def _sample(self, age: float, width: float, most: float) -> Sample:
        from reldd.backends.mean_life import Sample

        found = self.at(age, min(0.5, width / most) if width else None, width or None)
        self._budget.check()  # bounds that a timeout cut short would spoil the integral
        low, high = found.interval or (found.reliability,) * 2
        return Sample(age, low, found.reliability, high)

    def _holds(self, model: Model, at_best: bool = False) -> bool:
        """With each part that can be down, down; or with each that can be up, up."""
        from reldd.backends import brute

        down = np.asarray(model.p == 0 if at_best else model.q > 0, np.float64)
        return bool(
            brute.reliability(Model(model.structure, 1 - down, down), self._event, Options(), self._budget).reliability
        )

    @cached_property
    def _tree(self) -> Probability | None:
        from reldd.backends.treewidth.outcomes import Probability
        from reldd.backends.treewidth.question import Setting

        with suppress(UnsupportedError):
            question = Probability(self._typical, self._event, Setting(self._budget, rival=100 * self._planning))
            return question if question.plan.is_usable else None
        return None

    @cached_property
    def _typical(self) -> Model:
        return self._lives.at(self._lives.early)

    @cached_property
    def _rival(self) -> float:
        """The seconds that the best route without pruning takes, which are the same at any age."""
        half = np.where(self._typical.p * self._typical.q > 0, 0.5, self._typical.p)
        routes = auto.forecast(Model(self._lives.structure, half, 1 - half), self._event, Options(), self._budget)[
            "routes"
        ]
        fitting = (each for each in routes if each["seconds"] is not None and each["memory"] is not None)
        seconds = [each["seconds"] for each in fitting if each["memory"] < self._budget.max_memory]
        return min(seconds, default=math.inf) + self._planning


def _checked(times: Any) -> Any:
    if isinstance(times, Number | str) or not isinstance(times, Iterable):
        return amount(times, "the time")
    return np.array([amount(time, "a time") for time in times])


def _round_ages(longest: float) -> Any:
    power = math.floor(math.log10(longest / 12))
    step = next(step for step in (1, 2, 5, 10) if 12 * step * 10.0**power >= longest)
    return np.array([float(f"{count * step}e{power}") for count in range(math.ceil(longest / step / 10.0**power) + 1)])
