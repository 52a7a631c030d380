"""Guo and Jerrum's approximation scheme for all-terminal reliability.

Replace each link by two opposite arcs, and contract the vertices into the root one by one. The reliability is the
product, over the contractions, of the probability that a sample of the contracted graph is still root-connected when
it is expanded again. The failed expansions are thinned to one Poisson count with mean -rounds log(reliability), which
gives an exact interval where the published analysis has Chebyshev's inequality.

It follows Tanase, "Experimental study of the growth rate of network reliability", section 3.5, whose p is `q` here.
`Contractions` is her Algorithm 4.3.1, and `estimate` her Algorithm 4.6.1. Besides the interval, it departs from her in
that probabilities may differ, nodes may fail, and each contraction is into the root.

Her reachability (section 3.3) asks whether every vertex of a bi-directed graph reaches the root. `Served` asks the
opposite, so one-way links are turned round. Several servers are one root.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from reldd.backends.sampling.arcs import PERFECT, Arcs, growth, minus_log
from reldd.backends.sampling.goal import Goal
from reldd.backends.sampling.intervals import least, poisson
from reldd.backends.sampling.rng import Purpose, stream
from reldd.errors import UnsupportedError
from reldd.model.events import Connected, Event, Reaches, Served
from reldd.model.network import Network
from reldd.model.results.reliability import Result
from reldd.model.structure import Model
from reldd.runtime.arrays import Floats, Ints
from reldd.runtime.budget import Budget
from reldd.runtime.workers import in_order

from .kernels import CLUSTERS, MARKS, RESAMPLED, LazySample, expand

T = TypeVar("T")
R = TypeVar("R")

METHOD = "cluster-popping"
_WEAKEST_TIE = 1e-8  # a cut this unlikely to work takes about its inverse in pops, for every sample
_PLANNING = 1e-4  # the share of the risk that the number of rounds turns out too small
_TRIALS_AT_ONCE = 2**16


class Contractions:
    """A bi-directed network with its nodes numbered in the order of contraction, and its servers as the root."""

    def __init__(self, model: Model, servers: Sequence[int] = (0,)) -> None:
        network, root = model.network, servers[0]
        tails, heads = (np.where(np.isin(ends, servers), root, ends) for ends in (network.tails, network.heads))
        links = np.flatnonzero((tails != heads) & (model.p[: len(network.links)] > 0))
        tails, heads, two_way = tails[links], heads[links], ~network.one_way[links]
        strengths, size = minus_log(model.q, model.p), len(network.nodes) - len(servers) + 1
        paired = ~two_way & (tails != root) & (heads != root)
        _check_bidirected(network, tails[paired], heads[paired], strengths[links[paired]])
        order = list(growth(Arcs.of(len(network.nodes), tails, heads, links, two_way), strengths, [root]))
        self.connected = len(order) == size
        if self.connected and (tie := min(tie for _, tie in order)) < _WEAKEST_TIE:
            raise UnsupportedError(
                f"cluster popping would take about {1 / tie:.0e} steps for each sample, because the network hangs on "
                "links that almost never work; use an exact backend, or Diagram.sample for samples"
            )
        number = np.zeros(len(network.nodes), np.int64)
        number[[node for node, _ in order]] = np.arange(len(order))
        tails, heads = np.where(two_way, (tails, heads), (heads, tails))
        self.arcs = Arcs.of(size, number[tails], number[heads], links, two_way)
        self.p = model.p[self.arcs.labels]

    def run(
        self, work: Callable[[Contractions, Ints, T], R], items: Iterable[T], executor: Any, budget: Budget
    ) -> Generator[R, None, None]:
        """Like `in_order`, but the work is given a flag that stops its kernel once nobody waits for it."""
        stop = np.zeros(16, np.int64)[8:9]
        try:
            yield from in_order(partial(work, self, stop), items, executor, budget)
        finally:
            stop[0] = 1


@dataclass
class Rounds:
    """What a number of rounds found. A round is one connected expansion at every level."""

    misses: Ints
    rounds: int = 0
    counts: Ints = field(default_factory=lambda: np.zeros(3, np.int64))


def estimate(model: Model, event: Event, goal: Goal, budget: Budget) -> Result:
    servers = _servers(model, event)
    if isinstance(event, Served) and not event.clients:
        return goal.certainty(METHOD, True, budget)
    with budget.stage("contract"):
        graph = Contractions(model, servers)
    nodes = model.structure.node_parts
    node_loss = float(minus_log(model.p[nodes], model.q[nodes]).sum())
    if not graph.connected or node_loss >= PERFECT:
        return goal.certainty(METHOD, False, budget)
    if graph.arcs.vertex_count == 1:
        works, fails = ((float(value), (float(value),) * 2) for value in (model.p[nodes][0], model.q[nodes][0]))
        return goal.result(METHOD, works, fails, budget, samples=0, stopped_by="certainty")
    risk = goal.risk * (1 - _PLANNING)
    done, stopped_by = _sample(graph, goal, risk, budget)
    marks = int(done.counts[MARKS])
    loss, least_loss, most_loss = (node_loss + n / done.rounds for n in (max(marks, 0.5), *poisson(marks, risk)))
    ratios = done.rounds / (done.rounds + done.misses)
    return goal.result(
        METHOD,
        (math.exp(-loss), (math.exp(-most_loss), max(math.exp(-least_loss), math.ulp(0)))),
        (-math.expm1(-loss), (-math.expm1(-least_loss), -math.expm1(-most_loss))),
        budget,
        samples=done.rounds,
        stopped_by=stopped_by,
        contractions=len(ratios),
        expansions=done.rounds * len(ratios) + int(done.misses.sum()),
        clusters_popped=int(done.counts[CLUSTERS]),
        arcs_resampled=int(done.counts[RESAMPLED]),
        mean_ratio=float(ratios.mean()),
        log_reliability=-loss,
    )


def _servers(model: Model, event: Event) -> tuple[int, ...]:
    """The nodes from which the event asks that all others be reached."""
    servers, clients, excuses = tuple[int, ...](), tuple[int, ...](), False
    match event:
        case Connected():
            servers, clients, excuses = event.terminals[:1], event.terminals, event.surviving
        case Served():
            servers, clients, excuses = event.servers, event.clients, event.surviving
        case Reaches() if event.every or len(event.targets) == 1:
            servers, clients = (event.source,), event.targets
    if len({*servers, *clients}) < len(model.network.nodes):
        obstacle = "answers only whether all nodes are connected, or all are served"
    elif model.structure.risks or model.structure.groups:
        obstacle = "takes no dependencies"
    elif excuses and model.unreliable_nodes.any():
        obstacle = "cannot excuse failed nodes"
    elif len(servers) > 1 and model.unreliable_nodes[list(servers)].any():
        obstacle = "takes several servers only if those never fail"
    else:
        return servers
    raise _unsupported(obstacle)


def _check_bidirected(network: Network, tails: Ints, heads: Ints, strengths: Floats) -> None:
    """Without that, one sample can take exponential time."""
    ties: defaultdict[tuple[int, int], float] = defaultdict(float)
    for tail, head, strength in zip(tails.tolist(), heads.tolist(), strengths.tolist(), strict=True):
        ties[tail, head] = min(ties[tail, head] + strength, PERFECT)
    for (tail, head), tie in ties.items():
        if not math.isclose(tie, ties.get((head, tail), 0)):
            there, back = repr(network.label(tail)), repr(network.label(head))
            raise _unsupported(f"needs each link to be as reliable as the way back, which {there} to {back} is not")


def _unsupported(obstacle: str) -> UnsupportedError:
    return UnsupportedError(f"method 'cluster-popping' {obstacle}; use method='monte-carlo', or leave the method out")


def _sample(graph: Contractions, goal: Goal, risk: float, budget: Budget) -> tuple[Rounds, str]:
    """A pilot bounds the mean of the count, and so fixes the number of fresh rounds that epsilon takes."""
    most = goal.samples or 2**62
    pilot, needed = None, math.inf
    if goal.epsilon is not None:
        pilot = _run_rounds(graph, min(math.ceil(16 / goal.epsilon), most), Purpose.PILOT, goal, budget)
        needed = _rounds_needed(pilot, goal.epsilon, risk) if pilot.rounds else needed
    rounds = int(min(needed, most))
    done = _run_rounds(graph, rounds, Purpose.ESTIMATE, goal, budget)
    if done.rounds == rounds:
        return done, "epsilon" if rounds == needed else "samples"
    done = pilot if pilot is not None and pilot.rounds > done.rounds else done
    if not done.rounds:
        raise budget.refusal(f"more than the {budget.timeout:g} s allowed (timeout) for one sample of each contraction")
    return done, "timeout"


def _rounds_needed(pilot: Rounds, epsilon: float, risk: float) -> int:
    slack = risk * _PLANNING
    most_loss = poisson(pilot.counts[MARKS], slack)[1] / pilot.rounds

    def is_enough(rounds: int) -> bool:
        most_marks = poisson(rounds * most_loss, slack)[1]
        return poisson(most_marks, risk)[1] - most_marks <= rounds * math.log1p(epsilon)

    return least(is_enough)


def _run_rounds(graph: Contractions, rounds: int, purpose: Purpose, goal: Goal, budget: Budget) -> Rounds:
    """As many of the rounds as there is time for. Blocks of rounds start small, so that a timeout finds some done."""
    levels = graph.arcs.vertex_count - 1
    block = max(1, _TRIALS_AT_ONCE // levels)

    def blocks() -> Generator[tuple[int, int], None, None]:
        first = 0
        while first < rounds:
            size = min(block, rounds - first, 1 + 8 * first)
            yield first, size
            first += size

    done = Rounds(np.zeros(levels, np.int64))
    results = graph.run(partial(_expand, goal.seed, purpose), blocks(), goal.executor, budget)
    with budget.stage("pilot" if purpose is Purpose.PILOT else "sample", rounds) as advance, closing(results):
        for found in results:
            done.rounds += found.rounds
            done.misses += found.misses
            done.counts += found.counts
            advance(found.rounds)
    return done


def _expand(seed: int, purpose: Purpose, graph: Contractions, stop: Ints, block: tuple[int, int]) -> Rounds:
    first_round, rounds = block
    sample = LazySample.on(graph.arcs, stop)
    misses = np.zeros(graph.arcs.vertex_count - 1, np.int64)
    expand(graph.arcs, graph.p, stream(seed, purpose, first_round), sample, rounds, misses)
    return Rounds(misses, rounds, sample.counts.copy())
