"""When flooding is offered beside a search. Its modules and kernels are loaded only once it may be the better route."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from reldd import questions
from reldd.backends import search, thresholds
from reldd.backends.offers import Kind, Offer, Offering, Route, direct
from reldd.errors import TooLargeError, UnsupportedError
from reldd.model.analysis import is_timetable_question
from reldd.model.events import Journey
from reldd.model.network import Network
from reldd.questions import Question
from reldd.questions.options import Options
from reldd.runtime.budget import Budget

from . import METHOD

if TYPE_CHECKING:
    from .flood import Flood

_MOST_NODES = 500  # of which few enough may be left to matter
_MODULES = {questions.Importances: ".importance", questions.Cuts: ".cuts"}


def or_flooded(by_search: Offering) -> Offering:
    def offers(question: Question[Any], options: Options, budget: Budget) -> list[Offer]:
        if options.method == METHOD:
            return direct(_route(_flood(question), question, options, budget, thresholds.LONGEST_PROBE))
        if _may_win(question, options):
            return _beside(by_search, question, options, budget)
        return by_search(question, options, budget)

    return offers


def _may_win(question: Question[Any], options: Options) -> bool:
    network, chosen = question.model.network, options.method is not None or options.order is not None
    if chosen or len(network.nodes) > _MOST_NODES or is_timetable_question(question.model, question.statement):
        return False
    dense = network.one_way.any() and _arcs(network) >= thresholds.DENSE * len(network.nodes)
    return isinstance(question.statement, Journey) or bool(dense)


def _arcs(network: Network) -> int:
    return 2 * len(network.links) - int(network.one_way.sum())


def _beside(by_search: Offering, question: Question[Any], options: Options, budget: Budget) -> list[Offer]:
    timed, may_be_crowded = (
        isinstance(question.statement, Journey),
        _arcs(question.model.network) > thresholds.CROWDED**2,
    )

    @cache
    def flood() -> Flood | None:
        try:
            return _flood(question)
        except UnsupportedError:
            return None

    def priced(own: Flood, rival: float, is_piece: bool = False) -> list[Route]:
        try:
            return [_route(own, question, options, budget, rival, is_piece)]
        except TooLargeError:  # the search may still fit
            return []

    def first(_: float) -> list[Route]:
        """Among many open contacts, even to price the search takes longer than to flood."""
        if not (own := flood()):
            return []
        small = timed and not own.mode.recorded and own.unpruned.seconds < thresholds.SMALL_FLOOD
        if own.crowding < (thresholds.BUSY if small else thresholds.CROWDED):
            return []
        if timed and own.crowding >= thresholds.OVERCROWDED:
            return [_route(own, question, options, budget, thresholds.LONGEST_PROBE)]
        routes = [route for route in priced(own, thresholds.LONGEST_PROBE) if route.may_fit(budget)]
        if not timed:  # it has more rivals
            return [route for route in routes if route.seconds < thresholds.SMALL_FLOOD]
        return [x for x in routes if min(x.seconds, x.rank) < thresholds.QUICK_FLOOD and not own.is_loose]

    def second(place: int, patience: float) -> list[Route]:
        own = flood() if may_be_crowded else None
        prunes_better = own and own.crowding >= thresholds.CROWDED and not own.is_loose
        offer = by_search(question, replace(options, tolerance=None) if prunes_better else options, budget)[place]
        try:
            routes = offer.price(patience)
        except TooLargeError:
            routes = priced(own, math.inf) if timed and (own := flood()) else []
            if not any(route.may_fit(budget) for route in routes):
                raise
            return routes
        rival = min(route.seconds for route in routes)
        if rival < thresholds.WORTH_FLOODING or not (own := flood()):
            return routes
        may_prune = own.crowding < thresholds.CROWDED and budget.timeout is None and any(x.join for x in routes)
        own.has_rival = may_prune or rival < min(thresholds.HOPELESS, budget.seconds_left)
        # Where other engines compete, a probability is one of several simplified pieces, and has to be exact.
        is_piece = isinstance(question, questions.Probability) and not search.is_alone(question, options)
        floods = priced(own, rival, is_piece)
        if floods and timed and own.crowding >= thresholds.CROWDED:  # a refusal then says what flooding can give
            routes = [route for route in routes if route.join or route.seconds < thresholds.NEVER_TRIED]
        return floods + routes

    early = [Offer(Kind.DIRECT, first)] * may_be_crowded
    searches = by_search(question, options, budget)
    return early + [offer._replace(price=partial(second, place)) for place, offer in enumerate(searches)]


def _flood(question: Question[Any]) -> Flood:
    from .flood import Flood

    return Flood(question)


def _route(
    flood: Flood, question: Question[Any], options: Options, budget: Budget, rival: float, is_piece: bool = False
) -> Route:
    """Its trial runs are kept from one pricing to the next."""
    module = import_module(_MODULES.get(type(question), ".probabilities"), __package__)
    tolerance = None if is_piece else options.tolerance
    key, budget.width = (METHOD, tolerance, budget), flood.width
    if key not in question.plans:
        question.plans[key] = module.solver(flood, question, tolerance, budget)
    route: Route = question.plans[key].route(rival)
    return replace(route, refinement=None, least=1 / thresholds.MARGIN) if is_piece else route
