"""Networks to try things on: the one that ships with the package, and random time-varying ones."""

from __future__ import annotations

import random
from collections.abc import Iterable
from importlib.resources import as_file, files
from numbers import Integral, Real
from typing import Any

import networkx as nx

from reldd.errors import InputError
from reldd.formats import read

from .graphs import network_of


def example() -> nx.MultiGraph:
    """An invented fibre backbone of 33 European cities, with coordinates, and each link's `km` and `availability`.

    >>> import reldd
    >>> reldd.example().number_of_edges()
    49
    """
    with as_file(files("reldd") / "data" / "backbone.gml") as path:
        return read(path)


def random_contacts(
    G: nx.Graph, *, times: Iterable[Any] | None = None, density: float = 0.5, seed: int | None = None
) -> nx.MultiGraph:
    """A multigraph in which each link of `G` has become a contact at each of `times` with probability `density`.

    The defaults, times 1 to one less than the number of nodes and density ½, give the instances of Nakahata et al.,
    whose section 4.1 takes `nx.complete_graph(n)` and `nx.grid_2d_graph(3, w)`. Attributes and direction are kept. The
    same `seed` gives the same contacts.

    >>> import networkx as nx, reldd
    >>> list(reldd.random_contacts(nx.path_graph(3), seed=1).edges(data="time"))
    [(0, 1, 1), (1, 2, 2)]
    """
    network = network_of(G)
    if not (isinstance(density, Real) and 0 <= float(density) <= 1):
        raise InputError(f"density is {density!r}; write a probability between 0 and 1")
    if times is not None and (isinstance(times, str) or not isinstance(times, Iterable)):
        raise InputError(f"times is {times!r}; list the times, as in range(1, 10)")
    if seed is not None and not isinstance(seed, Integral):
        raise InputError(f"seed is {seed!r}; write a whole number")
    moments = range(1, len(network.nodes)) if times is None else list(times)
    draw = random.Random(None if seed is None else int(seed)).random
    contacts = nx.MultiDiGraph() if network.directed else nx.MultiGraph()
    contacts.add_nodes_from(zip(network.nodes, network.node_data, strict=True))
    for (tail, head, *_), data in zip(network.links, network.link_data, strict=True):
        contacts.add_edges_from((tail, head, {**data, "time": time}) for time in moments if draw() < density)
    return contacts
