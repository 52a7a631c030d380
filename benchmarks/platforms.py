"""What it costs to be without goatd, or without CUDD, in CPU seconds on one thread."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import networkx as nx

from .harness import DATA, measure, print_table, run_from_command_line, timed
from .large import UTILITIES

# The file, whether the question is about its servers, and how the links fail.
NETWORKS = [
    ("case1354pegase.m", False, {"p": 0.9}),
    ("power.gml", False, {"q": 1e-3}),
    *((file, True, {"q": 1e-3, "tolerance": 1e-6}) for file in UTILITIES),
    *((file, True, {"q": 1e-3}) for file in UTILITIES),
]
DIAGRAMS = ("9×9 grid, compile", "8×8 grid, a & ~b", "7×7 grid, minimal cuts", "9×9 grid, paths")


def main(short: bool) -> None:
    if find_spec("goatd") and DATA.is_dir():
        header = ("network", "question", "goatd, s", "width", "without, s", "width", "ratio")
        print_table("Without goatd", header, _networks(NETWORKS[:1] if short else NETWORKS))
    if find_spec("dd"):
        header = ("work", "CUDD, s", "OxiDD, s", "ratio")
        print_table("Without CUDD", header, _diagrams(DIAGRAMS[:1] if short else DIAGRAMS))


def _networks(networks: list[tuple[str, bool, dict[str, float]]]) -> Iterator[tuple[object, ...]]:
    for file, served, how in networks:
        cells = _with_and_without("goatd", _network, file, served, how)
        (seconds, (value, width)), (other_seconds, (other_value, other_width)) = cells
        assert math.isclose(value, other_value, rel_tol=2 * how.get("tolerance", 1e-11))
        question = ("served" if served else "all nodes") + (", six digits" if "tolerance" in how else ", exact")
        yield file, question, seconds, width, other_seconds, other_width, other_seconds / seconds


def _diagrams(names: tuple[str, ...]) -> Iterator[tuple[object, ...]]:
    for name in names:
        (seconds, size), (other_seconds, other_size) = _with_and_without("dd", _diagram, name)
        assert size == other_size
        yield name, seconds, other_seconds, other_seconds / seconds


def _with_and_without(package: str, *task: Any) -> Iterator[tuple[float, Any]]:
    for missing in (None, package):
        found = measure(_prepare, missing, *task, timeout=300)
        assert found
        yield found.value


def _prepare(missing: str | None, task: Callable[..., Callable[[], Any]], *arguments: Any) -> Callable[[], Any]:
    if missing:
        sys.modules[missing] = None
    work = task(*arguments)
    return lambda: min(timed(work), timed(work))  # the first also loads kernels


def _network(file: str, served: bool, how: dict[str, float]) -> Callable[[], Any]:
    import reldd

    warnings.simplefilter("ignore", reldd.InputWarning)
    graph = reldd.read(DATA / file)
    event = reldd.Served([node for node, role in graph.nodes(data="role") if role == "server"]) if served else None

    def work() -> tuple[float, int]:
        result = reldd.reliability(graph, event, **how, threads=1)
        return min(result.reliability, result.unreliability), result.stats["width"]

    return work


def _diagram(name: str) -> Callable[[], int]:
    import reldd

    side, task = int(name[0]), name.partition(", ")[2]
    grid = nx.grid_2d_graph(side, side)
    corners = [(0, 0), (side - 1, side - 1)]
    if task == "compile":
        return lambda: reldd.compile(grid, threads=1).size
    if task == "paths":
        return lambda: reldd.paths(grid, *corners, threads=1).size
    if task == "minimal cuts":
        return lambda: reldd.compile(grid, threads=1).min_cuts().size

    def combined() -> int:
        whole = reldd.compile(grid, threads=1)
        return (reldd.compile(grid, reldd.Connected(corners), like=whole, threads=1) & ~whole).size

    return combined


if __name__ == "__main__":
    run_from_command_line(main)
