import json
import math
import random
import warnings
from contextlib import contextmanager
from itertools import permutations

import networkx as nx
import pytest

import reldd
from reldd import Journey
from reldd.backends.flooding import flood, offers
from reldd.backends.offers import direct
from reldd.errors import LibraryWarning
from reldd.frontier.flooding import sweep
from tests.frontier.temporal.cases import random_contacts, random_journey
from tests.frontier.temporal.test_delays import with_delays
from tests.support import SHARED, assert_same, close, needs_shared, random_failures, random_graph, random_nodes

pytestmark = pytest.mark.filterwarnings("ignore::reldd.InputWarning")

COARSE = (0.3, 1e-2, 1e-4, 1e-9)
ROWS = json.loads((SHARED / "expected-operations.json").read_text())["contacts"]["rows"] if SHARED.is_dir() else []


@contextmanager
def flooding(threshold=None):
    """Take no other route. With a threshold, give the bounds of one run at that."""

    def only(_, question, options, budget):
        return direct(offers._route(flood.Flood(question), question, options, budget, 0.0))

    def one_run(self):
        trial = self.attempt(threshold, math.inf, 0.0)
        return self._result(trial.bounds, trial.stats)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(offers, "_may_win", lambda *_: True)
        patch.setattr(offers, "_beside", only)
        if threshold is not None:
            patch.setattr(flood.Flooded, "solve", one_run)
            patch.setattr(flood.Flooded, "probe", lambda *_: None)
        yield


def failures(rng, graph):
    found = random_failures(rng, graph)
    risks = [each for each in found.pop("dependencies", ()) if isinstance(each, reldd.SharedRisk)]
    return found | {"dependencies": risks, "q": "q"}


def small_case(seed, delays=False):
    rng = random.Random(seed)
    graph, rules = random_contacts(rng, most_links=8)
    while delays and (rules := with_delays(rng, graph := random_graph(rng, directed=seed % 2)))["hops"] != "multi":
        pass
    rules["hops"] = "multi"
    return rng, graph, random_journey(rng, graph, rules), rules, failures(rng, graph)


def plan(seed, nodes=6, contacts=20, delay=0):
    """Too many lasting contacts for brute force."""
    rng, graph = random.Random(seed), nx.MultiDiGraph()
    graph.add_nodes_from(range(nodes))
    for _ in range(contacts):
        start, q = rng.randint(0, 40), rng.choice([1e-6, 0.01, rng.random()])
        times = {"start": start, "end": start + rng.randint(1, 60), "ride": rng.randint(0, delay)}
        graph.add_edge(*rng.sample(range(nodes), 2), **times, q=q, both_ways=rng.random() < 0.5)
    return graph, Journey(0, nodes - 1, delay="ride"), failures(rng, graph)


def complete(nodes):
    return nx.MultiDiGraph((u, v, {"start": 0, "end": 9}) for u, v in permutations(range(nodes), 2))


def assert_holds(interval, truth):
    """The truth has been rounded too."""
    assert interval[0] <= truth * (1 + 1e-13) + 1e-300
    assert truth * (1 - 1e-13) <= interval[1] + 1e-300


def assert_bounds(result, truth):
    assert_holds(result.interval, truth.reliability)
    assert_holds(result.unreliability_interval, truth.unreliability)


def test_journeys_match_brute_force():
    for seed in range(100):
        _, graph, journey, _, how = small_case(seed)
        result = reldd.reliability(graph, journey, **how, method="flooding")
        assert (result.exact, result.backend, result.method) == (True, "stream", "flooding")
        assert_same(result, reldd.reliability(graph, journey, **how, backend="brute"))


def test_links_without_times_match_brute_force():
    for seed in range(100):
        rng = random.Random(seed)
        graph = random_graph(rng, directed=True)
        reaches = reldd.Reaches(rng.choice(list(graph)), random_nodes(rng, graph, 3), every=rng.random() < 0.4)
        clients = rng.choice([None, random_nodes(rng, graph)])
        event = rng.choice([reaches, reldd.Served(random_nodes(rng, graph, 2), clients)])
        how = failures(rng, graph)
        truth = reldd.reliability(graph, event, **how, backend="brute")
        assert_same(reldd.reliability(graph, event, **how, method="flooding"), truth)
        with flooding(rng.choice(COARSE)):
            assert_bounds(reldd.reliability(graph, event, **how, backend="stream", tolerance=0.1), truth)


@pytest.mark.parametrize("delay", [0, 3])
def test_bounds_hold_the_answer_of_the_search(delay):
    loose = 0
    for seed in range(30):
        graph, journey, how = plan(seed, delay=delay)
        truth = reldd.reliability(graph, journey, **how, method="direct")
        for threshold in (*COARSE, 0):
            with flooding(threshold):
                result = reldd.reliability(graph, journey, **how, tolerance=0.1)
            assert_bounds(result, truth)
            loose += not result.exact
        assert result.exact or delay
    assert loose > 30


@pytest.mark.parametrize("delays", [False, True])
def test_every_node_and_every_deadline(delays):
    for seed in range(40):
        rng, graph, journey, rules, how = small_case(seed, delays)
        how |= rules | {"tolerance": 0.1}
        sources, ends = random_nodes(rng, graph, 2), (journey.source, journey.target)
        true_table = reldd.reachability(graph, sources, **how, backend="brute")
        true_curve = reldd.delivery_curve(graph, *ends, **how, backend="brute")
        for threshold in (rng.choice(COARSE), 0):
            with flooding(threshold):
                table = reldd.reachability(graph, sources, **how, backend="stream")
                curve = reldd.delivery_curve(graph, *ends, **how, backend="stream")
            assert list(curve) == list(true_curve)
            for time, result in curve.items():
                assert_bounds(result, true_curve[time])
            for node in graph:
                assert_holds(table.intervals[node], true_table.unreached[node])
        assert delays or dict(table) == close(dict(true_table))


def test_the_bounds_of_tables_hold_where_much_is_pruned():
    for seed in range(10):
        graph, journey, how = plan(seed, contacts=16, delay=seed % 3)
        how |= {"hops": "multi", "delay": "ride", "backend": "stream"}
        true_table, true_curve = reldd.reachability(graph, 0, **how), reldd.delivery_curve(graph, 0, 5, **how)
        for threshold in COARSE:
            with flooding(threshold):
                table = reldd.reachability(graph, 0, **how, tolerance=0.1)
                curve = reldd.delivery_curve(graph, 0, journey.target, **how, tolerance=0.1)
            for node in graph:
                assert_holds(table.intervals[node], true_table.unreached[node])
                assert abs(table[node] - true_table[node]) <= 1e-12 + math.dist(*zip(table.intervals[node]))
            for time, result in curve.items():
                assert_bounds(result, true_curve[time])


@pytest.mark.parametrize("measure", ["birnbaum", "criticality", "raw", "rrw"])
def test_importance_matches_the_diagram(measure):
    for seed in range(16):
        graph, journey, how = plan(seed, nodes=5, contacts=13, delay=seed % 2)
        how |= {"measure": measure, "kind": "node" if "node_q" in how and seed % 3 == 0 else "link"}
        truth = reldd.importance(graph, journey, **how)
        for threshold in COARSE:
            with flooding(threshold):
                bounded = reldd.importance(graph, journey, **how, tolerance=0.1)
            for part, value in truth.items():
                assert_holds(bounded.intervals[part], value)
        if not seed % 2:
            with flooding():
                exact = reldd.importance(graph, journey, **how)
            assert exact.exact
            assert dict(exact) == close(dict(truth))


def test_cuts_match_the_diagram():
    declined = 0
    for seed in range(40):
        graph, journey, how = plan(seed, nodes=5, contacts=14, delay=seed % 2)
        small = {"max_size": 4, "nodes": seed % 3 == 0, "dependencies": how["dependencies"]}
        truth, true_small = reldd.likeliest_cuts(graph, journey, 6, **how), reldd.min_cuts(graph, journey, **small)
        with flooding():
            try:
                found = reldd.likeliest_cuts(graph, journey, 6, **how)
                assert set(reldd.min_cuts(graph, journey, **small)) == set(true_small)
            except reldd.TooLargeError:
                assert seed % 2
                declined += 1
                continue
        assert [cut.probability for cut in found] == close([cut.probability for cut in truth])
    assert declined < 10


def test_a_dense_one_way_network_is_flooded_for_every_question():
    small = nx.gnm_random_graph(6, 18, seed=1, directed=True)
    for event in (reldd.Served(0), reldd.Reaches(0, [4, 5])):
        how = {"q": 0.2, "node_q": 0.01, "backend": "bdd"}
        truth = reldd.importance(small, event, **how), reldd.min_cuts(small, event, 4)
        with flooding():
            assert dict(reldd.importance(small, event, **how)) == close(dict(truth[0]))
            assert set(reldd.min_cuts(small, event, 4)) == set(truth[1])
    dense = nx.gnm_random_graph(12, 90, seed=1, directed=True)
    result = reldd.reliability(dense, reldd.Reaches(0, 11), q=0.3)
    assert (result.method, result.exact) == ("flooding", True)
    assert reldd.reachability(dense, 0, q=0.3).unreached[11] == close(result.unreliability)


def test_little_room_and_threads_change_nothing(monkeypatch):
    graph, journey, how = plan(4, nodes=9, contacts=70)
    with flooding(0):
        truth = reldd.reliability(graph, journey, **how), reldd.importance(graph, journey, q=0.3, tolerance=0.1)
        monkeypatch.setattr(sweep, "_MOST_ROOM", 64)
        monkeypatch.setattr(sweep, "_STATES_IN_A_TASK", 32)
        one, two = (reldd.reliability(graph, journey, **how, threads=threads) for threads in (1, 2))
        assert dict(reldd.importance(graph, journey, q=0.3, tolerance=0.1)) == close(dict(truth[1]))
    assert one.unreliability == two.unreliability
    assert_same(one, truth[0])


def test_a_crowded_plan_is_flooded_and_keeps_its_digits():
    result = reldd.reliability(complete(22), Journey(0, 21), q=0.01)
    assert (result.method, result.exact) == ("flooding", True)
    # Either end is cut off, or is left with one other node; all else is under 1e-100.
    alone, with_one = 2 * 1e-42, 2 * 20 * 0.99 * 1e-80
    assert result.unreliability == close(alone + with_one)
    assert reldd.reliability(complete(22), Journey(0, 21), q=1e-20).unreliability == 0


def test_flooding_that_is_named_is_not_refused_on_its_first_trial():
    rng, graph = random.Random(20), nx.MultiDiGraph()
    for u, v in 2 * list(permutations(range(20), 2)):
        start = max(rng.randrange(-43_200, 86_400), 0)
        graph.add_edge(u, v, start=start, end=start + rng.randrange(1, 86_400))
    named = reldd.reliability(graph, Journey(0, 19), q=0.1, method="flooding")
    assert (named.exact, named.unreliability) == (True, close(2.00000000011e-38, 1e-11))


def test_delays_that_bite_are_left_to_the_search(monkeypatch):
    monkeypatch.setattr(offers.thresholds, "WORTH_FLOODING", 0)
    graph = nx.MultiDiGraph((u, v, {"start": 0, "end": 3, "ride": 1}) for u, v in permutations(range(5), 2))
    how = {"event": Journey(0, 4, delay="ride"), "q": 0.3}
    truth = reldd.reliability(graph, **how, method="direct")
    assert_same(reldd.reliability(graph, **how, tolerance=1e-6), truth)
    with pytest.warns(LibraryWarning, match="the delays leave the bounds wider"):
        assert_bounds(reldd.reliability(graph, **how, method="flooding", tolerance=1e-6), truth)
    with pytest.raises(reldd.TooLargeError, match="delays"):
        reldd.reliability(graph, **how, method="flooding")


def test_limits_hold():
    how = {"G": complete(30), "event": Journey(0, 29), "q": 0.9}
    with flooding(0), pytest.MonkeyPatch.context() as patch:
        patch.setattr(flood.Flooded, "shortfall", None)  # as if the forecast were far out
        with pytest.raises(reldd.TooLargeError, match="max_memory"):
            reldd.reliability(**how, max_memory="5MB", backend="stream")
        with pytest.raises(reldd.TooLargeError, match="timeout"):
            reldd.reliability(**how, timeout=0.2, backend="stream")
    with pytest.warns(LibraryWarning, match="time ran out"):
        low, high = reldd.reliability(**how, tolerance=1e-9, timeout=0.3).unreliability_interval
    assert 0.9**29 * (1 - 1e-9) <= low < high < 1


@pytest.mark.parametrize(
    "event", [Journey(0, 1, hops="single"), reldd.Connected(), reldd.Reaches(0, 1) | Journey(0, 1)], ids=str
)
def test_what_it_cannot_answer_is_declined(event):
    with pytest.raises(reldd.UnsupportedError, match="method 'flooding' answers"):
        reldd.reliability(nx.MultiGraph([(0, 1, {"time": 1})]), event, p=0.5, method="flooding")


def hdtn(name):
    with warnings.catch_warnings(action="ignore"):
        return reldd.read(SHARED / "data" / name, delay=True)


@needs_shared
@pytest.mark.parametrize("row", ROWS, ids=lambda row: str(row["deadline"]))
def test_nasas_smallest_plan(row):
    result = reldd.reliability(hdtn(row["file"]), Journey("20", "40", deadline=row["deadline"]), q=0.1)
    assert result.exact
    assert result.unreliability == close(row["unreliability"], 1e-9)


@needs_shared
def test_a_refusal_of_a_crowded_plan_says_what_flooding_can_give():
    with pytest.raises(reldd.TooLargeError, match=r"max_memory.*ask for certain bounds with tolerance="):
        reldd.importance(hdtn("hdtn-10nodes.json"), Journey("20", "40"), q=0.1, max_memory="20MB")


@needs_shared
def test_nasas_plans_with_delays_and_with_many_nodes():
    delayed = reldd.reliability(hdtn("hdtn-10nodes.json"), Journey("20", "40", delay="delay"), q=0.1, tolerance=1e-6)
    assert delayed.unreliability == close(1e-18, 1e-6)
    graph = hdtn("hdtn-50nodes.json")
    low, high = reldd.reliability(graph, Journey("20", "40"), q=0.1, tolerance=0.5).unreliability_interval
    assert low <= 1.001 * 0.1 ** graph.in_degree("40") <= 1.001 * high <= 2 * low
