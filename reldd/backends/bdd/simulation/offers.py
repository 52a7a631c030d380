"""What `bdd` answers about an event with a `Simulated` in it."""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from reldd import questions
from reldd.backends.bdd import kept
from reldd.backends.offers import Offerings, only_way
from reldd.diagram.cuts import Failure, failures
from reldd.diagram.objects import Diagram, contents_of
from reldd.diagram.variables import Variables
from reldd.errors import TooLargeError
from reldd.frontier.ordering.choose import plan
from reldd.model.bounds import is_asked_for
from reldd.model.events import Served, atoms
from reldd.model.results.reliability import Result
from reldd.model.results.tabular import Listed
from reldd.model.simulated import Placed
from reldd.model.structure import Model
from reldd.ops import managers, zdd
from reldd.ops.probability import evaluate
from reldd.questions import Question
from reldd.questions.options import Options
from reldd.runtime.budget import Budget

from .draws import Draws, bits
from .search import MOST_STEPS, Search
from .undecided import any_of

METHOD = "simulated"
_SECONDS_TO_ORDER = 0.02
_STEPS_A_SECOND = 1e6  # more than any function allows
_TIE = 1e-9  # sums of costs may differ by rounding
_FOR_ALL_STATES = "say monotone=True if no repair can make the function false, or ask reliability with a tolerance"
_FOR_BOUNDS = (
    "allow a looser tolerance, with a timeout for the bounds so far, say monotone=True if no repair can make the "
    "function false, or estimate it with backend='sampling'"
)


def _reliability(question: questions.Probability, options: Options, budget: Budget) -> Result:
    model, tolerance = question.model, options.tolerance
    if model.fractions and tolerance is None:
        search = _exhausted(question, model.q > 0, options, budget, model.p == 0)
        table, variables, _ = contents_of(_diagram(question, search, options, budget))
        stats = _stats(search, budget) | {"cuts": _found_cuts(search, question)}
        return Result(*evaluate(table, variables.array, model, budget), backend="bdd", method=METHOD, stats=stats)
    search, more = _search(question, model, options, budget), {}
    best_effort, budget.advice = is_asked_for(tolerance) and budget.timeout is not None, _FOR_BOUNDS
    share = max((tolerance or 0) * (1 - 2.0**-8) - 4 * search.draws.rounding, 2.0**-53)
    enough = (question.enough or 0) / 2
    if not best_effort:
        _refuse_if_hopeless(search, max(share / 2, enough), budget)
    try:
        search.run(lambda: search.states.left <= max(share * min(search.states.decided), enough))
    except TooLargeError as error:
        if not best_effort:
            raise TooLargeError(f"{error.need} ({Result._described(search.bounds())})", _FOR_BOUNDS) from None
        more = {"stopped_by": "timeout" if budget.seconds_left <= 0 else "max_memory"}
    fails, works, left = search.states.totals()
    stats = _stats(search, budget) | {"cuts": _found_cuts(search, question)}
    if search.is_exact:
        return Result(works, fails, backend="bdd", method=METHOD, stats=stats)
    return Result._bounded(search.bounds(), backend="bdd", method=METHOD, stats=stats | {"pruned": left} | more)


def _compilation(question: questions.Compilation, options: Options, budget: Budget) -> Diagram:
    search = _exhausted(question, question.model.q > 0, options, budget)
    return _diagram(question, search, options, budget, question.manager)


def _importances(question: questions.Importances, options: Options, budget: Budget) -> questions.Figures:
    model = question.model
    asked = np.isin(np.arange(len(model.q)), question.parts)
    search = _exhausted(question, asked | (model.q > 0), options, budget, ~asked & (model.p == 0))
    found = kept.importances(question, contents_of(_diagram(question, search, options, budget)), budget)
    return found._replace(stats=_stats(search, budget))


def _cuts(question: questions.Cuts, options: Options, budget: Budget) -> questions.FoundCuts:
    model = question.model
    if not question.evidently_monotone:
        search = _exhausted(question, model.q > 0, options, budget)
        found = kept.minimal_cuts(question, contents_of(_diagram(question, search, options, budget)), budget)
        return found._replace(stats=_stats(search, budget))
    # With these odds a state costs what its parts do together. All cuts that cost less than the next state are known.
    odds = np.where(model.q > 0, 0.5, 0) if question.likeliest is None else model.q
    weighted = Model(replace(model.structure, groups=()), 1 / (1 + odds), odds / (1 + odds))
    search, costs = _search(question, weighted, options, budget), (-np.log(np.where(odds > 0, odds, 1))).tolist()

    def cost(cut: int) -> float:
        return math.fsum(costs[part] for part in bits(cut))

    def dearest() -> float:
        if question.likeliest is None:
            return math.inf if question.max_size is None else math.log(2) * question.max_size
        cheapest = heapq.nsmallest(question.likeliest, map(cost, search.cuts))
        return max(cheapest, default=0.0) if len(cheapest) == question.likeliest else math.inf

    search.run(lambda: search.states.next_cost > dearest() + 2 * _TIE, between_rounds=True)
    levels, limit = {part: level for level, part in enumerate(question.parts)}, dearest() + _TIE
    cuts = [[levels[part] for part in bits(cut)] for cut in search.cuts if cost(cut) <= limit]
    table = zdd.table_of_antichain(cuts, len(levels))
    return questions.FoundCuts(table, question.parts, question.max_size, _stats(search, budget))


def _search(question: Question[Any], model: Model, options: Options, budget: Budget, keeps: bool = False) -> Search:
    order = partial(_variables, question, options, budget)
    return Search(model, question.statement, order, options.executor, budget, keeps)


def _exhausted(question: Question[Any], fail: Any, options: Options, budget: Budget, surely: Any = False) -> Search:
    """With a rule for every state of the parts that can `fail`, but for those that are `surely` down."""
    structure = question.model.structure
    q = np.where(surely, 1.0, fail / 4)
    q[[link for group in structure.groups for link in group.links]] = 1 / 4
    search = _search(question, Model(replace(structure, groups=()), 1 - q, q), options, budget, keeps=True)
    budget.advice = _FOR_ALL_STATES
    _refuse_if_hopeless(search, 0.0, budget)
    try:
        search.run(bool)
    except TooLargeError as error:
        raise TooLargeError(error.need, _FOR_ALL_STATES) from None
    return search


def _refuse_if_hopeless(search: Search, rest: float, budget: Budget) -> None:
    """Only where each state takes a call can they be counted beforehand."""
    most = MOST_STEPS if budget.timeout is None else max(MOST_STEPS, _STEPS_A_SECOND * budget.timeout)
    if not search.judges.learns and (states := search.draws.states_to_leave(rest)) > 1.5 * most:
        many = f"{states:.0e} or more" if states < 1e100 else "countless"
        raise TooLargeError(f"{budget.subject} would need {many} calls of the function", budget.advice)


def _variables(question: Question[Any], options: Options, budget: Budget) -> list[int]:
    """Nothing is known of the function, so the order is one that suits the network."""
    if METHOD not in question.plans:
        structure = question.model.structure
        everyone = Served((0,), tuple(range(len(structure.network.nodes))))
        question.plans[METHOD] = plan(
            structure, everyone, question.unreliable, options.order, budget, _SECONDS_TO_ORDER
        )
    return question.plans[METHOD].variables  # type: ignore[no-any-return]


def _diagram(
    question: Question[Any], search: Search, options: Options, budget: Budget, manager: managers.Manager | None = None
) -> Diagram:
    variables = _variables(question, options, budget)
    managers.check_depth(len(variables))
    manager = manager or managers.new_bdd(len(variables), budget, 1 << 17, kept=True)
    failing, holding = search.rules
    node = any_of(min(holding, failing, key=len), variables, manager, budget)
    root = managers.Root(manager, node if len(holding) <= len(failing) else ~node)
    layout = Variables(question.model.structure, tuple(variables))
    return Diagram(layout, question.statement, root=root, method=METHOD, stats=_stats(search, budget))


def _stats(search: Search, budget: Budget) -> dict[str, Any]:
    return budget.stats(states=search.steps, calls=search.calls, checks=search.checks, backend="bdd")


def _found_cuts(search: Search, question: Question[Any]) -> Listed[Failure]:
    """In the user's own parts, so with all those of a segment in place of its stand-in."""
    structure, draws = question.model.structure, Draws(question.model)
    own = next(atom for atom in atoms(question.statement) if isinstance(atom, Placed))

    def failure(cut: int) -> tuple[list[int], Any]:
        parts = own.with_segments(
            each for part in bits(cut) for each in ((part,) if part < len(own.names) else structure.struck_by(part))
        )
        return sorted(parts), draws.all_down(cut)

    return failures(sorted(map(failure, search.cuts), key=lambda cut: -cut[1]), structure)


OFFERS: Offerings = {
    questions.Probability: only_way("bdd", _reliability),
    questions.Compilation: only_way("bdd", _compilation),
    questions.Importances: only_way("bdd", _importances),
    questions.Cuts: only_way("bdd", _cuts),
}
