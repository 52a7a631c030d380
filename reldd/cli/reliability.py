"""`reldd reliability`."""

from __future__ import annotations

import argparse
import time
import warnings
from typing import Any

from reldd.api import questions
from reldd.api.batch import reliabilities
from reldd.backends.registry import BACKENDS
from reldd.errors import InputError
from reldd.model.events import Journey, Served
from reldd.model.hopeless import HOPELESS
from reldd.model.network import Network
from reldd.model.quantities import Components, Quantity, UnservedClients
from reldd.model.results import Reachability
from reldd.runtime.tabulate import csv_table, text_table

from . import asking, output, reading, solving
from .cluster import executor_at


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    tables = parser.add_argument_group("a table in place of one number").add_mutually_exclusive_group()
    tables.add_argument("--per-node", action="store_true", help="how likely --servers or --source reach each node")
    tables.add_argument(
        "--distribution", action="store_true", help="of unserved clients with --servers, or else of components"
    )
    solving.add_backend(parser)
    solving.add_sampling(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    with executor_at(args.scheduler) as executor:
        how = {**solving.backend(args), **solving.sampling(args), "executor": executor}
        (_per_node if args.per_node else _distribution if args.distribution else _one_number)(args, how)
    return 0


def _one_number(args: argparse.Namespace, how: dict[str, Any]) -> None:
    asked, started = asking.question(args), time.perf_counter()
    result = questions.reliability(asked.graph, asked.event, **asked.failures, **how, **solving.limits(args))
    seconds = time.perf_counter() - started
    _note_early_stop(result.stats)
    fields = output.result_fields(result)
    if args.json:
        output.print_json({"question": asked.words, **fields, "seconds": seconds})
    elif args.csv:
        header = ["reliability", "unreliability", "exact", "backend"]
        row = [fields[name] for name in header]
        if result.interval and result.unreliability_interval:
            header += ["low", "high", "unreliability_low", "unreliability_high", "confidence"]
            row += [*result.interval, *result.unreliability_interval, result.confidence]
        print(csv_table([row], header), end="")
    else:
        network = f"{len(asked.graph):,} nodes, {asked.graph.number_of_edges():,} links"
        rows = [("network", network), ("question", asked.words), *result._rows(), ("time", f"{seconds:.2f} s")]
        print(text_table(rows))


def _per_node(args: argparse.Namespace, how: dict[str, Any]) -> None:
    asking.check_flags(args)
    if args.source is None and args.servers is None:
        raise InputError("--per-node needs --servers or --source")
    if args.at_least is not None or args.surviving or args.every:
        raise InputError("--per-node asks about each node alone; leave out --at-least, --surviving and --every")
    graph, failures = reading.load(args)
    network = Network.of(graph)
    sources, shown = ([args.source], args.targets) if args.servers is None else asking.servers_and_clients(args, graph)
    nodes = list(graph) if shown is None else [network.nodes[node] for node in network.node_set(shown)]
    times = {"hops": args.hops, "start": args.start, "deadline": args.deadline}
    if how["backend"] == "auto" and all(value is None for name, value in how.items() if name != "backend"):
        reached = questions.reachability(graph, sources, **failures, **times, **solving.limits(args))
    elif how["backend"] == "sampling" or how["method"] in BACKENDS["sampling"].methods:
        raise InputError("--per-node gives exact answers only; sample one node at a time with --targets or --clients")
    else:  # a question for each node, which any backend can answer and a cluster can share out
        events = [
            Served(sources, [node]) if args.hops is None else Journey(args.source, node, **times) for node in nodes
        ]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".*{HOPELESS}")  # the table shows who is never reached
            results = reliabilities(graph, events, **failures, **how, **solving.limits(args))
        reached = Reachability(nodes, ((result.reliability, result.unreliability) for result in results))
    nodes.sort(key=lambda node: (-reached.unreached[node], reached[node]))
    words = f"each node is reached by {asking.listed(network, sources, 'or', 'servers')}"
    words += asking.journey_words(args) if args.hops else ""
    if args.json:
        columns = {"reachability": reached, "unreached": reached.unreached}
        output.print_json(
            {"question": words} | {key: {node: of[node] for node in nodes} for key, of in columns.items()}
        )
    else:
        name = str if args.csv else lambda node: network.label(network.node(node))
        rows = [(name(node), reached[node], reached.unreached[node]) for node in nodes]
        title = f"The probability that {words}, lowest first:"
        output.print_table(title, ("node", "reached", "unreached"), rows, args.csv)


def _distribution(args: argparse.Namespace, how: dict[str, Any]) -> None:
    if args.source is not None or args.at_least is not None:
        raise InputError("--distribution goes with --servers or --terminals, not with --source or --at-least")
    asked = asking.question(args)
    quantity: Quantity
    if args.servers is not None:
        quantity = UnservedClients(*asking.servers_and_clients(args, asked.graph), surviving=args.surviving)
        words = "unserved working clients" if args.surviving else "unserved clients"
    elif args.terminals is not None:
        quantity, words = Components(args.terminals or asked.graph.graph["terminals"]), "components with a terminal"
    else:
        quantity, words = Components(), "components"
    found = questions.distribution(asked.graph, quantity, **asked.failures, **how, **solving.limits(args))
    _note_early_stop(found.stats)
    if args.json:
        fields = {name: value for name, value in vars(found).items() if not name.startswith("_")}
        output.print_json({"quantity": words, "distribution": dict(found), **fields})
        return
    header: tuple[str, ...] = (words, "probability")
    rows: list[tuple[Any, ...]] = list(found.items())
    title = f"The number of {words} has the mean {found.mean:.6g}:"
    if found.intervals is not None:
        header, rows = (*header, "low", "high"), [(*row, *found.intervals[row[0]]) for row in rows]
        title = f"{title[:-1]}, as estimated by sampling with intervals at confidence {found.confidence}:"
    output.print_table(title, header, rows, args.csv)


def _note_early_stop(stats: dict[str, Any]) -> None:
    reasons = {"timeout": "time ran out", "rarity": "the outcome is too rare for this method"}
    if reason := reasons.get(stats.get("stopped_by", "")):
        output.note(f"note: {reason}, so the interval is wider than --epsilon asks")
