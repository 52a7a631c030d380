"""The route through a timetable, which no search can rival where it applies."""

from __future__ import annotations

from functools import partial

from reldd.model.analysis import is_timetable_question
from reldd.model.events import Event, Statement
from reldd.model.structure import Model
from reldd.ops.managers import BYTES_FOR_A_NODE
from reldd.runtime.budget import Budget

from .routes import Route

_SECONDS_PER_CONTACT, _NODES_PER_CONTACT = 3e-5, 10  # as on a town's buses; nothing is known that bounds them


def scan_route(model: Model, statement: Statement, budget: Budget) -> Route | None:
    if not isinstance(statement, Event) or not is_timetable_question(model, statement):
        return None
    from reldd.backends.bdd_scan import reliability

    contacts = len(model.network.links)
    seconds, memory = _SECONDS_PER_CONTACT * contacts, BYTES_FOR_A_NODE * _NODES_PER_CONTACT * contacts
    return Route("bdd", 0, seconds, memory, 0.0, partial(reliability, model, statement, budget))
