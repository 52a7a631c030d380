"""Real networks beside Graphillion: those of the Topology Zoo and SNDlib, and the reference files where present."""

import statistics
import warnings
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import networkx as nx
import topohub

import reldd

from .harness import DATA, print_table, run_from_command_line
from .peer import best_of, check_agreement, graphillion, our_order, ours

FILES = (
    *("Kdl.gml", "Cogentco.gml", "Interoute.gml", "london.connections.csv", "berlin-connections.csv"),
    *("tokyo-subway.csv", "Net3.inp", "ex005.gr", "ex081.gr", "ex044.gr", "case1354pegase.m"),
)
FEWEST_CYCLES = 20  # with fewer, Graphillion takes milliseconds
SLOW = 0.1


def main(short: bool) -> None:
    limit, rows = 2 if short else 10, []

    def measured() -> Iterator[list[Any]]:
        for name, graph in networks(short):
            for question, terminals in (("all", None), ("two", far_apart(graph))):
                if row := compared(graph, terminals, limit):
                    rows.append(row)
                    yield [name, question, *row]

    header = ["network", "terminals", "reldd s", "default order s", "times faster", "reldd's order s", "times faster"]
    print_table(
        f"Real networks where Graphillion takes over {SLOW} s (a dash: over {limit} s or 8 GB)", header, measured()
    )
    summary = []
    for order, column in (("its default", 1), ("reldd's", 3)):
        ratios = [(row[column] or limit) / row[0] for row in rows if (row[column] or limit) > SLOW]
        if ratios:
            summary.append([order, len(ratios), min(ratios), statistics.geometric_mean(ratios)])
    header = ["Graphillion's order", "questions", "lowest ratio", "geometric mean"]
    print_table(f"Summary, counting what did not finish as {limit} s", header, summary)


def compared(graph: nx.Graph, terminals: list[Any] | None, limit: float) -> list[Any] | None:
    orders = (None, our_order(graph, terminals))
    theirs = [best_of(1, graphillion, graph, terminals, order, timeout=limit, gigabytes=8) for order in orders]
    if all(run and run.seconds <= SLOW for run in theirs):
        return None
    mine = best_of(2, ours, graph, terminals, {})
    for run in theirs:
        check_agreement(mine, run)
    return [
        mine.seconds,
        *(x for run in theirs for x in ((run.seconds, run.seconds / mine.seconds) if run else (None, None))),
    ]


def networks(short: bool) -> Iterator[tuple[str, nx.Graph]]:
    warnings.simplefilter("ignore", reldd.InputWarning)
    for name, graph in [("sndlib/germany50", topology("sndlib/germany50"))] if short else topologies():
        if graph.number_of_edges() - len(graph) >= FEWEST_CYCLES:
            yield name, graph
    for file in FILES[: 2 if short else None] if DATA.is_dir() else ():
        yield file, reldd.read(DATA / file)


def topologies() -> Iterator[tuple[str, nx.Graph]]:
    for group in ("topozoo", "sndlib"):
        for file in sorted(entry.name for entry in (files("topohub") / "data" / group).iterdir()):
            if file.endswith(".json"):
                name = f"{group}/{file.removesuffix('.json')}"
                yield name, topology(name)


def topology(name: str) -> nx.Graph:
    return nx.node_link_graph(topohub.get(name), edges="edges")


def far_apart(graph: nx.Graph) -> list[Any]:
    def farthest(node: Any) -> Any:
        return list(nx.single_source_shortest_path_length(graph, node))[-1]

    first = farthest(next(iter(graph)))
    return [first, farthest(first)]


if __name__ == "__main__":
    run_from_command_line(main)
