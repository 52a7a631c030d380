"""Find a cheap tree decomposition, and turn it into an order in which to eliminate vertices."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from reldd.runtime.arrays import Ints
from reldd.runtime.budget import Budget

WIDEST = 30  # for a full table
_MOST_TRIES = 48
_FEW_BAGS = 50
_OUTCLASSED = 200  # times a rival's seconds, which further tries would not make up
_SECONDS_PER_EDGE = 3e-6  # to find and price one decomposition
_WORTH_FLOWCUTTER = 0.2  # seconds: it often does best, and costs about ten other tries
_TOO_WIDE_TO_MEND = 20  # no further try would make such a decomposition usable

Edge = tuple[int, int]


@dataclass(frozen=True)
class Tree:
    """Bags of vertices, and the edges of a forest on the bags."""

    bags: Sequence[Sequence[int]]
    edges: Sequence[Edge]


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertices `0..size-1`, and edges between those that must share a bag. Those in `last` go last, in that order.

    With none, the last bag is one that leaves about equal work on each side, for threads to share.
    """

    size: int
    edges: Ints  # a row for each
    last: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Elimination:
    """Step `i` joins the tables that mention vertex `order[i]` and sums that vertex out.

    The result is a table on the vertices of the later steps `scopes[i]`, which are listed latest first, so it waits for
    step `scopes[i][-1]`. Step `i` also takes in `degrees[i]` edges. `steps` is the inverse of `order`.
    """

    order: list[int]
    steps: Ints
    scopes: list[list[int]]
    degrees: list[int]

    @property
    def width(self) -> int:
        return max(map(len, self.scopes), default=0)


@dataclass(frozen=True)
class Cheapest:
    """The cheapest elimination found and its predicted seconds; or none, where all were too wide to use."""

    width: int
    seconds: float = math.inf
    elimination: Elimination | None = None


def cheapest(
    graph: Graph,
    price: Callable[[Elimination], float],
    given: Tree | None,
    budget: Budget,
    rival: float,
    widest: int = WIDEST,
) -> Cheapest:
    """Try decompositions until that has cost a fair share of the best one's price, or of a `rival` route's.

    Effort is reckoned and never timed, so the same graph always gets the same decomposition.
    """
    best = Cheapest(graph.size)
    effort = _SECONDS_PER_EDGE * (graph.size + len(graph.edges))
    with budget.stage("decompose"):
        found_by_search = _candidates(graph, widest, lambda: min(best.seconds, rival) > _WORTH_FLOWCUTTER)
        for tries, (width, tree) in enumerate(found_by_search if given is None else [(0, given)], start=1):
            found = Cheapest(width)
            if tree is not None:
                elimination = eliminate(graph, _order(graph, tree))
                found = Cheapest(elimination.width)
                if found.width <= widest:
                    found = Cheapest(found.width, price(elimination), elimination)
            best = min(best, found, key=lambda choice: (choice.seconds, choice.width))
            budget.check()
            too_wide = best.width > (widest if tries < 3 else _TOO_WIDE_TO_MEND)
            if (
                too_wide
                or (tries > 1 and best.seconds > _OUTCLASSED * rival)
                or min(best.seconds, rival) < 4 * tries * effort
            ):
                break
    return best


def eliminate(graph: Graph, order: Ints) -> Elimination:
    count = len(order)
    steps = np.full(graph.size, -1)
    steps[order] = np.arange(count)
    early, late = np.sort(steps[graph.edges]).T
    early, late = np.divmod(np.sort((early * count + late)[early < late]), count)
    starts, partners = np.searchsorted(early, np.arange(count + 1)).tolist(), late.tolist()
    ending = range(count - len(graph.last), count)
    inherited = defaultdict[int, set[int]](set)
    scopes = []
    for step in range(count):
        neighbours = inherited.pop(step, None) or set()
        neighbours.update(partners[starts[step] : starts[step + 1]])
        if ending and min(neighbours, default=ending.start) >= ending.start:
            neighbours.update(end for end in ending if end > step)  # every table finds its way to the last vertices
        scope = sorted(neighbours, reverse=True)
        if len(scope) > 1:
            inherited[scope[-1]].update(scope[:-1])
        scopes.append(scope)
    return Elimination(order.tolist(), steps, scopes, np.diff(starts).tolist())


def _order(graph: Graph, tree: Tree) -> Ints:
    """Each vertex that has an edge, as the topmost bag that holds it is left on the way up the tree."""
    members = np.fromiter(chain.from_iterable(tree.bags), np.int64)
    homes = np.repeat(np.arange(len(tree.bags)), np.fromiter(map(len, tree.bags), np.int64))
    worth = np.zeros(graph.size)
    worth[list(graph.last)] = 0.5 ** np.arange(len(graph.last))
    # The top is a bag that holds the last vertices, or as many of the earlier of them as any bag does.
    places, parents = _depth_first(tree, np.argsort(np.bincount(homes, worth[members], len(tree.bags)), kind="stable"))
    if not graph.last and len(tree.bags) > _FEW_BAGS:
        places, parents = _depth_first(tree, np.append(np.arange(len(places)), _centre(tree, places, parents)))
    tops = np.full(graph.size, np.inf)
    np.minimum.at(tops, members, places[homes])

    # A user's decomposition has no place for shared risks: each goes just above where the bags of its members meet.
    ends = np.concatenate([graph.edges, graph.edges[:, ::-1]])
    placed = np.isfinite(tops)
    meetings: dict[int, int] = {}
    for vertex, member in ends[~placed[ends[:, 0]] & placed[ends[:, 1]] & (worth[ends[:, 0]] == 0)].tolist():
        top = int(tops[member])
        meetings[vertex] = _meeting(meetings.get(vertex, top), top, parents)
    tops[~placed] = -1
    tops[list(meetings)] = np.array(list(meetings.values())) - 0.5

    used = np.flatnonzero((np.bincount(ends[:, 0], minlength=graph.size) > 0) & (worth == 0))
    return np.append(used[np.argsort(-tops[used], kind="stable")], np.array(graph.last, np.int64))


def _depth_first(tree: Tree, starts: Ints) -> tuple[Ints, list[int]]:
    """Each bag's place in a walk from the last of `starts`, and each place's parent. Place 0 is above every tree."""
    ends = np.fromiter(chain.from_iterable(tree.edges), np.int64)
    by_bag = np.argsort(ends, kind="stable")
    places = np.zeros(len(tree.bags), np.int64)
    # Views of arrays, unlike lists of lists, stay in the processor's cache as a large tree is walked.
    neighbours, place_of = ends[by_bag ^ 1].data, places.data
    first = np.searchsorted(ends[by_bag], np.arange(len(tree.bags) + 1)).data
    parents = [0]
    for start in starts[::-1].tolist():
        waiting = [] if place_of[start] else [(start, 0)]
        while waiting:
            bag, parent = waiting.pop()
            place_of[bag] = place = len(parents)
            parents.append(parent)
            for child in neighbours[first[bag] : first[bag + 1]]:
                if not place_of[child]:
                    waiting.append((child, place))
    return places, parents


def _centre(tree: Tree, places: Ints, parents: list[int]) -> int:
    """The lowest bag that has over half of its tree's work at or below it."""
    work = np.zeros(len(parents))
    work[places] = np.fromiter(map(len, tree.bags), np.float64) ** 3
    below = work.tolist()
    for place in range(len(parents) - 1, 0, -1):
        below[parents[place]] += below[place]
    of_bags = np.array(below)[places]
    return int(np.argmin(np.where(of_bags > of_bags.max() / 2, of_bags, np.inf)))


def _meeting(one: int, other: int, parents: list[int]) -> int:
    while one != other:
        one, other = min(one, other), parents[max(one, other)]
    return one


def _candidates(graph: Graph, widest: int, costly: Callable[[], bool]) -> Iterator[tuple[int, Tree | None]]:
    """Widths, each with its decomposition unless that is too wide to be worth reading."""
    # A last vertex next to most others will be in most bags anyway, and would only slow the search down.
    hubs = [vertex for vertex in graph.last if (graph.edges == vertex).sum() > max(graph.size // 2, 100)]
    kept = graph.edges[(graph.edges[:, 0] != graph.edges[:, 1]) & ~np.isin(graph.edges, hubs).any(axis=1)]
    try:
        import goatd
    except ImportError:
        yield from _greedy_candidates(graph.size, kept, widest)
        return
    edges: list[Edge] = list(zip(*kept.T.tolist(), strict=True))
    plain = goatd.Graph(graph.size, edges)
    # Only a graph that is far too wide meets this deadline, and goatd cannot be interrupted.
    deadline = 400 + len(edges) // 200
    for attempt in range(_MOST_TRIES):
        if attempt == 2 and costly() and 50 < graph.size < 10_000:  # on the smallest graphs it takes a second
            found = goatd.decompose(plain, order="flowcutter", steps=20)
        else:
            order = "mindegree" if attempt % 8 == 1 else "minfill"
            found = goatd.decompose(plain, order=order, seed=attempt, ties="sample", budget_ms=deadline)
        yield found.treewidth, Tree(found.bags, found.edges) if found.treewidth <= widest else None


def _greedy_candidates(size: int, edges: Ints, widest: int) -> Iterator[tuple[int, Tree | None]]:
    from .greedy import decompose

    for attempt in range(_MOST_TRIES):
        width, bags, tree_edges = decompose(size, edges, attempt)
        yield width, Tree(bags, tree_edges) if bags is not None and width <= widest else None
