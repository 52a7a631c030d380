"""States as plain bits, and a level as a Boolean circuit that steps thousands of them at once.

States are turned on their side, so that one register holds the same bit of each. A gate then costs one machine
instruction for every few hundred states, however the bits are laid out.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from reldd.runtime.arrays import Array, Bools, Ints
from reldd.runtime.jit import helper, kernel

# A gate is (operation, target, a, b). `SPREAD` notes whether it changed anything; if one did, the next `REPEAT` goes
# back by `target` gates.
ADD, CLEAR, SPREAD, REPEAT = range(4)  # target |= a & b;  target &= ~(a & b);  target |= a & ~b
Gate = tuple[int, int, int, int]

# The registers that every circuit has. Any other starts at zero unless it is loaded from the state.
ZERO, ONE, IS_UP, DECIDED, HOLDS = range(5)
RESERVED = 5

_HEADER = (DECIDED, HOLDS)  # the top bits of a state, so that a decided one is negative
_MOST_LANES = 64
_CACHE_WORDS = 1 << 16


def layout(registers: Iterable[int]) -> Array:
    """The register of each bit of a state, from the top bit of its first word on."""
    return np.array([*_HEADER, *registers], np.int32)


def words_for(bits: Array) -> int:
    return -(-len(bits) // 64)


def all_set(bits: Array, words: int) -> Ints:
    """The undecided state in which every register of a layout is true."""
    flags = np.zeros(64 * words, np.bool_)
    flags[len(_HEADER) : len(bits)] = True
    return np.packbits(flags).view(">i8").astype(np.int64)


def read(states: Ints, bits: Array, register: int) -> Bools:
    word, place = divmod(int(np.flatnonzero(bits == register)[0]), 64)
    return np.asarray((states[:, word] >> (63 - place)) & 1, np.bool_)


def run(gates: Array, registers: int, loads: Array, stores: Array, states: Ints, children: Ints) -> None:
    """Step states of the layout `loads` to children of the layout `stores`."""
    lanes = min(-(-len(states) // 64), _MOST_LANES, max(8, _CACHE_WORDS // registers))
    planes, square = np.empty((registers, 2 * lanes), np.int64), np.empty((64, 2 * lanes), np.int64)
    _run(gates, loads, stores, states, children, planes, square)


@kernel
def _run(gates: Array, loads: Array, stores: Array, states: Ints, children: Ints, planes: Ints, square: Ints) -> None:
    """The left half of each plane is for the branch `DOWN`, and the right half for `UP`."""
    lanes = planes.shape[1] // 2
    for first in range(0, len(states), 64 * lanes):
        for register in range(len(planes)):
            for lane in range(2 * lanes):
                planes[register, lane] = 0
        for lane in range(lanes):
            planes[ONE, lane] = planes[ONE, lanes + lane] = planes[IS_UP, lanes + lane] = -1
        for word in range((len(loads) + 63) // 64):
            _load(states, first, word, loads, square, planes)
        _evaluate(gates, planes)
        for word in range(children.shape[2]):
            _store(planes, stores, word, first, square, children)


@helper
def _load(states: Ints, first: int, word: int, loads: Array, square: Ints, planes: Ints) -> None:
    lanes = planes.shape[1] // 2
    for row in range(64):
        own, column = square[row], states[first + row * lanes :, word]
        for lane in range(min(lanes, len(column))):
            own[lane] = column[lane]
        for lane in range(len(column), lanes):
            own[lane] = 0
    _transpose(square, lanes)
    for place in range(min(64, len(loads) - 64 * word)):
        own, down, up = square[63 - place], planes[loads[64 * word + place]], planes[loads[64 * word + place], lanes:]
        for lane in range(lanes):
            down[lane] = up[lane] = own[lane]


@helper
def _store(planes: Ints, stores: Array, word: int, first: int, square: Ints, children: Ints) -> None:
    lanes = planes.shape[1] // 2
    for place in range(64):
        own, plane = square[63 - place], planes[stores[64 * word + place] if 64 * word + place < len(stores) else ZERO]
        for lane in range(2 * lanes):
            own[lane] = plane[lane]
    _transpose(square, 2 * lanes)
    for branch in range(2):
        for row in range(64):
            own, column = square[row, branch * lanes :], children[branch, first + row * lanes :, word]
            for lane in range(min(lanes, len(column))):
                column[lane] = _as_outcome(own[lane]) if word == 0 and own[lane] < 0 else own[lane]


@helper
def _as_outcome(header: int) -> int:
    return ~((header >> 62) & 1)


@helper
def _transpose(square: Ints, lanes: int) -> None:
    """In each lane, swap bit i of row j with bit j of row i, by swapping ever smaller blocks."""
    size, mask = 32, 0xFFFFFFFF
    while size:
        for row in range(64):
            if not row & size:
                upper, lower = square[row], square[row + size]
                for lane in range(lanes):
                    swapped = ((upper[lane] >> size) ^ lower[lane]) & mask
                    upper[lane], lower[lane] = upper[lane] ^ (swapped << size), lower[lane] ^ swapped
        size //= 2
        mask ^= mask << size


@helper
def _evaluate(gates: Array, planes: Ints) -> None:
    index = changes = 0
    while index < len(gates):
        operation = gates[index, 0]
        if operation == REPEAT:
            index, changes = index - gates[index, 1] if changes else index + 1, 0
            continue
        target, a, b = planes[gates[index, 1]], planes[gates[index, 2]], planes[gates[index, 3]]
        if operation == ADD:
            for lane in range(len(target)):
                target[lane] |= a[lane] & b[lane]
        elif operation == CLEAR:
            for lane in range(len(target)):
                target[lane] &= ~(a[lane] & b[lane])
        else:
            for lane in range(len(target)):
                gained = a[lane] & ~(b[lane] | target[lane])
                target[lane] |= gained
                changes |= gained
        index += 1
