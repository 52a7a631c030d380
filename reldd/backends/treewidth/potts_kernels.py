"""Sum vertices out of tables that are indexed by which vertices have the same colour.

A table on k vertices has an entry for each of their partitions, in the lexical order of restricted growth strings: the
first vertex has colour 0, and each other has a colour already used or the next new one.

A number is three floats: a high and a low part, which together hold 106 bits, and a bound on its error.
"""

from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Floats, Ints
from reldd.runtime.error_free import two_product, two_sum
from reldd.runtime.jit import helper, kernel

Number = tuple[float, float, float]

ROUNDING = 2.0**-100  # no sum or product below errs by more than this share of its operands' size
ZERO = (0.0, 0.0, 0.0)
ONE = (1.0, 0.0, 0.0)


class Tables(NamedTuple):
    """Table `t` is on the vertices `scopes[t, :sizes[t]]` and starts at `values[offsets[t]]`.

    A step makes one from the tables `inputs[first_input[step]:first_input[step + 1]]`, whose last vertex is its own.
    """

    scopes: Ints
    sizes: Ints
    offsets: Ints
    values: Floats
    losses: Floats  # for each table, one minus the entry in which all nodes have one colour, summed directly
    inputs: Ints
    first_input: Ints
    completions: Ints  # `[r, b]` counts the ways to colour `r` more vertices when `b` colours are in use
    root: int  # the last step. The vertices after it stand for the special colours
    special_colours: int


class Cursor(NamedTuple):
    """A colouring of a step's scope, and where it leads in each input. All but `names` have a row for each place."""

    colouring: Ints
    used: Ints  # the colours before this place
    following: Ints  # how many of the input's vertices come after this one, or -1 if it lacks this one
    seen: Ints  # the colours that the input has met before this place
    begins: Ints  # where its entries with those colours begin
    names: Ints  # for each colour, one more than the input's own name for it, or 0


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
def sum_out(tables: Tables, steps: tuple[int, int], entries: tuple[int, int]) -> None:
    """Fill a range of entries in the tables of a range of steps, each from the product of the step's input tables."""
    for step in range(steps[0], steps[1]):
        size, inputs = tables.sizes[step], tables.inputs[tables.first_input[step] : tables.first_input[step + 1]]
        own, theirs = np.zeros((2, size + 1), np.int64), np.zeros((4, size + 1, len(inputs)), np.int64)
        cursor = Cursor(own[0], own[1], theirs[0], theirs[1], theirs[2], theirs[3])
        _fill(tables, step, inputs, cursor, entries)


@helper
def _fill(tables: Tables, step: int, inputs: Ints, cursor: Cursor, entries: tuple[int, int]) -> None:
    _align(tables, step, inputs, cursor)
    (uniform, pinned), changed = _seek(tables, step, cursor, entries[0]), 0
    for entry in range(entries[0], min(entries[1], tables.completions[tables.sizes[step], 0])):
        _locate(cursor, changed, tables.completions)
        own, others = _sum_over_colours(tables, step, cursor, pinned)
        _put(tables.values, tables.offsets[step] + entry, _plus(own, others))
        if entry == uniform:
            loss = ZERO
            for table in inputs:
                loss = _plus(loss, _times(_minus(ONE, loss), _get(tables.losses, table)))
            _put(tables.losses, step, _minus(loss, others))
        changed = _next_colouring(cursor)


@helper
def _align(tables: Tables, step: int, inputs: Ints, cursor: Cursor) -> None:
    """Match the vertices of each input with those of the step."""
    for i in range(len(inputs)):
        cursor.begins[0, i], matched = tables.offsets[inputs[i]], 0
        for place in range(tables.sizes[step]):
            shared = tables.scopes[inputs[i], matched] == tables.scopes[step, place]
            matched += shared
            cursor.following[place, i] = tables.sizes[inputs[i]] - matched if shared else -1


@helper
def _seek(tables: Tables, step: int, cursor: Cursor, rank: int) -> tuple[int, int]:
    """Go to the colouring of this rank. Gives the rank of the one in which all nodes agree, and their colour in it."""
    colouring, used, size, uniform, pinned = cursor.colouring, cursor.used, tables.sizes[step], 0, 0
    for place in range(size):
        share = tables.completions[size - place - 1, used[place]]
        colouring[place] = min(rank // share, used[place])
        rank -= colouring[place] * share
        used[place + 1] = max(used[place], colouring[place] + 1)
        uniform += pinned * tables.completions[size - place - 1, min(place, pinned + 1)]
        pinned += tables.scopes[step, place] > tables.root  # each special colour keeps its own
    return uniform, pinned


@helper
def _locate(cursor: Cursor, changed: int, completions: Ints) -> None:
    """Follow the colouring into each input, from the first place that has changed."""
    colouring, used, following, seen, begins, names = cursor
    for place in range(changed, len(used) - 1):
        colour = colouring[place]
        used[place + 1] = max(used[place], colour + 1)
        for i in range(names.shape[1]):
            begin, known = begins[place, i], seen[place, i]
            if following[place, i] >= 0:
                if names[colour, i] == 0:
                    names[colour, i] = known + 1
                begin += (names[colour, i] - 1) * completions[following[place, i], known]
                known = max(known, names[colour, i])
            begins[place + 1, i], seen[place + 1, i] = begin, known


@helper
def _sum_over_colours(tables: Tables, step: int, cursor: Cursor, pinned: int) -> tuple[Number, Number]:
    """The product of the inputs if the step's vertex has the colour `pinned`, and its sum over the other colours."""
    (_, used, _, seen, begins, names), size, own, others = cursor, len(cursor.used) - 1, ZERO, ZERO
    for colour in range(used[size] if step == tables.root else 0, used[size] + 1):
        is_new = colour == used[size] and step != tables.root
        term = (float(tables.special_colours - colour), 0.0, 0.0) if is_new else ONE
        for i in range(names.shape[1]):
            name = names[colour, i] - 1 if names[colour, i] else seen[size, i]
            term = _times(term, _get(tables.values, begins[size, i] + name))
        if colour == pinned:
            own = term
        else:
            others = _plus(others, term)
    return own, others


@helper
def _next_colouring(cursor: Cursor) -> int:
    """Gives the first place that has changed."""
    colouring, used, _, seen, _, names = cursor
    for place in range(len(used) - 2, -1, -1):
        for i in range(names.shape[1]):
            if seen[place + 1, i] > seen[place, i]:
                names[colouring[place], i] = 0
        if colouring[place] < used[place]:
            colouring[place] += 1
            return place
        colouring[place] = 0
    return 0
