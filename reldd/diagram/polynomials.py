"""The reliability polynomial and the survival signature."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.ops.counting import count_by_type, in_powers
from reldd.ops.node_table import NodeTable
from reldd.runtime.budget import Budget

from .variables import Variables


class Signature(dict[tuple[int, ...], Fraction]):
    """A mapping from how many parts of each type work to the share of those states in which the event holds.

    `types` maps each type to its number of parts, in the order of the keys' entries.
    """

    types: dict[Hashable, int]


def polynomial(table: NodeTable, layout: Variables, fixed: Collection[int], form: str, budget: Budget) -> list[int]:
    if form not in ("counts", "p", "q"):
        raise InputError(f"form is {form!r}; write 'counts', 'p' or 'q'")
    types = [None if part in fixed else 0 for part in layout.parts]
    counts: list[int] = count_by_type(table, types, [types.count(0)], budget).tolist()
    return counts if form == "counts" else in_powers(counts if form == "p" else counts[::-1])


def survival_signature(
    table: NodeTable,
    layout: Variables,
    fixed: Collection[int],
    types: str | Mapping[Any, Hashable] | None,
    budget: Budget,
) -> Signature:
    given = _given_types(layout, types)
    type_of = {
        part: given.get(part, layout.kind_of(part)) for part in (*given, *sorted(layout.parts)) if part not in fixed
    }
    if unfit := [kind for kind in type_of.values() if not isinstance(kind, Hashable)]:
        raise InputError(f"{unfit[0]!r} cannot name a type; use text or a number")
    sizes = Counter(type_of.values())
    numbers = {kind: number for number, kind in enumerate(sizes)}
    at_levels = [numbers[type_of[part]] if part in type_of else None for part in layout.parts]
    counts, signature = count_by_type(table, at_levels, list(sizes.values()), budget), Signature()
    signature.types = dict(sizes)
    for up, number in np.ndenumerate(counts):
        budget.check()
        signature[up] = Fraction(number, math.prod(map(math.comb, sizes.values(), up)))
    return signature


def _given_types(layout: Variables, types: object) -> dict[int, Hashable]:
    if types is None:
        return {}
    if isinstance(types, Mapping):
        return {layout.part(name): kind for name, kind in types.items()}
    if not isinstance(types, str):
        raise InputError(f"types is {types!r}; give the name of an attribute, or a mapping from parts to their types")
    network = layout.structure.network
    attributes = [*network.link_data, *(network.node_data if layout.has_nodes else ())]
    found = {part: data[types] for part, data in enumerate(attributes) if data.get(types) is not None}
    if not found:
        raise InputError(f"no part of this diagram has the attribute {types!r}")
    return found
