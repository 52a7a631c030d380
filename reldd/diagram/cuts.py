"""Minimal cuts and paths, and the likeliest ways to fail."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from reldd.errors import whole_number
from reldd.model.analysis import is_monotone
from reldd.model.geometry import Geometry
from reldd.model.results.tabular import Listed
from reldd.model.structure import Model, Structure
from reldd.ops import managers, minimal
from reldd.ops.emit import emit_table
from reldd.ops.node_table import NodeTable, read_back
from reldd.runtime.budget import Budget

from .variables import Contents, Variables


class Failure(NamedTuple):
    """Some parts that are down, and how likely that is; from `Diagram.likeliest_cuts` and `most_probable_failure`."""

    down: frozenset[Hashable]
    probability: Any

    def _cells(self) -> tuple[Any, ...]:
        return self


def failures(found: Iterable[tuple[list[int], Any]], structure: Structure) -> Listed[Failure]:
    found = list(found)
    listed = Listed((Failure(frozenset(map(structure.name_of, parts)), q) for parts, q in found), Failure._fields)
    return listed._at(Geometry(structure).shapes(parts for parts, _ in found))


def minimal_sets(diagram: Contents, of: str, max_size: int | None, budget: Budget) -> NodeTable:
    """The ZDD of the minimal "cuts" or "paths"."""
    if max_size is not None:
        max_size = whole_number(max_size, "max_size")
    require_monotone(diagram, budget)
    table = diagram.table
    return minimal.minimal_solutions(table.dual() if of == "cuts" else table, max_size, budget)


def require_monotone(diagram: Contents, budget: Budget) -> None:
    table, variables, event = diagram
    structure = variables.structure
    failing = np.isin(np.arange(structure.part_count), variables.array)[structure.node_parts]
    if not is_monotone(event, structure, failing) and (level := minimal.harmful_level(table, budget)) is not None:
        raise structure.not_monotone(variables.parts[level])


def among(diagram: Contents, parts: Iterable[int], model: Model, budget: Budget) -> Contents:
    """With every other part that never fails or never works set to that state, so that none is blamed or listed."""
    table, variables, event = diagram
    sure = (
        (np.minimum(model.p, model.q)[variables.array] == 0)
        & ~np.isin(variables.array, list(parts))
        & (table.widths > 0)
    )
    if sure.any():
        manager = managers.new_bdd(table.variables, budget, table.pairs)
        node = emit_table(manager, table, budget)
        known = {level: not model.q[variables.parts[level]] for level in np.flatnonzero(sure).tolist()}
        with manager.making_nodes(budget):
            node = manager.restricted(node, known, budget)
        table = read_back(managers.Root(manager, node), table.variables, budget)
    return Contents(table, variables, event)


def likeliest(cuts: NodeTable, variables: Variables, model: Model) -> Iterator[tuple[list[int], Any]]:
    """The parts of each cut that can fail, and the probability that they all do, likeliest first."""
    for levels in minimal.heaviest_sets(cuts, model.q[variables.array]):
        parts = sorted(variables.parts[level] for level in levels)
        yield parts, all_down(model, parts)


def all_down(model: Model, parts: Iterable[int]) -> Any:
    if model.fractions:
        return math.prod(model.fractions[part][1] for part in parts)
    return float(np.prod(model.q[list(parts)]))
