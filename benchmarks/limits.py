"""A far pair within 1.5 times its shortest distance, in each network of the Topology Zoo and SNDlib.

Graphillion answers by its paths, a bound on their cost, and their supergraphs. Both get one thread, and times are those
of the processor.
"""

import json
import math
import signal
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import networkx as nx

import reldd

from .harness import DATA, measure, print_table, run_from_command_line
from .peer import P
from .real import SLOW, topologies, topology

STRETCH = 1.5
FEW_CYCLES = 12  # with fewer, Graphillion takes milliseconds and needs no process of its own
SHORT = ("topozoo/AttMpls", "topozoo/Geant2012", "sndlib/janos-us-ca", "sndlib/norway")


class Question(NamedTuple):
    graph: nx.Graph
    source: Any
    target: Any
    within: int
    length: str | None


class Timed(NamedTuple):
    seconds: float
    value: Any


def main(short: bool) -> None:
    networks = [(name, topology(name)) for name in SHORT] if short else list(topologies())
    load_kernels()
    limit = 2 if short else 10
    summary = [compared(networks, length, limit) for length in ("metres", None)]
    header = ["length", "networks", f"unsolved in {limit} s", "compared", "lowest ratio", "geometric mean"]
    print_table(f"Summary, counting what Graphillion did not finish as {limit} s", header, summary)
    if (DATA / "icgca").is_dir():
        print_table("Counting paths (ICGCA 2023)", ["instance", "links", "within", "paths", "s"], counts(short))


def load_kernels() -> None:
    for name in ("sndlib/norway", "topozoo/AttMpls"):
        ours(far_pair(topology(name), "metres"), 300)
    reldd.reliability(nx.cycle_graph(5), reldd.Served(0, within=3), p=P)
    reldd.paths(nx.grid_2d_graph(9, 9), (0, 0), (8, 8), within=20)


def compared(networks: list[tuple[str, nx.Graph]], length: str | None, limit: float) -> list[Any]:
    unsolved, ratios = [], []

    def rows() -> Iterator[list[Any]]:
        for name, graph in networks:
            question = far_pair(graph, length)
            mine, theirs = ours(question, limit), peers(question, limit)
            if mine and theirs and not math.isclose(mine.value, theirs.value, rel_tol=1e-9):
                warnings.warn(f"{name}: reldd gives {mine.value} and Graphillion {theirs.value}", stacklevel=2)
            if not mine:
                unsolved.append(name)
            if not mine or not theirs or theirs.seconds > SLOW:
                ratios.append((theirs.seconds if theirs else limit) / (mine.seconds if mine else limit))
                yield [name, graph.number_of_edges(), mine and mine.seconds, theirs and theirs.seconds, ratios[-1]]

    kind = "distance" if length else "hops"
    title = f"Limits on {kind}, where Graphillion takes over {SLOW} s (a dash: over {limit} s or 8 GB)"
    print_table(title, ["network", "links", "reldd s", "Graphillion s", "times faster"], rows())
    means = [min(ratios), statistics.geometric_mean(ratios)] if ratios else [None, None]
    return [kind, len(networks), ", ".join(unsolved) or "none", len(ratios), *means]


def far_pair(graph: nx.Graph, length: str | None) -> Question:
    """Graphillion needs whole lengths."""
    nx.set_edge_attributes(graph, {link: round(1000 * data["dist"]) for link, data in graph.edges.items()}, "metres")

    def farthest(node: Any) -> tuple[Any, int]:
        return list(nx.single_source_dijkstra_path_length(graph, node, weight=length or (lambda *_: 1)).items())[-1]

    source = farthest(next(iter(graph)))[0]
    target, distance = farthest(source)
    return Question(graph, source, target, int(STRETCH * distance), length)


def ours(question: Question, limit: float) -> Timed | None:
    graph, source, target, within, length = question
    event = reldd.Reaches(source, [target], within=within, length=length)
    try:
        return timed(lambda: reldd.reliability(graph, event, p=P, max_memory="8GB", threads=1).reliability, limit)
    except (reldd.TooLargeError, TimeoutError):
        return None


def peers(question: Question, limit: float) -> Timed | None:
    if question.graph.number_of_edges() - len(question.graph) < FEW_CYCLES:
        return graphillion(question, 0)()
    run = measure(graphillion, question, limit, timeout=20 * limit, gigabytes=8)
    return run and run.value


def graphillion(question: Question, limit: float) -> Callable[[], Timed]:
    from graphillion import GraphSet

    GraphSet.omp_set_num_threads(1)  # idle threads would count as its time
    graph, source, target, within, length = question

    def work() -> float:
        GraphSet.set_universe(list(graph.edges))
        paths = GraphSet.paths(source, target)
        if length:
            paths = paths.cost_le({link: data[length] for link, data in graph.edges.items()}, within)
        else:
            paths = paths.smaller(within + 1)
        return GraphSet({}).supergraphs(paths).probability(dict.fromkeys(graph.edges, P))

    return lambda: timed(work, limit, signal.SIG_DFL)  # it heeds no handler, so its process has to end


def counts(short: bool) -> Iterator[list[Any]]:
    for row in json.loads((DATA / "icgca" / "answers.json").read_text())[: 3 if short else None]:
        graph = reldd.read(DATA / row["file"])
        ends, within = (row["source"], row["target"]), row["within"]
        found = timed(lambda: reldd.paths(graph, *ends, within=within, threads=1).count())  # noqa: B023
        if found.value != row["paths"]:
            warnings.warn(f"{row['file']}: {found.value} paths, and not {row['paths']}", stacklevel=2)
        yield [row["file"], graph.number_of_edges(), within, found.value, found.seconds]


def out_of_time(*_: Any) -> None:
    raise TimeoutError


def timed(work: Callable[[], Any], limit: float = 0, at_limit: Any = out_of_time) -> Timed:
    """By the thread's clock, since a timer makes that of the process coarse."""
    signal.signal(signal.SIGPROF, at_limit)
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        started = time.thread_time()
        value = work()
        return Timed(time.thread_time() - started, value)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


if __name__ == "__main__":
    run_from_command_line(main)
