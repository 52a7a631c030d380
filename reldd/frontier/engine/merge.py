"""Kernels that merge equal states.

One table for a whole level would miss the cache at every probe. So children are first dealt into shards by their hash,
and each shard is then merged through a table small enough to stay in the cache.

These kernels take plain arrays. They run at every level, and named tuples would add microseconds to each.
"""

from typing import Any

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.jit import helper, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SHARD_SHIFT = np.uint64(48)
_TABLE_SHIFT = np.uint64(20)


@helper
def _indices(first: Any, last: Any) -> Any:
    """Unsigned, which spares each lookup the test for a negative index."""
    return range(np.uint64(first), np.uint64(last))


@helper
def _hash(keys: Ints, row: np.uint64, words: np.uint64) -> np.uint64:
    mixed = np.uint64(0)
    for word in _indices(0, words):
        mixed ^= np.uint64(keys[row * words + word])
        mixed = (mixed ^ (mixed >> np.uint64(29))) * _GOLDEN
    return mixed


@helper
def _copy(source: Ints, row: np.uint64, target: Ints, to: np.uint64, words: np.uint64) -> None:
    for word in _indices(0, words):
        target[to * words + word] = source[row * words + word]


@helper
def _equal(keys: Ints, one: np.uint64, other: np.uint64, words: np.uint64) -> bool:
    difference = 0
    for word in _indices(0, words):
        difference |= keys[one * words + word] ^ keys[other * words + word]
    return difference == 0


@kernel
def deal(
    children: Ints,
    mass: Floats,
    branch_weights: Floats,
    piles: Array,
    bounds: Ints,
    keys: Ints,
    weights: Floats,
    origins: Array,
) -> None:
    """Sort the children of a block of states, with their mass, into piles that end up between successive `bounds`.

    There is a pile for each shard, then one for outcomes, then one for branches of weight 0. `origins`, unless it is
    empty, notes which child each entry was. `piles` is scratch space.
    """
    words = np.uint64(len(children) // (2 * len(mass)))
    if words == 1:  # a copy of the loops for the commonest case
        _deal(children, mass, branch_weights, piles, bounds, keys, weights, origins, np.uint64(1))
    else:
        _deal(children, mass, branch_weights, piles, bounds, keys, weights, origins, words)


@helper
def _deal(
    children: Ints,
    mass: Floats,
    branch_weights: Floats,
    piles: Array,
    bounds: Ints,
    keys: Ints,
    weights: Floats,
    origins: Array,
    words: np.uint64,
) -> None:
    count, shards = np.uint64(len(mass)), np.uint64(len(bounds) - 3)
    stride = np.uint64(branch_weights.shape[1] > 1)
    for child in _indices(0, len(piles)):
        shard = ((_hash(children, child, words) >> _SHARD_SHIFT) * shards) >> np.uint64(16)
        piles[child] = shard if children[child * words] >= 0 else shards
    for branch in _indices(0, 2):
        if stride or branch_weights[branch, 0] == 0:
            for state in _indices(0, count):
                if branch_weights[branch, state * stride] == 0:
                    piles[branch * count + state] = shards + np.uint64(1)
    for pile in range(len(bounds)):
        bounds[pile] = 0
    for child in _indices(0, len(piles)):
        bounds[piles[child]] += 1
    for pile in range(1, len(bounds)):
        bounds[pile] += bounds[pile - 1]
    for branch in _indices(0, 2):
        for state in _indices(0, count):
            child = branch * count + state
            pile, weight = piles[child], mass[state] * branch_weights[branch, state * stride]
            place = np.uint64(bounds[pile] - 1)
            bounds[pile], weights[place] = place, weight
            _copy(children, child, keys, place, words)
            if len(origins):
                origins[place] = child


@kernel
def add_outcomes(keys: Ints, weights: Floats, first: int, last: int, totals: Floats) -> None:
    """Add the pile of outcomes to `totals[0]`, carrying the rounding errors in `totals[1]` (Kahan)."""
    words, place = np.uint64(len(keys) // len(weights)), first
    while place < last:
        outcome, term = keys[np.uint64(place) * words], 0.0
        end = min(place + 32, last)  # so short a run can be added up plainly
        while place < end and keys[np.uint64(place) * words] == outcome:
            term += weights[np.uint64(place)]
            place += 1
        term += totals[1, ~outcome]
        total = totals[0, ~outcome] + term
        totals[1, ~outcome] = term - (total - totals[0, ~outcome])
        totals[0, ~outcome] = total


@kernel
def merge(
    keys: Ints,
    weights: Floats,
    bounds: Ints,
    first: int,
    last: int,
    table: Array,
    states: Ints,
    mass: Floats,
    ids: Array,
) -> int:
    """Merge the shards `first..last-1` into `states` and `mass`, and return how many states that gives.

    `bounds[block, shard]` is where a block's pile starts. `ids`, unless it is empty, gets the state of each entry.
    `table` is scratch space, a power of two that is longer than any shard.
    """
    words = np.uint64(len(keys) // len(weights))
    if words == 1:
        return _merge(keys, weights, bounds, first, last, table, states, mass, ids, np.uint64(1))
    return _merge(keys, weights, bounds, first, last, table, states, mass, ids, words)


@helper
def _merge(
    keys: Ints,
    weights: Floats,
    bounds: Ints,
    first: int,
    last: int,
    table: Array,
    states: Ints,
    mass: Floats,
    ids: Array,
    words: np.uint64,
) -> int:
    wrap, one = np.uint64(len(table) - 1), np.uint64(1)
    for cell in range(len(table)):
        table[cell] = 0
    count = np.uint64(0)
    for shard in range(first, last):
        stale = count  # cells hold a state's number plus one, so those of earlier shards count as free
        for block in range(len(bounds)):
            for entry in _indices(bounds[block, shard], bounds[block, shard + 1]):
                # Append the entry on trial. A free cell then "matches" too, and only a collision needs a branch.
                _copy(keys, entry, states, count, words)
                mass[count] = 0.0
                probe = (_hash(keys, entry, words) >> _TABLE_SHIFT) & wrap
                while True:
                    held = np.uint64(table[probe])
                    found = held - one if held > stale else count
                    if _equal(states, found, count, words):
                        break
                    probe = (probe + one) & wrap
                table[probe] = found + one
                mass[found] += weights[entry]
                count += np.uint64(found == count)
                if len(ids):
                    ids[entry] = found
    return np.int64(count)  # type: ignore[return-value]
