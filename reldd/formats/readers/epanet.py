"""EPANET's .inp files (its manual, appendix C)."""

from __future__ import annotations

from reldd.formats.numbers import number
from reldd.formats.raw_network import Attributes, RawNetwork, shown
from reldd.formats.text import worded_lines

_NODES = {"JUNCTIONS": ("elevation", "demand"), "RESERVOIRS": ("head",), "TANKS": ("elevation",)}
_LINKS = {"PIPES": ("length", "diameter", "roughness"), "PUMPS": (), "VALVES": ("diameter", "valve", "setting")}
_ONE_WAY_VALVES = ("PRV", "PSV")

_Sections = dict[str, list[tuple[int, list[str]]]]


def read(text: str, raw: RawNetwork) -> None:
    sections = _sections(text, raw)
    for section, columns in _NODES.items():
        for line, (name, *fields) in sections.get(section, []):
            role = {} if section == "JUNCTIONS" else {"role": "server"}
            raw.add_node(name, {"kind": section[:-1].lower(), **dict(zip(columns, fields, strict=False)), **role}, line)
    for _, (name, *position) in sections.get("COORDINATES", []):
        raw.nodes.get(name, {}).update(zip("xy", position, strict=False))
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
    sections: _Sections = {}
    records: list[tuple[int, list[str]]] = []
    for line, fields in worded_lines(text, ";"):
        if fields[0].upper() == "[END]":
            return sections
        if fields[0].startswith("[") and fields[0].endswith("]"):
            name = fields[0][1:-1].upper()
            records = sections.setdefault(name + "S" if name + "S" in (*_NODES, *_LINKS) else name, [])
        else:
            records.append((line, fields))
    raw.note(None, "the file has no [END]; check that it was not cut short")
    return sections


def _add_links(sections: _Sections, raw: RawNetwork) -> None:
    links: dict[str, Attributes] = {}
    for section, columns in _LINKS.items():
        for line, (name, *fields) in sections.get(section, []):
            if len(fields) < 2:
                raise raw.error(line, f"the link {shown(name)} is missing an end")
            if name in links:
                raise raw.error(line, f"two links are called {shown(name)}")
            status = fields[-1].lower() if section == "PIPES" and fields[2:] and fields[-1].isalpha() else "open"
            if status not in ("open", "closed", "cv"):
                raise raw.error(line, f"the status is {shown(fields[-1])}; write Open, Closed or CV")
            data = links[name] = {"id": name, "kind": section[:-1].lower(), "status": status}
            data.update(zip(columns, fields[2:], strict=False))
            one_way = status == "cv" or section == "PUMPS" or data.get("valve", "").upper() in _ONE_WAY_VALVES
            raw.add_link(fields[0], fields[1], data, line, one_way)
    for line, fields in sections.get("STATUS", []):
        if len(fields) != 2 or fields[0] not in links:
            raise raw.error(line, f"expected a link and its status, not {shown(' '.join(fields))}")
        data = links[fields[0]]
        stopped = data["kind"] == "pump" and number(fields[1]) == 0
        if data["status"] != "cv":
            data["status"] = "closed" if stopped or fields[1].lower() == "closed" else "open"
