"""What each field calls the parts of its networks."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from reldd.model.devices import CLEARING
from reldd.model.network import Network
from reldd.model.structure import Structure
from reldd.runtime.tabulate import printable
from reldd.runtime.words import over_hours, plural_of

# The nouns of a question in words, in the places where no name of the user's can stand.
_NOUNS = re.compile(
    r"(^(?:all|every|at least \d+|the(?= links can carry))(?: other| working)* |\bthe [\d,]+ )"
    r"(node|link|client|server)(s?)\b"
)


class Terms(NamedTuple):
    link: str = "link"
    node: str = "node"
    source: str = "server"
    client: str = "client"
    service: str = "service"
    risk: str = "risk"
    isolate: str = "open"  # what is done to a device to stop the supply
    connect: str = "close"

    @property
    def links(self) -> str:
        return plural_of(self.link)

    @property
    def nodes(self) -> str:
        return plural_of(self.node)

    def noun(self, structure: Structure, part: int) -> str:
        """The file's own, such as "pump" or "tank", or else the field's."""
        kind, network = structure.kind_of(part), structure.network
        if kind == "link" and (own := network.link_names.noun(part)) != kind:
            return own
        own = network.node_data[part - structure.first_node].get("kind", "") if kind == "node" else ""
        return own if own in ("tank", "reservoir") else str(getattr(self, kind))

    def name(self, structure: Structure, part: int) -> str:
        """As `Structure.description`, in the field's nouns."""
        label, noun = structure.label(part), self.noun(structure, part)
        bare = part in structure.lowering or (
            part < structure.first_node and not structure.network.link_names.own(part)
        )
        return printable(label if bare or label.lower().startswith(f"{noun.lower()} ") else f"{noun} {label}")

    def reworded(self, question: str) -> str:
        client = f"customer {self.node}" if self.client == "customer" else self.client  # one may have thousands
        nouns = {"node": self.node, "link": self.link, "client": client, "server": self.source}
        return _NOUNS.sub(lambda x: x[1] + (plural_of(nouns[x[2]]) if x[3] else nouns[x[2]]), question)


_WATER = Terms("pipe", "junction", "source", "customer", "water", isolate="shut", connect="open")
_POWER = Terms("line", "bus", "source", "customer", "power")
_BY_FORMAT = {
    "epanet": _WATER,
    "swmm": Terms("conduit", "junction"),
    "gtfs": Terms("ride", "station", "origin", "station", risk="trip"),
    "tntp": Terms("road", "junction", "origin", "destination"),
    **dict.fromkeys(("ion", "hdtn"), Terms("contact")),
    **dict.fromkeys(("matpower", "psse", "pandapower", "powermodels", "cgmes", "rawx", "xiidm", "opendss"), _POWER),
}


def terms_for(network: Network, about: Mapping[str, Any]) -> Terms:
    """By the file's format, or else by the unit of its demand or the kinds of its devices."""
    if known := _BY_FORMAT.get(about.get("reading", {}).get("format")):
        return known
    unit, devices = over_hours(about.get("demand_unit"))[1], network.segments.devices if network.segments else {}
    kinds = {device.kind for own in devices.values() for device in own}
    if unit.endswith("Wh") or kinds.intersection(CLEARING):
        return _POWER
    return _WATER if unit.endswith(("gallons", "m³")) or kinds == {"valve"} else Terms()
