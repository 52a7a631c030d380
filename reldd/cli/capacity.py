"""The flags about how much the network carries, and about its units and load."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError

from . import parts, reading

if TYPE_CHECKING:
    import networkx as nx

    from reldd.model.results.capacity import Adequacy


def add_capacity(group: Any) -> None:
    words = "links carry no more than the file's own capacities, this column or this number"
    group.add_argument("--capacity", nargs="?", const=True, metavar="COLUMN", help=words)


def amount(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (number := int(text) if text.isdecimal() else float(text)) < 1e300:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is no amount; write a number that is 0 or more, as in 2.5 or 40e9")


def in_unit(number: float, graph: nx.Graph) -> str:
    return f"{number:.12g} {graph.graph.get('capacity_unit', '')}".strip()


def add_units(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("adequacy")
    group.add_argument("--units", metavar="FILE", help="a table of generators (default: the file's own)")
    group.add_argument("--unit-q", metavar="Q", help="chance that a unit is out: a number or a column")
    group.add_argument("--load", metavar="FILE", help="a table of the load in each hour")
    group.add_argument(
        "--load-column", nargs="+", action="extend", metavar="COLUMN", help="the columns of --load to add up"
    )
    group.add_argument("--no-network", action="store_true", help="set all units against all demand")
    return group


def has_units(args: argparse.Namespace) -> bool:
    return any(getattr(args, name, None) for name in ("units", "unit_q", "load", "load_column", "no_network"))


def adequacy_of(args: argparse.Namespace, graph: nx.Graph, failures: dict[str, Any]) -> Callable[..., Adequacy]:
    """With its tables read. It takes the arguments that say how to solve it."""
    from reldd.api.adequacy import adequacy, with_demand
    from reldd.formats.supply.load import read_load
    from reldd.formats.supply.units import read_units

    if args.load_column and args.load is None:
        raise InputError("--load-column needs --load")
    demand = reading.column(getattr(args, "demand", None), (data for _, data in graph.nodes(data=True)))
    graph = with_demand(graph, demand or "demand")
    how = {"encoding": args.encoding, "decimal": args.decimal}
    units = read_units(graph if args.units is None else reading.file(args.units), graph, q=args.unit_q, **how)
    load = None if args.load is None else read_load(reading.file(args.load), graph, columns=args.load_column, **how)
    down = set(parts.down_nodes(graph))
    units = [unit for unit in units if unit.node not in down]
    return partial(adequacy, graph, units, load, network=not args.no_network, **failures)
