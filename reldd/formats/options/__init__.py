"""A table with a row for each thing that a plan can buy."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError
from reldd.formats.supply.tables import opened, say_notes
from reldd.model.dependencies import Dependencies
from reldd.model.network import Network
from reldd.model.plans import Option
from reldd.model.structure import Structure

from .columns import is_header
from .rows import Rows

if TYPE_CHECKING:
    import networkx as nx


def read_options(
    source: Any,
    G: nx.Graph,
    *,
    dependencies: Dependencies = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Option]:
    """The options for the network `G` in a file or a DataFrame: a new link, hardening, device or server in each row.

    A row may harden one of the shared risks in `dependencies`. See docs/plan-options.md.

    >>> import io, networkx as nx, reldd
    >>> table = io.StringIO("kind,from,to,cost (EUR),q\\nnew link,0,2,900,1%\\nharden,0,1,250,0.001")
    >>> reldd.read_options(table, nx.path_graph(3))
    [NewLink(0, 2, cost=900, q=0.01), Harden((0, 1), cost=250, q=0.001)]
    """
    if not hasattr(G, "is_multigraph"):
        raise InputError(f"G is a {type(G).__name__}; give the table first, and then the network that it is about")
    headings, rows, side = opened(source, "options", is_header, encoding, decimal)
    if not is_header(headings):
        raise side.error(None, "a table of options needs a header with a cost, such as 'kind,from,to,cost,q'")
    shorter = {each: re.sub(r"(?i)^new[ _]+", "", each) for each in headings}  # as in "new failure rate"
    if len({*shorter.values()}) < len(headings):
        raise side.error(None, "the table has a column both with 'new' and without; keep the one with the new values")
    rows = [({shorter[heading]: cell for heading, cell in data.items()}, place) for data, place in rows]
    structure = Structure.of(Network.of(G), dependencies)
    options = Rows(list(shorter.values()), rows, structure, G.graph, side).options()
    say_notes(side)
    return options
