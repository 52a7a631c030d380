"""What questions cost once a diagram is compiled, beside asking Graphillion again."""

import timeit
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import networkx as nx
import numpy as np

import reldd

from .harness import DATA, measure, print_table, run_from_command_line

QUESTIONS: dict[str, Callable[[reldd.Diagram], object]] = {
    "curve of 1,000 points": lambda diagram: diagram.curve(np.linspace(0, 1, 1000)),
    "polynomial": lambda diagram: diagram.polynomial(),
    "cuts of up to 3": lambda diagram: diagram.min_cuts(3).count(),
    "all cuts": lambda diagram: diagram.min_cuts().count(),
    "1,000 samples": lambda diagram: diagram.sample(1000, 0.99, failed=True, seed=0),
}


def network(name: str) -> nx.Graph:
    """Graphillion takes no parallel links, so both get the simple graph."""
    graph = nx.grid_2d_graph(int(name[0]), int(name[0])) if name.endswith("grid") else reldd.read(DATA / f"{name}.gml")
    return nx.convert_node_labels_to_integers(nx.Graph(graph))


def milliseconds(work: Callable[[], object], repeat: int = 15) -> float:
    return 1000 * min(timeit.repeat(work, number=1, repeat=repeat))


def graphillion_again(name: str) -> Callable[[], tuple[float, float]]:
    """With the same order of links, and a universe that is already set."""
    from graphillion import GraphSet

    graph = network(name)
    links = list(reldd.compile(graph).variables)
    GraphSet.set_universe(links, traversal="as-is")

    def ask() -> float:
        return float(GraphSet.reliability(dict.fromkeys(links, 0.99), list(graph)))

    return lambda: (milliseconds(ask, 3), ask())


def evaluation(name: str, diagram: reldd.Diagram) -> list[Any]:
    ours = milliseconds(lambda: diagram.probability(0.99))
    peer = measure(graphillion_again, name, timeout=60, gigabytes=5) if find_spec("graphillion") else None
    if peer is None:
        return [name, diagram.size, ours, None, None]
    theirs, answer = peer.value
    assert abs(answer - diagram.probability(0.99).reliability) < 1e-10
    return [name, diagram.size, ours, theirs, theirs / ours]


def importance(diagram: reldd.Diagram) -> Iterator[float]:
    for q in (1e-1, 1e-2, 1e-4, 1e-6, 1e-15):
        cost = milliseconds(lambda q=q: diagram.importance(q=q), 15 if q > 1e-9 else 3)
        yield cost / milliseconds(lambda q=q: diagram.probability(q=q))


def main(short: bool) -> None:
    names = ["7×7 grid" if short else "9×9 grid", *["Cogentco"] * DATA.is_dir()]
    diagrams = {name: reldd.compile(network(name)) for name in names}
    print_table(
        "A new evaluation",
        ["network", "nodes", "reldd, ms", "Graphillion, ms", "times faster"],
        (evaluation(name, diagram) for name, diagram in diagrams.items()),
    )
    print_table(
        "The importance of all links, in evaluations",
        ["network", "q = 0.1", "0.01", "1e-4", "1e-6", "1e-15"],
        ([name, *importance(diagram)] for name, diagram in diagrams.items()),
    )
    print_table(
        "Other questions, in ms",
        ["network", *QUESTIONS],
        (
            [name, *(milliseconds(lambda ask=ask, diagram=diagram: ask(diagram), 2) for ask in QUESTIONS.values())]
            for name, diagram in diagrams.items()
        ),
    )


if __name__ == "__main__":
    run_from_command_line(main)
