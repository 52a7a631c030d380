"""The `treewidth` backend."""

from __future__ import annotations

import math
from typing import Any

from reldd.backends.options import Options
from reldd.errors import UnsupportedError
from reldd.model.analysis import as_served
from reldd.model.events import Event
from reldd.model.quantities import Quantity
from reldd.model.results import Distribution, Result
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

from .decomposition import Tree
from .potts import PottsPlan
from .states import StatePlan

_HOPELESS_SECONDS = 1e8


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    given = _given(model, options)
    if options.method == "two-tree":
        return _by_two_tree(model, event, budget)
    fast = fast_plan(model, event, given, budget)
    if fast and fast.memory <= budget.max_memory and (result := solve_fast(fast, budget)):
        return result
    return solve_safely(StatePlan(model, event, given, budget), budget)


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    _refuse_two_tree(options)
    return tabulate(StatePlan(model, quantity, _given(model, options), budget), budget)


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    _refuse_two_tree(options)
    return average(StatePlan(model, quantity, _given(model, options), budget, mean=True), budget)


def fast_plan(
    model: Model, event: Event, given: Tree | None, budget: Budget, rival: float = math.inf
) -> PottsPlan | None:
    """The plan with the fast join, if that covers the question."""
    served = as_served(model, event)
    if served is None or model.structure.risks or model.structure.groups:
        return None
    return PottsPlan(model, served, given, budget, rival)


def solve_fast(plan: PottsPlan, budget: Budget) -> Result | None:
    """The result, unless rounding may have spoilt it."""
    _begin(plan, budget)
    answer = plan.solve(budget)
    if answer is None:
        return None
    stats = _stats(plan, budget) | {"error_bound": answer[2]}
    return Result(answer[0], answer[1], backend="treewidth", method="partitions", stats=stats)


def solve_safely(plan: StatePlan, budget: Budget) -> Result:
    _begin(plan, budget)
    fails, works = plan.shares(budget)
    return Result(works, fails, backend="treewidth", method="partitions", stats=_stats(plan, budget))


def tabulate(plan: StatePlan, budget: Budget) -> Distribution:
    _begin(plan, budget)
    return Distribution(plan.shares(budget), backend="treewidth", stats=_stats(plan, budget))


def average(plan: StatePlan, budget: Budget) -> float:
    _begin(plan, budget)
    return plan.mean(budget)


def _begin(plan: PottsPlan | StatePlan, budget: Budget) -> None:
    budget.width = plan.width
    if plan.seconds > _HOPELESS_SECONDS:
        raise budget.refusal("years over the best tree decomposition found")


def _stats(plan: PottsPlan | StatePlan, budget: Budget) -> dict[str, Any]:
    return budget.stats(width=plan.width, states=plan.states, join="fast" if isinstance(plan, PottsPlan) else "safe")


def _given(model: Model, options: Options) -> Tree | None:
    if options.decomposition is None:
        return None
    from .user_decomposition import read_decomposition

    return read_decomposition(options.decomposition, model.network)


def _by_two_tree(model: Model, event: Event, budget: Budget) -> Result:
    from .two_tree import connection

    served = as_served(model, event)
    if served is None or len(served.servers) > 1 or model.structure.risks or model.structure.groups:
        raise _beyond_two_tree()
    terminals = {*served.servers, *served.clients} if served.clients else set()
    if any(served.surviving or node not in terminals for node in model.unreliable_nodes.nonzero()[0].tolist()):
        raise _beyond_two_tree()
    works, fails = connection(model, terminals, budget)
    stats = budget.stats(width=2, states=len(model.network.nodes))
    return Result(works, fails, backend="treewidth", method="two-tree", stats=stats)


def _refuse_two_tree(options: Options) -> None:
    if options.method == "two-tree":
        raise _beyond_two_tree()


def _beyond_two_tree() -> UnsupportedError:
    return UnsupportedError(
        "method 'two-tree' only finds whether terminals are connected, where links run both ways and fail "
        "independently and no other node fails; use method 'partitions' or backend 'auto'"
    )
