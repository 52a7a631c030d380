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
from reldd.model.structure import Model
from reldd.ops.node_table import FALSE, TRUE, NodeTable
from reldd.ops.walk import Walk
from reldd.runtime.budget import Budget

from .cuts import Failure
from .variables import Variables


def sample(
    table: NodeTable, layout: Variables, model: Model, n: int, failed: bool, seed: Any, budget: Budget
) -> list[list[Hashable]]:
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; write a whole number, 0 or more, or give a numpy Generator") from None
    rows = Walk(table, layout.variables, model).states(whole_number(n, "n"), FALSE if failed else TRUE, rng, budget)
    if rows is None:
        raise InputError(f"at these probabilities the event never {'fails' if failed else 'holds'}: nothing to sample")
    order = np.argsort(layout.variables)
    names = [layout.names[level] for level in order]
    return [list(compress(names, row[order].tolist())) for row in rows]


def most_probable_failure(table: NodeTable, layout: Variables, model: Model, budget: Budget) -> Failure | None:
    rows = Walk(table, layout.variables, model, np.maximum).states(1, FALSE, None, budget)
    if rows is None:
        return None
    up, number = dict(zip(layout.parts, rows[0].tolist(), strict=True)), Fraction if model.fractions else float
    down, factors = frozenset(compress(layout.names, ~rows[0])), []
    for group in layout.structure.groups:
        factors.append(number(dict(group.rows)[tuple(up.pop(link) for link in group.links)]))
    pairs: Any = model.fractions or np.stack([model.p, model.q], axis=1).tolist()
    return Failure(down, math.prod(factors + [pairs[part][not works] for part, works in up.items()], start=number(1)))


def with_fixed(model: Model, fixed: dict[int, bool]) -> Model:
    """The model in which these parts are surely up or surely down."""
    p, q, fractions = model.p.copy(), model.q.copy(), list(model.fractions or ())
    for part, up in fixed.items():
        p[part], q[part] = up, not up
        if fractions:
            fractions[part] = Fraction(up), Fraction(not up)
    return Model(model.structure, p, q, tuple(fractions) or None)


def check_known(
    layout: Variables, up: tuple[int, ...], down: tuple[int, ...], fixed: dict[int, bool]
) -> dict[int, bool]:
    """Whether each of the parts is up, if that contradicts nothing."""
    known: dict[int, bool] = {}
    for parts, works in ((up, True), (down, False)):
        for part in parts:
            if known.setdefault(part, fixed.get(part, works)) != works:
                name = layout.structure.name_of(part)
                raise InputError(f"{layout.kind_of(part)} {name!r} is given as both up and down; keep one")
    return known


def conditioned(layout: Variables, known: dict[int, bool]) -> Variables:
    """What is known of one link of a joint table changes the odds of the others."""
    groups = []
    for group in layout.structure.groups:
        columns = [(at, known[link]) for at, link in enumerate(group.links) if link in known]
        rows = [(row, weight) for row, weight in group.rows if all(row[at] == up for at, up in columns)]
        if not rows:
            links = [layout.structure.name_of(link) for link in group.links]
            raise InputError(f"what is given never happens, by the table of the Joint of {links!r}")
        total = sum(weight for _, weight in rows)
        groups.append(Group(group.links, tuple((row, weight / total) for row, weight in rows)) if columns else group)
    return Variables(replace(layout.structure, groups=tuple(groups)), layout.parts) if groups else layout
