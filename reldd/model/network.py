"""A networkx graph as numbered nodes and links, and the way back from users' names to those numbers."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.errors import InputError
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.gc_pause import collector_paused

from .devices import DEVICES
from .devices.zones import Ends, Segments
from .link_names import LinkNames

if TYPE_CHECKING:
    import networkx as nx

Link = tuple[Hashable, ...]

_FLAGS = {"true": True, "yes": True, "1": True, "1.0": True}
_FLAGS |= {"false": False, "no": False, "0": False, "0.0": False, "none": False, "": False}
_BETWEEN_ENDS = re.compile(r"\s*(?:<->|->|--|[-–→,:/])\s*|\s+")


@dataclass(frozen=True, eq=False)
class Network:
    """Link `i` runs from node `tails[i]` to node `heads[i]`, and back as well unless `one_way[i]`.

    The last so many links are only `planned`. A name that fits a link that exists never means one of those.
    `crs` is the coordinate system that the graph states, as a code or WKT.
    """

    nodes: Sequence[Hashable]
    links: Sequence[Link]
    tails: Ints
    heads: Ints
    one_way: Bools
    directed: bool
    node_data: Sequence[Mapping[Any, Any]]
    link_data: Sequence[Mapping[Any, Any]]
    planned: int = 0
    crs: str | None = None

    @classmethod
    @collector_paused()
    def of(cls, graph: nx.Graph) -> Network:
        """Take a snapshot, which later changes to the graph do not reach."""
        if len(graph) == 0:
            raise InputError("the graph is empty: it has no nodes")
        number = {node: i for i, node in enumerate(graph)}
        edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        rows = list(iter(edges))  # or `list` would go through them once more, to count them
        directed = graph.is_directed()
        return cls(
            nodes=list(number),
            links=[row[:-1] for row in rows],
            tails=np.array([number[row[0]] for row in rows], np.int64),
            heads=np.array([number[row[1]] for row in rows], np.int64),
            one_way=np.array([directed and not runs_both_ways(row[:-1], row[-1]) for row in rows], np.bool_),
            directed=directed,
            node_data=[dict(data) for _, data in graph.nodes(data=True)],
            link_data=[dict(row[-1]) for row in rows],
            crs=_system(graph.graph.get("crs")),
        )

    @classmethod
    def numbered(cls, node_count: int, tails: Ints, heads: Ints, one_way: Bools | None = None) -> Network:
        """A network whose nodes are named by their numbers."""
        if one_way is None:
            one_way = np.zeros(len(tails), np.bool_)
        links = list(zip(tails.tolist(), heads.tolist(), range(len(tails)), strict=True))
        directed = bool(one_way.any())
        return cls(range(node_count), links, tails, heads, one_way, directed, [{}] * node_count, [{}] * len(links))

    def node(self, name: object) -> int:
        """The number of the node that is `name`, or else has it as its `str`, or else as its label."""
        found = self.nodes_called(name)
        if len(found) == 1:
            return found[0]
        if found:
            candidates = ", ".join(repr(self.nodes[node]) for node in found[:8])
            raise InputError(f"{name!r} could mean any of the nodes {candidates}; name one of those")
        known = {text.casefold(): text for text in (*self._by_text, *self._by_label)}
        near = [known[text] for text in difflib.get_close_matches(str(name).casefold(), known, n=4)]
        if near:
            raise InputError(f"the network has no node {name!r}; did you mean {' or '.join(map(repr, near))}?")
        raise InputError(f"the network has no node {name!r}; its nodes include {', '.join(map(repr, self.nodes[:4]))}")

    def node_set(self, names: object) -> tuple[int, ...]:
        """The numbers, rising, of a collection of nodes or of one node that stands for it."""
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            return (self.node(names),)
        if not isinstance(names, Several) and _look_up(self._numbers, names):
            return (self.node(names),)
        return tuple(sorted({self.node(name) for name in names}))

    def link(self, name: object) -> int:
        """The number of the link `(u, v)` or `(u, v, key)`, or of the one that has this id or name."""
        found = self.links_called(name)
        found = [link for link in found if link < len(self.links) - self.planned] or found
        if len(found) > 1:
            which = "parallel links" if len({*map(self._ends, found)}) == 1 else "links"
            how = "with its key" if isinstance(name, tuple | list | np.ndarray) else "by its ends"
            raise InputError(f"{name!r} could mean any of the {which} {self._some(found)}; name one {how}")
        return found[0]

    def links_called(self, name: object) -> list[int]:
        """The numbers of all the links that a name could mean: at least one."""
        if isinstance(name, tuple) and len(name) == 3 and (found := _look_up(self._link_numbers, name)):
            return found  # which saves looking through a timetable's hundreds of parallel links
        if not isinstance(name, tuple | list | np.ndarray):
            if found := self.link_names.called(name):
                return found
            if near := self.link_names.like(name):
                raise InputError(f"the network has no link {name!r}; did you mean {' or '.join(map(repr, near))}?")
            if known := ", ".join(map(repr, self.link_names.examples())):
                raise InputError(f"the network has no link {name!r}; write (u, v), or a link's id, such as {known}")
        if not isinstance(name, tuple | list | np.ndarray) or len(name) not in (2, 3):
            raise InputError(f"{name!r} is not a link; write (u, v), or (u, v, key) in a multigraph")
        try:
            tail, head = self.node(name[0]), self.node(name[1])
        except InputError as error:
            raise InputError(f"link {name!r}: {error}") from None
        between = self._by_ends.get((min(tail, head), max(tail, head)), [])
        keyed = [link for link in between if len(name) == 2 or self.links[link][2:] == (name[2],)]
        found = [link for link in keyed if self.directed and self.tails[link] == tail]
        found = found or [link for link in keyed if not self.one_way[link]]
        if not found:
            raise InputError(
                f"the network has no link {name!r}" + (f"; it has {self._some(between)}" if between else "")
            )
        return found

    def ends_spelled(self, text: str) -> list[tuple[str, str]]:
        """The ways to read a text such as Oslo-Rome as two nodes; or else its two halves, if it plainly has two."""
        cuts = [(text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN_ENDS.finditer(text[:500])]
        return [ends for ends in cuts if all(map(self.nodes_called, ends))] or (cuts if len(cuts) == 1 else [])

    def link_label(self, link: int) -> str:
        """What to call a link in front of a person: by its own id and name if it has any, and by its ends."""
        tail, head = int(self.tails[link]), int(self.heads[link])
        ends = f"{self.label(tail)} {'→' if self.one_way[link] else '–'} {self.label(head)}"
        beside = [other for other in self._by_ends[self._ends(link)] if not self.directed or self.tails[other] == tail]
        if len(beside) > 1 and not self.link_names.is_told_apart(link):
            ends += f" [{self.links[link][-1]}]"
        return f"{own} ({ends})" if (own := self.link_names.own(link)) else ends

    def label(self, node: int) -> str:
        """What to call a node in front of a person."""
        name, label = str(self.nodes[node]), self.node_data[node].get("label")
        if label is None or str(label) in ("", name):
            return name
        return str(label) if len(self._by_label[str(label)]) == 1 else f"{label} ({name})"

    def nodes_called(self, name: object) -> list[int]:
        """The numbers of all the nodes that a name could mean, if any."""
        found = _look_up(self._numbers, name) or self._by_text.get(str(name)) or self._by_label.get(str(name))
        return found or self._by_platform.get(str(name), [])

    def others(self, servers: Iterable[int]) -> tuple[int, ...]:
        """The clients by default: all other nodes but the `auxiliary` ones, such as a transformer's star point."""
        real = {node for node, data in enumerate(self.node_data) if data.get("auxiliary") is not True}
        return tuple(sorted(real.difference(servers)))

    @cached_property
    def ends(self) -> Ends:
        return Ends.of(len(self.nodes), self.tails, self.heads, self.one_way)

    @cached_property
    def segments(self) -> Segments | None:
        """None if it has no devices, so that each part fails alone."""
        fitted = any(DEVICES in data for data in self.link_data)
        return Segments(self.ends, self.nodes, self.links, self.link_data) if fitted else None

    @cached_property
    def link_names(self) -> LinkNames:
        return LinkNames(self.link_data)

    def _some(self, links: list[int]) -> str:
        return ", ".join(repr(self.links[link]) for link in links[:8])

    def _ends(self, link: int) -> tuple[int, int]:
        tail, head = int(self.tails[link]), int(self.heads[link])
        return min(tail, head), max(tail, head)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {node: i for i, node in enumerate(self.nodes)}

    @cached_property
    def _link_numbers(self) -> dict[Hashable, int]:
        return {link: i for i, link in enumerate(self.links)}

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        return _positions(map(str, self.nodes))

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        return _positions(None if data.get("label") is None else str(data["label"]) for data in self.node_data)

    @cached_property
    def _by_platform(self) -> dict[str, list[int]]:
        owns = enumerate(data.get("platforms") for data in self.node_data)
        return {str(platform): [node] for node, own in owns if isinstance(own, tuple) for platform in own}

    @cached_property
    def _by_ends(self) -> dict[tuple[int, int], list[int]]:
        lower, upper = np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)
        return _positions(zip(lower.tolist(), upper.tolist(), strict=True))


def _system(crs: object) -> str | None:
    """OSMnx writes a code in lower case, or gives an object of pyproj."""
    text = f"EPSG:{crs}" if isinstance(crs, int) else str(crs or "")
    return text.upper() if re.fullmatch(r"\w+:\w+", text) else text or None


def _look_up(numbers: Mapping[Any, int], name: object) -> list[int]:
    try:
        return [numbers[name]]
    except (KeyError, TypeError):
        return []


def _positions(keys: Iterable[Any]) -> dict[Any, list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        if key is not None:
            positions[key].append(position)
    return dict(positions)


def runs_both_ways(link: Link, data: Mapping[Any, Any]) -> bool:
    flag = _FLAGS.get(str(data.get("both_ways")).strip().lower())
    if flag is None:
        raise InputError(f"link {link!r}: both_ways is {data['both_ways']!r}; write True or False")
    return flag


class Several(tuple[Any, ...]):
    """Nodes that were given as a collection. A plain tuple could be the name of one node."""

    def __repr__(self) -> str:
        return repr(list(self))


def settled(nodes: Any) -> Any:
    """A set of nodes that can be read twice and no longer changes."""
    if isinstance(nodes, Iterable) and not isinstance(nodes, str | bytes | tuple | frozenset):
        return Several(nodes)
    return nodes
