import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import reldd

RING = nx.cycle_graph(5)


@pytest.fixture(params=[False, True], ids=["alone", "on threads"])
def executor(request):
    with ThreadPoolExecutor(3) as pool:
        yield pool if request.param else None


def test_each_answer_is_that_of_reliability_in_order(executor):
    events = [None, *map(reldd.Connected, itertools.combinations(RING, 2)), reldd.Components() >= 2]
    expected = [reldd.reliability(RING, event, q=1e-9, node_q=1e-20) for event in events]
    assert reldd.reliabilities(RING, iter(events), q=1e-9, node_q=1e-20, executor=executor) == expected


def test_a_scenario_replaces_only_the_settings_that_it_names(executor):
    risk, pair = reldd.SharedRisk([(0, 1), (2, 3)], q=0.1), reldd.Connected([0, 2])
    scenarios = [{}, {"q": 0.3}, {"event": pair, "dependencies": None}, {"node_q": 0.2}]
    found = reldd.reliabilities(RING, scenarios, p=0.9, node_p=0.99, dependencies=iter([risk]), executor=executor)
    assert found == [
        reldd.reliability(RING, p=0.9, node_p=0.99, dependencies=risk),
        reldd.reliability(RING, q=0.3, node_p=0.99, dependencies=risk),
        reldd.reliability(RING, pair, p=0.9, node_p=0.99),
        reldd.reliability(RING, p=0.9, node_q=0.2, dependencies=risk),
    ]


def test_scenarios_that_give_their_own_probabilities_need_no_others():
    assert [float(one) for one in reldd.reliabilities(nx.path_graph(2), [{"p": 0.25}, {"q": 0.25}])] == [0.25, 0.75]


def test_estimates_use_the_seed_as_reliability_does(executor):
    arguments = {"p": 0.8, "backend": "sampling", "seed": 2}
    assert reldd.reliabilities(RING, [None], executor=executor, **arguments) == [reldd.reliability(RING, **arguments)]


def test_no_questions_have_no_answers(executor):
    assert reldd.reliabilities(RING, [], p=0.9, executor=executor) == []


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (reldd.Connected(), "write a list of events"),
        ([None, reldd.Connected([0, "nowhere"])], r"events\[1\]: the network has no node 'nowhere'"),
        ([(0, 1)], r"events\[0\]: \(0, 1\) is not an event"),
        ([{"pp": 0.5}], "no setting 'pp'"),
        ([None, {"p": 2}], r"events\[1\]: p is 2"),
    ],
)
def test_a_mistake_says_which_question_has_it(events, words, executor):
    with pytest.raises(reldd.InputError, match=words):
        reldd.reliabilities(RING, events, p=0.9, executor=executor)
