"""pandapower's JSON, from `to_json`: a table for each kind of element, each as pandas writes a DataFrame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from reldd.formats.numbers import truth
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork
from reldd.formats.readers.json_values import parse, quoted

from .grid import Grid

# Each kind of branch, with the columns of its ends and what the table of switches calls it.
_BRANCHES = {
    "line": (("from_bus", "to_bus"), "l"),
    "trafo": (("hv_bus", "lv_bus"), "t"),
    "trafo3w": (("hv_bus", "mv_bus", "lv_bus"), "t3"),
    "impedance": (("from_bus", "to_bus"), None),
    "tcsc": (("from_bus", "to_bus"), None),
    "dcline": (("from_bus", "to_bus"), None),
    "line_dc": (("from_bus_dc", "to_bus_dc"), None),
    "vsc": (("bus", "bus_dc"), None),
}
_LOADS = {
    "load": ("p_mw",),
    "asymmetric_load": ("p_a_mw", "p_b_mw", "p_c_mw"),
    "ward": ("ps_mw", "pz_mw"),
    "xward": ("ps_mw", "pz_mw"),
}


def read_document(document: Any, raw: RawNetwork) -> None:
    tables = document.get("_object", document) if isinstance(document, dict) else None
    if isinstance(tables, str):
        tables = parse(tables, raw)
    if not isinstance(tables, dict) or "bus" not in tables:
        raise raw.error(None, "expected a pandapower network with a table 'bus'; save it with pandapower.to_json")
    _Reader(tables, raw).read()


class _Reader:
    def __init__(self, tables: dict[str, Any], raw: RawNetwork) -> None:
        self.tables, self.raw, self.grid = tables, raw, Grid(raw)

    def read(self) -> None:
        raw = self.raw
        self.add_buses()
        self.add_branches()
        self.add_sources()
        for table, columns in _LOADS.items():
            for _, place, row in self.rows(table):
                if _in_service(row):
                    load = sum((self.value(row, column, 0, place) for column in columns), Decimal(0))
                    load += self.value(row, "p_kw", 0, place) / 1000  # before pandapower 2
                    self.grid.add_load(_bus(row, "bus"), load * self.value(row, "scaling", 1, place), place)
        self.grid.finish()
        raw.attributes["length_unit"] = Quoted("km")

    def add_buses(self) -> None:
        for table, prefix in (("bus", ""), ("bus_dc", "dc ")):
            for index, place, row in self.rows(table):
                point = row.pop("geo", None)
                point = parse(point, self.raw) if isinstance(point, str) and point.startswith("{") else point
                if isinstance(point, dict) and isinstance(point.get("coordinates"), list):
                    row.update(zip("xy", point["coordinates"], strict=False))
                self.grid.add_bus(prefix + index, row, place, _in_service(row))
        for index, _, row in self.rows("bus_geodata"):  # before pandapower 3
            self.raw.nodes.get(index, {}).update((axis, row[axis]) for axis in "xy" if axis in row)

    def add_branches(self) -> None:
        switches = list(self.rows("switch"))
        opened = {(str(row.get("et")), _bus(row, "element"), _bus(row, "bus")) for *_, row in switches if _is_open(row)}
        branches = [(table, *row) for table in _BRANCHES for row in self.rows(table)]
        branches += [("switch", *switch) for switch in switches if switch[2].get("et") == "b"]
        names = Counter(str(row.get("name", "")) for *_, row in branches)
        for table, index, place, row in branches:
            name = str(row.get("name", ""))
            name = name if names[name] == 1 and name.strip() and not name.isdigit() else f"{table} {index}"
            columns, code = _BRANCHES.get(table, (("bus", "element"), None))
            buses = [_bus(row, column) for column in columns]
            live = [_in_service(row) and not _is_open(row) and (code, index, bus) not in opened for bus in buses]
            data = {key: value for key, value in row.items() if key not in (*columns, "geo")}
            data |= {"id": name, "kind": table, "index": index}
            if "length_km" in row:
                data["length"] = row["length_km"]
            if len(buses) == 3:
                self.grid.add_star(f"{table} {index}", list(zip(buses, live, strict=True)), data, place)
                continue
            circuits = int(self.value(row, "parallel", 1, place))
            if not 1 <= circuits <= 1000:
                raise self.raw.error(place, f"parallel is {circuits}; write the number of circuits, from 1 to 1000")
            for circuit in range(1, circuits + 1):
                own = {"id": f"{name}/{circuit}"} if circuits > 1 else {}
                self.grid.add_branch(buses[0], buses[1], data | own, place, all(live))

    def add_sources(self) -> None:
        for table in ("ext_grid", "gen"):
            for _, place, row in self.rows(table):
                limited = table == "gen" and "max_p_mw" in row and not truth(row.get("slack", False))
                capacity = self.value(row, "max_p_mw", 0, place) if limited else None
                self.grid.add_generator(_bus(row, "bus"), capacity, place, _in_service(row))
        if static := sum(_in_service(row) for *_, row in self.rows("sgen")):
            self.raw.note(None, f"static generators ({static}) need a live grid, so they were not taken for servers")

    def rows(self, table: str) -> Iterator[tuple[str, str, Attributes]]:
        """The index of each row, its place, and its cells that are filled in."""
        frame = self.tables.get(table, {})
        frame = frame.get("_object", frame) if isinstance(frame, dict) else frame
        try:
            frame = parse(frame, self.raw) if isinstance(frame, str) else frame
            if "columns" in frame:
                pairs = zip(frame["index"], frame["data"], strict=True)
                rows = {_text(index): dict(zip(frame["columns"], cells, strict=True)) for index, cells in pairs}
            else:
                rows = {}
                for column, cells in frame.items():
                    for index, cell in cells.items():
                        rows.setdefault(index, {})[column] = cell
        except (TypeError, ValueError, KeyError, AttributeError):
            raise self.raw.error(None, f"the table {table!r} is damaged; save the network again") from None
        for index, row in rows.items():
            # pandapower writes null for NaN and for infinity, and older versions wrote them as they are, as floats.
            filled = {str(key): cell for key, cell in row.items() if cell is not None and type(cell) is not float}
            yield index, f"{table} {index}", quoted(filled)

    def value(self, row: Attributes, column: str, default: int, place: str) -> Decimal:
        return self.raw.number(row.get(column, default), column, place)


def _bus(row: Attributes, column: str) -> str:
    return ("dc " if column.endswith("_dc") else "") + _text(row.get(column))


def _text(index: object) -> str:
    return str(index).removesuffix(".0")


def _in_service(row: Attributes) -> bool:
    return truth(row.get("in_service", True)) is not False


def _is_open(row: Attributes) -> bool:
    return truth(row.get("closed", True)) is False
