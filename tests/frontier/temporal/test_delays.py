import math
import random
from datetime import UTC, datetime, time, timedelta, timezone
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Journey
from reldd.frontier import temporal_sweep
from reldd.frontier.temporal import delays
from tests.frontier.temporal.cases import ROUTES, random_journey, shuffled_links
from tests.support import assert_same, close, random_failures, random_graph, random_nodes

pytestmark = pytest.mark.usefixtures("as_if_large")


def with_delays(rng, graph):
    """Times in tenths, so that ties are common and floats get them wrong. Gives the rules of a journey."""
    hops, last = rng.choice(["multi", "multi", "multi", "single"]), rng.choice([2, 6, 12, 60])
    lasting, longest = rng.choice([0, 0.6, 1, 1]) * (hops == "multi"), rng.choice([1, 2, 5])
    for *_, data in graph.edges(data=True):
        start = rng.randint(0, last)
        end = rng.choice([start + rng.randint(0, 2 * last + 4)] * 9 + [math.inf])
        data.update({"start": start / 10, "end": end / 10} if rng.random() < lasting else {"time": start / 10})
        data["ride"] = rng.randint(0, longest) / 10
    deadline = rng.choice([None, rng.randint(1, last + 2 * longest) / 10, (last + longest) / 10])
    return {"hops": hops, "start": rng.choice([None, None, 0.1]), "deadline": deadline, "delay": "ride"}


def small_case(seed, most_links=8):
    rng = random.Random(seed)
    graph = random_graph(rng, directed=rng.random() < 0.4, most_nodes=5, most_links=most_links)
    return rng, graph, with_delays(rng, graph)


def crowded_case(seed):
    rng = random.Random(seed)
    nodes = rng.randint(5, 7)
    graph = rng.choice([nx.MultiGraph, nx.MultiDiGraph])()
    graph.add_nodes_from(range(nodes))
    for _ in range(3 * nodes):
        graph.add_edge(*rng.sample(range(nodes), 2), both_ways=rng.random() < 0.6)
    return rng, graph, Journey(0, nodes - 1, **with_delays(rng, graph))


def arrivals(graph, journey):
    """When each simple path that is in time gets there, in exact fractions."""

    def exact(number):
        return number if math.isinf(number) else Fraction(str(number))

    def onwards(node, left, now, passed, links):
        if node == journey.target:
            yield frozenset(links), now
            return
        for *link, data in graph.edges(keys=True, data=True):
            two_way = not graph.is_directed() or data.get("both_ways")
            for tail, head in [link[:2], link[1::-1]][: 1 + bool(two_way)]:
                start = exact(data["time"] if "time" in data else data["start"])
                leaves = max(now, start)
                is_open = leaves == start if "time" in data else leaves < exact(data["end"])
                if tail == node and head not in passed and is_open and (journey.hops == "multi" or leaves > left):
                    yield from onwards(head, leaves, leaves + exact(data["ride"]), passed | {head}, [*links, (*link,)])

    start = -math.inf if journey.start is None else exact(journey.start)
    found = onwards(journey.source, -math.inf, start, {journey.source}, [])
    return {links: at for links, at in found if journey.deadline is None or at <= exact(journey.deadline)}


def chain(*contacts):
    """A path from node 0, of contacts (time, delay) or (start, end, delay)."""
    names = {2: ("time", "delay"), 3: ("start", "end", "delay")}
    return nx.DiGraph((at, at + 1, dict(zip(names[len(row)], row, strict=True))) for at, row in enumerate(contacts))


def arrives(graph, **rules):
    """Whether the end of a chain is reached, which every way of asking must agree on."""
    journey, answers = Journey(0, len(graph) - 1, delay="delay", **rules), set()
    for backend, method in [*ROUTES, ("brute", None), ("sampling", "monte-carlo")]:
        answers.add(reldd.reliability(graph, journey, p=1, backend=backend, method=method).reliability)
    (answer,) = answers
    return answer == 1


@pytest.mark.parametrize("seed", range(80))
def test_every_method_agrees_with_brute_force_under_any_order(seed):
    rng, graph, rules = small_case(seed)
    journey, failures = random_journey(rng, graph, rules), random_failures(rng, graph)
    truth = reldd.reliability(graph, journey, backend="brute", **failures)
    assert_same(reldd.reliability(graph, journey, **failures), truth)
    order = rng.choice([None, shuffled_links(rng, graph)])
    for backend, method in ROUTES:
        assert_same(reldd.reliability(graph, journey, backend=backend, method=method, order=order, **failures), truth)


@pytest.mark.parametrize("seed", range(60))
def test_the_family_holds_the_paths_that_are_in_time_and_all_methods_give_its_supersets(seed):
    rng, graph, journey = crowded_case(seed)
    rules = {name: getattr(journey, name) for name in ("hops", "start", "deadline", "delay")}
    order = rng.choice([None, None, list(graph.edges)])
    assert set(reldd.journeys(graph, 0, journey.target, order=order, **rules)) == set(arrivals(graph, journey))
    direct = reldd.compile(graph, journey, method="direct", nodes=rng.random() < 0.3, order=order)
    for method in ("superset-bdd", "superset-zdd"):
        assert reldd.compile(graph, journey, method=method, like=direct).bdd == direct.bdd


@pytest.mark.parametrize("seed", range(40))
def test_brute_force_and_sampling_judge_a_scenario_by_its_paths(seed):
    rng, graph, journey = crowded_case(seed)
    paths = arrivals(graph, journey)
    for _ in range(3):
        working = {link: int(rng.random() < 0.6) for link in graph.edges}
        holds = any(all(working[link] for link in links) for links in paths)
        for backend in ("brute", "sampling"):
            assert reldd.reliability(graph, journey, p=working, backend=backend).reliability == holds


@pytest.mark.parametrize("seed", range(15))
def test_monte_carlo_holds_the_exact_value_in_its_interval(seed):
    _, graph, journey = crowded_case(seed)
    failures = {"p": 0.6, "node_q": 0.05, "dependencies": reldd.SharedRisk(list(graph.edges)[:3], q=0.3)}
    sampled = reldd.reliability(
        graph, journey, backend="sampling", samples=50_000, confidence=0.9999, seed=1, **failures
    )
    low, high = sampled.interval or (sampled.reliability,) * 2
    assert low <= reldd.reliability(graph, journey, **failures).reliability <= high


@pytest.mark.parametrize("seed", range(30))
def test_reachability_is_a_journey_to_each_node(seed, monkeypatch):
    monkeypatch.setattr(temporal_sweep, "_STATES_FOR_A_PLAN", -1e9 if seed % 3 == 0 else 1e9)
    rng, graph, rules = small_case(seed, most_links=7)
    sources, failures = random_nodes(rng, graph, 2), random_failures(rng, graph)
    reached = reldd.reachability(graph, sources, **rules, **failures)
    for node in graph:
        either = Journey(sources[0], node, **rules) | Journey(sources[-1], node, **rules)
        truth = reldd.reliability(graph, either, backend="brute", **failures)
        assert (reached[node], reached.unreached[node]) == close((truth.reliability, truth.unreliability))


@pytest.mark.parametrize("seed", range(40))
def test_the_delivery_curve_has_each_arrival_as_a_deadline(seed):
    rng, graph, rules = small_case(seed, most_links=7)
    journey, failures = random_journey(rng, graph, rules), random_failures(rng, graph)
    curve = reldd.delivery_curve(graph, journey.source, journey.target, **rules, **failures)
    assert list(curve) == sorted(curve)
    if journey.source != journey.target:
        assert set(map(float, arrivals(graph, journey).values())) <= set(curve)
    for deadline, result in curve.items():
        by_then = Journey(journey.source, journey.target, **rules | {"deadline": deadline})
        assert_same(result, reldd.reliability(graph, by_then, backend="brute", **failures))


@pytest.mark.parametrize("delay", [None, "ride"])
def test_a_delivery_curve_with_a_tolerance_holds_each_exact_value(delay):
    graph = reldd.random_contacts(nx.complete_graph(9), times=range(14), seed=1)
    nx.set_edge_attributes(graph, {link: 1 + sum(link) % 3 for link in graph.edges}, "ride")
    exact = reldd.delivery_curve(graph, 0, 8, delay=delay, deadline=6, q=0.01)
    bounded = reldd.delivery_curve(graph, 0, 8, delay=delay, deadline=6, q=0.01, tolerance=0.01)
    assert list(bounded) == list(exact)
    for moment, result in bounded.items():
        low, high = result.unreliability_interval
        assert low * (1 - 1e-12) <= exact[moment].unreliability <= high * (1 + 1e-12)
        assert high <= 1.01 * low


def test_decimal_sums_tie_with_times_ends_and_deadlines():
    assert arrives(chain((0.1, 0.2), (0.3, 0)), deadline=0.3)
    assert not arrives(chain((0.1, 0.2), (0.29999999999999993, 0)))
    assert arrives(chain((0, 9, 0.1), (0, 9, 0.2)), deadline=0.3)
    assert not arrives(chain((0, 9, 0.1), (0, 9, 0.7), (0, 0.8, 0)))
    assert arrives(chain((0, 9, np.float32(0.1)), (0, 9, np.float32(0.2))), deadline=0.3)
    assert arrives(chain((0, 9, Fraction(1, 3)), (0, 9, Fraction(1, 3))), deadline=Fraction(2, 3))
    assert not arrives(chain((1e15, 1e-15), (1e15, 0)))


def test_a_contact_may_be_over_before_the_message_has_crossed():
    assert arrives(chain((0, 1, 600), (600, 0)))
    assert not arrives(chain((0, 1, 600)), deadline=599)
    assert not arrives(chain((5, 0), (5, 1)), hops="single")
    assert arrives(chain((4, 1), (5, 1)), hops="single", deadline=6)


def test_delays_are_seconds_beside_dates_and_times_of_day():
    noon, berlin = datetime(2025, 3, 1, 12, tzinfo=UTC), timezone(timedelta(hours=1))
    graph = chain((noon, 90), (datetime(2025, 3, 1, 13, 1, 30, tzinfo=berlin), timedelta(minutes=2)))
    assert arrives(graph, deadline="2025-03-01T12:03:30Z")
    assert list(reldd.delivery_curve(graph, 0, 2, delay="delay", p=0.5)) == [noon + timedelta(seconds=210)]
    night = chain((time(23, 50), "0:20"), ("24:10", np.timedelta64(5, "m")))
    assert [arrives(night, deadline=deadline) for deadline in ("24:15", "24:14:59")] == [True, False]
    assert list(reldd.delivery_curve(night, 0, 2, delay="delay", p=0.5)) == [timedelta(hours=24, minutes=15)]


def test_a_key_of_the_curve_is_a_deadline_that_lets_its_arrival_in():
    rng = random.Random(1)
    for _ in range(10):
        graph = chain((1000 * rng.random(), rng.random() / 1000))
        (deadline,) = reldd.delivery_curve(graph, 0, 1, delay="delay", p=0.5)
        assert arrives(graph, deadline=deadline)


def test_short_delays_on_long_contacts_cost_nothing_unless_they_matter(monkeypatch):
    monkeypatch.setattr(delays, "_MOST_DEPARTURES", 500)
    rng, graph = random.Random(1), nx.grid_2d_graph(5, 5)
    for *_, data in graph.edges(data=True):
        data.update(start=0, end=3600, delay=rng.random())
    static = reldd.reliability(graph, reldd.Reaches((0, 0), (4, 4)), p=0.9)
    assert_same(reldd.reliability(graph, Journey((0, 0), (4, 4), delay="delay"), p=0.9), static)
    with pytest.raises(reldd.TooLargeError, match="round the delays"):
        reldd.reliability(graph, Journey((0, 0), (4, 4), delay="delay", deadline=8), p=0.9)


@pytest.mark.parametrize(
    ("delay", "words"),
    [
        (None, "has no attribute 'delay'"),
        (-1, "0 or more"),
        (math.nan, "finite"),
        (math.inf, "finite"),
        ("soon", "how long the crossing takes"),
        (True, "how long the crossing takes"),
        (timedelta(seconds=1), "the times are numbers"),
    ],
)
def test_a_bad_delay_is_refused_with_its_link(delay, words):
    with pytest.raises(reldd.InputError, match=rf"link \(1, 2\).*{words}"):
        reldd.reliability(chain((1, 1), (2, delay)), Journey(0, 2, delay="delay"), p=0.9)


def test_a_delay_is_never_ignored():
    graph = chain((1, 1))
    with pytest.raises(reldd.InputError, match="add hops"):
        reldd.reachability(graph, 0, delay="delay", p=0.9)
    with pytest.raises(reldd.InputError, match="name the attribute"):
        Journey(0, 1, delay=5)
    with pytest.warns(Warning, match="no journey leads from '0' to '1' in time"):
        reldd.reliability(graph, Journey(0, 1, deadline=1.5, delay="delay"), p=0.9)


def test_a_saved_diagram_keeps_its_delay(tmp_path):
    graph = chain(("8:00", 60), ("8:01", 60))
    diagram = reldd.compile(graph, Journey(0, 2, deadline=timedelta(hours=9), delay="delay"))
    diagram.save(tmp_path / "late.reldd")
    loaded = reldd.load(tmp_path / "late.reldd")
    assert (loaded.event, loaded.probability(p=0.5).reliability) == (diagram.event, 0.25)
