"""Read and check a tree decomposition that the user gives."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import networkx as nx

from reldd.errors import InputError
from reldd.model.network import Network
from reldd.runtime.gc_pause import collector_paused

from .decomposition import Tree


@collector_paused()
def read_decomposition(given: Any, network: Network) -> Tree:
    """From a networkx tree of bags, the pair (width, tree) that networkx returns, or the path of a PACE .td file."""
    if isinstance(given, tuple) and len(given) == 2:
        given = given[1]
    if isinstance(given, str | os.PathLike):
        tree, called = _from_pace(Path(given), network), f"the decomposition in {given}"
    elif isinstance(given, nx.Graph):
        tree, called = _from_networkx(given, network), "the decomposition"
    else:
        raise InputError(
            f"decomposition is a {type(given).__name__}; give the path of a PACE .td file, or a networkx tree whose "
            "nodes are bags, as networkx.approximation.treewidth_min_degree returns"
        )
    fault = _fault(tree, network)
    if fault:
        raise InputError(f"{called} is not a tree decomposition of this network: {fault}; mend it or leave it out")
    return tree


def _from_networkx(tree: nx.Graph, network: Network) -> Tree:
    bags = []
    for bag in tree:
        if isinstance(bag, str) or not isinstance(bag, Iterable):
            raise InputError(f"the decomposition has the node {bag!r}; each must be a bag, a frozenset of nodes")
        try:
            bags.append(sorted({network.node(name) for name in bag}))
        except InputError as error:
            raise InputError(f"a bag of the decomposition does not fit: {error}") from None
    number = {bag: i for i, bag in enumerate(tree)}
    return Tree(bags, [(number[one], number[other]) for one, other in tree.edges()])


def _from_pace(path: Path, network: Network) -> Tree:
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"cannot read the decomposition {path}: {error.strerror}") from None
    rows = [(line, words) for line, text in enumerate(lines, 1) if (words := text.split()) and words[0][0] != "c"]
    header = rows[0][1] if rows else []
    if len(header) != 5 or header[:2] != ["s", "td"] or not all(map(str.isdecimal, header[2:])):
        raise InputError(f"{path} is not a PACE .td file, which begins 's td BAGS LARGEST_BAG NODES'")
    bag_count, node_count = int(header[2]), int(header[4])
    if node_count != len(network.nodes):
        raise InputError(f"{path} decomposes a graph of {node_count} nodes, but the network has {len(network.nodes)}")
    # PACE numbers nodes from 1. Nodes that have other names are counted in the graph's own order.
    nodes = {str(name): node for node, name in enumerate(network.nodes)}
    if nodes.keys() != set(map(str, range(1, node_count + 1))):
        nodes = {str(node + 1): node for node in range(node_count)}
    bags: dict[int, list[int]] = {}
    edges = []
    for line, words in rows[1:]:
        if words[0] == "b" and len(words) > 1:
            bag = _index(words[1], bag_count, f"{path}, line {line}: bag")
            if bag in bags:
                raise InputError(f"{path}, line {line}: bag {bag + 1} is listed twice; keep one")
            numbers = {_index(word, node_count, f"{path}, line {line}: node") + 1 for word in words[2:]}
            bags[bag] = sorted(nodes[str(number)] for number in numbers)
        elif len(words) == 2:
            one, other = (_index(word, bag_count, f"{path}, line {line}: bag") for word in words)
            edges.append((one, other))
        else:
            raise InputError(f"{path}, line {line}: expected 'b BAG NODE ...' or two bag numbers")
    if len(bags) != bag_count:
        raise InputError(f"{path} announces {bag_count} bags but lists {len(bags)}; is it cut short?")
    return Tree([bags[bag] for bag in range(bag_count)], edges)


def _index(word: str, count: int, what: str) -> int:
    if not word.isdecimal() or not 1 <= int(word) <= count:
        raise InputError(f"{what} {word!r} is not a number from 1 to {count}")
    return int(word) - 1


def _fault(tree: Tree, network: Network) -> str | None:
    parts = nx.utils.UnionFind()
    for one, other in tree.edges:
        if parts[one] == parts[other]:
            return "its bags are joined in a cycle"
        parts.union(one, other)
    homes: list[set[int]] = [set() for _ in network.nodes]
    for bag, nodes in enumerate(tree.bags):
        for node in nodes:
            homes[node].add(bag)
    # In a forest, k bags hang together exactly when k - 1 edges run between them.
    ties = Counter(node for one, other in tree.edges for node in tree.bags[one] if other in homes[node])
    for node, bags in enumerate(homes):
        if not bags:
            return f"no bag holds node {network.nodes[node]!r}"
        if ties[node] != len(bags) - 1:
            return f"the bags that hold node {network.nodes[node]!r} are not connected"
    for link, tail, head in zip(network.links, network.tails.tolist(), network.heads.tolist(), strict=True):
        if homes[tail].isdisjoint(homes[head]):
            return f"no bag holds both ends of link {link!r}"
    return None
