"""A network with all that could be bought for it, and the model that each choice gives.

Every link that could be built is in each model, so parts keep their numbers. One that is not bought never works, and is
a loop, which adds nothing to the width.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reldd.model.capacity.levels import UNLIMITED, Levels
from reldd.model.decimals import as_written
from reldd.model.devices import DEVICES, Device
from reldd.model.events import Statement
from reldd.model.network import Network
from reldd.model.probabilities import Number
from reldd.model.quantities import levels_in
from reldd.model.rates import REPAIR, long_run
from reldd.model.structure import Model, Structure
from reldd.runtime.arrays import Floats

from . import Option

Basket = frozenset[int]  # the numbers of some purchases


class Failing(NamedTuple):
    """How a part fails. Only outages need its rate and repair time."""

    p: Number
    q: Number
    rate: float = 0.0
    repair: float = 0.0


class Planned(NamedTuple):
    """A link that could be built."""

    tail: int
    head: int
    one_way: bool
    data: Mapping[Any, Any]


class Purchase(NamedTuple):
    """It sets how a `part` fails, or puts a `device` at an `end`, or adds a `server`.

    It is one option, or else a part's new rate and its new repair time together. No two that are bought share any of
    their `claims`.
    """

    options: tuple[Option, ...]
    claims: frozenset[Hashable]
    part: int = -1
    failing: Failing = Failing(0, 1)
    end: int = -1
    device: Device | None = None
    server: int = -1
    supply: Levels = UNLIMITED


def with_planned(network: Network, planned: Sequence[Planned]) -> Network:
    names, seen = [], defaultdict[frozenset[int], int](int)
    for tail, head, *_ in planned:
        seen[ends := frozenset((tail, head))] += 1
        names.append((network.nodes[tail], network.nodes[head], "new" if seen[ends] == 1 else f"new {seen[ends]}"))
    tails, heads, one_way = np.array([link[:3] for link in planned], np.int64).reshape(-1, 3).T
    return replace(
        network,
        links=[*network.links, *names],
        tails=np.append(network.tails, tails),
        heads=np.append(network.heads, heads),
        one_way=np.append(network.one_way, one_way > 0),
        link_data=[*network.link_data, *(link.data for link in planned)],
        planned=len(planned),
    )


class Catalogue:
    """`whole` is the structure with every link built, and the `statement` is bound to it.

    The `present` model is that of the network as it is. With `rates`, which are its parts', the plan is about outages.
    """

    def __init__(
        self,
        present: Model,
        network: Network,
        statement: Statement,
        purchases: Sequence[Purchase],
        rates: Floats | None = None,
    ) -> None:
        old, self.purchases, self._statement = present.structure, list(purchases), statement
        self.present, self.built, self.by_rates = old, old.first_node, rates is not None
        shared = [risk for risk in old.risks if not risk.lowers]
        levels = Structure.of(network, None, levels_in(self._serving(network, range(len(purchases))))).risks
        self.whole = Structure(network, (*shared, *levels), old.groups)

        def renumbered(parts: Any, planned: Any, lowering: Sequence[Any]) -> list[Any]:
            kept = parts[self.built : old.first_risk + len(shared)]
            return [*parts[: self.built], *[planned] * network.planned, *kept, *lowering]

        pairs = present.fractions or list(zip(present.p.tolist(), present.q.tolist(), strict=True))
        self._pairs = renumbered(pairs, (0, 1), [risk.pq for risk in levels])
        self._exact = bool(present.fractions)
        self.p, self.q = np.array(self._pairs, np.float64).T.copy()
        self._rates = np.array(renumbered(np.zeros(old.part_count) if rates is None else rates, 0.0, []))
        self.has_segments = old.network.segments is not None or any(x.device for x in purchases)
        self._latest: tuple[Any, Structure] = None, self.whole

    def __len__(self) -> int:
        return len(self.purchases)

    @cached_property
    def prices(self) -> list[Fraction]:
        """As they were written, so that 0.1 and 0.2 fit a budget of 0.3."""
        return [sum((as_written(option.cost) for option in x.options), Fraction()) for x in self.purchases]

    @cached_property
    def costs(self) -> Floats:
        return np.array(self.prices, np.float64)

    def cost(self, basket: Collection[int]) -> float:
        return float(sum(self.prices[each] for each in basket))

    def marked(self, basket: Collection[int]) -> Floats:
        """1 for each purchase in it, and 0 for the others."""
        marks = np.zeros(len(self))
        marks[list(basket)] = 1
        return marks

    @cached_property
    def exclusive(self) -> list[list[int]]:
        """Sets of purchases of which a plan can have only one."""
        claimed = defaultdict[Hashable, list[int]](list)
        for number, purchase in enumerate(self.purchases):
            for claim in purchase.claims:
                claimed[claim].append(number)
        return [list(rivals) for rivals in dict.fromkeys(map(tuple, claimed.values())) if len(rivals) > 1]

    def is_new_link(self, part: int) -> bool:
        return self.built <= part < self.whole.first_node

    def failings(self, basket: Collection[int]) -> dict[int, Failing]:
        """By part. Of purchases that exclude each other this takes the best of each, which gives a bound."""
        found: dict[int, Failing] = {}
        for own in (self.purchases[each] for each in basket if self.purchases[each].part >= 0):
            if (other := found.setdefault(own.part, own.failing)) is not own.failing:
                rate, repair = min(other.rate, own.failing.rate), min(other.repair, own.failing.repair)
                safer = min(other, own.failing, key=lambda failing: failing.q)
                found[own.part] = Failing(*long_run(rate, repair), rate, repair) if self.by_rates else safer
        return found

    def failing(self, part: int, basket: Collection[int]) -> tuple[Number, ...]:
        """Its p and q."""
        return tuple(self.failings(basket).get(part, self._pairs[part])[:2])

    def model(self, basket: Collection[int], wired: Collection[int] = ()) -> Model:
        """The planned links that are `wired` are in their places, even if they are not bought."""
        p, q, failings = self.p.copy(), self.q.copy(), self.failings(basket)
        for part, failing in failings.items():
            p[part], q[part] = failing[:2]
        devices = defaultdict[int, tuple[Device, ...]](tuple)
        for own in (self.purchases[each] for each in sorted(basket)):
            if own.device is not None:
                devices[own.end] += (own.device,)
        links = frozenset(filter(self.is_new_link, [*failings, *wired]))
        repairs = {part: failing.repair for part, failing in failings.items() if self.by_rates}
        if (key := (links, devices, repairs)) != self._latest[0]:  # much is remembered by a structure
            self._latest = key, self._structure(links, devices, repairs)
        model = Model(self._latest[1], p, q)
        if not self._exact:
            return model
        pairs = (failings.get(part, pair) for part, pair in enumerate(self._pairs))
        return replace(model, fractions=tuple((1 - Fraction(pair[1]), Fraction(pair[1])) for pair in pairs))

    def rates(self, basket: Collection[int]) -> Floats:
        rates = self._rates.copy()
        for part, failing in self.failings(basket).items():
            rates[part] = failing.rate
        return rates

    def statement(self, basket: Collection[int]) -> Any:
        return self._serving(self.whole.network, basket)

    def _serving(self, network: Network, basket: Collection[int]) -> Statement:
        added = sorted((x for each in basket if (x := self.purchases[each]).server >= 0), key=_largest_supply)
        supply = {own.server: own.supply for own in added}
        return self._statement._with_servers(network, supply) if supply else self._statement

    def _structure(
        self, links: Collection[int], devices: Mapping[int, tuple[Device, ...]], repairs: Mapping[int, float]
    ) -> Structure:
        whole, network = self.whole, self.whole.network
        data, heads, risks = [*network.link_data, *network.node_data], network.heads.copy(), list(whole.risks)
        for link in (link for link in range(self.built, whole.first_node) if link not in links):
            heads[link], data[link] = network.tails[link], {} if self.by_rates else dict(data[link])
            if self.has_segments:  # so that it is down alone
                apart = Device(None, network.nodes[heads[link]], "valve", time=0)
                data[link] = {**data[link], DEVICES: (apart._stored(),)}
        for end, own in devices.items():
            kept = (stored for stored in data[end // 2].get(DEVICES) or () if stored[0] != own[0].node)
            data[end // 2] = {**data[end // 2], DEVICES: (*kept, *(device._stored() for device in own))}
        if self.has_segments and data:
            data[0] = {DEVICES: (), **data[0]}
        for part, hours in repairs.items():
            if part < whole.first_risk:
                data[part] = {**data[part], REPAIR: hours}
            else:
                risks[part - whole.first_risk] = replace(risks[part - whole.first_risk], rates=(math.nan, hours))
        network = replace(network, heads=heads, link_data=data[: whole.first_node], node_data=data[whole.first_node :])
        return replace(whole, network=network, risks=tuple(risks))


def _largest_supply(purchase: Purchase) -> Any:
    return purchase.supply[-1][0]
