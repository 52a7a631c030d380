"""Minimal cuts and paths, and the likeliest ways to fail."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from reldd.errors import InputError, whole_number
from reldd.model.analysis import is_monotone
from reldd.model.structure import Model
from reldd.ops import minimal
from reldd.ops.node_table import NodeTable
from reldd.runtime.budget import Budget

from .variables import Contents, Variables


class Failure(NamedTuple):
    """Some parts that are down, and how likely that is; from `Diagram.likeliest_cuts` and `most_probable_failure`."""

    down: frozenset[Hashable]
    probability: Any


def minimal_sets(diagram: Contents, of: str, max_size: int | None, budget: Budget) -> NodeTable:
    """The ZDD of the minimal "cuts" or "paths"."""
    table, variables, event = diagram
    if max_size is not None:
        max_size = whole_number(max_size, "max_size")
    monotone = is_monotone(event, variables.structure, variables.has_nodes)
    if not monotone and (level := minimal.harmful_level(table, budget)) is not None:
        part = variables.parts[level]
        raise InputError(
            f"this event is not monotone, so it has no minimal {of}: it can fail because {variables.kind_of(part)} "
            f"{variables.names[level]!r} works; ask for its most_probable_failure, or for the importance of its parts"
        )
    return minimal.minimal_solutions(table.dual() if of == "cuts" else table, max_size, budget)


def likeliest(cuts: NodeTable, variables: Variables, model: Model) -> Iterator[tuple[list[int], Any]]:
    """The parts of each cut that can fail, and the probability that they all do, likeliest first."""
    for levels in minimal.heaviest_sets(cuts, model.q[variables.array]):
        parts = sorted(variables.parts[level] for level in levels)
        yield parts, all_down(model, parts)


def all_down(model: Model, parts: Iterable[int]) -> Any:
    if model.fractions:
        return math.prod(model.fractions[part][1] for part in parts)
    return float(np.prod(model.q[list(parts)]))
