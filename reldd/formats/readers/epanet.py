"""EPANET's .inp files (its manual, appendix C)."""

from __future__ import annotations

import re
from decimal import Decimal

from reldd.formats.headings import word_set
from reldd.formats.numbers import number
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork, listed, shown
from reldd.formats.text import worded_lines
from reldd.formats.unused import account_for, leave_unused
from reldd.runtime.words import counted

from .vertices import add_lines

_NODES = {"JUNCTIONS": ("elevation", "demand"), "RESERVOIRS": ("head",), "TANKS": ("elevation",)}
_LINKS = {"PIPES": ("length", "diameter", "roughness"), "PUMPS": (), "VALVES": ("diameter", "valve", "setting")}
_USED = (*_NODES, *_LINKS, "COORDINATES", "VERTICES", "DEMANDS", "STATUS", "OPTIONS", "PATTERNS")
_HARMLESS = word_set("TITLE CURVES ENERGY QUALITY SOURCES REACTIONS MIXING TIMES REPORT LABELS BACKDROP TAGS ROUGHNESS")
_EFFECTS = {
    "CONTROLS": "links stay as they start",
    "RULES": "links stay as they start",
    "EMITTERS": "what they discharge is no part of the demand",
    "LEAKAGE": "leaks are no part of the demand",
}
# EPANET 2.0 knows a section by its first four letters.
_SECTIONS = {name[:4]: name for name in (*_USED, *_HARMLESS, *_EFFECTS)}
_ONE_WAY_VALVES = ("PRV", "PSV")
_US_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")

_AT_ONCE = re.compile(r"(?i)AT TIME 0[0:.]*+(?: (?:SEC|MIN|HOU|DAY)\w*+)?")

_Records = list[tuple[int, list[str]]]
_Sections = dict[str, _Records]


def read(text: str, raw: RawNetwork) -> None:
    sections = _sections(text, raw)
    for section, columns in _NODES.items():
        for line, (name, *fields) in sections[section]:
            role = {} if section == "JUNCTIONS" else {"role": "server"}
            raw.add_node(name, {"kind": section[:-1].lower(), **dict(zip(columns, fields, strict=False)), **role}, line)
    for _, (name, *position) in sections["COORDINATES"]:
        raw.nodes.get(name, {}).update(zip("xy", position, strict=False))
    patterns = _patterns(sections, raw)
    _set_demands(sections, patterns, raw)
    _add_links(sections, patterns, raw)
    if not raw.links:
        raise raw.error(None, "the file holds no links: it has no [PIPES], [PUMPS] or [VALVES]")
    for link in raw.links:
        if link.data["kind"] == "valve":
            raw.add_device(link.data, link.tail, "valve", open=link.data["status"] == "closed", name=link.data["id"])
    add_lines(sections["VERTICES"], raw)
    used = [*_USED]
    if raw.choices.rate_table is not None:  # nothing else needs the tags
        used.append("TAGS")
        _add_tags(sections.get("TAGS", []), raw)

    closed = sum(link.data["status"] == "closed" for link in raw.links)
    if closed and raw.choices.closed == "drop":
        raw.ids_left_out.update(link.data["id"] for link in raw.links if link.data["status"] == "closed")
        raw.links = [link for link in raw.links if link.data["status"] != "closed"]
        raw.reading["links left out"] = closed
    elif closed and raw.choices.closed is None:
        raw.note(
            None, f"links that start closed ({closed}) count, as they can be opened; --closed drop leaves them out"
        )
    if raw.choices.directed is None:
        if one_way := sum(bool(link.one_way) for link in raw.links):
            raw.note(
                None,
                f"pumps, check valves, PRVs and PSVs ({one_way}) pass no water backwards, but were read as two-way; "
                "--directed makes them one-way",
            )
        raw.links = [link._replace(one_way=None) for link in raw.links]
    found = (name for name, records in sections.items() if records)
    account_for(found, "section", raw, used=used, harmless=_HARMLESS, effects=_EFFECTS)


def _add_tags(records: _Records, raw: RawNetwork) -> None:
    parts = {"LINK": {link.data["id"]: link.data for link in raw.links}, "NODE": raw.nodes}
    for _, (kind, *fields) in records:
        if fields[1:]:
            parts.get(kind.upper(), {}).get(fields[0], {})["tag"] = " ".join(fields[1:])


def _sections(text: str, raw: RawNetwork) -> _Sections:
    sections: _Sections = {name: [] for name in (*_USED, "CONTROLS")}
    records: _Records | None = None
    for line, fields in worded_lines(text, ";"):
        if fields[0].upper().startswith("[END]"):
            return sections
        if fields[0].startswith("[") and fields[0].endswith("]"):
            name = fields[0][1:-1].upper()
            records = sections.setdefault(_SECTIONS.get(name[:4], name), [])
        elif records is None:
            records = []
            leave_unused("the text above the first section", raw, "this is in no section, so it was not used", line)
        else:
            records.append((line, fields))
    raw.note(None, "the file has no [END]; check that it was not cut short")
    return sections


def _patterns(sections: _Sections, raw: RawNetwork) -> dict[str, Decimal]:
    """The mean of each pattern's factors."""
    factors: dict[str, list[Decimal]] = {}
    for line, (name, *fields) in sections["PATTERNS"]:
        factors.setdefault(name, []).extend(raw.number(field, "a pattern's factor", line) for field in fields)
    return {name: sum(each, Decimal(0)) / len(each) if each else Decimal(1) for name, each in factors.items()}


def _set_demands(sections: _Sections, patterns: dict[str, Decimal], raw: RawNetwork) -> None:
    """Give each node its mean demand. A negative one is a supply."""
    unit, multiplier, usual = "GPM", Decimal(1), "1"
    for line, fields in sections["OPTIONS"]:
        option = " ".join(field[:4].upper() for field in fields[:-1])
        if option == "UNIT":
            unit = {"SI": "LPS"}.get(fields[-1].upper(), fields[-1].upper())
        elif option == "DEMA MULT":
            multiplier = raw.number(fields[-1], "the demand multiplier", line)
        elif option == "PATT":
            usual = fields[-1]
    categories: _Sections = {}  # these replace the demand in [JUNCTIONS]
    for line, (name, *fields) in sections["DEMANDS"]:
        if name in raw.nodes:
            categories.setdefault(name, []).append((line, fields or [""]))
        elif name.upper().startswith("MULT"):
            multiplier = raw.number("".join(fields[:1]), "the demand multiplier", line)
        else:
            raise raw.error(line, f"the demand is at {shown(name)}, which the file does not declare as a node")
    for data in raw.nodes.values():
        data.update(demand=0.0, base_demand=0.0)
    wells, scaled = [], 0
    lacking: set[str] = set()
    for own_line, (name, *own) in sections["JUNCTIONS"]:
        base = mean = Decimal(0)
        for line, (text, *pattern) in categories.get(name) or [(own_line, own[1:] or ["0"])]:
            flow = multiplier * raw.number(text, "the demand", line)
            base, mean = base + flow, mean + flow * patterns.get(pattern[0] if pattern else usual, 1)
            lacking.update(each for each in pattern[:1] if each not in patterns)
        raw.nodes[name].update(demand=max(0.0, float(mean)), base_demand=max(0.0, float(base)))
        scaled += float(mean) != float(base)
        if mean < 0:
            raw.nodes[name].update(role="server", supply=float(-mean))
            wells.append(name)
    if wells:
        raw.note(None, f"a negative demand is a supply, so these junctions are servers: {listed(wells, 5)}")
    if scaled:
        raw.note(
            None,
            f"the demand of {counted(scaled, 'junction')} is the mean over a pattern that does not average 1; "
            "base_demand has it without",
        )
    if lacking:
        raw.note(None, f"[PATTERNS] lacks {listed(sorted(lacking), 5)}, so a factor of 1 was taken")
    raw.attributes.update(demand_unit=Quoted(unit), length_unit=Quoted("ft" if unit in _US_UNITS else "m"))


def _add_links(sections: _Sections, patterns: dict[str, Decimal], raw: RawNetwork) -> None:
    links: dict[str, Attributes] = {}
    by_pattern = {}  # the states of the pumps whose speed a pattern sets, whatever [STATUS] says
    for section, columns in _LINKS.items():
        for line, (name, *fields) in sections[section]:
            if len(fields) < 2:
                raise raw.error(line, f"the link {shown(name)} is missing an end")
            if name in links:
                raise raw.error(line, f"two links are called {shown(name)}")
            status = fields[-1].lower() if section == "PIPES" and fields[2:] and fields[-1].isalpha() else "open"
            if status not in ("open", "closed", "cv"):
                raise raw.error(line, f"the status is {shown(fields[-1])}; write Open, Closed or CV")
            if section == "PUMPS":
                given = {key[:4].upper(): value for key, value in zip(fields[2::2], fields[3::2], strict=False)}
                status = "closed" if number(given.get("SPEE", "1")) == 0 else "open"
                if given.get("PATT") in patterns:
                    by_pattern[name] = "open" if patterns[given["PATT"]] else "closed"
            data = links[name] = {"id": name, "kind": section[:-1].lower(), "status": status}
            data.update(zip(columns, fields[2:], strict=False))
            one_way = status == "cv" or section == "PUMPS" or data.get("valve", "").upper() in _ONE_WAY_VALVES
            raw.add_link(fields[0], fields[1], data, line, one_way)
    fixed_open: set[str] = set()  # such valves regulate nothing, and pass water both ways
    _set_statuses(sections["STATUS"], links, fixed_open, raw)
    for name, status in by_pattern.items():
        links[name]["status"] = status
    at_once = [(line, fields[1:3]) for line, fields in sections["CONTROLS"] if _AT_ONCE.fullmatch(" ".join(fields[3:]))]
    _set_statuses(at_once, links, fixed_open, raw)
    raw.links = [link._replace(one_way=False) if link.data["id"] in fixed_open else link for link in raw.links]


def _set_statuses(records: _Records, links: dict[str, Attributes], fixed_open: set[str], raw: RawNetwork) -> None:
    for line, fields in records:
        if len(fields) != 2:
            raise raw.error(line, f"expected a link and its status, not {shown(' '.join(fields))}")
        name, status = fields[0], fields[1].lower()
        if name not in links:
            raise raw.error(line, f"this sets the status of the link {shown(name)}, which the file does not have")
        data, setting = links[name], number(status)
        if setting is None and status not in ("open", "closed", "active"):
            raise raw.error(line, f"the status is {shown(fields[1])}; write Open, Closed or a setting")
        if data["status"] != "cv" and (data["kind"] != "pipe" or status in ("open", "closed")):
            stopped = data["kind"] == "pump" and setting == 0
            data["status"] = "closed" if stopped or status == "closed" else "open"
        fixed_open.discard(name)
        if (data["kind"], status) == ("valve", "open"):
            fixed_open.add(name)
