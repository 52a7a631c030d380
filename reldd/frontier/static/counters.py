"""What the specs that count have in common."""

from __future__ import annotations

import numpy as np

from reldd.frontier.engine.spec import Spec
from reldd.runtime.arrays import Array, Ints


def capped(verdicts: Array) -> Ints:
    """Cut the outcomes of the counts 0, 1, 2, ... off where they stop changing. Counting further tells nothing."""
    changes = np.flatnonzero(verdicts[1:] != verdicts[:-1])
    return np.array(verdicts[: changes[-1] + 2 if len(changes) else 1], np.int64)


class Counting(Spec):
    """A spec whose state is a row of small whole numbers, the first of them a counter that never falls.

    The outcome is `verdicts[counter]`, and the counter stops at the last verdict. It is known as soon as all the counts
    still possible agree: `table[count]` holds the verdict, and the highest count up to which it stays the same.
    """

    def __init__(self, verdicts: Ints, fields: int, largest: int) -> None:
        self.cap = len(verdicts) - 1
        self.outcomes = max(2, int(verdicts.max()) + 1)
        run_ends = np.append(np.flatnonzero(verdicts[1:] != verdicts[:-1]), self.cap)
        self.table = np.stack([verdicts, run_ends[np.searchsorted(run_ends, np.arange(len(verdicts)))]], axis=1)
        # Each type costs a compilation, so there are few. No field is negative, so neither is the first word.
        self.field = next(np.dtype(f"i{size}") for size in (2, 8) if max(largest, self.cap) < 2 ** (8 * size - 1))
        self.root = np.zeros(-(-fields * self.field.itemsize // 8), np.int64)
