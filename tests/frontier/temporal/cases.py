"""Random time-varying networks, and the journeys in them found one by one."""

import networkx as nx

import reldd
from tests.support import random_graph

ROUTES = [("stream", "direct"), ("bdd", "direct"), ("bdd", "superset-bdd"), ("bdd", "superset-zdd")]


def random_contacts(rng, most_links=9):
    """A small network whose links have times, and the rules of a journey through it."""
    graph = random_graph(rng, directed=rng.random() < 0.4, most_nodes=5, most_links=most_links)
    hops, last = rng.choice(["multi", "single"]), rng.randint(1, 6)
    lasting = rng.choice([0, 0.5, 1]) * (hops == "multi")
    for *_, data in graph.edges(data=True):
        time = rng.randint(0, last)
        data.update({"start": time, "end": time + rng.randint(0, 4)} if rng.random() < lasting else {"time": time})
    start = rng.choice([None, None, None, 1, 1.5])
    return graph, {"hops": hops, "start": start, "deadline": rng.choice([None, None, None, 2, 3.5, 5])}


def random_journey(rng, graph, rules):
    ends = rng.sample(list(graph), 2) if len(graph) > 1 and rng.random() < 0.95 else [rng.choice(list(graph))] * 2
    return reldd.Journey(*ends, **rules)


def listed_journeys(graph, journey):
    """The link sets that hold a journey, and stop holding one without any of their links."""
    links, found = list(graph.edges), []
    for mask in sorted(range(2 ** len(links)), key=int.bit_count):
        chosen = frozenset(link for bit, link in enumerate(links) if mask >> bit & 1)
        if not any(smaller <= chosen for smaller in found) and _holds(graph, chosen, journey):
            found.append(chosen)
    return found


def _holds(graph, links, journey):
    working = {link: int(link in links) for link in graph.edges}
    return reldd.reliability(graph, journey, p=working, backend="brute").reliability == 1


def crowded_contacts(rng):
    """Too many links for brute force, and a journey from the first node to the last."""
    nodes, hops, last = rng.randint(5, 9), rng.choice(["multi", "single"]), rng.randint(2, 12)
    graph, lasting = rng.choice([nx.MultiGraph, nx.MultiDiGraph])(), rng.choice([0, 0.4]) * (hops == "multi")
    graph.add_nodes_from(range(nodes))
    for _ in range(3 * nodes):
        time = rng.randint(0, last)
        times = {"start": time, "end": time + rng.randint(1, 4)} if rng.random() < lasting else {"time": time}
        graph.add_edge(
            *rng.sample(range(nodes), 2), **times, q=rng.choice([1e-9, rng.random()]), both_ways=rng.random() < 0.5
        )
    return graph, reldd.Journey(0, nodes - 1, hops=hops)


def shuffled_links(rng, graph):
    return rng.sample(list(graph.edges), len(graph.edges))


def timed(*contacts, kind=nx.MultiGraph):
    """A network from rows of (u, v, time) or (u, v, start, end)."""
    return kind(
        (u, v, {"time": times[0]} if len(times) == 1 else {"start": times[0], "end": times[1]})
        for u, v, *times in contacts
    )
