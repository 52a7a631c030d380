"""Tree decompositions and `auto`: growth with size, the subway curves, large networks, and the choice of backend."""

import importlib.resources
import random
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx

import reldd

from .harness import DATA, Measurement, measure, print_table, run_from_command_line

# The sources and targets of Goharshady and Mohammadi, "An efficient algorithm for computing network reliability in
# small treewidth". Only this Tokyo has the size and width of theirs, for which they report 12.4 s a point.
SUBWAYS = {
    "Berlin": (
        "berlin-connections.csv",
        "U-Bahnhof Ernst-Reuter-Platz",
        ["U-Bahnhof Freie Universität (Thielplatz)", "U-Bahnhof Friedrichstraße"],
    ),
    "London": ("london.connections.csv", "126", ["255", "236", "90"]),
    "Tehran": (
        "tehran-metro.csv",
        "Teatr-e Shahr",
        ["Daneshgah-e Sharif", "Meydan-e Enghelab-e Eslami", "Daneshgah-e Elm-o San'at"],
    ),
    "Tokyo": ("tokyo-subway.csv", "Ueno-okachimachi", ["Mita", "Waseda"]),
    "Vienna": ("vienna-subway.csv", "Schottenring", ["Karlsplatz"]),
}
PS = [step / 20 for step in range(21)]
FIGURE = Path("build") / "subway-curves.svg"
LARGE = [
    ("Kdl.gml", None),
    ("Kdl.gml", ["299", "746"]),
    ("ex044.gr", None),
    ("ex044.gr", ["1", "1969"]),
    ("case1354pegase.m", None),
]
BACKENDS = ("bdd", "stream", "treewidth")
NOTICEABLE = 0.05  # seconds


def main(short: bool) -> None:
    sizes = (1_000, 10_000) if short else (10_000, 100_000)
    header = ["graph", "route", *(f"{size:,} nodes, {unit}" for unit in ("s", "MB") for size in sizes)]
    print_table("Growth with size", [*header, "time ratio", "memory ratio"], growth(sizes, short))
    if DATA.is_dir():
        subway_curves()
        if not short:
            header = ["network", "terminals", "links", "simplified", "backend", "width", "seconds"]
            print_table("Large networks, by auto", header, large_networks())
    choices(short)


def load_kernels() -> None:
    graph = nx.grid_2d_graph(8, 8)
    for event in (None, reldd.Connected([(0, 0), (7, 7)])):
        for backend in BACKENDS:
            reldd.reliability(graph, event, p=0.9, backend=backend)
    reldd.reliability(nx.complete_graph(4), p=1e-20, backend="treewidth")
    reldd.reliability(nx.cycle_graph(4), p=0.9, method="two-tree")
    reldd.reliability(nx.random_regular_graph(3, 50, seed=0), p=0.9, backend="stream")


def partial_k_tree(k: int, size: int) -> nx.Graph:
    """Each node of a random k-tree keeps its first link, and each other one with probability 0.8."""
    rng, graph, cliques = random.Random(k), nx.complete_graph(k), [tuple(range(k))]
    for node in range(k, size):
        base = rng.sample(rng.choice(cliques), k)
        graph.add_edges_from((node, other) for other in base if other == base[0] or rng.random() < 0.8)
        cliques.append((node, *base))
    return graph


def solve_k_tree(k: int, size: int, options: dict[str, str]) -> Callable[[], Any]:
    load_kernels()
    graph = partial_k_tree(k, size)
    return lambda: reldd.reliability(graph, p=0.9999, **options).reliability


def quickest(runs: int, k: int, size: int, options: dict[str, str]) -> Measurement:
    finished = filter(None, (measure(solve_k_tree, k, size, options) for _ in range(runs)))
    return min(finished, key=lambda run: run.seconds)


def growth(sizes: tuple[int, int], short: bool) -> Iterator[list[object]]:
    routes = [(3, {"method": "partitions"}), (2, {"method": "two-tree"})]
    for k, options in routes if short else [*routes, (2, {"method": "partitions"}), (3, {"backend": "auto"})]:
        small, large = (quickest(1 if short else 3, k, size, options) for size in sizes)
        figures = [small.seconds, large.seconds, small.megabytes, large.megabytes]
        yield [f"partial {k}-tree", *options.values(), *figures, figures[1] / figures[0], figures[3] / figures[2]]


def subway_curves() -> None:
    load_kernels()
    curves, rows = {}, []
    for city, (file, source, targets) in SUBWAYS.items():
        graph, event = reldd.read(DATA / file), reldd.Reaches(source, targets)
        started = time.perf_counter()
        width, tree = nx.approximation.treewidth_min_fill_in(nx.Graph(graph))
        curves[city] = [reldd.reliability(graph, event, p=p, decomposition=tree).reliability for p in PS]
        rows.append([city, len(graph), width, time.perf_counter() - started])
    print_table("Subway curves, each from one decomposition", ["city", "stations", "width", "seconds for all"], rows)
    points = ([f"{p:.2f}", *(f"{curve[i]:.6f}" for curve in curves.values())] for i, p in enumerate(PS))
    print_table("Reliability of the subways", ["p", *curves], points)
    draw(curves)


def draw(curves: dict[str, list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure()
    axes = figure.subplots()
    for city, curve in curves.items():
        axes.plot(PS, curve, marker=".", label=city)
    axes.set(xlabel="probability that a link works", ylabel="reliability")
    axes.legend()
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE)
    print(f"\nThe curves are drawn in {FIGURE}.")


def large_networks() -> Iterator[list[object]]:
    for file, terminals in LARGE:
        graph = reldd.read(DATA / file)
        started = time.perf_counter()
        result = reldd.reliability(graph, reldd.Connected(terminals), p=0.99)
        seconds = time.perf_counter() - started
        sizes = [len(graph.edges), result.stats["simplified"]["links"]]
        yield [file, len(terminals or graph), *sizes, result.backend, result.stats["width"], seconds]


def topologies() -> Iterator[tuple[str, nx.Graph]]:
    import topohub

    for collection in ("sndlib", "topozoo"):
        files = (importlib.resources.files(topohub) / "data" / collection).iterdir()
        for name in sorted(file.name.removesuffix(".json") for file in files if file.name.endswith(".json")):
            yield name, nx.node_link_graph(topohub.get(f"{collection}/{name}"), edges="edges")


def far_apart(graph: nx.Graph) -> list[Any]:
    ends = [next(iter(graph))]
    for _ in range(2):
        ends.append(list(nx.single_source_shortest_path_length(graph, ends[-1]))[-1])
    return ends[1:]


def seconds_for(graph: nx.Graph, event: reldd.Event, backend: str) -> float:
    """The better of two runs, or infinity if there is no answer within ten seconds."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        try:
            reldd.reliability(graph, event, p=0.99, backend=backend, timeout=10, max_memory="2GB")
        except reldd.TooLargeError:
            return float("inf")
        times.append(time.perf_counter() - started)
    return min(times)


def choices(short: bool) -> None:
    load_kernels()
    rows = []
    for name, graph in list(topologies())[:: 10 if short else 1]:
        for kind, terminals in (("all-terminal", None), ("two-terminal", far_apart(graph))):
            times = {
                backend: seconds_for(graph, reldd.Connected(terminals), backend) for backend in (*BACKENDS, "auto")
            }
            best = min(BACKENDS, key=times.__getitem__)
            rows.append((f"{name}, {kind}", times["auto"], best, times[best]))
    rows.sort(key=lambda row: -row[1])
    slowest = ([name, 1000 * auto, best, 1000 * least] for name, auto, best, least in rows[:5])
    print_table(
        "Topology Zoo and SNDlib: the slowest under auto", ["question", "auto, ms", "best", "best, ms"], slowest
    )
    ratios = [auto / least for _, auto, _, least in rows if least > NOTICEABLE]
    unsolved = ", ".join(name for name, auto, *_ in rows if auto == float("inf")) or "none"
    summary = [len(rows), len(ratios), max(ratios, default=None), unsolved]
    header = ["questions", "over 50 ms by the best backend", "worst ratio of auto among those", "unsolved"]
    print_table("Topology Zoo and SNDlib: all", header, [summary])


if __name__ == "__main__":
    run_from_command_line(main)
