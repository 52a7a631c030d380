"""EPANET's .inp files (its manual, appendix C)."""

from __future__ import annotations

from decimal import Decimal

from reldd.formats.numbers import number
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork, listed, shown
from reldd.formats.text import worded_lines

_NODES = {"JUNCTIONS": ("elevation", "demand"), "RESERVOIRS": ("head",), "TANKS": ("elevation",)}
_LINKS = {"PIPES": ("length", "diameter", "roughness"), "PUMPS": (), "VALVES": ("diameter", "valve", "setting")}
# EPANET 2.0 knows a section by its first four letters.
_SECTIONS = {name[:4]: name for name in (*_NODES, *_LINKS, "COORDINATES", "DEMANDS", "STATUS", "OPTIONS", "PATTERNS")}
_ONE_WAY_VALVES = ("PRV", "PSV")
_US_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")

_Sections = dict[str, list[tuple[int, list[str]]]]


def read(text: str, raw: RawNetwork) -> None:
    sections = _sections(text, raw)
    for section, columns in _NODES.items():
        for line, (name, *fields) in sections[section]:
            role = {} if section == "JUNCTIONS" else {"role": "server"}
            raw.add_node(name, {"kind": section[:-1].lower(), **dict(zip(columns, fields, strict=False)), **role}, line)
    for _, (name, *position) in sections["COORDINATES"]:
        raw.nodes.get(name, {}).update(zip("xy", position, strict=False))
    _set_demands(sections, raw)
    _add_links(sections, raw)
    if not raw.links:
        raise raw.error(None, "the file holds no links: it has no [PIPES], [PUMPS] or [VALVES]")

    closed = sum(link.data["status"] == "closed" for link in raw.links)
    if closed and raw.choices.closed == "drop":
        raw.links = [link for link in raw.links if link.data["status"] != "closed"]
        raw.reading["links left out"] = closed
    elif closed and raw.choices.closed is None:
        raw.note(
            None, f"links that start closed ({closed}) count, as they can be opened; --closed drop leaves them out"
        )
    if raw.choices.directed is None:
        if checked := sum(link.data["status"] == "cv" for link in raw.links):
            raw.note(None, f"check valves ({checked}) pass water both ways; --directed makes them and pumps one-way")
        raw.links = [link._replace(one_way=None) for link in raw.links]


def _sections(text: str, raw: RawNetwork) -> _Sections:
    sections: _Sections = {name: [] for name in _SECTIONS.values()}
    records: list[tuple[int, list[str]]] = []
    for line, fields in worded_lines(text, ";"):
        if fields[0].upper().startswith("[END]"):
            return sections
        if fields[0].startswith("[") and fields[0].endswith("]"):
            records = sections.get(_SECTIONS.get(fields[0][1:5].upper(), ""), [])
        else:
            records.append((line, fields))
    raw.note(None, "the file has no [END]; check that it was not cut short")
    return sections


def _set_demands(sections: _Sections, raw: RawNetwork) -> None:
    """Give each node its base demand. A negative one is a supply."""
    unit, multiplier = "GPM", Decimal(1)
    for line, fields in sections["OPTIONS"]:
        option = " ".join(field[:4].upper() for field in fields[:-1])
        if option == "UNIT":
            unit = {"SI": "LPS"}.get(fields[-1].upper(), fields[-1].upper())
        elif option == "DEMA MULT":
            multiplier = raw.number(fields[-1], "the demand multiplier", line)
    categories: dict[str, list[Decimal]] = {}  # these replace the demand in [JUNCTIONS]
    for line, (name, *fields) in sections["DEMANDS"]:
        if name in raw.nodes:
            categories.setdefault(name, []).append(raw.number("".join(fields[:1]), "the demand", line))
        elif name.upper().startswith("MULT"):
            multiplier = raw.number("".join(fields[:1]), "the demand multiplier", line)
        else:
            raise raw.error(line, f"the demand is at {shown(name)}, which the file does not declare as a node")
    wells = []
    for name, data in raw.nodes.items():
        demands = categories.get(name) or [raw.number(data.get("demand", 0), "the demand", raw.node_places[name])]
        demand = float(multiplier * sum(demands)) if data["kind"] == "junction" else 0.0
        data["demand"] = max(0.0, demand)
        if demand < 0:
            data.update(role="server", supply=-demand)
            wells.append(name)
    if wells:
        raw.note(None, f"a negative demand is a supply, so these junctions are servers: {listed(wells, 5)}")
    raw.attributes.update(demand_unit=Quoted(unit), length_unit=Quoted("ft" if unit in _US_UNITS else "m"))


def _add_links(sections: _Sections, raw: RawNetwork) -> None:
    running = {name for _, (name, *factors) in sections["PATTERNS"] if any(map(number, factors))}
    links: dict[str, Attributes] = {}
    for section, columns in _LINKS.items():
        for line, (name, *fields) in sections[section]:
            if len(fields) < 2:
                raise raw.error(line, f"the link {shown(name)} is missing an end")
            if name in links:
                raise raw.error(line, f"two links are called {shown(name)}")
            status = fields[-1].lower() if section == "PIPES" and fields[2:] and fields[-1].isalpha() else "open"
            if status not in ("open", "closed", "cv"):
                raise raw.error(line, f"the status is {shown(fields[-1])}; write Open, Closed or CV")
            if section == "PUMPS" and _stands_still(fields[2:], running):
                status = "closed"
            data = links[name] = {"id": name, "kind": section[:-1].lower(), "status": status}
            data.update(zip(columns, fields[2:], strict=False))
            one_way = status == "cv" or section == "PUMPS" or data.get("valve", "").upper() in _ONE_WAY_VALVES
            raw.add_link(fields[0], fields[1], data, line, one_way)
    fixed_open = _set_statuses(sections, links, raw)
    raw.links = [link._replace(one_way=False) if link.data["id"] in fixed_open else link for link in raw.links]


def _stands_still(parameters: list[str], running_patterns: set[str]) -> bool:
    """Whether a pump has the speed 0. A pattern takes the place of its speed."""
    given = {key[:4].upper(): value for key, value in zip(parameters[::2], parameters[1::2], strict=False)}
    return number(given.get("SPEE", "1")) == 0 and given.get("PATT") not in running_patterns


def _set_statuses(sections: _Sections, links: dict[str, Attributes], raw: RawNetwork) -> set[str]:
    """Follow [STATUS], and give the valves that it fixes open, which regulate nothing and pass water both ways."""
    fixed_open = set()
    for line, fields in sections["STATUS"]:
        if len(fields) != 2:
            raise raw.error(line, f"expected a link and its status, not {shown(' '.join(fields))}")
        name, status = fields[0], fields[1].lower()
        if name not in links:
            raise raw.error(line, f"[STATUS] names the link {shown(name)}, which the file does not have")
        data, setting = links[name], number(status)
        if setting is None and status not in ("open", "closed", "active"):
            raise raw.error(line, f"the status is {shown(fields[1])}; write Open, Closed or a setting")
        if data["status"] != "cv" and (data["kind"] != "pipe" or status in ("open", "closed")):
            stopped = data["kind"] == "pump" and setting == 0
            data["status"] = "closed" if stopped or status == "closed" else "open"
        fixed_open.discard(name)
        if (data["kind"], status) == ("valve", "open"):
            fixed_open.add(name)
    return fixed_open
