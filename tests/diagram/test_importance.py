import math
import pickle
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from tests.diagram.oracle import cases
from tests.support import close

ONE_PASS = ["birnbaum", "criticality", "raw", "rrw"]


def ratio(top, bottom, neutral):
    return Fraction(top) / bottom if bottom else math.inf if top else neutral


def by_definition(case, part, measure):
    if measure == "fussell-vesely":
        cuts = [cut for cut in case.cuts if part in cut]
        failed = sum(weight for state, weight in case.weights.items() if any(cut <= state for cut in cuts))
        return ratio(failed, case.fails, 0)
    down, up = case.fails_with(part, down=True), case.fails_with(part, down=False)
    return {
        "birnbaum": down - up,
        "criticality": ratio(case.fails - up, case.fails, 0),
        "raw": ratio(down, case.fails, 1),
        "rrw": ratio(case.fails, up, 1),
    }[measure]


@pytest.mark.parametrize("measure", [*ONE_PASS, "fussell-vesely"])
def test_each_measure_agrees_with_its_definition(measure):
    for case in cases():
        if measure in ONE_PASS or case.monotone:
            truth = {part: by_definition(case, part, measure) for part in case.q}
            found = case.diagram.importance(measure=measure, **case.failures)
            assert dict(found) == close({part: float(value) for part, value in truth.items()}, 1e-9)
            if case.is_exact:
                assert case.diagram.importance(measure=measure, **case.exact_failures) == truth


@pytest.mark.parametrize("measure", ONE_PASS)
@pytest.mark.parametrize("q", [1e-3, 1e-6, 1e-15, 1e-40, 1 - 2**-50])
def test_small_importances_survive_beside_a_bridge(q, measure):
    """At q = 1e-15 the bridge has importance 1, and the links of the clique 1e-45."""
    diagram = reldd.compile(nx.lollipop_graph(5, 1), order=nx.lollipop_graph(5, 1).edges)
    exact = diagram.importance(q=Fraction(q), measure=measure)
    assert dict(diagram.importance(q=q, measure=measure)) == close({k: float(v) for k, v in exact.items()}, 1e-9)


@pytest.mark.parametrize("q", [1e-2, 1e-4, 1e-7, 1e-15])
def test_every_importance_of_a_real_sized_network_has_nine_digits(q):
    diagram = reldd.compile(reldd.example())
    exact = {link: float(value) for link, value in diagram.importance(q=Fraction(q)).items()}
    assert dict(diagram.importance(q=q)) == close(exact, 1e-9)


def test_a_link_of_a_ring_has_its_closed_form_importance_at_1e_minus_15():
    assert list(reldd.compile(nx.cycle_graph(5)).importance(q=1e-15).values()) == close([4e-15] * 5)


def test_parts_come_most_important_first_and_answer_to_any_of_their_names():
    found = pickle.loads(pickle.dumps(reldd.compile(nx.MultiGraph(nx.lollipop_graph(3, 1))).importance(0.9)))
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert next(iter(found)) == (2, 3, 0)
    assert found[3, 2] == found[2, 3, 0] == close(0.972)
    assert (0, 3) not in found
    assert 0 not in found


def test_parts_of_the_same_name_are_asked_for_one_kind_at_a_time():
    site = reldd.SharedRisk(nodes=["a"], q=0.5, name="b")
    diagram = reldd.compile(nx.path_graph("ab"), nodes=True, dependencies=[site])
    with pytest.raises(reldd.InputError, match="kind='node'"):
        diagram.importance(1)
    assert diagram.importance(1, kind="node") == {"a": 0.5, "b": 0.5}
    assert diagram.importance(1, kind="risk") == {"b": 1}
    with pytest.raises(reldd.InputError, match="of a node and of a risk"):
        diagram.given(down="b")
