"""Servers and clients, with nodes and links both failing: what each kind of question costs beside one `Served`."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx

import reldd

from .harness import DATA, print_table, run_from_command_line
from .peer import best_of

QUESTIONS: dict[str, Callable[..., Any]] = {
    "Served": lambda G, servers, **p: reldd.reliability(G, reldd.Served(servers), backend="stream", **p),
    "Served, surviving": lambda G, servers, **p: reldd.reliability(
        G, reldd.Served(servers, surviving=True), backend="stream", **p
    ),
    "reachability": reldd.reachability,
    "distribution of UnservedClients": lambda G, servers, **p: reldd.distribution(
        G, reldd.UnservedClients(servers), **p
    ),
}


def main(short: bool) -> None:
    print_table("Servers and clients", ["network", "question", "s", "MB", "times Served"], rows(short))


def rows(short: bool) -> Iterator[list[Any]]:
    both = {"p": 0.99, "node_p": 0.999}
    cases = [("the example", reldd.example(), ["London", "Vienna"], both)]
    if DATA.is_dir():
        warnings.simplefilter("ignore", reldd.InputWarning)
        cases = [
            ("Cogentco", reldd.read(DATA / "Cogentco.gml"), ["180", "182"], both),
            ("Net3", reldd.read(DATA / "Net3.inp"), ["River", "Lake", "1", "2", "3"], both),
        ]
    if not short:
        cases.append(("9×9 grid, links only", nx.grid_2d_graph(9, 9), [(0, 0)], {"p": 0.99}))
    for name, *case in cases:
        runs = {question: best_of(1 if short else 3, prepare, question, *case) for question in QUESTIONS}
        for question, run in runs.items():
            yield [name, question, run.seconds, run.megabytes, run.seconds / runs["Served"].seconds]


def prepare(question: str, graph: nx.Graph, servers: list[Any], failures: dict[str, float]) -> Callable[[], Any]:
    def work() -> None:
        QUESTIONS[question](graph, servers, **failures)

    work()
    return work


if __name__ == "__main__":
    run_from_command_line(main)
