"""From the many ways to give capacities to a table of levels for each link and server."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from numbers import Integral, Real
from typing import Any, TypeAlias

from reldd.errors import InputError
from reldd.model.decimals import as_written
from reldd.model.demand import ByNode
from reldd.model.network import Network
from reldd.model.probabilities import Number, ProbabilityPair, probability_pair
from reldd.runtime.frames import is_series

Levels: TypeAlias = tuple[tuple[Number, Number], ...]  # amounts, rising, each with its probability
Capacities: TypeAlias = Any  # a number, levels, the name of an attribute, or a mapping to numbers and levels

UNLIMITED: Levels = ((math.inf, 1),)


def frozen(given: Capacities) -> Capacities:
    """So that a quantity can be hashed, and no longer changes."""
    if is_series(given) and hasattr(given, "index"):
        given = dict(given.dropna().items())
    return ByNode((key, frozen(value)) for key, value in given.items()) if isinstance(given, Mapping) else given


def levels_of(value: Any, what: str) -> Levels:
    """A capacity that is given as levels has at least two, even if one of them never occurs."""
    if not isinstance(value, Mapping | ByNode):
        return ((_amount(value, what), 1),)
    chances: dict[Number, Number] = {}
    for level, chance in dict(value).items():
        size = _amount(level, f"a level of {what}")
        chances[size] = chances.get(size, 0) + probability_pair(chance, f"the probability of {level!r} in {what}")[0]
    if abs((total := math.fsum(chances.values())) - 1) > 1e-9:
        raise InputError(f"the probabilities of the levels of {what} sum to {total:.12g}; they must sum to 1")
    levels = tuple(sorted(item for item in chances.items() if item[1]))
    return levels if len(levels) > 1 else ((0.0, 0), *levels)


def plain(levels: Levels) -> Any:
    """As a user writes it."""
    return levels[0][0] if len(levels) == 1 else dict(levels)


def of_links(network: Network, given: Capacities) -> tuple[Levels, ...]:
    count = len(network.links)
    if isinstance(given, str):
        values = [data.get(given) for data in network.link_data]
    elif isinstance(given, ByNode) and not _are_levels(given, network):
        values = [None] * count
        for name, value in given:
            if values[link := network.link(name)] not in (None, value):
                raise InputError(f"capacity gives link {network.links[link]!r} two different values; keep one")
            values[link] = value
        for link in range(count - network.planned, count):
            values[link] = network.link_data[link].get("capacity", values[link])
    else:
        return (UNLIMITED if given is None else levels_of(given, "capacity"),) * count
    return _each(values, network.links, "link", "capacity", given)


def of_servers(network: Network, servers: Sequence[int], given: Capacities) -> tuple[Levels, ...]:
    if isinstance(given, str):
        values = [network.node_data[node].get(given) for node in servers]
    elif isinstance(given, ByNode):
        by_node = {network.node(name): value for name, value in given}
        if others := by_node.keys() - servers:
            raise InputError(
                f"node {network.nodes[min(others)]!r} has a supply but is no server; add it to the servers"
            )
        values = [by_node.get(node) for node in servers]
    else:
        return (UNLIMITED if given is None else levels_of(given, "supply"),) * len(servers)
    return _each(values, [network.nodes[node] for node in servers], "server", "supply", given)


def climbs(levels: Levels) -> list[ProbabilityPair]:
    """For each level but the highest: given that it is reached, the chances to get past it and to stay there."""
    chances = [as_written(chance) for _, chance in levels]
    rest = [*accumulate(reversed(chances))][::-1]
    number: Any = Fraction if any(isinstance(chance, Fraction) for _, chance in levels) else float
    return [(number(rest[k + 1] / rest[k]), number(chances[k] / rest[k])) for k in range(len(levels) - 1)]


def _are_levels(given: ByNode, network: Network) -> bool:
    """Whether a mapping holds the levels of every link. If its keys are numbers, they may also be the links' ids."""
    if not given or not all(isinstance(key, Real | Decimal) for key, _ in given):
        return False
    if len(given) != len(network.links) or not all(network.link_names.called(key) for key, _ in given):
        return True
    try:
        levels_of(given, "capacity")
    except InputError:
        return False
    raise InputError(f"capacity {given!r} could be levels, or map the links' ids to numbers; put it in an attribute")


def _each(values: list[Any], names: Sequence[Any], kind: str, what: str, given: Capacities) -> tuple[Levels, ...]:
    for name, value in zip(names, values, strict=True):
        if value is None:
            lack = f"has no attribute {given!r}" if isinstance(given, str) else f"is missing from the mapping {what}"
            raise InputError(f"{kind} {name!r} {lack}; give every {kind} a {what}, with math.inf for no limit")
    return tuple(levels_of(x, f"the {what} of {kind} {name!r}") for name, x in zip(names, values, strict=True))


def _amount(value: Any, what: str) -> Number:
    number = math.nan
    if isinstance(value, Real | Decimal | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            number = float(value if isinstance(value, Fraction) else str(value))  # a float32 keeps its own decimal
    if not (0 <= number < 1e150 or number == math.inf):
        raise InputError(f"{what} is {value!r}; write a number, 0 or more, or math.inf for no limit")
    has_more_digits = isinstance(value, Fraction | Decimal | Integral) and number < math.inf
    return as_written(value) if has_more_digits and as_written(value) != as_written(number) else number + 0.0
