"""From the searches for an objective to `Plan`s."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from reldd.errors import InputError, LibraryWarning, TooLargeError
from reldd.model.bounds import Span, certain_digits
from reldd.model.plans import Option
from reldd.model.plans.catalogue import Basket, Catalogue, Purchase
from reldd.model.rates import amount
from reldd.model.results.plans import Curve, Place, Plan, money
from reldd.model.results.tabular import Figure, Listed
from reldd.model.switching.labels import device_label
from reldd.planner import Planner
from reldd.planner.plans.gains import Change
from reldd.planner.plans.objectives import NOTHING, Objective
from reldd.planner.plans.search import Search
from reldd.planner.plans.standing import OPTIMAL, Standing
from reldd.questions.options import DEFAULT_CONFIDENCE
from reldd.runtime.user_warning import warn

_STEPS = 8  # of a curve


def checked_budget(budget: Any) -> float:
    return math.inf if budget is None or budget == math.inf else amount(budget, "budget")


class Planning:
    """The search behind a plan, which its curve and its contributions go on with."""

    def __init__(
        self,
        objective: Objective,
        name: str,
        unit: Callable[[Figure], str] | None,
        gap: float,
        new_planner: Callable[[], Planner],
    ) -> None:
        self._objective, self._name, self._gap, self._new_planner = objective, name, gap, new_planner
        self._unit = unit or (lambda _: "")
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
        stats |= {"confidence": objective.planner.options.confidence or DEFAULT_CONFIDENCE} if is_estimate else {}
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
            self._unit,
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
        rising, plans = sorted({*map(checked_budget, budgets)}), list[Plan]()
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
