"""The two orders in which a search can take contacts: along time, or across the network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reldd.model.events import Reaches
from reldd.model.network import Network
from reldd.model.structure import Structure
from reldd.runtime.arrays import Ints
from reldd.runtime.budget import Budget

from .costs import cost_model
from .static import order_links


def along_time(network: Network, ticks: Mapping[int, int], sources: Sequence[int]) -> list[int]:
    """The links in `ticks`, by those. Within a tick, one node after another is done with, outwards from the sources."""
    tails, heads = network.tails.tolist(), network.heads.tolist()
    by_tick = defaultdict(list)
    for link, tick in ticks.items():
        by_tick[tick].append(link)
    order: list[int] = []
    met = {node: rank for rank, node in enumerate(sources)}
    for tick in sorted(by_tick):
        exits = defaultdict(list)
        for link in by_tick[tick]:
            exits[tails[link]].append((heads[link], link))
            exits[heads[link]].append((tails[link], link))
        for start in sorted(exits, key=lambda node: (met.get(node, len(met)), node)):
            waiting = [start]
            for node in waiting:
                met.setdefault(node, len(met))
                for other, link in exits.pop(node, ()):
                    if other in exits or other == node:
                        order.append(link)
                        waiting.append(other)
    return list(dict.fromkeys(order))  # a loop was met at both its ends


def across_network(
    network: Network,
    ticks: Mapping[int, int],
    source: int,
    target: int,
    budget: Budget,
    patience: float,
    steepness: float = 1,
) -> list[int]:
    """The links in `ticks` in an order that keeps few nodes on the frontier. Parallel ones stay together, by tick.

    The states are taken to grow as those of a plain search do, to the power `steepness`.
    """
    bundles = defaultdict(list)
    for link in sorted(ticks, key=ticks.__getitem__):
        bundles[tuple(sorted((network.tails.item(link), network.heads.item(link))))].append(link)
    pairs, contacts = np.array(list(bundles), np.int64).reshape(-1, 2), list(bundles.values())
    simple = Network.numbered(len(network.nodes), pairs[:, 0].copy(), pairs[:, 1].copy())
    costs = cost_model(Structure(simple), Reaches(source, (target,)), 0.0, guessing=False)
    costs = replace(costs, states=np.minimum(costs.states**steepness, 1e150))
    found = order_links(simple, costs, budget, patience, kept=False)
    near_source = np.flatnonzero((pairs[found] == source).any(axis=1))
    if len(near_source) and near_source.mean() > len(found) / 2:  # who is reached says most about what matters
        found = found[::-1]
    order = _hastened(_hastened(found, pairs, target)[::-1], pairs, source)[::-1]
    return [link for bundle in order.tolist() for link in contacts[bundle]]


def _hastened(order: Ints, pairs: Ints, hub: int) -> Ints:
    """A journey's end costs nothing on the frontier, so no node should stay there only to wait for its link to it."""
    ends, levels = pairs[order], np.arange(len(order))
    at_hub = (ends == hub).any(axis=1)
    last = np.full(pairs.max(initial=0) + 1, -1)
    np.maximum.at(last, ends[~at_hub].ravel(), levels[~at_hub].repeat(2))
    done = last[ends].max(axis=1)
    return order[np.argsort(np.where(at_hub & (done >= 0), np.minimum(levels, done + 0.5), levels), kind="stable")]


def completed(network: Network, links: Sequence[int]) -> Ints:
    """An order of all the links, which begins with these."""
    first = np.array(links, np.int64)
    return np.concatenate([first, np.setdiff1d(np.arange(len(network.links)), first)])
