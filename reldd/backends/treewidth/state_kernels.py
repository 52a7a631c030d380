"""Join tables of states row by row, and forget vertices from them. Weights are only ever added and multiplied.

Each vertex of a bag has a slot, and a row is a run of 32-bit words:

- for each slot, the set of other slots that it reaches by the links seen so far;
- the set of slots whose vertices have failed;
- for each counter, the set of slots that each of its marks has spread to;
- from `sums` on, counts that add up; from `maxima` on, counts of which the larger stands.

Whether a node is reached may hang on links not yet seen when it is forgotten. The row then splits into cases, each of
which promises that some slot will be reached or denies that it will, and a case is dropped when it proves false. So a
node is counted at once, and the count can live in the weight, as a polynomial, where it multiplies no rows.
"""

from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints
from reldd.runtime.jit import helper, kernel

from .counters import Kind

# The columns that describe a counter. COUNT is its word, or -1 if the weights hold it. LOADS is the first of the words
# in which a FEWEST counter keeps the size of each slot's component.
KIND, FIRST_MARK, MARKS, COUNT, LOADS = range(5)
# A REACHED or REACHING counter has three marks: the slots known to be reached, and after them these.
PROMISED, DENIED = 1, 2
# What forgetting a node showed, which is also the row of the weights by which to multiply.
FAILED, REACHED, UNREACHED, NOTHING = range(4)


class Shape(NamedTuple):
    slots: int
    sums: int
    maxima: int
    words: int


@helper
def _has(slots: int, slot: int) -> int:
    return (slots >> slot) & 1


@helper
def _lowest(slots: int) -> int:
    slot = 0
    while not _has(slots, slot):
        slot += 1
    return slot


@helper
def _next_to(rows: Array, row: int, slots: int, members: int, forward: bool) -> int:
    """The slots that these members reach, or that reach them."""
    found = 0
    if members and forward:
        for slot in range(slots):
            found |= rows[row, slot] * _has(members, slot)
    elif members:
        for slot in range(slots):
            found |= (rows[row, slot] & members != 0) << slot
    return found


@helper
def _copy(source: Array, row: int, target: Array, place: int) -> None:
    for word in range(source.shape[1]):
        target[place, word] = source[row, word]


@helper
def _contradict(left: Array, i: int, right: Array, j: int, counters: Ints) -> bool:
    """Whether one row denies what the other knows or promises."""
    clash = 0
    for counter in range(len(counters)):
        if counters[counter, KIND] == Kind.REACHED or counters[counter, KIND] == Kind.REACHING:
            mark = counters[counter, FIRST_MARK]
            claimed = left[i, mark] | right[j, mark] | left[i, mark + PROMISED] | right[j, mark + PROMISED]
            clash |= claimed & (left[i, mark + DENIED] | right[j, mark + DENIED])
    return clash != 0


@kernel
def pair_up(
    left: Array,
    right: Array,
    shared: int,
    counters: Ints,
    start: int,
    shape: Shape,
    caps: Ints,
    found: Array,
    origins: Ints,
) -> tuple[int, int]:
    """Unite the pairs of rows that can both be true. Give the next pair and the number found."""
    slots, count = shape.slots, 0
    stop = min(len(left) * len(right), start + 64 * len(found))
    i, j = start // len(right), start % len(right)
    for pair in range(start, stop):
        if (left[i, slots] ^ right[j, slots]) & shared == 0 and not _contradict(left, i, right, j, counters):
            if count == len(found):
                return pair, count
            for word in range(shape.sums):
                found[count, word] = left[i, word] | right[j, word]
            for word in range(shape.sums, shape.maxima):
                found[count, word] = min(left[i, word] + right[j, word], caps[word])
            for word in range(shape.maxima, shape.words):
                found[count, word] = max(left[i, word], right[j, word])
            for via in range(slots):  # a path changes sides only at a shared vertex
                onward = found[count, via]
                if onward and _has(shared, via):
                    for slot in range(slots):
                        found[count, slot] |= onward * _has(found[count, slot], via) & ~(1 << slot)
            origins[count, 0], origins[count, 1] = i, j
            count += 1
        j += 1
        if j == len(right):
            i, j = i + 1, 0
    return stop, count


@kernel
def count_node(
    rows: Array,
    slot: int,
    counter: Ints,
    gains: Ints,
    start: int,
    shape: Shape,
    caps: Ints,
    found: Array,
    origins: Ints,
) -> tuple[int, int]:
    """Count the node in `slot`, which has all its links, for one counter. Give the next row and the number found."""
    slots, mark, count_word, count = shape.slots, counter[FIRST_MARK], counter[COUNT], 0
    for row in range(start, len(rows)):
        if count + slots > len(found):
            return row, count
        first = count
        _copy(rows, row, found, count)
        origins[count, 1] = NOTHING
        if _has(rows[row, slots], slot):
            origins[count, 1] = FAILED
        elif counter[KIND] == Kind.COMPONENTS:
            counts = rows[row, slot] == 0 and not _has(rows[row, mark + counter[MARKS] - 1], slot)
            for word in range(mark, mark + counter[MARKS] - 1):
                counts = counts and _has(rows[row, word], slot) == 1
            origins[count, 1] = REACHED if counts else NOTHING
        elif counter[KIND] == Kind.FEWEST:
            load = counter[LOADS] + slot
            found[count, load] = min(rows[row, load] + gains[REACHED], caps[load])
            if rows[row, slot] == 0 and _has(rows[row, mark], slot):
                found[count, count_word] = max(rows[row, count_word], caps[load] - found[count, load])
        else:
            promised, denied = rows[row, mark + PROMISED], rows[row, mark + DENIED]
            feeders = _next_to(rows, row, slots, 1 << slot, counter[KIND] == Kind.REACHING) & ~denied
            if _has(rows[row, mark], slot) or feeders & promised:
                origins[count, 1] = REACHED
            elif _has(promised, slot) or gains[REACHED] != gains[UNREACHED]:
                for feeder in range(slots):  # one case for each feeder that may be the first to be reached
                    if _has(feeders, feeder):
                        found[count, mark + PROMISED] |= 1 << feeder
                        origins[count, 1] = REACHED
                        count += 1
                        denied |= 1 << feeder
                        _copy(rows, row, found, count)
                        found[count, mark + DENIED] = denied
                origins[count, 1] = UNREACHED
                count -= _has(promised, slot)
        count += 1
        for case in range(first, count):
            origins[case, 0] = row
            if count_word >= 0 and counter[KIND] != Kind.FEWEST:
                found[case, count_word] = min(found[case, count_word] + gains[origins[case, 1]], caps[count_word])
    return len(rows), count


@helper
def _vacate(rows: Array, row: int, slot: int, shape: Shape, counters: Ints) -> None:
    for counter in range(len(counters)):
        if counters[counter, KIND] == Kind.FEWEST:
            loads = counters[counter, LOADS]
            if rows[row, slot]:
                rows[row, loads + _lowest(rows[row, slot])] += rows[row, loads + slot]
            rows[row, loads + slot] = 0
    rows[row, slot] = 0
    for word in range(shape.sums):
        rows[row, word] &= ~(1 << slot)


@helper
def _settle(rows: Array, row: int, slots: int, counters: Ints, caps: Ints) -> bool:
    """Spread the marks, and erase what can no longer matter. False if the row has broken its word."""
    decided = -1
    for counter in range(len(counters)):
        kind, mark = counters[counter, KIND], counters[counter, FIRST_MARK]
        last = mark + counters[counter, MARKS] - 1
        for word in range(mark, last + 1):
            forward = (kind == Kind.REACHING) == (word == mark + DENIED)  # a denial spreads against the flow
            rows[row, word] |= _next_to(rows, row, slots, rows[row, word], forward)
        if kind == Kind.COMPONENTS:
            for word in range(mark, last):
                rows[row, word] &= ~rows[row, last]
            decided &= rows[row, last]
        elif kind == Kind.FEWEST:
            decided, loads = 0, counters[counter, LOADS]
            for slot in range(slots):
                load, rows[row, loads + slot] = rows[row, loads + slot], 0
                keeper = loads + _lowest(rows[row, slot] | 1 << slot)
                rows[row, keeper] = min(rows[row, keeper] + load, caps[keeper])
        else:
            if rows[row, last] & (rows[row, mark] | rows[row, mark + PROMISED]):
                return False
            rows[row, mark + PROMISED] &= ~rows[row, mark]
            decided &= rows[row, mark] | rows[row, last]
    if decided:
        for slot in range(slots):
            rows[row, slot] = 0 if _has(decided, slot) else rows[row, slot] & ~decided
    return True


@helper
def _place_in(index: Array, rows: Array, source: Array, row: int) -> int:
    """Where the open-addressing `index` of `rows` has this row of `source`, or has room for it."""
    code = 0
    for word in range(source.shape[1]):
        code = (code + source[row, word]) * 0x2545F4914F6CDD1D
    place = ((code ^ (code >> 29)) * 0x2545F4914F6CDD1D >> 32) & (len(index) - 1)
    while index[place]:
        difference = 0
        for word in range(source.shape[1]):
            difference |= rows[index[place] - 1, word] ^ source[row, word]
        if difference == 0:
            break
        place = (place + 1) & (len(index) - 1)
    return int(place)


@helper
def _add(weights: Floats, excess: Floats, row: int, power: int, amount: float) -> None:
    """Kahan's summation. A large weight would otherwise swallow the millions of tiny ones that a wide join adds."""
    at = np.uint64(row), np.uint64(power)
    amount -= excess[at]
    total = weights[at] + amount
    excess[at] = (total - weights[at]) - amount
    weights[at] = total


@kernel
def reindex(rows: Array, start: int, stop: int, index: Array) -> None:
    for row in range(start, stop):
        index[_place_in(index, rows, rows, row)] = row + 1


@kernel
def collect(
    found: Array,
    origins: Ints,
    left: Floats,
    right: Floats,
    saturate: bool,
    leaving: int,
    shape: Shape,
    counters: Ints,
    caps: Ints,
    rows: Array,
    weights: Floats,
    excess: Floats,
    index: Array,
    count: int,
) -> int:
    """Add found rows to a table of `count` rows, without the slot `leaving` if there is one, and give the new count.

    Each weighs the product of two polynomials. Terms past the table's highest are added to that one if `saturate`.
    """
    terms, product = weights.shape[1], np.zeros(left.shape[1] + right.shape[1] - 1)
    for case in range(len(found)):
        if leaving >= 0:
            _vacate(found, case, leaving, shape, counters)
        if not _settle(found, case, shape.slots, counters, caps):
            continue
        place = _place_in(index, rows, found, case)
        if index[place] == 0:
            _copy(found, case, rows, count)
            count += 1
            index[place] = count
        row, i, j = index[place] - 1, origins[case, 0], origins[case, 1]
        for power in range(right.shape[1]):
            factor = right[j, power]
            if factor:
                for term in range(left.shape[1]):
                    product[np.uint64(power + term)] += factor * left[i, np.uint64(term)]
        for power in range(len(product)):
            if saturate or power < terms:
                _add(weights, excess, row, min(power, terms - 1), product[power])
            product[power] = 0.0
    return count
