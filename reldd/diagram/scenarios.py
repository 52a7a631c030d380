"""A diagram's probability under many sets of probabilities."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.model.probabilities import Probabilities, probability_pair
from reldd.model.structure import Model
from reldd.ops.node_table import FALSE, TRUE
from reldd.ops.probability import evaluate, evaluate_many
from reldd.runtime.arrays import Array
from reldd.runtime.budget import Budget
from reldd.runtime.frames import is_series

from .variables import Contents, Variables

_SCENARIOS_IN_A_BATCH = 256


def is_batch(given: object) -> bool:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    labelled = is_series(given) and hasattr(given, "index")  # which is a mapping
    return several and not labelled and getattr(given, "ndim", 1) > 0


def split(variables: Variables, arguments: dict[str, Any]) -> list[dict[str, Any]]:
    """The arguments of each scenario. One that is no list is the same in all."""
    network = variables.structure.network
    lists = {
        name: [
            _scenario(name, each, network.nodes if "node" in name else network.links) for each in _listed(name, given)
        ]
        for name, given in arguments.items()
        if is_batch(given)
    }
    if len({len(each) for each in lists.values()}) > 1:
        lengths = " and ".join(f"{name} has {len(each)}" for name, each in lists.items())
        raise InputError(f"{lengths} scenarios; give each list the same length")
    return [arguments | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def evaluate_each(diagram: Contents, models: Sequence[Model], budget: Budget) -> list[tuple[Any, Any]]:
    """The probabilities of true and of false in each model."""
    table, variables, _ = diagram
    if not models or variables.structure.groups or any(model.fractions for model in models):
        return [evaluate(table, variables.array, model, budget) for model in models]
    p = np.array([model.p[variables.array] for model in models])
    q = np.array([model.q[variables.array] for model in models])
    with budget.stage("evaluate"):
        return list(zip(*(evaluate_many(table, p, q, end, budget).tolist() for end in (TRUE, FALSE)), strict=True))


def curve(
    diagram: Contents, ps: Any, qs: Any, nodes: tuple[Probabilities, Probabilities], unreliability: bool, budget: Budget
) -> Array:
    """`nodes` holds `node_p` and `node_q`."""
    table, variables, _ = diagram
    if (ps is None) == (qs is None):
        raise InputError("give either ps, the probabilities that a link works, or qs, that it fails")
    given, name = (ps, "ps") if qs is None else (qs, "qs")
    points = np.array(list(given) if is_batch(given) else given, object)
    pairs = [probability_pair(point, f"an entry of {name}", of_failure=qs is not None) for point in points.flat]
    exact = any(isinstance(works, Fraction) for works, _ in pairs)
    base = variables.failing(1, None, *nodes)
    if exact or variables.structure.groups:
        smaller = ((works, None) if works < fails else (None, fails) for works, fails in pairs)
        models = (variables.failing(p, q, *nodes) for p, q in smaller)
        values = [evaluate(table, variables.array, model, budget)[bool(unreliability)] for model in models]
        return np.array(values, object if exact else np.float64).reshape(points.shape)
    is_link, found = variables.array < variables.structure.first_node, np.empty(len(pairs))
    for first in range(0, len(pairs), _SCENARIOS_IN_A_BATCH):
        some = slice(first, first + _SCENARIOS_IN_A_BATCH)
        works, fails = np.array(pairs[some], np.float64).T[:, :, None]
        p, q = np.where(is_link, works, base.p[variables.array]), np.where(is_link, fails, base.q[variables.array])
        found[some] = evaluate_many(table, p, q, FALSE if unreliability else TRUE, budget)
    return found.reshape(points.shape)


def _listed(name: str, given: Any) -> Any:
    if hasattr(given, "keys") or isinstance(given, set | frozenset):  # iterating would drop labels, or have no order
        raise InputError(f"{name} is a {type(given).__name__}; give a dict for one scenario, or a list of scenarios")
    return given


def _scenario(name: str, given: Any, parts: Sequence[Hashable]) -> Any:
    """A row of numbers has one for each of the graph's links or nodes."""
    if not is_batch(given):
        return given
    row = list(_listed(name, given))
    if len(row) != len(parts):
        order = "G.nodes" if "node" in name else "G.edges"
        raise InputError(f"a row of {name} has {len(row)} numbers; give {len(parts)}, in the order of {order}")
    return dict(zip(parts, row, strict=True))
