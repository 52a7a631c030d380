"""From users' options to purchases, in the numbers of parts, ends and nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from reldd.errors import InputError
from reldd.model.capacity.levels import UNLIMITED, frozen, levels_of
from reldd.model.dependencies import SharedRisk
from reldd.model.devices import DEVICES
from reldd.model.devices.fitting import placed
from reldd.model.network import Network, runs_both_ways
from reldd.model.probabilities import Probabilities, link_probabilities, probability_pair
from reldd.model.rates import RATE, REPAIR, amount, long_run
from reldd.model.structure import Structure

from . import Harden, NewDevice, NewLink, NewServer, Option
from .catalogue import Failing, Planned, Purchase

_HOW_IT_FAILS = ("p", "q", RATE, REPAIR)
_PROPER_NAMES = {"rate": RATE, "repair": REPAIR}


def planned_link(network: Network, u: Any, v: Any, data: Mapping[Any, Any]) -> Planned:
    return Planned(network.node(u), network.node(v), network.directed and not runs_both_ways((u, v), data), dict(data))


def failing_of(network: Network, link: Planned, p: Probabilities, q: Probabilities, hint: str) -> Failing:
    """A link with levels of capacity needs no probability."""
    alone = replace(network, links=[(network.nodes[link.tail], network.nodes[link.head])], link_data=[link.data])
    graded = [0] if isinstance(link.data.get("capacity"), Mapping) else []
    return Failing(*link_probabilities(alone, p, q, hint=hint, optional=graded)[0])


class Binding:
    """The `purchases` that some options give, and the links that they have `planned`.

    A new link with no probability of its own takes `p` or `q`. With `by_rates` every part needs its rates.
    """

    def __init__(
        self, structure: Structure, options: Iterable[Option], p: Probabilities, q: Probabilities, by_rates: bool
    ) -> None:
        if isinstance(options, str | Mapping) or not isinstance(options, Iterable):
            raise InputError(
                f"options is {options!r}; give a list, such as [NewLink('a', 'b', cost=5)], or read a table of them "
                "with reldd.read_options"
            )
        self._structure, self._network, self._usual, self._by_rates = structure, structure.network, (p, q), by_rates
        self.planned: list[Planned] = []
        self._alternatives = dict[Hashable, int]()
        self._hardened: list[int] = []  # places among the purchases
        self.purchases: list[Purchase] = []
        for option in {id(option): option for option in options}.values():
            if not isinstance(option, NewLink | Harden | NewDevice | NewServer):
                raise InputError(f"{option!r} is not an option; write a NewLink, a Harden, a NewDevice or a NewServer")
            try:
                self._add(option)
            except InputError as error:
                raise InputError(f"{option!r}: {error}") from None
        self._combine_rates_and_repairs()
        for place in self._hardened:  # nodes and risks come after the planned links
            if (part := self.purchases[place].part) >= structure.first_node:
                self.purchases[place] = self.purchases[place]._replace(part=part + len(self.planned))

    def _add(self, option: NewLink | Harden | NewDevice | NewServer) -> None:
        def purchase(claim: Hashable, **effect: Any) -> Purchase:
            group = [] if option.group is None else [("group", option.group)]
            return Purchase((option,), frozenset([claim, *group]), **effect)

        network = self._network
        if isinstance(option, Harden):
            part = self._part(option.part)
            self._harden(purchase(("part", part), part=part, failing=self._failing(part, option)))
        elif isinstance(option, NewLink):
            link, failing = self._new_link(option)
            self.purchases.append(purchase(("link", link), part=link, failing=failing))
        elif isinstance(option, NewDevice):
            link, node = placed(network, option.device)
            end, device = (
                2 * link + (node != network.tails.item(link)),
                replace(option.device, node=network.nodes[node]),
            )
            self.purchases.append(purchase(("end", end), end=end, device=device))
        else:
            supply = UNLIMITED if option.supply is None else levels_of(frozen(option.supply), "supply")
            self.purchases.append(purchase(("server", node := network.node(option.node)), server=node, supply=supply))

    def _harden(self, purchase: Purchase) -> None:
        self._hardened.append(len(self.purchases))
        self.purchases.append(purchase)

    def _part(self, name: Any) -> int:
        structure, network = self._structure, self._network
        name = name.name if isinstance(name, SharedRisk) else name
        found = structure.parts_called(name) if not isinstance(name, list | np.ndarray) else []
        if not found and isinstance(name, tuple | list | np.ndarray):
            found = [network.link(name)]
        if not found:
            near = " or ".join(map(repr, network.link_names.like(name)))
            advice = f"did you mean {near}?" if near else "name a link by its id or as (u, v), a node, or a shared risk"
            raise InputError(f"the network has no link, node or shared risk {name!r}; {advice}")
        if len(found) > 1:
            meanings = " or ".join(map(structure.description, found[:4]))
            raise InputError(f"{name!r} could mean {meanings}; write 'node {name}', or name a link as (u, v, key)")
        if any(found[0] in group.links for group in structure.groups) or found[0] in structure.lowering:
            raise InputError("a table of probabilities says how that part fails, so no option can; change the table")
        return found[0]

    def _failing(self, part: int, *options: Harden) -> Failing:
        given = {
            name: x
            for option in options
            for name in ("p", "q", "rate", "repair")
            if (x := vars(option)[name]) is not None
        }
        if side := next((side for side in "pq" if side in given), None):
            if self._by_rates:
                raise InputError(f"outages need rates, which {side} does not give; write rate= or repair=")
            return Failing(*probability_pair(given[side], of_failure=side == "q"))
        structure = self._structure
        if part >= structure.first_risk:
            data = dict(zip((RATE, REPAIR), structure.risks[part - structure.first_risk].rates or (), strict=False))
        else:
            links = self._network.link_data
            data = dict(links[part] if part < len(links) else self._network.node_data[part - len(links)])
        return _by_rates(data | {_PROPER_NAMES[name]: value for name, value in given.items()})

    def _combine_rates_and_repairs(self) -> None:
        halves = defaultdict[int, tuple[list[Any], list[Any]]](lambda: ([], []))
        for purchase in (self.purchases[place] for place in self._hardened):
            option: Any = purchase.options[0]
            if (option.rate is None) != (option.repair is None):
                halves[purchase.part][option.rate is None].append(purchase)
        for part, sides in halves.items():
            for one, other in (pair for pair in product(*sides) if len(pair[0].claims & pair[1].claims) == 1):
                options = (*one.options, *other.options)
                self._harden(Purchase(options, one.claims | other.claims, part, self._failing(part, *options)))

    def _new_link(self, option: NewLink) -> tuple[int, Failing]:
        data = {_PROPER_NAMES.get(name, name): value for name, value in option.attributes.items()}
        network, devices = self._network, []
        ends = network.node(option.u), network.node(option.v)
        for device in data.pop("devices", ()):
            if (node := network.node(device.node)) not in ends:
                raise InputError(f"a device is at {device.node!r}; put it at {option.u!r} or {option.v!r}")
            devices.append(replace(device, node=network.nodes[node])._stored())
        if devices and network.segments is None:
            raise InputError("the network has no devices, so a new link needs none; give the network its own first")
        link = planned_link(network, option.u, option.v, data | ({DEVICES: tuple(devices)} if devices else {}))
        if self._by_rates:
            failing = _by_rates(data)
        else:
            own = any(data.get(name) is not None for name in _HOW_IT_FAILS)
            p, q = (x if isinstance(x, str) or not (own or isinstance(x, Iterable)) else None for x in self._usual)
            p, q = (None, None) if own and data.get(str(p or q)) is None else (p, q)
            failing = failing_of(network, link, p, q, ", or give the option p= or q=")
        # Kinds of one link, which differ only in how they fail, are one part.
        key = (*link[:3], option.group, repr({x: link.data[x] for x in link.data if x not in _HOW_IT_FAILS}))
        if option.group is None or key not in self._alternatives:
            self._alternatives[key] = len(network.links) + len(self.planned)
            self.planned.append(link)
        return self._alternatives[key], failing


def _by_rates(data: Mapping[Any, Any]) -> Failing:
    rate = None if data.get(RATE) is None else amount(data[RATE], RATE)
    if rate is None or (rate and data.get(REPAIR) is None):
        raise InputError(f"the part has no {'rate' if rate is None else 'repair time'}; give both rate= and repair=")
    repair = amount(data.get(REPAIR) or 0, REPAIR)
    return Failing(*long_run(rate, repair), rate, repair)
