"""What a diagram's variables and event mean, as a JSON document and back. Reading checks all that it reads."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.dependencies import Group, Risk
from reldd.model.derived import Given, MinimalSetWorks
from reldd.model.events import And, Connected, Event, Journey, Not, Or, Reaches, Served, Statement
from reldd.model.network import Network
from reldd.model.quantities import (
    Comparison,
    Components,
    FewestClients,
    ServedClients,
    UnservedClients,
    UnservedDemand,
    UselessServers,
)
from reldd.model.structure import Structure

from .values import Unsavable, decode, encode

# These names and fields are the format, whatever the classes may come to be called.
_FIRST_STATEMENTS: dict[str, tuple[type[Statement], tuple[str, ...]]] = {
    "connected": (Connected, ("terminals", "surviving")),
    "reaches": (Reaches, ("source", "targets", "every")),
    "served": (Served, ("servers", "clients", "surviving")),
    "journey": (Journey, ("source", "target", "hops", "start", "deadline", "time")),
    "and": (And, ("operands",)),
    "or": (Or, ("operands",)),
    "not": (Not, ("operand",)),
    "given": (Given, ("operand", "up", "down")),
    "minimal set works": (MinimalSetWorks, ("operand", "of", "max_size")),
    "comparison": (Comparison, ("quantity", "relation", "bound")),
    "served clients": (ServedClients, ("servers", "clients")),
    "unserved clients": (UnservedClients, ("servers", "clients", "surviving")),
    "useless servers": (UselessServers, ("servers", "clients")),
    "fewest clients": (FewestClients, ("servers", "clients")),
    "components": (Components, ("touching", "avoiding")),
}
# What version 2 adds: new kinds, and new fields of any kind. Such a field is written only where it is not None.
_NEW_STATEMENTS: dict[str, tuple[type[Statement], tuple[str, ...]]] = {
    "unserved demand": (UnservedDemand, ("servers", "demand", "unit")),
}
_NEW_FIELDS: dict[str, tuple[str, ...]] = {
    "reaches": ("within", "length"),
    "served": ("within", "length"),
    "journey": ("delay",),
}
_STATEMENTS = _FIRST_STATEMENTS | _NEW_STATEMENTS
_KIND_OF = {kind: name for name, (kind, _) in _STATEMENTS.items()}
_NODE_LISTS, _PART_LISTS = ("terminals", "targets", "servers", "clients", "avoiding"), ("up", "down")


def write(variables: Variables, event: Event) -> tuple[dict[str, Any], set[str]]:
    """The document, with the oldest version that can hold it, and the attributes that it has to leave out."""
    structure, network, left_out = variables.structure, variables.structure.network, set()

    def attributes(kind: str, data: Mapping[Any, Any]) -> list[Any]:
        pairs = []
        for name, value in data.items():
            try:
                pairs.append(encode([name, value]))
            except (Unsavable, RecursionError):
                left_out.add(f"{kind} attribute {name!r} ({type(value).__name__})")
        return pairs

    nodes = [
        {"name": _name(node, "node"), "attributes": attributes("node", data)}
        for node, data in zip(network.nodes, network.node_data, strict=True)
    ]
    links = [
        {"tail": int(network.tails[at]), "head": int(network.heads[at]), "one_way": bool(network.one_way[at])}
        | ({"key": _name(link[2], "link key")} if len(link) > 2 else {})
        | {"attributes": attributes("link", network.link_data[at])}
        for at, link in enumerate(network.links)
    ]
    risks = [
        {"name": _name(risk.name, "shared risk"), "links": risk.links, "nodes": risk.nodes}
        | dict(zip("pq", map(encode, risk.pq), strict=True))
        for risk in structure.risks
    ]
    joints = [
        {"links": group.links, "rows": [{"up": row, "probability": encode(weight)} for row, weight in group.rows]}
        for group in structure.groups
    ]
    document = {"directed": network.directed, "nodes": nodes, "links": links, "risks": risks, "joints": joints}
    statement = _write_statement(event)
    version = 1 if _fits_version_1(statement) else 2
    return {"version": version, **document, "order": encode(list(variables.parts)), "event": statement}, left_out


def read(document: dict[str, Any]) -> tuple[Variables, Event]:
    network = _read_network(document)
    links, nodes = len(network.links), len(network.nodes)
    risks = tuple(
        Risk(
            decode(risk["name"]),
            _numbers(risk["links"], links),
            _numbers(risk["nodes"], nodes),
            (_probability(risk["p"]), _probability(risk["q"])),
        )
        for risk in document["risks"]
    )
    structure = Structure(network, risks, tuple(_read_joint(joint, links) for joint in document["joints"]))
    variables = Variables(structure, _numbers(document["order"], structure.part_count))
    without_nodes = [*range(links), *range(structure.first_risk, structure.part_count)]
    require(sorted(variables.parts) in (without_nodes, list(range(structure.part_count))), "the order lacks some parts")
    event = _read_statement(document["event"], structure)
    require(isinstance(event, Event), "it holds no event")
    return variables, event


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _name(name: object, what: str) -> Any:
    """A name has to come back as itself, or nobody could ask about it."""
    try:
        if decode(content := encode(name)) == name:
            return content
    except Unsavable:
        pass
    raise InputError(
        f"{what} {name!r} cannot be saved, since a file cannot hold a {type(name).__name__} like this one; "
        "name it with text, a number or a tuple of those (networkx.relabel_nodes), or pickle the diagram"
    )


def _write_statement(statement: Statement) -> dict[str, Any]:
    def written(field: str, value: Any) -> Any:
        if isinstance(value, Statement):
            return _write_statement(value)
        if field == "demand":
            return [list(pair) for pair in value]
        if field in ("operands", "touching", *_NODE_LISTS, *_PART_LISTS):
            return [written("avoiding" if field == "touching" else "", each) for each in value]
        return _name(value, f"the event's {field}")

    name = _KIND_OF[type(statement)]
    new = [field for field in _NEW_FIELDS.get(name, ()) if getattr(statement, field) is not None]
    return {"kind": name} | {
        field: written(field, getattr(statement, field)) for field in (*_STATEMENTS[name][1], *new)
    }


def _fits_version_1(content: dict[str, Any]) -> bool:
    if content["kind"] not in _FIRST_STATEMENTS or content.keys() != {"kind", *_FIRST_STATEMENTS[content["kind"]][1]}:
        return False
    inner = [*content.get("operands", ()), *(content[field] for field in ("operand", "quantity") if field in content)]
    return all(map(_fits_version_1, inner))


def _read_statement(content: dict[str, Any], structure: Structure) -> Any:
    nodes = len(structure.network.nodes)

    def value_of(field: str, value: Any) -> Any:
        if field in ("operand", "quantity"):
            return _read_statement(value, structure)
        if field in ("operands", "touching"):
            return tuple(value_of("operand" if field == "operands" else "avoiding", each) for each in value)
        if field == "demand":
            clients = _numbers([node for node, _ in value], nodes)
            sound = all(type(each) is float and 0 < each < 1e150 for _, each in value)
            require(sound and list(clients) == sorted({*clients}), "its demand is not an amount for each of some nodes")
            return dict(value)
        if field in (*_NODE_LISTS, *_PART_LISTS):
            return _numbers(value, nodes if field in _NODE_LISTS else structure.part_count)
        return _numbers([value], nodes)[0] if field in ("source", "target") else decode(value)

    kind, fields = _STATEMENTS[content["kind"]]
    fields += tuple(field for field in _NEW_FIELDS.get(content["kind"], ()) if field in content)
    unknown = content.keys() - {"kind", *fields}
    require(not unknown, f"its event has the unknown keys {sorted(unknown)}")
    values = {field: value_of(field, content[field]) for field in fields}
    return kind(*values.pop("touching", ()), **values)


def _read_network(document: dict[str, Any]) -> Network:
    nodes, records = [decode(node["name"]) for node in document["nodes"]], document["links"]
    tails, heads = (_numbers([link[end] for link in records], len(nodes)) for end in ("tail", "head"))
    links = [
        (nodes[tail], nodes[head], *([decode(link["key"])] if "key" in link else []))
        for tail, head, link in zip(tails, heads, records, strict=True)
    ]
    require(nodes and len({*nodes}) == len(nodes) and len({*links}) == len(links), "its names are not all different")
    return Network(
        nodes=nodes,
        links=links,
        tails=np.array(tails, np.int64),
        heads=np.array(heads, np.int64),
        one_way=np.array([link["one_way"] is True for link in records], np.bool_),
        directed=document["directed"] is True,
        node_data=[dict(decode(node["attributes"])) for node in document["nodes"]],
        link_data=[dict(decode(link["attributes"])) for link in records],
    )


def _read_joint(joint: dict[str, Any], links: int) -> Group:
    rows = tuple((tuple(up is True for up in row["up"]), _probability(row["probability"])) for row in joint["rows"])
    fitting = rows and all(len(row) == len(joint["links"]) and weight for row, weight in rows)
    require(fitting, "a joint table does not fit its links")
    return Group(_numbers(joint["links"], links), rows)


def _numbers(content: list[Any], limit: int) -> tuple[int, ...]:
    require(all(type(number) is int and 0 <= number < limit for number in content), "it names a part that it lacks")
    return tuple(content)


def _probability(content: Any) -> Any:
    value = decode(content)
    require(isinstance(value, Real) and 0 <= float(value) <= 1, f"{value!r} is no probability")
    return value
