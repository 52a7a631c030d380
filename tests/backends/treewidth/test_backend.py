import itertools
import math
import random
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from reldd import Components, Connected, FewestClients, Joint, Reaches, Served, SharedRisk, UnservedClients
from reldd.backends.treewidth import potts
from tests.support import (
    assert_same,
    close,
    random_event,
    random_failures,
    random_graph,
    random_plain_event,
    random_quantity,
)


def by_treewidth(graph, event=None, **arguments):
    return reldd.reliability(graph, event, backend="treewidth", **arguments)


def by_safe_join(graph, event, **arguments):
    """Only the safe join takes combined events."""
    result = by_treewidth(graph, event & event, **arguments)
    assert result.stats["join"] == "safe"
    return result


@pytest.mark.parametrize("directed", [False, True])
def test_any_event_agrees_with_brute_force(directed):
    for seed in range(120):
        rng = random.Random(seed)
        graph = random_graph(rng, directed=directed, most_links=7)
        event, failures = random_event(rng, graph), random_failures(rng, graph)
        assert_same(
            by_treewidth(graph, event, **failures), reldd.reliability(graph, event, backend="brute", **failures)
        )


@pytest.mark.parametrize("directed", [False, True])
def test_distributions_and_means_agree_with_brute_force(directed):
    for seed in range(80):
        rng = random.Random(seed)
        graph = random_graph(rng, directed=directed, most_links=7)
        quantity, failures = random_quantity(rng, graph), random_failures(rng, graph)
        truth = reldd.distribution(graph, quantity, backend="brute", **failures)
        assert dict(reldd.distribution(graph, quantity, backend="treewidth", **failures)) == close(dict(truth))
        assert reldd.expectation(graph, quantity, backend="treewidth", **failures) == close(truth.mean)


def test_the_fast_join_stays_within_its_own_bound_of_the_exact_fraction():
    fast = 0
    for seed in range(120):
        rng = random.Random(seed)
        graph = random_graph(rng, most_links=7)
        event = random_plain_event(rng, graph)
        q = {link: Fraction(rng.choice([rng.random(), 2.0**-30])) for link in graph.edges}
        node_q = {node: Fraction(rng.randint(0, 1), 8) for node in list(graph)[:2]}
        result = by_treewidth(graph, event, q=q, node_q=node_q)
        truth = reldd.reliability(graph, event, backend="brute", q=q, node_q=node_q)
        if result.stats["join"] == "fast":
            fast += 1
            assert_same(result, truth, rel=result.stats["error_bound"] + 2.0**-52)
    assert fast > 50


def test_both_joins_agree_on_networks_too_large_for_brute_force():
    for seed in range(6):
        rng = random.Random(seed)
        graph = nx.random_regular_graph(3, 24, seed)
        q = {link: rng.choice([1e-6, 0.3 * rng.random()]) for link in graph.edges}
        failures = {"q": q, "node_q": 0.01 * (seed % 2)}
        for event in (Connected(), Connected([0, 5, 9]), Reaches(0, [7, 8]), Served([0, 1], range(9), surviving=True)):
            result = by_treewidth(graph, event, **failures)
            assert result.stats["join"] == "fast"
            assert_same(result, by_safe_join(graph, event, **failures))


def test_the_fast_join_counts_the_connected_graphs_on_eleven_nodes():
    result = by_treewidth(nx.complete_graph(11), p=0.5)
    assert (result.stats["join"], result.stats["width"]) == ("fast", 10)
    assert result.reliability == close(35641657548953344 / 2**55)  # OEIS A001187


def test_a_loose_bound_leads_to_the_safe_join():
    result = by_treewidth(nx.complete_graph(5), p=1e-10)
    assert result.stats["join"] == "safe"
    assert result.reliability == close(125e-40, rel=1e-9)  # one term for each spanning tree
    assert_same(result, reldd.reliability(nx.complete_graph(5), p=1e-10, backend="brute"))


@pytest.mark.parametrize("event", [Connected(), Connected([0, 1])])
def test_an_unreliability_near_1e_40_keeps_its_digits(event):
    graph = nx.complete_graph(5)
    nx.add_path(graph, [2, "detour", 3] if event.terminals else [])
    result = by_treewidth(graph, event, q=1e-10)
    assert 1e-40 < result.unreliability < 1e-39
    assert_same(result, reldd.reliability(graph, event, q=1e-10, backend="brute"))


def test_work_cut_into_small_calls_and_threads_gives_the_same_answer(monkeypatch):
    graph, event = nx.grid_2d_graph(4, 4), Connected([(0, 0), (3, 3)])
    whole = by_treewidth(graph, event, p=0.8)
    monkeypatch.setattr(potts, "_PRODUCTS_PER_CALL", 100)
    assert by_treewidth(graph, event, p=0.8, threads=3) == whole
    assert_same(by_safe_join(graph, event, p=0.8), whole)


def test_a_long_ring_needs_no_recursion():
    n, p, q = 3000, 1 - 2.0**-12, 2.0**-12
    assert by_treewidth(nx.cycle_graph(n), q=q).reliability == close(p**n + n * q * p ** (n - 1))
    assert by_treewidth(nx.cycle_graph(n, nx.DiGraph), Served(0), q=q).reliability == close(p ** (n - 1))


def test_the_mean_on_a_long_path_is_a_geometric_sum():
    mean = reldd.expectation(nx.path_graph(2000), reldd.ServedClients(0), p=0.999, backend="treewidth")
    assert mean == close(math.fsum(0.999**hops for hops in range(1, 2000)))


def test_the_components_of_a_tree_are_binomial():
    shares = reldd.distribution(nx.balanced_tree(2, 5), Components(), p=0.75, backend="treewidth")
    assert dict(shares) == close(
        {cuts + 1: math.comb(62, cuts) * 0.25**cuts * 0.75 ** (62 - cuts) for cuts in range(63)}
    )


@pytest.mark.parametrize("quantity", [UnservedClients([0, 9]), FewestClients([0, 5, 9])])
def test_counts_agree_with_frontier_search_on_a_larger_network(quantity):
    graph = nx.petersen_graph()
    ours, theirs = (reldd.distribution(graph, quantity, p=0.8, backend=name) for name in ("treewidth", "stream"))
    assert dict(ours) == close(dict(theirs))


def test_a_dependency_across_the_whole_network_adds_little_width():
    graph = nx.ladder_graph(40)
    rungs = [(node, node + 40) for node in range(40)]
    duct = by_treewidth(
        graph, p=dict.fromkeys(graph.edges, 0.99) | dict.fromkeys(rungs, 1), dependencies=SharedRisk(rungs, q=0.1)
    )
    joint = by_treewidth(graph, p=0.99, dependencies=Joint(rungs, {(True,) * 40: 0.9, (False,) * 40: 0.1}))
    assert duct.reliability == close(0.9 * (1 - 0.01**2) ** 39)
    assert_same(joint, duct)
    assert joint.stats["width"] <= 3


def test_directed_reach_agrees_with_frontier_search():
    for seed, event in itertools.product(
        range(3), [Reaches(0, [9, 10]), Served([0, 1]), reldd.UselessServers([0, 1, 2], [9]) <= 1]
    ):
        graph = nx.gnm_random_graph(12, 26, seed, directed=True)
        assert_same(by_treewidth(graph, event, p=0.7), reldd.reliability(graph, event, p=0.7, backend="stream"))


def test_journeys_are_sent_to_another_backend():
    with pytest.raises(reldd.UnsupportedError, match="'bdd'"):
        by_treewidth(nx.Graph([(0, 1, {"time": 1})]), reldd.Journey(0, 1), p=0.5)


@pytest.mark.parametrize(
    ("side", "limits", "message"),
    [(40, {}, "years"), (8, {"max_memory": "100kB"}, "max_memory"), (10, {"timeout": 0.05}, "timeout")],
)
def test_too_much_work_is_refused(side, limits, message):
    with pytest.raises(reldd.TooLargeError, match=message):
        by_treewidth(nx.grid_2d_graph(side, side), p=0.9, **limits)
