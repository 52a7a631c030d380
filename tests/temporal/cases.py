"""Random time-varying networks, and the journeys in them found one by one."""

import networkx as nx

import reldd
from tests.support import random_graph


def random_contacts(rng, **size):
    """A small network whose links have times, and the rules of a journey through it."""
    graph = random_graph(rng, directed=rng.random() < 0.4, **size)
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
    return (
        reldd.reliability(
            graph, journey, p={link: (link in links and 1) or 0 for link in graph.edges}, backend="brute"
        ).reliability
        == 1
    )


def timed(*contacts, kind=nx.MultiGraph):
    """A network from rows of (u, v, time) or (u, v, start, end)."""
    return kind(
        (u, v, {"time": times[0]} if len(times) == 1 else {"start": times[0], "end": times[1]})
        for u, v, *times in contacts
    )
