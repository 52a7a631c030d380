"""What to fix, without a diagram of one's own: the importance of parts, the minimal cuts, and bottlenecks."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, Any, Unpack

from reldd import questions
from reldd.diagram import cuts
from reldd.diagram.cuts import Failure
from reldd.diagram.importance import Importance, check_kind, check_measure
from reldd.diagram.objects import Family
from reldd.diagram.variables import Variables
from reldd.errors import InputError, UnsupportedError, whole_number
from reldd.model.analysis import is_timetable_question
from reldd.model.dependencies import Dependencies
from reldd.model.derived import MinimalSetWorks
from reldd.model.events import Event, bind
from reldd.model.geometry import Geometry
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.probabilities import Probabilities
from reldd.model.quantities import Flow, FlowComparison, Quantity, bind_quantity, levels_in
from reldd.model.results.capacity import Bottleneck
from reldd.model.results.tabular import Listed
from reldd.model.structure import Model, Structure
from reldd.planner import Planner
from reldd.questions.capacity import TightestCuts
from reldd.questions.options import Options, Sampling

from .graphs import model_of, network_of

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
    **sampling: Unpack[Sampling],
) -> Importance:
    """How much each part matters to an event or to the mean of a quantity, most important first.

    `measure` and `kind` are those of `Diagram.importance`, with a quantity's mean in place of the unreliability. Nodes
    are parts if `node_p` or `node_q` is given. The other arguments are those of `reliability`. With a `tolerance`, the
    result's `intervals` are no wider than that share of its largest entry. See Birnbaum, "On the importance of
    different components in a multicomponent system", 1969.

    >>> import networkx as nx, reldd
    >>> reldd.importance(nx.path_graph(3), reldd.UnservedClients(0), p=0.5)
    {(0, 1): 1.5, (1, 2): 0.5}
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network, nodes = network_of(G), node_p is not None or node_q is not None
        statement = bind_quantity(event, network) if isinstance(event, Quantity) else bind(event, network)
        model = model_of(network, dependencies, p, q, node_p, node_q, statement)
        if isinstance(statement, Event):
            warn_if_hopeless(network, statement)
        if kind == "node" and not nodes:
            raise InputError("no node can fail here; give node_p or node_q")
        variables = Variables.of_all(model.structure, nodes)
        check_kind(variables, kind)
        return rank_parts(model, statement, variables, measure, kind, planner)


def rank_parts(
    model: Model, statement: Event | Quantity, variables: Variables, measure: str, kind: str | None, planner: Planner
) -> Importance:
    """For a bound statement."""
    check_measure(variables, measure)
    if measure == "fussell-vesely" and isinstance(statement, Quantity):
        raise UnsupportedError("the Fussell-Vesely measure is about cuts, which only events have; try 'criticality'")
    parts = tuple(part for part in variables.parts if kind in (None, variables.kind_of(part)))
    bounds, stats, _ = planner.answer(questions.Importances(model, statement, parts, measure))
    intervals = None if bounds.exact else dict(zip(parts, bounds.intervals(), strict=True))
    return Importance(variables, dict(zip(parts, bounds.value.tolist(), strict=True)), measure, kind, intervals, stats)


def min_cuts(
    G: nx.Graph,
    event: Event | None = None,
    max_size: int | None = None,
    *,
    nodes: bool = False,
    dependencies: Dependencies = None,
    backend: str = "auto",
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> Family:
    """The minimal sets of parts, of at most `max_size`, whose failure makes a monotone event fail.

    The parts are the links, the shared risks, and with `nodes` the nodes. The answer is exact and needs no
    probabilities. On a large network only small cuts are in reach, so give a `max_size`. The other arguments are those
    of `reliability`. See Rauzy, "New algorithms for fault trees analysis", 1993.

    >>> import networkx as nx, reldd
    >>> reldd.min_cuts(nx.wheel_graph(6), max_size=4).count_by_size()
    {3: 5, 4: 5}
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network, size = network_of(G), None if max_size is None else whole_number(max_size, "max_size")
        event = bind(event, network)
        structure = Structure.of(network, dependencies, levels_in(event))
        found = planner.answer(questions.Cuts(structure.at_even_odds(bool(nodes)), event, size))
        works = MinimalSetWorks(event, of="cuts", max_size=size)
        return Family(Variables(structure, found.parts), found.table, works, stats=found.stats)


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
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> Listed[Failure]:
    """The `n` minimal cuts likeliest to have failed, each with the probability that all of it is `down`.

    The answer is exact. The other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> reldd.likeliest_cuts(nx.path_graph(3), n=1, q={(0, 1): 0.1, (1, 2): 0.2})
    [Failure(down=frozenset({(1, 2)}), probability=0.2)]
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        event, n = bind(event, network := network_of(G)), whole_number(n, "n")
        model = model_of(network, dependencies, p, q, node_p, node_q, event)
        Variables.of_all(model.structure, False).refuse_joints("likeliest_cuts")
        return cuts.failures(likeliest(model, event, n, planner), model.structure)


def bottlenecks(
    G: nx.Graph,
    flow: Event | Quantity,
    n: int = 10,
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
) -> Listed[Bottleneck]:
    """The `n` cuts that most often hold a flow back, each with the probability that it does.

    `flow` is an event such as `MaxFlow(a, b) >= 40`, whose failures are counted; an `UnservedDemand` with capacities,
    whose shortfalls are; or a `MaxFlow`, which some cut always limits. Each state is put down to its minimum cut, and
    among equals to the one nearest the sinks. The other arguments are those of `reliability`. See docs/capacity.md.

    >>> import networkx as nx, reldd
    >>> G = nx.Graph([("a", "b", {"capacity": {1: 0.25, 5: 0.75}}), ("b", "c", {"capacity": {2: 0.5, 4: 0.5}})])
    >>> print(reldd.bottlenecks(G, reldd.MaxFlow("a", "c") >= 3))
    probability  links  servers  clients
    0.375        b – c           c
    0.25         a – b           c
    """
    with Planner(Options(backend, tolerance), max_memory, timeout, threads, progress) as planner:
        network, n = network_of(G), whole_number(n, "n", 1)
        statement = bind_quantity(flow, network) if isinstance(flow, Quantity) else bind(flow, network)
        if isinstance(statement, Flow):
            bound, wanted = statement, statement._steps.most + (not statement.unserved)
        elif isinstance(statement, FlowComparison) and statement._keeps(True, network, set()):
            bound, most = statement.quantity, statement.quantity._steps.most
            wanted = min(
                (x for x in (0, *statement._range[:2]) if statement._holds_at(x) and x <= most), default=most + 1
            )
        else:
            raise InputError(
                f"{flow!r} has no bottlenecks; give MaxFlow(a, b) >= 40, a MaxFlow or UnservedDemand with capacities"
            )
        model = model_of(network, dependencies, p, q, node_p, node_q, statement)
        Variables.of_all(model.structure, False).refuse_joints("bottlenecks")
        found = planner.answer(TightestCuts(model, bound, wanted, n))
    structure = model.structure
    servers = ([structure.node_part(node) for node in network.node_set(list(cut.servers))] for cut in found)
    parts = ([*sorted(map(network.link, cut.links)), *own] for cut, own in zip(found, servers, strict=True))
    return found._at(Geometry(structure).shapes(parts))


def likeliest(
    model: Model, event: Event, count: int, planner: Planner, known: questions.FoundCuts | None = None
) -> list[tuple[list[int], Any]]:
    """The parts of the likeliest cuts of a bound event, and their probabilities. All cuts may be `known` already."""
    if known is None or known.max_size is not None:
        known = planner.answer(questions.Cuts(model, event, likeliest=count))
    return list(islice(cuts.likeliest(known.table, Variables(model.structure, known.parts), model), count))


def cuts_in_reach(
    model: Model, event: Event, nodes: bool, max_size: int | None, seconds: float, planner: Planner
) -> questions.FoundCuts:
    """Up to a `max_size`, or else as many sizes as take about so many seconds.

    In a timetable only the cuts of trips and stops are in reach, and no other can happen.
    """
    model = model if is_timetable_question(model, event) else model.structure.at_even_odds(nodes)
    return planner.answer(questions.Cuts(model, event, max_size, seconds=None if max_size else seconds))
