"""How many partitions there are."""

from functools import cache
from math import comb

import numpy as np

from .arrays import Ints

_COMPLETIONS = [[1] * 66]  # wider than any frontier or bag
while len(_last := _COMPLETIONS[-1]) > 1:
    _COMPLETIONS.append([blocks * _last[blocks] + _last[blocks + 1] for blocks in range(len(_last) - 1)])

BELL = [row[0] for row in _COMPLETIONS]  # the number of partitions of 0, 1, 2, ... things


@cache
def completions(size: int) -> Ints:
    """Entry `[r, b]` counts the ways to add `r` things to a partition of `b` blocks, for `r + b` up to `size`."""
    return np.array([_COMPLETIONS[r][: size + 1 - r] + [0] * r for r in range(size + 1)])


@cache
def catalan(size: int) -> int:
    """The partitions of so many things in a line whose blocks do not cross."""
    return comb(2 * size, size) // (size + 1)
