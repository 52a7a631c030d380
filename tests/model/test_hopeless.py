import random
import warnings

import networkx as nx
import pytest

import reldd
from reldd import Components, Connected, FewestClients, InputWarning, Journey, Reaches, Served, ServedClients
from reldd.model.events import bind
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import Network
from tests.support import random_event, random_graph, random_nodes

PIPES = nx.MultiDiGraph([("tank", "a"), ("b", "a"), ("b", "c")])  # each in the direction in which it was drawn


def warnings_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    return [one for one in caught if one.category is InputWarning]


def is_warned_of(graph, event):
    network = Network.of(graph)
    return bool(warnings_of(warn_if_hopeless, network, bind(event, network)))


def holds_when_intact(graph, event):
    return reldd.reliability(graph, event, p=1, backend="brute").reliability == 1


@pytest.mark.parametrize(
    "ask",
    [
        lambda: reldd.reliability(PIPES, Served("tank"), p=0.9),
        lambda: reldd.compile(PIPES, Served("tank")),
        lambda: reldd.compare(PIPES, Served("tank"), p=0.9, backends=["brute", "stream"]),
        lambda: reldd.reliabilities(PIPES, [Served("tank", "a"), *[Served("tank")] * 5], p=0.9),
    ],
)
def test_a_call_warns_once_on_the_users_line_and_says_what_to_do(ask):
    (warning,) = warnings_of(ask)
    assert (warning.filename, warning.lineno) == (__file__, ask.__code__.co_firstlineno)
    assert "no server reaches 'b', 'c'; the links are directed" in str(warning.message)


def test_directions_are_not_blamed_for_too_few_clients():
    (warning,) = warnings_of(reldd.reliability, nx.DiGraph([(0, 1), (1, 2)]), ServedClients(0) >= 3, p=0.9)
    assert str(warning.message) == "the event fails even with every part working: there are only 2 clients"


@pytest.mark.parametrize(
    "event",
    [~Connected(), reldd.UnservedClients(0) >= 2, ServedClients(0) == 1, ServedClients(0) < 2, Components() > 1],
)
def test_a_question_about_failures_is_no_mistake(event):
    assert not holds_when_intact(nx.path_graph(4), event)
    assert not is_warned_of(nx.path_graph(4), event)


def test_a_new_link_may_be_what_makes_the_event_possible():
    assert not warnings_of(reldd.best_new_links, PIPES, Served("tank"), [("a", "b")], p=0.9)


@pytest.mark.parametrize("directed", [False, True])
def test_no_event_that_holds_in_the_intact_network_is_warned_of(directed):
    rng = random.Random(14)
    for _ in range(400):
        graph = random_graph(rng, directed=directed)
        event = random_event(rng, graph)
        assert not (is_warned_of(graph, event) and holds_when_intact(graph, event)), event


@pytest.mark.parametrize("directed", [False, True])
def test_an_event_that_asks_for_service_is_warned_of_just_if_it_fails_in_the_intact_network(directed):
    rng = random.Random(15)
    for _ in range(100):
        graph = random_graph(rng, directed=directed)
        lasting = rng.random() < 0.5
        for *_, data in graph.edges(data=True):
            start = rng.randrange(4)
            data.update({"start": start, "end": start + rng.randrange(3)} if lasting else {"time": start})
        some, others, k = random_nodes(rng, graph), random_nodes(rng, graph), rng.randrange(4)
        source, target = rng.choices(list(graph), k=2)
        hops = "multi" if lasting else rng.choice(["multi", "single"])
        events = [
            Served(some, others),
            Reaches(source, others, every=rng.random() < 0.5),
            Journey(source, target, hops=hops, start=rng.choice([None, 1]), deadline=rng.choice([None, 2])),
            ServedClients(some, others) > k,
            ~(ServedClients(some) < k),
            reldd.UnservedClients(some, others) <= k,
            reldd.UselessServers(some, others) == 0,
        ]
        if not directed:
            events += [Connected(some), FewestClients(some, others) >= k, Components(some) <= k + 1]
        a, b = rng.sample(events, 2)
        for event in [*events, a & b, a | b]:
            assert is_warned_of(graph, event) != holds_when_intact(graph, event), event


@pytest.mark.parametrize("kind", [Served, ServedClients, reldd.UnservedClients])
def test_weights_on_clients_are_not_dropped_in_silence(kind):
    with pytest.warns(InputWarning, match="clients is a mapping to numbers.*ignores the numbers") as caught:
        statement = kind("tank", {"a": 120, "b": 7.5})
    assert [warning.filename for warning in caught] == [__file__]
    assert list(statement.clients) == ["a", "b"]


@pytest.mark.parametrize("clients", [PIPES.nodes, {"a": "Main Street"}, {"a": 1}.keys(), {}])
def test_other_mappings_are_plain_sets_of_clients(clients):
    assert not warnings_of(Served, "tank", clients)
