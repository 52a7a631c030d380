"""Where the nodes are."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.runtime.arrays import Floats

from .network import Network

_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))


def coordinates(network: Network, given: Mapping[Any, Any] | None) -> tuple[Floats, bool]:
    """Those that are `given`, or else the nodes' own, with NaN for none; and whether they are named as degrees."""
    if given is None:
        found = [own_point(node, data) for node, data in zip(network.nodes, network.node_data, strict=True)]
        return np.array([point for point, _ in found]), any(on_earth for _, on_earth in found)
    if not isinstance(given, Mapping):
        raise InputError("pos must be a mapping from nodes to (x, y)")
    points = np.full((len(network.nodes), 2), np.nan)
    for node, place in given.items():
        points[network.node(node)] = point = _point(place)
        if math.isnan(point[0]):
            raise InputError(f"pos puts node {node!r} at {place!r}; write two numbers, (x, y)")
    return points, False


def own_point(node: object, data: Mapping[Any, Any], xy_first: bool = False) -> tuple[tuple[float, float], bool]:
    """A node's coordinates, and whether they are degrees. A grid's nodes are their own coordinates."""
    for headings, on_earth in _coordinates_among(tuple(data), xy_first):
        place = data[headings[0]] if len(headings) == 1 else (data[headings[0]], data[headings[1]])
        if not math.isnan((point := _point(place))[0]):
            return point, on_earth
    return _point(node) if isinstance(node, tuple) else (math.nan, math.nan), False


@lru_cache
def _coordinates_among(headings: tuple[Any, ...], xy_first: bool) -> list[tuple[list[Any], bool]]:
    spelled = {str(heading).lower(): heading for heading in headings}
    known = [axes for axes in (*[("x", "y")] * xy_first, *_AXES, ("pos",)) if spelled.keys() >= set(axes)]
    return [([spelled[axis] for axis in axes], axes[0] not in ("x", "pos")) for axes in known]


def _point(place: Any) -> tuple[float, float]:
    try:
        x, y = map(float, () if isinstance(place, str) else place)
    except (TypeError, ValueError, OverflowError):
        return math.nan, math.nan
    return (x, y) if math.isfinite(x + y) else (math.nan, math.nan)
