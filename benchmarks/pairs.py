"""`all_pairs` beside a loop of `reachability`, in CPU seconds on one thread."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import networkx as nx
import topohub

import reldd

from .harness import DATA, print_table, run_from_command_line, timed


def main(short: bool) -> None:
    header = ["network", "nodes", "links", "route", "all_pairs s", "loop s", "times faster"]
    print_table("All pairs, at p = 0.99", header, rows(short))


def rows(short: bool) -> Iterator[list[Any]]:
    warnings.simplefilter("ignore", reldd.InputWarning)
    graphs = {"TataNld": nx.node_link_graph(topohub.get("topozoo/TataNld"), edges="edges")}
    if DATA.is_dir():
        graphs |= {name: reldd.read(DATA / f"{name}.gml") for name in ("Interoute", "Cogentco")[: 1 if short else 2]}
    for name, graph in graphs.items():
        yield [name, len(graph), graph.number_of_edges(), *compared(graph)]


def compared(graph: nx.Graph) -> list[Any]:
    how: dict[str, Any] = {"p": 0.99, "threads": 1}
    reldd.reachability(graph, [next(iter(graph))], **how)  # loads kernels, as does the first run of the three
    seconds, pairs = min((timed(lambda: reldd.all_pairs(graph, **how)) for _ in range(3)), key=lambda run: run[0])
    loop, tables = timed(lambda: {node: reldd.reachability(graph, [node], **how) for node in graph})
    for a, b in pairs.weakest():
        assert math.isclose(pairs[a].unreached[b], tables[a].unreached[b], rel_tol=1e-11)
    return [pairs.stats["backend"], seconds, loop, loop / seconds]


if __name__ == "__main__":
    run_from_command_line(main)
