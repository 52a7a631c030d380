"""The probability of every partition of a line of nodes whose blocks do not cross, and what a move does to them.

Such a partition is a pairing of two points for each node by arcs that do not cross, which trace the blocks' outlines
(Temperley and Lieb, 1971). Each move joins two adjacent points: those of two neighbours to link them, or those of one
node to take it out of its block. The points are cut into two halves, as in Iwashita et al., "Efficient computation of
the number of paths in a grid graph with minimal perfect hash functions", 2013. A half is a word with a bit for each
point, from the outside in, which is set where an arc opens. Its height counts the arcs that go on into the other half.
So the states of one height are a matrix, with a row for each left half, and a move adds whole rows to others.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from reldd.frontier.run import without_drift
from reldd.model.structure import Model
from reldd.runtime.arrays import Bools, Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.jit import helper, kernel

from .sweep import Kind, Sweep

_NO_MATRIX = np.empty((0, 0))


def connected(sweep: Sweep, model: Model, budget: Budget) -> tuple[float, float]:
    """The probabilities that the event works and fails, each summed directly."""
    links = [move.link for move in sweep.moves if move.kind in (Kind.JOIN, Kind.HAND_OVER)]
    chances = zip(*(each.tolist() for each in without_drift(model.q[links], model.p[links])), strict=True)
    line, stranded = Pairings(budget), []
    with budget.stage("search", sweep.states) as advance:
        for kind, place, _, _ in sweep.moves:
            if kind == Kind.ENTER:
                line.insert_arc(2 * place)
            elif kind == Kind.TURN:
                line.turn(2 * place)
            elif kind == Kind.JOIN:
                q, p = next(chances)
                line.join(2 * place + 1, q, p, losing=False)
            else:
                q, p = next(chances) if kind == Kind.HAND_OVER else (1.0, 0.0)
                stranded.append(line.join(2 * place, p, q, losing=sweep.everyone))
                if kind == Kind.LEAVE:
                    line.remove_arc(2 * place)
            advance(line.size)
    works, apart = line.in_one_block()
    return works, math.fsum([apart, *stranded])


class Pairings:
    """`matrices[height]` has the probability of each left half with each right half. Moves are made in the left."""

    def __init__(self, budget: Budget) -> None:
        self._left = self._right = 0  # points
        self._matrices, self._mirrored, self._budget = {0: np.ones((1, 1))}, False, budget

    @property
    def size(self) -> int:
        return sum(matrix.size for matrix in self._matrices.values())

    def join(self, point: int, stays: float, joins: float, losing: bool) -> float:
        """Join a point to the next with some probability. If `losing`, take out and give what closes a loop so."""
        point, matrices = self._on_the_left(point, 2), self._matrices
        lost = np.zeros((2, max(matrix.shape[1] for matrix in matrices.values()) * losing))
        for height, matrix in matrices.items():  # upwards, so that each is scaled before it is added to
            self._budget.check()
            own, lower = _words(self._left, height), _words(self._left, height - 2)
            below, capped = matrices.get(height - 2, _NO_MATRIX), _capped(self._right, height)
            _join(matrix, below, own, lower, capped, (point, self._left), (stays, joins), lost)
        return joins * float(lost.sum())

    def insert_arc(self, point: int) -> None:
        point = self._on_the_left(point, 0)
        self._left += 2
        old, self._matrices = self._matrices, {}
        for height in self._heights():
            self._matrices[height] = np.zeros((len(_words(self._left, height)), len(_words(self._right, height))))
            if height in old:
                self._matrices[height][self._has_arc(point, height)] = old.pop(height)

    def remove_arc(self, point: int) -> None:
        """Every state that has any probability has this arc."""
        point = self._on_the_left(point, 2)
        rows = {height: self._has_arc(point, height) for height in self._matrices}
        self._left -= 2
        self._matrices = {height: self._matrices.pop(height)[rows[height]] for height in self._heights()}

    def turn(self, points: int) -> None:
        """Take so many points from the front to the back."""
        if self._mirrored:
            self._mirror()
        while self._right:
            self._move_cut()
        words = _words(self._left, 0)
        for _ in range(points):
            heights = (2 * (words[:, None] >> np.arange(self._left) & 1) - 1).cumsum(axis=1)
            words = (words | 1 << heights.argmin(axis=1)) >> 1  # the first point's partner now opens their arc
        self._matrices[0] = self._matrices[0][words.argsort()]

    def in_one_block(self) -> tuple[float, float]:
        """Take out and give the probability that all nodes are, and give what is left."""
        outline = 1 + sum(1 << point for point in range(1, self._left + self._right - 1, 2))  # from either end
        left, right = (outline & (1 << points) - 1 for points in (self._left, self._right))
        height = 2 * left.bit_count() - self._left
        place = _words(self._left, height).searchsorted(left), _words(self._right, height).searchsorted(right)
        whole, self._matrices[height][place] = float(self._matrices[height][place]), 0
        return whole, math.fsum(matrix.sum() for matrix in self._matrices.values())

    def _heights(self) -> range:
        return range(self._left % 2, min(self._left, self._right) + 1, 2)

    def _has_arc(self, point: int, height: int) -> Bools:
        return np.asarray(_words(self._left, height) >> point & 3 == 1)

    def _on_the_left(self, point: int, span: int) -> int:
        """Bring so many points into the left half, with the halves about equal, and give the first one's bit."""

        def bit() -> int:
            return self._left + self._right - span - point if self._mirrored else point

        if self._left > self._right + 2:
            self._mirror()
        while self._left < self._right:
            self._move_cut()
        if bit() + span > self._left and bit() >= self._left:
            self._mirror()
        if bit() + span > self._left:
            self._move_cut()
        return bit()

    def _mirror(self) -> None:
        self._left, self._right, self._mirrored = self._right, self._left, not self._mirrored
        for height, matrix in self._matrices.items():
            self._budget.check()
            self._matrices[height] = matrix.T.copy()

    def _move_cut(self) -> None:
        """The right half's innermost point goes to the left half. If it opened an arc there, it closes one here."""
        self._left, self._right, old = self._left + 1, self._right - 1, self._matrices
        self._matrices = {}
        for height in self._heights():
            self._budget.check()
            columns = len(_words(self._right, height))
            parts = [old[height + 1][:, -columns:]] if height + 1 in old else []
            parts += [old.pop(height - 1)[:, :columns]] if height - 1 in old else []
            self._matrices[height] = np.ascontiguousarray(np.concatenate(parts))


@cache
def _words(points: int, height: int) -> Ints:
    """In rising order: first those whose last point closes an arc."""
    if not 0 <= height <= points or not points:
        return np.zeros(int(height == points), np.int64)
    return np.concatenate([_words(points - 1, height + 1), _words(points - 1, height - 1) | 1 << points - 1])


@cache
def _open_points(points: int, height: int) -> Ints:
    """For each word, the points whose arcs go on into the other half."""
    if not 0 <= height <= points or not points:
        return np.zeros((int(height == points), max(height, 0)), np.int64)
    closing, opening = _open_points(points - 1, height + 1), _open_points(points - 1, height - 1)
    found = np.full((len(closing) + len(opening), height), points - 1)
    found[: len(closing)], found[len(closing) :, : max(height - 1, 0)] = closing[:, :height], opening
    return found


@cache
def _capped(points: int, height: int) -> Ints:
    """In row `j`, the number that each word gets when its open arcs `j` and `j + 1` become one."""
    closed = _words(points, height) ^ 1 << _open_points(points, height).T[1:]
    return np.searchsorted(_words(points, height - 2), np.ascontiguousarray(closed))


@kernel
def _join(
    matrix: Floats,
    below: Floats,
    words: Ints,
    words_below: Ints,
    capped: Ints,
    where: tuple[int, int],
    weights: tuple[float, float],
    lost: Floats,
) -> None:
    """The rows that have the arc already take in all the others. `lost`, unless it is empty, is a sum by Kahan."""
    (point, points), (stays, joins) = where, weights
    for index in range(len(words)):
        row = matrix[index]
        if words[index] >> point & 3 == 1 and lost.shape[1]:
            sums, errors = lost[0], lost[1]
            for column in range(len(row)):
                term = row[column] + errors[column]
                total = sums[column] + term
                sums[column], errors[column], row[column] = total, term - (total - sums[column]), stays * row[column]
        elif words[index] >> point & 3 == 1:
            for column in range(len(row)):
                row[column] = stays * row[column] + joins * row[column]
    for index in range(len(words)):
        row, (word, arc) = matrix[index], _joined(words[index], point, points)
        if arc >= 0:
            target, columns = below[_rank(words_below, word)], capped[arc]
            for column in range(len(row)):
                target[np.uint64(columns[column])] += joins * row[column]
                row[column] *= stays
        elif word != words[index]:
            target = matrix[_rank(words, word)]
            for column in range(len(row)):
                target[column] += joins * row[column]
                row[column] *= stays


@helper
def _joined(word: int, point: int, points: int) -> tuple[int, int]:
    """The word with an arc from a point to the next, whose two partners are paired in turn.

    If both of those are in the other half, this also gives the number of the first among the open arcs, and else -1.
    """
    bits, joined = word >> point & 3, word & ~(3 << point) | 1 << point
    if bits == 1 or bits == 2:
        return joined, -1
    at, step, depth = (point + 1, 1, 1) if bits else (point, -1, 1)
    while depth and at + step < points:
        at += step
        depth += 1 if word >> at & 1 == bits & 1 else -1
    if not depth:
        return joined ^ 1 << at, -1
    height = 0
    for earlier in range(point):
        height += 2 * (word >> earlier & 1) - 1
    return joined, height


@helper
def _rank(words: Ints, word: int) -> int:
    low, high = 0, len(words) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if words[middle] < word else (low, middle)
    return low
