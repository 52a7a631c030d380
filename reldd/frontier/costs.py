"""A rough prediction of how many states a frontier holds, by the kind of question."""

from __future__ import annotations

from functools import cache
from itertools import accumulate
from math import comb

import numpy as np

from ..arrays import Floats
from ..events import Connected, Event, Reaches, Service, Statement, atoms
from ..model import Structure
from ..quantities import Comparison, Components, FewestClients, largest_value
from .counting import capped
from .ordering import CostModel
from .specs import GUESS_FROM, demand_of, verdicts_of

_WIDTHS = np.arange(66)


def cost_model(structure: Structure, statement: Statement, failing: float, guessing: bool) -> CostModel:
    """`failing` is the share of the nodes that can fail. With `guessing`, large counts of clients are guessed."""
    network = structure.network
    leaves = list(atoms(statement)) if isinstance(statement, Event) else [statement]
    marked = np.zeros(len(network.nodes), np.int64)
    for nodes in map(_special_nodes, leaves):
        for chosen in nodes:
            marked[list(chosen)] += len(chosen) < 0.9 * len(marked)
    # Sparse networks are close to planar, where blocks cannot cross.
    density = np.clip(len(network.links) / len(network.nodes) / 2 - 1, 0, 1)
    crossing, planar = _partitions()
    partitions = planar ** (1 - density) * crossing**density
    # Each mark can be in any block, until every block may or may not have one.
    marks = np.arange(min(marked.sum(), 6) + 1)[:, None]
    states = partitions * np.minimum((1 + 0.4 * _WIDTHS) ** marks, 1.6**_WIDTHS) * (1 + 0.3 * failing) ** _WIDTHS
    states *= (1 + network.one_way.mean() if len(network.links) else 1) ** (_WIDTHS**1.4 / 2)
    for leaf in leaves:
        states = np.minimum(states * _counter_factor(structure, leaf, guessing and leaf is statement), 1e150)
    return CostModel(states, marked)


def _special_nodes(statement: Statement) -> list[tuple[int, ...]]:
    """The sets of nodes that a state has to tell from the others."""
    match statement:
        case Comparison():
            return _special_nodes(statement.quantity)
        case Connected():
            return [statement.terminals]
        case Reaches():
            return [(statement.source,), statement.targets]
        case Service():
            return [statement.servers[: None if len(statement.clients) < 6 else 1], statement.clients]
        case Components():
            return [*statement.touching, statement.avoiding]
    return []


def _counter_factor(structure: Structure, statement: Statement, guessing: bool) -> Floats | float:
    if isinstance(statement, Comparison):
        quantity, verdicts = statement.quantity, verdicts_of(statement, structure.network)
        cap = len(capped(verdicts)) - 1
        if not isinstance(quantity, Components | FewestClients):
            cap = min(cap, len(capped(verdicts[::-1])) - 1)
    elif isinstance(statement, Event):
        return 1.0
    else:
        quantity, cap = statement, largest_value(statement, structure.network)  # type: ignore[assignment,arg-type]
    if isinstance(quantity, Components) or cap <= 1:
        return max(1.0, cap / 2)
    if guessing and demand_of(quantity) and cap >= GUESS_FROM:
        return np.asarray(1.3**_WIDTHS * (4 + cap / 20))
    return np.asarray(4 * min(cap, 30) ** np.minimum(1 + _WIDTHS / 3, 8))


@cache
def _partitions() -> tuple[Floats, Floats]:
    """The Bell and the Catalan numbers."""
    bell, row = [], [1]
    for _ in _WIDTHS:
        bell.append(row[0])
        row = list(accumulate(row, initial=row[-1]))
    return np.array(bell, np.float64), np.array([comb(2 * n, n) // (n + 1) for n in _WIDTHS.tolist()], np.float64)
