import itertools
import json
import math
import pickle
import random
import zipfile
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import pytest

import reldd
from reldd import InputError, InputWarning, UnservedDemand
from tests.api.markov import Chain, random_case
from tests.support import close, random_failures, random_graph, random_nodes

EXACT = ("auto", "bdd", "stream", "treewidth")
both_kinds = pytest.mark.parametrize("directed", [False, True])


def random_question(seed, directed, draw):
    rng = random.Random(seed)
    graph = random_graph(rng, directed=directed)
    demand = {node: draw(rng) for node in random_nodes(rng, graph)}
    return rng, graph, random_nodes(rng, graph, 2), demand, random_failures(rng, graph)


def test_brute_force_adds_up_the_demand_of_the_nodes_that_are_cut_off():
    graph, demand = nx.cycle_graph(4), {0: 1, 1: 20, 2: 300, 3: 4000}
    truth = defaultdict(float)
    for *up, first, second in itertools.product([0, 1], repeat=6):
        left = nx.Graph(itertools.compress(graph.edges, up))
        left.add_node(0)
        left.remove_nodes_from([0] * (not first) + [2] * (not second))
        reached = nx.node_connected_component(left, 0) if first else ()
        truth[sum(each for node, each in demand.items() if node not in reached)] += 1 / 64
    found = reldd.distribution(graph, UnservedDemand(0, demand), p=0.5, node_p={0: 0.5, 2: 0.5}, backend="brute")
    assert dict(found) == truth


@both_kinds
def test_the_mean_takes_any_amounts(directed):
    for seed in range(25):
        _, graph, servers, demand, how = random_question(
            seed, directed, lambda rng: rng.choice([0, 1e-9, 1e7]) * rng.random()
        )
        unreached = reldd.reachability(graph, servers, **how).unreached
        truth = math.fsum(each * unreached[node] for node, each in demand.items())
        for backend in (*EXACT, "brute"):
            assert reldd.expectation(graph, UnservedDemand(servers, demand), backend=backend, **how) == close(truth)


@both_kinds
def test_distributions_and_comparisons_are_those_of_brute_force(directed):
    for seed in range(30):
        rng, graph, servers, demand, how = random_question(
            seed, directed, lambda rng: rng.choice([0, 1, 1, 2, 3, 7, 40])
        )
        lost = UnservedDemand(servers, demand)
        truth = reldd.distribution(graph, lost, backend="brute", **how)
        bounds = [rng.choice([*truth, 1, 2.5, sum(demand.values()) - 1]) for _ in range(2)]
        event = rng.choice(
            [lost <= bounds[0], lost > bounds[0], lost == bounds[0], (lost >= min(bounds)) & (lost < max(bounds))]
        )
        event = event | reldd.Served(servers) if seed % 5 == 0 else event
        chance = reldd.reliability(graph, event, backend="brute", **how)
        for backend in EXACT:
            assert dict(reldd.distribution(graph, lost, backend=backend, **how)) == close(dict(truth))
            found = reldd.reliability(graph, event, backend=backend, **how)
            assert (found.reliability, found.unreliability) == close((chance.reliability, chance.unreliability))


@both_kinds
@pytest.mark.parametrize("backend", ["bdd", "treewidth"])
def test_importance_is_the_demand_that_a_failure_adds(directed, backend):
    for seed in range(12):
        _, graph, servers, demand, _ = random_question(seed, directed, lambda rng: 100 * rng.random())
        lost = UnservedDemand(servers, demand)
        for link, value in reldd.importance(graph, lost, q=0.25, backend=backend, tolerance=1e-12).items():
            down, up = (
                reldd.expectation(graph, lost, q=dict.fromkeys(graph.edges, 0.25) | {link: q}, backend="brute")
                for q in (1, 0)
            )
            assert value == pytest.approx(down - up, abs=1e-11)


def test_losing_too_much_demand_has_outages():
    for seed in range(15):
        rng, graph, risks = random_case(seed, directed=seed % 2)
        demand, chain = {node: rng.randint(1, 9) for node in graph}, Chain(graph, risks)
        loads, most = list(demand.values()), rng.randrange(sum(demand.values()))
        truth = chain.outages(
            lambda scenario, loads=loads, most=most: sum(loads) - sum(loads[at] for at in scenario.reached([0])) <= most
        )
        for backend in ("bdd", "treewidth"):
            found = reldd.outages(
                graph, UnservedDemand([next(iter(graph))], demand) <= most, dependencies=risks, backend=backend
            )
            assert (found.unavailability, found.frequency) == close(truth[:2], 1e-10)


def test_sampling_estimates_demand():
    graph, how = nx.cycle_graph(5), {"p": 0.7, "node_p": 0.9}
    sampled = how | {"backend": "sampling", "seed": 1, "samples": 200_000}
    uneven, whole = UnservedDemand(0, {0: 1e-3, 1: math.pi, 3: 0.25}), UnservedDemand(0, {1: 30, 2: 50, 3: 50})
    assert reldd.expectation(graph, uneven, **sampled) == close(reldd.expectation(graph, uneven, **how), 0.02)
    found, truth = reldd.distribution(graph, whole, **sampled), reldd.distribution(graph, whole, **how)
    assert dict(found) == close(dict(truth), 0.1)
    assert found.mean_interval[0] < truth.mean < found.mean_interval[1]
    assert reldd.reliability(graph, whole <= 50, **sampled).reliability == close(truth[0] + truth[30] + truth[50], 0.01)


def test_a_unit_is_counted_in_decimals():
    graph = nx.star_graph(2)
    nx.set_node_attributes(graph, {1: 0.101, 2: 0.2}, "load")
    lost = UnservedDemand(0, "load", unit=0.1)
    assert dict(reldd.distribution(graph, lost, p=0.5)) == {0: 0.25, 0.1: 0.25, 0.2: 0.25, 0.3: 0.25}
    events = lost <= 0.3, lost < 0.3, lost == Fraction(3, 10), lost <= 0.25, lost < math.inf, lost > -5
    assert [reldd.reliability(graph, event, p=0.5).reliability for event in events] == [1, 0.75, 0.25, 0.75, 1, 1]
    assert reldd.expectation(graph, lost, p=0.5) == close(0.15)
    with pytest.warns(InputWarning, match="moves 100% of the demand"):
        assert dict(reldd.distribution(graph, UnservedDemand(0, "load", unit=1), p=0.5)) == {0: 1}


def test_bounds_on_demand_hold_the_exact_answer():
    graph = nx.grid_2d_graph(6, 6)
    lost = UnservedDemand((0, 0), {node: 5 * (1 + sum(node) % 4) for node in graph})
    truth = reldd.distribution(graph, lost, q=1e-3, backend="stream")
    found = reldd.distribution(graph, lost, q=1e-3, backend="treewidth", tolerance=1e-6)
    mean = reldd.expectation(graph, lost, q=1e-3, backend="treewidth", tolerance=1e-4)
    assert not found.exact
    assert all(
        low * (1 - 1e-12) <= truth[value] <= high * (1 + 1e-12) for value, (low, high) in found.intervals.items()
    )
    assert found.mean_interval[0] <= truth.mean <= found.mean_interval[1]
    assert mean.interval[0] <= truth.mean <= mean.interval[1] <= mean.interval[0] * (1 + 1e-4)


def test_demand_is_saved_in_version_2(tmp_path):
    diagram = reldd.compile(nx.path_graph("abc"), UnservedDemand("a", {"c": 1.5, "b": 2}, unit=0.5) < 2)
    diagram.save(tmp_path / "demand.reldd")
    for back in (reldd.load(tmp_path / "demand.reldd"), pickle.loads(pickle.dumps(diagram))):
        assert (back, back.event, back.probability(p=0.5).reliability) == (diagram, diagram.event, 0.5)
        assert "{'b': 2.0, 'c': 1.5}, unit=0.5) < 2" in repr(back.event)
    with zipfile.ZipFile(tmp_path / "demand.reldd") as archive:
        assert json.loads(archive.read("diagram.json"))["version"] == 2


def test_a_shared_risk_with_rates_is_the_same_risk_once_saved(tmp_path):
    duct = reldd.SharedRisk([(0, 1)], rate=1, repair=8760)
    diagram = reldd.compile(nx.path_graph(3), dependencies=duct)
    diagram.save(tmp_path / "duct.reldd")
    assert (reldd.load(tmp_path / "duct.reldd") & diagram).probability(p=1).reliability == 0.5


@pytest.mark.parametrize(
    ("demand", "unit", "message"),
    [
        ("demand", None, "no node has the attribute 'demand'"),
        ({1: 0.5}, None, "not a whole number.*unit="),
        ({1: 1, 2: 1e12}, None, "state a larger unit"),
        ({1: -1}, None, "demand of node 1 is -1"),
        ({7: 1}, None, "7"),
        ([1, 2], None, "give the name of an attribute"),
        ({1: 1}, 0, "unit is 0"),
    ],
)
def test_demand_that_cannot_be_counted_is_refused(demand, unit, message):
    with pytest.raises(InputError, match=message):
        reldd.distribution(nx.path_graph(3), UnservedDemand(0, demand, unit=unit), p=0.5)
    with pytest.raises(InputError, match=message):
        reldd.reliability(nx.path_graph(3), UnservedDemand(0, demand, unit=unit) <= 1, p=0.5)


def test_demand_that_is_always_lost_is_warned_of():
    graph = nx.Graph([(0, 1), (2, 3)])
    with pytest.warns(InputWarning, match="no server reaches"):
        reldd.reliability(graph, UnservedDemand(0, {1: 500, 2: 200}) <= 100, p=0.9)
