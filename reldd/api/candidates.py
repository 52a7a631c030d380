"""The usual options for a plan, made from the network itself."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np

from reldd.errors import InputError
from reldd.formats.rate_units import as_lengths, kilometres_in, length_units
from reldd.formats.readers.maps.ground import Ground, ground_of
from reldd.model.coordinates import coordinates
from reldd.model.devices import CLEARING, KINDS, Device
from reldd.model.map_keys import DEGREES
from reldd.model.network import Network
from reldd.model.plans import Harden, NewDevice, NewLink
from reldd.model.probabilities import stated_pair
from reldd.model.rates import RATE, agree, amount, from_rates
from reldd.model.structure import Structure
from reldd.runtime.arrays import Floats
from reldd.runtime.user_warning import warn
from reldd.runtime.words import counted, few

from .graphs import graph_of, network_of
from .rates import Given, Parts

if TYPE_CHECKING:
    import networkx as nx

_MOST_PAIRS = 100_000
_TIE = (Device(None, None, open=True), Device(None, None))


def harden_options(
    G: nx.Graph,
    *,
    cost: Given,
    per: str | None = None,
    links: Iterable[Any] | None = None,
    p: Given = None,
    q: Given = None,
    rate: Given = None,
    repair: Given = None,
    factor: SupportsFloat | None = None,
) -> list[Harden]:
    """A `Harden` for every link, or for each of `links`.

    It gives the link a new `p`, `q` or `rate`, or multiplies its rate or else its `q` by a `factor`; or it gives it a
    new `repair` time, with or without a rate. Each of those but the factor, and the `cost`, is a number, the name of an
    attribute or a mapping from links. With `per`, as in `with_rates`, cost and rate are for each unit of length.
    A link with no length, such as a pump, is then left out with a warning. See docs/plan-options.md.

    >>> import networkx as nx, reldd
    >>> G = nx.Graph([("a", "b", {"km": 4, "q": 0.02})])
    >>> reldd.harden_options(G, cost=30, per="km", factor=0.25)
    [Harden(('a', 'b'), cost=120.0, q=0.005)]
    """
    network = Network.of(G := graph_of(G))
    if sum(each is not None for each in (p, q, rate, factor)) not in (1, repair is None):
        raise InputError("say what hardening does, with one of p, q, rate and factor, or with a new repair time")
    if factor is not None and amount(factor, "factor") > 1:
        raise InputError(f"factor is {factor}; write the share of its failures that a link keeps, such as 0.1")
    if cost is None:
        raise InputError("cost is None; write a number, or the name of an attribute of the links")
    parts = Parts("link", network.links, list(map(dict, network.link_data)), network.link)
    rates, repairs = parts.rates(rate, repair, per is not None)
    found = {"cost": parts.amounts(cost, "cost"), "p": parts.amounts(p, "p"), "q": parts.amounts(q, "q")}
    found = {name: values for name, values in (found | {"rate": rates, "repair": repairs}).items() if values}
    lengths = None if per is None else {k: x for k, x in parts.lengths(per, G.graph.get("length_unit"))[0].items() if x}
    chosen = _links(network, links)
    for name, values in (found if lengths is None else {"length": lengths} | found).items():
        if without := [link for link in chosen if link not in values]:
            some = few(without, Structure(network).description)
            warn(f"no option hardens the {counted(len(without), 'link that has', 'links that have')} no {name}: {some}")
            chosen = [link for link in chosen if link in values]
    options = []
    for link in chosen:
        new = {name: values[link] for name, values in found.items()}
        new |= {name: new[name] * lengths[link] for name in ("cost", "rate") if lengths and name in new}
        new |= {} if factor is None else _reduced(network, link, float(factor))
        options.append(Harden(network.links[link], **new))  # type: ignore[arg-type]
    return options


def _reduced(network: Network, link: int, factor: float) -> dict[str, float]:
    """A probability that the rates do not give was set in their place."""
    data = network.link_data[link]
    stated, rated = stated_pair(data), from_rates(data)
    if stated and not (rated and agree(rated, stated)):
        return {"q": factor * stated[1]}
    if data.get(RATE) is None:
        raise InputError(f"link {network.links[link]!r} has no rate or probability for factor to lower; give its new q")
    return {"rate": factor * amount(data[RATE], RATE)}


def link_options(
    G: nx.Graph,
    *,
    within: SupportsFloat,
    cost: SupportsFloat,
    per: str | None = "km",
    nodes: Iterable[Any] | None = None,
    rate: SupportsFloat | None = None,
    devices: str | Sequence[Device | None] | None = None,
    pos: Mapping[Any, Any] | None = None,
    crs: str | None = None,
    **attributes: Any,
) -> list[NewLink]:
    """A `NewLink` for every two nodes, or two of `nodes`, that are `within` a distance and not yet joined by a link.

    `per` is the unit of that distance, and `cost` and `rate` are for each such unit: "km", "mile", "m", "ft", or
    "length" for that of plain coordinates. With None they are for a whole link. Each link gets its length, and the
    `attributes`, such as `q`, `repair` or `capacity`. `devices` is "tie", a kind to have at both ends, or a `Device` or
    None for each end. `pos` gives the coordinates, and `crs` their system or unit. See docs/plan-options.md.

    >>> import reldd
    >>> options = reldd.link_options(reldd.example(), within=300, cost=2, q=0.001)
    >>> [(each.u, each.v, round(each.cost)) for each in options]
    [('Munich', 'Zurich', 486)]
    """
    from scipy.spatial import KDTree

    network = Network.of(G := graph_of(G))
    reach, price = amount(within, "within"), amount(cost, "cost")
    chosen, points, ground = _located(G, network, nodes, pos, crs)
    kilometres, at_ends = _unit(per, ground), _at_ends(devices)
    unit = 1000 * kilometres if ground.in_metres else 1
    tree = KDTree(space := ground.in_space(points))
    radius = reach * unit * (1 + 1e-12)  # no chord is longer than its arc, and rounding must not lose a pair
    if (count := (tree.count_neighbors(tree, radius) - len(chosen)) // 2 - len(network.links)) > _MOST_PAIRS:
        raise InputError(
            f"{count:,} pairs of nodes or more are within {reach:g} of each other, over the limit of {_MOST_PAIRS:,}; "
            "lower within, check its unit (per), or give only some nodes"
        )
    pairs = tree.query_pairs(radius, output_type="ndarray")
    distances = ground.distances(space[pairs[:, 0]] - space[pairs[:, 1]])
    units = length_units(network.link_data, G.graph.get("length_unit")) if ground.in_metres else {}
    attributes = {"both_ways": True} | attributes if network.directed else attributes
    options, alike = [], []
    for (tail, head), distance in sorted(zip(chosen[pairs].tolist(), distances.tolist(), strict=True)):
        u, v, length = network.nodes[tail], network.nodes[head], distance / unit
        if distance > radius or G.has_edge(u, v) or G.has_edge(v, u):
            continue
        size = 1 if per is None else length
        own: dict[str, Any] = as_lengths(length * kilometres, units, kilometres)
        own |= {} if rate is None else {"rate": size * amount(rate, "rate")}
        if fitted := [replace(each, link=None, node=end) for each, end in zip(at_ends, (u, v), strict=True) if each]:
            own["devices"] = fitted
        ways = [(u, v)] if attributes.get("both_ways") or not network.directed else [(u, v), (v, u)]
        options += [NewLink(*ends, cost=price * size, **own | attributes) for ends in ways]
        alike += [f"{network.label(tail)} and {network.label(head)}"] * (not size)
    if alike:
        warn(f"a new link costs nothing between nodes that are at one place: {few(alike, str)}")
    if not options:
        warn(f"no two nodes within {reach:g} of each other lack a link; raise within, or check its unit (per)")
    elif network.segments and devices is None:
        warn("the new links have no devices, so each joins the segments at its ends; devices='tie' gives them two")
    return options


def _located(G: nx.Graph, network: Network, nodes: Any, pos: Any, crs: str | None) -> tuple[Any, Floats, Ground]:
    """The nodes that have coordinates, those, and what they mean."""
    points, geographic = coordinates(network, pos)
    chosen = np.array(network.others(()) if nodes is None else network.node_set(nodes), np.int64)
    known = ~np.isnan(points[chosen, 0])
    if known.sum() < 2:
        raise InputError(
            "new links need two nodes or more with coordinates; give the nodes a longitude and a latitude, or x and y "
            "(--nodes), or give pos"
        )
    if lost := chosen[~known].tolist():
        some = few(lost, network.label)
        warn(f"no new link ends at the {counted(len(lost), 'node that has', 'nodes that have')} no coordinates: {some}")
    points = points[chosen[known]]
    system = crs or (None if pos else DEGREES if geographic else G.graph.get("crs"))
    if system is None or (size := kilometres_in(str(system))):
        return chosen[known], points, Ground(metres=None if system is None else 1000 * (size or 1))
    ground = ground_of(DEGREES if system == "degrees" else str(system))
    if ground is None or not ground.holds(points):
        fault = "is not known" if ground is None else "does not fit the coordinates"
        raise InputError(f"the coordinate system {system!r} {fault}; give crs an EPSG code, or a unit such as 'm'")
    return chosen[known], points, ground


def _unit(per: str | None, ground: Ground) -> float:
    """In kilometres, or 1 where the coordinates are their own unit."""
    if per is None or (per == "length" and not ground.in_metres):
        return 1
    if not (size := kilometres_in(str(per))):
        raise InputError(f"per is {per!r}; write 'km', 'mile', 'm' or 'ft', or None for the cost of a whole link")
    if not ground.in_metres:
        raise InputError(
            f"per is {per!r}, but the unit of the coordinates is not known; give it, as in crs='m', crs='degrees' or "
            "crs='EPSG:27700', or measure in the coordinates' own unit with per='length'"
        )
    return size


def _at_ends(devices: Any) -> Sequence[Device | None]:
    if devices is None or (isinstance(devices, str) and devices in (*KINDS, "tie")):
        return _TIE if devices == "tie" else [Device(None, None, devices) if devices else None] * 2
    if isinstance(devices, list | tuple) and len(devices) == 2 and all(isinstance(x, Device | None) for x in devices):
        return devices
    raise InputError(
        f"devices is {devices!r}; write 'tie', one of {', '.join(KINDS)}, or a Device or None for each end, as in "
        "[Device(None, None, 'breaker'), None]"
    )


def device_options(
    G: nx.Graph,
    kind: str = "switch",
    *,
    cost: SupportsFloat,
    time: SupportsFloat | None = None,
    p: SupportsFloat = 1,
    links: Iterable[Any] | None = None,
) -> list[NewDevice]:
    """A `NewDevice` at every end that has none, of all links or of `links`. `kind`, `time` and `p` are a `Device`'s.

    >>> import networkx as nx, reldd
    >>> G = reldd.with_devices(nx.path_graph(2), [reldd.Device((0, 1), 0, "breaker")])
    >>> reldd.device_options(G, cost=5)
    [NewDevice(Device((0, 1), 1, 'switch'), cost=5)]
    """
    network = network_of(G)
    taken = network.segments.devices if network.segments else {}
    return [
        NewDevice(Device(network.links[link], node, kind, time=time, p=p), cost=cost)
        for link in _links(network, links)
        for end, node in enumerate(dict.fromkeys(network.links[link][:2]), 2 * link)
        if end not in taken
    ]


def automation_options(G: nx.Graph, *, cost: SupportsFloat, time: SupportsFloat = 0.05) -> list[NewDevice]:
    """A `NewDevice` for every switch, valve and open point that takes longer than `time`, in hours, or has no time.

    It is the same device with that time, so an open point stays open, and keeps its name and its `p`.

    >>> import networkx as nx, reldd
    >>> G = reldd.with_devices(nx.path_graph(2), [reldd.Device((0, 1), 0, open=True, time=1, name="T")])
    >>> reldd.automation_options(G, cost=9)
    [NewDevice(Device((0, 1), 0, 'switch', open=True, time=0.05, name='T'), cost=9)]
    """
    network, hours = network_of(G), amount(time, "time")
    if network.segments is None:
        raise InputError("the network has no devices to automate; give it some with reldd.with_devices (--devices)")
    manual = [
        (device, len(own) > 1)
        for own in network.segments.devices.values()
        for device in own
        if (device.open or device.kind not in CLEARING) and (device.time is None or float(device.time) > hours)
    ]
    if shared := [device for device, has_company in manual if has_company]:
        warn(
            f"no option automates the {counted(len(shared), 'device that shares', 'devices that share')} an end with "
            f"another, as a new device would take the place of both: {few(shared, repr)}"
        )
    return [NewDevice(replace(device, time=time), cost=cost) for device, has_company in manual if not has_company]


def _links(network: Network, names: Iterable[Any] | None) -> list[int]:
    if isinstance(names, str) or not isinstance(names, Iterable | None):
        raise InputError(f"links is {names!r}; give a list of links, each by its ends or its id")
    return list(range(len(network.links)) if names is None else dict.fromkeys(map(network.link, names)))
