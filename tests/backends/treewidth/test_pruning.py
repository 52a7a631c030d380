"""At thresholds so coarse that much is pruned, every interval holds the exact fraction that brute force gives."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Connected, Served, SharedRisk, UnservedClients
from reldd.backends.treewidth.importance import Importances
from reldd.backends.treewidth.outcomes import Probability, Shares
from reldd.backends.treewidth.question import Setting
from reldd.backends.treewidth.service import Average, EachNode
from reldd.backends.treewidth.states import program
from reldd.model.events import bind
from reldd.model.network import Network
from reldd.model.quantities import bind_quantity
from reldd.model.structure import Structure
from reldd.runtime.budget import Budget
from tests.backends.oracle import THRESHOLDS, Scenarios, assert_holds, random_case
from tests.support import close, random_event, random_nodes, random_plain_event, random_quantity

both_kinds = pytest.mark.parametrize("directed", [False, True])


def model_of(graph, **probabilities):
    return Structure.of(Network.of(graph), probabilities.pop("dependencies", None)).failing(**probabilities)


def setting(threads=1):
    return Setting(Budget(threads=threads), tolerance=0.5)


def check_at_each_threshold(question, truth):
    """The number of thresholds at which something was pruned."""
    trials = [question.attempt(threshold, np.inf, 0) for threshold in THRESHOLDS]
    for trial in trials:
        assert_holds(trial.bounds, truth)
    assert not trials[-1].lost
    return sum(trial.lost > 0 for trial in trials)


@both_kinds
@pytest.mark.parametrize("draw", [random_event, random_plain_event])
def test_bounds_on_any_event_hold_its_probability(directed, draw):
    pruned = 0
    for seed in range(100):
        rng, graph, model = random_case(seed, directed)
        event = bind(draw(rng, graph), model.network)
        works = Scenarios(model).mean(lambda scenario, event=event: scenario.holds(event, {}))
        pruned += check_at_each_threshold(Probability(model, event, setting()), [works, 1 - works])
    assert pruned > 150


@both_kinds
def test_bounds_on_any_distribution_and_mean_hold_them(directed):
    pruned = 0
    for seed in range(70):
        rng, graph, model = random_case(seed, directed)
        quantity = bind_quantity(random_quantity(rng, graph), model.network)
        question = Shares(model, quantity, setting())
        found = Scenarios(model).shares(lambda scenario, quantity=quantity: scenario.value(quantity))
        shares = [found[value] for value in range(question.plan.counters.largest + 1)]
        mean = sum(value * share for value, share in found.items())
        pruned += check_at_each_threshold(question, shares)
        check_at_each_threshold(Average(model, quantity, setting()), [mean])
        rough = question.answer(question.attempt(THRESHOLDS[1], np.inf, 0).bounds, {})
        assert rough.exact or rough.mean_interval[0] <= mean <= rough.mean_interval[1]
    assert pruned > 100


@both_kinds
def test_bounds_on_each_node_hold_its_service(directed):
    pruned = 0
    for seed in range(70):
        rng, graph, model = random_case(seed, directed)
        sources, scenarios = model.network.node_set(random_nodes(rng, graph, 2)), Scenarios(model)
        reached = [scenarios.mean(lambda each, x=node, s=sources: x in each.reached(s)) for node in range(len(graph))]
        pruned += check_at_each_threshold(EachNode(model, sources, setting()), [(each, 1 - each) for each in reached])
    assert pruned > 100


@both_kinds
@pytest.mark.parametrize("of_mean", [False, True])
def test_bounds_on_importance_hold_every_measure(directed, of_mean):
    pruned = 0
    for seed in range(40):
        rng, graph, model = random_case(seed, directed, joints=False, most_links=6)
        structure, network = model.structure, model.network
        if of_mean:
            statement = bind_quantity(random_quantity(rng, graph), network)
        else:
            statement = bind((random_event, random_plain_event)[seed % 2](rng, graph), network)
        parts = rng.sample(range(structure.part_count), min(3, structure.part_count))

        def harm(known, model=model, statement=statement):
            scenarios = Scenarios(model, known)
            return scenarios.mean(lambda each: each.value(statement) if of_mean else not each.holds(statement, {}))

        whole, measure = harm({}), ["birnbaum", "birnbaum", "criticality", "raw", "rrw"][seed % 5]
        truth = []
        for part in parts:
            up, down = harm({part: True}), harm({part: False})
            top, bottom = {
                "birnbaum": (down - up, 1),
                "criticality": (whole - up, whole),
                "raw": (down, whole),
                "rrw": (whole, up),
            }[measure]
            truth.append(top / bottom if bottom else np.inf if top else int(measure != "criticality"))
        pruned += check_at_each_threshold(Importances(model, statement, parts, measure, setting()), truth)
    assert pruned > 50


@both_kinds
def test_a_node_stays_down_after_the_risk_that_took_it_down_is_forgotten(directed):
    for seed in range(40):
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(6, 7, seed, directed)
        sites = [SharedRisk([], rng.sample(range(6), rng.randint(1, 3)), q=0.2) for _ in range(2)]
        model = model_of(
            graph, q=dict.fromkeys(graph.edges, 0) | dict.fromkeys(list(graph.edges)[:3], 0.1), dependencies=sites
        )
        event = bind(
            rng.choice([Served(0, surviving=True), UnservedClients(0, surviving=True) <= 1, Served(0, [5])]),
            model.network,
        )
        works = Scenarios(model).mean(lambda scenario, event=event: scenario.holds(event, {}))
        check_at_each_threshold(Probability(model, event, setting()), [works, 1 - works])


def test_bounds_hold_what_frontier_search_gives_on_larger_networks():
    for seed in range(12):
        rng = random.Random(seed)
        graph = nx.random_regular_graph(4 - seed % 2, 20, seed)
        failures = {"q": {link: 0.1 * rng.random() for link in graph.edges}, "node_q": 0.01 * (seed % 3 == 0)}
        failures["dependencies"] = [SharedRisk(rng.sample(list(graph.edges), 3), [5], q=0.01)] * (seed % 4 == 1)
        model = model_of(graph, **failures)
        for event in (Connected(), Connected([0, 9]), Served([0, 1], range(9), surviving=True), UnservedClients(0) < 5):
            truth = reldd.reliability(graph, event, backend="stream", **failures)
            question = Probability(model, bind(event, model.network), setting())
            for threshold in (1e-2, 1e-4, 1e-7):
                bounds = question.attempt(threshold, np.inf, 0).bounds
                assert_holds(bounds, [truth.reliability, truth.unreliability], slack=1e-13)
            assert 0 < bounds.high[1] - bounds.low[1] < 1e-3


def test_a_worst_row_tightens_the_bound_on_a_pair():
    graph = nx.grid_2d_graph(14, 14)
    model = model_of(graph, q=0.01)
    trial = Probability(model, bind(Connected([(3, 3), (4, 5)]), model.network), setting()).attempt(1e-11, np.inf, 0)
    plain = Probability(model, bind(Connected([(3, 3), (4, 5)]) & Connected([(3, 3)]), model.network), setting())
    widths = [each.bounds.high[1] - each.bounds.low[1] for each in (trial, plain.attempt(1e-11, np.inf, 0))]
    assert widths[0] < widths[1] / 2


def test_rounding_over_20000_links_is_within_the_bounds():
    n, q = 20_000, 1e-4
    model = model_of(nx.cycle_graph(n), q=q)
    bounds = Probability(model, bind(None, model.network), setting()).attempt(0, np.inf, 0).bounds
    works = (1 - Fraction(q)) ** (n - 1) * (1 + (n - 1) * Fraction(q))
    assert_holds(bounds, [works, 1 - works])
    assert bounds.exact


def test_a_tiny_reliability_gets_its_own_digits():
    """Each of 40 cliques hangs on a link that works one time in ten."""
    graph = nx.Graph()
    for clique in range(40):
        graph.add_edges_from(itertools.combinations(range(8 * clique, 8 * clique + 8), 2), q=0.01)
        graph.add_edge("root", 8 * clique, q=0.9)
    model = model_of(graph)
    trial = Probability(model, bind(None, model.network), setting()).attempt(1e-13, np.inf, 0)
    truth = ((1 - 0.9) * reldd.reliability(nx.complete_graph(8), q=0.01, backend="stream").reliability) ** 40
    assert_holds(trial.bounds, [truth, 1], slack=1e-13)
    assert trial.lost > 1e-20
    assert trial.bounds.excess(1e-6) <= 1


def test_a_bag_of_60_nodes_gives_an_unreliability_near_1e_40():
    """One node hangs on two links. Any other way to fail takes 60."""
    graph = nx.complete_graph(61)
    graph.add_edges_from(("leaf", node) for node in (1, 2))
    result = reldd.reliability(graph, q=1e-20, backend="treewidth")
    assert (result.exact, result.stats["width"]) == (True, 59)
    assert result.unreliability == close(1e-40)


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr(program, "_LEAST_WORK", 0)
    graph = nx.grid_2d_graph(12, 12)
    model, found = model_of(graph, q=0.003, node_q=0.001), []
    quantity = bind_quantity(UnservedClients([(0, 0), (7, 9)]), model.network)
    for threads in (1, 2, 5):
        questions = [
            Probability(model, bind(None, model.network), setting(threads)),
            Shares(model, quantity, setting(threads)),
            EachNode(model, quantity.servers, setting(threads)),
            Importances(model, quantity, range(model.structure.part_count), "birnbaum", setting(threads)),
        ]
        assert all(len(question.plan.compiled.tasks) > 4 for question in questions)
        trials = [question.attempt(1e-9, np.inf, 0) for question in questions]
        found.append([(each.bounds.low.tobytes(), each.bounds.high.tobytes(), each.lost) for each in trials])
    assert found[0] == found[1] == found[2]
