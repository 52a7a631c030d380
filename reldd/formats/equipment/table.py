"""A table with a row for each device, such as WNTR's valve layer. In a layer of points they have positions."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from reldd.errors import InputError
from reldd.formats.headings import as_word, end_pairs, meaning, tokens, word_set
from reldd.formats.numbers import is_missing
from reldd.formats.probability_columns import headings_of
from reldd.formats.raw_network import Attributes, Place, RawNetwork, listed, shown
from reldd.formats.readers.left_out import leave_out
from reldd.formats.unused import leave_unused
from reldd.model.devices import SWITCHING, Device

from .places import Places
from .words import Column, chance, column_of, ends_in, is_open_point, isolates, kind_of, time_of

_NAMED = "(?:id|name|no|number)?"
_OWN_COLUMNS = {
    "link": re.compile(f"(?:on)?(?:link|pipe|line|branch|edge|element|cable|main|section|leitung){_NAMED}"),
    "node": re.compile(f"(?:device|valve)?(?:(?:at|near|nearest)?(?:node|bus|junction|knoten){_NAMED}|at)"),
    "where": re.compile("(?:at|link|pipe|line|device|valve)?(?:end|side|terminal)"),
    "kind": re.compile("(?:sub)?type|kind|class|typ"),
    "key": re.compile("key"),
}
_OF_WATER = word_set("pipe junction main valve epanet swmm")
_OF_POWER = word_set("line bus branch cable matpower psse pandapower powermodels opendss cgmes rawx xiidm")
Spot = tuple[int, int]  # a link and a node


def is_header(cells: list[str]) -> bool:
    fields = {column.field for column in map(_column, cells) if column}
    located = {meaning(cell) for cell in cells} & {"x", "y", "longitude", "latitude"}
    return bool(("link" in fields and len(fields) > 1) or end_pairs(cells) or len(located) > 1)


def _column(heading: str) -> Column | None:
    word = as_word(heading)
    field = next((field for field, pattern in _OWN_COLUMNS.items() if pattern.fullmatch(word)), None)
    column = Column(heading, field, (), None, False) if field else column_of(heading)
    if column and word == "no":  # which numbers the rows, unless it is N.O.
        return column if re.fullmatch(r"(?i)n[./]o\.?", heading) else column._replace(field="name")
    return column._replace(field="time") if column and column.field == SWITCHING else column


class Table:
    """`format` is that of the network's own file, which tells valves from switches where the table does not."""

    def __init__(self, rows: list[tuple[Attributes, Place]], places: Places, format: str, side: RawNetwork) -> None:
        self.rows, self.places, self.side = rows, places, side
        self.headings = headings_of(rows)
        self.end_columns = [self.headings[at] for pair in end_pairs(self.headings)[:1] for at in pair]
        found = [column for each in self.headings if each not in self.end_columns and (column := _column(each))]
        self.columns = {column.field: column for column in self._one_of_each(list(map(self._settled, found)))}
        words = {format, *(word for heading in self.headings for word in tokens(heading))}
        bare = self.columns.keys() <= {"link", "node", "name"} and not self.end_columns  # as WNTR's layer is
        usual = "valve" if words & _OF_WATER or (bare and not words & _OF_POWER) else "switch"
        self.kind = next((column.kind for column in found if column.kind), usual)

    def cell(self, data: Attributes, field: str) -> str:
        cell = data.get(self.columns[field].heading) if field in self.columns else None
        return "" if cell is None else str(cell)

    def links(self, data: Attributes) -> list[int]:
        """Those that a row could mean, if it names any."""
        if name := self.cell(data, "link"):
            return self.places.links(name)
        ends = self._named_ends(data)
        return self.places.between(ends[0], ends[1], self.cell(data, "key")) if ends else []

    def says_where(self, data: Attributes) -> bool:
        return bool(self.cell(data, "node") or self.cell(data, "where"))

    def keep_rows(self, absent: Collection[str]) -> None:
        """Leave out what is no device, and what is on the links that were left out of the network."""
        others = [place for data, place in self.rows if not isolates(self.cell(data, "kind"))]
        leave_out("row", others, "is a hydrant, or a check, air or drain valve, and shuts off no pipe", self.side)
        astray = [place for data, place in self.rows if self.cell(data, "link") in absent]
        leave_out("row", astray, "is on a link that was left out of the network", self.side)
        gone = {*others, *astray}
        self.rows = [row for row in self.rows if row[1] not in gone]

    def devices(self, located: Mapping[int, Spot | None], positions: Collection[str]) -> list[Device]:
        """`located` has the rows that their `positions` have placed, by number, or could not."""
        devices, network = [], self.places.network
        for at, (data, place) in enumerate(self.rows):
            try:
                spots = filter(None, [located[at]]) if at in located else self.spots(data)
                fields = self.fields(data)
                devices += [Device(network.links[link], network.nodes[node], **fields) for link, node in spots]
            except InputError as error:
                raise self.side.error(place, str(error)) from None
        self.note(devices, positions)
        self.places.note_respelled(self.side)
        return devices

    def spots(self, data: Attributes) -> list[Spot]:
        if not (links := self.links(data)):
            raise InputError("the row names no link; give its id in a column 'link', or its ends in 'from' and 'to'")
        ends, node, where = self._named_ends(data), self.cell(data, "node"), self.cell(data, "where")
        if not node and (sides := ends_in(where)) and not (ends and where in ends):
            own = {str(self.places.network.nodes[end]) for link in links for end in self.places.ends(link)}
            if where not in own:
                return self.places.at_sides(self.places.only(links), sides, ends)
        if not (node or where or ends):
            raise InputError(
                "the row does not say at which end of its link the device is; name that in a column 'node'"
            )
        return self.places.at(links, node or where or ends[0], ends)

    def fields(self, data: Attributes) -> dict[str, Any]:
        cells = {
            field: (cell, column)
            for field, column in self.columns.items()
            if not is_missing(cell := data.get(column.heading))
        }
        kind, opens = self.kind, False
        if "kind" in cells:
            kind, opens = kind_of(cells["kind"][0], cells["kind"][1].heading, self.kind)
        opens |= any(is_open_point(*cells[field], kind) for field in ("open", "closed", "state") if field in cells)
        p = next((chance(*cells[field], self.side) for field in "pq" if field in cells), 1)
        name = self.cell(data, "name") or None
        return {"kind": kind, "open": opens, "time": time_of(cells, self.side), "p": p, "name": name}

    def _named_ends(self, data: Attributes) -> list[str]:
        ends = [str(data.get(heading, "")) for heading in self.end_columns]
        return ends if all(ends) else []

    def _settled(self, column: Column) -> Column:
        """A column headed 'valve' or 'device' holds names, unless its cells are kinds."""
        if column.field != "kind" or not column.of_device or {"type", "kind"} & {*tokens(column.heading)}:
            return column
        for cell in {str(data[column.heading]) for data, _ in self.rows if column.heading in data}:
            with suppress(InputError):
                if not any(map(str.isdigit, cell)) and kind_of(cell, ""):
                    return column
        return column if not column.kind and self._holds_only_words(column) else column._replace(field="name")

    def _holds_only_words(self, column: Column) -> bool:
        others = any(_OWN_COLUMNS["kind"].fullmatch(as_word(heading)) for heading in self.headings)
        return not others and not any(re.search(r"\d", str(data.get(column.heading, ""))) for data, _ in self.rows)

    def _one_of_each(self, columns: list[Column]) -> list[Column]:
        kept: dict[str, Column] = {}
        for column in columns:
            first = kept.setdefault(column.field, column)
            if first is not column and column.field not in ("name", "link", "node"):
                raise self.side.error(
                    None, f"the columns {listed([first.heading, column.heading])} say the same thing; keep one"
                )
        return list(kept.values())

    def note(self, devices: list[Device], positions: Collection[str]) -> None:
        side = self.side
        used = {*positions, *self.end_columns, *(column.heading for column in self.columns.values())}
        if unused := [
            each for each in self.headings if each not in used and not re.match("column1$|Unnamed: 0$", each)
        ]:
            for heading in unused:
                leave_unused(f"device column {shown(heading)}", side)
            noun, verb = ("column", "was") if len(unused) == 1 else ("columns", "were")
            side.note(None, f"the {noun} {listed(unused)} {verb} not used")
        if self.end_columns and not positions and not all(self.says_where(data) for data, _ in self.rows):
            side.note(None, f"a device with no 'node' was put at the end that {shown(self.end_columns[0])} names")
        if "kind" in self.columns and (bare := [place for data, place in self.rows if not self.cell(data, "kind")]):
            side.note(bare[0], f"a device of no kind was taken for a {self.kind} ({len(bare):,} in all)")
        if "open" in self.columns and any(device.open and device.kind == "valve" for device in devices):
            side.note(
                None,
                f"{shown(self.columns['open'].heading)} marks open points, which normally pass nothing; for valves, "
                "a column 'status' of open and closed is plainer",
            )
