"""Find a cheap tree decomposition, and turn it into an order in which to eliminate vertices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from ..budget import Budget

WIDEST = 30  # a set of a bag's vertices must fit a 32-bit word
_MOST_TRIES = 48
_SECONDS_PER_EDGE = 3e-6  # to find and price one decomposition
_WORTH_FLOWCUTTER = 0.2  # seconds: it often does best, and costs about ten other tries
_TOO_WIDE_TO_MEND = 20  # no further try would make such a decomposition usable

Edge = tuple[int, int]


@dataclass(frozen=True)
class Tree:
    """Bags of vertices, and the edges of a forest on the bags."""

    bags: Sequence[Sequence[int]]
    edges: Sequence[Edge]


@dataclass(frozen=True)
class Graph:
    """Vertices `0..size-1`, with an edge between any two that share a bag. Those in `last` go last, in that order."""

    size: int
    edges: Sequence[Edge]
    last: Sequence[int] = ()


@dataclass(frozen=True)
class Elimination:
    """Step `i` joins the tables that mention vertex `order[i]` and sums that vertex out.

    The result is a table on the vertices of the later steps `scopes[i]`, which are listed latest first, so it waits for
    step `scopes[i][-1]`. Step `i` also takes in `degrees[i]` edges. `steps` is the inverse of `order`.
    """

    order: list[int]
    steps: list[int]
    scopes: list[list[int]]
    degrees: list[int]

    @property
    def width(self) -> int:
        return max(map(len, self.scopes), default=0)


@dataclass(frozen=True)
class Choice:
    """The cheapest elimination found and its predicted seconds; or none, where all were too wide to use."""

    width: int
    seconds: float = math.inf
    elimination: Elimination | None = None


def cheapest(
    graph: Graph, price: Callable[[Elimination], float], given: Tree | None, budget: Budget, rival: float
) -> Choice:
    """Try decompositions until that has cost a fair share of the best one's price, or of a `rival` route's.

    Effort is reckoned and never timed, so the same graph always gets the same decomposition.
    """
    best = Choice(graph.size)
    effort = _SECONDS_PER_EDGE * (graph.size + len(graph.edges))
    with budget.stage("decompose"):
        found_by_search = _candidates(graph, lambda: min(best.seconds, rival) > _WORTH_FLOWCUTTER)
        for tries, (width, tree) in enumerate(found_by_search if given is None else [(0, given)], start=1):
            found = Choice(width)
            if tree is not None:
                elimination = eliminate(graph, _order(graph, tree))
                found = Choice(elimination.width)
                if found.width <= WIDEST:
                    found = Choice(found.width, price(elimination), elimination)
            best = min(best, found, key=lambda choice: (choice.seconds, choice.width))
            budget.check()
            if min(best.seconds, rival) < 4 * tries * effort or best.width > (
                WIDEST if tries < 3 else _TOO_WIDE_TO_MEND
            ):
                break
    return best


def eliminate(graph: Graph, order: list[int]) -> Elimination:
    steps = [-1] * graph.size
    for step, vertex in enumerate(order):
        steps[vertex] = step
    later: list[set[int]] = [set() for _ in order]
    for one, other in graph.edges:
        one, other = steps[one], steps[other]
        if one < other:
            later[one].add(other)
        elif other < one:
            later[other].add(one)
    degrees = list(map(len, later))
    ending = range(len(order) - len(graph.last), len(order))
    scopes = []
    for step, neighbours in enumerate(later):
        if ending and min(neighbours, default=ending.start) >= ending.start:
            neighbours.update(end for end in ending if end > step)  # every table finds its way to the last vertices
        scope = sorted(neighbours, reverse=True)
        if scope:
            later[scope[-1]].update(scope[:-1])
        scopes.append(scope)
        neighbours.clear()
    return Elimination(order, steps, scopes, degrees)


def _order(graph: Graph, tree: Tree) -> list[int]:
    """Each vertex that has an edge, as the topmost bag that holds it is left on the way up the tree."""
    bags, parents = _from_the_top(tree, graph.last)
    top = {vertex: place for place in reversed(range(len(bags))) for vertex in bags[place]}
    top |= dict.fromkeys(graph.last, -1)
    # A user's decomposition has no place for shared risks: each goes where the bags of its members meet.
    missing = {vertex: -1 for vertex in chain.from_iterable(graph.edges) if vertex not in top}
    for edge in graph.edges if missing else ():
        for vertex, member in (edge, edge[::-1]):
            if vertex in missing and member in top:
                known = missing[vertex]
                missing[vertex] = top[member] if known < 0 else _meeting(known, top[member], parents)
    used = set(chain.from_iterable(graph.edges)).difference(graph.last)
    height = top | {vertex: place - 0.5 for vertex, place in missing.items()}
    return [*sorted(used, key=height.__getitem__, reverse=True), *graph.last]


def _from_the_top(tree: Tree, last: Sequence[int]) -> tuple[list[Sequence[int]], list[int]]:
    """The bags in depth-first order under an empty one, starting where the last vertices are, and their parents."""
    neighbours: list[list[int]] = [[] for _ in tree.bags]
    for one, other in tree.edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    waiting = [(bag, 0) for bag in range(len(tree.bags))]
    if last:
        holders = [bag for bag, vertices in enumerate(tree.bags) if last[0] in vertices]
        waiting += [(bag, 0) for bag in sorted(holders, key=lambda bag: len(set(last).intersection(tree.bags[bag])))]
    bags: list[Sequence[int]] = [()]
    parents = [0]
    seen = [False] * len(tree.bags)
    while waiting:
        bag, parent = waiting.pop()
        if not seen[bag]:
            seen[bag] = True
            waiting += [(child, len(bags)) for child in neighbours[bag] if not seen[child]]
            bags.append(tree.bags[bag])
            parents.append(parent)
    return bags, parents


def _meeting(one: int, other: int, parents: list[int]) -> int:
    while one != other:
        one, other = min(one, other), parents[max(one, other)]
    return one


def _candidates(graph: Graph, costly: Callable[[], bool]) -> Iterator[tuple[int, Tree | None]]:
    """Widths, each with its decomposition unless that is too wide to be worth reading."""
    # A last vertex next to most others will be in most bags anyway, and would only slow the search down.
    degrees = Counter(chain.from_iterable(graph.edges)) if graph.last else Counter()
    hubs = {vertex for vertex in graph.last if degrees[vertex] > max(graph.size // 2, 100)}
    edges = [(one, other) for one, other in graph.edges if one != other and one not in hubs and other not in hubs]
    try:
        import goatd
    except ImportError:
        yield from _networkx_candidates(edges)
        return
    plain = goatd.Graph(graph.size, edges)
    # Only a graph that is far too wide meets this deadline, and goatd cannot be interrupted.
    deadline = 400 + len(edges) // 200
    for attempt in range(_MOST_TRIES):
        if attempt == 2 and costly() and 50 < graph.size < 10_000:  # on the smallest graphs it takes a second
            found = goatd.decompose(plain, order="flowcutter", steps=20)
        else:
            order = "mindegree" if attempt % 8 == 1 else "minfill"
            found = goatd.decompose(plain, order=order, seed=attempt, ties="sample", budget_ms=deadline)
        yield found.treewidth, Tree(found.bags, found.edges) if found.treewidth <= WIDEST else None


def _networkx_candidates(edges: list[Edge]) -> Iterator[tuple[int, Tree | None]]:
    import networkx as nx

    plain = nx.Graph(edges)
    for heuristic in (nx.approximation.treewidth_min_degree, nx.approximation.treewidth_min_fill_in):
        width, found = heuristic(plain)
        number = {bag: i for i, bag in enumerate(found)}
        yield width, Tree([sorted(bag) for bag in found], [(number[one], number[other]) for one, other in found.edges])
        if width > WIDEST or len(plain) > 2000:  # min-fill takes quadratic time there
            return
