"""Random questions with a limit on length, and their answers from the definition."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx

import reldd
from tests.support import random_failures, random_graph, random_nodes

SCALES = (
    [0, 1, 1, 2, 3],
    [0, 0.1, 0.1, 0.2, 0.3, 0.7],
    [0, 0, 1e-3, 12.25, 12.251, 7e8 + 0.5],
    [Fraction(1, 3), Fraction(2, 3), Fraction(1, 7), 1],
)


def exact(number):
    return Fraction(str(number))


def with_lengths(rng, graph):
    scale = rng.choice(SCALES)
    for *_, data in graph.edges(data=True):
        data["km"] = rng.choice(scale)
    graph.graph["scale"] = scale
    return graph


def random_limit(rng, graph):
    """Mostly a sum of some links' lengths, so that ties are common."""
    if rng.random() < 0.25:
        return {"within": rng.choice([0, 1, 2, 2.5, 3, 4])}
    lengths = [km for *_, km in graph.edges(data="km")]
    total = sum(map(exact, rng.sample(lengths, min(len(lengths), rng.randint(1, 4)))))
    return {"within": total if isinstance(graph.graph["scale"][0], Fraction) else float(total), "length": "km"}


def limited_event(rng, graph):
    limit, source = random_limit(rng, graph), rng.choice(list(graph))
    clients = rng.choice([None, random_nodes(rng, graph), random_nodes(rng, graph, 1)])
    return rng.choice(
        [
            reldd.Reaches(source, random_nodes(rng, graph, 2), **limit),
            reldd.Reaches(source, random_nodes(rng, graph, 3), every=True, **limit),
            reldd.Served(random_nodes(rng, graph, 2), clients, surviving=rng.random() < 0.4, **limit),
        ]
    )


def case(seed, **sizes):
    rng = random.Random(seed)
    graph = with_lengths(rng, random_graph(rng, directed=rng.random() < 0.4, **sizes))
    return rng, graph, limited_event(rng, graph), random_failures(rng, graph)


def mesh(seed, nodes=9, links=17):
    """Too large for brute force, and with several ways between any two nodes."""
    rng = random.Random(seed)
    directed = rng.random() < 0.3
    graph = nx.gnm_random_graph(nodes, links + 10 * directed, seed, directed=directed)
    nx.set_edge_attributes(graph, {link: rng.uniform(0.05, 0.6) for link in graph.edges}, "q")
    with_lengths(rng, graph)
    event = limited_event(rng, graph)
    return rng, graph, replace(event, within=exact(event.within) * rng.choice([1, 2]))


def short_paths(graph, source, target, within, length=None):
    """Each as the set of its links."""
    found, waiting = set(), [([source], [], 0)]
    while waiting:
        nodes, links, total = waiting.pop()
        if nodes[-1] == target:
            found.add(frozenset(links))
            continue
        for link, data in graph.edges.items():
            two_way = not graph.is_directed() or data.get("both_ways")
            longer = total + (exact(data[length]) if length else 1)
            for tail, head in (link[:2], link[1::-1])[: 1 + bool(two_way)]:
                if tail == nodes[-1] and head not in nodes and longer <= exact(within):
                    waiting.append(([*nodes, head], [*links, link], longer))
    return found


def by_definition(graph, event):
    """The reliability of a `Reaches`, where only links fail."""
    routes = [short_paths(graph, event.source, target, event.within, event.length) for target in event.targets]
    terms = []
    for states in itertools.product([False, True], repeat=len(graph.edges)):
        up = set(itertools.compress(graph.edges.keys(), states))
        if (all if event.every else any)(any(path <= up for path in paths) for paths in routes):
            terms.append(math.prod(1 - data["q"] if link in up else data["q"] for link, data in graph.edges.items()))
    return math.fsum(terms)
