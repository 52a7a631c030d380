"""The `stream` backend: frontier search with probability pushed forward, and no diagram kept."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from reldd.frontier.factory import SpecMaker
from reldd.frontier.ordering.choose import plan
from reldd.frontier.ordering.plan import Plan
from reldd.frontier.planar.sweep import planar_sweep
from reldd.frontier.reachability import client_counts, service_probabilities
from reldd.frontier.run import Run, with_enough_room
from reldd.frontier.static.components import Closings
from reldd.frontier.static.demand import GUESS_FROM, demand_of, shortest_count, verdicts_of
from reldd.model.bounds import IfNeeded, is_asked_for
from reldd.model.events import Event, Journey, Statement
from reldd.model.quantities import Comparison, Components, Quantity, UnservedDemand, unweighted
from reldd.model.results.reliability import Distribution, Reachability, Result
from reldd.model.structure import Model
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget

from .options import Options
from .pruning import planning
from .stream_pruned import SECONDS_PER_STATE, PrunedDeliveries, PrunedSearch, PrunedSweep


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    chosen = _plan(model, event, options, budget)
    if is_asked_for(options.tolerance):
        return cast(Result, PrunedSearch(model, chosen, options.tolerance, budget).solve())
    return solve(model, chosen, budget)


def solve(model: Model, plan: Plan, budget: Budget) -> Result:
    if sweep := planar_sweep(plan, budget.max_memory):
        from reldd.frontier.planar.transfer import connected

        budget.width = plan.width
        (works, fails), states = connected(sweep, model, budget), sweep.states
    else:
        outcomes, states = _outcomes(model, plan, budget)
        fails, works = np.append(outcomes, 0.0)[:2].tolist()
    return Result(works, fails, backend="stream", method="direct", stats=budget.stats(width=plan.width, states=states))


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    chosen = _plan(model, quantity, options, budget)
    if is_asked_for(options.tolerance):
        return cast(Distribution, PrunedSearch(model, chosen, options.tolerance, budget).solve())
    outcomes, states = _outcomes(model, chosen, budget)
    return Distribution(outcomes, backend="stream", stats=budget.stats(width=chosen.width, states=states))


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    amounts = quantity._amounts if isinstance(quantity, UnservedDemand) else 1
    demand = demand_of(quantity := unweighted(quantity))
    # With `quantity >= 1` the plan is for states that hold no count.
    if isinstance(quantity, Components):
        return _mean_components(model, _plan(model, quantity >= 1, options, budget), quantity, budget)
    if demand is None:
        return distribution(model, quantity, replace(options, tolerance=None), budget).mean
    probabilities = service_probabilities(model, _plan(model, quantity >= 1, options, budget), demand, budget)
    return math.fsum(probabilities[list(demand.clients), 0 if demand.counts_served else 1] * amounts)


def reached_in_time(
    model: Model, sources: tuple[int, ...], rules: Journey, tolerance: float | None, budget: Budget
) -> Reachability:
    from reldd.frontier.temporal_sweep import JourneysEverywhere

    with planning(tolerance, budget):
        sweep = JourneysEverywhere(model, sources, rules, budget)
    seconds = SECONDS_PER_STATE * sweep.states
    if is_asked_for(tolerance) or (
        isinstance(tolerance, IfNeeded) and seconds > tolerance.exact_is_worth(budget.timeout)
    ):
        return PrunedSweep(model, sweep, tolerance, budget).solve()
    return Reachability(model.network.nodes, sweep.exactly())


def delivered_in_time(model: Model, journey: Journey, tolerance: float | None, budget: Budget) -> dict[Any, Result]:
    from reldd.frontier.temporal_sweep import Deliveries

    with planning(tolerance, budget):
        sweep = Deliveries(model, journey, budget)
    if tolerance is not None and sweep.ticks:
        return PrunedDeliveries(sweep, tolerance, budget).solve()
    rows, states = sweep.in_one_sweep(None)
    stats = budget.stats(width=sweep.plan.width, states=states)
    results = (Result(*row, backend="stream", method="direct", stats=stats) for row in rows.tolist())
    return dict(zip(sweep.ticks, results, strict=True))


def _plan(model: Model, statement: Statement, options: Options, budget: Budget) -> Plan:
    with planning(options.tolerance, budget):
        patience = min(20.0, (budget.timeout or math.inf) / 4) if is_asked_for(options.tolerance) else 20.0
        return plan(model.structure, statement, model.unreliable_nodes, options.order, budget, patience)


def _outcomes(model: Model, plan: Plan, budget: Budget) -> tuple[Floats, int]:
    """The probability of each outcome, and the number of states met."""
    statement = plan.statement
    if demand := demand_of(statement.quantity if isinstance(statement, Comparison) else statement):
        assert isinstance(statement, Comparison | Quantity)
        demand, verdicts = shortest_count(demand, verdicts_of(statement, model.network))
        if len(verdicts) > GUESS_FROM:
            counts, states = client_counts(model, plan, demand, len(verdicts) - 1, budget)
            return np.bincount(verdicts[: len(counts)], counts).astype(np.float64), states

    def attempt(maker: SpecMaker) -> tuple[Floats, int]:
        run = Run(plan, maker.spec(statement), model, budget)
        return run.outcomes(), run.search.visited

    return with_enough_room(plan, attempt)


def _mean_components(model: Model, plan: Plan, quantity: Components, budget: Budget) -> float:
    """Add up the components that each level is expected to complete (Wolle, section 6)."""
    spec = with_enough_room(plan, lambda maker: Closings(maker.schedule, quantity.touching, quantity.avoiding))
    run, terms = Run(plan, spec, model, budget), []
    for level in run.levels():
        run.search.advance()
        if run.parts[level] < model.structure.first_risk:
            terms += [spec.mean(*block) for block in run.search.blocks]
    return math.fsum([*terms, *(run.search.totals * np.arange(spec.outcomes))])
