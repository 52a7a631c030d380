import networkx as nx
import pytest

import reldd
from reldd import Connected, InputError, Journey, TooLargeError, UnsupportedError
from tests.frontier.temporal.cases import timed

QUESTIONS = {
    "reliability": lambda graph, **rules: reldd.reliability(graph, Journey("a", "c", **rules), p=0.5),
    "compile": lambda graph, **rules: reldd.compile(graph, Journey("a", "c", **rules)),
    "journeys": lambda graph, **rules: reldd.journeys(graph, "a", "c", **rules),
    "delivery_curve": lambda graph, **rules: reldd.delivery_curve(graph, "a", "c", p=0.5, **rules),
    "reachability": lambda graph, **rules: reldd.reachability(graph, "a", p=0.5, **{"hops": "multi"} | rules),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(
    ("contact", "rules", "error", "message"),
    [
        ((None,), {}, InputError, r"link \('b', 'c', 0\) has no time"),
        (("noon",), {}, InputError, r"the time of link \('b', 'c', 0\) is 'noon'"),
        ((float("nan"),), {}, InputError, "not a time"),
        ((True,), {}, InputError, "not a time"),
        (("2025-03-01",), {}, InputError, "one kind of time"),
        ((2,), {"deadline": "2025-03-01"}, InputError, "the deadline is a date"),
        ((2,), {"start": 3, "deadline": 2}, InputError, "before the start"),
        ((2,), {"hops": "one"}, InputError, "'multi'"),
        ((2,), {"time": "when"}, InputError, "'when'"),
        ((5, 2), {}, InputError, "before it starts"),
        ((2, 5), {"hops": "single"}, UnsupportedError, "hops='multi'"),
    ],
)
def test_bad_times_are_named(question, contact, rules, error, message):
    with pytest.raises(error, match=message):
        QUESTIONS[question](timed(("a", "b", 1), ("b", "c", *contact)), **rules)


@pytest.mark.parametrize("method", ["superset-bdd", "superset-zdd"])
def test_the_superset_methods_refuse_what_is_not_a_path(method):
    ring = nx.cycle_graph(4)
    for event in (Connected(), reldd.Served(0), Connected([0, 2], surviving=True), Connected([0, 1]) & Connected()):
        with pytest.raises(UnsupportedError, match="method='direct'"):
            reldd.reliability(ring, event, p=0.5, node_p=0.5, method=method)
    with pytest.raises(UnsupportedError, match="method='direct'"):
        reldd.distribution(ring, reldd.Components(), p=0.5, method=method)


@pytest.mark.parametrize("method", [None, "superset-bdd"])
def test_too_many_states_are_refused(method):
    graph = reldd.random_contacts(nx.complete_graph(16), seed=1)
    with pytest.raises(TooLargeError, match=r"width 14.*max_memory"):
        reldd.reliability(graph, Journey(0, 15), p=0.9, method=method, max_memory="2MB")


def test_random_contacts_are_those_of_the_paper():
    graph = reldd.random_contacts(nx.complete_graph(20), seed=5)
    contacts = list(graph.edges(data="time"))
    assert {time for *_, time in contacts} == set(range(1, 20))
    assert len(contacts) == len(set(contacts)) == pytest.approx(190 * 19 / 2, rel=0.05)
    assert contacts == list(reldd.random_contacts(nx.complete_graph(20), seed=5).edges(data="time"))


def test_random_contacts_keep_directions_attributes_and_lone_nodes():
    graph = nx.DiGraph([("a", "b", {"p": 0.9})])
    graph.add_node("c", label="C")
    contacts = reldd.random_contacts(graph, times=iter([4, 6]), density=1)
    assert list(contacts.edges(data=True)) == [("a", "b", {"p": 0.9, "time": 4}), ("a", "b", {"p": 0.9, "time": 6})]
    assert contacts.is_directed()
    assert contacts.nodes["c"] == {"label": "C"}


@pytest.mark.parametrize("argument", [{"density": 2}, {"times": 5}, {"seed": "x"}])
def test_random_contacts_check_their_arguments(argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        reldd.random_contacts(nx.path_graph(3), **argument)
