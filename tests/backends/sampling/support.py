"""What the tests of the estimators share."""

import random

import networkx as nx

import reldd

SURE = 1 - 1e-7


def covers(estimate, truth):
    pairs = (estimate.interval, truth.reliability), (estimate.unreliability_interval, truth.unreliability)
    return all(low * (1 - 1e-12) <= value <= high * (1 + 1e-12) for (low, high), value in pairs)


def with_failures(graph, least, most, seed=0):
    """The graph with failure probabilities whose logarithms are uniform."""
    rng = random.Random(seed)
    nx.set_edge_attributes(graph, {link: least * (most / least) ** rng.random() for link in graph.edges}, "q")
    return graph


def assert_honest(graph, event, *, method, epsilon, runs=200, **failures):
    """95% intervals cover about that often or more, and each is as narrow as epsilon asks."""
    truth = reldd.reliability(graph, event, backend="stream", **failures)
    covered = 0
    for seed in range(runs):
        result = reldd.reliability(graph, event, method=method, epsilon=epsilon, seed=seed, threads=1, **failures)
        covered += covers(result, truth)
        value, (low, high) = result.reliability, result.interval
        if method != "cluster-popping" and result.unreliability < value:
            value, (low, high) = result.unreliability, result.unreliability_interval
        assert value / (1 + epsilon) <= low <= value <= high <= value * (1 + epsilon)
    assert covered >= 0.91 * runs  # a true 95% falls below this once in 170 tries
