"""The order in which the search takes the links, which decides how many states it meets."""

from __future__ import annotations

import numpy as np

from reldd.model.network import Network
from reldd.runtime.arrays import Ints
from reldd.runtime.budget import Budget

from .costs import CostModel
from .skeleton import Skeleton

_SHARE_OF_THE_WORK = 0.25
_TRIVIAL_STATES = 3000
_HOPELESS_STATES = 1e12
_LARGEST_BEAM = 2048

Rated = tuple[float, list[int], Ints]  # the predicted states, the order of the skeleton, and that of the links


def order_links(network: Network, model: CostModel, budget: Budget, patience: float, kept: bool) -> Ints:
    """Search with ever wider beams while that costs little beside the work it may save, and under `patience` seconds.

    A diagram that is `kept` is worth more. Effort is reckoned, never timed, so a network always gets the same order.
    """
    skeleton = Skeleton(network, model.marked)

    def rated(joints: list[int]) -> Rated:
        links = _links_along(network, skeleton.flesh_out(joints))
        return _cheaper(*((float(model.profile(network, way)[1].sum()), joints, way) for way in (links, links[::-1])))

    degrees = np.array([len(near) for near in skeleton.neighbours])
    states, joints, links = rated(_breadth_first(skeleton.neighbours, hubs=[]))
    # Hubs are on the frontier most of the time anyway, and until all are, none of their neighbours can leave it.
    if hubs := np.flatnonzero(degrees > 4 + 2 * np.median(degrees)).tolist():
        states, joints, links = _cheaper((states, joints, links), rated(_breadth_first(skeleton.neighbours, hubs)))
    spent, size, fruitless = 0.0, 1, 0
    while size <= _LARGEST_BEAM and degrees.max() > 2 and states > _TRIVIAL_STATES:
        width = int(model.profile(network, links)[0].max())
        spent += _beam_seconds(degrees, width, size) + 1e-6 * len(links)
        # Each round that gains nothing makes it less likely that the next will.
        if spent > min(_worth(states, kept) / 3**fruitless, patience):
            break
        from .beam import beam_search

        before = states
        outlying = np.argsort(degrees, kind="stable")[: 4 * size].tolist()
        marked = np.flatnonzero(skeleton.marks)[: 4 * size].tolist() if network.one_way.any() else []
        for starts in filter(None, ([joints[-1]], outlying, marked)):
            if found := beam_search(skeleton.neighbours, skeleton.marks, model.states, starts, size, budget):
                states, joints, links = _cheaper((states, joints, links), rated(found))
        size, fruitless = 3 * size, fruitless + 1 if states > 0.98 * before else 0
    return links


def _cheaper(one: Rated, other: Rated) -> Rated:
    return other if other[0] < one[0] else one


def _worth(states: float, kept: bool) -> float:
    """How many seconds a better order deserves. Few states are likely to become CUDD nodes, which cost far more."""
    if states > _HOPELESS_STATES:
        return 1.0
    emitted = 5 * states if kept else min(states, 30_000)
    return _SHARE_OF_THE_WORK * (2e-8 * states + 7e-7 * emitted)


def _beam_seconds(degrees: Ints, width: int, size: int) -> float:
    """About how long two beam searches take."""
    branching = float((degrees**2).sum() / degrees.sum())
    nanoseconds = 20 * min(width, 32) * branching + 2 * size + (len(degrees) / 8 if size > 1 else 0)
    return 2 * (2e-4 + 1e-9 * nanoseconds * size * len(degrees))


def _breadth_first(neighbours: list[list[int]], hubs: list[int]) -> list[int]:
    """The hubs, and then each component of the rest in layers, from a node far out."""
    order = dict.fromkeys(hubs)

    def layers(start: int) -> list[int]:
        found, seen = [start], {start}
        for node in found:
            fresh = [near for near in neighbours[node] if near not in seen and near not in order]
            found += fresh
            seen.update(fresh)
        return found

    for node in range(len(neighbours)):
        if node not in order:
            order.update(dict.fromkeys(layers(layers(node)[-1])))
    return list(order)


def _links_along(network: Network, nodes: list[int]) -> Ints:
    """Each node's links to the nodes before it, beginning with those that it is the last neighbour of."""
    position = np.argsort(nodes)
    tails, heads = position[network.tails], position[network.heads]
    early, late = np.minimum(tails, heads), np.maximum(tails, heads)
    last_neighbour = np.arange(len(nodes))
    np.maximum.at(last_neighbour, early, late)
    return np.lexsort((early, early == late, last_neighbour[early] > late, late))
