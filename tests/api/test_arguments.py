"""The forms that input may take, and what is said about bad input."""

import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Components, Connected, InputError, Joint, Reaches, Served, ServedClients, SharedRisk, reliability
from tests.support import close

PATH = nx.Graph([("Oslo", "Bern", {"up": 0.5}), ("Bern", "Rome", {"up": 0.25})])
LINKS = list(PATH.edges)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"p": 0.5}, 0.25),
        ({"p": 1}, 1),
        ({"p": 0}, 0),
        ({"q": 0}, 1),
        ({"p": np.float32(0.5)}, 0.25),
        ({"p": np.int64(1)}, 1),
        ({"p": Decimal("0.5")}, 0.25),
        ({"p": Fraction(1, 2)}, 0.25),
        ({"p": "up"}, 0.125),
        ({"q": "up"}, 0.375),
        ({"p": {("Bern", "Oslo"): 0.5, ("Bern", "Rome"): 0.75}}, 0.375),
        ({"p": 1, "node_p": 0.5}, 0.125),
        ({"p": 1, "node_q": {"Bern": 0.25}}, 0.75),
    ],
)
def test_probabilities_come_in_many_forms(given, expected):
    assert float(reliability(PATH, **given)) == close(expected)


def test_decimal_probabilities_are_subtracted_from_1_in_decimal():
    assert reliability(nx.path_graph(2), p=Decimal("0.999999999999")).unreliability == close(1e-12, 1e-15)


def test_a_node_is_found_by_itself_then_by_its_text_then_by_its_label():
    graph = nx.path_graph([1, "1", 2, 3])
    nx.set_node_attributes(graph, {1: "2", 3: "end"}, "label")
    for name, distance in ((1, 3), ("1", 2), ("2", 1), ("end", 0)):
        assert reliability(graph, Reaches(name, 3), p=0.5).reliability == 0.5**distance


def test_one_node_stands_for_a_set_even_if_it_is_a_tuple():
    graph = nx.Graph([(0, 1), (1, (0, 1)), ((0, 1), "s")])
    assert reliability(graph, Served("s", (0, 1)), p=0.5).reliability == 0.5
    assert reliability(graph, Served("s", [0, 1]), p=0.5).reliability == 0.125


def test_an_event_made_from_a_generator_can_be_used_twice():
    event = Connected(node for node in ["Oslo", "Rome"])
    assert [reliability(PATH, event, p=0.5).reliability for _ in range(2)] == [0.25, 0.25]


def test_the_graph_is_never_changed():
    graph = copy.deepcopy(PATH)
    reliability(graph, p="up", node_p=0.9)
    assert nx.utils.graphs_equal(graph, PATH)


def test_a_two_way_link_in_a_directed_network_is_one_part():
    there_and_back = Reaches(0, 1) & Reaches(1, 0)
    assert reliability(nx.DiGraph([(0, 1, {"both_ways": True})]), there_and_back, p=0.5).reliability == 0.5
    assert reliability(nx.DiGraph([(0, 1), (1, 0)]), there_and_back, p=0.5).reliability == 0.25


def test_events_print_as_they_were_written_and_survive_pickling():
    event = ~Served("a", surviving=True) | ((ServedClients(["a", "b"]) >= 2) & (Components([1], avoiding=[2]) < 3))
    text = "(~Served('a', surviving=True) | ((ServedClients(['a', 'b']) >= 2) & (Components([1], avoiding=[2]) < 3)))"
    assert repr(event) == text
    assert pickle.loads(pickle.dumps(event)) == event


def test_a_distribution_is_a_mapping_in_which_impossible_values_have_probability_0():
    found = reldd.distribution(PATH, Components(), p=0.5)
    assert (dict(found), found[0], 0 in found, found.mean) == ({1: 0.25, 2: 0.5, 3: 0.25}, 0, False, 2)


def nested(depth):
    event = Connected()
    for level in range(depth):
        event = event | Served("Oslo") if level % 2 else event & Served("Rome")
    return event


@pytest.mark.parametrize("backend", ["auto", "bdd", "stream", "treewidth", "brute"])
def test_events_nest_as_deep_as_is_allowed(backend):
    assert reliability(PATH, nested(59), p=0.5, backend=backend).reliability == close(0.25)


TWINS = nx.MultiGraph([("a", "b"), ("a", "b")])
NAMESAKES = nx.path_graph(3)
nx.set_node_attributes(NAMESAKES, "Springfield", "label")
COIN = {(True,): 0.5, (False,): 0.5}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reliability(PATH, Connected(["Olso", "Rome"]), p=0.9), "no node 'Olso'; did you mean 'Oslo'"),
        (lambda: reliability(NAMESAKES, Served("Springfield"), p=0.9), "any of the nodes 0, 1, 2"),
        (lambda: reliability(PATH, Connected([]), p=0.9), "terminals is empty"),
        (lambda: reliability(PATH, p=99.9), "99.9.*percentage write 0.999"),
        (lambda: reliability(PATH, p=-0.1), "-0.1"),
        (lambda: reliability(PATH, q=math.nan), "q is nan"),
        (lambda: reliability(PATH, p=Decimal("NaN")), "p is NaN"),
        (lambda: reliability(PATH, p=[0.9, 0.9]), "not a number"),
        (lambda: reliability(PATH, p=0.9, q=0.1), "not both"),
        (lambda: reliability(PATH), r"link \('Oslo', 'Bern'\) has no probability"),
        (lambda: reliability(PATH, p="uptime"), "no attribute 'uptime'.*up"),
        (lambda: reliability(PATH, p=0.9, node_p="uptime"), "no node has the attribute 'uptime'"),
        (lambda: reliability(PATH, p={LINKS[0]: 0.9}), r"link \('Bern', 'Rome'\) has no probability"),
        (lambda: reliability(PATH, p={("Oslo", "Rome"): 0.9}), "no link"),
        (lambda: reliability(PATH, p={("Oslo", "Bern"): 0.9, ("Bern", "Oslo"): 0.8}), "two different"),
        (lambda: reliability(TWINS, p={("a", "b"): 0.9}), "parallel links"),
        (lambda: reliability(nx.Graph([(0, 1, {"p": 0.9, "q": 0.2})])), "do not add up to 1"),
        (lambda: reliability(nx.Graph(), p=0.9), "empty"),
        (lambda: reliability("links.csv", p=0.9), "reldd.read"),
        (lambda: reliability(PATH, 0.9), "not an event"),
        (lambda: reliability(PATH, Components(), p=0.9), "not an event"),
        (lambda: reldd.distribution(PATH, Connected(), p=0.9), "not a quantity"),
        (lambda: reliability(nx.DiGraph(PATH), p=0.9), "Reaches"),
        (lambda: reliability(PATH, p=0.9, backend="magic"), "choose from auto"),
        (lambda: reliability(PATH, p=0.9, method="magic"), "no method 'magic'"),
        (lambda: reliability(PATH, p=0.9, epsilon=0.1), "'sampling'"),
        (lambda: reliability(PATH, p=0.9, order=LINKS[:1]), "leaves out link"),
        (lambda: reliability(PATH, p=0.9, order=LINKS * 2), "2 times"),
        (lambda: reliability(PATH, p=0.9, max_memory="plenty"), "max_memory"),
        (lambda: reliability(PATH, p=0.9, timeout=-1), "timeout"),
        (lambda: reliability(PATH, p=0.9, threads=0), "threads"),
        (lambda: reldd.reachability(PATH, "Oslo", p=0.9, deadline=3), "hops"),
        (lambda: reliability(PATH, nested(600), p=0.9), "over 60 deep"),
        (lambda: 2 <= Components() <= 5, "neither true nor false"),
        (lambda: Connected() and Connected(), "neither true nor false"),
        (lambda: Components() >= "two", "only with a number"),
        (lambda: SharedRisk(LINKS), "needs either p"),
        (lambda: SharedRisk(LINKS, q=2, name="duct"), "duct"),
        (lambda: Joint(LINKS[:1], {(True,): 0.5}), "must sum to 1"),
        (lambda: Joint(LINKS, COIN), "2 booleans"),
        (lambda: reliability(PATH, p=0.9, dependencies=[Joint(LINKS[:1], COIN)] * 2), "twice"),
        (lambda: reliability(PATH, p=0.9, dependencies=[SharedRisk(q=0.1, name="x")] * 2), "own name"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
