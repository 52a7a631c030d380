"""The maps that need no script, as SVG. They are also those that are printed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from reldd.plot.style import BLUE, FAINT, HEAT, INK, MUTED, OPTIONS, short
from reldd.runtime.arrays import Floats

from .listing import ROWS, Listing
from .markup import text
from .sheet import Path, along
from .study import Study

_WIDTH, _TALLEST, _MARGIN, _LETTER = 1800, 1100, 60, 24
_MOST_NAMED, _MOST_DOTTED = 60, 1000  # nodes
_TARGET = "#12a4c9"
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, 1), (1, 1), (-1, -1))


def backdrop(study: Study) -> str:
    """The bare network, which each map uses."""
    pen, links = _Pen(study), study.model.structure.first_node
    lines, nodes = study.sheet.paths[:links], study.sheet.paths[links:]
    drawn = pen.strokes(lines, FAINT, 0) + (pen.strokes(nodes, MUTED, 0) if len(nodes) <= _MOST_DOTTED else "")
    return f'<svg class="backdrop" aria-hidden="true"><defs><g id="network">{drawn}</g></defs></svg>'


def coloured(study: Study, listing: Listing) -> str:
    """By the main column of a table."""
    column, sheet, pen = listing.columns[listing.main], study.sheet, _Pen(study)
    colours, layers = HEAT[len(HEAT) - len(column.steps) :], defaultdict[int, list[Path]](list)
    rows = [[sheet.paths[place] for part in parts for place in sheet.places(part)] for parts in listing.parts]
    for paths, number in zip(rows, column.numbers, strict=True):
        layers[sum(number is not None and number >= start for start, _ in column.steps)] += paths
    marks = [pen.strokes(layers[step], colour, HEAT.index(colour)) for step, colour in enumerate(colours, 1)]
    keys = [(FAINT, "less"), *((x, f"from {words}") for x, (_, words) in zip(colours, column.steps, strict=True))]
    ranked = [paths for paths, number in zip(rows[:ROWS], column.numbers, strict=False) if number]
    return pen.figure(marks, ranked, column.heading, keys)


def planned(study: Study, options: Sequence[tuple[str, list[Path]]]) -> str:
    """Each option by its kind and its paths."""
    pen, marks, keys = _Pen(study), [], []
    for kind, (words, colour, _) in OPTIONS.items():
        if paths := [path for own, paths in options if own == kind for path in paths]:
            marks.append(pen.strokes(paths, colour, 3, dashed=kind == "link"))
            keys.append((colour, words))
    return pen.figure(marks, [paths for _, paths in options[:ROWS]], "the plan", keys)


class _Pen:
    def __init__(self, study: Study) -> None:
        self._study, (across, down) = study, study.sheet.size
        self._scale = min((_WIDTH - 4 * _MARGIN) / (across or 1), (_TALLEST - 2 * _MARGIN) / (down or 1))
        self._left, self._height = (_WIDTH - across * self._scale) / 2, round(down * self._scale + 2 * _MARGIN)
        self._weight = min(max(8 / math.sqrt(len(study.model.network.nodes)), 0.4), 1.2)  # finer in a crowd
        self._taken: list[tuple[float, float, float]] = []  # the middle and half the width of each label

    @cached_property
    def _marks(self) -> Floats:
        """Points along the links, as if they were straight. The last are the nodes."""
        tails, heads = np.array([[self._at(x[0]), self._at(x[-1])] for x in self._study.sheet.paths]).swapaxes(0, 1)
        return np.concatenate([tails + share * (heads - tails) for share in np.linspace(0, 1, 9)])

    def strokes(self, paths: Iterable[Path], colour: str, heat: int, dashed: bool = False) -> str:
        """A point is a line of no length, with round ends."""
        lines, dots = dict[str, None](), dict[str, None]()
        for path in paths:
            steps = "L".join(dict.fromkeys("{} {}".format(*self._at(point)) for point in path[:-1]))
            (lines if steps else dots)["M{}{} {}h0".format(steps and f"{steps}L", *self._at(path[-1]))] = None
        widths = self._weight * (3 + 1.5 * heat) + heat / 2, self._weight * (10 + 3 * heat) + 2 * heat
        dashes = ' stroke-dasharray="10 16"' * dashed
        return "".join(
            f'<path d="{"".join(each)}" stroke="{colour}" stroke-width="{width:.1f}"{dashes}/>'
            for each, width in zip((lines, dots), widths, strict=True)
            if each
        )

    def figure(self, marks: list[str], ranked: Sequence[list[Path]], title: str, keys: list[tuple[str, str]]) -> str:
        study, network = self._study, self._study.model.network
        nodes = [self._at(path[0]) for path in study.sheet.paths[len(network.links) :]]
        if sources := study.sources:
            side = round((18 if len(sources) <= _MOST_NAMED else 8) * math.sqrt(self._weight))
            squares = "".join("M{} {}h0".format(*nodes[node]) for node in sources)
            marks = [*marks, f'<path d="{squares}" stroke="{BLUE}" stroke-width="{side}" stroke-linecap="square"/>']
            keys = [*keys, (BLUE, study.terms.source)]
        if targets := study.targets:
            marks = [*marks, self.strokes((study.sheet.paths[len(network.links) + x] for x in targets), _TARGET, 2)]
            keys = [*keys, (_TARGET, "to be reached")]
        labels = [self._badge(rank, paths[len(paths) // 2]) for rank, paths in enumerate(ranked, 1) if paths]
        named = [
            *targets,
            *(sources if len(sources) <= ROWS else ()),
            *(range(len(nodes)) if len(nodes) <= _MOST_NAMED else ()),
        ]
        labels += [self._name(short(network.label(node)), *nodes[node]) for node in dict.fromkeys(named)]
        legend = "".join(f'<span><i style="background:{colour}"></i>{text(words)}</span>' for colour, words in keys)
        return (
            f'<figure class="fixed"><svg viewBox="0 0 {_WIDTH} {self._height}" font-size="{_LETTER}" role="img" '
            f'aria-label="A map of {text(title)}"><use href="#network"/>{"".join(marks + labels)}</svg><figcaption>'
            f'<div class="legend"><strong>{text(title)}</strong>{legend}</div>'
            f"The numbers are those of the table. {study.sheet.note}</figcaption></figure>"
        )

    def _at(self, point: tuple[int, int]) -> tuple[int, int]:
        return round(self._left + point[0] * self._scale), round(_MARGIN + point[1] * self._scale)

    def _badge(self, rank: int, path: Path) -> str:
        x, y = self._at(along(path, 0.5))
        if not (spot := self._room(x, y, 18, (16, 50, 84))):
            return ""
        return (
            f'<path d="M{x} {y}L{spot[0]} {spot[1]}" stroke="{INK}" stroke-width="1.5"/>'
            f'<circle cx="{spot[0]}" cy="{spot[1]}" r="16"/>'
            f'<text class="rank" x="{spot[0]}" y="{spot[1]}">{rank}</text>'
        )

    def _name(self, name: str, x: int, y: int) -> str:
        spot = self._room(x, y, 0.29 * _LETTER * len(name), (12, 40))
        return f'<text x="{spot[0]}" y="{spot[1]}">{text(name)}</text>' if spot else ""

    def _room(self, x: int, y: int, half: float, gaps: Sequence[int]) -> tuple[int, int] | None:
        """The middle of a label beside a point, where it covers no other and least of the network. It is then taken."""
        nodes = self._marks[-len(self._study.model.network.nodes) :]
        reach = 2 * half + max(gaps) + 2 * _LETTER
        marks, nodes = (each[abs(each - (x, y)).max(axis=1) < reach] for each in (self._marks, nodes))

        def cost(spot: tuple[int, int]) -> float:
            covered = (abs(marks - spot) < (half + 6, _LETTER * 0.7)).all(axis=1).sum()
            mistaken = (abs(nodes - spot) < (half + 10, _LETTER * 1.3)).all(axis=1).sum()
            return float(covered + 3 * mistaken + math.dist(spot, (x, y)) / (half + 8))

        spots = [(round(x + a * (half + gap)), round(y + b * (_LETTER / 2 + gap))) for gap in gaps for a, b in _SIDES]
        for u, v in sorted(spots, key=cost):
            free = all(abs(u - a) > half + other or abs(v - b) > 1.3 * _LETTER for a, b, other in self._taken)
            if free and half < u < _WIDTH - half and _LETTER < v < self._height - _LETTER:
                self._taken.append((u, v, half))
                return u, v
        return None
