"""Everything that is settled before a search starts: the order of the parts, and what it is likely to cost."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..budget import Budget
from ..errors import InputError
from ..events import Event, Statement, has_journey
from ..model import Structure
from ..network import Network
from ..quantities import Comparison, Quantity
from .costs import cost_model
from .ordering import order_links


@dataclass(frozen=True, eq=False)
class Plan:
    """`links` holds every link, in order. The search skips those that are not `needed`."""

    structure: Structure
    statement: Statement
    fragile: Bools  # the nodes that get a variable
    links: Ints
    needed: Bools
    width: int
    effort: Floats  # the predicted states at each of `links`
    diagram_states: float  # the predicted total if a diagram is kept, where counts cannot be guessed

    @property
    def states(self) -> float:
        return float(self.effort.sum())

    @property
    def peak(self) -> float:
        return float(self.effort.max(initial=1))

    @cached_property
    def variables(self) -> list[int]:
        """The parts that a diagram has a variable for, from top to bottom."""
        return [part for part in self._sequence(guessing=False) if not self.is_fixed(part)]

    def levels(self, guessing: bool = False) -> list[int]:
        """The part that each level of the search decides. When `guessing`, each node has a level and then a guess."""
        needed = self.needed.tolist()
        return [part for part in self._sequence(guessing) if part >= len(needed) or needed[part]]

    def is_fixed(self, part: int) -> bool:
        """Whether this is a node that cannot fail on its own. It may still have a level, which only goes `UP`."""
        node = part - self.structure.first_node
        return 0 <= node < len(self.fragile) and not self.fragile[node]

    def _sequence(self, guessing: bool) -> list[int]:
        """Each node just before its first link, and each risk just before its first member."""
        structure, network = self.structure, self.structure.network
        links = self.links.tolist()
        ends = np.stack([network.tails[links], network.heads[links]], axis=1)
        isolated = np.bincount(ends.ravel(), minlength=len(network.nodes)) == 0
        waiting = set(np.flatnonzero(self.fragile | isolated | guessing).tolist())
        risks_of: dict[int, list[int]] = {}
        for part, risk in enumerate(structure.risks, structure.first_risk):
            waiting.update(risk.nodes)
            for member in (*risk.links, *(structure.first_node + node for node in risk.nodes)):
                risks_of.setdefault(member, []).append(part)
        if not waiting and not structure.risks:
            return links  # type: ignore[no-any-return]
        parts = []
        for nodes, link in [(np.flatnonzero(isolated).tolist(), None), *zip(ends.tolist(), links, strict=True)]:
            for node in nodes:
                if node in waiting:
                    waiting.remove(node)
                    parts += [structure.first_node + node, structure.part_count + node][: 1 + guessing]
            parts += [] if link is None else [link]
        with_risks = [each for part in parts for each in (*risks_of.get(part, ()), part)]
        return list(dict.fromkeys([*with_risks, *range(structure.first_risk, structure.part_count)]))


def plan(
    structure: Structure,
    statement: Statement,
    fragile: Bools,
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
        if has_journey(statement):
            assert isinstance(statement, Event)
            from ..temporal.direct import plan_journeys

            return plan_journeys(structure, statement, fragile, links, budget)
        model = cost_model(structure, statement, fragile.mean(), guessing=True)
        if links is None:
            links = order_links(network, model, budget, patience, kept)
        widths, effort = model.profile(network, links)
        recorded = effort
        if isinstance(statement, Comparison | Quantity):  # nothing else is ever guessed
            recorded = cost_model(structure, statement, fragile.mean(), guessing=False).profile(network, links)[1]
        needed = np.ones(len(links), np.bool_)
        return Plan(
            structure, statement, fragile, links, needed, int(widths.max(initial=0)), effort, float(recorded.sum())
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
