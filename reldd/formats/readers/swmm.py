"""The drainage network in SWMM's .inp files (its user's manual, appendix D)."""

from __future__ import annotations

from reldd.formats.headings import word_set
from reldd.formats.raw_network import Quoted, RawNetwork, shown
from reldd.formats.text import worded_lines
from reldd.formats.unused import account_for
from reldd.runtime.words import counted

from .vertices import add_lines

_NODES = ("JUNCTIONS", "OUTFALLS", "DIVIDERS", "STORAGE")
_LINKS = ("CONDUITS", "PUMPS", "ORIFICES", "WEIRS", "OUTLETS")
_USED = (*_NODES, *_LINKS, "OPTIONS", "COORDINATES", "VERTICES", "DWF")
_HARMLESS = word_set(
    "TITLE REPORT FILES RAINGAGES EVAPORATION TEMPERATURE ADJUSTMENTS SUBAREAS INFILTRATION LID_CONTROLS LID_USAGE "
    "AQUIFERS GROUNDWATER GWF SNOWPACKS XSECTIONS TRANSECTS STREETS INLETS LOSSES POLLUTANTS LANDUSES COVERAGES "
    "LOADINGS BUILDUP WASHOFF TREATMENT HYDROGRAPHS CURVES TIMESERIES PATTERNS MAP POLYGONS SYMBOLS LABELS "
    "BACKDROP TAGS PROFILES EVENT EVENTS"
)
_EFFECTS = {
    "CONTROLS": "no link is ever shut by a rule",
    "INLET_USAGE": "no street drains into a sewer through an inlet",
    **dict.fromkeys(("SUBCATCHMENTS", "INFLOWS", "RDII"), "its flows are no part of the demand"),
}
_US_UNITS = ("CFS", "GPM", "MGD")

_Sections = dict[str, list[tuple[int, list[str]]]]


def read(text: str, raw: RawNetwork) -> None:
    sections = _sections(text, raw)
    names: dict[str, str] = {}  # SWMM ignores the case of a name

    def node(name: str, line: int) -> str:
        if name.upper() not in names:
            raise raw.error(
                line, f"{shown(name)} is no junction, outfall, divider or storage unit; add it or mend the name"
            )
        return names[name.upper()]

    for section in _NODES:
        for line, (name, *fields) in sections.get(section, ()):
            data = {"kind": section.lower().removesuffix("s"), **dict(zip(("elevation",), fields, strict=False))}
            raw.add_node(names.setdefault(name.upper(), name), data, line)
    for _, (name, *position) in sections.get("COORDINATES", ()):
        raw.nodes.get(names.get(name.upper(), ""), {}).update(zip("xy", position, strict=False))
    stopped = 0
    for section in _LINKS:
        for line, (name, *fields) in sections.get(section, ()):
            if len(fields) < 2:
                raise raw.error(line, f"the link {shown(name)} needs the names of its two nodes")
            data = {"id": name, "kind": section[:-1].lower()}
            data.update(zip(("length",) * (section == "CONDUITS"), fields[2:], strict=False))
            is_off = section == "PUMPS" and "".join(fields[3:4]).upper() == "OFF"
            stopped += is_off
            if not (is_off and raw.choices.closed == "drop"):
                raw.add_link(node(fields[0], line), node(fields[1], line), data, line)
    if not raw.links:
        raise raw.error(None, "this SWMM model holds no links: it has no conduits, pumps, orifices, weirs or outlets")
    add_lines(sections.get("VERTICES", ()), raw, str.upper)

    options = {words[0].upper(): "".join(words[1:2]).upper() for _, words in sections.get("OPTIONS", ())}
    unit = options.get("FLOW_UNITS", "CFS")
    raw.attributes["length_unit"] = Quoted("ft" if unit in _US_UNITS else "m")
    for line, (name, *fields) in sections.get("DWF", ()):
        if fields and fields[0].upper() == "FLOW":
            raw.nodes[node(name, line)]["demand"] = max(float(raw.number("".join(fields[1:2]), "the flow", line)), 0.0)
            raw.attributes["demand_unit"] = Quoted(unit)
    if "demand_unit" in raw.attributes:
        for attributes in raw.nodes.values():
            attributes.setdefault("demand", 0.0)
    _mark_outfalls(raw)
    if stopped and raw.choices.closed == "drop":
        raw.reading["links left out"] = stopped
    elif stopped and raw.choices.closed is None:
        pumps = counted(stopped, "pump that starts off counts", "pumps that start off count")
        raw.note(None, f"{pumps} all the same; --closed drop leaves out such pumps")
    account_for(sections, "section", raw, used=_USED, harmless=_HARMLESS, effects=_EFFECTS)


def _sections(text: str, raw: RawNetwork) -> _Sections:
    """Those that are not empty."""
    sections: _Sections = {}
    section = "TITLE"
    for line, words in worded_lines(text, ";"):
        if words[0].startswith("["):  # SWMM knows a section by how it starts
            name = words[0].strip("[]").upper()
            section = next((known for known in _USED if name.startswith(known[:5])), name)
        else:
            sections.setdefault(section, []).append((line, words))
    return sections


def _mark_outfalls(raw: RawNetwork) -> None:
    """A node is served if it drains to an outfall. Along one-way links an outfall reaches nothing, so serves none."""
    if raw.choices.directed:
        return
    for data in raw.nodes.values():
        if data["kind"] == "outfall":
            data["role"] = "server"
    if raw.choices.directed is None:
        raw.note(None, "SWMM's links were read as two-way; --directed makes each run from its inlet to its outlet")
