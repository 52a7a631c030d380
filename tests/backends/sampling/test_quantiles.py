import math
import random
from decimal import Decimal, localcontext

import pytest
from scipy import special

from reldd.backends.sampling.intervals import binomial, poisson
from tests.support import close


def at_most(hits, trials, p):
    """The binomial distribution function, summed in 60 digits."""
    p = Decimal(p)
    total = term = (1 - p) ** trials
    for k in range(hits):
        term *= (trials - k) * p / ((k + 1) * (1 - p))
        total += term
    return total


def cases():
    rng = random.Random(14)
    yield from ((hits, trials, 0.05) for hits in (999, 1000, 1001) for trials in (10**8, 5 * 10**8, 10**12))
    for _ in range(60):
        hits = int(10 ** rng.uniform(0, 3.3))
        yield hits, hits + int(10 ** rng.uniform(1, 15)), 10 ** rng.uniform(-12, -1)


def test_each_end_of_the_binomial_interval_leaves_half_the_risk_beyond_it():
    with localcontext(prec=60):
        for hits, trials, risk in cases():
            low, high = binomial(hits, trials, risk)
            tails = float(1 - at_most(hits - 1, trials, low)), float(at_most(hits, trials, high))
            assert tails == close((risk / 2, risk / 2), 1e-7), (hits, trials, risk)


@pytest.mark.parametrize("misses", [999, 1000])
def test_the_interval_on_misses_mirrors_that_on_hits(misses):
    low, high = binomial(10**9 - misses, 10**9, 0.05)
    assert (1 - high, 1 - low) == close(binomial(misses, 10**9, 0.05), 1e-9)


@pytest.mark.parametrize("count", [1e7, 1e8, 1e12])
def test_a_large_poisson_count_has_the_interval_of_wilson_and_hilferty(count):
    def quantile(shape, z):
        return shape * (1 - 1 / (9 * shape) + z / (3 * math.sqrt(shape))) ** 3

    z = special.ndtri(0.5e-9)
    low, high = poisson(count, 1e-9)
    assert (low - count, high - count) == close((quantile(count, z) - count, quantile(count + 1, -z) - count), 1e-4)


@pytest.mark.parametrize("wrong", [math.nan, 0.0, 1e-3, 0.999, 1.0, 1e9, math.inf])
def test_no_inverse_of_scipys_is_trusted(monkeypatch, wrong):
    right = *binomial(17, 1000, 0.05), *poisson(17, 0.05)
    for name in ("betaincinv", "betainccinv", "gammaincinv", "gammainccinv"):
        monkeypatch.setattr(special, name, lambda *arguments: wrong)
    assert (*binomial(17, 1000, 0.05), *poisson(17, 0.05)) == close(right, 1e-9)
