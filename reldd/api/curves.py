"""The reliability at many link probabilities: from one diagram where that is in reach, or else point by point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldd.backends.auto import backend as auto
from reldd.backends.auto.tables import diagram_routes
from reldd.backends.options import Options
from reldd.diagram.objects import Diagram
from reldd.errors import TooLargeError
from reldd.model.events import Event, has_journey
from reldd.model.results.reliability import Result
from reldd.model.structure import Model
from reldd.ops import managers
from reldd.runtime.budget import Budget

from .compiler import build

_SECONDS_TO_COMPILE = 15.0
_QUICK_ORDERING = 0.25  # seconds
_SECONDS_PER_POINT = 4.0  # by its forecast, where only the points in reach are wanted
_LONGEST_POINT = 90.0  # seconds on the clock, compilation included, in case that forecast is far out


def diagram_in_reach(model: Model, event: Event, nodes: bool, seconds: float, budget: Budget) -> Diagram | None:
    """The event's diagram, unless it should take more than so many seconds, or turns out too large."""
    if model.structure.part_count > 2 * managers.MOST_LEVELS:
        return None
    priced = diagram_routes(model, event, nodes, lambda found: build(found, budget), budget)
    (route,) = priced(_QUICK_ORDERING)
    if _QUICK_ORDERING < route.seconds / 8 < 100 * seconds:
        (route,) = priced(min(route.seconds, seconds) / 8)
    if not route.may_fit(budget) or (route.least * route.seconds > seconds / 8 and not has_journey(event)):
        return None
    try:
        with budget.at_most(3 * seconds + _SECONDS_TO_COMPILE):
            diagram: Diagram = route.run()
    except TooLargeError:
        budget.check()
        return None
    return diagram


def points_in_reach(
    models: Sequence[Model], event: Event, options: Options, budget: Budget
) -> Iterator[tuple[int, Result]]:
    """The place and result of each model, from the most reliable links down, until one would take long."""
    links = models[0].structure.first_node
    for place in sorted(range(len(models)), key=lambda place: models[place].q[:links].sum()):
        try:
            with budget.looking_ahead(_SECONDS_PER_POINT), budget.at_most(_LONGEST_POINT):
                result = auto.reliability(models[place], event, options, budget)
        except TooLargeError:
            return
        yield place, result
