"""Who is reached within a limit on length. Each node is a question of its own, as each needs other links."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module

from reldd.backends.options import Options
from reldd.errors import InputError, UnsupportedError
from reldd.model.bounds import is_asked_for
from reldd.model.events import Reaches, Served
from reldd.model.lengths import ruler
from reldd.model.results.reliability import Reachability, Result
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

_MODULES = {"auto": "auto.backend", "stream": "stream", "bdd": "bdd", "brute": "brute"}


def reached_within(
    model: Model,
    sources: tuple[int, ...],
    rules: Reaches | Served,
    backend: str,
    tolerance: float | None,
    budget: Budget,
) -> Reachability:
    if backend == "treewidth":
        raise UnsupportedError("a limit on length needs frontier search; use backend 'stream' or 'auto'")
    if backend not in tuple(_MODULES):
        raise InputError(f"backend is {backend!r}; for this question choose from {', '.join(_MODULES)}")
    solver, model = import_module(f"reldd.backends.{_MODULES[backend]}"), replace(model, fractions=None)
    own = ruler(model.network, rules.within, rules.length)
    distances = own.distances(sources)
    near = [node for node in distances.argsort(kind="stable").tolist() if distances[node] <= own.limit]
    results = [Result(0.0, 1.0, backend=backend)] * len(distances)
    shares_time = is_asked_for(tolerance) and budget.timeout is not None
    with budget.stage("nodes", len(near)) as advance:
        for done, node in enumerate(near):
            event = Served(sources, (node,), within=rules.within, length=rules.length)
            with budget.at_most(budget.seconds_left / (len(near) - done)) if shares_time else nullcontext():
                results[node] = solver.reliability(model, event, Options(tolerance=tolerance), budget)
            advance(1)
    table = Reachability._of_results(model.network.nodes, results)
    width = max(results[node].stats.get("width") or 0 for node in near)
    states = sum(results[node].stats.get("states", 0) for node in near)
    table.stats = table.stats | budget.stats(width=width, states=states, backend=results[near[-1]].backend)
    return table
