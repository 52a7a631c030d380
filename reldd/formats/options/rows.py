"""From the rows of a table to options. Each cell is taken out as it is used, so that what is left can be noted."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from reldd.errors import InputError
from reldd.formats.capacity.amounts import CAPACITY, amount, conversion, unit_in
from reldd.formats.equipment.columns import take_columns
from reldd.formats.equipment.places import Places
from reldd.formats.equipment.table import Table
from reldd.formats.equipment.words import column_of
from reldd.formats.heading_units import taken_apart
from reldd.formats.headings import meaning
from reldd.formats.numbers import is_missing, truth, typed
from reldd.formats.probability_columns import Records, set_probabilities
from reldd.formats.rate_columns import note_assumed, reader_of
from reldd.formats.rate_units import ASSUMED, as_lengths, known_rate_unit, known_time_unit, length_unit, length_units
from reldd.formats.raw_network import Attributes, Place, RawLink, RawNetwork, listed, shown
from reldd.model.devices import DEVICES, Device, devices_on
from reldd.model.plans import Harden, NewDevice, NewLink, NewServer, Option
from reldd.model.structure import Structure
from reldd.runtime.words import counted

from .columns import is_probability, kind_in, roles_of

_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹]|\b[A-Z]{3}\b")
_NOUNS = {"link": "a new link", "harden": "a hardening", "server": "a new server"}
_NAMES = ("from", "to", "link", "part", "node", "risk", "id")  # where NA or - may be a name, and no gap


class Rows:
    """`about` is the graph's attributes."""

    def __init__(
        self, headings: list[str], rows: Records, structure: Structure, about: Mapping[str, Any], side: RawNetwork
    ) -> None:
        self.structure, self.network, self.about, self.side = structure, structure.network, about, side
        self.roles, self.places = roles_of(headings, rows, side), Places(structure.network, {})
        names = {self.roles.get(role) for role in _NAMES}
        self.rows = [
            ({key: x for key, x in data.items() if key in names or not is_missing(x)}, at) for data, at in rows
        ]
        self.chances = [each for each in headings if is_probability(each) and each not in self.roles.values()]
        self.attributes = {key for data in self.network.link_data for key in data} - {*self.roles.values(), "kind"}
        self.lengths = length_units(self.network.link_data, about.get("length_unit"))
        self.currencies: set[str] = set(_CURRENCY.findall(self.roles["cost"]))
        self.units: dict[str, Any] = {}

    def options(self) -> list[Option]:
        kinds = []
        for data, place in self.rows:
            with self._at(place):
                kinds.append(self._kind(data))
        self._set_probabilities([row for row, kind in zip(self.rows, kinds, strict=True) if kind in ("link", "harden")])
        options: dict[int, Option] = {}
        unused: dict[tuple[str, str], list[Place]] = {}
        devices: dict[int, tuple[Attributes, Place]] = {}
        for at, ((data, place), kind) in enumerate(zip(self.rows, kinds, strict=True)):
            if kind not in _NOUNS:
                devices[at] = data, place
                continue
            with self._at(place):
                options[at] = {"link": self._link, "harden": self._harden, "server": self._server}[kind](data, place)
            for heading in data:
                unused.setdefault((heading, _NOUNS[kind]), []).append(place)
        options |= self._devices(devices, kinds)
        for (heading, noun), places in unused.items():
            self.side.note(places[0], f"{shown(heading)} was not used for {noun} ({counted(len(places), 'row')})")
        note_assumed(self.units, self.side)
        self.side.notes += filter(None, [self.side.reading.get(ASSUMED)])  # beside the network's rates it matters
        self.places.note_respelled(self.side)
        self.side.notes[:] = dict.fromkeys(self.side.notes)
        return [options[at] for at in range(len(self.rows))]

    def _kind(self, data: Attributes) -> str:
        def has(*roles: str) -> bool:
            return any(self.roles.get(role) in data for role in roles)

        if has("from") != has("to"):
            raise InputError(f"the link has only one end; fill in {listed([self.roles['from'], self.roles['to']])}")
        if has("id") and not has("from", "link", "part", "risk") and (not has("node") or self._is_link(data, "id")):
            data[self.roles.setdefault("part", "part")] = self._take(data, "id")
        if cell := self._take(data, "kind"):
            if (kind := kind_in(cell)) is None:
                raise InputError(
                    f"{self.roles['kind']} is {shown(cell)}, which is no kind of option; write new link, harden, "
                    "server, automate, or a kind of device such as switch or valve"
                )
            data.update({"kind": cell} if kind == "named device" else {})
            return kind
        if has("from") and not has("node"):
            ends = [self.network.nodes[self.places.node(data[self.roles[end]])] for end in ("from", "to")]
            with suppress(InputError):
                self.network.links_called(ends)
                ends = []
            if ends:
                return "link"
            if not has("link", "part"):
                raise InputError(
                    "a link joins these nodes already, so the row could harden it or add another; say which in a "
                    "column 'kind', with harden or new link"
                )
        of_device = any((column := column_of(heading)) and column.of_device for heading in data)
        if has("from", "link", "part") and (has("node") or of_device):
            return "device"
        fails = has("rate", "repair") or any(heading in data for heading in self.chances)
        return "server" if has("supply") or (has("node") and not fails) else "harden"

    def _link(self, data: Attributes, place: Place) -> Option:
        if self.roles.get("from") not in data:
            raise InputError("the new link has no ends; name them in the columns 'from' and 'to'")
        names = [self._take(data, end) for end in ("from", "to")]
        u, v = (self.network.nodes[self.places.node(name)] for name in names)
        if u == v:
            raise InputError(f"both ends of the new link are {shown(u)}; name two nodes")
        own: dict[str, Any] = {"id": name} if (name := self._take(data, "link") or self._take(data, "part")) else {}
        kilometres, unit = self._length(data)
        common = self._common(data, kilometres, unit)
        own |= self._failures(data, kilometres, unit)
        if kilometres is not None:
            own |= as_lengths(kilometres, self.lengths, unit or 1)
        if self.roles.get(CAPACITY) in data:
            own[CAPACITY] = self._amount(data, CAPACITY, "capacity_unit")
        if self.network.directed and (cell := self._take(data, "direction")):
            if truth(cell) is None:
                raise InputError(f"{self.roles['direction']} is {shown(cell)}; write yes or no")
            own["both_ways"] = truth(cell) == (meaning(self.roles["direction"]) == "both_ways")
        choices = replace(self.side.choices, devices=True)
        alone = replace(self.side, choices=choices, links=[RawLink(names[0], names[1], data, place, None)])
        for heading in take_columns(alone):
            data.pop(heading, None)
        if fitted := devices_on(None, {DEVICES: data.pop(DEVICES, ())}):
            own["devices"] = [replace(each, node=u if each.node == names[0] else v) for each in fitted]
        for heading in sorted(self.attributes.intersection(data) - {"u", "v", "devices", *common}):
            own[heading] = typed(data.pop(heading), self.side.decimal)
        return NewLink(u, v, **common | {"name": common["name"] or name or None}, **own)

    def _harden(self, data: Attributes, place: Place) -> Option:
        part, structure = self._part(data), self.structure
        kilometres, unit = self._length(data)
        if kilometres is None and part < structure.first_node:
            own = self.network.link_data[part]
            kilometres, unit = next(
                ((own[x] * size, size) for x, size in self.lengths.items() if own.get(x)), (None, 1)
            )
        common = self._common(data, kilometres, unit)
        if not (failures := self._failures(data, kilometres, unit)):
            raise InputError("the row changes nothing; give the part's new p or q, or its new rate or repair time")
        name = structure.name_of(part)
        if part >= structure.first_node and structure.parts_called(name) != [part]:
            name = f"{structure.kind_of(part)}:{name}"
        return Harden(name, **common, **failures)

    def _server(self, data: Attributes, place: Place) -> Option:
        if not (name := self._take(data, "node") or self._take(data, "part")):
            raise InputError("the new server is at no node; name one in a column 'node'")
        role = next((role for role in ("supply", CAPACITY) if self.roles.get(role) in data), None)
        supply = role and self._amount(data, role, "demand_unit")
        return NewServer(self.network.nodes[self.places.node(name)], **self._common(data), supply=supply)

    def _devices(self, rows: dict[int, tuple[Attributes, Place]], kinds: list[str]) -> dict[int, Option]:
        commons, options = {}, dict[int, NewDevice]()
        for at, (data, place) in rows.items():
            with self._at(place):
                commons[at] = self._common(data)
            for role, usual in (("link", "link"), ("part", "link"), ("node", "node")):
                data.update({usual: name} if (name := self._take(data, role)) else {})
        table = Table(list(rows.values()), self.places, self.about.get("reading", {}).get("format", ""), self.side)
        if rows and (segments := self.network.segments) and not any(each.kind for each in table.columns.values()):
            table.kind = (
                "valve" if any(own[0].kind == "valve" for own in segments.devices.values() if own) else "switch"
            )
        for at, (data, place) in rows.items():
            with self._at(place):
                (link, node), *others = table.spots(data)
                if others:
                    raise InputError("an option is one device; give the one at each end a row and a cost of its own")
                device = Device(self.network.links[link], self.network.nodes[node], **table.fields(data))
                options[at] = NewDevice(
                    self._automated(device, link) if kinds[at] == "automate" else device, **commons[at]
                )
        table.rows = [row for at, row in rows.items() if kinds[at] != "automate"]
        if table.rows and "kind" not in table.columns:
            self.side.note(table.rows[0][1], f"the new devices have no kind, so each was taken for a {table.kind}")
        table.note([each.device for each in options.values()], ())
        return dict(options)

    def _automated(self, device: Device, link: int) -> Device:
        there = [each for each in devices_on(device.link, self.network.link_data[link]) if each.node == device.node]
        if len(there) != 1:
            raise InputError(
                f"link {self.network.link_label(link)} has {counted(len(there), 'device')} at {shown(device.node)}; "
                "automate an end that has one, of a network with its devices (--devices), or write a kind of device"
            )
        if device.time is None:
            raise InputError("the row changes nothing; give the device's new time, in a column 'time'")
        return replace(there[0], time=device.time)

    def _part(self, data: Attributes) -> int:
        structure, places, named = self.structure, self.places, []
        if self.roles.get("from") in data:
            named.append(places.between(self._take(data, "from"), self._take(data, "to"), self._take(data, "key")))
        if name := self._take(data, "link"):
            named.append(places.links(name))
        if name := self._take(data, "node"):
            named.append([structure.node_part(places.node(name))])
        if name := self._take(data, "risk"):
            named.append([part for part in structure.parts_called(name) if part >= structure.first_risk])
            if not named[-1]:
                raise InputError(f"there is no shared risk {shown(name)}; give the risks in dependencies (--risks)")
        if name := self._take(data, "part"):
            try:
                named.append(structure.parts_called(name) or places.links(name))
            except InputError as error:
                raise InputError(f"no link, node or shared risk is called {shown(name)}: {error}") from None
        if not named:
            raise InputError("the row names no part; give a link's ends in 'from' and 'to', or an id in 'part'")
        if not (found := sorted(set(named[0]).intersection(*named))):
            raise InputError(f"the row names {listed(structure.description(x[0]) for x in named)}; keep one")
        if found[1:] and found[-1] >= structure.first_node:
            choices = " or ".join(f"{kind}:{name}" for kind in dict.fromkeys(map(structure.kind_of, found)))
            raise InputError(f"this could be any of {listed(map(structure.description, found))}; write {choices}")
        return places.only(found)

    def _common(self, data: Attributes, kilometres: float | None = None, unit: float | None = 1) -> dict[str, Any]:
        heading, cell = self.roles["cost"], self._take(data, "cost")
        if not cell:
            raise InputError(f"the option has no cost; fill in {shown(heading)}, with 0 if it is free")
        self.currencies.update(own := _CURRENCY.findall(cell))
        if own and any(len({x for x in self.currencies if x.isalpha() == code}) > 1 for code in (True, False)):
            raise InputError(f"the costs are in {listed(sorted(self.currencies))}; give them all in one currency")
        try:
            cost = amount(_CURRENCY.sub("", cell).strip() or cell, heading, self.side.decimal)
        except InputError as error:
            raise InputError(str(error).replace(", or inf for no limit", "")) from None
        if (read := taken_apart(heading)).per_length and read.kilometres:
            cost *= self._needed(kilometres, unit, heading) / read.kilometres / float(read.per)
        name, own_id = self._take(data, "name"), self._take(data, "id")
        return {"cost": cost, "group": self._take(data, "group") or None, "name": f"{own_id} {name}".strip() or None}

    def _set_probabilities(self, rows: Records) -> None:
        """In place of their columns, `p` or `q`: the smaller, which has all its digits."""
        own = [({each: data.pop(each) for each in self.chances if each in data}, place) for data, place in rows]
        set_probabilities(own, "option", None, None, self.side)
        for (data, _), (found, place) in zip(rows, own, strict=True):
            if isinstance(found.get("q"), float):
                data[min("qp", key=found.__getitem__)] = min(found["p"], found["q"])
            elif found:
                raise self.side.error(place, f"{listed(found)} holds no probability; write one between 0 and 1")

    def _failures(self, data: Attributes, kilometres: float | None, own_unit: float | None) -> dict[str, Any]:
        found = {name: data.pop(name) for name in "pq" if name in data}
        for role, unit_of in (("rate", known_rate_unit), ("repair", known_time_unit)):
            if cell := self._take(data, role):
                heading = self.roles[role]
                unit = self.units[heading] = unit_of(heading)
                if unit is None or taken_apart(heading).remark:
                    raise InputError(f"the unit of {shown(heading)} is not known; write one such as (1/yr) or (h)")
                length = self._needed(kilometres, own_unit, heading) if unit.kilometres else 0
                found[role] = reader_of(heading, unit, ["km"], self.side)({heading: cell, "km": length})
        return found

    def _length(self, data: Attributes) -> tuple[float | None, float | None]:
        """In kilometres, and the size of the column's unit. Where nothing tells that, the number is as it stands."""
        if not (cell := self._take(data, "length")):
            return None, None
        heading = self.roles["length"]
        if not (unit := length_unit(heading)) and self.lengths:
            own, unit = next(iter(self.lengths.items()))
            self.side.note(None, f"{shown(heading)} was taken to be in the unit of the network's {shown(own)}")
        return amount(cell, heading, self.side.decimal) * (unit or 1), unit

    @staticmethod
    def _needed(kilometres: float | None, unit: float | None, heading: str) -> float:
        if kilometres is None or unit is None:
            raise InputError(f"{shown(heading)} needs a length in a known unit; give it in a column 'length (km)'")
        return kilometres

    def _amount(self, data: Attributes, role: str, own_unit: str) -> float:
        size = amount(self._take(data, role), self.roles[role], self.side.decimal)
        unit, wanted = unit_in(self.roles[role]), self.about.get(own_unit)
        if (scale := conversion(unit, wanted)) == 1 and unit and wanted and unit.lower() != str(wanted).lower():
            self.side.note(None, f"{shown(self.roles[role])} was not converted to the network's unit, {wanted}")
        return size if scale == 1 else float(Decimal(str(size)) * scale)

    def _is_link(self, data: Attributes, role: str) -> bool:
        """Whether a cell is the id of a link that ends at the row's node."""
        node = self.places.node(data[self.roles["node"]])
        return any(node in self.places.ends(link) for link in self.network.link_names.called(data[self.roles[role]]))

    def _take(self, data: Attributes, role: str) -> str:
        """A cell may repeat the unit in its heading."""
        heading = self.roles.get(role, "")
        return str(data.pop(heading, "")).removesuffix(f" {unit}" if (unit := unit_in(heading)) else "")

    @contextmanager
    def _at(self, place: Place) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            located = str(error).startswith(self.side.name)
            raise (error if located else self.side.error(place, str(error))) from None
