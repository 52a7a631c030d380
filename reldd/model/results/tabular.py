"""How a result shows as a table in Jupyter, and becomes a DataFrame or a GeoDataFrame."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, Self, TypeVar

from reldd.errors import InputError, UnsupportedError, import_extra
from reldd.model.bounds import Interval, certain_digits
from reldd.model.geometry import Shape, Shapes
from reldd.runtime.tabulate import html_table, text_table

Item = TypeVar("Item")

_ROWS_SHOWN = 20
_DIGITS = 6


class Figure(NamedTuple):
    """A cell that holds a number and the certain bounds on it, if it has any."""

    value: Any
    interval: Interval | None = None

    @property
    def bounds(self) -> Interval:
        return self.interval or (self.value, self.value)

    def times(self, factor: Figure | float) -> Figure:
        """To be shown, so the rounding of floats is not counted."""
        factor = factor if isinstance(factor, Figure) else Figure(factor)
        ends = [own * other if own else 0 for own in self.bounds for other in factor.bounds]
        return Figure(self.value * factor.value, (min(ends), max(ends)))

    def share_of(self, whole: Figure) -> Figure:
        """Of a whole that it is no more than."""
        parts = self.value, *self.bounds
        wholes = whole.value, *whole.bounds[::-1]
        value, low, high = (part / max(part, total) if part else 0 for part, total in zip(parts, wholes, strict=True))
        return Figure(value, (low, high))


class Table(NamedTuple):
    """Rows of plain values and `Figure`s. If it is `indexed`, the first column says what each row is about."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    indexed: bool = True

    def first_rows(self) -> list[list[str]]:
        """For people."""
        rows = [[cell_text(cell) for cell in row] for row in self.rows[:_ROWS_SHOWN]]
        more = len(self.rows) - len(rows)
        return rows + [[f"and {more:,} more", *[""] * (len(self.columns) - 1)]] * bool(more)

    def plain_columns(self, bounded: Container[str] = ()) -> dict[str, list[Any]]:
        """For programs. A column `x` that is `bounded` or not exact is followed by its bounds, `x_low` and `x_high`."""
        columns: dict[str, list[Any]] = {}
        rows = list(self.rows)
        for position, name in enumerate(self.columns):
            cells = [row[position] for row in rows]
            figures = [cell if isinstance(cell, Figure) else Figure(cell) for cell in cells]
            columns[name] = [figure.value for figure in figures]
            if name in bounded or any(x.interval and x.interval[0] != x.interval[1] for x in figures):
                columns[f"{name}_low"] = [figure.bounds[0] for figure in figures]
                columns[f"{name}_high"] = [figure.bounds[1] for figure in figures]
        return columns

    def first(self, count: int | None) -> Table:
        return self._replace(rows=self.rows[:count])

    def to_frame(self) -> Any:
        try:
            import pandas as pd
        except ImportError:
            raise UnsupportedError("to_frame() needs pandas; install it with: pip install pandas") from None
        columns = self.plain_columns()
        if not self.indexed:
            return pd.DataFrame(columns)
        first = self.columns[0]
        index = pd.Index(columns.pop(first), name=first, tupleize_cols=False)
        return pd.DataFrame(columns, index=index)


class Tabular:
    """A result that gives its `_table`, and so shows in Jupyter and has `to_frame`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _shapes(self) -> Shapes | None:
        """Those of the table's rows, if they are about places."""
        return None

    def to_frame(self) -> Any:
        """The whole result as a pandas DataFrame.

        A column `x` that is not exact is followed by its bounds, `x_low` and `x_high`.
        """
        return self._table().to_frame()

    def to_geoframe(self) -> Any:
        """`to_frame()` as a GeoDataFrame, with the network's own geometry and coordinate system. Needs `reldd[gis]`.

        A row that has no place has no geometry. See docs/exports.md.
        """
        return geoframe(self, self._shapes())

    def _repr_html_(self) -> str:
        table = self._table()
        rows = table.first_rows()
        if not table.indexed and len(rows) == 1:
            return html_table(zip(table.columns, rows[0], strict=True))
        return html_table(rows, header=table.columns)

    def _as_text(self) -> str:
        table = self._table()
        return text_table(table.first_rows(), table.columns)


class Bounded(Tabular):
    """A result that is `exact`, or else has intervals."""

    exact: bool
    stats: dict[str, Any]

    @property
    def confidence(self) -> float | None:
        """That of the intervals: 1.0 for certain bounds, less for an estimate, and None if the result is exact."""
        return None if self.exact else float(self.stats.get("confidence", 1.0))


class Listed(Tabular, list[Item]):
    """A list whose items each give their `_cells`, which are a row of its table."""

    _places: tuple[list[tuple[Item, Shape]], str | None] | None = None

    def __init__(self, items: Iterable[Item], columns: Sequence[str], stats: dict[str, Any] | None = None) -> None:
        super().__init__(items)
        self._columns, self.stats = columns, stats or {}

    @property
    def exact(self) -> bool:
        return all(getattr(item, "exact", True) for item in self)

    def _table(self) -> Table:
        return Table(self._columns, [item._cells() for item in self], indexed=False)  # type: ignore[attr-defined]

    def _at(self, shapes: Shapes) -> Self:
        """Each shape stays with its item, however the user then sorts or shortens the list."""
        self._places = list(zip(self, shapes.rows, strict=True)), shapes.crs
        return self

    def _shapes(self) -> Shapes | None:
        if self._places is None:
            return None
        by_item = {id(item): shape for item, shape in self._places[0]}
        return Shapes([by_item.get(id(item)) for item in self], self._places[1])


def geoframe(result: Any, shapes: Shapes | None) -> Any:
    """The result's own frame, with these shapes for its rows."""
    if shapes is None:
        raise UnsupportedError("this result is not about nodes or links, so it has no place on a map; use to_frame()")
    if shapes.rows and not any(shapes.rows):
        raise InputError(
            "nothing in this result has coordinates; give the nodes x and y, or longitude and latitude, as in "
            "reldd.read(file, nodes=table), and ask again; or use to_frame()"
        )
    geopandas, shapely, pyproj = (import_extra(name, "gis") for name in ("geopandas", "shapely", "pyproj"))
    try:
        geometry = geopandas.array.from_shapely([x and shapely.geometry.shape(x) for x in shapes.rows], shapes.crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the coordinate system {shapes.crs!r} is not known; correct G.graph['crs']") from None
    return geopandas.GeoDataFrame(result.to_frame(), geometry=geometry)


def cell_text(cell: object) -> str:
    """A cell as a person reads it. Of a bounded number that is only the certain digits."""
    if isinstance(cell, Figure):
        return certain_digits(cell.bounds, _digits_for(cell.value))
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return f"{float(cell):.{_digits_for(float(cell))}g}"
    return "" if cell is None else str(cell)


def _digits_for(number: float) -> int:
    """An availability says nothing until its nines end."""
    nines = int(-math.log10(1 - number)) if 0.9 < number < 1 else 0
    return max(_DIGITS, min(nines + 2, 12))
