"""GEXF 1.1 to 1.3 (gexf.net), the format of Gephi."""

from __future__ import annotations

from .draft import Attributes, Draft, shown
from .elements import Element, declared_value, drop_groups, only_graph, parse

_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}

_Declared = dict[str, tuple[str, str | None]]  # the title and the type of each attribute, by its id


def read(text: str, draft: Draft) -> None:
    graph = only_graph(parse(text, draft), draft)
    draft.directed = _one_way(graph, "defaultedgetype", draft) or False
    declared = {kind: _declarations(graph, kind, draft) for kind in ("node", "edge")}
    groups = []
    for element in graph.descendants():
        if element.tag == "node":
            name, data = element.required("id", draft), _data(element, *declared["node"], draft)
            del data["id"]
            draft.add_node(name, data, element.line)
            if any(element.all("nodes", "node")):
                groups.append(name)
            if "pid" in data:
                groups.append(data["pid"])
        elif element.tag == "edge":
            ends = element.required("source", draft), element.required("target", draft)
            one_way = _one_way(element, "type", draft)
            draft.add_link(*ends, _data(element, *declared["edge"], draft), element.line, one_way)
    drop_groups([name for name in dict.fromkeys(groups) if name in draft.nodes], draft)
    if any("end" in link.data for link in draft.links):
        draft.note(None, "a link can be used until just before its end, whereas GEXF includes that instant")


def _one_way(element: Element, attribute: str, draft: Draft) -> bool | None:
    value = element.attributes.get(attribute)
    if value is not None and value.lower() not in _ONE_WAY:
        raise draft.error(element.line, f"{attribute} is {shown(value)}; write directed, undirected or mutual")
    return None if value is None else _ONE_WAY[value.lower()]


def _declarations(graph: Element, kind: str, draft: Draft) -> tuple[_Declared, Attributes]:
    declared: _Declared = {}
    defaults: Attributes = {}
    for group in graph.all("attributes"):
        for attribute in group.all("attribute") if group.attributes.get("class") == kind else ():
            identifier = attribute.required("id", draft)
            title, datatype = attribute.attributes.get("title", identifier), attribute.attributes.get("type")
            declared[identifier] = title, datatype
            defaults.update((title, declared_value(default.text, datatype)) for default in attribute.all("default"))
    return declared, defaults


def _data(element: Element, declared: _Declared, defaults: Attributes, draft: Draft) -> Attributes:
    data = defaults | {
        key: value for key, value in element.attributes.items() if key not in ("source", "target", "type")
    }
    values: dict[str, list[str | bool]] = {}
    for item in element.all("attvalues", "attvalue"):
        key = item.attributes.get("id") or item.required("for", draft)
        title, datatype = declared.get(key, (key, None))
        values.setdefault(title, []).append(declared_value(item.attributes.get("value", ""), datatype))
    data.update((title, found[0] if len(found) == 1 else found) for title, found in values.items())
    for position in element.all("position"):
        data["position"] = position.attributes
    spells = [spell.attributes for spell in element.all("spells", "spell")]
    if spells:  # a link has one time or one interval, so several spells are kept as they are
        data = {key: value for key, value in data.items() if key not in ("start", "end")}
        data.update(spells[0] if len(spells) == 1 else {"spells": spells})
    return data
