"""A table as the writers take it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

from reldd.model.geometry import Shapes
from reldd.model.results.tabular import Table
from reldd.runtime.tabulate import printable

_NOT_IN_XML = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
_LONGEST = 10**15  # Excel and JavaScript round a longer whole number


class Sheet(NamedTuple):
    """Each column holds one of `bool`, `int`, `float` and `str`, with None for a gap."""

    name: str
    columns: dict[str, list[Any]]
    shapes: Shapes | None

    @classmethod
    def of(cls, name: str, table: Table, shapes: Shapes | None) -> Sheet:
        return cls(name, {heading: _of_one_type(cells) for heading, cells in table.plain_columns().items()}, shapes)

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*self.columns.values(), strict=True)


def legal(text: str) -> str:
    """With the characters that not every format can hold spelled out."""
    return text if text.isprintable() else re.sub(_NOT_IN_XML, lambda found: printable(found[0]), text)


def _of_one_type(cells: Sequence[Any]) -> list[Any]:
    """Text is never taken for a number."""
    cells = [None if isinstance(cell, str) and not cell else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    kind: type = str
    if all(kind.__name__ == "bool" for kind in kinds):  # NumPy's too
        kind = bool
    elif all(issubclass(kind, Integral) for kind in kinds):
        kind = int if all(cell is None or abs(cell) < _LONGEST for cell in cells) else str
    elif all(issubclass(kind, Real) for kind in kinds):
        kind = float
    return [None if cell is None else kind(cell) for cell in cells]
