"""Planar sweeps, held to brute force and to the search that hashes its states."""

import random

import networkx as nx
import pytest

import reldd
from reldd.frontier.planar import sweep, transfer
from tests.support import assert_same, random_graph, random_nodes


@pytest.fixture
def swept(monkeypatch):
    """The sweeps that were run. Even the smallest is worth it."""
    runs, connected = [], transfer.connected
    monkeypatch.setattr(sweep, "_WORTH_IT", 0)
    monkeypatch.setattr(sweep, "_MOST_STATES", 1e9)
    monkeypatch.setattr(transfer, "connected", lambda found, *more: runs.append(found) or connected(found, *more))
    return runs


def failures(rng, graph):
    return {link: rng.choice([rng.random()] * 12 + [0, 1, 1e-20, 1 - 1e-9]) for link in graph.edges}


def test_small_networks_agree_with_brute_force_in_any_order(swept):
    for seed in range(400):
        rng = random.Random(seed)
        graph = random_graph(rng, directed=False, most_nodes=7)
        event = reldd.Connected(rng.choice([None, random_nodes(rng, graph)]))
        q, order = failures(rng, graph), rng.sample(list(graph.edges), len(graph.edges))
        found = reldd.reliability(graph, event, q=q, backend="stream", order=order)
        assert_same(found, reldd.reliability(graph, event, q=q, backend="brute"))
    assert sum(each.everyone for each in swept) > 40 < sum(not each.everyone for each in swept)
    assert {move.kind for each in swept for move in each.moves} == set(sweep.Kind)


@pytest.mark.parametrize("lattice", [nx.grid_2d_graph, nx.triangular_lattice_graph, nx.hexagonal_lattice_graph])
def test_lattices_agree_with_the_search(lattice, swept, monkeypatch):
    for seed in range(24):
        rng = random.Random(seed)
        graph = lattice(rng.randint(3, 8), rng.randint(3, 7))
        corners, slope = [min(graph), max(graph)], rng.choice([1, 1.3, 100])
        place = {node: (node[0] + slope * node[1], node[0]) for node in graph}
        by_slope = sorted(graph.edges, key=lambda link: sorted(map(place.get, link), reverse=True))
        q = rng.choice([failures(rng, graph), 0.5, 1e-15])
        asked = graph, reldd.Connected(rng.choice([None, corners]))
        how = {"q": q, "backend": "stream", "order": rng.choice([None, by_slope])}
        found = reldd.reliability(*asked, **how)
        with monkeypatch.context() as patch:
            patch.setattr(sweep, "_WORTH_IT", float("inf"))
            assert_same(found, reldd.reliability(*asked, **how))
    assert len(swept) > 8
    assert max(move.width for each in swept for move in each.moves) >= 6


def test_a_network_that_is_not_planar_has_no_sweep(swept):
    graph = nx.petersen_graph()
    assert_same(reldd.reliability(graph, p=0.7, backend="stream"), reldd.reliability(graph, p=0.7, backend="brute"))
    assert not swept


@pytest.mark.parametrize("limit", [{"max_memory": "100MB"}, {"timeout": 0.3}], ids=str)
def test_a_sweep_keeps_to_its_limits(limit):
    with pytest.raises(reldd.TooLargeError, match=next(iter(limit))):
        reldd.reliability(nx.grid_2d_graph(16, 40), p=0.5, backend="stream", **limit)


def test_a_long_strip_loses_no_digits(swept):
    strip = nx.grid_2d_graph(3, 4000)
    order = sorted(strip.edges, key=lambda link: sorted((node[::-1] for node in link), reverse=True))
    found = reldd.reliability(strip, q=0.03, backend="stream", order=order)
    assert len(swept) == 1
    assert_same(found, reldd.reliability(strip, q=0.03, backend="treewidth"))
