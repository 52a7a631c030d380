"""Whether an order of the links is a planar sweep, and its moves if so.

In a planar sweep the frontier's nodes stand in a line, and each link joins two neighbours in it. The line's two ends
are neighbours too, but to bring them together is slow, so that is done only while it is short.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from reldd.frontier.ordering.plan import Plan
from reldd.model.events import Connected
from reldd.runtime.bell import catalan

_WORTH_IT = 1500  # predicted states for each link
_MOST_STATES = 6  # times those predicted for the search, which keeps only the states that occur
_TRIES_FOR_A_LINK = 12
_WIDEST = 22
_WIDEST_TURN = 7
_BYTES_PER_STATE = 16  # they are copied from time to time


class Kind(Enum):
    ENTER = auto()  # a node takes this place in the line
    LEAVE = auto()
    TURN = auto()  # so many nodes go from the front of the line to its back
    JOIN = auto()  # a link between this place and the next
    HAND_OVER = auto()  # a link from the node that leaves this place to the one that takes it


class Move(NamedTuple):
    kind: Kind
    place: int
    link: int
    width: int  # of the line as it is moved


@dataclass(frozen=True)
class Sweep:
    """With `everyone` all nodes must be connected. Otherwise the terminals stay in the line, and must be at the end."""

    moves: list[Move]
    everyone: bool

    @property
    def states(self) -> int:
        return sum(catalan(move.width) for move in self.moves)

    @property
    def memory(self) -> int:
        return _BYTES_PER_STATE * catalan(max(move.width for move in self.moves))


Line = tuple[int, ...]
Trail = tuple[list[Move], "Trail"] | None


def planar_sweep(plan: Plan, max_memory: float) -> Sweep | None:
    """The plan as a planar sweep, if it is one that fits, and is large enough for that to pay."""
    structure, event, network = plan.structure, plan.statement, plan.structure.network
    if not isinstance(event, Connected) or plan.states < _WORTH_IT * len(plan.links) or network.one_way.any():
        return None
    if structure.risks or structure.groups or plan.unreliable.any() or plan.width > _WIDEST:
        return None
    ends = zip(plan.links.tolist(), network.tails[plan.links].tolist(), network.heads[plan.links].tolist(), strict=True)
    links = [(link, tail, head) for link, tail, head in ends if tail != head]
    last = {node: level for level, (_, *nodes) in enumerate(links) for node in nodes}
    if not links or not last.keys() >= set(event.terminals):
        return None
    everyone = len(event.terminals) == len(network.nodes)
    last |= dict.fromkeys(links[-1][1:] if everyone else event.terminals, len(links))

    # Which side of its neighbour a node belongs on shows only later, so wrong guesses are taken back.
    waiting: list[tuple[int, Line, Trail]] = [(0, (), None)]
    for _ in range(_TRIES_FOR_A_LINK * len(links)):
        if not waiting:
            break
        level, line, trail = waiting.pop()
        if level == len(links):
            sweep = Sweep(_unrolled(trail), everyone)
            return sweep if sweep.states <= _MOST_STATES * plan.states and sweep.memory <= max_memory else None
        link, *nodes = links[level]
        leaving = [node for node in nodes if last[node] == level]
        waiting += [(level + 1, after, (moves, trail)) for after, moves in _ways(line, link, nodes, leaving)]
    return None


def _ways(line: Line, link: int, nodes: list[int], leaving: list[int]) -> Iterator[tuple[Line, list[Move]]]:
    """Each way to take a link: the line after it, and the moves."""
    old, new = sorted(nodes, key=lambda node: node not in line)
    if old not in line:
        places = range(len(line) + 1 if len(line) > 1 else 1)
    elif new not in line and old in leaving:
        place = line.index(old)
        handed = Move(Kind.HAND_OVER, place, link, len(line))
        yield _after_leaving((*line[:place], new, *line[place + 1 :]), [handed], leaving)
        return
    elif new not in line:
        places = range(line.index(old), line.index(old) + (2 if len(line) > 1 else 1))
    else:
        first, second = sorted(map(line.index, nodes))
        if second == first + 1:
            yield _after_leaving(line, [Move(Kind.JOIN, first, link, len(line))], leaving)
        elif second - first == len(line) - 1 < _WIDEST_TURN:
            for place in range(1, len(line)):
                for after, moves in _ways(line[place:] + line[:place], link, nodes, leaving):
                    yield after, [Move(Kind.TURN, place, link, len(line)), *moves]
        return
    for place in places:
        longer = (*line[:place], new if old in line else old, *line[place:])
        for after, moves in _ways(longer, link, nodes, leaving):
            yield after, [Move(Kind.ENTER, place, link, len(longer)), *moves]


def _after_leaving(line: Line, moves: list[Move], leaving: list[int]) -> tuple[Line, list[Move]]:
    for node in leaving:
        if node in line:
            place = line.index(node)
            moves.append(Move(Kind.LEAVE, place, moves[0].link, len(line)))
            line = line[:place] + line[place + 1 :]
    return line, moves


def _unrolled(trail: Trail) -> list[Move]:
    steps = []
    while trail:
        moves, trail = trail
        steps.append(moves)
    return [move for moves in reversed(steps) for move in moves]
