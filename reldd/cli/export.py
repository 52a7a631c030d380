"""`-o FILE`: the whole of a command's table, with the user's own ids and geometry."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from reldd import writers
from reldd.errors import InputError
from reldd.model.geometry import Geometry, Shape, Shapes
from reldd.model.map_keys import PIECE_OF
from reldd.model.results.tabular import Table
from reldd.model.structure import Structure
from reldd.writers.sheet import Sheet

from .output import note


class Export:
    """The file of `-o`. It is made before the work, so that a map which cannot be drawn is refused at once."""

    def __init__(self, path: Path, structure: Structure | None, of_nodes: bool) -> None:
        self._path, self._structure, self._geometry = path, structure, None
        if not writers.is_map(path):
            return
        if structure is None:
            raise InputError(f"{path}: this table is not about nodes or links, so it is no map; write .csv or .xlsx")
        self._geometry = Geometry(structure)
        if not (self._geometry.sites if of_nodes else self._geometry):
            raise InputError(
                f"{path}: the nodes have no coordinates, so there is no map; give them in a --nodes table, as x and y "
                "or longitude and latitude, or write .csv or .xlsx"
            )
        writers.check_system(path, self._geometry.crs)

    @classmethod
    def of(cls, args: argparse.Namespace, structure: Structure | None = None, of_nodes: bool = False) -> Export | None:
        """Give the `structure` if the rows are about its parts, and say if they are only about its nodes."""
        return None if args.output is None else cls(Path(args.output), structure, of_nodes)

    def write(self, *sheets: Sheet) -> None:
        note(f"wrote {self._path}: {writers.write(self._path, sheets)}")

    def sheet(
        self,
        name: str,
        table: Table,
        shapes: Callable[[Geometry], Iterable[Shape]] | None = None,
        parts: Sequence[int | None] | None = None,
    ) -> Sheet:
        """Rows that are each about one of some `parts` get the user's own names for it, and by default its shape."""
        if parts:
            table = _with_own_names(table, list(map(self._attributes, parts)))
        if (geometry := self._geometry) is None or (shapes is None and parts is None):
            return Sheet.of(name, table, None)
        drawn = shapes(geometry) if shapes else (None if part is None else geometry.of([part]) for part in parts or ())
        return Sheet.of(name, table, Shapes(list(drawn), geometry.crs))

    def nodes(self, name: str, table: Table) -> Sheet:
        """The first column names them."""
        structure = self._structure
        assert structure is not None
        parts = [structure.node_part(structure.network.node(row[0])) for row in table.rows]
        return self.sheet(name, table, parts=parts)

    def _attributes(self, part: int | None) -> Mapping[Any, Any]:
        assert self._structure is not None
        network, first_node = self._structure.network, self._structure.first_node
        if part is None or part >= self._structure.first_risk:
            return {}
        return network.link_data[part] if part < first_node else network.node_data[part - first_node]


def _with_own_names(table: Table, records: Sequence[Mapping[Any, Any]]) -> Table:
    """All that a GIS may join by: the id of the whole line that a piece is of, other columns of ids, and the layer."""
    columns, rows = list(table.columns), [list(row) for row in table.rows]
    if "id" in columns and any(PIECE_OF in data for data in records):
        at = columns.index("id")
        columns.append("piece")
        for row, data in zip(rows, records, strict=True):
            number = str(row[at]).removeprefix(f"{data.get(PIECE_OF)}/")
            row.append(int(number) if PIECE_OF in data and number.isdecimal() else None)
            row[at] = data.get(PIECE_OF, row[at])
    for heading in dict.fromkeys(heading for data in records for heading in data):
        word = str(heading).lower()
        is_name = word.endswith("id") or word == "layer" or (word == "label" and "name" not in columns)
        if is_name and word not in map(str.lower, columns):
            columns.append(heading)
            for row, data in zip(rows, records, strict=True):
                row.append(data.get(heading))
    return Table(columns, rows)
