"""Random questions, reference data and comparisons that many tests share."""

import itertools
import json
from pathlib import Path

import networkx as nx
import pytest

import reldd

SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference networks are not here")

NAMES = [0, "a", (1, 2), 3.5, "b c", frozenset({7}), -1, "Zürich", 8, "9"]


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def assert_same(result, truth, rel=1e-12):
    assert (result.reliability, result.unreliability) == close((truth.reliability, truth.unreliability), rel)


def expected_rows(keep=lambda row: True):
    """The known answers for the reference networks, as pytest parameters."""
    rows = json.loads((SHARED / "expected.json").read_text()) if SHARED.is_dir() else []
    return [pytest.param(row, id=f"{row['file']}-{row['event']}-{i}") for i, row in enumerate(rows) if keep(row)]


def event_of(row):
    if row["event"] == "Connected":
        return reldd.Connected(row.get("terminals"))
    if row["event"] == "Reaches":
        return reldd.Reaches(row["source"], row["targets"])
    if row["event"] == "Served":
        return reldd.Served(row["servers"])
    return reldd.Journey(row["source"], row["target"], hops=row["hops"], deadline=row.get("deadline"))


def random_failure(rng):
    return rng.choice([0, 1, 0.5, 1e-9, 1e-20, rng.random(), rng.random(), rng.random(), rng.random()])


def random_graph(rng, *, directed=False, most_nodes=6, most_links=8):
    """A multigraph with loops, isolated nodes and names of mixed types. Each link has a failure probability `q`."""
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    nodes = rng.sample(NAMES, max(rng.randint(1, most_nodes), rng.randint(1, most_nodes)))
    graph.add_nodes_from(nodes)
    for _ in range(max(rng.randint(0, most_links), rng.randint(0, most_links))):
        ends = rng.sample(nodes, 2) if len(nodes) > 1 and rng.random() < 0.93 else [rng.choice(nodes)] * 2
        two_way = {"both_ways": True} if directed and rng.random() < 0.25 else {}
        graph.add_edge(*ends, q=random_failure(rng), **two_way)
    return graph


def random_nodes(rng, graph, most=None):
    return rng.sample(list(graph), rng.randint(1, min(most or len(graph), len(graph))))


def random_failures(rng, graph, *, nodes=True, dependencies=True):
    """Keyword arguments that sometimes make nodes fail, and sometimes tie failures together."""
    arguments = {}
    if nodes and rng.random() < 0.6:
        arguments["node_q"] = {node: random_failure(rng) for node in random_nodes(rng, graph, 3)}
    if dependencies and rng.random() < 0.4:
        arguments["dependencies"] = random_dependencies(rng, graph)
    return arguments


def random_dependencies(rng, graph):
    links = list(graph.edges)
    found = []
    for _ in range(rng.randint(0, 2)):
        members = rng.sample(links, rng.randint(0, min(3, len(links))))
        sites = random_nodes(rng, graph, 2) if rng.random() < 0.5 else []
        found.append(reldd.SharedRisk(members, sites, q=random_failure(rng)))
    rng.shuffle(links)
    while links and rng.random() < 0.5:
        members = [links.pop() for _ in range(rng.randint(1, min(3, len(links))))]
        rows = list(itertools.product([True, False], repeat=len(members)))
        weights = {row: rng.choice([0, 1e-15, rng.random(), rng.random()]) for row in rows} | {rng.choice(rows): 1}
        found.append(reldd.Joint(members, {row: weight / sum(weights.values()) for row, weight in weights.items()}))
    return found


def random_quantity(rng, graph):
    servers, clients = random_nodes(rng, graph, 3), rng.choice([None, random_nodes(rng, graph)])
    choices = [
        reldd.ServedClients(servers, clients),
        reldd.UnservedClients(servers, clients, surviving=rng.random() < 0.5),
        reldd.UselessServers(servers, clients),
        reldd.FewestClients(servers, clients),
    ]
    if not graph.is_directed():
        touching = [random_nodes(rng, graph) for _ in range(rng.randint(0, 2))]
        choices.append(reldd.Components(*touching, avoiding=rng.choice([(), random_nodes(rng, graph, 2)])))
    return rng.choice(choices)


def random_plain_event(rng, graph):
    """A `Connected`, `Reaches` or `Served`."""
    surviving = rng.random() < 0.3
    choices = [
        reldd.Reaches(rng.choice(list(graph)), random_nodes(rng, graph, 3), every=rng.random() < 0.4),
        reldd.Served(random_nodes(rng, graph, 2), rng.choice([None, random_nodes(rng, graph)]), surviving=surviving),
    ]
    if not graph.is_directed():
        choices += [reldd.Connected(terminals, surviving=surviving) for terminals in (None, random_nodes(rng, graph))]
    return rng.choice(choices)


def random_event(rng, graph, depth=2):
    """Any event that does not depend on time."""
    draw = rng.random()
    if depth and draw < 0.25:
        left, right = random_event(rng, graph, depth - 1), random_event(rng, graph, depth - 1)
        return rng.choice([left & right, left | right, ~left, left & ~right])
    if draw < 0.65:
        quantity, bound = random_quantity(rng, graph), rng.randint(0, 4)
        return rng.choice(
            [
                quantity >= bound,
                quantity <= bound,
                quantity > bound,
                quantity < bound,
                quantity == bound,
                quantity != bound,
            ]
        )
    return random_plain_event(rng, graph)
