"""The best way to spend a budget, or the cheapest to reach a target."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, SupportsFloat, Unpack

from reldd.errors import InputError, LibraryWarning, TooLargeError
from reldd.model.bounds import IfNeeded, Span, certain_digits
from reldd.model.demand import Amounts
from reldd.model.dependencies import Dependencies
from reldd.model.events import Event, Service, Statement, atoms, bind, some_nodes
from reldd.model.network import Network, settled
from reldd.model.plans import Option
from reldd.model.plans.binding import Binding
from reldd.model.plans.catalogue import Basket, Catalogue, Purchase, with_planned
from reldd.model.probabilities import Probabilities
from reldd.model.quantities import Flow, Quantity, bind_quantity
from reldd.model.rates import amount
from reldd.model.results.plans import Curve, Place, Plan, money
from reldd.model.results.tabular import Figure, Listed
from reldd.model.structure import Structure
from reldd.model.switching.labels import device_label
from reldd.planner import Planner
from reldd.planner.plans.gains import Change
from reldd.planner.plans.objectives import NOTHING, Index, Objective
from reldd.planner.plans.search import Search
from reldd.planner.plans.standing import OPTIMAL, Standing
from reldd.questions.options import Options, Sampling
from reldd.runtime.user_warning import warn

from .graphs import graph_of, model_of
from .outages import Rules, service_of
from .rates import note_assumed_units, repairable

if TYPE_CHECKING:
    import networkx as nx

_INDICES = {"saifi": "SAIFI", "saidi": "SAIDI", "eens": "demand not served"}
_CLOSE_ENOUGH = IfNeeded(1e-6).after(1.0)  # a search asks many questions
_STEPS = 8  # of a curve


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
        name = _INDICES[objective.lower()]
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
        name = (
            "unreliability"
            if aimed.is_event
            else "mean " + re.sub(r"\B(?=[A-Z])", " ", type(objective).__name__).lower()
        )
    if network.segments is None and aimed.catalogue.has_segments:
        warn(
            "the network has no devices yet, so before the plan every fault takes all of it down; if it has breakers "
            "or valves, give it those first with devices= (--devices)"
        )
    planning = _Planning(aimed, name, float(gap), partial(Planner, chosen, max_memory, timeout, threads, progress))
    with planning.planner():
        plan = planning.plan(_budget(budget), None if target is None else amount(target, "target"))
    if plan._shortfall:
        warn(f"{plan._shortfall}, so this is the best plan found; its proof is: {plan._rows()[-1][1]}", LibraryWarning)
    elif tolerance is None and not plan.exact:
        warn("exact figures would take long, so they have certain bounds; see the intervals", LibraryWarning)
    return plan


def _budget(budget: Any) -> float:
    return math.inf if budget is None or budget == math.inf else amount(budget, "budget")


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
    subjects = [getattr(x, "quantity", x) for x in atoms(statement)] if isinstance(statement, Event) else [statement]
    new = next((x.options[0] for x in purchases if x.server >= 0), None)
    if new is not None and not any(isinstance(subject, Service | Flow) for subject in subjects):
        raise InputError(f"{new!r}: the objective has no servers; ask about one that has, such as Served(servers)")
    return statement


class _Planning:
    """The search behind a plan, which its curve and its contributions go on with."""

    def __init__(self, objective: Objective, name: str, gap: float, new_planner: Callable[[], Planner]) -> None:
        self._objective, self._name, self._gap, self._new_planner = objective, name, gap, new_planner
        self._search, self._found = Search(objective), [NOTHING]

    @contextmanager
    def planner(self) -> Iterator[Planner]:
        with self._new_planner() as planner:
            self._objective.planner, planner.budget.advice = planner, "allow more, or a tolerance (--tolerance)"
            yield planner

    def plan(self, budget: float, target: float | None = None) -> Plan:
        objective = self._objective
        standing = Standing(objective, budget, None if target is None else objective.figure(target), self._gap)
        stopped_by = self._search.run(standing, self._found)
        if standing.best is None:
            raise self._out_of_reach(standing, target, stopped_by)
        self._found.append(standing.best)
        return self._result(standing, standing.best, target, stopped_by)

    def _out_of_reach(self, standing: Standing, target: Any, stopped_by: str | None) -> BaseException:
        if stopped_by == "interrupt":
            return KeyboardInterrupt()
        if standing.bound == math.inf:
            most = self.plan(math.inf)
            limit = "" if most.optimal else f", and none gets past {most.bound:.6g}"
            return InputError(
                f"no plan brings the {self._name} from {most.before:.6g} to {target:.6g}: the best reaches "
                f"{certain_digits(most.intervals['after'], 6)} for a cost of {money(most.cost)}{limit}; "
                "ask for less, or add options"
            )
        catalogue = self._objective.catalogue
        allowed = (x for x in standing.offered if all(len(x.intersection(own)) < 2 for own in catalogue.exclusive))
        nearest = min(allowed, key=lambda basket: standing.offered[basket].high)
        reached = f"{self._objective.figure(standing.offered[nearest].value):.6g}"
        need = f"no plan was found that reaches {target:.6g}: the nearest reaches {reached}"
        need += f" for a cost of {money(catalogue.cost(nearest))}"
        return TooLargeError(need, "allow more time, or give a budget in place of the target")

    def _result(self, standing: Standing, basket: Basket, target: float | None, stopped_by: str | None) -> Plan:
        objective, catalogue = self._objective, self._objective.catalogue
        budget, is_estimate = objective.planner.budget, objective.planner.options.backend == "sampling"
        before, after = (self._figures(objective.harm(each)) for each in (NOTHING, basket))
        bound, gap = (0.0, 1.0) if is_estimate else (standing.bound, standing.open_gap)
        is_within = gap <= max(self._gap, OPTIMAL)
        stopped_by = "sampling" if is_estimate else stopped_by or "precision"
        stopped_by = None if is_within and stopped_by != "interrupt" else stopped_by
        stats = budget.stats(plans=len(standing.offered)) | ({"stopped_by": stopped_by} if stopped_by else {})
        stats |= {"confidence": objective.planner.options.confidence or 0.95} if is_estimate else {}
        bought = {option: each for each in basket for option in catalogue.purchases[each].options}
        chosen = [
            (x.options[0], bought[x.options[0]])
            for x in catalogue.purchases
            if len(x.options) == 1 and x.options[0] in bought
        ]
        return Plan(
            [option for option, _ in chosen],
            catalogue.cost(basket),
            before.value,
            after.value,
            objective.figure(bound) if target is None else bound,
            gap,
            gap <= OPTIMAL,
            standing.budget if target is None else None,
            target,
            self._name,
            {"before": (before.low, before.high), "after": (after.low, after.high)},
            stats,
            [_place(catalogue, option, catalogue.purchases[each]) for option, each in chosen],
            partial(self._contributions, basket, chosen),
            partial(self._curve, standing.budget if standing.budget < math.inf else catalogue.cost(basket)),
            catalogue.present,
        )

    def _figures(self, harm: Span) -> Span:
        low, value, high = map(self._objective.figure, harm)
        return Span(min(low, high), value, max(low, high))

    def _contributions(self, basket: Basket, chosen: list[tuple[Option, int]]) -> list[Figure]:
        purchases = self._objective.catalogue.purchases
        numbers = {purchase.options: number for number, purchase in enumerate(purchases)}

        def without(option: Option, each: int) -> Basket:
            rest = tuple(other for other in purchases[each].options if other is not option)
            return basket - {each} | ({numbers[rest]} if rest else set())

        changes = [Change(without(*pair), basket) for pair in chosen]
        with self.planner():
            return self._search.contributions(changes)

    def _curve(self, own: float, budgets: Iterable[Any] | None) -> Listed[Plan]:
        everything = self._objective.catalogue.cost(range(len(self._objective.catalogue)))
        if budgets is None:
            budgets = [
                float(f"{min(2 * own or everything, everything) * step / _STEPS:.12g}") for step in range(_STEPS + 1)
            ]
        if isinstance(budgets, str) or not isinstance(budgets, Iterable):
            raise InputError(f"budgets is {budgets!r}; give a list of them, such as [0, 100, 200]")
        rising, plans = sorted({*map(_budget, budgets)}), list[Plan]()
        with self.planner() as planner:
            for done, budget in enumerate(rising):
                with planner.budget.at_most(planner.budget.seconds_left / (len(rising) - done)):
                    plans.append(self.plan(budget))
                if plans[-1].stats.get("stopped_by") == "interrupt":
                    break
        if short := [plan for plan in plans if plan._shortfall]:
            warn(f"{short[-1]._shortfall}, so some budgets have a wider gap; see their bounds", LibraryWarning)
        return Curve(plans)


def _place(catalogue: Catalogue, option: Option, purchase: Purchase) -> Place:
    whole, network, part = catalogue.whole, catalogue.whole.network, purchase.part
    if purchase.device is not None:
        node = network.node(purchase.device.node)
        place = Place("device", device_label(network, purchase.device), purchase.end // 2, (node,))
    elif purchase.server >= 0:
        place = Place("server", network.label(purchase.server), None, (purchase.server,))
    elif catalogue.is_new_link(part):
        ends = network.tails.item(part), network.heads.item(part)
        place = Place("link", (" → " if network.one_way[part] else " – ").join(map(network.label, ends)), None, ends)
    else:
        label = catalogue.present.description(part := part - network.planned * (part >= whole.first_node))
        place = Place("harden", label, part)
    return place if option.name is None else place._replace(label=f"{option.name} ({place.label})")
