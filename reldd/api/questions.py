"""The questions that users ask of a network."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

from reldd import questions
from reldd.errors import InputError
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, Journey, Served, bind, some_nodes
from reldd.model.geometry import Sites
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import settled
from reldd.model.probabilities import Probabilities
from reldd.model.quantities import Flow, Quantity, UnservedDemand, bind_quantity
from reldd.model.results.reliability import DeliveryCurve, Distribution, Mean, Reachability, Result
from reldd.planner import Planner
from reldd.questions.options import Options, Sampling

from .graphs import model_of, network_of

if TYPE_CHECKING:
    import networkx as nx


def reliability(
    G: nx.Graph,
    event: Event | None = None,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backend: str = "auto",
    method: str | None = None,
    order: Iterable[Any] | None = None,
    decomposition: Any = None,
    epsilon: float | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """The probability that an event holds; by default, that every node is connected with every other.

    `p` is the probability that a link works: a number, the name of an edge attribute, or a mapping from links. `q`
    gives failure probabilities instead. With neither, the attributes `p` and `q` are used. `node_p` and `node_q` do the
    same for nodes, which by default never fail.

    The answer is exact unless you allow less. A `tolerance` allows certain bounds of that relative width, which reach
    far larger networks. `backend="sampling"` gives an estimate, and takes `epsilon`, `confidence`, `samples`, `seed`
    and `executor`. `order` lists the links for `"bdd"` and `"stream"`; `decomposition` is for `"treewidth"`. A question
    that needs more than `max_memory` (bytes, or as in `"2GB"`) or `timeout` (seconds) raises `TooLargeError`, but with
    a `tolerance` a timeout gives the bounds so far.

    >>> import networkx as nx, reldd
    >>> round(reldd.reliability(nx.cycle_graph(3), p=0.9).reliability, 12)
    0.972
    >>> result = reldd.reliability(nx.cycle_graph(4), reldd.Connected([0, 2]), q=1e-20)
    >>> print(f"{result.unreliability:.3g}")
    4e-40

    The manual defines the events in docs/questions.md, and the methods, with their papers, in docs/backends.md.
    """
    options = Options(backend, tolerance, method, order, decomposition, epsilon, confidence, samples, seed, executor)
    with Planner(options, max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        event = bind(event, network)
        model = model_of(network, dependencies, p, q, node_p, node_q, event)
        warn_if_hopeless(network, event)
        return planner.answer(questions.Probability(model, event))._as_asked(options.tolerance)


def distribution(
    G: nx.Graph,
    quantity: Quantity,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backend: str = "auto",
    method: str | None = None,
    order: Iterable[Any] | None = None,
    decomposition: Any = None,
    epsilon: float | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Distribution:
    """The probability of each value of a quantity, and its mean. The other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> reldd.distribution(nx.path_graph(3), reldd.UnservedClients(0), p=0.5)
    Distribution({0: 0.25, 1: 0.25, 2: 0.5}, mean=1.25)

    The quantities are those of Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth",
    section 5.1.
    """
    options = Options(backend, tolerance, method, order, decomposition, epsilon, confidence, samples, seed, executor)
    with Planner(options, max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        quantity = bind_quantity(quantity, network)
        model = model_of(network, dependencies, p, q, node_p, node_q, quantity)
        step = quantity._steps[0] if isinstance(quantity, UnservedDemand | Flow) else None
        found = planner.answer(questions.Shares(model, quantity))
        return found if step is None else found._in_steps_of(step)


def expectation(
    G: nx.Graph,
    quantity: Quantity,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    backend: str = "auto",
    method: str | None = None,
    order: Iterable[Any] | None = None,
    decomposition: Any = None,
    epsilon: float | None = None,
    confidence: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    executor: Any = None,
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Mean:
    """The mean of a quantity, in linear time at fixed width for all but `FewestClients`.

    The other arguments are those of `reliability`. The answer is a float, with an `interval` where it is not `exact`.

    >>> import networkx as nx, reldd
    >>> reldd.expectation(nx.path_graph(3), reldd.Components(), p=0.5)
    2.0

    The method is that of Wolle, "A Framework for Network Reliability Problems on Graphs of Bounded Treewidth", section
    6.
    """
    options = Options(backend, tolerance, method, order, decomposition, epsilon, confidence, samples, seed, executor)
    with Planner(options, max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        quantity = bind_quantity(quantity, network)
        model = model_of(network, dependencies, p, q, node_p, node_q, quantity)
        return planner.answer(questions.Average(model, quantity))


def reachability(
    G: nx.Graph,
    sources: Any,
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    dependencies: Dependencies = None,
    hops: str | None = None,
    start: Any = None,
    deadline: Any = None,
    time: str = "time",
    delay: str | None = None,
    within: Any = None,
    length: str | None = None,
    backend: str = "auto",
    tolerance: float | None = None,
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    **sampling: Unpack[Sampling],
) -> Reachability:
    """For every node, the probability that a working source reaches it; by a `Journey` if `hops` is given.

    `sources` is one node or several. `hops`, `start`, `deadline`, `time` and `delay` are those of `Journey`,
    `within` and `length` those of `Reaches`, and the other arguments those of `reliability`. See docs/questions.md, and
    docs/journeys.md.

    >>> import networkx as nx, reldd
    >>> reldd.reachability(nx.path_graph(3), 0, p=0.5)
    {0: 1.0, 1: 0.5, 2: 0.25}
    >>> reldd.reachability(nx.cycle_graph(4), 0, p=0.5, within=2)
    {0: 1.0, 1: 0.5, 2: 0.4375, 3: 0.5}
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        origins = some_nodes(network, settled(sources), "sources")
        model = model_of(network, dependencies, p, q, node_p, node_q)
        times = {"start": start, "deadline": deadline, "delay": delay}
        if hops is None and any(given is not None for given in times.values()):
            raise InputError("start and deadline belong to journeys, as does delay; add hops='multi' or hops='single'")
        rules: Journey | Served | None = None if hops is None else Journey(None, None, hops=hops, time=time, **times)
        if within is not None or length is not None:
            if rules is not None:
                raise InputError("within and length do not apply to journeys; limit those with deadline and delay")
            rules = Served(origins, within=within, length=length)
        reached = planner.answer(questions.EachNode.of(model, origins, rules))
    reached._sites = Sites(network)
    return reached


def delivery_curve(
    G: nx.Graph,
    source: Any,
    target: Any,
    *,
    hops: str = "multi",
    start: Any = None,
    deadline: Any = None,
    time: str = "time",
    delay: str | None = None,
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
) -> DeliveryCurve:
    """The `Result` of a `Journey` for every deadline, from one sweep. See docs/journeys.md.

    `source`, `target`, `hops`, `start`, `deadline`, `time` and `delay` are those of `Journey`, and the other arguments
    those of `reliability`.

    The keys are the times, rising, at which a link appears within `start..deadline`; or with delays, those at which the
    message can arrive. A value holds until the next key.

    >>> import networkx as nx, reldd
    >>> G = nx.MultiGraph([("a", "b", {"time": 9}), ("a", "b", {"time": 10})])
    >>> {time: result.reliability for time, result in reldd.delivery_curve(G, "a", "b", p=0.5).items()}
    {9: 0.5, 10: 0.75}
    """
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        ends = network.node(source), network.node(target)
        journey = Journey(*ends, hops=hops, start=start, deadline=deadline, time=time, delay=delay)
        model = model_of(network, dependencies, p, q, node_p, node_q)
        curve = planner.answer(questions.EachDeadline(model, journey))
    curve.update({moment: result._as_asked(planner.options.tolerance) for moment, result in curve.items()})
    return curve
