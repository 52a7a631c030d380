"""The reliability between every two nodes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from reldd import questions
from reldd.errors import TooLargeError
from reldd.model.dependencies import Dependencies
from reldd.model.events import Connected, some_nodes
from reldd.model.geometry import Sites
from reldd.model.network import settled
from reldd.model.probabilities import Probabilities
from reldd.model.results.pairs import AllPairs
from reldd.planner import Planner
from reldd.questions.options import Options, Sampling

from .graphs import model_of, network_of

if TYPE_CHECKING:
    import networkx as nx

_BYTES_FOR_A_PAIR = 64


def all_pairs(
    G: nx.Graph,
    nodes: Any = None,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backend: str = "auto",
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> AllPairs:
    """For every two nodes, the probability that both work and the first reaches the second.

    `nodes` limits the pairs to those among some nodes; paths may still pass through all. The other arguments are those
    of `reachability`. The result maps each node to its `Reachability`, and its `worst` is the weakest pair.

    >>> import networkx as nx, reldd
    >>> pairs = reldd.all_pairs(nx.path_graph(3), p=0.5)
    >>> pairs[0], pairs.worst
    ({0: 1.0, 1: 0.5, 2: 0.25}, (0, 2))

    Where links run both ways, one frontier search serves all sources. See docs/questions.md.
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        among = range(len(network.nodes)) if nodes is None else some_nodes(network, settled(nodes), "nodes")
        model = model_of(network, dependencies, p, q, node_p, node_q)
        if (memory := _BYTES_FOR_A_PAIR * len(among) ** 2) > planner.budget.max_memory:
            raise TooLargeError(
                f"the table needs {planner.budget.beyond_memory(memory)}", "name fewer nodes (--terminals)"
            )
        pairs = planner.answer(questions.EachPair(model, Connected(tuple(among))))
    pairs._sites = Sites(network)
    return pairs
