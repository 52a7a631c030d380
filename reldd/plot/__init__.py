"""Pictures, which need the extra `plot`.

Each function draws on the matplotlib axes `ax`, or on new ones, and returns them: `.figure.savefig(path)` saves it.
Probabilities are given as for `reldd.reliability`, and a `label` names a line in the legend. See docs/diagrams.md.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from reldd.api.graphs import network_of
from reldd.diagram.importance import by_part
from reldd.diagram.objects import Diagram, Family, contents_of
from reldd.errors import InputError
from reldd.model.network import Network
from reldd.model.probabilities import Probabilities
from reldd.model.results.plans import Place, Plan
from reldd.model.results.reliability import Reachability
from reldd.runtime.budget import Budget

from . import charts, maps
from .style import new_axes

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["budget_curve", "curve", "diagram", "importance", "plan", "reachability", "widths"]

_SHARES = {"criticality": "share of the unreliability (criticality)", "fussell-vesely": "Fussell-Vesely importance"}
_LEGENDS = {
    "birnbaum": "Birnbaum importance",
    "raw": "risk achievement worth",
    "rrw": "risk reduction worth",
    **_SHARES,
}


def importance(
    diagram: Diagram,
    p: Probabilities = None,
    *,
    q: Probabilities = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    measure: str = "criticality",
    pos: Mapping[Any, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The network, with its links, and its nodes if they can fail, coloured by `Diagram.importance`.

    Nodes stand at `pos`, a mapping to `(x, y)`, or else at their own coordinates, or else where a layout puts them.

    >>> import reldd
    >>> ax = reldd.plot.importance(reldd.compile(reldd.example()), measure="birnbaum")
    """
    contents = contents_of(_checked(diagram))
    with Budget() as budget:
        values = by_part(contents, contents.variables.failing(p, q, node_p, node_q), measure, budget)
    sheet = maps.Map(contents.variables.structure.network, pos)
    return sheet.draw_parts(ax or new_axes(sheet.size), values, _LEGENDS[measure], percent=measure in _SHARES)


def reachability(
    G: nx.Graph, reached: Reachability, *, pos: Mapping[Any, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """The network, with each node coloured by its chance of being cut off. `reached` is from `reldd.reachability`.

    >>> import reldd
    >>> G = reldd.example()
    >>> ax = reldd.plot.reachability(G, reldd.reachability(G, "Oslo"))
    """
    network = network_of(G)
    if not isinstance(reached, Reachability) or reached.keys() != set(network.nodes):
        raise InputError("reached must be the answer of reldd.reachability(G, sources, ...) for the same graph")
    sheet = maps.Map(network, pos)
    return sheet.draw_unreached(ax or new_axes(sheet.size), [reached.unreached[node] for node in network.nodes])


def plan(G: nx.Graph, plan: Plan, *, pos: Mapping[Any, Any] | None = None, ax: Axes | None = None) -> Axes:
    """The network, with the links, hardenings, devices and servers of a plan from `reldd.best_plan`.

    >>> import reldd
    >>> G = reldd.example()
    >>> ax = reldd.plot.plan(G, reldd.best_plan(G, None, [reldd.NewLink("Oslo", "Riga", cost=1, q=0.01)], budget=1))
    """
    network = network_of(G)
    if not isinstance(plan, Plan) or not all(_is_on(network, place) for place in plan._places):
        raise InputError("plan must be the answer of reldd.best_plan(G, ...) for the same graph")
    sheet = maps.Map(network, pos)
    return sheet.draw_plan(ax or new_axes(sheet.size), plan._places)


def _is_on(network: Network, place: Place) -> bool:
    if place.kind == "device":
        ends = zip(network.tails[place.part :][:1], network.heads[place.part :][:1], strict=True)
        return any(place.nodes[0] in pair for pair in ends)
    return all(node < len(network.nodes) and network.label(node) in place.label for node in place.nodes)


def budget_curve(curve: Iterable[Plan], *, ax: Axes | None = None) -> Axes:
    """The best result that was found, and the proven bound on it, against the budget. `curve` is from `Plan.curve`.

    >>> import networkx as nx, reldd
    >>> plan = reldd.best_plan(nx.path_graph(3), None, [reldd.NewLink(0, 2, cost=1)], budget=1, p=0.9)
    >>> reldd.plot.budget_curve(plan.curve([0, 1])).get_ylabel()
    'unreliability'
    """
    plans = list(curve) if isinstance(curve, Iterable) else []
    if not plans or not all(isinstance(each, Plan) and each.budget is not None for each in plans):
        raise InputError("curve must be a list of plans, each for a budget; plan.curve() gives one")
    return charts.budgets(ax or new_axes(charts.SIZE), plans)


def curve(
    diagram: Diagram,
    ps: Iterable[Any] | None = None,
    *,
    qs: Iterable[Any] | None = None,
    node_p: Probabilities = None,
    node_q: Probabilities = None,
    unreliability: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The reliability against p; or the `unreliability` against q, on logarithmic axes. See `Diagram.curve`.

    >>> import reldd
    >>> reldd.plot.curve(reldd.compile(reldd.example()), unreliability=True).get_yscale()
    'log'
    """
    failures = {"node_p": node_p, "node_q": node_q}
    return charts.curve(ax or new_axes(charts.SIZE), _checked(diagram), ps, qs, failures, unreliability, label)


def widths(diagram: Diagram, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """The number of decision nodes at each level, which shows how good the order of the links is.

    >>> import reldd
    >>> reldd.plot.widths(reldd.compile(reldd.example())).get_xlabel()
    'level'
    """
    return charts.widths(ax or new_axes(charts.SIZE), _checked(diagram), label)


def diagram(diagram: Diagram | Family, *, ax: Axes | None = None) -> Axes:
    """A small diagram itself. A solid line is followed if the part works, and a dashed one if it fails.

    In the ZDD of a `Family`, each way down to "a set" is one, of the parts that it leaves by a solid line.

    >>> import networkx as nx, reldd
    >>> ax = reldd.plot.diagram(reldd.compile(nx.cycle_graph(4)))
    """
    size = charts.size_of_nodes(diagram if isinstance(diagram, Family) else _checked(diagram))
    return charts.nodes(ax or new_axes(size), diagram)


def _checked(given: Diagram) -> Diagram:
    if not isinstance(given, Diagram):
        raise InputError(f"expected a Diagram, not a {type(given).__name__}; reldd.compile(G, event) makes one")
    return given
