"""Networks to try things on: those that ship with the package, and random time-varying ones."""

from __future__ import annotations

import os
import random
from collections.abc import Iterable, Iterator
from importlib.resources import as_file, files
from importlib.resources.abc import Traversable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import networkx as nx

from reldd.errors import InputError
from reldd.formats import read
from reldd.runtime.files import checked_path, replacing
from reldd.runtime.user_warning import warn

from .graphs import network_of

_EXAMPLES = ("backbone", "feeder", "water", "contacts", "timetable")


def example() -> nx.MultiGraph:
    """An invented fibre backbone of 33 European cities, with coordinates, and each link's `km` and `availability`.

    >>> import reldd
    >>> reldd.example().number_of_edges()
    49
    """
    with as_file(files("reldd") / "data" / "backbone.gml") as path:
        return read(path)


def copy_example(name: str, folder: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy the files of an invented example into a folder, which is made if need be, and give their paths.

    The examples are "backbone", "feeder", "water", "contacts" and "timetable", and docs/index.md has a tutorial for
    each. No file is overwritten: one that is there already and differs is kept, with a warning.

    >>> import reldd, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in reldd.copy_example("water", folder)]
    ['water-rates.csv', 'water-valves.csv', 'water.inp']
    """
    if name not in _EXAMPLES:
        raise InputError(f"there is no example {name!r}; choose from {', '.join(_EXAMPLES)}")
    own = (entry for entry in (files("reldd") / "data").iterdir() if entry.name.startswith(name))
    contents = dict(sorted(_contents(own, checked_path(folder))))
    for path, content in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            present = path.read_bytes() if path.exists() else None
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}; give another folder") from None
        if present is None:
            with replacing(path) as file:
                file.write(content)
        elif present != content:
            warn(f"{path} is not the example's, and was kept; for the example's, remove it or give another folder")
    return list(contents)


def _contents(entries: Iterable[Traversable], folder: Path) -> Iterator[tuple[Path, bytes]]:
    for entry in entries:
        if entry.is_dir():
            yield from _contents(entry.iterdir(), folder / entry.name)
        else:
            yield folder / entry.name, entry.read_bytes()


def random_contacts(
    G: nx.Graph, *, times: Iterable[Any] | None = None, density: float = 0.5, seed: int | None = None
) -> nx.MultiGraph:
    """A multigraph in which each link of `G` has become a contact at each of `times` with probability `density`.

    The defaults, times 1 to one less than the number of nodes and density ½, give the instances of Nakahata et al.,
    whose section 4.1 takes `nx.complete_graph(n)` and `nx.grid_2d_graph(3, w)`. Attributes and direction are kept. The
    same `seed` gives the same contacts.

    >>> import networkx as nx, reldd
    >>> list(reldd.random_contacts(nx.path_graph(3), seed=1).edges(data="time"))
    [(0, 1, 1), (1, 2, 2)]
    """
    network = network_of(G)
    if not (isinstance(density, Real) and 0 <= float(density) <= 1):
        raise InputError(f"density is {density!r}; write a probability between 0 and 1")
    if times is not None and (isinstance(times, str) or not isinstance(times, Iterable)):
        raise InputError(f"times is {times!r}; list the times, as in range(1, 10)")
    if seed is not None and not isinstance(seed, Integral):
        raise InputError(f"seed is {seed!r}; write a whole number")
    moments = range(1, len(network.nodes)) if times is None else list(times)
    draw = random.Random(None if seed is None else int(seed)).random
    contacts = nx.MultiDiGraph() if network.directed else nx.MultiGraph()
    contacts.add_nodes_from(zip(network.nodes, network.node_data, strict=True))
    for (tail, head, *_), data in zip(network.links, network.link_data, strict=True):
        contacts.add_edges_from((tail, head, {**data, "time": time}) for time in moments if draw() < density)
    return contacts
