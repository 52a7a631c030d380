"""The superset operation as a spec: the sets of working parts that hold some set of a ZDD.

A state is the set of the ZDD's nodes that the working parts so far can lead to, one bit each. One node *covers* another
if the parts that complete a set of the other always complete one of its own. With the bit of a node a state has the
bits of all that it covers, so states that differ only in what no longer matters are equal, and there are not many more
of them than the BDD has nodes. Covering is found as a simulation between the nodes of a level, from the bottom up.

`ops/superset` gets the same BDD from a manager's unions, and makes many more nodes on the way.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from reldd.frontier.engine.spec import DOWN, FAILS, UP, WORKS, Spec
from reldd.frontier.trie import FALSE, TRUE, Layers
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import kernel

_COVERED = 2  # follows the two branches in a node's masks


class Supersets(Spec):
    """The ZDD's levels are those of `parts`. `bits` is the predicted logarithm of the states before each.

    Bits count from the sign of the first word, which is that of TRUE, and each node comes before those that it covers.
    """

    def __init__(self, parts: Sequence[int], layers: Layers, budget: Budget) -> None:
        self.parts, self.bits = parts, np.zeros(len(parts))
        self._masks: dict[int, Ints] = {}
        highest_parents = _highest_parents(layers)
        live, covers = np.array([TRUE, FALSE]), np.array([[True, True], [False, True]])
        place, size, held = np.zeros(len(highest_parents), np.int64), 2, 0
        for level, lows, highs in layers:
            place[live] = np.arange(len(live))
            # A node that skips this level leads to itself if the part is down, and gains nothing if it is up.
            passing = np.flatnonzero(highest_parents[live] < level)
            low, high = np.append(passing, place[lows]), np.append(np.full_like(passing, place[FALSE]), place[highs])
            down = covers[low]
            up = down | covers[high]
            covers = down[:, low] & up[:, high]
            order = np.argsort(-covers.sum(axis=1), kind="stable")
            live, covers = np.append(live[passing], size + np.arange(len(lows)))[order], covers[order][:, order]
            self._masks[level] = _packed(down[order], up[order], covers)
            self.bits[: level + 1] = _predicted_bits(covers[1:-1, 1:-1])
            size, held = size + len(lows), held + self._masks[level].nbytes
            budget.check(held + 5 * covers.size)
        self.root = np.zeros(max(masks.shape[2] for masks in self._masks.values()), np.int64)
        self.root[0] = 1 << 62

    def step(self, level: int, states: Ints, children: Ints) -> None:
        if level in self._masks:
            _step(self._masks[level], np.empty_like(self.root), states, children)
        else:
            children[:] = states


def widest(layers: Layers) -> int:
    """The most nodes that a state has to tell apart."""
    highest_parents, levels = _highest_parents(layers)[2:], [level for level, _, _ in layers]
    changes = np.bincount(highest_parents + 1, minlength=levels[0] + 2)
    changes[np.array(levels) + 1] -= [len(lows) for _, lows, _ in layers]
    return int(changes.cumsum().max())


def _highest_parents(layers: Layers) -> Ints:
    """For each node, their level. The root and the terminals are needed above all levels."""
    levels = np.full(2 + sum(len(lows) for _, lows, _ in layers), -1)
    for level, lows, highs in layers:
        levels[lows] = levels[highs] = level
    levels[:2] = -1
    return levels


def _packed(*tables: Bools) -> Ints:
    """`masks[node, table]` is that row as words, without its last column, which is for FALSE."""
    words = -(-(max(table.shape[1] for table in tables) - 1) // 64)
    bits = np.zeros((len(tables[0]), len(tables), 64 * words), np.bool_)
    for index, table in enumerate(tables):
        bits[:, index, : table.shape[1] - 1] = table[:, :-1]
    return np.packbits(bits, axis=2).view(">i8").astype(np.int64)


def _predicted_bits(covers: Bools) -> float:
    """If the nodes fell into chains, a state would be a place in each. Far fewer than all those occur.

    The constants are a least-squares fit on the networks of `benchmarks/limits.py`, good to about two bits.
    """
    chains = (covers | covers.T).sum(axis=1)
    return float(0.4 + 1.16 * np.sqrt((np.log2(1 + chains) / chains).sum()) + 1.1 * np.log2(len(covers)))


@kernel
def _step(masks: Ints, left: Ints, states: Ints, children: Ints) -> None:
    """Only the nodes that no other covers need following."""
    words = masks.shape[2]
    for index in range(len(states)):
        down, up = children[DOWN, index], children[UP, index]
        for word in range(len(left)):
            left[word], down[word], up[word] = states[index, word], 0, 0
        for first in range(words):
            while left[first]:
                node = 64 * first + leading_zeros(left[first])
                for word in range(words):
                    down[word] |= masks[node, DOWN, word]
                    up[word] |= masks[node, UP, word]
                    left[word] &= ~masks[node, _COVERED, word]
        for child in (down, up):
            any_bits = 0
            for word in range(words):
                any_bits |= child[word]
            child[0] = WORKS if child[0] < 0 else child[0] if any_bits else FAILS
