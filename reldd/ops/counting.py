"""Counting a diagram's solutions, in all or by how many parts of each type are down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget

from .node_table import TRUE, NodeTable
from .probability import bytes_for, failing_in_units

_BYTES_IN_A_BATCH = 1 << 26


def count(table: NodeTable, budget: Budget) -> int:
    """How many assignments of all the variables make the diagram true."""
    states = 1 << table.variables
    halves = [Fraction(1, 2)] * table.variables
    return states - int(failing_in_units(table, halves, states, budget, keep=False)[table.root])


def count_by_type(table: NodeTable, types: Sequence[int | None], sizes: Sequence[int], budget: Budget) -> Array:
    """Entry `[i, j, ...]` counts the solutions with `i` parts of type 0 up, `j` of type 1, and so on.

    `types` gives each level's type, of which there are `sizes` levels, or None for a level that is left out.

    All the counts of a node are the digits of one long integer, so a part that is down is a shift. Counting what is
    down, not what is up, keeps these integers short: a network that works has few failures.
    """
    digit_bytes, shape = sum(sizes) // 8 + 1, [size + 1 for size in sizes]
    budget.check(math.prod(shape) * bytes_for(8 * digit_bytes))
    shifts = [8 * digit_bytes * math.prod(shape[kind + 1 :]) for kind in range(len(shape))]
    counts, live, longest = np.zeros(len(table.level), object), np.array([TRUE]), 1
    counts[TRUE] = 1
    for level in reversed(range(table.variables)):
        if (kind := types[level]) is None:
            continue
        layer, passing = table.layer(level), live[table.last_use[live] < level]
        made = np.arange(layer.start, layer.stop)
        each = bytes_for(longest + shifts[kind])
        for rows, high, low in ((made, table.high[layer], table.low[layer]), (passing, passing, passing)):
            for first in range(0, len(rows), stride := _BYTES_IN_A_BATCH // each + 1):
                budget.check((len(live) + len(made)) * each)
                some = slice(first, first + stride)
                counts[rows[some]] = counts[high[some]] + (counts[low[some]] << shifts[kind])
        counts[live[table.last_use[live] >= level]] = 0
        live = np.append(passing, made)
        longest = max(map(int.bit_length, counts[live]), default=0)
    packed = counts[table.root].to_bytes(digit_bytes * math.prod(shape), "little")
    digits = [int.from_bytes(packed[at : at + digit_bytes], "little") for at in range(0, len(packed), digit_bytes)]
    return np.array(digits[::-1], object).reshape(shape)


def in_powers(counts: Sequence[int]) -> list[int]:
    """The coefficients, lowest first, of the sum over k of counts[k] x^k (1 - x)^(n - k)."""
    powers = np.zeros(len(counts), object)
    for k, number in enumerate(counts):
        powers[1 : k + 1] -= powers[:k].copy()
        powers[k] += number
    return list(powers.tolist())
