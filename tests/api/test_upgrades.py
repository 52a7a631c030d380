import random
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from tests.diagram.oracle import cases
from tests.support import close


@pytest.mark.parametrize("joints", [False, True])
def test_the_gain_is_the_unreliability_that_the_link_removes(joints):
    for seed, case in enumerate(cases(joints)):
        if case.joints and len(case.graph.edges) == sum(len(joint.links) for joint in case.joints):
            continue
        rng, new_q = random.Random(seed), 0.25
        candidates = [(rng.choice(list(case.graph)), rng.choice(list(case.graph))) for _ in range(2 + 3 * (seed % 2))]
        rest = {"dependencies": case.dependencies, **case.failures}
        found = reldd.best_new_links(case.graph, case.event, candidates, new_q=new_q, **rest)
        assert sorted(map(repr, (each.link for each in found))) == sorted(map(repr, candidates))
        assert found[0].gain >= found[1].gain
        for link, gain in found:
            grown = case.graph.copy()
            q = case.exact_failures["q"] | {(*link, grown.add_edge(*link)): Fraction(new_q)}
            after = reldd.reliability(grown, case.event, q=q, backend="bdd", **rest).unreliability
            assert gain == close(float(case.fails - after), 1e-9)


def test_a_tiny_gain_is_not_lost_beside_a_bridge():
    found = reldd.best_new_links(nx.lollipop_graph(3, 1), None, [(0, 1), (0, 3), (0, 0)], q=1e-15)
    assert [link for link, _ in found] == [(0, 3), (0, 1), (0, 0)]
    assert [gain for _, gain in found] == close([1e-15, 2e-30, 0], 1e-9)


@pytest.mark.parametrize("backend", ["auto", "bdd", "stream", "treewidth", "brute"])
@pytest.mark.parametrize("p", [Fraction(2, 3), 2 / 3])
def test_many_candidates_gain_what_each_does_alone(backend, p):
    path, how = nx.path_graph(5), {"p": p, "backend": backend}
    together = reldd.best_new_links(path, None, list(nx.non_edges(path)), **how)
    for link, gain in together:
        grown = reldd.reliability(nx.Graph([*path.edges, link]), p=Fraction(2, 3)).reliability
        assert gain == close(grown - Fraction(2, 3) ** 4)
        assert type(gain) is type(reldd.best_new_links(path, None, [link], **how)[0].gain)
    assert together.exact


def test_candidates_have_their_own_probabilities_and_times():
    graph = nx.Graph([("a", "b", {"time": 2, "p": 0.5})])
    graph.add_node("c")
    early, late = ("b", "c", {"time": 1, "p": 0.5}), ("b", "c", {"time": 3, "p": 0.5})
    assert reldd.best_new_links(graph, reldd.Journey("a", "c"), [early, late]) == [(late, 0.25), (early, 0)]
    found = reldd.best_new_links(graph, None, [("a", "c"), ("b", "c")], new_p={("c", "a"): 0.25, ("b", "c"): 0.5})
    assert found == [(("b", "c"), 0.25), (("a", "c"), 0.125)]


@pytest.mark.parametrize(
    ("candidates", "message"),
    [([(0, 9)], "no node 9"), ([(0, 2)], "new_p"), ((0, 2), "not a candidate link"), (None, "list of links")],
)
def test_bad_candidates_are_explained(candidates, message):
    with pytest.raises(reldd.InputError, match=message):
        reldd.best_new_links(nx.path_graph(3), None, candidates, p={(0, 1): 0.5, (1, 2): 0.5})
