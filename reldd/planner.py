"""The `auto` backend."""

from __future__ import annotations

from . import bdd, stream
from .backends import Options
from .budget import Budget
from .events import Event
from .frontier.plan import plan
from .model import Model
from .ops import cudd
from .result import Result
from .stream import distribution, expectation

__all__ = ["distribution", "expectation", "reliability"]


def reliability(model: Model, event: Event, options: Options, budget: Budget) -> Result:
    chosen = plan(model.structure, event, model.fragile_nodes, options.order, budget)
    cheap = cudd.available() and chosen.diagram_states < 50_000 and len(chosen.links) < 5000
    return (bdd if cheap else stream).solve(model, chosen, budget)
