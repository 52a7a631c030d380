"""Single states of the network: random ones, the likeliest one, and parts whose state is known."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from reldd.errors import InputError, whole_number
from reldd.model.dependencies import Group
from reldd.model.derived import fixed_parts
from reldd.model.events import Event
from reldd.model.structure import Model
from reldd.ops.node_table import FALSE, TRUE
from reldd.ops.walk import Walk
from reldd.runtime.budget import Budget

from .cuts import Failure
from .variables import Contents, Variables


def sample(diagram: Contents, model: Model, n: int, failed: bool, seed: Any, budget: Budget) -> list[list[Hashable]]:
    table, variables, model = diagram.table, diagram.variables, _with_fixed(model, diagram.event)
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; write a whole number, 0 or more, or give a numpy Generator") from None
    rows = Walk(table, variables.array, model).states(whole_number(n, "n"), FALSE if failed else TRUE, rng, budget)
    if rows is None:
        raise InputError(f"at these probabilities the event never {'fails' if failed else 'holds'}: nothing to sample")
    order = np.argsort(variables.array)
    names = [variables.names[level] for level in order]
    return [list(compress(names, row[order].tolist())) for row in rows]


def most_probable_failure(diagram: Contents, model: Model, budget: Budget) -> Failure | None:
    table, variables, model = diagram.table, diagram.variables, _with_fixed(model, diagram.event)
    rows = Walk(table, variables.array, model, np.maximum).states(1, FALSE, None, budget)
    if rows is None:
        return None
    up, number = dict(zip(variables.parts, rows[0].tolist(), strict=True)), Fraction if model.fractions else float
    down, factors = frozenset(compress(variables.names, ~rows[0])), []
    for group in variables.structure.groups:
        factors.append(number(dict(group.rows)[tuple(up.pop(link) for link in group.links)]))
    pairs: Any = model.fractions or np.stack([model.p, model.q], axis=1).tolist()
    return Failure(down, math.prod(factors + [pairs[part][not works] for part, works in up.items()], start=number(1)))


def _with_fixed(model: Model, event: Event) -> Model:
    """The model in which the parts that `given` has settled are surely up or surely down."""
    p, q, fractions = model.p.copy(), model.q.copy(), list(model.fractions or ())
    for part, up in fixed_parts(event).items():
        p[part], q[part] = up, not up
        if fractions:
            fractions[part] = Fraction(up), Fraction(not up)
    return Model(model.structure, p, q, tuple(fractions) or None)


def check_known(variables: Variables, event: Event, up: tuple[int, ...], down: tuple[int, ...]) -> dict[int, bool]:
    """Whether each of the parts is up, if that contradicts nothing."""
    known = fixed_parts(event)
    for parts, works in ((up, True), (down, False)):
        for part in parts:
            if known.setdefault(part, works) != works:
                name = variables.structure.name_of(part)
                raise InputError(f"{variables.kind_of(part)} {name!r} is given as both up and down; keep one")
    return {part: known[part] for part in (*up, *down)}


def conditioned(variables: Variables, known: dict[int, bool]) -> Variables:
    """What is known of one link of a joint table changes the probabilities of the others."""
    groups = []
    for group in variables.structure.groups:
        columns = [(at, known[link]) for at, link in enumerate(group.links) if link in known]
        rows = [(row, weight) for row, weight in group.rows if all(row[at] == up for at, up in columns)]
        if not rows:
            links = [variables.structure.name_of(link) for link in group.links]
            raise InputError(f"what is given never happens, by the table of the Joint of {links!r}")
        total = sum(weight for _, weight in rows)
        groups.append(Group(group.links, tuple((row, weight / total) for row, weight in rows)) if columns else group)
    return Variables(replace(variables.structure, groups=tuple(groups)), variables.parts) if groups else variables
