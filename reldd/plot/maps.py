"""The network on its coordinates, with some of its parts in colour."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.model.network import Network
from reldd.model.results.plans import Place
from reldd.runtime.arrays import Floats

from .labels import Labels
from .positions import ALONG, link_curves, positions
from .style import HEAT, INK, MUTED, OPTIONS, RED, dots, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH = 9.0  # inches
_ALL_NAMED, _SOME_NAMED, _FEW_NAMED = 60, 50, 10  # nodes
_CROWDED = 1000  # nodes, from which on only those that matter get a dot, and the marks are pixels even in a vector file
_COLD, _WARM = 0.03, 0.2  # the heat up to which a part looks as if it had none, and from which it matters
_HAIR = 0.55  # points


class Map:
    def __init__(self, network: Network, pos: Mapping[Any, Any] | None = None) -> None:
        self.network = network
        self.points, self.known, _ = positions(network, pos)
        self._crowded = len(self.points) >= _CROWDED
        span = np.ptp(self.points, axis=0).max() or 1
        self._curves = link_curves(network, self.points)
        drawn = np.concatenate([self.points, self._curves.reshape(-1, 2)])
        self._corners = np.array([drawn.min(axis=0) - 0.005 * span, drawn.max(axis=0) + 0.005 * span])
        across, up = np.ptp(self._corners, axis=0)
        self.size = (_WIDTH, float(np.clip(_WIDTH * up / across, 2.0, 9.0 if self._crowded else 6.6)) + 0.8)
        self._scale = float(np.clip(8 / np.sqrt(len(self.points)), 0.25, 1.2))  # crowded maps get finer marks

    def draw_parts(self, ax: Axes, values: Mapping[int, Any], legend: str, percent: bool) -> Axes:
        """Colour links and nodes by the values of their parts. The links that matter most go by their ids."""
        links, nodes = len(self.network.links), len(self.points)
        shown = np.array([float(values[part]) for part in range(links + nodes) if part in values])
        heat = _heat(ax, shown, legend, percent)
        self._draw_links(ax, heat[:links])
        self._draw_nodes(ax, heat[links:] if len(heat) > links else None)
        urgency = np.zeros(nodes) if len(heat) == links else 1.001 * heat[links:]
        for ends in (self.network.tails, self.network.heads):
            np.maximum.at(urgency, ends, heat[:links])
        places = np.concatenate([self._curves[:, len(ALONG) // 2], self.points])
        if self._crowded:  # where a link may be too short to see
            self._draw_heat(ax, places[:links], heat[:links])
        hottest = np.argsort(-heat[:links].round(6), kind="stable")[:_FEW_NAMED].tolist()
        ids = [(own, places[x]) for x in hottest if heat[x] >= _WARM and (own := self.network.link_names.own(x))]
        return self._label(ax, urgency, ids)

    def draw_unreached(self, ax: Axes, unreached: Sequence[float]) -> Axes:
        heat = _heat(ax, np.array(unreached), "probability of being cut off")
        self._draw_links(ax, None)
        self._draw_nodes(ax, heat)
        return self._label(ax, heat)

    def draw_plan(self, ax: Axes, places: Sequence[Place]) -> Axes:
        """A shared risk has no place on the map."""
        from matplotlib.collections import LineCollection

        self._draw_links(ax, None)
        self._draw_nodes(ax, None)
        shapes, urgency = [self._shape(place) for place in places], np.zeros(len(self.points))
        for kind, (label, colour, marker) in OPTIONS.items():
            own = [shape for place, shape in zip(places, shapes, strict=True) if place.kind == kind and len(shape)]
            if lines := [shape for shape in own if len(shape) > 1]:
                style: dict[str, Any] = {"ls": (0, (2.5, 1)) if kind == "link" else "-", "lw": 1.2 + 2 * self._scale}
                ax.add_collection(LineCollection(lines, colors=colour, label=label, zorder=2, **style))
            # On a crowded map a link may be too short to see.
            if spots := [shape[len(shape) // 2] for shape in own if len(shape) == 1 or self._crowded]:
                style = {
                    "s": 15 + 60 * self._scale * min(1, _SOME_NAMED / len(spots)),
                    "edgecolors": "white",
                    "lw": 0.5,
                }
                dots(ax, np.array(spots), c=colour, marker=marker, label=None if lines else label, zorder=6, **style)
        for shape in filter(len, shapes[:_SOME_NAMED]):
            urgency[[np.hypot(*(self.points - end).T).argmin() for end in shape[[0, -1]]]] = 1
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(OPTIONS), frameon=False, fontsize=9)
        return self._label(ax, urgency, drawn=shapes)

    def _shape(self, place: Place) -> Floats:
        """Points along a line, or one point. A device is drawn a quarter of the way along its link."""
        ends, part, links = self.points[list(place.nodes)], place.part, len(self.network.links)
        if part is None:
            return ends if len(ends) == 1 else ends[0] + (ends[1] - ends[0]) * ALONG
        if place.nodes:
            return np.asarray(self._curves[part, [3 if self.network.tails[part] in place.nodes else -4]])
        return np.asarray(self._curves[part] if part < links else self.points[part - links : part - links + 1])

    def _draw_links(self, ax: Axes, heat: Floats | None) -> None:
        from matplotlib.collections import LineCollection

        heat = np.zeros(len(self._curves)) if heat is None else heat
        order, colours = np.argsort(heat, kind="stable"), _colours()(heat)
        widths = _HAIR + 2.2 * heat**2 if self._crowded else self._scale * (1.3 + 3.2 * heat**2) + 0.4
        if self._crowded:  # one line for all that are cold takes a tenth of the time
            cold = heat < _COLD
            gaps = np.full((cold.sum(), 1, 2), np.nan)
            x, y = np.concatenate([self._curves[cold, ::3], gaps], axis=1).reshape(-1, 2).T
            ax.plot(x, y, color=HEAT[0], lw=_HAIR, zorder=1, rasterized=True)
            order = order[~cold[order]]
        lines: dict[str, Any] = {"colors": colours[order], "lw": widths[order], "capstyle": "round"}
        ax.add_collection(LineCollection(list(self._curves[order]), rasterized=self._crowded, **lines))
        if (one_way := self.network.one_way).any():
            at, ahead = self._curves[one_way, 8], self._curves[one_way, 9] - self._curves[one_way, 7]
            ahead /= np.maximum(np.hypot(*ahead.T), 1e-300)[:, None]
            head: dict[str, Any] = {"headwidth": 8, "headlength": 10, "headaxislength": 8, "width": 0.014 * self._scale}
            head["rasterized"] = self._crowded
            ax.quiver(
                *at.T, *ahead.T, color=colours[one_way], units="inches", scale=7 / self._scale, pivot="mid", **head
            )

    def _draw_nodes(self, ax: Axes, heat: Floats | None) -> None:
        if heat is not None:
            self._draw_heat(ax, self.points, heat)
        elif not self._crowded:
            guessed = ~self.known & self.known.any()
            faces, edges = np.where(guessed, "white", INK), np.where(guessed, MUTED, "white")
            dots(ax, self.points, s=22 * self._scale**2 + 2, c=faces, edgecolors=edges, lw=0.5 * self._scale)

    def _draw_heat(self, ax: Axes, points: Floats, heat: Floats) -> None:
        order = np.argsort(heat, kind="stable")
        if self._crowded:
            order = order[heat[order] >= _WARM]
            room = min(1, 60 / (1 + (heat**3).sum()))  # so that many hot dots do not hide the network
            style: dict[str, Any] = {"s": 1.5 + (3 + 35 * room) * heat[order] ** 3, "lw": 0, "rasterized": True}
        else:
            style = {"s": self._scale**1.5 * (35 + 75 * heat[order] ** 2), "edgecolors": MUTED, "lw": 0.3}
        dots(ax, points[order], c=_colours()(heat[order]), **style)

    def _label(
        self, ax: Axes, urgency: Floats, ids: Sequence[tuple[str, Floats]] = (), drawn: Sequence[Floats] = ()
    ) -> Axes:
        ax.set_axis_off()
        marks = [*ax.collections, *ax.lines]
        for mark in marks:  # which take no room of their own, but long to draw
            mark.set_visible(False)
        ax.figure.figure.draw_without_rendering()  # settles the layout, and with it the room that the map has
        for mark in marks:
            mark.set_visible(True)
        low, high = self._corners
        room = np.array(ax.bbox.size)
        half = room / 2 * ((high - low) / (room * [0.87, 0.91])).max()  # the rest is for names
        (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        labels = Labels(ax, np.concatenate([self.points, *drawn]), self._curves.reshape(-1, 2))
        for own, point in ids:
            labels.name(short(own), point, RED, insist=True)
        if self._crowded and ids:
            return ax
        degrees = np.bincount(np.append(self.network.tails, self.network.heads), minlength=len(urgency))
        few = len(urgency) <= _ALL_NAMED
        named = np.lexsort((degrees, -urgency.round(6)))  # of equals, the tips first
        named = named if few else named[: _FEW_NAMED if self._crowded else _SOME_NAMED]
        for node in named.tolist():
            insist = few or node == named[0]
            labels.name(
                short(self.network.label(node)), self.points[node], INK if urgency[node] > 0.5 else MUTED, insist
            )
        return ax


def _colours() -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("heat", HEAT)


def _heat(ax: Axes, values: Floats, legend: str, percent: bool = False) -> Floats:
    """The values on a scale from 0 to 1, which stretches the small ones. Also draws its legend."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import PowerNorm
    from matplotlib.ticker import MaxNLocator

    finite = values[np.isfinite(values)]
    low = 1.0 if len(finite) and 1 <= finite.min() < finite.max() else finite.min(initial=0)  # risk worths start at 1
    high = finite.max(initial=low) if finite.max(initial=low) > low else low + 1
    scale = ScalarMappable(PowerNorm(0.5, 0, 1), _colours())
    bar = ax.figure.colorbar(scale, ax=ax, location="bottom", shrink=0.45, aspect=35, pad=0.01)
    ticks = np.array([x for x in MaxNLocator(3).tick_values(low, high) if low <= x <= high])
    ticks = np.append(ticks, [x for x in ticks[1:2] / 5 if low == 0])
    bar.set_ticks(
        list((ticks - low) / (high - low)), labels=[f"{100 * x:.6g}%" if percent else f"{x:.12g}" for x in ticks]
    )
    bar.set_label(legend, color=INK, size=9)
    bar.ax.set_frame_on(False)
    bar.ax.tick_params(labelsize=8, color=MUTED)
    return np.asarray(np.sqrt((values.clip(low, high) - low) / (high - low)))
