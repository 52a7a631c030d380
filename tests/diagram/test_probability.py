from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from tests.diagram.oracle import cases
from tests.support import assert_same, close


@pytest.mark.parametrize("joints", [False, True])
def test_probability_agrees_with_listing_all_states(joints):
    for case in cases(joints):
        result = case.diagram.probability(**case.failures)
        assert (result.reliability, result.unreliability) == close((float(1 - case.fails), float(case.fails)))


def test_fractions_give_exact_fractions():
    for case in filter(lambda case: case.is_exact, cases()):
        result = case.diagram.probability(**case.exact_failures)
        assert (result.reliability, result.unreliability) == (1 - case.fails, case.fails)
        assert type(result.reliability) is type(result.unreliability) is Fraction


def test_fractions_stay_exact_under_joint_tables():
    for case in cases(joints=True):
        if len(case.graph.edges) > sum(len(joint.links) for joint in case.joints):
            assert case.diagram.probability(**case.exact_failures).unreliability == case.fails


def test_the_bdd_backend_is_exact_when_only_a_joint_table_has_fractions():
    tie = reldd.Joint([(0, 1), (1, 2)], {(True, True): Fraction(1, 3), (True, False): Fraction(2, 3)})
    result = reldd.reliability(nx.path_graph(3), dependencies=[tie], backend="bdd")
    assert (result.reliability, result.unreliability) == (Fraction(1, 3), Fraction(2, 3))


def test_many_joint_tables_under_way_at_once_cost_nothing_where_the_outcome_is_known():
    links = list(nx.path_graph(121).edges)
    ties = [reldd.Joint([links[i], links[i + 60]], {(True, True): 0.5, (False, False): 0.5}) for i in range(60)]
    diagram = reldd.compile(nx.path_graph(121), dependencies=ties, order=links)
    assert diagram.probability().reliability == close(0.5**60)
    assert len(diagram.sample(3, failed=True, seed=1)) == 3


@pytest.mark.parametrize("joints", [False, True])
def test_a_curve_is_the_probability_at_each_point(joints):
    points = [0, 1e-20, 1e-9, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1]
    for case in cases(joints):
        one_by_one = [case.diagram.probability(q=q, **case.failures) for q in points]
        failing = case.diagram.curve(qs=points, unreliability=True, **case.failures)
        assert list(failing) == close([result.unreliability for result in one_by_one])
        working = [case.diagram.probability(p, **case.failures).reliability for p in points]
        assert list(case.diagram.curve(points, **case.failures)) == close(working)


def test_a_curve_keeps_the_shape_and_the_exactness_of_its_points():
    triangle = reldd.compile(nx.cycle_graph(3))
    assert triangle.curve(np.full((2, 300), 0.5)).tolist() == [[0.5] * 300] * 2
    assert triangle.curve([]).shape == (0,)
    assert triangle.curve(Fraction(k, 3) for k in (1, 2)).tolist() == [Fraction(7, 27), Fraction(20, 27)]


def test_a_batch_of_scenarios_gives_a_result_for_each():
    graph = reldd.example()
    diagram = reldd.compile(graph, nodes=True)
    row = np.linspace(0.5, 1, len(graph.edges))
    scenarios = [0.9, "availability", None, dict(zip(graph.edges, row, strict=True)), *np.linspace(0, 1, 9)]
    for result, p in zip(diagram.probability(scenarios, node_q=1e-5), scenarios, strict=True):
        assert_same(result, diagram.probability(p, node_q=1e-5))
    assert_same(diagram.probability(np.array([row]))[0], diagram.probability(scenarios[3]))
    assert_same(diagram.probability(q=[0.1, 0.2], node_q=(0, 0.3))[1], diagram.probability(q=0.2, node_q=0.3))
    assert diagram.probability([]) == []


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda diagram: diagram.curve(), "either ps"),
        (lambda diagram: diagram.curve([0.5, 2]), "not a probability"),
        (lambda diagram: diagram.curve([0.5], node_p=0.5), "nodes=True"),
        (lambda diagram: diagram.probability([[0.5, 0.5]]), "give 3, in the order of G.edges"),
        (lambda diagram: diagram.probability([0.5], node_p=[0.5, 0.5]), "same length"),
        (lambda diagram: diagram.probability({0.5, 0.6}), "list of scenarios"),
        (lambda diagram: diagram.importance(0.5, measure="size"), "choose from birnbaum"),
        (lambda diagram: diagram.importance(0.5, kind="node"), "nodes=True"),
        (lambda diagram: diagram.polynomial("x"), "'counts', 'p' or 'q'"),
        (lambda diagram: diagram.survival_signature("colour"), "no part .* attribute 'colour'"),
        (lambda diagram: diagram.min_cuts(max_size=-1), "whole number"),
        (lambda diagram: diagram.sample(1.5, 0.5), "whole number"),
        (lambda diagram: diagram.sample(1, 0.5, seed="x"), "seed"),
        (lambda diagram: diagram.sample(1, 1, failed=True), "never fails"),
        (lambda diagram: diagram.given(down=0), "nodes=True"),
        (lambda diagram: diagram.given(down=(0, 7)), "no node 7"),
        (lambda diagram: diagram.given(up=(0, 1), down=[(1, 0)]), "both up and down"),
        (lambda diagram: diagram.given(up=(0, 1)).given(down=(0, 1)), "both up and down"),
    ],
)
def test_bad_arguments_are_explained(ask, message):
    with pytest.raises(reldd.InputError, match=message):
        ask(reldd.compile(nx.cycle_graph(3)))


@pytest.mark.parametrize("question", ["count", "polynomial", "survival_signature", "importance", "likeliest_cuts"])
def test_questions_that_need_independence_refuse_a_joint(question):
    diagram = reldd.compile(nx.path_graph(2), dependencies=reldd.Joint([(0, 1)], {(True,): 1}))
    with pytest.raises(reldd.UnsupportedError, match="Joint"):
        getattr(diagram, question)()
