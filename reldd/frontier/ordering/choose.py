"""Choose the order of a search, or check the one that the user gave."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.model.analysis import without_idle_limits
from reldd.model.events import Event, Statement, atoms, has_journey, has_limit, is_limited
from reldd.model.network import Network
from reldd.model.quantities import Comparison, Quantity
from reldd.model.structure import Structure
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.budget import Budget

from .costs import cost_model
from .plan import Plan
from .static import order_links


def plan(
    structure: Structure,
    statement: Statement,
    unreliable: Bools,
    order: Iterable[Any] | None,
    budget: Budget,
    patience: float = 20.0,
    kept: bool = False,
) -> Plan:
    """Plan the search for a bound event or quantity. `order` is the user's list of links, or an array of their numbers.

    Without one, about `patience` seconds at most go into finding one, and more of them if the diagram is `kept`.
    """
    network = structure.network
    links = None if order is None else order if isinstance(order, np.ndarray) else link_numbers(network, order)
    with budget.stage("order"):
        event = without_idle_limits(statement, network) if isinstance(statement, Event) else statement
        if not isinstance(event, Event) or not has_limit(event):
            return _plan(structure, event, unreliable, links, budget, patience, kept).about(statement)
        from .limited_plan import plan_limits, with_limits

        if all(map(is_limited, atoms(event))):
            return plan_limits(structure, event, unreliable, links, budget, patience).about(statement)
        return with_limits(_plan(structure, event, unreliable, links, budget, patience, kept), budget).about(statement)


def _plan(
    structure: Structure,
    statement: Statement,
    unreliable: Bools,
    links: Ints | None,
    budget: Budget,
    patience: float,
    kept: bool,
) -> Plan:
    network = structure.network
    if has_journey(statement):
        assert isinstance(statement, Event)
        from .temporal_plan import plan_journeys

        return plan_journeys(structure, statement, unreliable, links, budget)
    model = cost_model(structure, statement, unreliable.mean(), guessing=True)
    if links is None:
        links = order_links(network, model, budget, patience, kept)
    widths, effort = model.profile(network, links)
    recorded = effort
    if isinstance(statement, Comparison | Quantity):  # nothing else is ever guessed
        recorded = cost_model(structure, statement, unreliable.mean(), guessing=False).profile(network, links)[1]
    needed = np.ones(len(links), np.bool_)
    return Plan(
        structure, statement, unreliable, links, needed, int(widths.max(initial=0)), effort, float(recorded.sum())
    )


def link_numbers(network: Network, order: Iterable[Any]) -> Ints:
    """The user's order of links, checked. Parallel links that are listed without keys are taken in turn."""
    if isinstance(order, str) or not isinstance(order, Iterable):
        raise InputError(f"order is {order!r}; give a list of all the links, such as list(G.edges)")
    turns: dict[tuple[int, ...], Iterator[int]] = {}
    meant = (tuple(network.links_called(name)) for name in order)
    links = np.array([next(turns.setdefault(each, cycle(each))) for each in meant], np.int64)
    listed = np.bincount(links, minlength=len(network.links))
    if (listed != 1).any():
        link = int(np.flatnonzero(listed != 1)[0])
        fault = f"lists link {network.links[link]!r} {listed[link]} times" if listed[link] else None
        raise InputError(f"order {fault or f'leaves out link {network.links[link]!r}'}; list each link once")
    return links
