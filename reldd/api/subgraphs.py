"""Exact samples of connected spanning subgraphs."""

from __future__ import annotations

from contextlib import closing
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.backends.sampling.goal import settled_seed
from reldd.backends.sampling.popping.cluster_popping import Contractions
from reldd.backends.sampling.popping.kernels import LazySample, draw_connected
from reldd.backends.sampling.rng import Purpose, stream
from reldd.errors import InputError, whole_number
from reldd.model.network import Link
from reldd.model.probabilities import Probabilities
from reldd.model.structure import Model, Structure
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.workers import check_executor

from .graphs import network_of

if TYPE_CHECKING:
    import networkx as nx

_LINKS_AT_ONCE = 2**17


def sample_connected(
    G: nx.Graph,
    n: int,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    seed: int | None = None,
    executor: Any = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> list[list[Link]]:
    """`n` lists of links, each an exact, independent sample of the working links given that they connect `G`.

    The samples come from cluster popping (Guo and Jerrum, 2019), so the width of the network does not matter. The
    other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> reldd.sample_connected(nx.path_graph(3), 2, p=0.1)
    [[(0, 1), (1, 2)], [(0, 1), (1, 2)]]

    The method is set out in Tanase, "Experimental study of the growth rate of network reliability", sections 4.4 and
    4.7.
    """
    n, seed = whole_number(n, "n", 0), settled_seed(seed)
    check_executor(executor)
    with Budget(max_memory, timeout, threads, progress) as budget:
        network = network_of(G)
        if network.directed:
            raise InputError("sample_connected needs an undirected network; G.to_undirected() gives one")
        budget.check(n * (64 + 8 * len(network.links)))
        model = Structure.of(network).failing(p, q)
        graph = Contractions(model)
        if not graph.connected:
            raise InputError("the links that can work do not connect the network; sample one component of it")
        size = max(1, _LINKS_AT_ONCE // model.structure.part_count)
        blocks = ((first, min(size, n - first)) for first in range(0, n, size))
        results = graph.run(Subgraphs(model, graph, seed), blocks, executor, budget)
        samples: list[list[Link]] = []
        with budget.stage("sample", n) as advance, closing(results):
            for rows, _ in results:
                samples += (list(compress(network.links, row.tobytes())) for row in rows)
                advance(len(rows))
        if len(samples) < n:
            budget.check()
        return samples


class Subgraphs:
    """Draws a block of samples. Gives a row of links for each, and the counts of the popping."""

    def __init__(self, model: Model, graph: Contractions, seed: int) -> None:
        network = model.network
        self.seed, self.link_count = seed, len(network.links)
        self.loops = np.flatnonzero(network.tails == network.heads)
        self.loop_p = model.p[self.loops]
        pairs = np.argsort(graph.arcs.labels).reshape(-1, 2)
        self.twins = np.empty(len(graph.p), np.int64)
        self.twins[pairs] = pairs[:, ::-1]

    def __call__(self, graph: Contractions, stop: Ints, block: tuple[int, int]) -> tuple[Bools, Ints]:
        first, size = block
        state, sample = stream(self.seed, Purpose.ESTIMATE, first), LazySample.on(graph.arcs, stop)
        rows = np.zeros((size, self.link_count), np.bool_)
        draw_connected(graph.arcs, graph.p, self.twins, state, sample, rows)
        if len(self.loops):
            rows[:, self.loops] = np.random.default_rng(state).random((size, len(self.loops))) < self.loop_p
        return rows, sample.counts
