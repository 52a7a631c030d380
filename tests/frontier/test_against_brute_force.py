"""Every event and quantity, on random multigraphs with loops, isolated nodes, and probabilities of 0 and 1."""

import random

import networkx as nx
import pytest

import reldd
from reldd.frontier.engine import search
from reldd.frontier.static import k_terminal
from tests.support import (
    assert_same,
    close,
    random_event,
    random_failures,
    random_graph,
    random_nodes,
    random_plain_event,
    random_quantity,
)

FRONTIER_BACKENDS = pytest.mark.parametrize("backend", ["bdd", "stream"])
DIRECTIONS = pytest.mark.parametrize("directed", [False, True], ids=["undirected", "directed"])


def cases(count, directed):
    """A generator, a graph, how it fails, and every other time a random order of its links."""
    for seed in range(count):
        rng = random.Random(seed)
        graph = random_graph(rng, directed=directed, most_nodes=7)
        order = rng.sample(list(graph.edges), len(graph.edges)) if seed % 2 else None
        yield rng, graph, random_failures(rng, graph), order


@FRONTIER_BACKENDS
@DIRECTIONS
@pytest.mark.parametrize("make_event", [random_plain_event, random_event])
def test_events_have_the_probability_that_brute_force_gives(backend, directed, make_event):
    for rng, graph, failures, order in cases(150, directed):
        event = make_event(rng, graph)
        truth = reldd.reliability(graph, event, backend="brute", **failures)
        assert_same(reldd.reliability(graph, event, backend=backend, order=order, **failures), truth)


@FRONTIER_BACKENDS
@DIRECTIONS
def test_quantities_have_the_distribution_and_mean_that_brute_force_gives(backend, directed):
    for rng, graph, failures, order in cases(120, directed):
        quantity = random_quantity(rng, graph)
        truth = reldd.distribution(graph, quantity, backend="brute", **failures)
        found = reldd.distribution(graph, quantity, backend=backend, order=order, **failures)
        assert dict(found) == close(dict(truth))
        assert found.mean == close(truth.mean)
        assert reldd.expectation(graph, quantity, backend=backend, order=order, **failures) == close(truth.mean)


@DIRECTIONS
def test_reachability_answers_for_each_node_what_served_answers(directed):
    for rng, graph, failures, _ in cases(50, directed):
        sources = random_nodes(rng, graph, 2)
        reached = reldd.reachability(graph, sources, **failures)
        assert list(reached) == list(graph)
        for node in graph:
            truth = reldd.reliability(graph, reldd.Served(sources, [node]), backend="brute", **failures)
            assert (reached[node], reached.unreached[node]) == close((truth.reliability, truth.unreliability))


def test_the_specs_for_wide_frontiers_agree_with_brute_force(monkeypatch):
    monkeypatch.setattr(k_terminal.Terminals, "fits", lambda schedule, goal: False)
    monkeypatch.setattr("reldd.frontier.factory.MOST_SLOTS", 0)
    for rng, graph, failures, order in cases(200, directed=False):
        event = random_plain_event(rng, graph)
        truth = reldd.reliability(graph, event, backend="brute", **failures)
        assert_same(reldd.reliability(graph, event, backend="stream", order=order, **failures), truth)


@FRONTIER_BACKENDS
def test_levels_split_into_many_shards_and_blocks_agree_with_brute_force(backend, monkeypatch):
    monkeypatch.setattr(search, "_CHILDREN_IN_A_SHARD", 2)
    monkeypatch.setattr(search, "_SHARDS_IN_A_BLOCK", 2)
    for rng, graph, failures, order in cases(80, directed=False):
        event = random_event(rng, graph)
        truth = reldd.reliability(graph, event, backend="brute", **failures)
        assert_same(reldd.reliability(graph, event, backend=backend, order=order, threads=3, **failures), truth)


@DIRECTIONS
@pytest.mark.parametrize("seed", range(4))
def test_guessed_counts_agree_with_counts_kept_in_the_state(directed, seed):
    """`stream` guesses who is served once a count is large, and `bdd` never does."""
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(12, 26 if directed else 18, seed=seed, directed=directed)
    failures = {"p": {link: rng.random() for link in graph.edges}, "node_q": dict.fromkeys([0, 3, 7], 0.2)}
    for quantity in (
        reldd.ServedClients([0, 1]),
        reldd.UnservedClients([0, 1], range(1, 12), surviving=True),
        reldd.UselessServers(range(9), [0, 10]),
    ):
        for event in (quantity >= 5, quantity == 4):
            truth = reldd.reliability(graph, event, backend="bdd", **failures)
            assert_same(reldd.reliability(graph, event, backend="stream", **failures), truth)


def test_clients_behind_many_different_sets_of_feeders_are_all_remembered():
    graph = nx.DiGraph((feeder, (feeder, other)) for feeder in range(5) for other in range(feeder))
    graph.add_edges_from((other, (feeder, other)) for feeder in range(5) for other in range(feeder))
    order = sorted(graph.edges, key=lambda link: link[1])
    graph.add_edges_from(("server", feeder) for feeder in range(5))
    order += graph.out_edges("server")
    clients = [node for node in graph if isinstance(node, tuple)]
    p = {link: 0.7 if link[0] == "server" else 1 for link in graph.edges}
    result = reldd.reliability(graph, reldd.Served("server", clients), p=p, backend="bdd", order=order)
    assert result.reliability == close(0.7**5 + 5 * 0.7**4 * 0.3)  # every pair of feeders needs one that works
