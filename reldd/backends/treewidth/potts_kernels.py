"""Sum vertices out of tables that are indexed by which vertices have the same colour.

A table on k vertices has an entry for each of their partitions, in the lexical order of restricted growth strings: the
first vertex has colour 0, and each other has a colour already used or the next new one.

A number is three floats: a high and a low part, which together hold 106 bits, and a bound on its error.
"""

import numpy as np

from reldd.runtime.arrays import Floats, Ints
from reldd.runtime.error_free import two_product, two_sum
from reldd.runtime.jit import helper, kernel

Number = tuple[float, float, float]

ROUNDING = 2.0**-100  # no sum or product below errs by more than this share of its operands' size
ZERO = (0.0, 0.0, 0.0)
ONE = (1.0, 0.0, 0.0)


@helper
def _times(a: Number, b: Number) -> Number:
    high, low = two_product(a[0], b[0])
    low += a[0] * b[1] + a[1] * b[0]
    total = high + low
    return total, low - (total - high), a[2] * (abs(b[0]) + b[2]) + (abs(a[0]) * b[2] + ROUNDING * abs(high))


@helper
def _plus(a: Number, b: Number) -> Number:
    high, low = two_sum(a[0], b[0])
    high, low = two_sum(high, low + (a[1] + b[1]))
    return high, low, a[2] + b[2] + ROUNDING * (abs(a[0]) + abs(b[0]))


@helper
def _minus(a: Number, b: Number) -> Number:
    return _plus(a, (-b[0], -b[1], b[2]))


@helper
def _get(numbers: Floats, index: int) -> Number:
    at = np.uint64(index)  # spares the test for a negative index
    return numbers[at, 0], numbers[at, 1], numbers[at, 2]


@helper
def _put(numbers: Floats, index: int, number: Number) -> None:
    numbers[index, 0], numbers[index, 1], numbers[index, 2] = number


@kernel
def sum_out(
    steps: tuple[int, int],
    entries: tuple[int, int],
    root: int,
    colours: int,
    scopes: Ints,
    sizes: Ints,
    offsets: Ints,
    inputs: Ints,
    first_input: Ints,
    completions: Ints,
    values: Floats,
    losses: Floats,
) -> None:
    """Fill a range of entries in the tables of a range of steps, each from the product of the step's input tables.

    Table `t` is on the vertices `scopes[t, :sizes[t]]` and starts at `values[offsets[t]]`. A step's own vertex is the
    last in each of its inputs. `losses[t]` is one minus the entry in which all nodes have one colour, summed directly.
    `completions[r, b]` counts the ways to colour `r` more vertices when `b` colours are in use.
    """
    for step in range(steps[0], steps[1]):
        size, tables = sizes[step], inputs[first_input[step] : first_input[step + 1]]
        count = len(tables)
        # For each place in the scope and each input: how many of the input's vertices follow (-1 if it lacks this one),
        # and, before that place, how many colours it has seen and where its entries with those colours begin.
        following = np.empty((size, count), np.int64)
        seen = np.zeros((size + 1, count), np.int64)
        begins = np.empty((size + 1, count), np.int64)
        names = np.zeros((size + 1, count), np.int64)  # one more than the input's own name for a colour, or 0
        for i in range(count):
            begins[0, i], matched = offsets[tables[i]], 0
            for place in range(size):
                following[place, i] = -1
                if scopes[tables[i], matched] == scopes[step, place]:
                    matched += 1
                    following[place, i] = sizes[tables[i]] - matched

        colouring = np.zeros(size + 1, np.int64)
        used = np.zeros(size + 1, np.int64)
        rank, uniform, pinned = entries[0], 0, 0
        for place in range(size):
            share = completions[size - place - 1, used[place]]
            colouring[place] = min(rank // share, used[place])
            rank -= colouring[place] * share
            used[place + 1] = max(used[place], colouring[place] + 1)
            # The vertices after the root stand for special colours, and each keeps its own.
            uniform += pinned * completions[size - place - 1, min(place, pinned + 1)]
            pinned += scopes[step, place] > root

        changed = 0
        for entry in range(entries[0], min(entries[1], completions[size, 0])):
            for place in range(changed, size):
                colour = colouring[place]
                used[place + 1] = max(used[place], colour + 1)
                for i in range(count):
                    begin, known = begins[place, i], seen[place, i]
                    if following[place, i] >= 0:
                        if names[colour, i] == 0:
                            names[colour, i] = known + 1
                        begin += (names[colour, i] - 1) * completions[following[place, i], known]
                        known = max(known, names[colour, i])
                    begins[place + 1, i], seen[place + 1, i] = begin, known

            own, others = ZERO, ZERO
            for colour in range(used[size] if step == root else 0, used[size] + 1):
                term = (float(colours - colour), 0.0, 0.0) if colour == used[size] and step != root else ONE
                for i in range(count):
                    name = names[colour, i] - 1 if names[colour, i] else seen[size, i]
                    term = _times(term, _get(values, begins[size, i] + name))
                if colour == pinned:
                    own = term
                else:
                    others = _plus(others, term)
            _put(values, offsets[step] + entry, _plus(own, others))
            if entry == uniform:
                loss = ZERO
                for table in tables:
                    loss = _plus(loss, _times(_minus(ONE, loss), _get(losses, table)))
                _put(losses, step, _minus(loss, others))

            for changed in range(size - 1, -1, -1):
                for i in range(count):
                    if seen[changed + 1, i] > seen[changed, i]:
                        names[colouring[changed], i] = 0
                if colouring[changed] < used[changed]:
                    colouring[changed] += 1
                    break
                colouring[changed] = 0
