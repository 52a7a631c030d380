import math

import numpy as np
import pytest
from scipy import stats

from reldd.backends.sampling.intervals import binomial, bounded_mean, complement, hits_needed, is_narrow, poisson
from reldd.backends.sampling.rng import draw, stream
from reldd.backends.sampling.scenarios import lanes_of
from tests.support import close


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 10), (10, 10), (17, 10**6)])
def test_the_binomial_interval_is_clopper_and_pearsons(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(0.95, "exact")
    assert binomial(hits, trials, 0.05) == close(tuple(expected), 1e-6)


def test_the_poisson_interval_leaves_half_the_risk_in_each_tail():
    low, high = poisson(10, 0.05)
    assert (stats.poisson.sf(9, low), stats.poisson.cdf(10, high)) == close((0.025, 0.025), 1e-9)
    assert poisson(0, 0.05) == close((0, math.log(40)))


@pytest.mark.parametrize(("needed", "most"), [(1, 30), (4, 60), (12, 100)])
def test_stopping_at_enough_hits_and_misses_keeps_the_confidence_at_every_probability(needed, most):
    probabilities = np.linspace(0.001, 0.999, 999)
    covered = np.zeros_like(probabilities)
    ways = {(0, 0): 1}
    for trials in range(1, most + 1):
        ways = {
            (hits, trials - hits): ways.get((hits - 1, trials - hits), 0) + ways.get((hits, trials - hits - 1), 0)
            for hits in range(trials + 1)
        }
        for hits, misses in list(ways):
            if min(hits, misses) >= needed or trials == most:
                low, high = binomial(hits, trials, 0.05)
                weight = float(ways.pop((hits, misses))) * probabilities**hits * (1 - probabilities) ** misses
                covered += weight * ((low <= probabilities) & (probabilities <= high))
    assert covered.min() >= 0.95


@pytest.mark.parametrize("epsilon", [0.9, 0.1, 0.01])
def test_the_hits_needed_make_the_interval_narrow_after_any_number_of_trials(epsilon):
    hits = hits_needed(epsilon, 0.05)
    assert all(is_narrow(hits / n, binomial(hits, n, 0.05), epsilon) for n in (hits, 2 * hits, 10**6 * hits))
    assert not is_narrow(hits - 1, poisson(hits - 1, 0.05), epsilon)


def test_the_interval_on_a_mean_allows_for_a_large_value_never_seen():
    mean, (low, high) = bounded_mean(np.array([1000] + [0] * 100), 0.05)
    assert mean == low == 0
    assert high > 100 * binomial(0, 1000, 0.05)[1]


def test_the_complement_of_a_tiny_interval_is_not_certainty():
    assert complement((1e-30, 2e-30))[0] < 1


def test_the_random_stream_is_numpys_sfc64():
    up = np.empty((100, 1), np.uint64)
    draw(stream(7, 0, 3), np.array([0.5]), np.array([0.5]), up)
    assert (up[:, 0] == np.random.SFC64(np.random.SeedSequence(7, spawn_key=(0, 3))).random_raw(100)).all()


def test_each_bit_is_set_with_the_probability_of_its_part():
    p = np.array([0, 1e-4, 0.3, 0.5, 0.999, 1])
    up = np.empty((20_000, len(p)), np.uint64)
    draw(stream(1), p, 1 - p, up)
    for probability, column in zip(p, up.T, strict=True):
        low, high = binomial(int(lanes_of(column).sum()), 64 * len(up), 1e-6)
        assert low <= probability <= high
