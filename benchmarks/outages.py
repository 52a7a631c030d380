"""What frequencies, demand and lifetimes cost beside `reachability`, in CPU seconds on one thread."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import reldd

from .harness import DATA, print_table, run_from_command_line, timed

NETWORKS = ("Net6.inp", "case9241pegase.m")


def main(short: bool) -> None:
    header = ["network", "tolerance", "reachability s", "service_indices s", "ratio", "outages s", "importance s"]
    print_table("Outages, at 0.5 failures a year and 17.5 hours to repair", [*header, "lifetime s"], rows(short))


def rows(short: bool) -> Iterator[list[Any]]:
    warnings.simplefilter("ignore", reldd.InputWarning)
    for name in NETWORKS[: 1 if short else 2] if DATA.is_dir() else ():
        graph = reldd.with_rates(reldd.read(DATA / name), rate=0.5, repair=17.5)
        for tolerance in (1e-6, 1e-9)[: 1 if short else 2]:
            yield [name, tolerance, *compared(graph, tolerance, 1 if short else 3)]


def compared(graph: Any, tolerance: float, runs: int) -> list[float]:
    servers = [node for node, role in graph.nodes(data="role") if role in ("server", "both")]

    def best(question: Any, about: Any, runs: int = runs + 1) -> tuple[float, Any]:
        """The first run loads kernels."""
        ask = partial(question, graph, about, tolerance=tolerance, threads=1)
        return min((timed(ask) for _ in range(runs)), key=lambda run: run[0])

    (plain, reached), (dual, indices) = best(reldd.reachability, servers), best(reldd.service_indices, servers)
    lost = math.fsum(demand * reached.unreached[node] for node, demand in graph.nodes(data="demand", default=0))
    assert math.isclose(indices.eens, 8760 * lost, rel_tol=1e3 * tolerance)
    served, demand = reldd.Served(servers), reldd.UnservedDemand(servers)
    others = best(reldd.outages, served), best(reldd.importance, demand), best(reldd.lifetime, served, 1)
    return [plain, dual, dual / plain, *(seconds for seconds, _ in others)]


if __name__ == "__main__":
    run_from_command_line(main)
