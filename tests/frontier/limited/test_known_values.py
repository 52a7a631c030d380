import json
import math
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import reldd
from reldd import Reaches, Served
from tests.frontier.limited.cases import mesh
from tests.support import SHARED, assert_same, close, needs_shared

EXACT = ("auto", "bdd", "stream", "brute")


def chain(*lengths):
    return nx.Graph((node, node + 1, {"km": km}) for node, km in enumerate(lengths))


@pytest.mark.parametrize(
    ("lengths", "within", "fits"),
    [
        ([0.1, 0.2], 0.3, True),
        ([0.1, 0.2], 0.29999999999999, False),
        ([0.1, 0.7], 0.1 + 0.7, True),
        ([0.1 + 0.2, 0], 0.3, True),
        ([2 / 3] * 3, 2, True),
        ([math.sqrt(2), 1e-9 * math.pi], math.sqrt(2) + 1e-9 * math.pi, True),
        ([math.sqrt(2), 1e-9 * math.pi], math.sqrt(2), False),
        ([np.float32(0.1), Decimal("0.2")], Fraction(3, 10), True),
        ([10**17, 1], 10**17, False),
        ([1e-300, 2e-300], 3e-300, True),
        ([1e300, 2e300], 2.9e300, False),
        ([0, 0], 0, True),
        ([0, 1e-30], 0, False),
        ([5, 7], math.inf, True),
    ],
)
def test_lengths_add_up_as_they_were_written(lengths, within, fits):
    graph, end = chain(*lengths), len(lengths)
    event = Reaches(0, end, within=within, length="km")
    for backend in EXACT:
        assert reldd.reliability(graph, event, p=0.5, backend=backend).reliability == fits * 0.5**end
    assert reldd.reliability(graph, event, p=1, backend="sampling").reliability == fits
    assert reldd.paths(graph, 0, end, within=within, length="km").count() == fits


def test_lengths_that_cannot_be_added_exactly_are_not_rounded_silently():
    with pytest.warns(reldd.InputWarning, match="18 digits"):
        reldd.reliability(chain(1, 1e-30), Reaches(0, 2, within=1, length="km"), p=0.5)


@pytest.mark.parametrize("within", [12, 15, 1000, math.inf])
def test_a_limit_that_no_path_exceeds_gives_the_same_node_as_none(within, either_way):
    graph = nx.grid_2d_graph(4, 4)
    graph.remove_nodes_from([(1, 1), (2, 2)])  # the longest path now has 12 links, though there are 14 nodes
    assert max(max(reldd.paths(graph, (0, 0), node).count_by_size()) for node in graph) <= 12
    for kind, ends in ((Reaches, ((0, 0), [(3, 3)])), (Served, ([(0, 0)],))):
        plain = reldd.compile(graph, kind(*ends), nodes=True)
        assert reldd.compile(graph, kind(*ends, within=within), like=plain).bdd == plain.bdd


def test_the_shortest_paths_of_a_grid_are_counted_by_a_binomial():
    assert reldd.paths(nx.grid_2d_graph(20, 20), (0, 0), (19, 19), within=38).count() == math.comb(38, 19)


def test_two_hops_in_a_complete_graph_keep_a_tiny_unreliability(either_way):
    found = reldd.reliability(nx.complete_graph(12), Reaches(0, 1, within=2), q=1e-4)
    assert found.unreliability == close(1e-4 * (2e-4 - 1e-8) ** 10)


def test_a_diagram_for_each_client_gives_what_one_search_does(monkeypatch):
    monkeypatch.setattr("reldd.frontier.ordering.limited_plan._STATES_FOR_A_TARGET", 1e-9)
    combined = 0
    for seed in range(12):
        rng, graph, _ = mesh(seed, 7, 11)
        nx.set_edge_attributes(graph, {link: round(rng.uniform(1, 9), 2) for link in graph.edges}, "km")
        event, failures = Served([0, 1], within=15, length="km"), {"node_q": {1: 0.1, 4: 0.2}}
        found = reldd.reliability(graph, event, **failures, backend="bdd")
        assert_same(found, reldd.reliability(graph, event, **failures, backend="stream"))
        combined += "combine" in found.stats["seconds"]
    assert combined > 6


def test_a_tolerance_gives_bounds_around_the_exact_answer(either_way):
    graph, event = nx.grid_2d_graph(5, 5), Reaches((0, 0), [(4, 4)], within=10)
    truth = reldd.reliability(graph, event, q=0.01).unreliability
    low, high = reldd.reliability(graph, event, q=0.01, backend="stream", tolerance=1e-3).unreliability_interval
    assert low * (1 - 1e-12) <= truth <= high * (1 + 1e-12) <= low * 1.002


def rows(name):
    found = json.loads((SHARED / name).read_text()) if SHARED.is_dir() else []
    return [pytest.param(row, id=row["file"]) for row in found if "within" in row]


@needs_shared
@pytest.mark.filterwarnings("ignore::reldd.InputWarning")
@pytest.mark.parametrize("row", rows("expected-large.json"))
def test_hop_limits_on_real_networks_agree_with_graphillion(row, either_way):
    graph, event = (
        reldd.read(SHARED / "data" / row["file"]),
        Reaches(row["source"], row["targets"], within=row["within"]),
    )
    assert reldd.reliability(graph, event, p=row["p"]).reliability == close(row["reliability"])


@needs_shared
@pytest.mark.parametrize("row", rows("data/icgca/answers.json"))
def test_paths_are_counted_as_in_the_competition(row):
    graph = reldd.read(SHARED / "data" / row["file"])
    assert reldd.paths(graph, row["source"], row["target"], within=row["within"]).count() == row["paths"]
