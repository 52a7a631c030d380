"""The lengths of links and a limit on their sum, as whole numbers, so that every method settles a tie alike."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from reldd.errors import InputError
from reldd.runtime.arrays import Ints
from reldd.runtime.user_warning import warn

from .decimals import as_written
from .network import Network

_MOST_UNITS = 2**60  # in a limit, so that a kernel can add up several
_ROUNDING = Fraction(1, 10**14)  # what a sum of floats may be out by

Neighbours = list[list[tuple[int, int]]]  # for each node, those that are one link away, each with that link's length


@dataclass(frozen=True, eq=False)
class Ruler:
    """A path is short enough if its `lengths` add up to at most `limit`. None of them is over `limit + 1`."""

    lengths: Ints
    limit: int
    tails: Ints
    heads: Ints
    links: Ints  # the link of each of the arcs from `tails` to `heads`
    node_count: int

    def distances(self, starts: Iterable[int], *, backwards: bool = False) -> Ints:
        """From the nearest of some nodes to each node, or from each to them. `limit + 1` stands for too far."""
        neighbours, found = self._entries if backwards else self._exits, [self.limit + 1] * self.node_count
        waiting = sorted((0, node) for node in starts)
        for _, node in waiting:
            found[node] = 0
        while waiting:
            distance, node = heapq.heappop(waiting)
            for other, length in neighbours[node] if distance == found[node] else ():
                if distance + length < found[other]:
                    found[other] = distance + length
                    heapq.heappush(waiting, (distance + length, other))
        return np.array(found, np.int64)

    @cached_property
    def binds(self) -> bool:
        """False if it is plain that no path is too long: each leaves all its nodes but one, by one link each."""
        lengths = self.lengths[self.links]
        longest = np.zeros(self.node_count, np.int64)
        np.maximum.at(longest, self.tails, lengths)
        return min(sum(sorted(longest.tolist())[1:]), sum(self.lengths.tolist())) > self.limit

    @cached_property
    def _exits(self) -> Neighbours:
        return self._neighbours(self.tails, self.heads)

    @cached_property
    def _entries(self) -> Neighbours:
        return self._neighbours(self.heads, self.tails)

    def _neighbours(self, tails: Ints, heads: Ints) -> Neighbours:
        neighbours: Neighbours = [[] for _ in range(self.node_count)]
        for tail, head, length in zip(tails.tolist(), heads.tolist(), self.lengths[self.links].tolist(), strict=True):
            neighbours[tail].append((head, length))
        return neighbours


_RULERS: WeakKeyDictionary[Network, dict[tuple[Any, ...], Ruler]] = WeakKeyDictionary()


def ruler(network: Network, within: Any, length: str | None) -> Ruler:
    """For a limit that `check_limit` has passed. With no `length`, each link counts 1."""
    known, key = _RULERS.setdefault(network, {}), (type(within), within, length)
    if key not in known:
        lengths, limit = _in_units(_lengths(network, length), within)
        onward = np.flatnonzero(network.tails != network.heads)
        back = onward[~network.one_way[onward]]
        tails = np.append(network.tails[onward], network.heads[back])
        heads = np.append(network.heads[onward], network.tails[back])
        known[key] = Ruler(lengths, limit, tails, heads, np.append(onward, back), len(network.nodes))
    return known[key]


def check_limit(within: Any, length: Any) -> None:
    if within is None and length is not None:
        raise InputError(f"length is {length!r}, but there is no limit on it; add one, as in within=100")
    if within is not None and not _is_length(within):
        raise InputError(f"within is {within!r}; write a number that is 0 or more")
    if length is not None and not isinstance(length, str):
        raise InputError(f"length is {length!r}; write the name of an attribute of the links, such as 'length'")


def _is_length(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value and not value < 0


def _lengths(network: Network, name: str | None) -> list[Any]:
    if name is None:
        return [1] * len(network.links)
    lengths = [data.get(name) for data in network.link_data]
    for link, value in enumerate(lengths):
        if value is None and all(other is None for other in lengths):
            numeric = {key: None for data in network.link_data for key, each in data.items() if _is_length(each)}
            known = f"name one of {', '.join(map(repr, list(numeric)[:12]))}, or " if numeric else ""
            raise InputError(f"no link has the attribute {name!r}; {known}leave length out to count links")
        if not _is_length(value) or value == math.inf:
            fault = f"has no {name!r}" if value is None else f"has {name!r} = {value!r}"
            raise InputError(f"link {network.links[link]!r} {fault}; give every link a finite length of 0 or more")
    return lengths


def _in_units(lengths: list[Any], within: Any) -> tuple[Ints, int]:
    """In the largest unit that measures every link which is not too long by itself."""
    if within == math.inf:
        return np.zeros(len(lengths), np.int64), 0
    keys = [(type(value), value) for value in lengths]
    exact = {key: as_written(key[1]).as_integer_ratio() for key in set(keys)}
    rounded = _is_rounded(within) or any(_is_rounded(value) for _, value in exact)
    limit = as_written(within) * (1 + _ROUNDING * rounded)
    scale = math.lcm(*(denominator for _, denominator in exact.values()))
    most = math.floor(limit * scale)
    whole = {key: numerator * (scale // denominator) for key, (numerator, denominator) in exact.items()}
    usable = {key: value for key, value in whole.items() if value <= most}
    most = min(most, sum(usable.get(key, 0) for key in keys))
    unit = math.gcd(*usable.values()) or 1
    if most // unit >= _MOST_UNITS:
        unit = most // _MOST_UNITS + 1
        if not rounded:
            warn(
                "the lengths take over 18 digits to add up exactly, so a path that is too long by less than "
                f"{2 * len(lengths) / _MOST_UNITS:.0e} of the limit may count as within it; round them to avoid that"
            )
    most //= unit
    return np.array([usable[key] // unit if key in usable else most + 1 for key in keys], np.int64), most


def _is_rounded(value: Any) -> bool:
    """Whether this is a float of over 15 digits, which was computed and not written."""
    return isinstance(value, float) and not value.is_integer() and float(f"{value:.15g}") != value
