"""The `treewidth` backend."""

from __future__ import annotations

import math

from reldd.backends.options import Options
from reldd.backends.pruning import RARE, planning, typical_rarity
from reldd.errors import UnsupportedError
from reldd.model.analysis import as_served
from reldd.model.bounds import is_asked_for
from reldd.model.events import Event
from reldd.model.quantities import Quantity
from reldd.model.results.reliability import Distribution, Result
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

from .decomposition import Tree
from .outcomes import Probability, Shares
from .potts import PottsPlan
from .question import Setting

_QUICK = 1.0  # seconds up to which it does not matter which join is quicker
_HOPELESS = 2e4  # seconds


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    setting = _setting(model, options, budget)
    if options.method == "two-tree":
        return _by_two_tree(model, event, budget)
    with planning(options.tolerance, budget):
        fast = fast_plan(model, event, setting.given, budget, _QUICK if typical_rarity(model) <= RARE else math.inf)
    seconds = fast.seconds if fast and fast.memory <= budget.max_memory else math.inf
    safe = None
    if seconds > _QUICK or is_asked_for(options.tolerance):
        safe = Probability(model, event, setting)
        safe.probe(min(_QUICK, seconds))
    if safe is None or seconds < safe.rank > _QUICK:
        in_time = seconds < (_HOPELESS if budget.timeout is None else budget.seconds_left)
        if fast and (in_time or safe is None) and (result := solve_fast(fast, budget)):
            return result
    return (safe or Probability(model, event, setting)).solve()


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    _refuse_two_tree(options)
    return Shares(model, quantity, _setting(model, options, budget)).solve()


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    from .service import Average

    _refuse_two_tree(options)
    return Average(model, quantity, _setting(model, options, budget)).solve()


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
    budget.width = plan.width
    answer = plan.solve(budget)
    if answer is None:
        return None
    stats = budget.stats(width=plan.width, states=plan.states, join="fast", error_bound=answer[2])
    return Result(answer[0], answer[1], backend="treewidth", method="partitions", stats=stats)


def _setting(model: Model, options: Options, budget: Budget) -> Setting:
    if options.decomposition is None:
        return Setting(budget, options.tolerance)
    from .user_decomposition import read_decomposition

    return Setting(budget, options.tolerance, read_decomposition(options.decomposition, model.network))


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
