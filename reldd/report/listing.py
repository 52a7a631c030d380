"""A whole table: its first rows as HTML, and all of them as data for the script."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from reldd.model.bounds import outward
from reldd.model.results.tabular import Figure
from reldd.runtime.tabulate import printable
from reldd.runtime.words import counted

from .markup import paragraph, text, within

ROWS, _FEW = 10, 16  # that are shown at first; and that are shown whole
MOST_CUTS = 100  # in a table of what no table could hold whole
_DIGITS = 10  # of a saved number
_SKEWED, _EVEN = (0.02, 0.1, 0.3, 0.6), (0.2, 0.4, 0.6, 0.8)  # where in the range each colour begins


@dataclass
class Column:
    """Text; or with a `style`, numbers or `Figure`s. None is a gap."""

    heading: str
    values: Sequence[Any]
    style: Callable[[float], str] | None = None
    unit: str = ""  # of the numbers, where the style chooses one for each

    @cached_property
    def numbers(self) -> list[float | None]:
        return [None if x is None else _saved(x.value if isinstance(x, Figure) else x) for x in self.values]

    @cached_property
    def steps(self) -> list[tuple[float, str]]:
        """The round numbers from which the map takes each of its darker colours, and their words."""
        known = [x for x in self.numbers if x is not None] if self.style else []
        if not self.style or (high := max(known, default=0)) <= 0:
            return []
        low = min(known) if 4 * min(known) > high else 0
        if low == high:
            return [(high, self.style(high))]
        rises = [(high - low) * each for each in (_EVEN if low else _SKEWED)]
        starts = [round(low + rise, 1 - math.floor(math.log10(rise))) for rise in rises]
        starts = starts if any(x % 1 for x in known) else list(map(math.ceil, starts))
        return [(start, words) for words, start in {self.style(x): x for x in starts}.items()]

    def words(self, value: Any) -> str:
        if value is None or self.style is None:
            return printable(value or "")
        return within(value, self.style) if isinstance(value, Figure) else self.style(value)

    def data(self, first_names: Sequence[str]) -> dict[str, Any]:
        """Each different cell once, as its words, its number and its bounds; and which of them each row has."""
        if self.values == first_names:
            return {"heading": self.heading}  # the script has the parts' names
        places: dict[Any, int] = {}
        rows = [places.setdefault(value, len(places)) for value in self.values]
        cells = [[self.words(value), *(_numbers(value) if self.style else ())] for value in places]
        more = {"unit": self.unit, "steps": self.steps} if self.style else {}
        return {"heading": printable(self.heading), "cells": cells, "rows": rows, **more}


@dataclass
class Listing:
    """Each row is about some `parts`: one or a segment of them, a cut, or those at a place that is only shown."""

    title: str
    parts: Sequence[Sequence[int]]
    columns: Sequence[Column]
    main: int  # the column that the map shows
    about: Literal["part", "cut", "place"] = "part"
    drawn: Sequence[Any] | None = None  # for each row of a plan, what the map draws in place of colours

    @property
    def shown(self) -> int:
        return len(self.parts) if len(self.parts) <= _FEW else ROWS

    def html(self, number: int) -> str:
        def cell(tag: str, column: Column, words: str) -> str:
            return f"<{tag}{' class=words' * (column.style is None)}>{text(words)}</{tag}>"

        head = "".join(cell("th", column, column.heading) for column in self.columns)
        rows = "".join(
            f"<tr><td>{row + 1}</td>{''.join(cell('td', x, x.words(x.values[row])) for x in self.columns)}</tr>"
            for row in range(self.shown)
        )
        table = f"<table><thead><tr><th></th>{head}</tr></thead><tbody>{rows}</tbody></table>"
        more = f"And {counted(len(self.parts) - self.shown, 'more row')}, which a browser with JavaScript shows."
        more = paragraph(more, "aside") * (self.shown < len(self.parts))
        return f'<div class="listing" data-listing="{number}"><div class="wide">{table}</div>{more}</div>'

    def data(self, names: Sequence[str]) -> dict[str, Any]:
        first_names = [names[own[0]] for own in self.parts if own]
        columns = [column.data(first_names) for column in self.columns]
        fields = ("title", "parts", "main", "about", "drawn", "shown")
        return {name: getattr(self, name) for name in fields} | {"columns": columns}


def _numbers(value: Any) -> list[float | None]:
    if not isinstance(value, Figure):
        return [None if value is None else _saved(value)]
    bounds = () if value.bounds[0] == value.bounds[1] else outward(value.bounds, _DIGITS)
    return list(map(_saved, (value.value, *map(float, bounds))))


def _saved(number: float) -> float | None:
    """JSON has no infinity."""
    number = float(f"{number:.{_DIGITS}g}")
    return None if not math.isfinite(number) else int(number) if number.is_integer() and number < 1e15 else number
