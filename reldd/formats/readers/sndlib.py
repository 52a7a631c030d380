"""SNDlib's networks (Orlowski, Pióro, Tomaszewski and Wessäly), native or XML. Demands are skipped."""

from __future__ import annotations

from collections.abc import Iterable

from reldd.formats.numbers import number
from reldd.formats.raw_network import Attributes, Quoted, RawNetwork, shown
from reldd.formats.text import worded_lines
from reldd.formats.unused import account_for
from reldd.model.map_keys import DEGREES, in_degrees

from .elements import Element, parse

_LINK_FIELDS = ("capacity", "capacity_cost", "routing_cost", "setup_cost")
_HARMLESS = ("META", "meta", "ADMISSIBLE_PATHS", "admissiblePaths")
_EFFECTS = dict.fromkeys(("DEMANDS", "demands"), "the traffic between pairs of nodes gives no node a demand")


def read(text: str, raw: RawNetwork) -> None:
    if text.lstrip().startswith("<"):
        _read_xml(parse(text, raw), raw)
        return
    section, depth, seen = "", 0, set()
    filled: dict[str, None] = {}
    for line, fields in worded_lines(text.replace("(", " ( ").replace(")", " ) "), "#"):
        if depth == 0 and fields[0].startswith("?"):
            continue
        if depth == 0:
            if fields[1:] not in (["("], ["(", ")"]):
                raise raw.error(line, f"expected a section such as 'NODES (', not {shown(' '.join(fields))}")
            section = fields[0].upper()
            seen.add(section)
        elif section == "NODES" and fields != [")"]:
            if len(fields) > 1 and (len(fields) != 5 or fields[1::3] != ["(", ")"]):
                raise raw.error(line, "expected a node as 'name ( longitude latitude )'")
            raw.add_node(fields[0], dict(zip("xy", fields[2:4], strict=False)), line)
        elif section == "LINKS" and fields != [")"]:
            if fields[1:5:3] != ["(", ")"]:
                raise raw.error(line, "expected a link as 'name ( source target ) ...'")
            numbers = fields[5 : (*fields, "(").index("(", 5)]
            data = {"id": fields[0], **dict(zip(_LINK_FIELDS, numbers, strict=False))}
            raw.add_link(fields[2], fields[3], data | _largest(fields[6 + len(numbers) :: 2]), line)
        elif fields != [")"]:
            filled[section] = None
        depth += fields.count("(") - fields.count(")")
    if depth or "LINKS" not in seen:
        raise raw.ends_early(f"inside its {section} section" if depth else "before its LINKS section")
    account_for(filled, "section", raw, harmless=_HARMLESS, effects=_EFFECTS)
    _set_system(raw)


def _set_system(raw: RawNetwork) -> None:
    """The format says degrees, but some of its networks are drawn in pixels."""
    points = [[float(number(str(data.get(axis))) or 0) for axis in "xy"] for data in raw.nodes.values()]
    if any(map(any, points)) and in_degrees(points):
        raw.attributes["crs"] = Quoted(DEGREES)


def _read_xml(root: Element, raw: RawNetwork) -> None:
    for node in root.all("networkStructure", "nodes", "node"):
        position = {axis.tag: axis.text for place in node.all("coordinates") for axis in place.children}
        raw.add_node(node.required("id", raw), position, node.line)
    for link in root.all("networkStructure", "links", "link"):
        data: Attributes = link.attributes | {child.tag: child.text for child in link.children}
        data["capacity"] = next((each.text for each in link.all("preInstalledModule", "capacity")), "0")
        data |= _largest(each.text for each in link.all("additionalModules", "addModule", "capacity"))
        raw.add_link(data.pop("source", ""), data.pop("target", ""), data, link.line)
    filled = (section.tag for section in root.children if section.children)
    account_for(filled, "section", raw, used=("networkStructure",), harmless=_HARMLESS, effects=_EFFECTS)
    if all(each.attributes.get("coordinatesType") != "pixel" for each in root.all("networkStructure", "nodes")):
        _set_system(raw)


def _largest(modules: Iterable[str]) -> Attributes:
    """Of the modules that could be installed on a link."""
    sizes = [size for module in modules if (size := number(module)) is not None]
    return {"module_capacity": str(max(sizes))} if sizes else {}
