"""Giving parts their failure rates and repair times, and the model of a network whose parts have them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

import numpy as np

from reldd.errors import InputError, UnsupportedError
from reldd.formats.rate_units import ASSUMED, kilometres_in, length_units, rate_unit, repair_unit
from reldd.model.network import Network
from reldd.model.probabilities import NEVER_FAILS, by_part, stated_pair
from reldd.model.rates import RATE, REPAIR, agree, amount, from_rates
from reldd.model.structure import Model, Structure
from reldd.runtime.arrays import Floats
from reldd.runtime.frames import is_series
from reldd.runtime.gc_pause import collector_paused
from reldd.runtime.user_warning import warn

from .graphs import graph_of

if TYPE_CHECKING:
    import networkx as nx

Given: TypeAlias = SupportsFloat | str | Mapping[Any, Any] | None
Attributes = dict[Any, Any]


@collector_paused()
def with_rates(
    G: nx.Graph,
    rate: Given = None,
    repair: Given = None,
    per: str | None = None,
    node_rate: Given = None,
    node_repair: Given = None,
) -> nx.Graph:
    """A copy of a network whose parts have the attributes `failure_rate`, `repair_time`, `p` and `q`.

    `rate` is a link's failures in a year of uptime, and `repair` the mean hours that one takes to mend. Each is a
    number, the name of an attribute, or a mapping from links. A part that is given none keeps its own. `per` names an
    attribute, such as a length, that multiplies the links' rates; or it is "km" or "mile", where the network says what
    unit its `length` has. `node_rate` and `node_repair` are for nodes. A part is down with probability
    rate × repair / (8760 + rate × repair). See docs/outages.md.

    >>> import networkx as nx, reldd
    >>> G = nx.Graph([("a", "b", {"length": 40})])
    >>> reldd.with_rates(G, rate=0.5, per="length", repair=146).edges["a", "b"]
    {'length': 40, 'failure_rate': 20.0, 'repair_time': 146.0, 'p': 0.75, 'q': 0.25}
    """
    G = graph_of(G)
    network, graph = Network.of(G), G.copy()
    links = [graph.edges[link] for link in network.links]
    if per is not None and rate is None:
        raise InputError("per needs rate, the failures a year for each unit of it (--rate)")
    parts = Parts("link", network.links, links, network.link)
    lengths, per = (None, None) if per is None else parts.lengths(per, G.graph.get("length_unit"))
    if lengths is not None and (without := [link for link in range(len(links)) if link not in lengths]):
        first = Structure(network).description(without[0])
        warn(f"{len(without):,} of the links, such as {first}, have no {per}, so they never fail")
    _set(parts, rate, repair, lengths)
    _set(Parts("node", network.nodes, [graph.nodes[node] for node in G], network.node), node_rate, node_repair)
    if rate is not None and ASSUMED in graph.graph.get("reading", ()):
        graph.graph["reading"] = {key: value for key, value in graph.graph["reading"].items() if key != ASSUMED}
    return graph


class Parts:
    def __init__(self, kind: str, names: Sequence[Any], data: list[Attributes], number: Callable[[Any], int]) -> None:
        self.kind, self.names, self.data, self._number = kind, names, data, number

    def amounts(self, given: Given, argument: str) -> dict[int, float]:
        argument = argument if self.kind == "link" else f"node_{argument}"
        if is_series(given):
            given = by_part(given, argument, self.kind, self.names, self.data)
        if given is None:
            return {}
        if isinstance(given, Mapping):
            found: dict[int, float] = {}
            for name, value in given.items():
                number = amount(value, f"{argument} of {self.kind} {name!r}")
                if found.setdefault(self._number(name), number) != number:
                    raise InputError(f"{argument} gives {self.kind} {name!r} two different values; keep one")
            return found
        if not isinstance(given, str):
            return dict.fromkeys(range(len(self.data)), amount(given, argument))
        having = [part for part, data in enumerate(self.data) if data.get(given) is not None]
        if self.data and not having:
            others = ", ".join(map(str, self.data[0])) or "none"
            raise InputError(f"{argument}: no {self.kind} has the attribute {given!r} (the first has: {others})")
        return {part: amount(self.data[part][given], f"{given} of {self.kind} {self.names[part]!r}") for part in having}

    def rates(self, rate: Given, repair: Given, by_length: bool) -> tuple[dict[int, float], dict[int, float]]:
        """In failures a year and in hours, whatever unit the name of an attribute states."""
        rates, repairs = self.amounts(rate, "rate"), self.amounts(repair, "repair")
        if isinstance(rate, str):
            unit = rate_unit(rate)
            if unit.kilometres and not by_length:
                raise InputError(
                    f"{rate!r} is a rate for a length of link; say which attribute has that with per (--per)"
                )
            rates = {part: unit.a_year(value) for part, value in rates.items()}
        if isinstance(repair, str):
            repairs = {part: value * (repair_unit(repair) or 1) for part, value in repairs.items()}
        return rates, repairs

    def lengths(self, per: str, own_unit: str | None) -> tuple[dict[int, float], str]:
        """Of the links that have one, and the attribute that they are from. `per` is that, or a unit."""
        if not isinstance(per, str):
            raise InputError(f"per is {per!r}; name an attribute of the links, such as 'length'")
        scale = 1.0
        if (wanted := kilometres_in(per)) and all(data.get(per) is None for data in self.data):
            if not (units := length_units(self.data, own_unit)):
                raise InputError(f"per is {per!r}, but the links have no length in a known unit; name their attribute")
            per = next(iter(units))
            scale = units[per] / wanted
        return {link: scale * length for link, length in self.amounts(per, "per").items()}, per


def _set(parts: Parts, rate: Given, repair: Given, lengths: dict[int, float] | None = None) -> None:
    rates, repairs = parts.rates(rate, repair, lengths is not None)
    for part, data in enumerate(parts.data):
        if part in rates:
            data[RATE] = rates[part] if lengths is None else rates[part] * lengths.get(part, 0)
        elif rate is not None and parts.kind == "link" and data.get(RATE) is None:
            raise InputError(f"link {parts.names[part]!r} is given no rate; give each link one, 0 if it never fails")
        if part in repairs:
            data[REPAIR] = repairs[part]
        try:
            pair = from_rates(data)
        except InputError as error:
            raise InputError(f"{parts.kind} {parts.names[part]!r}: {error}") from None
        if pair is not None:
            data["p"], data["q"] = pair
        elif part in rates:  # they were not worked out from this rate
            data.pop("p", None)
            data.pop("q", None)
    if repairs and all(data.get(RATE) is None for data in parts.data):
        flag = "--rate" if parts.kind == "link" else "--node-rate"
        raise InputError(f"the {parts.kind}s are given a repair time, but none has a failure rate; give one ({flag})")


def repairable(structure: Structure, nodes: bool = True) -> tuple[Model, Floats]:
    """The model that the parts' rates and repair times give, and each part's rate.

    Nodes that have a rate fail, if `nodes` is true. A part whose `p` is 0 is down for good.
    """
    model, rates, stale = _from_rates(structure, nodes)
    if stale:
        warn(
            f"{len(stale):,} of the parts, such as {_called(structure, stale[0])}, have a p or q that their {RATE} and "
            f"{REPAIR} do not give; the rates were used here, and with_rates(G) sets p and q from them"
        )
    return model, rates


def rates_behind(model: Model, nodes: bool) -> Floats:
    """Each part's rate, which with its repair time has to give the part's probability in a model."""
    own, rates, _ = _from_rates(model.structure, nodes)
    pairs = (zip(each.p.tolist(), each.q.tolist(), strict=True) for each in (model, own))
    for part, agreed in enumerate(map(agree, *pairs)):
        if not agreed:
            raise InputError(f"{_called(model.structure, part)} has a probability that no rate and repair time give")
    return rates


def _from_rates(structure: Structure, nodes: bool) -> tuple[Model, Floats, list[int]]:
    """Also the parts that state another probability."""
    if structure.groups:
        raise UnsupportedError("a Joint has no rates; say what its links share with SharedRisk(..., rate=, repair=)")
    pairs, rates, stale = [], [], []
    network = structure.network
    for part, data in enumerate([*network.link_data, *network.node_data]):
        is_link = part < structure.first_node
        if not is_link and (not nodes or data.get(RATE) is None):
            pairs.append(NEVER_FAILS)
            rates.append(0.0)
            continue
        try:
            pair, stated = from_rates(data), stated_pair(data)
        except InputError as error:
            raise InputError(f"{_called(structure, part)}: {error}") from None
        rate = None if data.get(RATE) is None else amount(data[RATE], f"{RATE} of {_called(structure, part)}")
        if stated is not None and (not stated[0] or (rate is None and not stated[1])):
            pair = float(stated[0]), float(stated[1])
        elif pair is None and rate != 0:
            raise InputError(lacking(structure, part, RATE if rate is None else REPAIR))
        elif stated is not None and not agree(pair or NEVER_FAILS, stated):
            stale.append(part)
        pairs.append(pair or NEVER_FAILS)
        rates.append(rate or 0.0)
    for part, risk in enumerate(structure.risks, structure.first_risk):
        if risk.rates is None and all(risk.pq):
            raise InputError(lacking(structure, part, RATE))
        pairs.append(risk.pq)
        rates.append(risk.rates[0] if risk.rates else 0.0)
    p, q = np.array(pairs, np.float64).T.copy()
    return Model(structure, p, q), np.array(rates), stale


def note_assumed_units(graph: Any) -> None:
    """Units that make no difference to a probability are noted only where they do."""
    reading = getattr(graph, "graph", {}).get("reading")
    if isinstance(reading, dict) and ASSUMED in reading:
        warn(reading[ASSUMED])


def _called(structure: Structure, part: int) -> str:
    kind = "link" if part < structure.first_node else "node" if part < structure.first_risk else "shared risk"
    return f"{kind} {structure.name_of(part)!r}"


def lacking(structure: Structure, part: int, attribute: str) -> str:
    if part >= structure.first_risk:
        return f"{_called(structure, part)} has no rate; give it a rate and a repair time in place of p or q"
    argument = ("" if part < structure.first_node else "node_") + ("rate" if attribute == RATE else "repair")
    return (
        f"{_called(structure, part)} has no {attribute}; give it with reldd.with_rates(G, {argument}=...) "
        f"(--{argument.replace('_', '-')}), or in a column of the file"
    )
