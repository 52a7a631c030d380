"""pandapower's networks, from `to_json` or `to_excel`: a table for each kind of element."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from reldd.errors import InputError
from reldd.formats.numbers import number, truth
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork, listed, shown
from reldd.formats.readers.json_values import parse, quoted
from reldd.formats.unused import account_for

from .grid import Grid, Switch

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
    **dict.fromkeys(
        ("vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"), (("bus", "bus_dc_plus", "bus_dc_minus"), None)
    ),
}
# Each kind of load, with the columns that add up to its power, less their unit.
_LOADS = {
    "load": ("p",),
    "asymmetric_load": ("p_a", "p_b", "p_c"),
    "ward": ("ps", "pz"),
    "xward": ("ps", "pz"),
    "motor": ("pn_mech",),
    "load_dc": ("p_dc",),
}
_SWITCHES = {"cb": "breaker", "recloser": "recloser", "fuse": "fuse"} | dict.fromkeys(("ls", "lbs", "ds", ""), "switch")
_SOURCES = ("ext_grid", "gen", "source_dc")
_USED = {"bus", "bus_dc", "bus_geodata", "switch", *_BRANCHES, *_LOADS, *_SOURCES}
_EFFECTS = {
    **dict.fromkeys(("sgen", "asymmetric_sgen"), "static generators, which need a live grid, serve nobody"),
    "storage": "storage neither serves nor draws power",
    "controller": "loads, generators and switches stay as they were saved",
    "profiles": "loads stay as they were saved",
    "protection": "no fuse or relay opens a switch",
}
_HARMLESS = re.compile(
    r"(?:res_|_).*|.*(?:geodata|_cost|std_types|characteristic|characteristic_table|curve_table|_spline)"
    "|shunt|svc|ssc|measurement|group|substation|output_writer|parameters|dtypes|user_pf_options"
)


def read_document(document: Any, raw: RawNetwork) -> None:
    tables = document.get("_object", document) if isinstance(document, dict) else None
    if isinstance(tables, str):
        tables = parse(tables, raw)
    if not isinstance(tables, dict) or "bus" not in tables:
        raise raw.error(None, "expected a pandapower network with a table 'bus'; save it with pandapower.to_json")
    _Reader(tables, raw).read()


def read_sheets(sheets: dict[str, list[list[str]]], raw: RawNetwork) -> None:
    tables: dict[str, Any] = {}
    raw.check_size(0, sum(len(rows[0]) * len(rows) for rows in sheets.values()))
    for title, (header, *rows) in sheets.items():
        table = tables[title] = {"columns": header[1:], "index": [row[0] for row in rows], "data": []}
        for row in rows:
            cells = zip(header[1:], row[1:] + [""] * (len(header) - len(row)), strict=False)
            table["data"].append([_value_of(cell, column) for column, cell in cells])
    _Reader(tables, raw).read()


def _value_of(cell: str, column: str) -> object:
    if column != "name" and (value := number(cell)) is not None:
        return value
    return {"": None, "null": None, "True": True, "False": False}.get(cell, cell)


class _Reader:
    def __init__(self, tables: dict[str, Any], raw: RawNetwork) -> None:
        self.tables, self.raw, self.grid = tables, raw, Grid(raw)

    def read(self) -> None:
        raw = self.raw
        self.add_buses()
        self.add_branches()
        self.add_sources()
        self.add_loads()
        self.grid.finish()
        raw.attributes["length_unit"], raw.has_ratings = Quoted("km"), True
        others = [table for table, frame in self.tables.items() if table not in _USED and _is_table(frame)]
        harmless = set(filter(_HARMLESS.fullmatch, others))
        found = [table for table in others if not table.startswith("_") and self.has_rows_in_service(table)]
        account_for(found, "table", raw, harmless=harmless, effects=_EFFECTS)

    def has_rows_in_service(self, table: str) -> bool:
        try:
            return any(_in_service(row) for *_, row in self.rows(table))
        except InputError:  # what is not used may have any shape
            return True

    def add_buses(self) -> None:
        for table, prefix in (("bus", ""), ("bus_dc", "dc ")):
            for index, place, row in self.rows(table):
                row.update(zip("xy", self.coordinates(row.pop("geo", None)), strict=False))
                self.grid.add_bus(prefix + index, row, place, _in_service(row))
        for index, _, row in self.rows("bus_geodata"):  # before pandapower 3
            self.raw.nodes.get(index, {}).update((axis, row[axis]) for axis in "xy" if axis in row)

    def coordinates(self, geo: Any) -> list[Any]:
        shape = parse(geo, self.raw) if isinstance(geo, str) and geo.startswith("{") else geo
        return shape["coordinates"] if isinstance(shape, dict) and isinstance(shape.get("coordinates"), list) else []

    def add_branches(self) -> None:
        switches = list(self.rows("switch"))
        fitted: dict[tuple[str | None, str], dict[str, Switch]] = {}  # on each element, by their places
        for index, place, row in switches:
            kind = _SWITCHES.get(str(row.get("type", "")).lower(), "switch")
            element = (str(row.get("et")), index if row.get("et") == "b" else _bus(row, "element"))
            switch = Switch(_bus(row, "bus"), kind, _is_open(row), str(row.get("name") or place))
            fitted.setdefault(element, {})[place] = switch
        if self.raw.choices.devices and (
            odd := sorted({str(row.get("type", "")).lower() for *_, row in switches} - _SWITCHES.keys())
        ):
            self.raw.note(None, f"switches of the type {listed(odd)} were taken to clear no fault; a breaker is a CB")
        branches = [(table, *row) for table in _BRANCHES for row in self.rows(table)]
        branches += [("switch", *switch) for switch in switches if switch[2].get("et") == "b"]
        names = Counter(str(row.get("name", "")) for *_, row in branches)
        for table, index, place, row in branches:
            name = str(row.get("name", ""))
            name = name if names[name] == 1 and name.strip() and not name.isdigit() else f"{table} {index}"
            columns, code = _BRANCHES.get(table, (("bus", "element"), "b"))
            buses = [_bus(row, column) for column in columns]
            self.check_switches(fitted.get((code, index), {}), buses)
            on_it, in_service = list(fitted.pop((code, index), {}).values()), _in_service(row)
            data = {key: value for key, value in row.items() if key not in (*columns, "geo")}
            data |= {"id": name, "kind": table, "index": index}
            if path := self.coordinates(row.get("geo")):
                data["geometry"] = {"type": Quoted("LineString"), "coordinates": path}
            if "length_km" in row:
                data["length"] = row["length_km"]
            if len(buses) == 3:
                ratings = [_capacity(row, _number(row, f"sn_{side}_mva")) for side in ("hv", "mv", "lv")]
                windings = [(bus, in_service) for bus in buses]
                self.grid.add_star(f"{table} {index}", windings, data, place, on_it, ratings)
                continue
            data |= _capacity(row, self.rating(table, row, buses[0]))
            circuits = int(self.value(row, "parallel", 1, place))
            if not 1 <= circuits <= 1000:
                raise self.raw.error(place, f"parallel is {circuits}; write the number of circuits, from 1 to 1000")
            for circuit in range(1, circuits + 1):
                own = {"id": f"{name}/{circuit}"} if circuits > 1 else {}
                self.grid.add_branch(buses[0], buses[1], data | own, place, in_service, on_it)
        for astray in fitted.values():
            self.check_switches(astray, [])

    def rating(self, table: str, row: Attributes, bus: str) -> float:
        """In MVA, or 0 for none."""
        if table in ("line", "line_dc"):
            phases = math.sqrt(3) if table == "line" else 1
            return phases * _number(self.raw.nodes.get(bus, {}), "vn_kv") * _number(row, "max_i_ka")
        return _number(row, "sn_mva") + _number(row, "sn_kva") / 1000 if table == "trafo" else _number(row, "max_p_mw")

    def check_switches(self, switches: dict[str, Switch], buses: list[str]) -> None:
        for place, switch in switches.items():
            if switch.bus not in buses and self.raw.choices.devices:
                raise self.raw.error(
                    place,
                    f"the switch is at bus {shown(switch.bus)}, where its element does not end; correct its bus, "
                    "element or et",
                )

    def add_sources(self) -> None:
        for table in _SOURCES:
            for _, place, row in self.rows(table):
                limited = table == "gen" and "max_p_mw" in row and not truth(row.get("slack", False))
                capacity = self.value(row, "max_p_mw", 0, place) if limited else None
                limit = number(str(row.get("max_p_mw")))
                self.grid.add_generator(_own_bus(table, row), capacity, place, _in_service(row), limit)

    def add_loads(self) -> None:
        for table, columns in _LOADS.items():
            for _, place, row in self.rows(table):
                if not _in_service(row):
                    continue
                load = Decimal(0)
                for column in columns:  # in kW before pandapower 2
                    load += self.value(row, f"{column}_mw", 0, place) + self.value(row, f"{column}_kw", 0, place) / 1000
                if table == "motor":  # which draws more than it gives to its shaft
                    if (efficiency := self.value(row, "efficiency_percent", 100, place)) <= 0:
                        raise self.raw.error(place, f"efficiency_percent is {efficiency}; write a number above 0")
                    load *= self.value(row, "loading_percent", 100, place) / efficiency
                self.grid.add_load(_own_bus(table, row), load * self.value(row, "scaling", 1, place), place)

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


def _number(row: Attributes, column: str, default: float = 0.0) -> float:
    return default if (found := number(str(row.get(column)))) is None else float(found)


def _capacity(row: Attributes, rating: float) -> Attributes:
    """To six digits. As in pandapower's own optimal power flow, a rating of 0 is no limit."""
    rating *= _number(row, "df", 1) * _number(row, "max_loading_percent", 100) / 100
    return {"capacity": float(f"{rating:.6g}")} if rating else {}


def _is_table(value: object) -> bool:
    """As against a setting, or the standard types."""
    if not isinstance(value, dict):
        return False
    has_frames = any(
        isinstance(each, dict) and "DataFrame" in str(each.get("_class")) for each in (value, *value.values())
    )
    return has_frames or "columns" in value or "in_service" in value


def _own_bus(table: str, row: Attributes) -> str:
    return _bus(row, "bus_dc" if table.endswith("_dc") else "bus")


def _bus(row: Attributes, column: str) -> str:
    return ("dc " if "bus_dc" in column else "") + _text(row.get(column))


def _text(index: object) -> str:
    return str(index).removesuffix(".0")


def _in_service(row: Attributes) -> bool:
    return truth(row.get("in_service", True)) is not False


def _is_open(row: Attributes) -> bool:
    return truth(row.get("closed", True)) is False
