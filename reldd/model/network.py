"""A networkx graph as numbered nodes and links, and the way back from users' names to those numbers."""

from __future__ import annotations

import difflib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reldd.errors import InputError
from reldd.runtime.arrays import Bools, Ints
from reldd.runtime.frames import is_frame
from reldd.runtime.gc_pause import collector_paused

if TYPE_CHECKING:
    import networkx as nx

Link = tuple[Hashable, ...]

_FLAGS = {"true": True, "yes": True, "1": True, "1.0": True}
_FLAGS |= {"false": False, "no": False, "0": False, "0.0": False, "none": False, "": False}


@dataclass(frozen=True, eq=False)
class Network:
    """Link `i` runs from node `tails[i]` to node `heads[i]`, and back as well unless `one_way[i]`."""

    nodes: Sequence[Hashable]
    links: Sequence[Link]
    tails: Ints
    heads: Ints
    one_way: Bools
    directed: bool
    node_data: Sequence[Mapping[Any, Any]]
    link_data: Sequence[Mapping[Any, Any]]

    @classmethod
    @collector_paused()
    def of(cls, graph: nx.Graph) -> Network:
        """Take a snapshot, which later changes to the graph do not reach."""
        if is_frame(graph):
            graph = _read(graph)
        if not hasattr(graph, "is_multigraph"):
            raise InputError(
                f"expected a networkx graph or a DataFrame, not a {type(graph).__name__}; reldd.read(path) reads a file"
            )
        if len(graph) == 0:
            raise InputError("the graph is empty: it has no nodes")
        number = {node: i for i, node in enumerate(graph)}
        rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        directed = graph.is_directed()
        return cls(
            nodes=list(number),
            links=[row[:-1] for row in rows],
            tails=np.array([number[row[0]] for row in rows], np.int64),
            heads=np.array([number[row[1]] for row in rows], np.int64),
            one_way=np.array([directed and not _runs_both_ways(row[:-1], row[-1]) for row in rows], np.bool_),
            directed=directed,
            node_data=[dict(data) for _, data in graph.nodes(data=True)],
            link_data=[dict(row[-1]) for row in rows],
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
        found = self._nodes_called(name)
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
        """The number of the link `(u, v)` or `(u, v, key)`."""
        found = self.links_called(name)
        if len(found) > 1:
            raise InputError(
                f"{name!r} could mean any of the parallel links {self._some(found)}; name one with its key"
            )
        return found[0]

    def links_called(self, name: object) -> list[int]:
        """The numbers of all the links that a name could mean: at least one."""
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

    def label(self, node: int) -> str:
        """What to call a node in front of a person."""
        name, label = str(self.nodes[node]), self.node_data[node].get("label")
        if label is None or str(label) in ("", name):
            return name
        return str(label) if len(self._by_label[str(label)]) == 1 else f"{label} ({name})"

    def _some(self, links: list[int]) -> str:
        return ", ".join(repr(self.links[link]) for link in links[:8])

    def _nodes_called(self, name: object) -> list[int]:
        return _look_up(self._numbers, name) or self._by_text.get(str(name)) or self._by_label.get(str(name), [])

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {node: i for i, node in enumerate(self.nodes)}

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        return _positions(map(str, self.nodes))

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        return _positions(None if data.get("label") is None else str(data["label"]) for data in self.node_data)

    @cached_property
    def _by_ends(self) -> dict[tuple[int, int], list[int]]:
        lower, upper = np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)
        return _positions(zip(lower.tolist(), upper.tolist(), strict=True))


def _read(frame: Any) -> nx.Graph:
    import reldd  # by the public name, since the readers lie above the model

    try:
        return reldd.read(frame)
    except InputError as error:
        raise InputError(f"{error} (to give options, pass reldd.read(frame, ...) in place of the DataFrame)") from None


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


def _runs_both_ways(link: Link, data: Mapping[Any, Any]) -> bool:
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
