import random

import networkx as nx
import pytest

import reldd
from reldd import Connected, Journey, Reaches
from reldd.frontier import temporal_sweep
from tests.frontier.temporal.cases import (
    ROUTES,
    crowded_contacts,
    listed_journeys,
    random_contacts,
    random_journey,
    shuffled_links,
)
from tests.support import assert_same, close, random_failures, random_graph, random_nodes, random_plain_event

pytestmark = pytest.mark.usefixtures("as_if_large")


@pytest.mark.parametrize("seed", range(80))
def test_every_method_agrees_with_brute_force_under_any_order(seed):
    rng = random.Random(seed)
    graph, rules = random_contacts(rng)
    journey, failures = random_journey(rng, graph, rules), random_failures(rng, graph)
    truth = reldd.reliability(graph, journey, backend="brute", **failures)
    assert_same(reldd.reliability(graph, journey, **failures), truth)
    for order in (None, shuffled_links(rng, graph)):
        for backend, method in ROUTES:
            assert_same(
                reldd.reliability(graph, journey, backend=backend, method=method, order=order, **failures), truth
            )


@pytest.mark.parametrize("seed", range(40))
def test_journeys_combine_with_other_events_and_other_clocks(seed):
    rng = random.Random(seed)
    graph, rules = random_contacts(rng, most_links=8)
    for *_, data in graph.edges(data=True):
        data["slot"] = rng.randint(0, 3)
    one, other = random_journey(rng, graph, rules), random_journey(rng, graph, {"time": "slot", "hops": "single"})
    event, routes = rng.choice(
        [(one & ~other, ROUTES), (other | one, ROUTES), (~one & random_plain_event(rng, graph), ROUTES[:2])]
    )
    failures = random_failures(rng, graph)
    truth = reldd.reliability(graph, event, backend="brute", **failures)
    for backend, method in routes:
        assert_same(reldd.reliability(graph, event, backend=backend, method=method, **failures), truth)


@pytest.mark.both_managers
@pytest.mark.parametrize("seed", range(40))
def test_under_one_order_all_methods_give_the_same_node(seed):
    rng = random.Random(seed)
    graph, journey = crowded_contacts(rng)
    order = rng.choice([None, None, list(graph.edges)])
    direct = reldd.compile(graph, journey, method="direct", nodes=rng.random() < 0.3, order=order)
    for method in ("superset-bdd", "superset-zdd"):
        assert reldd.compile(graph, journey, method=method, like=direct).bdd == direct.bdd


@pytest.mark.parametrize("seed", range(30))
def test_with_all_times_equal_multi_hop_is_static_reliability(seed):
    rng = random.Random(seed)
    graph, journey = crowded_contacts(rng)
    nx.set_edge_attributes(graph, 7, "time")
    static = reldd.reliability(graph, Reaches(0, journey.target), node_q=0.1, backend="stream")
    assert_same(reldd.reliability(graph, Journey(0, journey.target), node_q=0.1), static)


@pytest.mark.parametrize("seed", range(40))
def test_the_superset_methods_answer_static_questions_through_paths(seed):
    rng = random.Random(seed)
    graph = random_graph(rng, directed=seed % 2)
    event = Reaches(rng.choice(list(graph)), random_nodes(rng, graph, 2), every=rng.random() < 0.5)
    event = Connected(random_nodes(rng, graph, 2)) if seed % 4 == 0 else event
    failures = random_failures(rng, graph)
    truth = reldd.reliability(graph, event, backend="brute", **failures)
    for method in ("superset-bdd", "superset-zdd"):
        assert_same(reldd.reliability(graph, event, method=method, **failures), truth)


@pytest.mark.both_managers
@pytest.mark.parametrize("seed", range(50))
def test_the_family_holds_exactly_the_journeys(seed):
    rng = random.Random(seed)
    graph, rules = random_contacts(rng, most_links=7)
    journey = random_journey(rng, graph, rules)
    listed = listed_journeys(graph, journey)
    for order in (None, shuffled_links(rng, graph)):
        family = reldd.journeys(graph, journey.source, journey.target, order=order, **rules)
        assert (set(family), family.count()) == (set(listed), len(listed))


@pytest.mark.parametrize("node_by_node", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_reachability_is_a_journey_to_each_node(seed, node_by_node, monkeypatch):
    monkeypatch.setattr(temporal_sweep, "_STATES_FOR_A_PLAN", -1e9 if node_by_node else 1e9)
    rng = random.Random(seed)
    graph, rules = random_contacts(rng, most_links=7)
    sources, failures = random_nodes(rng, graph, 2), random_failures(rng, graph)
    reached = reldd.reachability(graph, sources, **rules, **failures)
    for node in graph:
        either = Journey(sources[0], node, **rules) | Journey(sources[-1], node, **rules)
        truth = reldd.reliability(graph, either, backend="brute", **failures)
        assert (reached[node], reached.unreached[node]) == close((truth.reliability, truth.unreliability))


@pytest.mark.parametrize("seed", range(40))
def test_the_delivery_curve_is_a_journey_for_each_deadline(seed):
    rng = random.Random(seed)
    graph, rules = random_contacts(rng, most_links=7)
    journey, failures = random_journey(rng, graph, rules), random_failures(rng, graph)
    curve = reldd.delivery_curve(graph, journey.source, journey.target, **rules, **failures)
    assert list(curve) == sorted(curve)
    for deadline, result in curve.items():
        by_then = Journey(journey.source, journey.target, **rules | {"deadline": deadline})
        assert_same(result, reldd.reliability(graph, by_then, backend="brute", **failures))
