"""What one purchase gains: the importance of its part, for many at once; or else a difference of two answers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from reldd.backends import thresholds
from reldd.errors import TooLargeError, UnsupportedError
from reldd.model.bounds import EXACT, IfNeeded, Span, down, up
from reldd.model.plans.catalogue import Basket
from reldd.model.quantities import flows_in
from reldd.model.results.reliability import Result
from reldd.model.simulated import is_simulated
from reldd.planner.built.asking import Asking
from reldd.questions import Importances, Probability
from reldd.runtime.clock import clock

from .objectives import Objective

_MOST_CANCELLATION = 1e3  # that leaves a difference of exact answers twelve digits
CLOSE_ENOUGH = IfNeeded(1e-9).after(1.0)  # for a gain that is summed directly
_FEW = 4  # changes, below which a question for each is as quick as one for all


class Change(NamedTuple):
    """Two baskets that differ in one option."""

    without: Basket
    with_: Basket


def gains(objective: Objective, changes: Sequence[Change]) -> list[Span]:
    """The harm that each change removes. They all start from one basket, or all lead to one."""
    found = at_once(objective, changes)
    found = _no_harm(objective, found) | one_by_one(objective, [change for change in changes if change not in found])
    return [found[change] for change in changes]


def one_by_one(objective: Objective, changes: Sequence[Change]) -> dict[Change, Span]:
    return _no_harm(objective, _differences(objective, changes))


def _no_harm(objective: Objective, found: dict[Change, Span]) -> dict[Change, Span]:
    """Where no purchase does harm, only rounding or pruning can put a gain below 0."""
    if not objective.only_improves:
        return found
    return {change: Span(*(max(side, 0 * side) for side in gain)) for change, gain in found.items()}


def at_once(objective: Objective, changes: Sequence[Change]) -> dict[Change, Span]:
    """Those of the gains that one pass gives for many."""
    planner, statement = objective.planner, objective.statement()
    if planner.options.backend == "sampling" or planner.best_effort or is_simulated(statement) or flows_in(statement):
        return {}
    return _in_batches(objective, [change for change in changes if _part_of(objective, change) is not None])


def _part_of(objective: Objective, change: Change) -> int | None:
    """The part whose probability is all that it changes."""
    catalogue = objective.catalogue
    part = catalogue.purchases[min(change.without ^ change.with_)].part
    joins_segments = catalogue.has_segments and catalogue.is_new_link(part) and not all(objective.devices_of(part))
    return None if part < 0 or joins_segments or catalogue.by_rates or catalogue.whole.groups else part


def _in_batches(objective: Objective, changes: Sequence[Change]) -> dict[Change, Span]:
    """New links widen the network, so a batch of them grows only while that makes each quicker.

    Links that share an end go together, since all of them add only 1 to the width.
    """
    network, budget, found = objective.catalogue.whole.network, objective.planner.budget, dict[Change, Span]()
    links = {x: part for x in changes if objective.catalogue.is_new_link(part := _part_of(objective, x) or 0)}
    ends = {x: (network.tails.item(link), network.heads.item(link)) for x, link in links.items()}
    degrees = Counter(node for own in ends.values() for node in own)
    left = sorted(changes, key=lambda x: max(((degrees[node], node) for node in ends.get(x, ())), default=(math.inf,)))
    are_built = len({change.with_ for change in changes}) == 1
    size, pace = len(changes) if are_built else len(changes) - len(ends) + 2 * _FEW, math.inf
    with budget.stage("options", len(changes)) as advance:
        while min(size, len(left)) >= _FEW:
            batch, started = left[-size:], clock.now()
            try:
                with budget.looking_ahead(seconds := len(batch) * objective.seconds), budget.at_most(2 * seconds + 1):
                    found |= _by_importance(objective, batch, objective.planner)
            except UnsupportedError:
                break
            except TooLargeError:
                budget.check()
                size = len(batch) // 2 * bool(ends)
                continue
            advance(len(batch))
            left, last, pace = left[:-size], pace, (clock.now() - started) / len(batch)
            size = 2 * size if pace < last else max(size // 2, _FEW)
    return found


def _by_importance(objective: Objective, changes: Sequence[Change], planner: Asking) -> dict[Change, Span]:
    """The harm is linear in each part's probability, and Birnbaum's measure is the slope."""
    catalogue, parts = objective.catalogue, [int(_part_of(objective, change) or 0) for change in changes]
    basket = changes[0].without if changes[0].without == changes[-1].without else changes[0].with_
    asked = Importances(model := catalogue.model(basket, parts), objective.statement(basket), tuple(sorted({*parts})))
    slopes, objective.stats, _ = planner.ask(asked)
    found = {}
    for change, part, row in zip(changes, parts, np.searchsorted(asked.parts, parts).tolist(), strict=True):
        number: Any = Fraction if model.fractions else float
        old, new = (catalogue.failing(part, one - other) for one, other in (change, change[::-1]))
        rise = number(old[1]) - number(new[1]) if old[1] < old[0] else number(new[0]) - number(old[0])
        low, value, high = (
            (-rise if objective.is_turned else rise) * side.item(row)
            for side in (slopes.low, slopes.value, slopes.high)
        )
        low, high = (value, value) if slopes.exact else (float(down(min(low, high))), float(up(max(low, high))))
        found[change] = Span(low, value, high)
    return found


def _differences(objective: Objective, changes: Sequence[Change]) -> dict[Change, Span]:
    planner, found = objective.planner, dict[Change, Span]()
    if not objective.is_event or objective.diagrams:
        with planner.budget.stage("options", len(changes)) as advance:
            for change in changes:
                found[change] = _between(*map(objective.harm, change))
                advance(1)
        return found
    baskets = list(dict.fromkeys(basket for change in changes for basket in change))
    answers, stats = planner.ask_each([objective.question(basket) for basket in baskets], "candidates")
    results = dict(zip(baskets, answers, strict=True))
    for change in changes:
        before, after = (results[basket] for basket in change)
        found[change] = gain = _difference(before, after)
        if gain.low != gain.high and before.exact and after.exact and planner.options.tolerance is None:
            found[change] = _summed_directly(objective, change) or gain
    objective.stats = stats if changes else objective.stats
    return found


def _between(more: Span, less: Span) -> Span:
    value, is_exact = more.value - less.value, more.low == more.high and less.low == less.high
    if is_exact and (isinstance(value, Fraction) or abs(value) * _MOST_CANCELLATION >= more.value):
        return Span(value, value, value)
    rounding = EXACT * (more.low == more.high or less.low == less.high) * max(more.high, less.high)
    low, high = float(down(more.low - less.high - rounding)), float(up(more.high - less.low + rounding))
    return Span(low, value, high)


def _difference(before: Result, after: Result) -> Span:
    """From the side with the smaller numbers."""
    sides = (before._span(fails=True), after._span(fails=True)), (after._span(fails=False), before._span(fails=False))
    low, value, high = _between(*min(sides, key=lambda pair: pair[0].high + pair[1].high))
    if "stopped_by" in before.stats | after.stats and before.backend != "sampling":
        # Two runs that were cut short have pruned different amounts, so their midpoints say nothing of the gain.
        value = before._span(fails=True).low - after._span(fails=True).low
        value = value if max(x.stats.get("pruned", 0) for x in (before, after)) < 1 else 0.0
    return Span(low, min(max(value, low), high), high)


def _summed_directly(objective: Objective, change: Change) -> Span | None:
    """Over just the states in which the part decides. None if that would take long."""
    planner, budget = objective.planner, objective.planner.budget
    longest = 3 * thresholds.LONGEST_GAIN if objective.statement()._only_search else math.inf  # never believed
    with (
        suppress(TooLargeError, UnsupportedError),
        budget.looking_ahead(thresholds.LONGEST_GAIN),
        budget.at_most(longest),
    ):
        if _part_of(objective, change) is not None:
            return _by_importance(objective, [change], planner.but(tolerance=CLOSE_ENOUGH))[change]
        exactly = (Probability(objective.catalogue.model(x).in_fractions(), objective.statement(x)) for x in change)
        return Span(*map(float, _difference(*map(planner.ask, exactly))))
    budget.check()
    return None
