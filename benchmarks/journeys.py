"""Journeys on the instances of Nakahata et al.: the direct construction against Methods B and Z.

`python -m benchmarks.journeys --minute` looks instead for the largest size that each method reaches in a minute.
"""

import math
import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from .harness import measure, print_table, run_from_command_line

METHODS: dict[str, dict[str, Any]] = {
    "direct": {"backend": "bdd", "method": "direct"},
    "direct, stream": {"backend": "stream"},
    "Method B": {"method": "superset-bdd"},
    "Method Z": {"method": "superset-zdd"},
    "Method B, the paper's order": {"method": "superset-bdd", "order": "breadth-first"},
}
DIRECT, OUR_ORDER = list(METHODS)[:2], list(METHODS)[:4]
STEPS = [("order",), ("search", "emit"), ("superset", "read back"), ("evaluate",)]

Case = tuple[str, int, str]  # "K" or "3×", the size, and the hops


def prepare(case: Case, method: str, seconds: int = 3600) -> Callable[[], dict[str, Any]]:
    """The work runs on one thread, and is killed after so many seconds of it."""
    import networkx as nx

    import reldd

    def question(shape: str, size: int, hops: str) -> Callable[[], dict[str, Any]]:
        static = nx.complete_graph(size) if shape == "K" else nx.grid_2d_graph(size, 3)
        graph = reldd.random_contacts(nx.convert_node_labels_to_integers(static), seed=1)
        journey, options = reldd.Journey(0, len(graph) - 1, hops=hops), dict(METHODS[method])
        if "order" in options:
            options["order"] = sorted(graph.edges)

        def work() -> dict[str, Any]:
            started = time.process_time()
            result = reldd.reliability(graph, journey, p=0.9, threads=1, **options)
            extra = {"contacts": len(graph.edges), "q": result.unreliability, "total": time.process_time() - started}
            return result.stats | extra

        return work

    question("K", 5, case[2])()
    reldd.paths(nx.grid_2d_graph(7, 7), (0, 0), (6, 6))  # loads the kernel that orders links
    work = question(*case)
    resource.setrlimit(resource.RLIMIT_CPU, (limit := math.ceil(time.process_time() + seconds), limit))
    return work


def steps(cases: list[tuple[Case, list[str]]]) -> Iterator[list[object]]:
    for case, methods in cases:
        baseline = None
        for method in methods:
            row: list[object] = [f"{case[0]}{case[1]}", case[2], method]
            if (run := measure(prepare, case, method)) is None:
                yield row + [None] * 11
                continue
            stats, baseline = run.value, baseline or run.value["total"]
            seconds = [sum(stats["seconds"].get(stage, 0.0) for stage in step) or None for step in STEPS]
            sizes = [stats["states"], stats.get("family_nodes"), stats["nodes"] or None]
            totals = [stats["total"], stats["total"] / baseline, run.megabytes]
            yield [*row, stats["contacts"], *sizes, *seconds, *totals]


def largest_in_a_minute(shape: str, hops: str, method: str) -> list[object]:
    """Sizes rise until one fails, or until the last two say that the next would take two minutes."""
    best: list[object] = [None] * 4
    size, earlier = (6 if shape == "K" else 4), math.inf
    while run := measure(prepare, (shape, size, hops), method, 60, timeout=600):
        seconds = run.value["total"]
        best = [f"{shape}{size}", run.value["contacts"], seconds, run.megabytes]
        if seconds > 10 and seconds * seconds / earlier > 120:
            return [hops, method, *best, "not tried"]
        size, earlier = size + 1, seconds
    return [hops, method, *best, "failed"]


def main(short: bool) -> None:
    cases = [(("K", 7, "multi"), list(METHODS)), (("3×", 5, "single"), OUR_ORDER[::2])]
    if not short:
        cases += [(("K", 9, "multi"), OUR_ORDER), (("K", 10, "single"), OUR_ORDER[:3]), (("3×", 6, "multi"), OUR_ORDER)]
        cases += [(("3×", 8, "single"), list(METHODS)), (("K", 12, "multi"), DIRECT), (("K", 14, "single"), DIRECT)]
    sizes = ["contacts", "states", "journey ZDD nodes", "final nodes"]
    seconds = ["order (s)", "search (s)", "superset (s)", "evaluate (s)", "total (s)", "times direct", "peak (MB)"]
    print_table("Journeys, step by step, on one thread", ["network", "hops", "method", *sizes, *seconds], steps(cases))


if __name__ == "__main__" and sys.argv[1:] == ["--minute"]:
    print_table(
        "The largest size in a minute of one thread",
        ["hops", "method", "network", "contacts", "seconds", "peak (MB)", "the next size"],
        (largest_in_a_minute(s, hops, m) for s in ("K", "3×") for hops in ("multi", "single") for m in OUR_ORDER),
    )
elif __name__ == "__main__":
    run_from_command_line(main)
