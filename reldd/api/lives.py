"""How long each part lasts, and the model of a network at any age."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reldd.diagram.variables import Variables
from reldd.errors import InputError, UnsupportedError
from reldd.model.probabilities import stated_pair
from reldd.model.rates import RATE, amount
from reldd.model.structure import Model, Structure

from .rates import lacking


class Lives:
    """A part lasts as its distribution says, or else for an exponential time at its failure rate.

    Nodes that have a rate fail if `nodes` is true. A part whose `p` is 0 is down from the start.
    """

    def __init__(self, structure: Structure, lives: Any = None, node_lives: Any = None, nodes: bool = True) -> None:
        if structure.groups:
            raise UnsupportedError("a Joint has no lifetime; say what its links share with a SharedRisk")
        self.structure, self._rates = structure, np.zeros(structure.part_count)
        given = _by_part(structure, lives, node_lives)
        self._dead: list[int] = []
        for part in range(structure.part_count):
            if part not in given and (nodes or structure.kind_of(part) != "node"):
                self._rates[part] = self._rate(part)
        # Parts that share a distribution share a call to it.
        self._shared: dict[int, tuple[Any, list[int]]] = {}
        for part, life in given.items():
            self._shared.setdefault(id(life), (life, []))[1].append(part)
        self._distributions = [life for life, _ in self._shared.values()]
        for life, parts in self._shared.values():
            _check(life, f"the life of {structure.description(parts[0])}")
        self.memoryless, self.total_rate = not given, math.fsum(self._rates)

    def at(self, years: float) -> Model:
        with np.errstate(all="ignore"):
            hazards = np.where(self._rates > 0, self._rates * years, 0.0)
            hazards[self._dead] = math.inf
            p, q = np.exp(-hazards), -np.expm1(-hazards)
            for life, parts in self._shared.values():
                p[parts], q[parts] = (life.sf if hasattr(life, "sf") else life.ccdf)(years), life.cdf(years)
        if np.isnan(p + q).any():
            part = self.structure.description(int(np.isnan(p + q).argmax()))
            raise InputError(f"the life of {part} gives no probability at {years:g} years; check its parameters")
        return Model(self.structure, p, q)

    @property
    def early(self) -> float:
        """An age by which some part may well have failed."""
        ages = [float(life.median()) for life in self._distributions] + [1 / (self.total_rate or math.inf)]
        return min((age for age in ages if 0 < age < math.inf), default=1.0)

    def _rate(self, part: int) -> float:
        structure, network = self.structure, self.structure.network
        if part >= structure.first_risk:
            risk = structure.risks[part - structure.first_risk]
            rate, stated = risk.rates and risk.rates[0], risk.pq
        else:
            data = (
                network.link_data[part] if part < structure.first_node else network.node_data[part - len(network.links)]
            )
            try:
                rate, stated = data.get(RATE), stated_pair(data)  # type: ignore[assignment]
                rate = None if rate is None else amount(rate, RATE)
            except InputError as error:
                raise InputError(f"{structure.description(part)}: {error}") from None
        if rate is None and structure.kind_of(part) == "node":
            return 0.0
        if stated is not None and not stated[0]:
            self._dead.append(part)
        elif rate is None and (stated is None or stated[1]):
            raise InputError(f"{lacking(structure, part, RATE)}, or give it a distribution in lives")
        return rate or 0.0


def _by_part(structure: Structure, lives: Any, node_lives: Any) -> dict[int, Any]:
    given: dict[int, Any] = {}
    if isinstance(lives, Mapping):
        variables = Variables.of_all(structure, nodes=True)
        named = [(variables.part(name), life) for name, life in lives.items()]
    else:
        named = [] if lives is None else [(link, lives) for link in range(structure.first_node)]
    if isinstance(node_lives, Mapping):
        named += [(structure.node_part(structure.network.node(name)), life) for name, life in node_lives.items()]
    elif node_lives is not None:
        named += [(part, node_lives) for part in range(structure.first_node, structure.first_risk)]
    for part, life in named:
        if given.setdefault(part, life) is not life:
            raise InputError(f"{structure.description(part)} is given two lives; keep one")
    return given


def _check(life: Any, what: str) -> None:
    usable = all(hasattr(life, method) for method in ("cdf", "median")) and not isinstance(life, type)
    if not usable or callable(life):  # a family such as `weibull_min` is called to freeze it
        raise InputError(
            f"{what} is {life!r}; give a frozen distribution in years, such as scipy.stats.weibull_min(2, scale=40)"
        )
    if hasattr(getattr(life, "dist", None), "pmf"):
        raise InputError(f"{what} is a discrete distribution; give a continuous one, in years")
