"""Certain bounds on utility-sized networks: beside sampling, the tables beside one plain question, and hard cases."""

import math
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from .harness import DATA, measure, print_table, run_from_command_line
from .peer import in_turn

UTILITIES = ("Net6.inp", "BWSN_Network_2.inp", "case9241pegase.m", "case_ACTIVSg2000.m")
LARGEST = "case9241pegase.m"
SIX_DIGITS = {"q": 1e-3, "tolerance": 1e-6}
# The file, the question and how the parts fail.
HARD_CASES = {
    "a well-meshed pair": (LARGEST, "pair", {"q": 1e-3}),
    "q = 0.01": (LARGEST, "served", {"q": 0.01}),
    "q = 0.1": (LARGEST, "served", {"q": 0.1}),
    "nodes fail too": (LARGEST, "served", {"q": 1e-3, "node_q": 1e-3}),
    "2% of the links one-way": (LARGEST, "one-way", {"q": 1e-3}),
    "Rocketfuel 1239, all nodes": ("rocketfuel-1239.latencies.intra", "connected", {"q": 1e-3}),
}


def prepare(file: str, question: str, arguments: dict[str, Any]) -> Callable[[], Any]:
    import reldd

    warnings.simplefilter("ignore", reldd.InputWarning)
    graph = reldd.read(DATA / file)
    servers = [node for node, role in graph.nodes(data="role") if role == "server"]
    graph = _with_one_way_links(graph, servers) if question == "one-way" else graph
    event = {"pair": reldd.Connected(["7602", "8693"]), "connected": reldd.Connected()}.get(question)
    event = reldd.Served(servers) if event is None else event
    ask = {
        "each node": partial(reldd.reachability, graph, servers),
        "importance": partial(reldd.importance, graph, event),
    }.get(question, partial(reldd.reliability, graph, event))
    sampled = arguments.get("backend") == "sampling"
    ask(
        **(arguments | {"epsilon": 0.9} if sampled else {"q": 1e-3, "tolerance": 0.5, "timeout": 1e-3})
    )  # loads kernels

    def work() -> Any:
        answer = ask(**arguments)
        if not isinstance(answer, reldd.Result):
            return None
        return answer.interval, answer.unreliability_interval, answer.stats["seconds"].get("join"), answer.exact

    return work


def _with_one_way_links(graph: Any, servers: list[Any]) -> Any:
    """Each points away from the servers, so that every node can still be served."""
    import networkx as nx

    hops, draw = nx.multi_source_dijkstra_path_length(graph, servers, weight=None), random.Random(1).random
    directed = nx.MultiDiGraph()
    directed.add_edges_from((*sorted(ends, key=hops.get), {"both_ways": draw() >= 0.02}) for ends in graph.edges())
    return directed


def _six_digits(files: list[str]) -> Iterator[tuple[object, ...]]:
    for file in files:
        tasks = [(each, SIX_DIGITS) for each in ("served", "each node", "importance")]
        tasks += [("served", {"q": 1e-3}), ("served", {"q": 1e-3, "backend": "sampling", "epsilon": 0.01, "seed": 1})]
        plain, nodes, parts, exact, sampled = in_turn(3, *((prepare, file, *task) for task in tasks))
        assert plain and nodes and parts and exact  # noqa: PT018
        ratios = nodes.seconds / plain.seconds, parts.seconds / plain.seconds
        megabytes = max(each.megabytes for each in (plain, nodes, parts, exact))
        yield file, plain.seconds, sampled and sampled.seconds, exact.seconds, *ratios, megabytes


def _threads(cases: dict[str, tuple[str, dict[str, Any]]]) -> Iterator[tuple[object, ...]]:
    for name, (question, arguments) in cases.items():
        one, two = in_turn(4, *((prepare, LARGEST, question, arguments | {"threads": count}) for count in (1, 2)))
        assert one and two and one.value[:2] == two.value[:2]  # noqa: PT018
        yield name, one.seconds, one.seconds / two.seconds, one.value[2] / two.value[2]


def _report(file: str) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-q", "0.001", "--servers", "-o", f"{folder}/report.html"]
        started = time.perf_counter()
        ran = subprocess.run(
            [sys.executable, "-m", "reldd", "report", DATA / file, *flags], check=True, capture_output=True
        )
    return file, time.perf_counter() - started, ran.stderr.count(b"is left out")


def _hard_cases(seconds: float) -> Iterator[tuple[object, ...]]:
    for name, (file, question, failures) in HARD_CASES.items():
        limits = {"tolerance": 1e-12, "timeout": seconds, "max_memory": "2GB"}
        found = measure(prepare, file, question, failures | limits, timeout=2 * seconds + 10)
        assert found
        works, fails = found.value[:2]
        yield name, f"{sum(fails) / 2:.3g}", _digits(fails), _digits(works), found.seconds, found.megabytes


def _digits(interval: tuple[float, float]) -> int:
    low, high = interval
    return 0 if high >= 2 * low else 12 if high - low <= 1e-12 * low else int(-math.log10((high - low) / low))


def main(short: bool) -> None:
    if not (DATA / LARGEST).exists():
        return
    header = ("network", "six digits, s", "sampling to 1%, s", "exact, s", "each node, ×", "importance, ×", "MB")
    print_table("Served at q = 0.001", header, _six_digits(list(UTILITIES[:1] if short else UTILITIES)))
    if short:
        return
    cases = {
        "served, six digits": ("served", SIX_DIGITS),
        "served, exact": ("served", {"q": 1e-3}),
        "a well-meshed pair, four digits": ("pair", SIX_DIGITS | {"tolerance": 1e-4}),
    }
    print_table(
        f"Threads, on {LARGEST}", ("question", "one thread, s", "two, speed-up", "of the joins alone"), _threads(cases)
    )
    print_table("reldd report FILE -q 0.001 --servers", ("network", "s", "sections left out"), map(_report, UTILITIES))
    header = ("case", "unreliability", "its digits", "the reliability's", "s", "MB")
    print_table("Certain digits in a minute and 2 GB, up to 12", header, _hard_cases(60))


if __name__ == "__main__":
    run_from_command_line(main)
