"""Putting text on a map where it hides least."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.runtime.arrays import Floats

from .style import PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_FONT_SIZE, _GAP = 8, 6.0  # in points, like all lengths here


class Labels:
    """Labels never overlap. One that finds no room is left out, so the most important go first."""

    def __init__(self, ax: Axes, nodes: Floats, along_links: Floats) -> None:
        self._ax, self._points_per_pixel = ax, 72 / ax.figure.dpi
        self._marks = self._on_page(np.concatenate([nodes, along_links]))
        self._weights = np.repeat([6, 1], [len(nodes), len(along_links)])
        self._frame = ax.bbox.get_points() * self._points_per_pixel
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))

    def name(self, text: str, point: Floats, colour: str, insist: bool) -> None:
        """Unless it insists, a name is left out where it would hide much of the network."""
        backing = {"boxstyle": "round,pad=0.08", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "zorder": 5, **PLAIN}
        style |= {"color": colour, "size": _FONT_SIZE, "bbox": backing, "in_layout": False}
        label = self._ax.annotate(text, tuple(point), (0, 0), **style)
        half = np.array(label.get_window_extent().size) * self._points_per_pixel / 2
        gaps = _GAP / abs(_SIDES).sum(axis=1, keepdims=True)
        if (offset := self._place(point, _SIDES * (half + gaps), half, np.inf if insist else 5)) is None:
            label.remove()
        else:
            label.set_position(tuple(offset))

    def _place(self, point: Floats, offsets: Floats, half: Floats, most_covered: float) -> Floats | None:
        """The offset at which a box of this half size covers no label and the fewest marks. It is then taken."""
        centres = self._on_page(point[None]) + offsets
        clashes = np.array([(abs(x - self._centres) < half + self._halves + 1).all(axis=1).any() for x in centres])
        clashes |= ((centres - half < self._frame[0]) | (centres + half > self._frame[1])).any(axis=1)
        covered = np.array(
            [self._weights[(abs(self._marks - centre) < half + 1).all(axis=1)].sum() for centre in centres]
        )
        if (clashes := clashes | (covered > most_covered)).all():
            return None
        best = np.argmin(np.where(clashes, np.inf, covered + np.arange(len(offsets)) / 3))
        self._centres, self._halves = np.vstack([self._centres, centres[best]]), np.vstack([self._halves, half])
        return np.asarray(offsets[best])

    def _on_page(self, points: Floats) -> Floats:
        return np.asarray(self._ax.transData.transform(points) * self._points_per_pixel)
