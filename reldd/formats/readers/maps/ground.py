"""From a map's coordinates to metres on the ground, which are the same in every projection."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from reldd.errors import import_extra
from reldd.model.map_keys import DEGREES
from reldd.runtime.arrays import Floats

from .features import Path, Position

_AXIS, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # of WGS 84, from which no other ellipsoid differs by much


@dataclass(frozen=True)
class Ground:
    """With no arguments, a plane whose unit is not known."""

    to_radians: Callable[[Floats], Floats] | None = None  # gives longitudes and latitudes
    metres: float | None = None  # in one unit of a plane
    axis: float = _AXIS
    flattening: float = _FLATTENING

    @property
    def in_metres(self) -> bool:
        return bool(self.to_radians or self.metres)

    def holds(self, places: Floats) -> bool:
        """Whether these could be coordinates in this system."""
        return not self.to_radians or bool(np.all(np.abs(self.to_radians(places)) <= (2 * math.pi, math.pi / 2)))

    def in_space(self, places: Floats) -> Floats:
        """Three coordinates for each place, in which short distances are straight lines."""
        if not self.to_radians:
            return np.column_stack([places * (self.metres or 1), np.zeros(len(places))])
        longitude, latitude = np.nan_to_num(self.to_radians(places), posinf=0, neginf=0).T
        squashed = (1 - self.flattening) ** 2
        radius = self.axis / np.sqrt(1 - (1 - squashed) * np.sin(latitude) ** 2)
        level = radius * np.cos(latitude)
        return np.column_stack(
            [level * np.cos(longitude), level * np.sin(longitude), squashed * radius * np.sin(latitude)]
        )

    def steps(self, places: Floats) -> Floats:
        """The distance from each place to the next."""
        return self.distances(np.diff(self.in_space(places), axis=0))

    def distances(self, offsets: Floats) -> Floats:
        """Along the ground, between points that are so far apart in space."""
        chords: Floats = np.linalg.norm(offsets, axis=1)
        if not self.to_radians:
            return chords
        diameter = 2 * self.axis * (1 - self.flattening / 3)
        return diameter * np.arcsin(np.minimum(chords / diameter, 1))

    def lengths(self, paths: Sequence[Path]) -> list[float]:
        if not paths:
            return []
        starts = np.cumsum([0, *map(len, paths)])
        steps = np.append(self.steps(flat(list(chain.from_iterable(paths)))), 0)
        steps[starts[1:] - 1] = 0  # from one path to the next
        return list(np.add.reduceat(steps, starts[:-1]).tolist())

    def metrics(self, places: Floats) -> Floats:
        """For each place the matrix M such that a short step s on the map is sqrt(s M s) long."""
        step, here = 1e-7 * (np.abs(places).max() or 1), self.in_space(places)
        slopes = np.stack([(self.in_space(places + step * axis) - here) / step for axis in np.eye(2)], axis=1)
        return slopes @ slopes.transpose(0, 2, 1)


def flat(positions: Sequence[Position]) -> Floats:
    """Without their altitudes."""
    return np.array([position[:2] for position in positions], float).reshape(-1, 2)


def ground_of(system: str) -> Ground | None:
    """For a code or WKT, or None if PROJ does not know it. Only its projection is undone, which needs no grid file."""
    if system == DEGREES:
        return Ground(np.radians)
    pyproj = import_extra("pyproj", "gis")
    try:
        crs = pyproj.CRS(system)
        while crs.is_bound or crs.is_compound:
            crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
        if crs.is_engineering:
            return Ground(metres=crs.axis_info[0].unit_conversion_factor)
        if not (crs.is_projected or crs.is_geographic) or any(sign in crs.to_wkt() for sign in ("grids=", "FILE[")):
            return None
        undo: Any = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
        radians, shape = crs.geodetic_crs.axis_info[0].unit_conversion_factor, crs.ellipsoid
    except pyproj.exceptions.ProjError:
        return None
    flattening = 1 - shape.semi_minor_metre / shape.semi_major_metre
    return Ground(
        lambda places: radians * np.column_stack(undo(*places.T.tolist())), None, shape.semi_major_metre, flattening
    )
