"""What to fix, without a diagram of one's own: the importance of parts, and the minimal cuts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from reldd.diagram.cuts import Failure
from reldd.diagram.importance import Importance
from reldd.diagram.limits import Limits
from reldd.diagram.objects import Family
from reldd.errors import InputError, whole_number
from reldd.model.bounds import checked_tolerance
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, bind
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.probabilities import Probabilities
from reldd.model.quantities import Quantity, bind_quantity
from reldd.model.structure import Structure

from .cut_routes import Cuts
from .graphs import network_of
from .importance_routes import rank_parts

if TYPE_CHECKING:
    import networkx as nx


def importance(
    G: nx.Graph,
    event: Event | Quantity | None = None,
    measure: str = "birnbaum",
    *,
    kind: str | None = None,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    tolerance: float | None = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Importance:
    """How much each part matters to an event or to the mean of a quantity, most important first.

    `measure` and `kind` are those of `Diagram.importance`, with a quantity's mean in place of the unreliability. Nodes
    are parts if `node_p` or `node_q` is given. `backend` is "auto", "bdd" or "treewidth", and the other arguments are
    those of `reliability`. With a `tolerance`, the result's `intervals` are no wider than that share of its largest
    entry. See Birnbaum, "On the importance of different components in a multicomponent system", 1969.

    >>> import networkx as nx, reldd
    >>> reldd.importance(nx.path_graph(3), reldd.UnservedClients(0), p=0.5)
    {(0, 1): 1.5, (1, 2): 0.5}
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network, nodes = network_of(G), node_p is not None or node_q is not None
        statement = bind_quantity(event, network) if isinstance(event, Quantity) else bind(event, network)
        model = Structure.of(network, dependencies).failing(p, q, node_p, node_q)
        if isinstance(statement, Event):
            warn_if_hopeless(network, statement)
        if kind == "node" and not nodes:
            raise InputError("no node can fail here; give node_p or node_q")
        tolerance = checked_tolerance(tolerance)
        return rank_parts(
            model, statement, nodes, measure, kind, budget, backend=backend, tolerance=tolerance, named=True
        )


def min_cuts(
    G: nx.Graph,
    event: Event | None = None,
    max_size: int | None = None,
    *,
    nodes: bool = False,
    dependencies: Dependencies = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Family:
    """The minimal sets of parts, of at most `max_size`, whose failure makes a monotone event fail.

    The parts are the links, the shared risks, and with `nodes` the nodes. The answer is exact and needs no
    probabilities. On a large network only small cuts are in reach, so give a `max_size`. `backend` is "auto", "bdd" or
    "treewidth". See Rauzy, "New algorithms for fault trees analysis", 1993.

    >>> import networkx as nx, reldd
    >>> reldd.min_cuts(nx.wheel_graph(6), max_size=4).count_by_size()
    {3: 5, 4: 5}
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network, size = network_of(G), None if max_size is None else whole_number(max_size, "max_size")
        return Cuts(Structure.of(network, dependencies), bind(event, network), bool(nodes), budget, backend).up_to(size)


def likeliest_cuts(
    G: nx.Graph,
    event: Event | None = None,
    n: int = 10,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backend: str = "auto",
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> list[Failure]:
    """The `n` minimal cuts likeliest to have failed, each with the probability that all of it is `down`.

    The answer is exact. `backend` is "auto", "bdd" or "treewidth", and the other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> reldd.likeliest_cuts(nx.path_graph(3), n=1, q={(0, 1): 0.1, (1, 2): 0.2})
    [Failure(down=frozenset({(1, 2)}), probability=0.2)]
    """
    with Limits(max_memory, timeout, threads, progress) as budget:
        network, nodes = network_of(G), node_p is not None or node_q is not None
        event, structure = bind(event, network), Structure.of(network, dependencies)
        model, cuts = structure.failing(p, q, node_p, node_q), Cuts(structure, event, nodes, budget, backend)
        cuts.variables.refuse_joints("likeliest_cuts")
        cuts.leave_out_sure_links(model)
        found = cuts.likeliest(model, whole_number(n, "n"))
        return [Failure(frozenset(map(structure.name_of, parts)), probability) for parts, probability in found]
