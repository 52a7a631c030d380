"""Square grids: `stream` beside Graphillion, threads, the cost of the CUDD route, and the largest grids."""

import gc
import time
from collections.abc import Callable, Iterator
from itertools import starmap
from typing import Any

import networkx as nx

from .harness import measure, print_table, run_from_command_line
from .peer import P, check_agreement, graphillion, in_turn, our_order, ours


def main(short: bool) -> None:
    header = [
        "grid",
        "p",
        "Graphillion's order",
        "its s",
        "its MB",
        "reldd s",
        "reldd MB",
        "times faster",
        "share of memory",
    ]
    print_table("Beside Graphillion", header, beside_graphillion(short))
    print_table(
        "Threads", ["grid", "1 thread, s", "2 threads, s", "ratio", "same bits"], [threads(11 if short else 13)]
    )
    header = [
        "grid",
        "states",
        "nodes",
        "order s",
        "search s",
        "emit s",
        "evaluate s",
        "total s",
        "dd alone s",
        "ratio",
    ]
    print_table("The CUDD route", header, [cudd_route(9 if short else 10)])
    header = ["grid", "order", "reliability", "states", "s", "MB"]
    grids = [(12, False), (12, True), (13, False)] if short else [*((n, False) for n in range(15, 19)), (16, True)]
    print_table("The largest grids, at p = 1/2", header, starmap(largest, grids))


def beside_graphillion(short: bool) -> Iterator[list[Any]]:
    for n, between_corners in ((10, False), (8, True)) if short else ((12, False), (10, True)):
        graph, terminals = nx.grid_2d_graph(n, n), [(0, 0), (n - 1, n - 1)] if between_corners else None
        by_rows, own = sorted(graph.edges, key=lambda link: link[::-1]), our_order(graph, terminals)
        for name, order, p in (
            ("default", None, P),
            ("row by row", by_rows, P),
            ("reldd's", own, P),
            ("reldd's", own, 0.5),
        ):
            tasks = (ours, graph, terminals, {"backend": "stream", "p": p}), (graphillion, graph, terminals, order, p)
            mine, theirs = in_turn(2 if short else 6, *tasks, timeout=5 if short else 60, gigabytes=8)
            check_agreement(mine, theirs)
            figures = (theirs.seconds, theirs.megabytes) if theirs else (None, None)
            ratios = (theirs.seconds / mine.seconds, mine.megabytes / theirs.megabytes) if theirs else (None, None)
            question = "corners" if between_corners else "all nodes"
            yield [f"{n}×{n}, {question}", p, name, *figures, mine.seconds, mine.megabytes, *ratios]


def threads(n: int) -> list[Any]:
    how = {"backend": "stream", "node_p": 0.999}  # with failing nodes the states are hashed, which threads share
    tasks = ((ours, nx.grid_2d_graph(n, n), None, how | {"threads": count}) for count in (1, 2))
    one, two = in_turn(5, *tasks)
    return [f"{n}×{n}", one.seconds, two.seconds, one.seconds / two.seconds, one.value == two.value]


def cudd_route(n: int) -> list[Any]:
    """The ratio is of all but the order and the search to what dd needs for as many `ite` calls."""
    whole, bare = in_turn(3, (compile_and_evaluate, n), (bare_ite_calls, n))
    stats, evaluating = whole.value
    order, search, emit = (stats["seconds"][stage] for stage in ("order", "search", "emit"))
    calls = bare.value * stats["states"] / stats["nodes"]  # the search makes one for each state
    ratio = (whole.seconds - order - search) / calls
    return [
        f"{n}×{n}",
        stats["states"],
        stats["nodes"],
        order,
        search,
        emit,
        evaluating,
        whole.seconds,
        calls,
        ratio,
    ]


def compile_and_evaluate(n: int) -> Callable[[], Any]:
    import reldd

    kept = []

    def work(n: int = n) -> Any:
        diagram = reldd.compile(nx.grid_2d_graph(n, n))
        kept.append(diagram)  # freeing it is no part of the route
        return diagram.stats, diagram.probability(p=0.9).stats["seconds"]["evaluate"]

    work(7)
    return work


def bare_ite_calls(n: int) -> Callable[[], float]:
    """Make the same diagram again in a new manager, timing nothing but the calls."""
    from dd import cudd

    import reldd
    from reldd.diagram.objects import contents_of

    table = contents_of(reldd.compile(nx.grid_2d_graph(n, n))).table

    def work() -> float:
        gc.disable()
        manager = cudd.BDD()
        manager.configure(reordering=False)
        manager.declare(*map(str, range(table.variables)))
        nodes, seconds, ite = [manager.false, manager.true], 0.0, manager.ite
        for level, layer in table.layers():
            variable = manager.var(str(level))
            pairs = [(nodes[high], nodes[low]) for high, low in zip(table.high[layer], table.low[layer], strict=True)]
            started = time.perf_counter()
            nodes += [ite(variable, high, low) for high, low in pairs]
            seconds += time.perf_counter() - started
        return seconds

    return work


def largest(n: int, slanted: bool) -> list[Any]:
    run = measure(at_one_half, n, slanted, timeout=1200)
    order = "a second" if slanted else "reldd's"
    return [f"{n}×{n}", order, repr(run.value.reliability), run.value.stats["states"], run.seconds, run.megabytes]


def at_one_half(n: int, slanted: bool) -> Callable[[], Any]:
    """reldd's own order sweeps along the diagonals. A sweep at another slant meets other states, and so checks it."""
    import reldd

    def place(link: Any) -> tuple[int, ...]:
        (x, y), earlier = max(link), min(link)
        return 9 * x + 10 * y, x, earlier[1] - y

    graph = nx.grid_2d_graph(n, n)
    order = sorted(graph.edges, key=place) if slanted else None
    reldd.reliability(nx.grid_2d_graph(10, 10), p=0.5, backend="stream")
    return lambda: reldd.reliability(graph, p=0.5, backend="stream", order=order, max_memory="15GB")


if __name__ == "__main__":
    run_from_command_line(main)
