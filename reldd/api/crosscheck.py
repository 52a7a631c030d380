"""One question, put to every backend."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

from reldd.backends.options import Options
from reldd.backends.registry import BACKENDS, choose_backend
from reldd.errors import InputError, TooLargeError, UnsupportedError
from reldd.model.bounds import Interval
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, bind
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.probabilities import Probabilities
from reldd.model.results.reliability import Result
from reldd.model.structure import Model, Structure
from reldd.runtime.budget import Budget
from reldd.runtime.tabulate import html_table, text_table

from .graphs import network_of

if TYPE_CHECKING:
    import networkx as nx

SECONDS_EACH = 30
_CONFIDENCE = 0.999999  # at 95%, a correct estimate would raise a false alarm in one comparison of twenty
_EPSILON, _MOST_SAMPLES = 0.1, 10**7
_TOLERANCE = 1e-9
_MOST_BRUTE_PARTS = 18  # a few seconds; brute force goes further only when it is named
_HEADER = ("backend", "reliability", "unreliability", "interval", "seconds", "verdict")


@dataclass(frozen=True, repr=False)
class CrossCheck:
    """What `compare` found. It prints as a table.

    `results` holds the `Result` of each backend that answered, `skipped` says why each other one did not, and
    `seconds` gives the time of each, in the order in which they ran.
    """

    results: dict[str, Result]
    seconds: dict[str, float]
    skipped: dict[str, str]

    @property
    def agree(self) -> bool:
        """Whether there is an answer, and no two answers contradict each other."""
        return bool(self.results) and not self._conflicts()

    def __repr__(self) -> str:
        return "\n".join([text_table(self._rows(), _HEADER), *(text_table([[line]]) for line in self._notes())])

    def _repr_html_(self) -> str:
        return html_table(self._rows(), _HEADER) + html_table([line] for line in self._notes())

    def _conflicts(self) -> list[tuple[str, str]]:
        return [(a, b) for a, b in combinations(self.results, 2) if not _consistent(self.results[a], self.results[b])]

    def _rows(self) -> list[tuple[str, ...]]:
        conflicts = self._conflicts()
        rows: list[tuple[str, ...]] = []
        for name, seconds in self.seconds.items():
            if name in self.skipped:
                rows.append((name, "", "", "", f"{seconds:.3f}", self.skipped[name].partition(":")[0]))
                continue
            result = self.results[name]
            rivals = [a if b == name else b for a, b in conflicts if name in (a, b)]
            verdict = (
                f"DISAGREES with {', '.join(rivals)}" if rivals else "agrees" if len(self.results) > 1 else "alone"
            )
            rows.append((name, *_shown(result), f"{seconds:.3f}", verdict))
        return rows

    def _notes(self) -> list[str]:
        notes = [f"{name}: {reason}" for name, reason in self.skipped.items()]
        if len(self.results) < 2:
            return [*notes, f"{'Only one' if self.results else 'No'} backend answered, so nothing was compared."]
        return [*notes, f"All {len(self.results)} answers agree." if self.agree else "The answers DISAGREE."]


def compare(
    G: nx.Graph,
    event: Event | None = None,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backends: Iterable[str] | None = None,
    epsilon: float | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> CrossCheck:
    """Put a question to every backend, or to the `backends` and methods named, and see whether they agree.

    Exact answers agree within a relative 1e-9, in both reliability and unreliability. An estimate agrees with what
    lies in its intervals; by default it has `confidence=0.999999`, and stops at `epsilon=0.1` or ten million samples.
    Each backend gets `timeout` seconds, by default 30. The other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> check = reldd.compare(nx.cycle_graph(4), p=0.9, backends=["stream", "brute"])
    >>> check.agree, round(check.results["brute"].reliability, 12)
    (True, 0.9477)

    See "Comparing backends" in docs/sampling.md.
    """
    from reldd.backends.sampling.goal import Goal

    network = network_of(G)
    event = bind(event, network)
    model = Structure.of(network, dependencies).failing(p, q, node_p, node_q)
    if epsilon is None and samples is None:
        epsilon, samples = _EPSILON, _MOST_SAMPLES
    sampling: dict[str, Any] = {
        "epsilon": epsilon,
        "confidence": _CONFIDENCE if confidence is None else confidence,
        "samples": samples,
        "seed": seed,
        "executor": executor,
    }
    Goal.of(Options(**sampling))  # a mistake in these should not wait for the other backends
    warn_if_hopeless(network, event)
    check = CrossCheck({}, {}, {})
    for name, (backend, method) in _routes(backends).items():
        options = Options(method, **sampling) if backend == "sampling" else Options(method)
        solver = choose_backend(backend, options)
        started = time.perf_counter()
        try:
            with Budget(max_memory, SECONDS_EACH if timeout is None else timeout, threads, progress) as budget:
                if backend == "brute" and backends is None:
                    _check_brute_force_is_quick(model)
                check.results[name] = solver.reliability(model, event, options, budget)
        except TooLargeError as error:
            check.skipped[name] = f"too large: {error}"
        except UnsupportedError as error:
            check.skipped[name] = f"does not apply: {error}"
        check.seconds[name] = time.perf_counter() - started
    return check


def _routes(names: Iterable[str] | None) -> dict[str, tuple[str, str | None]]:
    """The backend and the method that each name stands for."""
    known: dict[str, tuple[str, str | None]] = {backend: (backend, None) for backend in BACKENDS}
    for backend, entry in BACKENDS.items():
        known |= {method: (backend, method) for method in entry.methods if method not in known}
    names = BACKENDS if names is None else names
    chosen = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    unknown = [name for name in chosen if not isinstance(name, str) or name not in known]
    if unknown or not chosen:
        problem = f"there is no backend or method {unknown[0]!r}" if unknown else "the list of backends is empty"
        raise InputError(f"{problem}; choose from {', '.join(known)}")
    return {name: known[name] for name in chosen}


def _check_brute_force_is_quick(model: Model) -> None:
    if (parts := int(((model.p > 0) & (model.q > 0)).sum())) > _MOST_BRUTE_PARTS:
        raise TooLargeError(f"brute force would have to try 2^{parts} scenarios")


def _consistent(one: Result, other: Result) -> bool:
    return all(
        max(a[0], b[0]) <= min(a[1], b[1]) * (1 + _TOLERANCE) + 1e-300 and not math.isnan(sum(a + b))
        for a, b in zip(_ranges(one), _ranges(other), strict=True)
    )


def _ranges(result: Result) -> tuple[Interval, Interval]:
    works, fails = float(result.reliability), float(result.unreliability)
    return result.interval or (works, works), result.unreliability_interval or (fails, fails)


def _shown(result: Result) -> tuple[str, str, str]:
    """Reliability, unreliability, and the interval on whichever is smaller."""
    works, fails = float(result.reliability), float(result.unreliability)
    if result.exact:
        return f"{works:.12g}", f"{fails:.12g}", "exact"
    low, high = _ranges(result)[fails <= works]
    interval = f"{low:.6g} to {high:.6g} ({100 * (result.confidence or 0):g}%)"
    return f"{works:.{4 + int(min(result.nines, 8))}g}", f"{fails:.4g}", interval
