"""The kernel that runs a program: it keeps a stack of tables, and joins the top two, skipping light pairs of rows.

A row's *weight* is the probability of what its table has seen, given the state of the parts that it only assumes to be
up or down. Its *rank* is that weight times the probability that those assumed down are down, so no less than the
probability of all the scenarios that pass through it. A pair of rows whose rank is not above the threshold is skipped,
and its rank is added up as lost.
"""

from typing import NamedTuple

import numpy as np

from reldd.runtime.arrays import Array, Floats, Ints, Record
from reldd.runtime.double_double import Wide, add_to, get, times
from reldd.runtime.jit import helper, kernel

from .rows import DOWN, NOTHING, SOURCE, Rules, canonical, contradict, count_node, is_fatal, spread_marks, unite

# An instruction pushes the leaf of the rows `first..last`, or else joins the table of instruction `left` with the one
# just before it. `assumed` has the slots of parts whose own probability is not in the result, and `shared` those of
# parts that can be down in both tables. A join may forget the vertex in `slot`, which may be a `node`. With `worst`,
# what is skipped goes to the row in which nothing is connected.
JOIN_FIELDS = ("step", "assumed", "shared", "slot", "node", "worst")
INSTRUCTION = np.dtype([(name, np.int64) for name in ("left", "first", "last", *JOIN_FIELDS)])
# What an instruction came to. The event has `failed` at it with some probability. `survival` bounds the probability
# that it has not within the table, and `hope` that it holds in a scenario lost so far. `heaviest` is a skipped rank.
ACCOUNT = np.dtype(
    [(name, np.int64) for name in ("rows", "pairs", "arcs")]
    + [(name, np.float64) for name in ("lost", "failed", "hope", "survival", "heaviest")]
)

# Why the kernel returned: it is done, was told to stop, or can go on only with more room.
DONE, STOPPED, MORE_WORDS, MORE_ROWS, MORE_ARCS, MORE_CASES = range(6)
# The words of `Stack.cursor`. A join that was broken off goes on at a row of the larger table and a place in the other.
NEXT, DEPTH, ARCS, STOP, ROW, PLACE = range(6)

LOOSE = 1 + 2.0**-20  # covers the rounding of any sum of ranks, which are plain floats
_MIX = 0x2545F4914F6CDD1D


class Program(NamedTuple):
    instructions: Array
    leaves: Ints  # a row each, with one class at most, or zeros in its place
    literals: Ints  # for each of those rows, which of the weights is its own
    marks: Ints  # for each node, which words of the header it marks
    gains: Ints  # for each node and counter, what each thing that it can show adds


class Pruning(NamedTuple):
    weights: Floats
    priors: Floats  # for each step and slot, no less than the probability that its part is down
    threshold: float
    relative: bool  # to the probability that the event can still hold
    heaviest_only: bool  # a row weighs as much as its likeliest scenario, not as all of them
    record: bool


class Stack(NamedTuple):
    """Table `d` has the rows from `tops[d]` up to `tops[d + 1]`, and row `r` the words from `starts[r]` on."""

    cursor: Ints
    tops: Ints
    words: Ints
    starts: Ints
    weights: Floats
    arcs: Array  # for each pair that was recorded: its two rows, and four times the row that it gave plus its case
    buckets: Array
    order: Ints
    ranks: Floats
    cases: Ints


@kernel
def execute(program: Program, rules: Rules, pruning: Pruning, stack: Stack, accounts: Array, stop: int) -> int:
    """Run the instructions from the cursor up to `stop`."""
    while stack.cursor[NEXT] < stop:
        at = stack.cursor[NEXT]
        instruction, account = program.instructions[at], accounts[at]
        if instruction.left < 0:
            status = _push(program, rules, pruning, stack, instruction, account)
        else:
            left, right = accounts[instruction.left], accounts[at - 1]
            status = _join(program, rules, pruning, stack, instruction, account, left.survival * right.survival)
            if status == DONE:
                _close_account(account, left, right)
                _replace_operands(stack, account.rows, account.arcs * pruning.record)
        if status != DONE:
            return status
        stack.cursor[NEXT] += 1
    return DONE


@helper
def _push(program: Program, rules: Rules, pruning: Pruning, stack: Stack, instruction: Record, account: Record) -> int:
    depth, count = stack.cursor[DEPTH], instruction.last - instruction.first
    row = stack.tops[depth]
    status = _room(stack, row, count, program.leaves.shape[1])
    if status != DONE:
        return status
    for leaf in range(instruction.first, instruction.last):
        length = program.leaves.shape[1] if program.leaves[leaf, -1] else rules.header
        _append(stack, program.leaves[leaf], length, row)
        stack.weights[row, 0], stack.weights[row, 1] = get(pruning.weights, program.literals[leaf], 0)
        if pruning.relative and is_fatal(program.leaves[leaf], 0, rules) and not program.leaves[leaf, DOWN]:
            account.failed += stack.weights[row, 0]
        row += 1
    account.rows, account.survival = count, _less(1.0, account.failed)
    stack.cursor[DEPTH], stack.tops[depth + 1] = depth + 1, row
    return DONE


@helper
def _room(stack: Stack, top: int, rows: int, length: int) -> int:
    """`DONE` if so many rows fit, and one more."""
    if top + rows + 2 > len(stack.weights):
        return MORE_ROWS
    return MORE_WORDS if stack.starts[top] + (rows + 1) * length > len(stack.words) else DONE


@helper
def _join(
    program: Program,
    rules: Rules,
    pruning: Pruning,
    stack: Stack,
    instruction: Record,
    account: Record,
    survival: float,
) -> int:
    """Make the new table above its two operands. Only the smaller of those is sorted."""
    words, starts, weights = stack.words, stack.starts, stack.weights
    cases, order, ranks, cursor = stack.cases, stack.order, stack.ranks, stack.cursor
    bottom, middle, base = stack.tops[cursor[DEPTH] - 2], stack.tops[cursor[DEPTH] - 1], stack.tops[cursor[DEPTH]]
    outer, inner = (bottom, middle), (middle, base)
    if middle - bottom < base - middle:
        outer, inner = inner, outer
    priors, sorted_rows = pruning.priors[min(instruction.step, len(pruning.priors) - 1)], inner[1] - inner[0]
    _sort(stack, inner, instruction, priors)
    threshold, top, mask = pruning.threshold * survival, base + account.rows, 0
    gone = 1 << SOURCE | (1 << instruction.slot if instruction.slot >= 0 else 0)
    status = _room(stack, top, 1, rules.header)
    if status != DONE:
        return status

    for one in range(outer[0] + cursor[ROW], outer[1]):
        if cursor[STOP]:
            return STOPPED
        down = words[starts[one] + DOWN]
        rank, group = weights[one, 0] * _prior(down & instruction.assumed, priors), down & instruction.shared
        place = max(cursor[PLACE], _first_in_group(order, sorted_rows, group))
        while place < sorted_rows and order[place, 1] == group:
            if rank * ranks[place, 0] <= threshold:
                account.lost += rank * ranks[place, 1]
                account.heaviest = max(account.heaviest, rank * ranks[place, 0])
                break
            other, count, length = order[place, 0], 0, 0
            if not contradict(words, starts[one], starts[other], rules):
                length = unite(
                    words, (starts[one], starts[one + 1]), (starts[other], starts[other + 1]), rules, cases[0]
                )
                count = _settle(program, rules, instruction, cases, length)
                status = MORE_CASES if count < 0 else _room(stack, top, count, length)
                if pruning.record and cursor[ARCS] + account.arcs + count > len(stack.arcs):
                    status = MORE_ARCS
                if status:
                    cursor[ROW], cursor[PLACE] = one - outer[0], place
                    return status
                if 2 * (top + count - base) > mask:
                    mask = _reindex(stack, base, top, max(top + count - base, outer[1] - outer[0]))
                account.pairs += 1
            for case in range(count):
                if cases[case, DOWN] >= 0:
                    weight = times(get(weights, one, 0), get(weights, other, 0))
                    row = _find(stack, cases[case], canonical(cases[case], length, rules, gone), top, mask)
                    top += row == top
                    _weigh(weights, row, weight, pruning.heaviest_only)
                    if pruning.record:
                        arc = stack.arcs[cursor[ARCS] + account.arcs]
                        arc[0], arc[1] = min(one, other) - bottom, max(one, other) - middle
                        arc[2] = 4 * (row - base) + cases[case, -1]
                    account.rows, account.arcs = top - base, account.arcs + 1
                    if pruning.relative and _fails_here(words, starts[one], starts[other], cases[case], rules):
                        account.failed += weight[0]
            place += 1
        cursor[PLACE] = 0
    cursor[ROW] = 0

    if instruction.worst and account.lost and rules.doubt >= 0:
        for word in range(rules.header):
            cases[0, word] = word == rules.doubt
        _append(stack, cases[0], rules.header, top)  # it may repeat a row, until the next join merges the two
        weights[top, 0] = account.lost * LOOSE
        account.rows, account.lost = account.rows + 1, 0.0
    return DONE


@helper
def _close_account(account: Record, left: Record, right: Record) -> None:
    survival = left.survival * right.survival
    account.heaviest = account.heaviest / survival if account.heaviest else 0.0
    account.hope = account.lost + left.hope * right.survival + right.hope * left.survival
    account.survival = _less(survival, account.failed)


@helper
def _less(survival: float, failed: float) -> float:
    return min(1.0, survival * (1 + 2.0**-50) - failed / LOOSE)


@helper
def _settle(program: Program, rules: Rules, instruction: Record, cases: Ints, length: int) -> int:
    """Spread the marks of a united row and count the node that leaves. Give the number of cases, or -1."""
    row, node = cases[0], instruction.node
    failed = node >= 0 and row[rules.failed] >> instruction.slot & 1 == 1
    if node >= 0 and rules.doubt >= 0:  # a worst row has lost the marks that its links brought
        for word in range(1, rules.sums):
            row[word] |= (program.marks[node, word] * (not failed)) << instruction.slot
    row[-1] = NOTHING
    if not spread_marks(row, length, rules):
        return 0
    return 1 if node < 0 else count_node(cases, length, rules, instruction.slot, failed, program.gains[node])


@helper
def _fails_here(words: Ints, one: int, other: int, row: Ints, rules: Rules) -> bool:
    if not is_fatal(row, 0, rules) or row[DOWN] or (rules.doubt >= 0 and row[rules.doubt]):
        return False
    return not is_fatal(words, one, rules) and not is_fatal(words, other, rules)


@helper
def _weigh(weights: Floats, row: int, weight: Wide, heaviest_only: bool) -> None:
    if heaviest_only:
        weights[row, 0] = max(weights[row, 0], weight[0])
    else:
        add_to(weights, row, 0, weight)


@helper
def _prior(down: int, priors: Floats) -> float:
    prior, slot = 1.0, 0
    while down >> slot:
        if down >> slot & 1:
            prior *= priors[slot]
        slot += 1
    return prior


@helper
def _sort(stack: Stack, rows: tuple[int, int], instruction: Record, priors: Floats) -> None:
    """List the rows in `order`, with the shared parts that are down in each: by those, and then by falling rank.

    `ranks` gets each one's rank, and the sum of the ranks from there to the end of its group.
    """
    order, ranks, count = stack.order, stack.ranks, rows[1] - rows[0]
    for place in range(count):
        down = stack.words[stack.starts[rows[0] + place] + DOWN]
        order[place, 0], order[place, 1] = rows[0] + place, down & instruction.shared
        prior = _prior(down & instruction.assumed & ~instruction.shared, priors)  # the other row has the shared ones
        ranks[place, 0] = stack.weights[rows[0] + place, 0] * prior
    run, source = 1, 0
    while run < count or source:  # a merge sort, back and forth between two stretches of the arrays
        target = count - source
        for start in range(0, count, 2 * run):
            a, b, stop = source + start, source + min(start + run, count), source + min(start + 2 * run, count)
            middle = b
            for place in range(target + start, target + stop - source):
                take_b = a == middle or (
                    b < stop
                    and (order[b, 1] < order[a, 1] or (order[b, 1] == order[a, 1] and ranks[b, 0] > ranks[a, 0]))
                )
                taken = b if take_b else a
                a, b = a + (not take_b), b + take_b
                order[place, 0], order[place, 1], ranks[place, 0] = order[taken, 0], order[taken, 1], ranks[taken, 0]
        run, source = 2 * run, target
    rest = 0.0
    for place in range(count - 1, -1, -1):
        same = place + 1 < count and order[place + 1, 1] == order[place, 1]
        rest = ranks[place, 1] = ranks[place, 0] + (rest if same else 0.0)


@helper
def _first_in_group(order: Ints, count: int, down: int) -> int:
    low, high = 0, count if down else 0
    while low < high:
        if order[(low + high) >> 1, 1] < down:
            low = ((low + high) >> 1) + 1
        else:
            high = (low + high) >> 1
    return low


@helper
def _hash(words: Ints, start: int, stop: int) -> int:
    code = 0
    for word in range(start, stop):
        code = (code + words[word]) * _MIX
        code ^= code >> 29
    return (code * _MIX) >> 32


@helper
def _reindex(stack: Stack, base: int, top: int, rows: int) -> int:
    """Index the rows from `base` up to `top`, with room for so many and more. Give the mask of places."""
    size = 8
    while size <= 3 * rows and 2 * size <= len(stack.buckets):
        size *= 2
    for place in range(size):
        stack.buckets[place] = -1
    for row in range(base, top):
        place = _hash(stack.words, stack.starts[row], stack.starts[row + 1]) & (size - 1)
        while stack.buckets[place] >= 0:
            place = (place + 1) & (size - 1)
        stack.buckets[place] = row
    return size - 1


@helper
def _find(stack: Stack, row: Ints, length: int, top: int, mask: int) -> int:
    """The number of this row in the table being made. A new one is put at `top`."""
    words, starts = stack.words, stack.starts
    place = _hash(row, 0, length) & mask
    while stack.buckets[place] >= 0:
        found = stack.buckets[place]
        if starts[found + 1] - starts[found] == length:
            difference = 0
            for word in range(length):
                difference |= words[starts[found] + word] ^ row[word]
            if not difference:
                return int(found)
        place = (place + 1) & mask
    stack.buckets[place] = top
    _append(stack, row, length, top)
    return top


@helper
def _append(stack: Stack, row: Ints, length: int, top: int) -> None:
    for word in range(length):
        stack.words[stack.starts[top] + word] = row[word]
    stack.starts[top + 1] = stack.starts[top] + length
    stack.weights[top, 0] = stack.weights[top, 1] = 0.0


@helper
def _replace_operands(stack: Stack, rows: int, arcs: int) -> None:
    """Move the new table down to where they were."""
    depth = stack.cursor[DEPTH]
    bottom, base = stack.tops[depth - 2], stack.tops[depth]
    first, shift = stack.starts[base], stack.starts[base] - stack.starts[bottom]
    for word in range(first, stack.starts[base + rows]):
        stack.words[word - shift] = stack.words[word]
    for row in range(rows):
        stack.starts[bottom + row + 1] = stack.starts[base + row + 1] - shift
        stack.weights[bottom + row, 0], stack.weights[bottom + row, 1] = get(stack.weights, base + row, 0)
    stack.cursor[DEPTH], stack.tops[depth - 1] = depth - 1, bottom + rows
    stack.cursor[ARCS] += arcs
