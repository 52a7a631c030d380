import itertools
import math
import random
from collections import Counter

import networkx as nx
import pytest
from scipy import stats

import reldd
from tests.backends.sampling.support import SURE, assert_honest, covers, with_failures
from tests.support import close, random_failures, random_graph

# Connected spanning subgraphs of the n×n grid: OEIS A359992.
GRID_COUNTS = {2: 5, 4: 555195, 7: 9852929684161379901975}
KNOT = nx.MultiGraph([("a", 1), ("a", 1), (1, 1), (1, 2), (2, "a"), (2, 3), (3, 1)])


def estimate(graph, event=None, **arguments):
    return reldd.reliability(graph, event, method="cluster-popping", **{"seed": 1, **arguments})


def exact_weights(graph, p):
    weights = {}
    for ups in itertools.product([False, True], repeat=len(p)):
        links = tuple(itertools.compress(p, ups))
        left = nx.Graph([link[:2] for link in links])
        if len(left) == len(graph) and nx.is_connected(left):
            weights[links] = math.prod(p[link] if up else 1 - p[link] for link, up in zip(p, ups, strict=True))
    return weights


@pytest.mark.parametrize("graph", [nx.complete_graph(3), nx.complete_graph(4), KNOT], ids=["triangle", "K4", "knot"])
@pytest.mark.parametrize("probabilities", [[0.5], [0.2], [0.15, 0.8, 0.5, 0.3, 0.65]], ids=["half", "fifth", "unequal"])
def test_samples_follow_the_exact_distribution_over_connected_subgraphs(graph, probabilities):
    p = dict(zip(graph.edges, itertools.cycle(probabilities), strict=False))
    weights, n = exact_weights(graph, p), 60_000
    seen = Counter(map(tuple, reldd.sample_connected(graph, n, p=p, seed=3)))
    assert set(seen) <= set(weights)
    expected = [n * weight / sum(weights.values()) for weight in weights.values()]
    assert stats.chisquare([seen[links] for links in weights], expected).pvalue > 1e-3


def test_a_deep_network_needs_no_recursion():
    ring = nx.cycle_graph(3000)
    (links,) = reldd.sample_connected(ring, 1, p=0.9, seed=1)
    assert len(links) >= 2999
    assert nx.is_connected(ring.edge_subgraph(links))


def test_a_seed_fixes_the_samples_and_more_of_them_only_adds_to_the_list():
    grid = nx.grid_2d_graph(20, 20)
    few, many = (reldd.sample_connected(grid, n, p=0.5, seed=5, threads=t) for n, t in ((150, 1), (300, 3)))
    assert few == many[:150]
    assert len({tuple(links) for links in many}) == 300


def test_certain_links_and_the_smallest_requests_are_ordinary():
    p = {(0, 1): 1, (1, 2): 1, (0, 2): 0}
    assert reldd.sample_connected(nx.complete_graph(3), 2, p=p) == [[(0, 1), (1, 2)]] * 2
    assert reldd.sample_connected(nx.empty_graph(1), 2, p=0.5) == [[], []]
    assert reldd.sample_connected(nx.complete_graph(3), 0, p=0.5) == []


@pytest.mark.parametrize(
    ("graph", "arguments", "error", "words"),
    [
        (nx.DiGraph([(0, 1)]), {}, reldd.InputError, "undirected"),
        (nx.empty_graph(2), {}, reldd.InputError, "do not connect"),
        (nx.path_graph(2), {"p": 0}, reldd.InputError, "do not connect"),
        (nx.path_graph(2), {"n": -1}, reldd.InputError, "n is -1"),
        (nx.path_graph(2), {"p": 1e-12}, reldd.UnsupportedError, "almost never work"),
        (nx.path_graph(2), {"n": 10**6, "max_memory": "1MB"}, reldd.TooLargeError, "max_memory"),
        (nx.path_graph(300), {"p": 1e-7, "timeout": 0.2}, reldd.TooLargeError, "timeout"),
    ],
)
def test_what_cannot_be_sampled_is_refused(graph, arguments, error, words):
    with pytest.raises(error, match=words):
        reldd.sample_connected(graph, **{"n": 100, "p": 0.5, **arguments})


@pytest.mark.parametrize("side", GRID_COUNTS)
def test_grids_agree_with_the_published_counts(side):
    grid = nx.grid_2d_graph(side, side)
    result = estimate(grid, p=0.5, epsilon=0.05, confidence=0.999)
    assert result.reliability == close(GRID_COUNTS[side] / 2 ** len(grid.edges), 0.05)
    assert result.stats["contractions"] == side**2 - 1
    assert result.stats["arcs_resampled"] > result.stats["clusters_popped"] > 0


def test_intervals_hold_the_exact_value_on_multigraphs_with_failing_nodes():
    for seed in range(200):
        rng = random.Random(seed)
        graph = random_graph(rng, most_nodes=5)
        failures = random_failures(rng, graph, dependencies=False)
        truth = reldd.reliability(graph, backend="brute", **failures)
        assert covers(estimate(graph, samples=3000, confidence=SURE, seed=seed, **failures), truth), seed


def test_service_is_estimated_on_two_way_and_bi_directed_networks():
    for seed in range(120):
        rng = random.Random(seed)
        plain, graph = random_graph(rng, most_nodes=5, most_links=6), nx.MultiDiGraph()
        graph.add_nodes_from(plain)
        servers = rng.sample(list(plain), min(len(plain), rng.choice([1, 1, 2])))
        for tail, head in plain.edges():
            both_ways = rng.random() < 0.3
            graph.add_edge(tail, head, p=(p := rng.random()), both_ways=both_ways)
            if not both_ways:
                graph.add_edge(head, tail, p=rng.random() if {tail, head} & {*servers} else p)
        nodes = {"node_q": {node: 0.1 * (servers == [node] or node not in servers) for node in graph}}
        everyone = reldd.Reaches(servers[0], list(graph), every=True)
        event = everyone if len(servers) == 1 and seed % 2 else reldd.Served(servers)
        for network, links in ((graph, {}), (plain, {"p": 0.4})):
            truth = reldd.reliability(network, event, backend="stream", **links, **nodes)
            assert covers(estimate(network, event, samples=2000, confidence=SURE, **links, **nodes), truth), seed


def test_the_reachability_of_a_bi_directed_grid_is_the_reliability_of_the_grid():
    result = estimate(nx.grid_2d_graph(7, 7).to_directed(), reldd.Served([(3, 3)]), p=0.5, epsilon=0.05)
    assert result.reliability == close(GRID_COUNTS[7] / 2**84, 0.05)


def test_a_link_without_its_way_back_is_named():
    with pytest.raises(reldd.UnsupportedError, match="'1' to '2' is not; use method='monte-carlo'"):
        estimate(nx.cycle_graph(4, nx.DiGraph), reldd.Served(0), p=0.5)


@pytest.mark.parametrize(("least", "most"), [(0.5, 0.5), (0.05, 0.95)])
def test_the_relative_error_is_epsilon_at_the_stated_confidence(least, most):
    assert_honest(with_failures(nx.grid_2d_graph(3, 3), least, most), None, method="cluster-popping", epsilon=0.1)


def test_a_reliability_too_small_for_a_float_keeps_its_logarithm():
    result = estimate(nx.star_graph(2000), p=0.5, samples=50)
    assert result.stats["log_reliability"] == close(2000 * math.log(0.5), 0.02)
    assert result.interval[1] > 0


@pytest.mark.parametrize(
    "arguments",
    [
        {"event": reldd.Connected([0, 1])},
        {"event": reldd.Connected(surviving=True), "node_p": 0.9},
        {"event": reldd.Served(0, [1, 2])},
        {"event": reldd.Served([0, 1]), "node_p": 0.9},
        {"event": reldd.Reaches(0, [1, 2, 3])},
        {"dependencies": [reldd.SharedRisk([(0, 1)], q=0.1)]},
    ],
)
def test_other_questions_are_sent_to_monte_carlo(arguments):
    with pytest.raises(reldd.UnsupportedError, match="monte-carlo"):
        estimate(nx.cycle_graph(4), p=0.5, **arguments)
