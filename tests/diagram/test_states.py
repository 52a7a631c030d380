import math
from collections import Counter

import networkx as nx
import pytest

import reldd
from tests.diagram.oracle import cases
from tests.support import close


@pytest.mark.parametrize("joints", [False, True])
def test_the_most_probable_failure_is_the_likeliest_failed_state(joints):
    for case in cases(joints):
        best = max((weight for state, weight in case.weights.items() if not case.holds[state]), default=0)
        found = case.diagram.most_probable_failure(**case.failures)
        if best:
            assert not case.holds[found.down]
            assert (found.probability, float(case.weights[found.down])) == close((float(best),) * 2)
        else:
            assert found is None


@pytest.mark.parametrize("joints", [False, True])
@pytest.mark.parametrize("failed", [False, True])
def test_samples_follow_the_conditional_distribution(failed, joints):
    n = 2000
    for case in cases(joints):
        if total := (case.fails if failed else 1 - case.fails):
            samples = case.diagram.sample(n, failed=failed, seed=0, **case.failures)
            seen = Counter(frozenset(case.q).difference(up) for up in samples)
            for state, weight in case.weights.items():
                expected = n * weight / total if case.holds[state] != failed else 0
                assert abs(seen[state] - expected) <= 5 * math.sqrt(expected) + min(4, 1e4 * expected)


def test_the_same_seed_gives_the_same_samples():
    diagram = reldd.compile(reldd.example())
    assert diagram.sample(5, 0.7, seed=3) == diagram.sample(5, 0.7, seed=3) != diagram.sample(5, 0.7, seed=4)
    assert diagram.sample(0, 0.7) == []


def test_states_too_unlikely_for_a_float_are_still_sampled():
    for up in reldd.compile(nx.cycle_graph(200)).sample(3, p=1e-9, seed=0):
        assert len(up) == 199


@pytest.mark.parametrize("joints", [False, True])
def test_given_is_the_conditional_probability(joints):
    for case in cases(joints):
        tied = {link for joint in case.joints for link in joint.links}
        known = [part for part in list(case.q)[::2] if 0 < case.q[part] < 1 or part in tied][:3]
        up, down = known[::2], known[1::2]
        fitting = [state for state in case.holds if state.isdisjoint(up) and state.issuperset(down)]
        if not (total := sum(case.weights[state] for state in fitting)):
            if all(case.weight(state, without=case.q) == 0 for state in fitting):
                with pytest.raises(reldd.InputError, match="never happens"):
                    case.diagram.given(up, down)
            continue
        given = case.diagram.given(up=up, down=down)
        fails = sum(case.weights[state] for state in fitting if not case.holds[state]) / total
        assert given.probability(**case.failures).unreliability == close(float(fails))
        if fails:
            assert given.most_probable_failure(**case.failures).down in fitting
        if not case.joints:
            counts = Counter(len(case.q) - len(state) - len(up) for state in fitting if case.holds[state])
            assert given.polynomial() == [counts[k] for k in range(len(case.q) - len(known) + 1)]
            assert (given.count(), (~given).count()) == (counts.total(), len(fitting) - counts.total())


def test_given_takes_one_part_or_several_by_any_name():
    duct = reldd.SharedRisk([("a", "b")], q=0.5, name="duct")
    diagram = reldd.compile(nx.cycle_graph("abc"), nodes=True, dependencies=[duct])
    assert diagram.given(down=("b", "a")) == diagram.given(down=[["a", "b"]]) == diagram.given(down="duct")
    assert diagram.given(up=("a", "b", "c")) == diagram.given(up={"a", "b"}).given(up="c") != diagram
    assert diagram.given() == diagram
    assert all(("a", "b") not in up for up in diagram.given(down=("a", "b")).sample(20, 0.9, seed=0))


def test_a_diagram_names_its_event():
    event = reldd.Reaches("a", ["c"]) & ~(reldd.Components(["a"], avoiding=["b"]) >= 1) | reldd.Connected()
    diagram = reldd.compile(nx.path_graph("abc"), event)
    assert repr(diagram.event) == repr(event)
    assert repr(diagram.given(down=("b", "a")).event) == f"Given({event!r}, down=(('a', 'b'),))"
