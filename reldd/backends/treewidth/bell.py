"""How many partitions there are."""

from functools import cache

import numpy as np

from reldd.runtime.arrays import Ints

from .decomposition import WIDEST

_SIZE = WIDEST + 8


def _completions() -> list[list[int]]:
    rows = [[1] * 2 * _SIZE]
    while len(rows) < _SIZE:
        rows.append([blocks * rows[-1][blocks] + rows[-1][blocks + 1] for blocks in range(len(rows[-1]) - 1)])
    return rows


_COMPLETIONS = _completions()
BELL = [row[0] for row in _COMPLETIONS]  # the number of partitions of 0, 1, 2, ... things


@cache
def completions(size: int) -> Ints:
    """Entry `[r, b]` counts the ways to add `r` things to a partition of `b` blocks, for `r + b` up to `size`."""
    return np.array([[_COMPLETIONS[r][b] * (r + b <= size) for b in range(size + 1)] for r in range(size + 1)])
