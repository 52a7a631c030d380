import random
from collections import namedtuple

import networkx as nx
import pytest

import reldd
from reldd.backends.treewidth.two_tree import completion
from reldd.model.network import Network
from tests.support import assert_same, close, random_failure, random_graph, random_nodes

Measures = namedtuple("Measures", "sc dc yn ny nn none")


def partial_two_tree(rng, nodes, keep=0.8):
    edges = [(0, 1)]
    for node in range(2, nodes):
        edges += [(node, end) for end in rng.choice(edges)]
    graph = nx.empty_graph(nodes, nx.MultiGraph)
    graph.add_edges_from((*edge, {"q": random_failure(rng)}) for edge in edges if rng.random() < keep)
    return graph


def by_the_printed_recurrences(graph, targets):
    """Section 3 of Wald and Colbourn, on a simple graph whose nodes are 0, 1, 2, ..."""
    arcs = {}

    def arc(x, y):
        q = graph.edges[x, y]["q"] if graph.has_edge(x, y) else 1
        start = Measures(1 - q, q, q * (y not in targets), q * (x not in targets), 0, targets.isdisjoint([x, y]))
        return arcs.get((x, y), start)

    for first, y, second in completion(Network.of(graph)).tolist():
        for x, z in ((first, second), (second, first)):
            L, R, M = arc(x, y), arc(y, z), arc(x, z)
            apart = L.sc * R.dc + L.dc * R.sc + L.yn * R.ny
            arcs[x, z] = Measures(
                M.sc * (L.sc * R.sc + apart) + M.dc * L.sc * R.sc,
                M.dc * apart,
                M.yn * (L.sc * R.yn + L.yn * R.none),
                M.ny * (L.ny * R.sc + L.none * R.ny),
                M.nn * L.none * R.none + M.none * (L.nn * R.none + L.none * R.nn + L.ny * R.yn),
                M.none * L.none * R.none,
            )
    last = arc(len(graph), len(graph) + 1)
    return last.sc + last.yn + last.ny + last.nn


def test_two_tree_agrees_with_brute_force():
    for seed in range(150):
        rng = random.Random(seed)
        graph = partial_two_tree(rng, rng.randint(2, 7)) if seed % 2 else random_graph(rng, most_links=5)
        terminals = random_nodes(rng, graph)
        event = rng.choice([reldd.Connected(terminals), reldd.Reaches(terminals[0], terminals, every=True)])
        node_q = {terminals[0]: random_failure(rng)} if seed % 5 == 0 else None
        result = reldd.reliability(graph, event, node_q=node_q, method="two-tree")
        assert (result.backend, result.method) == ("treewidth", "two-tree")
        assert_same(result, reldd.reliability(graph, event, node_q=node_q, backend="brute"))


def test_the_printed_recurrences_agree_with_brute_force():
    for seed in range(100):
        rng = random.Random(seed)
        graph = nx.Graph(partial_two_tree(rng, rng.randint(2, 7)))
        nx.set_edge_attributes(graph, {link: rng.random() for link in graph.edges}, "q")
        targets = random_nodes(rng, graph)
        truth = reldd.reliability(graph, reldd.Connected(targets), backend="brute")
        assert by_the_printed_recurrences(graph, set(targets)) == close(truth.reliability)


def test_the_completion_is_a_two_tree_that_holds_the_graph():
    for seed in range(30):
        graph = partial_two_tree(random.Random(seed), 30, keep=0.6)
        whole = nx.Graph([(30, 31)])
        for x, y, z in reversed(completion(Network.of(graph)).tolist()):
            assert whole.has_edge(x, z)
            assert y not in whole
            whole.add_edges_from([(x, y), (y, z)])
        assert all(whole.has_edge(*link) for link in graph.edges())


def test_two_tree_agrees_with_partitions_on_a_large_network():
    graph = partial_two_tree(random.Random(1), 2000, keep=1)
    event = reldd.Connected(range(0, 2000, 7))
    for q in (0.05, 1e-20):
        results = (reldd.reliability(graph, event, q=q, method=method) for method in ("two-tree", "partitions"))
        assert_same(*results)


@pytest.mark.parametrize("graph", [nx.complete_graph(4), nx.grid_2d_graph(3, 3), nx.petersen_graph()])
def test_a_graph_with_a_subdivided_k4_is_refused(graph):
    with pytest.raises(reldd.UnsupportedError, match=r"partial 2-tree.*'partitions'"):
        reldd.reliability(graph, p=0.9, method="two-tree")


@pytest.mark.parametrize(
    ("event", "failures"),
    [
        (reldd.Served([0, 1]), {}),
        (reldd.Components() <= 2, {}),
        (reldd.Connected([0, 2]), {"node_p": 0.9}),
        (reldd.Connected(surviving=True), {"node_p": {1: 0.9}}),
        (None, {"dependencies": reldd.SharedRisk([(0, 1)], q=0.1)}),
    ],
)
def test_other_questions_are_refused(event, failures):
    with pytest.raises(reldd.UnsupportedError, match="'partitions'"):
        reldd.reliability(nx.cycle_graph(4), event, p=0.9, method="two-tree", **failures)
