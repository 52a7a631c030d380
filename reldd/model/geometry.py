"""The shapes of a network's parts on the user's own map, as GeoJSON's geometries."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .coordinates import own_point
from .map_keys import DEGREES, in_degrees
from .network import Network
from .structure import Structure

Shape: TypeAlias = Mapping[str, Any] | None  # None for what has no place

_LINES = ("LineString", "MultiLineString")
_WKT = re.compile(r"(?i)\s*(MULTI)?LINESTRING\s*Z?\s*\(")


class Shapes(NamedTuple):
    """One for each row of a table. `crs` is a code or WKT, or None if the coordinate system is not known."""

    rows: Sequence[Shape]
    crs: str | None


class Sites:
    """Where the nodes are. It holds nothing else of the network, so a result can keep it."""

    def __init__(self, network: Network) -> None:
        self.crs = network.crs
        drawn = [_drawn(data, ("Point",)) for data in network.node_data]
        if any(drawn):  # on a map, other coordinates may be in another system
            points = [(*shape["coordinates"], math.nan)[:3] if shape else (math.nan,) * 3 for shape in drawn]
        else:
            own = [own_point(*x, self.crs is not None) for x in zip(network.nodes, network.node_data, strict=True)]
            points = [(*point, math.nan) for point, _ in own]
            if self.crs is None and {on_earth for point, on_earth in own if not math.isnan(point[0])} == {True}:
                self.crs = DEGREES
        known = [node for node, point in enumerate(points) if not math.isnan(point[0])]
        self._nodes, self._points = [network.nodes[node] for node in known], np.array(points, np.float64)[known]
        if self.crs == DEGREES and not in_degrees(self._points):
            self.crs = None

    def __bool__(self) -> bool:
        return bool(self._nodes)

    def point(self, node: Hashable) -> Shape:
        position = self._positions.get(node)
        return None if position is None else {"type": "Point", "coordinates": position}

    def line(self, start: Hashable, end: Hashable) -> Shape:
        """A straight one."""
        if start not in self._positions or end not in self._positions:
            return None
        return _shape("LineString", [[self._positions[start], self._positions[end]]])

    def shapes(self, nodes: Iterable[Hashable]) -> Shapes:
        return Shapes(list(map(self.point, nodes)), self.crs)

    @cached_property
    def _positions(self) -> dict[Hashable, tuple[float, ...]]:
        located = zip(self._nodes, self._points.tolist(), strict=True)
        return {node: (x, y) if math.isnan(z) else (x, y, z) for node, (x, y, z) in located}


class Geometry:
    """A link is its own line if it has one, and else runs straight between its nodes. A risk is its members."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.sites = structure, Sites(structure.network)
        self.crs = self.sites.crs
        if self.crs != structure.network.crs:  # the nodes' headings say degrees, but nothing says so of the lines
            lines = [line for data in structure.network.link_data if (line := _drawn(data, _LINES))]
            if lines and not in_degrees([path[0][:2] for path in _members(lines, "LineString")]):
                self.crs = None

    def __bool__(self) -> bool:
        return bool(self.sites) or any(_drawn(data, _LINES) for data in self.structure.network.link_data)

    def of(self, parts: Iterable[int]) -> Shape:
        return joined(map(self._own, dict.fromkeys(chain.from_iterable(map(self.struck_by, parts)))))

    def shapes(self, rows: Iterable[Iterable[int]]) -> Shapes:
        """Each row is about some parts."""
        return Shapes(list(map(self.of, rows)), self.crs)

    def struck_by(self, part: int) -> tuple[int, ...]:
        level = self.structure.lowering.get(part)
        return level[:1] if level else self.structure.struck_by(part)

    def _own(self, part: int) -> Shape:
        network = self.structure.network
        if part >= len(network.links):
            return self.sites.point(network.nodes[part - len(network.links)])
        return _drawn(network.link_data[part], _LINES) or self.sites.line(*network.links[part][:2])


def joined(shapes: Iterable[Shape]) -> Shape:
    """Several as one. Only lines together with points make a collection."""
    known = [shape for shape in shapes if shape]
    if len(known) < 2:
        return next(iter(known), None)
    kinds = [_shape(kind, own) for kind in ("LineString", "Point") if (own := _members(known, kind))]
    return kinds[0] if len(kinds) == 1 else {"type": "GeometryCollection", "geometries": kinds}


def _members(shapes: Sequence[Mapping[str, Any]], kind: str) -> list[Any]:
    own = (shape for shape in shapes if shape["type"].endswith(kind))
    return [each for x in own for each in ([x["coordinates"]] if x["type"] == kind else x["coordinates"])]


def _shape(kind: str, members: Sequence[Any]) -> Mapping[str, Any]:
    """It has altitudes only if all its positions do."""
    if kind == "Point":
        size = min(3, *map(len, members))
        own: list[Any] = [tuple(position[:size]) for position in members]
    else:
        size = min(3, *map(len, chain.from_iterable(members)))
        own = [tuple(tuple(position[:size]) for position in path) for path in members]
    return {"type": kind, "coordinates": own[0]} if len(own) == 1 else {"type": "Multi" + kind, "coordinates": own}


def _drawn(data: Mapping[Any, Any], kinds: tuple[str, ...]) -> Shape:
    """The attribute `geometry`, if it is of such a kind: as `read` or shapely gives it, or a line as WKT."""
    if (given := data.get("geometry")) is None:
        return None
    try:
        if isinstance(given, str) and _WKT.match(given):
            paths = [[x.split() for x in path.split(",")] for path in re.findall(r"\(([^()]*)\)", given)]
            given = {"type": _LINES[1], "coordinates": [[[*map(float, x)] for x in path] for path in paths]}
        shape = getattr(given, "__geo_interface__", given)
        if shape["type"] not in kinds:
            return None
        kind = shape["type"].removeprefix("Multi")
        members = _members([shape], kind)
        paths = [members] if kind == "Point" else members
        fits = all(
            len(path) > (kind != "Point") and all(math.isfinite(x[1] + sum(x[:3])) for x in path) for path in paths
        )
        return _shape(kind, members) if fits else None
    except (LookupError, TypeError, ValueError):  # the attribute means something else
        return None
