"""The network that ships with the package."""

from __future__ import annotations

from importlib.resources import as_file, files
from typing import TYPE_CHECKING

from .formats import read

if TYPE_CHECKING:
    import networkx as nx


def example() -> nx.MultiGraph:
    """An invented fibre backbone of 33 European cities, with coordinates, and each link's `km` and `availability`.

    >>> import reldd
    >>> reldd.example().number_of_edges()
    49
    """
    with as_file(files("reldd") / "data" / "backbone.gml") as path:
        return read(path)
