"""The ways to give capacities, and the questions beside probabilities that take flows."""

import math
import random
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from reldd import MaxFlow, UnservedDemand
from tests.support import close

from .support import random_flow, random_network


def pair(*capacities, **attributes):
    return nx.MultiGraph([("a", "b", {"capacity": capacity, **attributes}) for capacity in capacities])


def test_capacities_come_from_a_number_levels_an_attribute_or_a_mapping():
    graph = nx.MultiGraph([("a", "b", {"id": 7, "speed": 2}), ("a", "b", {"id": 8, "speed": 2})])
    for capacity in (2, "speed", {7: 2, 8: 2}, dict.fromkeys(graph.edges, 2), {2: 1.0}):
        assert dict(reldd.distribution(graph, MaxFlow("a", "b", capacity), p=0.5)) == {0: 0.25, 2: 0.5, 4: 0.25}
    assert reldd.expectation(graph, MaxFlow("a", "b", {0: 0.5, 3: 0.5})) == 3


def test_amounts_add_up_as_decimals_and_fractions_stay_exact():
    for route in ({}, {"method": "boxes"}, {"backend": "brute"}):
        assert reldd.reliability(pair(0.1, 0.2), MaxFlow("a", "b") == 0.3, p=0.5, **route).reliability == 0.25
        assert reldd.reliability(pair(0.1, 0.7), MaxFlow("a", "b") >= 0.8, p=0.5, **route).reliability == 0.25
    third = Fraction(1, 3)
    graph = pair({third: third, 1: 2 * third}, {0: third, 2 * third: 2 * third})
    assert reldd.reliability(graph, MaxFlow("a", "b") >= 1).unreliability == Fraction(1, 9)


def test_capacities_with_all_their_digits_are_taken():
    sizes = [random.Random(seed).random() * 10.0**seed for seed in range(4)]
    for route in ({}, {"method": "boxes"}, {"backend": "bdd"}):
        assert reldd.expectation(pair(*sizes), MaxFlow("a", "b"), p=0.5, **route) == close(sum(sizes) / 2)
    with pytest.warns(reldd.InputWarning, match="each was rounded"):
        reldd.expectation(pair(1e-30, 1), MaxFlow("a", "b"), p=0.5)


def test_with_no_limits_unserved_demand_is_as_it_is_without_capacities():
    graph, demand = nx.wheel_graph(5), {0: 1, 2: 3, 3: 5}
    plain, limited = (
        reldd.distribution(graph, UnservedDemand(0, demand, capacity), p=0.7, node_p=0.9)
        for capacity in (None, math.inf)
    )
    assert dict(limited) == close(dict(plain))


def test_an_infinite_flow_can_only_be_compared():
    graph, flow = pair(math.inf, 2, p=0.5), MaxFlow("a", "b")
    assert [reldd.reliability(graph, x).reliability for x in (flow >= 2, flow > 1e9, flow == math.inf)] == [
        0.75,
        0.5,
        0.5,
    ]
    with pytest.raises(reldd.InputError, match="infinite"):
        reldd.expectation(graph, flow)


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        (None, "link .* has no attribute 'capacity'"),
        (-1, "capacity of link .* is -1"),
        (math.nan, "is nan"),
        ("wide", "is 'wide'"),
        ({0: 0.1, 1: 0.8}, "sum to 0.9"),
        ({-1: 0.5, 1: 0.5}, "a level of the capacity"),
        ({0: -0.5, 1: 1.5}, "not a probability"),
    ],
)
def test_a_wrong_capacity_is_named(capacity, message):
    with pytest.raises(reldd.InputError, match=message):
        reldd.reliability(pair(1, capacity), MaxFlow("a", "b") >= 1, p=0.5)


def test_other_mistakes_are_named():
    graph = pair({0: 0.5, 1: 0.5})
    for event, message in (
        (MaxFlow("a", ["a", "b"]) >= 1, "both a source and a sink"),
        (UnservedDemand("a", {"b": 1}, supply={"b": 1}) <= 0, "is no server"),
        (UnservedDemand("a", {"b": 1}, supply="rating") <= 0, "server 'a' has no attribute 'rating'"),
        ((MaxFlow("a", "b") >= 1) & (MaxFlow("a", "b", {0: 0.5, 2: 0.5}) >= 1), "two different sets of levels"),
        (reldd.Connected(), "has no probability"),
    ):
        with pytest.raises(reldd.InputError, match=message):
            reldd.reliability(graph, event)
    with pytest.raises(reldd.UnsupportedError, match="only comparisons of one MaxFlow"):
        reldd.reliability(graph, p=0.5, method="boxes")
    with pytest.raises(reldd.UnsupportedError, match="have no rates"):
        reldd.outages(graph, MaxFlow("a", "b") >= 1)
    with pytest.raises(reldd.InputError, match="has no attribute 'capacity'"):
        reldd.best_new_links(pair(1), MaxFlow("a", "b") >= 1, [("a", "b")], p=0.5)
    assert reldd.best_new_links(pair(1), MaxFlow("a", "b") >= 1, [("a", "b", {"capacity": 1})], p=0.5)[0].gain == 0.25
    with pytest.raises(reldd.InputError, match="no bottlenecks"):
        reldd.bottlenecks(graph, MaxFlow("a", "b") < 1)
    with pytest.warns(reldd.InputWarning, match="the largest flow is 1"):
        reldd.reliability(graph, MaxFlow("a", "b") >= 2)


def test_levels_are_parts_of_cuts_and_of_a_diagram():
    graph = nx.Graph([("a", "b", {"capacity": {1: 0.25, 2: 0.25, 3: 0.5}}), ("b", "c", {"capacity": 5, "q": 0.125})])
    event = MaxFlow("a", "c") >= 2
    assert reldd.likeliest_cuts(graph, event) == [({"a – b below 2"}, 0.25), ({("b", "c")}, 0.125)]
    diagram = reldd.compile(graph, event)
    assert diagram.probability().reliability == 0.75 * 0.875
    assert reldd.compile(graph, diagram.event) == diagram
    assert [x.reliability for x in reldd.reliabilities(graph, [event, MaxFlow("a", "c") >= 3])] == [0.65625, 0.4375]
    assert reldd.reliability(graph, event & reldd.Simulated(lambda down: True)).reliability == close(0.65625)
    assert reldd.compare(graph, event).agree


def test_outages_of_two_out_of_three():
    graph = reldd.with_rates(pair(1, 1, 1), rate=2, repair=438)
    p, q = 10 / 11, 1 / 11
    assert reldd.outages(graph, MaxFlow("a", "b") >= 2).frequency == close(3 * 2 * p * (2 * p * q))
    assert reldd.outages(graph, MaxFlow("a", "b") >= 3, overlaps=False).frequency == close(6)
    breakers = [reldd.Device(link, end, "breaker") for link in graph.edges for end in "ab"]
    protected = reldd.outages(reldd.with_devices(graph, breakers), MaxFlow("a", "b") >= 2)
    assert protected.frequency == close(3 * 2 * p * (2 * p * q), 1e-9)


def test_outages_of_a_network_too_wide_for_a_diagram_meet_their_tolerance():
    graph = nx.complete_graph(16)
    nx.add_path(graph, [0, "b", 1])
    found = reldd.outages(reldd.with_rates(graph, rate=1, repair=1), MaxFlow(2, "b", 1) >= 2, tolerance=1e-3)
    low, high = found.intervals["frequency"]
    assert low <= 2 * (8760 / 8761) ** 2 <= high <= low * 1.001


@pytest.mark.filterwarnings("ignore:.*even with every part working")
def test_contingencies_give_the_flow_that_each_part_takes():
    for seed in range(25):
        rng = random.Random(seed)
        graph = random_network(rng, levels=0)
        if isinstance(flow := random_flow(rng, graph), UnservedDemand):
            flow = UnservedDemand(flow.servers, flow.demand, "capacity", 2)
        table = reldd.contingencies(graph, flow, nodes=True)
        truth = reldd.contingencies(graph, flow, nodes=True, backend="brute")
        assert [(x, y.demand, y.nodes) for x, y in table.items()] == [(x, y.demand, y.nodes) for x, y in truth.items()]
        intact = reldd.expectation(graph, flow, p=1, backend="brute")
        for link in graph.edges:
            left = reldd.expectation(graph, flow, p=dict.fromkeys(graph.edges, 1) | {link: 0}, backend="brute")
            assert (table[link].demand if link in table else 0) == close(abs(intact - left), 1e-9)
