"""The best way to spend a budget, or the cheapest to reach a target."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, SupportsFloat, Unpack

from reldd.errors import InputError, LibraryWarning
from reldd.model.bounds import IfNeeded
from reldd.model.demand import Amounts, unit_of_demand
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, Service, Statement, bind, some_nodes
from reldd.model.network import Network, settled
from reldd.model.plans import Option
from reldd.model.plans.binding import Binding
from reldd.model.plans.catalogue import Catalogue, Purchase, with_planned
from reldd.model.probabilities import Probabilities
from reldd.model.quantities import Flow, Quantity, bind_quantity, subjects_of
from reldd.model.rates import amount
from reldd.model.results.outages import unit_of_index
from reldd.model.results.plans import Plan
from reldd.model.structure import Structure
from reldd.planner import Planner
from reldd.planner.plans.objectives import NOTHING, Index, Objective
from reldd.questions.options import Options, Sampling
from reldd.runtime.user_warning import warn

from .graphs import graph_of, model_of
from .outages import Rules, service_of
from .planning import Planning, checked_budget
from .rates import note_assumed_units, repairable

if TYPE_CHECKING:
    import networkx as nx

_INDICES = {"saifi": "SAIFI", "saidi": "SAIDI", "eens": "demand not served"}
_CLOSE_ENOUGH = IfNeeded(1e-6).after(1.0)  # a search asks many questions


def best_plan(
    G: nx.Graph,
    objective: Event | Quantity | str | None,
    options: Iterable[Option],
    *,
    budget: SupportsFloat | None = None,
    target: SupportsFloat | None = None,
    gap: float = 0.01,
    servers: Any = None,
    customers: Amounts | None = None,
    demand: Amounts | None = None,
    switching: SupportsFloat | str | None = None,
    overlaps: bool = True,
    momentary: bool | SupportsFloat = False,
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
) -> Plan:
    """The `options` that make the objective least within a `budget`, or that bring it to a `target` at least cost.

    The objective is an event's unreliability; or a quantity's mean, which is made largest if repairs raise it; or
    "saifi", "saidi" or "eens", which take `servers` and the other arguments of `service_indices`. The search stops once
    the plan is proven to be within the relative `gap` of the best. After a `timeout` or Ctrl-C it gives the best plan
    so far. The other arguments are those of `reliability`. See docs/plans.md.

    >>> import networkx as nx, reldd
    >>> options = [reldd.NewLink(0, 3, cost=5), reldd.NewLink(0, 2, cost=2), reldd.Harden((2, 3), cost=3, p=1)]
    >>> plan = reldd.best_plan(nx.path_graph(4), reldd.Connected(), options, budget=5, p=0.5)
    >>> plan.chosen, plan.before, plan.after, plan.optimal
    ([NewLink(0, 2, cost=2), Harden((2, 3), cost=3, p=1)], 0.875, 0.5, True)
    """
    network = Network.of(G := graph_of(G))
    if (budget is None) == (target is None):
        raise InputError("give either a budget, the most to spend, or a target, the figure to reach at least cost")
    if not amount(gap, "gap") < 1:
        raise InputError(f"gap is {gap!r}; write the share by which the plan may miss the best, such as 0.01")
    chosen = Options.of(backend, tolerance, sampling)
    chosen = replace(chosen, tolerance=_CLOSE_ENOUGH) if tolerance is None and backend != "sampling" else chosen
    if isinstance(objective, str):
        failures = {"p": p, "q": q, "node_p": node_p, "node_q": node_q}
        _refuse(failures, f"{objective} needs failure rates, so leave out {{}}; reldd.with_rates sets them")
        rules = Rules.of(switching, overlaps, momentary)
        aimed: Objective = _index(network, objective, options, servers, customers, demand, rules, dependencies)
        own_unit = unit_of_demand(G, demand)
        name, unit = _INDICES[objective.lower()], partial(unit_of_index, objective.lower(), own_unit)
        note_assumed_units(G)
    else:
        service = {"servers": servers, "customers": customers, "demand": demand, "switching": switching}
        service |= {"overlaps": None if overlaps else False, "momentary": momentary or None}
        _refuse(service, "{} goes only with the objectives 'saifi', 'saidi' and 'eens'; leave it out")
        binder: Any = bind_quantity if isinstance(objective, Quantity) else bind
        model = model_of(network, dependencies, p, q, node_p, node_q, binder(objective, network))
        binding = Binding(model.structure, options, p, q, by_rates=False)
        grown = with_planned(network, binding.planned)
        statement = _taking_servers(binder(objective, grown), binding.purchases)
        aimed = Objective(Catalogue(replace(model, fractions=None), grown, statement, binding.purchases))
        words = re.sub(r"\B(?=[A-Z])", " ", type(objective).__name__).lower()
        name, unit = "unreliability" if aimed.is_event else f"mean {words}", None
    if network.segments is None and aimed.catalogue.has_segments:
        warn(
            "the network has no devices yet, so before the plan every fault takes all of it down; if it has breakers "
            "or valves, give it those first with devices= (--devices)"
        )
    planning = Planning(aimed, name, unit, float(gap), partial(Planner, chosen, max_memory, timeout, threads, progress))
    with planning.planner():
        plan = planning.plan(checked_budget(budget), None if target is None else amount(target, "target"))
    if plan._shortfall:
        warn(f"{plan._shortfall}, so this is the best plan found; its proof is: {plan._rows()[-1][1]}", LibraryWarning)
    elif tolerance is None and not plan.exact:
        warn("exact figures would take long, so they have certain bounds; see the intervals", LibraryWarning)
    return plan


def _refuse(arguments: dict[str, Any], message: str) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise InputError(message.replace("{}", given[0]))


def _index(
    network: Network,
    name: str,
    options: Iterable[Option],
    servers: Any,
    customers: Amounts | None,
    demand: Amounts | None,
    rules: Rules,
    dependencies: Dependencies,
) -> Index:
    if (name := name.lower()) not in _INDICES:
        raise InputError(f"there is no objective {name!r}; give an event, a quantity, or one of {', '.join(_INDICES)}")
    if servers is None:
        raise InputError(f"{name} needs the sources of supply; name them with servers=")
    model, rates = repairable(Structure.of(network, dependencies))
    served, sums = service_of(network, some_nodes(network, settled(servers), "servers"), customers, demand)
    if name == "eens" and len(sums) < 2:
        raise InputError("eens needs the nodes' demand; give it with demand=, or in an attribute of that name")
    binding = Binding(model.structure, options, None, None, by_rates=True)
    catalogue = Catalogue(model, with_planned(network, binding.planned), served, binding.purchases, rates)
    rules.apply_to(catalogue.model(NOTHING))
    return Index(catalogue, sums[name == "eens"], name == "saifi", rules)


def _taking_servers(statement: Statement, purchases: Iterable[Purchase]) -> Statement:
    new = next((x.options[0] for x in purchases if x.server >= 0), None)
    if new is not None and not any(isinstance(subject, Service | Flow) for subject in subjects_of(statement)):
        raise InputError(f"{new!r}: the objective has no servers; ask about one that has, such as Served(servers)")
    return statement
