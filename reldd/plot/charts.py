"""Pictures of a diagram: its curve, its widths and its nodes; and of plans against their budgets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.diagram.objects import Diagram, Family, contents_of
from reldd.errors import TooLargeError
from reldd.model.probabilities import probability_pair
from reldd.model.results.plans import Plan
from reldd.ops.node_table import FALSE, TRUE, NodeTable
from reldd.runtime.arrays import Floats

from .style import BLUE, INK, MUTED, PLAIN, RED, dots, short, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.0, 3.8)
_MOST_NODES = 300


def curve(
    ax: Axes,
    diagram: Diagram,
    ps: Iterable[Any] | None,
    qs: Iterable[Any] | None,
    failures: dict[str, Any],
    unreliability: bool,
    label: str | None = None,
) -> Axes:
    if ps is None and qs is None:  # a large network does all its rising close to p = 1
        qs = np.geomspace(1e-6, 1, 97) if unreliability else np.linspace(0, 1, 161) ** 2
    ps, qs = (None if points is None else list(points) for points in (ps, qs))
    heights = diagram.curve(ps, qs=qs, unreliability=unreliability, **failures).astype(np.float64)
    across = np.array([probability_pair(x, of_failure=ps is None)[unreliability] for x in ps or qs or ()], np.float64)
    return line(ax, across, heights, unreliability, label)


def line(
    ax: Axes, across: Floats, heights: Floats, unreliability: bool, label: str | None = None, marked: bool = False
) -> Axes:
    """The reliability against p, or the unreliability against q."""
    order = np.argsort(across)
    ax.plot(across[order], heights[order], lw=2, label=label, marker="o" if marked else None)
    if not unreliability:
        return tidy(ax, "p, the probability that a link works", "reliability")
    ax.set_xscale("log", nonpositive="mask")
    if heights.any():
        ax.set_yscale("log", nonpositive="mask")
    return tidy(ax, "q, the probability that a link fails", "unreliability")


def budgets(ax: Axes, plans: Sequence[Plan]) -> Axes:
    """A plan can be had for any larger budget, so the results are steps."""
    spent, after, bound, gap = np.array(sorted((x.budget, x.after, x.bound, x.gap) for x in plans), np.float64).T
    ax.plot(spent, after, drawstyle="steps-post", color=BLUE, lw=2, marker="o", label="best plan found")
    if (proven := gap < 1).any():
        ax.plot(spent[proven], bound[proven], "_", color=RED, ms=14, mew=1.6, label="proven bound")
    if 0 < 1000 * after.min() < after.max():
        ax.set_yscale("log", nonpositive="mask")
    return tidy(ax, "budget", plans[0].objective)


def widths(ax: Axes, diagram: Diagram, label: str | None) -> Axes:
    from matplotlib.ticker import MaxNLocator

    (line,) = ax.plot(diagram.widths, drawstyle="steps-mid", lw=1.3, label=label)
    ax.fill_between(range(len(diagram.widths)), diagram.widths, step="mid", color=line.get_color(), alpha=0.15, lw=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylim(0, None, auto=True)
    return tidy(ax, "level", "decision nodes")


def size_of_nodes(diagram: Diagram | Family) -> tuple[float, float]:
    if diagram.size > _MOST_NODES:
        raise TooLargeError(
            f"this diagram has {diagram.size:,} nodes, and a picture can show {_MOST_NODES}",
            "list or count its sets instead"
            if isinstance(diagram, Family)
            else "draw plot.widths instead, or give Diagram.to_dot() to Graphviz",
        )
    widths = contents_of(diagram).table.widths
    return min(3.5 + 0.5 * widths.max(initial=0), 16), min(1.2 + 0.6 * np.count_nonzero(widths), 24)


def nodes(ax: Axes, diagram: Diagram | Family) -> Axes:
    from matplotlib.patches import FancyArrowPatch

    table, variables, _ = contents_of(diagram)
    points = _node_points(table)
    for node in range(2, len(points)):
        for child, style, colour in ((table.high[node], "-", BLUE), (table.low[node], (0, (3, 2)), RED)):
            (x, y), (to_x, to_y) = points[node], points[child]
            bend = 0 if y - to_y == 1 else 0.12 if x + to_x < 0 else -0.12  # around the nodes in between
            arc: dict[str, Any] = {"arrowstyle": "-", "connectionstyle": f"arc3,rad={bend}", "shrinkA": 0, "shrinkB": 0}
            alpha = 0.35 if child == FALSE else 0.9
            ax.add_patch(FancyArrowPatch((x, y), (to_x, to_y), ls=style, color=colour, lw=1.1, alpha=alpha, **arc))
    dots(ax, points[2:], s=150, c="white", edgecolors=INK, lw=1.2)
    words = ("no set", "a set") if isinstance(diagram, Family) else ("fails", "works")
    for end, word, colour in zip((FALSE, TRUE), words, (RED, BLUE), strict=True):
        if table.size or end == table.root:
            box = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": "none"}
            ax.text(points[end, 0], points[end, 1], word, color="white", ha="center", va="center", bbox=box, zorder=4)
    levels = np.flatnonzero(table.widths)
    names = [short(variables.label(variables.parts[level]), 36) for level in levels]
    ax.set_yticks(-np.arange(len(levels)), names, color=MUTED, size=9, **PLAIN)
    reach = abs(points[:, 0]).max() + 0.6
    ax.set(xticks=[], xlim=(-reach, reach), ylim=(-len(levels) - 0.5, 0.5), axisbelow=True, frame_on=False)
    ax.tick_params(length=0)
    ax.grid(axis="y", color="#eef1f4")
    return ax


def _node_points(table: NodeTable) -> Floats:
    """A row for each level in use, in which each node stands near its parents."""
    points, pull, parents = np.zeros((len(table.level), 2)), np.zeros(len(table.level)), np.zeros(len(table.level))
    layers = [layer for _, layer in table.layers()][::-1]
    for row, layer in enumerate(layers):
        places = np.argsort(np.argsort(pull[layer] / np.maximum(parents[layer], 1), kind="stable"))
        points[layer, 0], points[layer, 1] = places - places.mean(), -row
        for arcs, lean in ((table.low, -0.1), (table.high, 0.1)):
            np.add.at(pull, arcs[layer], points[layer, 0] + lean)
            np.add.at(parents, arcs[layer], 1)
    side = max(table.widths.max(initial=0) / 2, 0.8) if table.size else 0
    points[FALSE], points[TRUE] = (-side, -len(layers)), (side, -len(layers))
    return points
