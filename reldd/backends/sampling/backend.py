"""The backend `"sampling"`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from reldd.backends.options import Options
from reldd.errors import TooLargeError, UnsupportedError
from reldd.model.events import Event, has_limit
from reldd.model.quantities import Quantity, UnservedDemand
from reldd.model.results.reliability import Distribution, Result
from reldd.model.structure import Model
from reldd.runtime.budget import Budget

from . import montecarlo
from .goal import Goal
from .montecarlo import Failures
from .popping import cluster_popping
from .rare import rare_event
from .rng import LANES, Purpose, stream
from .scenarios import certain_outcome
from .stopping import hits_in

_RARE = 0.01  # with fewer failures or successes than this, plain sampling is seldom the fastest


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    goal = Goal.of(options)
    if has_limit(event):
        if options.method not in (None, montecarlo.METHOD):
            raise UnsupportedError(f"method {options.method!r} takes no limit on length; use method='monte-carlo'")
        options = replace(options, method=montecarlo.METHOD)
    if options.method == cluster_popping.METHOD:
        return cluster_popping.estimate(model, event, goal, budget)
    failures = Failures(model, event, budget)
    if options.method == rare_event.METHOD:
        rare_event.supported(model, event)
    if (holds := certain_outcome(model, failures.sampler, event)) is not None:
        return goal.certainty(options.method or montecarlo.METHOD, holds, budget)
    if options.method == rare_event.METHOD:
        return rare_event.estimate(model, failures, goal, budget)
    if options.method is None:
        failing = hits_in(failures(stream(goal.seed, Purpose.CHOICE))) / (failures.words * LANES)
        with suppress(UnsupportedError):
            if failing < _RARE:
                return rare_event.estimate(model, failures, goal, budget)
            if failing > 1 - _RARE:
                with suppress(TooLargeError):  # on a timeout, plain sampling still gives a bound
                    return cluster_popping.estimate(model, event, goal, budget)
    return montecarlo.estimate(failures, goal, budget)


def distribution(model: Model, quantity: Quantity, options: Options, budget: Budget) -> Distribution:
    return montecarlo.distribution(model, quantity, _plain_goal(options), budget)


def expectation(model: Model, quantity: Quantity, options: Options, budget: Budget) -> float:
    if isinstance(quantity, UnservedDemand):
        return montecarlo.mean_demand(model, quantity, _plain_goal(options), budget)
    return distribution(model, quantity, options, budget).mean


def _plain_goal(options: Options) -> Goal:
    if options.method not in (None, montecarlo.METHOD):
        raise UnsupportedError(f"method {options.method!r} does not estimate quantities; use method='monte-carlo'")
    return Goal.of(options)
