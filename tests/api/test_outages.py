import json
import math
import random

import networkx as nx
import pytest

import reldd
from reldd import InputError, Served, SharedRisk, UnservedClients
from reldd.model.events import bind
from tests.api.markov import Chain, random_case
from tests.support import SHARED, close, needs_shared, random_event, random_nodes, random_plain_event

both_kinds = pytest.mark.parametrize("directed", [False, True])


def assert_outages(found, share, moves, rest, rel=1e-10):
    assert (found.unavailability, found.frequency, found.downtime) == close((share, moves, 8760 * share), rel)
    if moves:
        assert (found.duration, found.mtbf) == close((8760 * share / moves, 8760 * rest / moves), rel)
    else:
        assert (found.duration, found.mtbf) == ((math.inf, 0) if share else (0, math.inf))


@both_kinds
def test_outages_are_those_of_the_markov_chain(directed):
    answered = 0
    for seed in range(80):
        rng, graph, risks = random_case(seed, directed)
        event, chain = (random_event, random_plain_event)[seed % 2](rng, graph), Chain(graph, risks)
        truth = chain.outages(lambda scenario, bound=bind(event, chain.network): scenario.holds(bound, {}))  # noqa: B008
        for backend in ("bdd", "treewidth"):
            try:
                found = reldd.outages(graph, event, dependencies=risks, backend=backend)
            except reldd.Error as error:
                assert "monotone" in str(error)  # noqa: PT017
                continue
            assert found.exact
            assert_outages(found, *truth)
            answered += truth[1] > 0
    assert answered > 30


@both_kinds
def test_indices_and_each_nodes_outages_are_those_of_the_markov_chain(directed):
    for seed in range(40):
        rng, graph, risks = random_case(seed, directed)
        servers, chain = random_nodes(rng, graph, 2), Chain(graph, risks)
        customers, demand = ({node: rng.randint(1, 99) / each for node in random_nodes(rng, graph)} for each in (1, 7))
        found = reldd.service_indices(graph, servers, customers, demand, dependencies=risks)
        sources, truth = chain.network.node_set(servers), {}
        for at, node in enumerate(graph):
            truth[node] = chain.outages(lambda scenario, at=at, sources=sources: at in scenario.reached(sources))
            assert_outages(found.nodes[node], *truth[node])
        share, moves, rest = (
            sum(count * truth[node][at] for node, count in customers.items()) / sum(customers.values())
            for at in range(3)
        )
        eens = 8760 * sum(load * truth[node][0] for node, load in demand.items())
        assert found.exact
        assert (found.saifi, found.saidi, found.asai, found.eens) == close((moves, 8760 * share, rest, eens), 1e-10)
        assert not moves or found.caidi == close(found.saidi / found.saifi)


@needs_shared
def test_the_reliability_test_system_needs_no_arguments():
    row = next(row for row in json.loads((SHARED / "expected-large.json").read_text()) if "frequency" in row)
    with pytest.warns(reldd.InputWarning, match="'Perm OutRate' to be in failures a year and 'Duration' to be in h"):
        graph = reldd.read(SHARED / "data" / row["file"])
    found = reldd.outages(graph)
    assert (found.unavailability, found.frequency) == close((row["unavailability"], row["frequency"]), 1e-11)


@pytest.mark.parametrize("backend", ["bdd", "treewidth"])
def test_a_frequency_near_1e_40_keeps_its_digits(backend):
    graph = reldd.with_rates(nx.MultiGraph([(0, 1)] * 4), rate=1e-10, repair=8760)
    found = reldd.outages(graph, backend=backend)
    assert (found.frequency, found.duration) == close((4 * (1e-10 / (1 + 1e-10)) ** 4, 8760 / 4))
    assert reldd.service_indices(graph, 0).saifi == close(found.frequency)


def test_a_part_that_is_repaired_at_once_still_interrupts():
    graph = reldd.with_rates(nx.path_graph(3), rate=2, repair=0, node_rate={1: 5}, node_repair=0)
    for found in (*(reldd.outages(graph, backend=each) for each in ("bdd", "treewidth")),):
        assert (found.unavailability, found.frequency, found.duration) == close((0, 9, 0))
    assert [each.frequency for each in reldd.service_indices(graph, 0).nodes.values()] == close([0, 7, 9])


def test_opposite_links_that_differ_only_in_how_often_they_fail_stay_apart():
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 1)])
    graph = reldd.with_rates(graph, rate=dict(zip(graph.edges, (1, 4, 2, 2), strict=True)), repair=4)
    graph = reldd.with_rates(graph, repair={(1, 0): 1})
    for source in (0, 2):
        truth = reldd.outages(graph, Served(source), backend="bdd").frequency
        assert reldd.outages(graph, Served(source), backend="treewidth").frequency == close(truth)


def test_an_event_that_a_repair_can_spoil_is_refused():
    graph = reldd.with_rates(nx.cycle_graph(4), rate=1, repair=5, node_rate=1, node_repair=5)
    for event in (~reldd.Connected(), Served(0, surviving=True), UnservedClients(0) == 1):
        with pytest.raises(InputError, match="not monotone"):
            reldd.outages(graph, event)
    disguised = reldd.outages(graph, Served(0) | (Served(0) & ~Served(1)))
    assert disguised.frequency == close(reldd.outages(graph, Served(0)).frequency)


def test_a_journey_has_outages():
    graph = reldd.with_rates(nx.MultiGraph([("a", "b", {"time": 1}), ("b", "c", {"time": 2})]), rate=1, repair=8760)
    assert reldd.outages(graph, reldd.Journey("a", "c")).frequency == close(0.5)


def test_what_has_no_rate_is_named():
    graph = reldd.with_rates(nx.path_graph(3), rate=1, repair=5)
    with pytest.raises(InputError, match=r"link \(0, 1\) has no failure_rate; give it with reldd.with_rates"):
        reldd.outages(nx.path_graph(3))
    with pytest.raises(InputError, match="node 1 has no repair_time"):
        reldd.outages(reldd.with_rates(graph, node_rate={1: 2}))
    with pytest.raises(InputError, match="shared risk 'duct' has no rate"):
        reldd.outages(graph, dependencies=SharedRisk([(0, 1)], q=0.1, name="duct"))
    with pytest.raises(reldd.UnsupportedError, match="Joint"):
        reldd.outages(graph, dependencies=reldd.Joint([(0, 1)], {(True,): 1}))
    with pytest.raises(InputError, match="no customers"):
        reldd.service_indices(graph, [0, 1, 2])


def test_customers_and_demand_come_from_the_nodes_attributes():
    graph = reldd.with_rates(nx.path_graph(3), rate=1, repair=8760)
    plain = reldd.service_indices(graph, 0)
    assert (plain.saidi, plain.eens, list(plain.nodes)) == (close(8760 * 0.625), None, [2, 1, 0])
    graph.add_nodes_from([(1, {"customers": 3}), (2, {"customers": 1, "demand": 2.5})])
    found = reldd.service_indices(graph, 0)
    assert (found.saidi, found.eens) == close((8760 * 0.5625, 8760 * 1.875))
    assert list(found.to_frame().columns) == ["saifi", "saidi", "caidi", "asai", "eens"]
    assert found.nodes.to_frame().loc[2, "unavailability"] == 0.75
    assert "<table>" in found.nodes[1]._repr_html_()


def test_on_a_wide_network_each_figure_meets_the_tolerance():
    graph = reldd.with_rates(nx.grid_2d_graph(16, 16), rate=0.3, repair=10)
    event, indices = reldd.outages(graph, tolerance=1e-4), reldd.service_indices(graph, (8, 8), tolerance=1e-3)
    for found, tolerance in ((event, 1e-4), (indices, 1e-3)):
        assert not found.exact
        for name, (low, high) in found.intervals.items():
            assert low <= getattr(found, name) <= high <= low * (1 + tolerance)
    assert event.frequency == close(4 * 2 * 0.3 * (0.3 * 10 / 8760), 0.02)  # both links of a corner


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_bounds_on_outages_hold_the_exact_answer(tolerance):
    rng, graph = random.Random(1), nx.grid_2d_graph(4, 6)
    graph = reldd.with_rates(graph, {link: rng.random() for link in graph.edges}, 30, node_rate=0.01, node_repair=9)
    lost = reldd.UnservedDemand((0, 0), {node: rng.randint(1, 5) for node in graph})
    for event in (Served((2, 2)), reldd.Connected([(1, 1), (3, 3)]), lost <= 7, reldd.ServedClients((2, 2)) >= 20):
        truth = reldd.outages(graph, event, backend="bdd")
        for name, (low, high) in reldd.outages(
            graph, event, backend="treewidth", tolerance=tolerance
        ).intervals.items():
            assert low * (1 - 1e-12) <= getattr(truth, name) <= high * (1 + 1e-12) <= low * (1 + tolerance + 1e-12)
    for node, found in list(reldd.service_indices(graph, (2, 2), tolerance=tolerance).nodes.items())[::8]:
        (low, high), truth = found.intervals["frequency"], reldd.outages(graph, Served((2, 2), [node]), backend="bdd")
        assert low * (1 - 1e-12) <= truth.frequency <= high * (1 + 1e-12)


def test_a_limit_on_length_has_outages_and_a_lifetime():
    graph = reldd.with_rates(nx.cycle_graph(5), rate=1, repair=8760)
    event = reldd.Reaches(0, [2], within=2)
    assert (reldd.outages(graph, event).frequency, reldd.lifetime(graph, event).mttf) == close((0.5, 0.5), 1e-10)
