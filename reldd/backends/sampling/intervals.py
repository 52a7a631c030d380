"""Confidence intervals that hold at every sample size. `risk` is the probability that one misses, half on each side."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy import special

from reldd.model.results import Interval
from reldd.runtime.arrays import Ints


def binomial(hits: int, trials: int, risk: float) -> Interval:
    """Clopper and Pearson's interval on the probability of a hit."""
    low = special.betaincinv(hits, trials - hits + 1, risk / 2) if hits else 0.0
    high = special.betainccinv(hits + 1, trials - hits, risk / 2) if hits < trials else 1.0
    return float(low), float(high)


def poisson(count: float, risk: float) -> Interval:
    """Garwood's interval on the mean of a Poisson count."""
    low = special.gammaincinv(count, risk / 2) if count else 0.0
    return float(low), float(special.gammainccinv(count + 1, risk / 2))


def bounded_mean(histogram: Ints, risk: float) -> tuple[float, Interval]:
    """The mean of values in `range(len(histogram))`, and Maurer and Pontil's empirical Bernstein interval on it."""
    values, trials, largest = np.arange(len(histogram), dtype=np.float64), int(histogram.sum()), len(histogram) - 1.0
    mean = float(values @ histogram) / trials
    if trials == 1:
        return mean, (0.0, largest)
    variance = float((values - mean) ** 2 @ histogram) / (trials - 1)
    surprise = math.log(4 / risk)
    margin = math.sqrt(2 * variance * surprise / trials) + 7 * largest * surprise / (3 * (trials - 1))
    return mean, (max(mean - margin, 0.0), min(mean + margin, largest))


def complement(interval: Interval) -> Interval:
    """One minus an interval, rounded outwards, so that 1 - 1e-20 does not pass for 1."""
    low, high = interval
    return math.nextafter(1 - high, 0) if high else 1.0, math.nextafter(1 - low, 1) if low < 1 else 0.0


def is_narrow(estimate: float, interval: Interval, epsilon: float) -> bool:
    """Whether the estimate and any value in the interval are within a factor `1 + epsilon` of each other."""
    return estimate <= interval[0] * (1 + epsilon) and interval[1] <= estimate * (1 + epsilon)


def hits_needed(epsilon: float, risk: float) -> int:
    """How many hits make the binomial interval narrow, however many trials they take."""
    return least(lambda hits: is_narrow(hits, poisson(hits, risk), epsilon))


def least(is_enough: Callable[[int], bool]) -> int:
    """The smallest positive number that is enough."""
    upper = 1
    while upper < 2**62 and not is_enough(upper):
        upper *= 2
    return bisect_left(range(upper), True, lo=max(1, upper // 2), key=is_enough)
