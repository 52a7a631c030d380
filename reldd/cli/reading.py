"""The flags that say how to read a network and how its parts fail."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError, InputWarning
from reldd.formats import read
from reldd.formats.decompress import File
from reldd.formats.detect import READERS
from reldd.formats.headings import tokens
from reldd.formats.probability_columns import constant, is_column
from reldd.formats.raw_network import Choices
from reldd.model.rates import RATE

from . import timetables
from .parts import take_down

if TYPE_CHECKING:
    import networkx as nx

_RATES = ("rate", "repair", "per", "node_rate", "node_repair")
_AS_THEY_ARE = (
    *("format", "directed", "p", "q", "node_p", "node_q", "percent", "encoding", "separator", "decimal", "header"),
    *("columns", "sheet", "closed", "simple", "largest_component", "date", "layer", "snap", "change_time", "walk"),
)


class _Devices(argparse.Action):
    """Gathers the tables. One may be the network's own file, in the wrong place, which `load` then explains."""

    def __init__(self, network: argparse.Action, **options: Any) -> None:
        super().__init__(**options)
        self.network = network

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        namespace.devices = [*(namespace.devices or ()), values]
        self.network.required &= values is True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    network = parser.add_argument("file", metavar="FILE", help="a table of links, a map or a model; - is stdin")
    either_way = argparse.BooleanOptionalAction

    group = parser.add_argument_group("probabilities", "Each is a number, a percentage or the name of a column.")
    links, nodes = group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    links.add_argument("-p", "--p", metavar="P", help="chance that a link works (default: the file's)")
    links.add_argument("-q", "--q", metavar="Q", help="chance that a link fails: 0.02, 2%% or a column")
    nodes.add_argument("--node-p", metavar="P", help="chance that a node works (default: nodes never fail)")
    nodes.add_argument("--node-q", metavar="Q", help="chance that a node fails")
    group.add_argument("--percent", action=either_way, help="the file's probabilities are percentages with no %% sign")
    group.add_argument("--nodes", metavar="FILE", help="a table of nodes: role, demand, customers, x, y, p")
    group.add_argument("--risks", metavar="FILE", help="a table of shared risks, each with its links and nodes")
    devices = "breakers, fuses, switches and valves: the file's own, or a table or a layer of points"
    group.add_argument(
        "--devices", nargs="?", const=True, action=_Devices, network=network, metavar="FILE", help=devices
    )
    down = "links, nodes or shared risks that are out of service: by id or name, or a link by its ends, as in A-B"
    group.add_argument("--down", nargs="+", action="extend", metavar="PART", help=down)

    group = parser.add_argument_group("rates", "In place of probabilities. Each is a number or the name of a column.")
    group.add_argument("--rate", metavar="RATE", help="a link's failures a year (default: the file's)")
    group.add_argument("--repair", metavar="HOURS", help="the mean time to repair a link")
    group.add_argument(
        "--per", metavar="COLUMN", help="--rate is for each unit of this, such as length; or km, or mile"
    )
    group.add_argument("--node-rate", metavar="RATE", help="a node's failures a year")
    group.add_argument("--node-repair", metavar="HOURS", help="the mean time to repair a node")
    group.add_argument("--rate-table", metavar="FILE", help="rates and repair times by type or material")

    group = parser.add_argument_group("reading the file", "Needed only where the file leaves it open.")
    group.add_argument("--format", metavar="NAME", help=f"if it is not detected: {', '.join(READERS)}")
    group.add_argument("--encoding", help="such as utf-8, cp1252 or shift_jis")
    direction = group.add_mutually_exclusive_group()
    direction.add_argument("--directed", action="store_const", const=True, help="links run one way")
    direction.add_argument(
        "--undirected", dest="directed", action="store_const", const=False, help="links run both ways"
    )
    group.add_argument("--source-column", metavar="COLUMN", help="a link's first end, by heading or position from 1")
    group.add_argument("--target-column", metavar="COLUMN", help="its other end")
    group.add_argument("--time-column", metavar="COLUMN", help="the time of a contact")
    group.add_argument("--columns", metavar="NAMES", help="a name for each column, as in time,source,target")
    group.add_argument("--header", action=either_way, help="the first row names the columns")
    group.add_argument("--separator", metavar="SEP", help="one character, tab, space or aligned")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--sheet", help="the worksheet of an .xlsx file")
    timetable = "read a GTFS feed as the timetable of this day, such as 2025-03-01; -p and -q are then about trips"
    group.add_argument("--date", help=timetable)
    change = "the least time to change vehicles, as in 3min; a bare number is seconds"
    group.add_argument("--change-time", metavar="TIME", help=change)
    walk = "stops this near are joined by a walk, as in 300m; a bare number is metres"
    group.add_argument("--walk", metavar="DISTANCE", help=walk)
    group.add_argument("--layer", metavar="NAMES", help="a map's layers, as in pipes,tanks; OpenStreetMap's tags")
    snap = "on a map, join ends this near, and split lines at tees and shared vertices; a bare number is metres"
    group.add_argument("--snap", metavar="DISTANCE", help=snap)
    group.add_argument("--closed", choices=("keep", "drop"), help="links that are closed or out of service")
    group.add_argument("--simple", action="store_true", help="keep one link between each two nodes, and no loops")
    group.add_argument("--largest-component", action="store_true", help="keep only the largest connected piece")


def load(args: argparse.Namespace, needs_capacities: bool = False) -> tuple[nx.MultiGraph, dict[str, Any]]:
    """The network, and the arguments for `reliability` that say how it fails."""
    if args.file is None:
        taken = [each for each in args.devices if each is not True][-1]
        raise InputError(
            f"FILE is missing: --devices took {taken!r} for a table of devices; put the network's file first, "
            f"as in: {taken} --devices"
        )
    tables = [getattr(args, name, None) for name in ("nodes", "risks", "rate_table", "units", "load", "options")]
    if [args.file, *tables, *(args.devices or ())].count("-") > 1:
        raise InputError("only one file can come from standard input")
    rated = [name for name in _RATES if getattr(args, name) is not None]
    for name in rated:
        prefix = "node_" * name.startswith("node")
        if clash := next((prefix + side for side in "pq" if getattr(args, prefix + side) is not None), None):
            raise InputError(
                f"give {_flag(name)} or {_flag(clash)}, not both: rates and repair times set the probability"
            )
    if args.date is not None:
        timetables.check_flags(args)
    graph = read(
        file(args.file),
        source=args.source_column,
        target=args.target_column,
        time=args.time_column,
        timed=getattr(args, "hops", None) is not None,
        delay=getattr(args, "delay", None),
        nodes=None if args.nodes is None else file(args.nodes),
        devices=[each if each is True else file(each) for each in args.devices or ()],
        rate_table=None if args.rate_table is None else file(args.rate_table),
        capacity=getattr(args, "capacity", None) or needs_capacities or getattr(args, "flow", None) is not None,
        **{name: getattr(args, name) for name in _AS_THEY_ARE},
    )
    graph = _with_rates(graph, args) if rated else graph
    failures: dict[str, Any] = {}
    for name in ("p", "q", "node_p", "node_q"):
        given = getattr(args, name)
        if given is not None and not is_column(given):
            failures[name] = constant(given)
        elif given is not None and name.startswith("node"):
            failures["node_p"] = "p"  # whatever the column, `read` has put it there, and in `q`
    reading = graph.graph["reading"]
    if args.node_p is None and args.node_q is None:
        in_a_table = {"probability", "rates"} & reading.get("node table", {}).keys()
        if in_a_table or reading.get("rate table", {}).get("nodes") or {"node_rate", "node_repair"} & {*rated}:
            failures["node_p"] = "p"
        elif {"node probability", "node rates"} & reading.get("columns", {}).keys():
            note = "the file gives its nodes probabilities, but nodes fail only if asked to; --node-p p uses them"
            warnings.warn(note, InputWarning, stacklevel=2)
    if args.risks is not None:
        from reldd.formats.risks import read_risks

        choices = Choices(percent=args.percent, encoding=args.encoding, decimal=args.decimal)
        failures["dependencies"] = read_risks(file(args.risks), graph, choices)
    if args.date is not None:
        failures = timetables.with_trips(graph, failures)
    if args.down:
        take_down(graph, failures, args.down)
    return graph, failures


def goes_by_rates(args: argparse.Namespace, graph: nx.Graph) -> bool:
    return args.p is None and args.q is None and any(rate is not None for *_, rate in graph.edges(data=RATE))


def refuse_probabilities(args: argparse.Namespace) -> None:
    """For the commands that need rates. `--node-p p` only asks that nodes fail as the file says."""
    for name in ("p", "q", "node_p", "node_q"):
        if getattr(args, name) is not None and (name, args.node_p) != ("node_p", "p"):
            instead = "--node-rate" if name.startswith("node") else "--rate"
            raise InputError(f"this command needs failure rates, which {_flag(name)} does not give; use {instead}")


def column(name: str | None, records: Iterable[Mapping[Any, Any]]) -> str | None:
    """The attribute that is so called, give or take case and punctuation."""
    known = {key for data in records for key in data if isinstance(key, str)}
    alike = [key for key in known if name is not None and tokens(key) == tokens(name)]
    return alike[0] if len(alike) == 1 else name


def _with_rates(graph: nx.MultiGraph, args: argparse.Namespace) -> nx.MultiGraph:
    from reldd.api.rates import with_rates

    given: dict[str, Any] = {}
    for name in _RATES:
        if (text := getattr(args, name)) is None:
            continue
        if name != "per" and "%" in text and not is_column(text):
            raise InputError(f"{_flag(name)} is {text}; write a plain number, such as 0.05")
        records = (row[-1] for row in (graph.nodes if name.startswith("node") else graph.edges)(data=True))
        given[name] = column(text, records) if name == "per" or is_column(text) else constant(text)
    if given.get("per") == "length" and (unit := graph.graph.get("length_unit")) in ("m", "ft"):
        note = f"the lengths are in {unit}, so --rate is for each {unit}; for other units write --per km or --per mile"
        warnings.warn(note, InputWarning, stacklevel=2)
    return with_rates(graph, **given)


def _flag(name: str) -> str:
    return "-" * min(2, len(name)) + name.replace("_", "-")


def file(name: str) -> File:
    return sys.stdin.buffer if name == "-" else name
