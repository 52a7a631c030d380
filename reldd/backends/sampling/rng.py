"""Random numbers inside kernels.

Each piece of work has a stream of its own, named by the seed and the piece's number, so an answer does not depend on
who did the work. The generator is numpy's SFC64, stepped inline: a call into numpy for each word costs more than
using the word.
"""

from enum import IntEnum

import numpy as np

from reldd.runtime.arrays import Array, Floats
from reldd.runtime.jit import helper, kernel

LANES = 64  # scenarios in a word, one in each bit
NONE = np.uint64(0)
ALL = ~NONE


class Purpose(IntEnum):
    """Samples that steer an estimate are never part of it."""

    ESTIMATE = 0
    CHOICE = 1
    PILOT = 2


def stream(seed: int, *name: int) -> Array:
    state = np.zeros(20, np.uint64)[8:12]  # padded, so that no two threads write to one cache line
    state[:] = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=name)).state["state"]["state"]
    return state


@helper
def next_word(state: Array) -> np.uint64:
    a, b, c, counter = state[0], state[1], state[2], state[3]
    word: np.uint64 = a + b + counter
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    state[3] = counter + np.uint64(1)
    return word


@helper
def uniform(state: Array) -> float:
    return float(np.int64(next_word(state) >> np.uint64(11))) * 2.0**-53


@helper
def _lanes_below(state: Array, probability: float) -> np.uint64:
    """Compare 64 uniform numbers with `probability`, a bit at a time, until each differs. Nothing is rounded."""
    below, tied = NONE, ALL
    while tied and probability > 0:
        digits = next_word(state)
        probability *= 2
        if probability >= 1:
            probability -= 1
            below |= tied & ~digits
            tied &= digits
        else:
            tied &= ~digits
    return below


@kernel
def draw(state: Array, p: Floats, q: Floats, up: Array) -> None:
    """Set each bit of `up[word, part]` with probability `p[part]`."""
    for word in range(len(up)):
        for part in range(len(p)):
            unlikely = _lanes_below(state, min(p[part], q[part]))
            up[word, part] = unlikely if p[part] < q[part] else ~unlikely
