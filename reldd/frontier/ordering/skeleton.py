"""A network without its dangling trees and chains. Those need no search to be put in order."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from reldd.model.network import Network
from reldd.runtime.arrays import Ints


class Skeleton:
    """`neighbours` is a simple graph on `0..k-1`, whose node `i` stands for the network's node `joints[i]`."""

    def __init__(self, network: Network, marked: Ints) -> None:
        """`marked` weighs each node. In `marks`, a joint also has the weight of what hangs from it."""
        near: list[dict[int, None]] = [{} for _ in network.nodes]
        for tail, head in zip(network.tails.tolist(), network.heads.tolist(), strict=True):
            if tail != head:
                near[tail][head] = near[head][tail] = None
        weights = marked.tolist()
        self._twigs: dict[int, list[int]] = defaultdict(list)
        self._chains: dict[int, list[tuple[int, list[int]]]] = defaultdict(list)
        gone = self._strip_trees(near, weights)
        self._contract_chains(near, weights, gone)
        self.joints = [node for node in range(len(near)) if not gone[node]]
        number = {node: index for index, node in enumerate(self.joints)}
        self.neighbours = [[number[other] for other in near[node]] for node in self.joints]
        self.marks = np.array([weights[node] for node in self.joints], np.int64)

    def flesh_out(self, order: list[int]) -> list[int]:
        """An order of all the network's nodes, from one of the skeleton's."""
        trunk: list[int] = []
        placed = set()
        for joint in (self.joints[index] for index in order):
            placed.add(joint)
            chains = [chain for start, chain in self._chains.get(joint, ()) if start in placed] or [[]]
            # One chain leads up to the joint. Any more would each hold a slot while they waited for it.
            trunk += [*chains[0], joint, *(node for chain in chains[1:] for node in chain)]
        nodes, waiting = [], trunk[::-1]
        while waiting:
            nodes.append(waiting.pop())
            waiting += self._twigs.get(nodes[-1], ())
        return nodes

    def _strip_trees(self, near: list[dict[int, None]], weights: list[int]) -> list[bool]:
        gone, sizes = [False] * len(near), [1] * len(near)
        leaves = [node for node, others in enumerate(near) if len(others) == 1]
        for leaf in leaves:
            if near[leaf]:
                parent = near[leaf].popitem()[0]
                del near[parent][leaf]
                gone[leaf] = True
                sizes[parent] += sizes[leaf]
                weights[parent] += weights[leaf]
                self._twigs[parent].append(leaf)
                if len(near[parent]) == 1:
                    leaves.append(parent)
        for twigs in self._twigs.values():  # the largest is walked last, when its parent has left the frontier
            twigs.sort(key=sizes.__getitem__, reverse=True)
        return gone

    def _contract_chains(self, near: list[dict[int, None]], weights: list[int], gone: list[bool]) -> None:
        inner = [len(others) == 2 for others in near]
        shortcuts = []
        for start in sorted(range(len(near)), key=inner.__getitem__):
            if gone[start]:
                continue
            inner[start] = False  # what is left of the inner nodes by now lies on plain rings
            for node in [node for node in near[start] if inner[node]]:
                chain, previous = [], start
                while inner[node] and not gone[node]:
                    gone[node] = True
                    chain.append(node)
                    previous, node = node, next(other for other in near[node] if other != previous)
                if chain:
                    shortcuts.append((start, chain, node))
        for start, chain, end in shortcuts:
            del near[start][chain[0]], near[end][chain[-1]]
            weights[start] += sum(weights[node] for node in chain)
            self._chains[end].append((start, chain))
            if start != end:
                near[start][end] = near[end][start] = None
                self._chains[start].append((end, chain[::-1]))
