import networkx as nx
import pytest

import reldd
from tests.backends.sampling.support import SURE, covers

METHODS = ["monte-carlo", "rare-event", "cluster-popping"]
GRID = nx.grid_2d_graph(4, 4)


@pytest.mark.parametrize(
    ("event", "p", "method"),
    [
        (None, 0.8, "monte-carlo"),
        (None, 0.99999, "rare-event"),
        (None, 0.1, "cluster-popping"),
        (reldd.Components() == 1, 0.99, "monte-carlo"),
        (reldd.Connected([(0, 0), (3, 3)]), 0.2, "monte-carlo"),
    ],
)
def test_with_no_method_the_one_that_suits_is_taken(event, p, method):
    result = reldd.reliability(GRID, event, p=p, backend="sampling", epsilon=0.5, confidence=SURE, seed=1)
    assert (result.backend, result.method, result.exact, result.confidence) == ("sampling", method, False, SURE)
    assert covers(result, reldd.reliability(GRID, event, p=p, backend="stream"))


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_decides_the_answer(method):
    def run(**arguments):
        return reldd.reliability(GRID, p=0.9, method=method, epsilon=0.005, **arguments)

    first = run(threads=1)
    assert run(seed=first.stats["seed"], threads=2) == run(seed=first.stats["seed"], threads=5) == first
    assert run(seed=1) != run(seed=2)


@pytest.mark.parametrize("method", METHODS)
def test_a_timeout_gives_the_estimate_so_far(method):
    reldd.reliability(GRID, p=0.9, method=method, samples=1)  # compiling is not what this is about
    result = reldd.reliability(GRID, p=0.9, method=method, epsilon=1e-6, confidence=SURE, seed=1, timeout=0.5)
    assert result.stats["stopped_by"] == "timeout"
    assert covers(result, reldd.reliability(GRID, p=0.9, backend="stream"))


@pytest.mark.parametrize("method", [None, "monte-carlo", "rare-event"])
def test_even_no_time_at_all_gives_an_interval(method):
    result = reldd.reliability(GRID, p=0.1, backend="sampling", method=method, confidence=SURE, seed=1, timeout=1e-9)
    assert covers(result, reldd.reliability(GRID, p=0.1, backend="stream"))


def test_cluster_popping_has_no_estimate_before_every_contraction_is_sampled():
    with pytest.raises(reldd.TooLargeError, match="timeout"):
        reldd.reliability(nx.path_graph(300), p=1e-7, method="cluster-popping", timeout=0.2)


@pytest.mark.parametrize("method", ["monte-carlo", "rare-event"])
def test_max_memory_is_kept(method):
    with pytest.raises(reldd.TooLargeError, match="max_memory"):
        reldd.reliability(GRID, p=0.9, method=method, max_memory=1000)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("graph", "value"), [(nx.Graph([(0, 1), (2, 3)]), 0), (nx.empty_graph(1), 1)])
def test_what_chance_cannot_change_needs_no_samples(method, graph, value):
    result = reldd.reliability(graph, p=0.5, method=method)
    assert (result.reliability, result.interval, result.stats["samples"]) == (value, (value, value), 0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("epsilon", value) for value in (0, 1, -0.1, "0.1", float("nan"))),
        *(("confidence", value) for value in (0, 1, 95)),
        *(("samples", value) for value in (0, 2.5, True, "10")),
        *(("seed", value) for value in (-1, 0.5, "a")),
        ("executor", "a cluster"),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(reldd.InputError, match=f"^{name} is "):
        reldd.reliability(GRID, p=0.9, backend="sampling", **{name: value})


def test_only_monte_carlo_estimates_quantities():
    with pytest.raises(reldd.UnsupportedError, match="monte-carlo"):
        reldd.distribution(GRID, reldd.Components(), p=0.9, method="rare-event")
