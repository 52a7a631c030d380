from dataclasses import replace
from functools import cache

import pytest

import reldd
from tests.frontier.limited.cases import by_definition, case, limited_event, mesh, random_limit, short_paths
from tests.support import assert_same, close, random_event, random_nodes


@cache
def solved(seed):
    _, graph, event, failures = case(seed)
    return graph, event, failures, reldd.reliability(graph, event, **failures, backend="brute")


def test_brute_force_follows_the_definition():
    for seed in range(120):
        _, graph, event, _ = case(seed)
        if isinstance(event, reldd.Reaches):
            assert reldd.reliability(graph, event, backend="brute").reliability == close(by_definition(graph, event))


@pytest.mark.parametrize("backend", ["auto", "bdd", "stream"])
def test_each_exact_backend_agrees_with_brute_force(backend, either_way):
    for seed in range(120):
        graph, event, failures, truth = solved(seed)
        assert_same(reldd.reliability(graph, event, **failures, backend=backend), truth)


@pytest.mark.parametrize("method", ["superset-bdd", "superset-zdd"])
def test_the_superset_methods_agree_with_brute_force(method, either_way):
    for graph, event, failures, truth in map(solved, range(80)):
        if isinstance(event, reldd.Reaches):
            assert_same(reldd.reliability(graph, event, **failures, method=method), truth)


def test_sampling_agrees_with_brute_force():
    for graph, event, failures, truth in map(solved, range(120)):
        found = reldd.reliability(
            graph, event, **failures, backend="sampling", samples=4000, confidence=1 - 1e-7, seed=1
        )
        low, high = found.interval
        assert low - 1e-12 <= truth.reliability <= high + 1e-12


def test_limits_combine_with_each_other_and_with_other_events_in_any_order(either_way):
    for seed in range(60):
        rng, graph, event, failures = case(seed)
        other = rng.choice([limited_event, random_event])(rng, graph)
        event = rng.choice([event & other, event | other, ~event, other & ~event])
        order = rng.choice([None, rng.sample(list(graph.edges), len(graph.edges))])
        truth = reldd.reliability(graph, event, **failures, backend="brute")
        for backend in ("bdd", "stream"):
            assert_same(reldd.reliability(graph, event, **failures, backend=backend, order=order), truth)


def test_distances_give_the_diagram_that_the_paths_do_on_larger_networks(monkeypatch):
    for seed in range(40):
        _, graph, event = mesh(seed)
        if isinstance(event, reldd.Served):
            event = replace(event, surviving=False)
            clients = event.clients or [node for node in graph if node not in event.servers]
            pairs = [
                reldd.Served(event.servers, [client], within=event.within, length=event.length) for client in clients
            ]
            by_paths = reldd.model.events.And(tuple(pairs))
        else:
            by_paths = event
        method = "superset-bdd" if by_paths is event else None
        truth = reldd.compile(graph, by_paths, nodes=seed % 4 == 0, method=method)
        assert reldd.compile(graph, event, like=truth).bdd == truth.bdd
        with monkeypatch.context() as patch:
            patch.setattr("reldd.frontier.limited.listing.Listing.finishes", lambda *_: False)
            assert reldd.compile(graph, event, like=truth).bdd == truth.bdd


def test_paths_are_those_that_are_short_enough(either_way):
    for seed in range(100):
        rng, graph = (case(seed) if seed % 2 else mesh(seed))[:2]
        source, target, limit = rng.choice(list(graph)), rng.choice(list(graph)), random_limit(rng, graph)
        order = rng.choice([None, rng.sample(list(graph.edges), len(graph.edges))])
        found = reldd.paths(graph, source, target, **limit, order=order)
        assert set(found) == short_paths(graph, source, target, **limit)


def test_reachability_agrees_with_brute_force():
    for seed in range(30):
        rng, graph, _, failures = case(seed, most_links=6)
        sources, limit = random_nodes(rng, graph, 2), random_limit(rng, graph)
        found = reldd.reachability(graph, sources, **limit, **failures, backend=("auto", "stream", "bdd")[seed % 3])
        for node in graph:
            truth = reldd.reliability(graph, reldd.Served(sources, [node], **limit), **failures, backend="brute")
            assert (found[node], found.unreached[node]) == close((truth.reliability, truth.unreliability))
