"""The best plan and its proof, beside the greedy choice."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx

import reldd

from .harness import DATA, measure, print_table, run_from_command_line

Case = tuple[Callable[[], reldd.Plan], Callable[[], float]]  # the search, and the figure that the greedy choice reaches


def main(short: bool) -> None:
    header = ["plan", "options", "seconds", "MB", "before", "after", "proven gap", "greedy s", "greedy over the plan"]
    print_table("Plans", header, rows(short))


def rows(short: bool) -> Iterator[list[Any]]:
    for name in list(CASES)[: 1 if short or not DATA.is_dir() else None]:
        found, greedy = measure(_search, name, gigabytes=8), measure(_greedy, name, timeout=600, gigabytes=8)
        if found is not None:
            count, before, after, gap = found.value
            beside = (greedy.seconds, f"{greedy.value / after - 1:+.2%}") if greedy else (None, None)
            yield [name, count, found.seconds, found.megabytes, before, after, gap, *beside]


def _search(name: str) -> Callable[[], Any]:
    def run() -> Any:
        plan = search()
        return len(search.args[2]), plan.before, plan.after, "optimal" if plan.optimal else f"{plan.gap:.2%}"

    search: Any = _prepared(name)[0]
    return run


def _greedy(name: str) -> Callable[[], float]:
    return _prepared(name)[1]


def _prepared(name: str) -> Case:
    warnings.simplefilter("ignore", reldd.InputWarning)
    grid = nx.grid_2d_graph(12, 12)  # which loads the kernels
    options = [reldd.Harden(link, cost=1, q=0) for link in grid.edges]
    reldd.best_plan(grid, reldd.UnservedClients([(0, 0)]), options, budget=2, q=1e-3)
    return CASES[name]()


def new_links(graph: nx.Graph, axes: tuple[str, str], count: int, built: int) -> Case:
    """The candidates are the nearest pairs that no link joins."""
    points = {node: [data[axis] for axis in axes] for node, data in graph.nodes(data=True)}
    pairs = sorted(map(sorted, nx.non_edges(graph)), key=lambda pair: (math.dist(*map(points.get, pair)), pair))[:count]

    def greedy() -> float:
        grown = graph.copy()
        for _ in range(built):
            grown.add_edge(*reldd.best_new_links(grown, None, pairs, q=1e-3)[0].link)
        return reldd.reliability(grown, q=1e-3).unreliability

    options = [reldd.NewLink(*pair, cost=1) for pair in pairs]
    return partial(reldd.best_plan, graph, None, options, budget=built, gap=0, q=1e-3), greedy


def pipes(kind: Any) -> Case:
    """A new pipe fails a tenth as much. Greedy takes them by their gain for each foot."""
    graph = reldd.read(DATA / "Net6.inp")
    objective, options = kind(_servers(graph)), reldd.harden_options(graph, cost=1, per="length", q=1e-4)
    budget = 0.03 * sum(option.cost for option in options)

    def greedy() -> float:
        gains, q, left = (
            reldd.importance(graph, objective, q=1e-3, tolerance=1e-6),
            dict.fromkeys(graph.edges, 1e-3),
            budget,
        )
        for option in sorted(options, key=lambda option: -gains[option.part] / option.cost):
            if option.cost <= left:
                q[option.part], left = option.q, left - option.cost
        if isinstance(objective, reldd.Event):
            return reldd.reliability(graph, objective, q=q).unreliability
        return float(reldd.expectation(graph, objective, q=q, tolerance=1e-6))

    return partial(reldd.best_plan, graph, objective, options, budget=budget, q=1e-3), greedy


def devices(graph: nx.Graph, kind: str, count: int, gap: float) -> Case:
    """For SAIDI. Greedy takes the best single device again and again, by single faults."""
    servers = _servers(graph)

    def greedy() -> float:
        fitted = graph
        for _ in range(count):
            options = reldd.device_options(fitted, kind, cost=1)
            best = reldd.best_plan(fitted, "saidi", options, budget=1, gap=1e-4, servers=servers, overlaps=False)
            fitted = reldd.with_devices(fitted, [option.device for option in best.chosen])
        return reldd.service_indices(fitted, servers, tolerance=1e-6).saidi

    options = reldd.device_options(graph, kind, cost=1)
    return partial(reldd.best_plan, graph, "saidi", options, budget=count, gap=gap, servers=servers), greedy


def _feeder(name: str) -> nx.Graph:
    return reldd.read(DATA / f"feeders/{name}.links.csv", nodes=DATA / f"feeders/{name}.nodes.csv", devices=True)


def _valved() -> nx.Graph:
    return reldd.with_rates(reldd.read(DATA / "Net6.inp", devices=DATA / "valves/Net6.valves.csv"), rate=0.1, repair=12)


def _servers(graph: nx.Graph) -> list[Any]:
    return [node for node, role in graph.nodes(data="role") if role == "server"]


CASES: dict[str, Callable[[], Case]] = {
    "the example backbone, 3 new links": lambda: new_links(reldd.example(), ("Longitude", "Latitude"), 40, 3),
    "germany50, 5 new links": lambda: new_links(reldd.read(DATA / "germany50.txt"), ("x", "y"), 100, 5),
    "Net6, 3% of the pipes, all served": lambda: pipes(reldd.Served),
    "Net6, 3% of the pipes, demand not served": lambda: pipes(reldd.UnservedDemand),
    "RBTS Bus 2 case C, 10 switches": lambda: devices(_feeder("rbts2_C"), "switch", 10, gap=0),
    "IEEE 8500, 10 switches": lambda: devices(_feeder("ieee8500"), "switch", 10, gap=0.02),
    "Net6, 50 more valves": lambda: devices(_valved(), "valve", 50, gap=0.01),
}

if __name__ == "__main__":
    run_from_command_line(main)
