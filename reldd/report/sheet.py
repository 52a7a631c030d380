"""Where each part lies on the report's maps, in whole units from the top left."""

from __future__ import annotations

from itertools import islice
from typing import Any

import numpy as np

from reldd.model.geometry import Geometry, Shape
from reldd.model.results.plans import Place
from reldd.model.structure import Structure
from reldd.plot.positions import link_curves, positions
from reldd.runtime.words import counted

Path = tuple[tuple[int, int], ...]  # the points of a line, or one point

SPAN = 1_000_000  # of the longer side
_MOST_ABREAST = 4  # parallel links; more share one line, and so do the rides of a timetable
_ASTRAY = 0.05  # of the span: a line that ends farther from its node is in other coordinates


class Sheet:
    """`paths` has one for each link, from its tail to its head, and then one for each node."""

    def __init__(self, structure: Structure, is_timetable: bool) -> None:
        self._structure, network, geometry = structure, structure.network, Geometry(structure)
        self.places = geometry.struck_by  # the links and nodes that stand for a part
        points, self._known, squeeze = positions(network, None)
        span = np.ptp(points, axis=0).max() or 1
        curves = link_curves(network, points, 1 if is_timetable else _MOST_ABREAST)
        straight = np.hypot(*(curves[:, 0] + curves[:, -1] - 2 * curves[:, curves.shape[1] // 2]).T) < span / SPAN
        lines = [curve[:: len(curve) - 1] if plain else curve for curve, plain in zip(curves, straight, strict=True)]
        for link in range(len(lines) * bool(self._known.any())):
            if len(vertices := _vertices(geometry.of([link]))) > 2:
                own, ends = np.array(vertices, np.float64) * [squeeze, 1], lines[link][[0, -1]]
                own = min(own, own[::-1], key=lambda line: abs(line[[0, -1]] - ends).sum())
                if abs(own[[0, -1]] - ends).max() < _ASTRAY * span:
                    lines[link] = np.concatenate([ends[:1], own[1:-1], ends[1:]])
        every = np.concatenate([*lines, points]) * [1, -1]
        every = ((every - every.min(axis=0)) / (np.ptp(every, axis=0).max() or 1) * SPAN).round().astype(np.int64)
        self.size: list[int] = every.max(axis=0).tolist()
        rest = map(tuple, every.tolist())
        self.paths: list[Path] = [tuple(islice(rest, len(line))) for line in (*lines, *points[:, None])]

    @property
    def note(self) -> str:
        if not self._known.any():
            return "The file has too few coordinates for a map, so the layout is schematic."
        placed = f"Without coordinates, and drawn near their neighbours: {counted((~self._known).sum(), 'node')}."
        return "" if self._known.all() else placed

    def of_option(self, place: Place) -> list[Path]:
        """A device lies a quarter of the way along its link."""
        ends = tuple(self.paths[self._structure.node_part(node)][0] for node in place.nodes)
        if place.part is None:
            return [ends]
        if ends:
            return [(along(path := self.paths[place.part], 0.25 if path[0] == ends[0] else 0.75),)]
        return [self.paths[part] for part in self.places(place.part)]


def _vertices(line: Shape) -> list[Any]:
    if line is None:
        return []
    pieces = [line["coordinates"]] if line["type"] == "LineString" else line["coordinates"]
    return [vertex[:2] for piece in pieces for vertex in piece]


def along(path: Path, share: float) -> tuple[int, int]:
    """The point at a share of a path's length."""
    points = np.array(path)
    lengths = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    x, y = (round(np.interp(share * lengths[-1], lengths, axis)) for axis in points.T)
    return x, y
