"""PSS/E's RAW files of power flow data, revisions 29 to 36 (its Program Operation Manual, "Data formats")."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from reldd.formats.raw_network import Attributes, Quoted, RawNetwork

from .grid import Grid

_FIELD = re.compile(r"""\s*+(?:/(?P<comment>.*)|(?:'([^']*+)'|"([^"]*+)"|([^\s,/]++))\s*+,?|,)""")
_BEGINS = re.compile(r"(?i)BEGIN(?:NING OF)?\s+(.{1,60}?)\s+DATA")
# The sections in their order, with the revisions that have them. None that comes later links two buses.
_SECTIONS = [
    ("SYSTEM WIDE", 34, 99),
    ("BUS", 0, 99),
    ("LOAD", 0, 99),
    ("FIXED SHUNT", 31, 99),
    ("VOLTAGE DROOP CONTROL", 36, 99),
    ("GENERATOR", 0, 99),
    ("SWITCHING DEVICE RATING SET", 36, 99),
    ("BRANCH", 0, 99),
    ("SYSTEM SWITCHING DEVICE", 34, 99),
    ("TRANSFORMER", 0, 99),
    ("AREA", 0, 99),
    ("TWO TERMINAL DC", 0, 99),
    ("VSC DC", 0, 99),
    ("SWITCHED SHUNT", 0, 30),
    ("IMPEDANCE CORRECTION", 0, 99),
    ("MULTI TERMINAL DC", 0, 99),
    ("MULTI SECTION", 0, 99),
    ("ZONE", 0, 99),
    ("INTER AREA TRANSFER", 0, 99),
    ("OWNER", 0, 99),
    ("FACTS", 0, 99),
]
_OTHER_NAMES = {
    "NON TRANSFORMER BRANCH": "BRANCH",
    "FIXED BUS SHUNT": "FIXED SHUNT",
    "VOLTAGE SOURCE": "VSC DC",
    "TRANSFORMER IMPEDANCE": "IMPEDANCE CORRECTION",
}
_ISOLATED = 4
_WINDING_OUT = {2: 2, 3: 3, 4: 1}  # by a three-winding transformer's status


class _Record(NamedTuple):
    line: int
    fields: list[str]
    comment: str

    def get(self, at: int, default: str = "") -> str:
        """Any field may be left empty for its default, and so may all those after it."""
        return (self.fields[at] if at < len(self.fields) else "") or default


def read(text: str, raw: RawNetwork) -> None:
    lines = ((line, content) for line, content in enumerate(text.lstrip("\n").split("\n"), _first_line(text)))
    lines = ((line, content) for line, content in lines if not content.lstrip().startswith("@!"))
    head = _record(*next(lines, (1, "")))
    if head.get(0) != "0":
        raise raw.error(head.line, "expected a whole case, which starts with 0; one that starts with 1 changes another")
    named = re.search(r"(?i)PSS.{0,4}E-(\d\d)", head.comment)
    revision = int(raw.number(head.get(2, named[1] if named else "30"), "the revision", head.line))
    if not 29 <= revision <= 36:
        raise raw.error(head.line, f"this is revision {revision} of the RAW format; save it as one from 29 to 36")
    raw.reading["revision"] = revision
    next(lines, None), next(lines, None)  # the titles
    records = (record for line, content in lines if (record := _record(line, content)).fields)
    _Reader(records, revision, raw).read()


def _first_line(text: str) -> int:
    return len(text) - len(text.lstrip("\n")) + 1


def _record(line: int, content: str) -> _Record:
    fields: list[str] = []
    at = 0
    while field := _FIELD.match(content, at):
        if field["comment"] is not None:
            return _Record(line, fields, field["comment"])
        fields.append((field[2] or field[3] or field[4] or "").strip())
        at = field.end()
    return _Record(line, fields, "")


class _Reader:
    def __init__(self, records: Iterator[_Record], revision: int, raw: RawNetwork) -> None:
        self.records, self.revision, self.raw = records, revision, raw
        self.grid = Grid(raw)
        self.order = [name for name, first, last in _SECTIONS if first <= revision <= last]

    def read(self) -> None:
        handlers = {
            "BUS": self.bus,
            "LOAD": self.load,
            "GENERATOR": self.generator,
            "BRANCH": self.branch,
            "SYSTEM SWITCHING DEVICE": self.switch,
            "TRANSFORMER": self.transformer,
            "TWO TERMINAL DC": self.dc_line,
            "VSC DC": self.dc_line,
            "MULTI TERMINAL DC": self.multi_terminal_line,
            "FACTS": self.facts_device,
        }
        section: str | None = self.order[0]
        done: list[str] = []
        for record in self.records:
            if record.get(0).upper() == "Q":
                break
            if record.get(0) == "0" and not any(record.fields[1:]):
                done += [section] if section else []
                if section == "FACTS":
                    break
                section = self.section_after(done[-1], record.comment)
                continue
            if section == "SYSTEM WIDE" and record.get(0).isdigit():  # which some programs do not write
                section = "BUS"
            if section in handlers:
                handlers[section](record)
        else:
            if "TRANSFORMER" not in done:
                raise self.raw.ends_early("before the end of its transformers")
            self.raw.note(None, "the file ends before its last sections, with no Q; check that it was not cut short")
        self.grid.finish()

    def section_after(self, previous: str, comment: str) -> str | None:
        """The comment on the closing line names the next section, or else the revision's order does."""
        if begins := _BEGINS.search(comment):
            name = " ".join(begins[1].upper().replace("-", " ").split())
            known = _OTHER_NAMES | {each: each for each, *_ in _SECTIONS}
            if found := next((section for start, section in known.items() if name.startswith(start)), None):
                return found
        names = [name for name, *_ in _SECTIONS]
        return next((name for name in names[names.index(previous) + 1 :] if name in self.order), None)

    def bus(self, record: _Record) -> None:
        data: Attributes = {"baseKV": record.get(2), "type": record.get(3, "1")}
        name = self.bus_at(record, 0)
        if record.get(1, name) != name:
            data["label"] = Quoted(record.get(1))
        self.grid.add_bus(name, data, record.line, self.value(record, 3, "1") != _ISOLATED)

    def load(self, record: _Record) -> None:
        if self.value(record, 2, "1"):  # at constant power, current and admittance, all in MW at nominal voltage
            megawatts = sum((self.value(record, at, "0") for at in (5, 7, 9)), Decimal(0))
            self.grid.add_load(self.bus_at(record, 0), megawatts, record.line)

    def generator(self, record: _Record) -> None:
        status = 14 if self.revision < 35 else 15
        capacity, in_service = self.value(record, status + 2, "9999"), self.value(record, status, "1") > 0
        self.grid.add_generator(self.bus_at(record, 0), capacity, record.line, in_service)

    def branch(self, record: _Record) -> None:
        status = 13 if self.revision < 34 else 23
        length = status + (1 if self.revision < 31 else 2)
        data: Attributes = {"kind": "line", "r": record.get(3), "x": record.get(4)}
        if self.revision >= 34:
            data["name"] = record.get(6)
        if self.value(record, length, "0") > 0:
            data["length"] = record.get(length)
        self.link(record, record.get(2, "1"), data, status)

    def switch(self, record: _Record) -> None:
        self.link(record, record.get(2, "1"), {"kind": "switch", "name": record.get(20)}, 16)

    def transformer(self, record: _Record) -> None:
        circuit, data = record.get(3, "1"), {"kind": "transformer", "name": record.get(10)}
        if not self.value(record, 2, "0"):
            self.following(3)
            self.link(record, circuit, data, 11)
            return
        self.following(4)
        buses, status = [self.bus_at(record, at) for at in range(3)], int(self.value(record, 11, "1"))
        windings = [(bus, bool(status) and _WINDING_OUT.get(status) != at) for at, bus in enumerate(buses, 1)]
        self.grid.add_star("-".join([*buses, circuit]), windings, data, record.line)

    def dc_line(self, record: _Record) -> None:
        self.dc_link(record, self.following(2), self.value(record, 1, "0") > 0)

    def multi_terminal_line(self, record: _Record) -> None:
        converters, buses, links = (self.raw.count(record.get(at), record.line) for at in (1, 2, 3))
        self.dc_link(record, self.following(converters + buses + links)[:converters], self.value(record, 4, "0") > 0)

    def dc_link(self, record: _Record, converters: list[_Record], in_service: bool) -> None:
        name, ends = f"dc {record.get(0)}", [self.bus_at(converter, 0) for converter in converters]
        if len(ends) == 2:
            self.grid.add_branch(ends[0], ends[1], {"id": name, "kind": "dc line"}, record.line, in_service)
        else:
            self.grid.add_star(name, [(end, in_service) for end in ends], {"kind": "dc line"}, record.line)

    def facts_device(self, record: _Record) -> None:
        if self.value(record, 2, "0"):  # one with no second bus is a shunt
            tail, head = self.bus_at(record, 1), self.bus_at(record, 2)
            data = {"id": f"facts {record.get(0)}", "kind": "facts"}
            self.grid.add_branch(tail, head, data, record.line, self.value(record, 3, "1") > 0)

    def link(self, record: _Record, circuit: str, data: Attributes, status: int) -> None:
        tail, head = self.bus_at(record, 0), self.bus_at(record, 1)
        data = {"id": f"{tail}-{head}-{circuit}", **data}
        self.grid.add_branch(tail, head, data, record.line, self.value(record, status, "1") > 0)

    def following(self, count: int) -> list[_Record]:
        records = [record for _, record in zip(range(count), self.records, strict=False)]
        if len(records) < count:
            raise self.raw.ends_early("inside a record of several lines")
        return records

    def bus_at(self, record: _Record, at: int) -> str:
        return str(self.raw.count(record.get(at).removeprefix("-"), record.line))  # a minus marks the metered end

    def value(self, record: _Record, at: int, default: str) -> Decimal:
        return self.raw.number(record.get(at, default), f"field {at + 1}", record.line)
