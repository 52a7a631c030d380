"""One question, put to reldd and to Graphillion in the same terms."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import networkx as nx

from .harness import Measurement, measure

P = 0.9


def best_of(runs: int, prepare: Callable[..., Any], *arguments: Any, **limits: float) -> Measurement | None:
    return in_turn(runs, (prepare, *arguments), **limits)[0]


def in_turn(runs: int, *tasks: tuple[Any, ...], **limits: float) -> list[Measurement | None]:
    """The quickest of some runs of each task. They take turns, so that a slow spell of the machine hits them alike.

    Slow work is run once.
    """
    found: list[list[Measurement | None]] = [[] for _ in tasks]
    for _ in range(runs):
        for task, own in zip(tasks, found, strict=True):
            if all(run and run.seconds <= 10 for run in own):
                own.append(measure(*task, **limits))
    return [min(filter(None, own), key=lambda run: run.seconds, default=None) for own in found]


def ours(graph: nx.Graph, terminals: list[Any] | None, options: dict[str, Any]) -> Callable[[], Any]:
    """The time includes finding an order."""
    import reldd

    def ask(graph: nx.Graph, terminals: list[Any] | None, **options: Any) -> Any:
        return reldd.reliability(graph, reldd.Connected(terminals), **{"p": P} | options)

    backend = options.get("backend", "auto")
    if backend == "auto":  # there is no telling which kernels it will load
        ask(graph, terminals, **options)
    else:
        ask(nx.grid_2d_graph(7, 7), terminals and [(0, 0), (6, 6)], backend=backend)
        ask(nx.grid_2d_graph(9, 9), [(0, 0), (8, 8)], backend=backend)  # a planar sweep
    return lambda: ask(graph, terminals, **options)


def graphillion(
    graph: nx.Graph, terminals: list[Any] | None, order: list[Any] | None, p: float = P
) -> Callable[[], float]:
    """With its own default order, or with one that it is given for free."""
    from graphillion import GraphSet

    number = {node: index for index, node in enumerate(graph)}
    failing: dict[tuple[int, ...], float] = {}  # it takes no loops or parallel links
    for tail, head, *_ in order or graph.edges:
        if tail != head:
            ends = tuple(sorted((number[tail], number[head])))
            failing[ends] = failing.get(ends, 1) * (1 - p)

    def work() -> float:
        GraphSet.set_universe(list(failing), **({"traversal": "as-is"} if order else {}))
        working = {ends: 1 - q for ends, q in failing.items()}
        return GraphSet.reliability(working, [number[node] for node in terminals or graph])

    return work


def our_order(graph: nx.Graph, terminals: list[Any] | None) -> list[Any]:
    """The order of links that `stream` would take."""
    from reldd.frontier.ordering.choose import plan
    from reldd.model.events import Connected, bind
    from reldd.model.network import Network
    from reldd.model.structure import Structure
    from reldd.runtime.budget import Budget

    model = Structure(Network.of(graph)).failing(P)
    chosen = plan(model.structure, bind(Connected(terminals), model.network), model.unreliable_nodes, None, Budget())
    return [model.network.links[link] for link in chosen.links]


def check_agreement(mine: Measurement, theirs: Measurement | None) -> None:
    if theirs and not math.isclose(mine.value.reliability, theirs.value, rel_tol=1e-9):
        warnings.warn(f"reldd gives {mine.value.reliability} and Graphillion {theirs.value}", stacklevel=2)
