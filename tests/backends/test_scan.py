"""Journeys whose links fail only with their shared risks."""

import random
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from reldd import Journey
from tests.frontier.temporal.test_delays import with_delays
from tests.support import assert_same, close

pytestmark = pytest.mark.both_managers


def timetable(seed):
    rng = random.Random(seed)
    graph = rng.choice([nx.MultiGraph, nx.MultiDiGraph])()
    graph.add_nodes_from(range(5))
    for _ in range(14):
        graph.add_edge(rng.randrange(5), rng.randrange(5), trip=rng.choice([*"abcd", None]))
    rules = with_delays(rng, graph) | rng.choice([{}, {}, {"delay": None}])
    risks = reldd.shared_risks(graph, "trip", q={trip: rng.choice([1e-15, rng.random()]) for trip in "abcd"})
    risks += [reldd.SharedRisk(list(graph.edges)[:2], [rng.randrange(5)], q=0.2)] * rng.randrange(2)
    nodes = rng.choice([{}, {"node_q": dict.fromkeys(graph, 0) | {rng.randrange(5): 0.1}}])
    return rng, graph, rules, {"p": 1, "dependencies": risks, **nodes}


@pytest.mark.parametrize("seed", range(25))
def test_the_scan_agrees_with_brute_force(seed):
    rng, graph, rules, failures = timetable(seed)

    def brute(event):
        return reldd.reliability(graph, event, backend="brute", **failures)

    target = rng.randrange(5)
    journey = Journey(0, target, **rules)
    for event in (journey, ~journey | Journey(1, 4, **rules) & Journey(2, 3, **rules)):
        result = reldd.reliability(graph, event, **failures)
        assert "scan" in result.stats["seconds"]
        assert_same(result, brute(event))
    reached = reldd.reachability(graph, [0, 1], **rules, **failures)
    for node in graph:
        truth = brute(Journey(0, node, **rules) | Journey(1, node, **rules))
        assert (reached[node], reached.unreached[node]) == close((truth.reliability, truth.unreliability))
    curve = reldd.delivery_curve(graph, 0, target, **rules, **failures)
    for deadline, result in curve.items():
        assert_same(result, brute(Journey(0, target, **rules | {"deadline": deadline})))
    assert max((result.reliability for result in curve.values()), default=0) == close(brute(journey).reliability)


@pytest.mark.parametrize("seed", range(10))
def test_the_importance_and_the_cuts_of_risks_are_those_of_the_whole_diagram(seed):
    _, graph, rules, failures = timetable(seed)
    journey, given = Journey(0, 4, **rules), {name: x for name, x in failures.items() if name != "dependencies"}
    whole = reldd.compile(graph, journey, nodes="node_q" in failures, dependencies=failures["dependencies"])
    expected = whole.importance(kind="risk", **given)
    assert dict(reldd.importance(graph, journey, kind="risk", **failures)) == close(dict(expected))
    shares = reldd.importance(graph, journey, measure="criticality", **failures)
    assert dict(shares) == close(dict(whole.importance(measure="criticality", **given)))
    found = (reldd.likeliest_cuts(graph, journey, 99, **failures), whole.likeliest_cuts(9999, **given))
    assert len({frozenset(cut.down for cut in cuts if cut.probability) for cuts in found}) == 1


def test_fractions_stay_exact():
    graph = nx.DiGraph([(0, 1, {"time": 1, "trip": 7}), (1, 2, {"time": 2, "trip": 7})])
    risks = reldd.shared_risks(graph, "trip", q=Fraction(1, 3))
    assert reldd.reliability(graph, Journey(0, 2), p=1, dependencies=risks).reliability == Fraction(2, 3)


def test_shared_risks_need_their_attribute_and_a_probability_for_each_value():
    graph = nx.Graph([(0, 1, {"duct": "north"})])
    with pytest.raises(reldd.InputError, match="no link has the attribute 'trip'"):
        reldd.shared_risks(graph, "trip", q=0.1)
    with pytest.raises(reldd.InputError, match="no probability for the duct 'north'"):
        reldd.shared_risks(graph, "duct", q={"south": 0.1})
