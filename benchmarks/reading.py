"""Reading is linear: ten times the links take about ten times as long, in every kind of reader."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from .harness import measure, print_table, run_from_command_line

Links = list[tuple[int, int, str]]


def ladder(count: int) -> Links:
    """Links among the nodes 0..count/2+1, each with a probability of its own."""
    return [(at // 2, at // 2 + 1 + at % 2, f"0.99{at:07}") for at in range(count)]


def csv(links: Links, nodes: range) -> str:
    return "source,target,availability\n" + "".join(f"n{u},n{v},{p}\n" for u, v, p in links)


def gml(links: Links, nodes: range) -> str:
    edges = "".join(f"edge [ source {u} target {v} p {p} ]\n" for u, v, p in links)
    return "graph [\n" + "".join(f"node [ id {node} ]\n" for node in nodes) + edges + "]"


def graphml(links: Links, nodes: range) -> str:
    edges = "".join(f'<edge source="{u}" target="{v}"><data key="p">{p}</data></edge>\n' for u, v, p in links)
    return "<graphml><graph>" + "".join(f'<node id="{node}"/>\n' for node in nodes) + edges + "</graph></graphml>"


def node_link(links: Links, nodes: range) -> str:
    edges = [{"source": u, "target": v, "p": float(p)} for u, v, p in links]
    return json.dumps({"nodes": [{"id": node} for node in nodes], "links": edges})


def dot(links: Links, nodes: range) -> str:
    return "graph {\n" + "".join(f"{u} -- {v} [p={p}];\n" for u, v, p in links) + "}"


def pace(links: Links, nodes: range) -> str:
    return f"p tw {len(nodes)} {len(links)}\n" + "".join(f"{u + 1} {v + 1}\n" for u, v, _ in links)


WRITERS = {"CSV": csv, "GML": gml, "GraphML": graphml, "JSON": node_link, "DOT": dot, "PACE": pace}


def prepare(path: Path) -> Callable[[], int]:
    import networkx  # noqa: F401  (loading it is no part of reading)

    from reldd import read

    return lambda: read(path).graph["reading"]["links"]


def rows(sizes: tuple[int, int]) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network")
        for name, write in WRITERS.items():
            runs = []
            for size in sizes:
                path.write_text(write(ladder(size), range(size // 2 + 2)))
                runs.append(measure(prepare, path, timeout=300))
            small, large = runs
            assert small, name
            assert large, name
            assert (small.value, large.value) == sizes
            yield [name, small.seconds, large.seconds, large.seconds / small.seconds, large.megabytes]


def main(short: bool) -> None:
    sizes = (2_000, 20_000) if short else (100_000, 1_000_000)
    header = ["format", *(f"{size:,} links (s)" for size in sizes), "ratio", "peak (MB)"]
    print_table("Reading a network from a file", header, rows(sizes))


if __name__ == "__main__":
    run_from_command_line(main)
