"""What each node stands for: its demand, or its customers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from reldd.errors import InputError
from reldd.runtime.arrays import Floats
from reldd.runtime.frames import is_series
from reldd.runtime.user_warning import warn

from .decimals import as_written
from .network import Network
from .rates import amount

Amounts: TypeAlias = str | Mapping[Any, Any]

MOST_STEPS = 2_000_000  # every backend keeps tables with an entry for each
_COARSE = 0.05  # the share of the demand that rounding may move without a warning


def node_amounts(network: Network, given: Amounts, what: str) -> dict[int, float]:
    """By the nodes' numbers, from an attribute's name or a mapping. A node that is given none is left out."""
    if not isinstance(given, str):
        return by_number(network, pairs_of(given, what), what)
    found = [(node, data[given]) for node, data in enumerate(network.node_data) if data.get(given) is not None]
    if not found:
        raise InputError(
            f"no node has the attribute {given!r}; name another, or give the {what} in a mapping or a table of nodes"
        )
    return {node: amount(value, f"{given} of node {network.nodes[node]!r}") for node, value in found}


def for_each_node(network: Network, given: Amounts | None, what: str) -> Floats | None:
    """With none `given`, from the attribute called `what`; None if no node has that."""
    if given is None and all(data.get(what) is None for data in network.node_data):
        return None
    found, amounts = node_amounts(network, what if given is None else given, what), np.zeros(len(network.nodes))
    amounts[list(found)] = list(found.values())
    return amounts


def unit_of_demand(graph: Any, given: Amounts | None) -> str | None:
    """A network knows only the unit of its own attribute `demand`."""
    is_its_own = given is None or (isinstance(given, str) and given == "demand")
    return graph.graph.get("demand_unit") if is_its_own else None


def pairs_of(given: Any, what: str) -> list[tuple[Any, Any]]:
    if isinstance(given, ByNode):
        return list(given)
    if is_series(given) and hasattr(given, "index"):
        return list(given.dropna().items())
    if not isinstance(given, Mapping):
        raise InputError(f"{what} is {given!r}; give the name of an attribute of the nodes, or a mapping from nodes")
    return list(given.items())


def by_number(network: Network, pairs: Iterable[tuple[Any, Any]], what: str) -> dict[int, float]:
    found: dict[int, float] = {}
    for name, value in pairs:
        if (node := network.node(name)) in found:
            raise InputError(f"the {what} of node {network.nodes[node]!r} is given twice; keep one")
        found[node] = amount(value, f"the {what} of node {name!r}")
    return found


class ByNode(tuple[tuple[Any, Any], ...]):
    """A mapping from nodes to amounts, frozen as its items."""

    def __repr__(self) -> str:
        shown = [f"{node!r}: {value!r}" for node, value in self[:6]] + ["..."] * (len(self) > 6)
        return "{" + ", ".join(shown) + "}"


def rounded(demands: dict[int, float], unit: float) -> dict[int, float]:
    found = {node: float(in_units(each, unit) * as_written(unit)) for node, each in demands.items()}
    moved, total = math.fsum(abs(found[node] - each) for node, each in demands.items()), math.fsum(demands.values())
    if moved > _COARSE * total:
        warn(f"rounding to a unit of {unit:g} moves {moved / total:.0%} of the demand; a smaller unit would move less")
    return found


def in_units(demand: float, unit: Any) -> int:
    """The nearest whole number of them, with halves rounded up."""
    return math.floor(as_written(demand) / as_written(unit) + Fraction(1, 2))


def in_steps(demands: Sequence[float], unit: Any) -> tuple[Fraction, tuple[int, ...]]:
    """The largest step of which each demand is a whole number, and those numbers."""
    total = math.fsum(demands)
    advice = f"unit={10.0 ** math.floor(math.log10(total or 1) - 4):g}"
    if unit is None and (odd := next((each for each in demands if not each.is_integer()), None)):
        raise InputError(
            f"a demand of {odd!r} is not a whole number, which a comparison or a distribution needs; state a unit to "
            f"round each demand to, as in UnservedDemand(servers, {advice})"
        )
    counts = [int(each) if unit is None else in_units(each, unit) for each in demands]
    common = math.gcd(*counts) or 1
    if sum(counts) > MOST_STEPS * common:
        raise InputError(
            f"the demand adds up to {sum(counts) // common:,} steps, and a comparison or a distribution can count "
            f"{MOST_STEPS:,}; state a larger unit, as in UnservedDemand(servers, {advice})"
        )
    return common * as_written(unit or 1), tuple(count // common for count in counts)
