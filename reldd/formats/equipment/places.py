"""From the names in a row of a table to a link of the network, and one of its ends."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any
from unicodedata import normalize

from reldd.errors import InputError
from reldd.formats.numbers import number
from reldd.formats.raw_network import RawNetwork, listed, shown
from reldd.model.network import Network

from .words import ends_in


class Places:
    """Names are text. One that matches none may be a number that has lost its zeros, or gained a decimal point."""

    def __init__(self, network: Network, tails: Mapping[str, str]) -> None:
        self.network = network
        self._tails = tails  # by a link's id: an undirected graph forgets which end its file named first
        self._respelled: dict[str, str] = {}

    def ends(self, link: int) -> tuple[int, int]:
        return self.network.tails.item(link), self.network.heads.item(link)

    def node(self, name: str) -> int:
        if not self.network.nodes_called(name):  # macOS saves accents apart from their letters
            name = normalize("NFC", name)
        if not self.network.nodes_called(name) and len(found := self._nodes_by_value.get(number(name), [])) == 1:
            return self._respell(name, self.network.nodes[found[0]], found[0])
        return self.network.node(name)

    def links(self, name: str) -> list[int]:
        """By id or name; by a key, as in WNTR's graphs; or by the ends, as in A-B and (A, B)."""
        network = self.network
        if (
            found := network.link_names.called(name)
            or network.link_names.called(normalize("NFC", name))
            or self._by_key.get(name)
        ):
            return found
        if len(found := self._links_by_value.get(number(name), [])) == 1:
            return [self._respell(name, self._id(found[0]), found[0])]
        if name.startswith(("(", "[")) and (found := self._by_tuple.get(_bare(name), [])):
            return found
        spelled = [ends for ends in network.ends_spelled(name) if all(map(network.nodes_called, ends))]
        if len(spelled) == 1:
            return self.between(*spelled[0])
        if not (network.link_names.examples() or self._by_key):
            raise InputError(f"the network has no link {shown(name)}, and its links have no ids; use columns from, to")
        return network.links_called(name)

    def between(self, tail: str, head: str, key: str = "") -> list[int]:
        ends = self.network.nodes[self.node(tail)], self.network.nodes[self.node(head)]
        try:
            found = self.network.links_called(ends)
        except InputError:  # a device has no direction
            found = self.network.links_called(ends[::-1]) if self.network.directed else self.network.links_called(ends)
        if not (keyed := [link for link in found if not key or str(self.network.links[link][-1]) == key]):
            raise InputError(f"no link between {listed(ends)} has the key {shown(key)}")
        return keyed

    def only(self, links: list[int]) -> int:
        if len(links) > 1:
            labels = listed(map(self.network.link_label, links), 4)
            raise InputError(f"this could be any of the links {labels}; name one by its id, or in a column 'key'")
        return links[0]

    def at(self, links: list[int], name: str, named_ends: list[str]) -> list[tuple[int, int]]:
        """The link and the node of each device that a row places at `name`: a node, or a word such as 'both'."""
        by_word = ends_in(name)
        if by_word and len(name) > 1 and not self.network.nodes_called(name):
            return self.at_sides(self.only(links), by_word, named_ends)
        node = self.node(name)
        if not (touching := [link for link in links if node in self.ends(link)]):
            ends = " or ".join(shown(self.network.nodes[end]) for end in self.ends(links[0]))
            raise InputError(
                f"node {shown(name)} is no end of link {self.network.link_label(links[0])}; put the device at {ends}"
            )
        return [(self.only(touching), node)]

    def at_sides(self, link: int, sides: tuple[int, ...], named_ends: list[str]) -> list[tuple[int, int]]:
        ends = self.ends(link)
        if named_ends:
            ends = self.node(named_ends[0]), self.node(named_ends[1])
        elif (tail := self._tails.get(self._id(link))) is not None:
            ends = ends if self.network.nodes[ends[0]] == tail else ends[::-1]
        elif len(sides) == 1 and not self.network.directed:
            raise InputError("the graph does not keep which end of a link is its first; name the node instead")
        return [(link, ends[side]) for side in sides]

    def note_respelled(self, side: RawNetwork) -> None:
        for name, own in list(self._respelled.items())[:1]:
            side.note(None, f"{shown(name)} was taken for {shown(own)}, and so on; save such names as text")

    def _respell(self, name: str, own: object, found: int) -> int:
        if name.removesuffix(".0") != str(own).removesuffix(".0"):
            self._respelled[name] = str(own)
        return found

    def _id(self, link: int) -> str:
        key = self.network.links[link][2:]
        return str(self.network.link_data[link].get("id", key[0] if key and isinstance(key[0], str) else ""))

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        return _positions(self.network.links, lambda link: [key for key in link[2:] if isinstance(key, str)])

    @cached_property
    def _by_tuple(self) -> dict[str, list[int]]:
        def spellings(link: Any) -> set[str]:
            return {_bare(str(ends + key)) for ends in (link[:2], link[1::-1]) for key in ((), link[2:])}

        return _positions(self.network.links, spellings)

    @cached_property
    def _nodes_by_value(self) -> dict[Any, list[int]]:
        return _positions(self.network.nodes, lambda node: [number(str(node))])

    @cached_property
    def _links_by_value(self) -> dict[Any, list[int]]:
        return _positions(range(len(self.network.links)), lambda link: [number(self._id(link))])


def _bare(text: str) -> str:
    return re.sub(r"""[\s'"()\[\]]""", "", text)


def _positions(items: Iterable[Any], keys: Callable[[Any], Iterable[Any]]) -> dict[Any, list[int]]:
    found: dict[Any, list[int]] = {}
    for at, item in enumerate(items):
        for key in keys(item):
            if key is not None:
                found.setdefault(key, []).append(at)
    return found
