"""Which new link would help most."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, cast

import networkx as nx
import numpy as np

from reldd.backends.bdd import Builder, new_manager
from reldd.backends.options import Options
from reldd.backends.registry import load_backend
from reldd.errors import InputError, InputWarning, TooLargeError
from reldd.frontier.ordering.choose import plan
from reldd.model.bounds import EXACT
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, bind, why_only_search
from reldd.model.network import Network
from reldd.model.probabilities import Probabilities, link_probabilities
from reldd.model.results.reliability import Result
from reldd.model.structure import Model, Structure
from reldd.ops.managers import Root
from reldd.ops.node_table import read_back
from reldd.ops.probability import evaluate
from reldd.runtime.budget import Budget
from reldd.runtime.frames import is_series

from .graphs import network_of

_MOST_CANCELLATION = 1e4
_LONGEST_SUM = 5.0  # seconds for the same over a tree decomposition
_MOST_STATES = 2e6  # of a diagram that is built only to get more digits


class Upgrade(NamedTuple):
    """A candidate link as it was given, and the unreliability that it removes."""

    link: Any
    gain: Any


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
    max_memory: float | str | None = None,
    timeout: float | None = None,
    threads: int | None = None,
) -> list[Upgrade]:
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
    with Budget(max_memory, timeout, threads) as budget:
        network, auto = network_of(G), load_backend("auto")
        event = bind(event, network)
        model = Structure.of(network, dependencies).failing(p, q, node_p, node_q)
        if new_p is None and new_q is None:
            new_p, new_q = (None if isinstance(given, Mapping) or is_series(given) else given for given in (p, q))
        new_p, new_q = (dict(cast(Any, x)) if is_series(x) and hasattr(x, "index") else x for x in (new_p, new_q))
        additions = [(link, _alone(network, link, new_p, new_q)) for link in candidates]
        options = Options(tolerance=tolerance)
        before, upgrades, rough = auto.reliability(model, event, options, budget), [], 0
        for link, addition in additions:
            grown = _with_link(model, addition)
            gain, accurate = _difference(before, auto.reliability(grown, event, options, budget))
            sum_directly = _gain_over_tree if "pruned" in before.stats else _direct_gain
            direct = gain if accurate or options.tolerance else sum_directly(grown, event, budget)
            upgrades.append(Upgrade(link, gain if direct is None else direct))
            rough += direct is None
    if rough:
        warnings.warn(
            f"{rough} of the gains are so small that they are good only to about 1e-12 of the unreliability, "
            "since it would take too long to sum them directly",
            InputWarning,
            stacklevel=2,
        )
    return sorted(upgrades, key=lambda upgrade: upgrade.gain, reverse=True)


def _difference(before: Result, after: Result) -> tuple[Any, bool]:
    """The gain, from the side with the smaller numbers, and whether enough of its digits are left."""
    more, less = min((before.unreliability, after.unreliability), (after.reliability, before.reliability), key=sum)
    return more - less, isinstance(more - less, Fraction) or abs(more - less) * _MOST_CANCELLATION >= more


def _alone(network: Network, link: Any, p: Probabilities, q: Probabilities) -> Model:
    """The model of a candidate and its ends, which are named by their numbers in the network."""
    if not isinstance(link, tuple | list) or not (len(link) == 2 or (len(link) == 3 and isinstance(link[2], Mapping))):
        raise InputError(f"{link!r} is not a candidate link; write (u, v), or (u, v, attributes) with a dict")
    if p is not None and q is not None:
        raise InputError("give new_p or new_q, not both")
    graph = nx.DiGraph() if network.directed else nx.Graph()
    try:
        graph.add_edges_from([(network.node(link[0]), network.node(link[1]), *map(dict, link[2:]))])
        ends = [(link[0], link[1])] if network.directed else [(link[0], link[1]), (link[1], link[0])]
        p, q = (next((x[key] for key in ends if key in x), {}) if isinstance(x, Mapping) else x for x in (p, q))
        alone = replace(Network.of(graph), links=[tuple(link[:2])])
        link_probabilities(alone, p, q, hint="; new_p or new_q gives the candidates theirs")
        return Structure(alone).failing(p, q)
    except InputError as error:
        raise InputError(f"candidate {link!r}: {error}") from None


def _with_link(model: Model, addition: Model) -> Model:
    """The new link comes last, so all other links and all nodes keep their numbers."""
    old, new, at = model.network, addition.network, model.structure.first_node
    tail, head = cast(tuple[int, int], (new.nodes[0], new.nodes[-1]))
    network = replace(
        old,
        links=[*old.links, (old.nodes[tail], old.nodes[head], "new")],
        tails=np.append(old.tails, tail),
        heads=np.append(old.heads, head),
        one_way=np.append(old.one_way, new.one_way),
        link_data=[*old.link_data, *new.link_data],
    )
    fractions = None
    if model.fractions:
        share = addition.fractions[0][1] if addition.fractions else Fraction(addition.q[0])
        fractions = (*model.fractions[:at], (1 - share, share), *model.fractions[at:])
    p, q = np.insert(model.p, at, addition.p[0]), np.insert(model.q, at, addition.q[0])
    return Model(replace(model.structure, network=network), p, q, fractions)


def _direct_gain(model: Model, event: Event, budget: Budget) -> float | None:
    """The gain from the last link, summed over just the states in which it decides. None if that is too large."""
    chosen = plan(model.structure, event, model.unreliable_nodes, None, budget, patience=1)
    link = model.structure.first_node - 1
    if chosen.diagram_states > _MOST_STATES:
        return None
    try:
        (manager, node), _ = Builder(chosen, budget, manager=new_manager(chosen, budget, combining=True)).build()
        with manager.making_nodes(budget):
            level = chosen.variables.index(link)
            up, down = (manager.restricted(node, {level: works}, budget) for works in (True, False))
            decides = [manager.combined("diff", *pair, budget) for pair in ((up, down), (down, up))]
        tables = [read_back(Root(manager, node), len(chosen.variables), budget) for node in decides]
    except TooLargeError:
        budget.check()
        return None
    helps, harms = (evaluate(table, chosen.variables, model, budget)[0] for table in tables)
    return float(model.p[link] * (helps - harms))


def _gain_over_tree(model: Model, event: Event, budget: Budget) -> float | None:
    """The same from the last link's Birnbaum importance, on a network that needs pruning. None if that takes long."""
    from reldd.backends.treewidth.importance import Importances
    from reldd.backends.treewidth.question import Setting

    link = model.structure.first_node - 1
    if model.structure.groups or why_only_search(event):
        return None
    question = Importances(model, event, [link], "birnbaum", Setting(budget, _MOST_CANCELLATION * EXACT))
    question.probe(_LONGEST_SUM)
    return float(model.p[link] * question.solve()[0].value[0]) if question.forecast.seconds < _LONGEST_SUM else None
