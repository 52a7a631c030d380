"""Which new link would help most."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Unpack, cast

import networkx as nx
import numpy as np

from reldd.errors import InputError
from reldd.model.bounds import Bounds, Interval, Span
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, bind
from reldd.model.geometry import Shapes, Sites
from reldd.model.network import Network
from reldd.model.plans.binding import failing_of, planned_link
from reldd.model.plans.catalogue import Basket, Catalogue, Failing, Planned, Purchase, with_planned
from reldd.model.probabilities import Probabilities
from reldd.model.results.reliability import Mean
from reldd.model.results.tabular import Figure, Listed
from reldd.planner import Planner
from reldd.planner.plans.gains import CLOSE_ENOUGH, Change, gains
from reldd.planner.plans.objectives import NOTHING, Objective
from reldd.questions.options import Options, Sampling
from reldd.runtime.frames import is_series
from reldd.runtime.user_warning import warn

from .graphs import model_of, network_of


class Upgrade(NamedTuple):
    """A candidate link as it was given, and the unreliability that it removes, which lies in its `interval`."""

    link: Any
    gain: Any

    @property
    def interval(self) -> Interval:
        return getattr(self.gain, "interval", (self.gain, self.gain))

    @property
    def exact(self) -> bool:
        return self.interval[0] == self.interval[1]

    def _cells(self) -> tuple[Any, ...]:
        return self.link, Figure(self.gain, self.interval)


def best_new_links(
    G: nx.Graph,
    event: Event | None,
    candidates: Iterable[Any],
    *,
    p: Probabilities = None,
    q: Probabilities = None,
    new_p: Probabilities = None,
    new_q: Probabilities = None,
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
) -> Listed[Upgrade]:
    """Pairs `(link, gain)`, best first, where `gain` is the unreliability that adding this link alone would remove.

    A candidate is `(u, v)` or `(u, v, attributes)`, between nodes that exist, and may run beside a link that does.
    `new_p` and `new_q` are to the candidates what `p` and `q` are to the links, and by default the same as those. The
    other arguments are those of `reliability`.

    >>> import networkx as nx, reldd
    >>> reldd.best_new_links(nx.path_graph(4), reldd.Connected(), [(0, 1), (0, 3)], p=0.5)
    [Upgrade(link=(0, 3), gain=0.1875), Upgrade(link=(0, 1), gain=0.0625)]

    See "What if" in docs/diagrams.md.
    """
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        raise InputError(f"candidates is {candidates!r}; give a list of links, such as [('a', 'b'), ('a', 'c')]")
    with Planner(Options.of(backend, tolerance, sampling), max_memory, timeout, threads, progress) as planner:
        network = network_of(G)
        model = model_of(network, dependencies, p, q, node_p, node_q, bind(event, network))
        if new_p is None and new_q is None:
            new_p, new_q = (None if isinstance(given, Mapping) or is_series(given) else given for given in (p, q))
        new_p, new_q = (dict(cast(Any, x)) if is_series(x) and hasattr(x, "index") else x for x in (new_p, new_q))
        links = list(candidates)
        planned = [_candidate(network, link, new_p, new_q) for link in links]
        grown = with_planned(network, [link for link, _ in planned])
        purchases = [Purchase((), frozenset(), part, own) for part, (_, own) in enumerate(planned, len(network.links))]
        objective = Objective(Catalogue(model, grown, bind(event, grown), purchases))
        objective.planner = planner
        spans = gains(objective, [Change(NOTHING, Basket([each])) for each in range(len(links))])
        stats = planner.budget.stats(backend=backend) | objective.stats
        found = [_gain(span, bool(model.fractions), stats) for span in spans]
        planner.warn_if_stopped(stats)
    upgrades = sorted(map(Upgrade, links, found), key=lambda upgrade: upgrade.gain, reverse=True)
    if not tolerance and backend != "sampling" and (rough := sum(map(_is_rough, upgrades))):
        warn(
            f"{rough} of the gains are so small that they are good only to about 1e-12 of the unreliability, "
            "since it would take too long to sum them directly; see their intervals"
        )
    sites = Sites(network)
    lines = [sites.line(*(network.nodes[network.node(end)] for end in each.link[:2])) for each in upgrades]
    return Listed(upgrades, Upgrade._fields, stats)._at(Shapes(lines, sites.crs))


def _is_rough(upgrade: Upgrade) -> bool:
    low, high = upgrade.interval
    return bool(high - low > 2 * CLOSE_ENOUGH * abs(upgrade.gain))


def _gain(span: Span, in_fractions: bool, stats: dict[str, Any]) -> Any:
    if in_fractions and span.low == span.high:
        return span.value
    return Mean._bounded(Bounds(*np.array([*span, abs(span.value)], np.float64)[:, None]), stats)


def _candidate(network: Network, link: Any, p: Probabilities, q: Probabilities) -> tuple[Planned, Failing]:
    if not isinstance(link, tuple | list) or not (len(link) == 2 or (len(link) == 3 and isinstance(link[2], Mapping))):
        raise InputError(f"{link!r} is not a candidate link; write (u, v), or (u, v, attributes) with a dict")
    if p is not None and q is not None:
        raise InputError("give new_p or new_q, not both")
    try:
        ends = [(link[0], link[1])] if network.directed else [(link[0], link[1]), (link[1], link[0])]
        p, q = (next((x[key] for key in ends if key in x), {}) if isinstance(x, Mapping) else x for x in (p, q))
        planned = planned_link(network, link[0], link[1], link[2] if len(link) == 3 else {})
        return planned, failing_of(network, planned, p, q, "; new_p or new_q gives the candidates theirs")
    except InputError as error:
        raise InputError(f"candidate {link!r}: {error}") from None
