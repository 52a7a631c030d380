"""What all the pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from reldd.errors import import_extra
from reldd.runtime.arrays import Floats
from reldd.runtime.tabulate import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, FAINT, BLUE, RED, GREEN = "#1f2933", "#66727f", "#b8c2cc", "#2b6cb0", "#b3202c", "#12805c"
HEAT = (FAINT, "#f2c261", "#ec7f35", "#c42a2e", "#660d2b")  # darker all the way, so it also reads in grey
OPTIONS = {  # each kind that a plan can buy: its words, its colour and its marker
    "link": ("new link", GREEN, "o"),
    "harden": ("hardened", HEAT[2], "o"),
    "device": ("new device", RED, "D"),
    "server": ("new server", GREEN, "s"),
}

# Matplotlib would take text between dollar signs for a formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_axes(size: tuple[float, float]) -> Axes:
    axes: Axes = import_extra("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    return axes


def dots(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **{"zorder": 3, **style})


def short(name: str, most: int = 28) -> str:
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def tidy(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(which="both", color=MUTED, labelsize=9)
    ax.grid(color="#e7ebef")
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(frameon=False).get_texts():
            text.set(**PLAIN)
    return ax
