"""What every question takes as its network: a networkx graph, or a DataFrame of links."""

from __future__ import annotations

from typing import TYPE_CHECKING

from reldd.errors import InputError
from reldd.model.network import Network
from reldd.runtime.frames import DataFrame, is_frame

if TYPE_CHECKING:
    import networkx as nx


def graph_of(G: nx.Graph | DataFrame) -> nx.Graph:
    if is_frame(G):
        from reldd.formats import read

        try:
            return read(G)
        except InputError as error:
            advice = "to give options, pass reldd.read(frame, ...) in place of the DataFrame"
            raise InputError(f"{error} ({advice})") from None
    if not hasattr(G, "is_multigraph"):
        raise InputError(
            f"expected a networkx graph or a DataFrame, not a {type(G).__name__}; reldd.read(path) reads a file"
        )
    return G


def network_of(G: nx.Graph | DataFrame) -> Network:
    return Network.of(graph_of(G))
