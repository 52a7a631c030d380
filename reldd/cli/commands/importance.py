"""`reldd importance`."""

from __future__ import annotations

import argparse
from itertools import islice

from reldd.api.weak_points import rank_parts
from reldd.cli import asking, output, parts, reading, solving
from reldd.cli.export import Export
from reldd.diagram.importance import entries_of
from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.bounds import certain_digits
from reldd.model.demand import node_amounts
from reldd.model.events import Event, Served, is_limited
from reldd.model.network import Network
from reldd.model.quantities import Quantity, UnservedDemand, bind_quantity
from reldd.model.results.tabular import Figure
from reldd.model.structure import KINDS
from reldd.ops.importance import MEASURES
from reldd.questions import Probability


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("importance")
    measures = f"one of {', '.join(MEASURES)} (default: birnbaum)"
    group.add_argument("--measure", choices=MEASURES, default="birnbaum", metavar="NAME", help=measures)
    group.add_argument("--kind", choices=KINDS, help="only parts of this kind")
    demand = "with --servers, rank by the demand not served: this column, or the file's own"
    group.add_argument("--demand", nargs="?", const="demand", metavar="COLUMN", help=demand)
    output.add_top(group, "N parts that matter most")
    solving.add_tolerance(parser)
    solving.add_backend(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    model = asked.model()  # a missing probability is reported before the wait, not after it
    if args.kind == "node" and not model.unreliable_nodes.any():
        raise InputError("no node can fail here; give --node-p or --node-q")
    if args.kind == "risk" and not model.structure.risks:
        raise InputError("there are no shared risks here; give --risks FILE")
    event, variables = asked.bound_event(), Variables.of_all(model.structure, asked.nodes_fail)
    statement = event if args.demand is None else _unserved_demand(event, model.network, args.demand)
    export = Export.of(args, model.structure)
    with solving.planner(args) as planner:
        kind = args.kind or (None if args.date is None else "risk")  # a ride fails only with its trip
        table = rank_parts(model, statement, variables, args.measure, kind, planner)
        result = planner.ask(Probability(model, event)) if args.json else None
    solving.note_bounds(args, table.exact, table.stats)
    entries = list(islice(entries_of(table), output.needed(args)))
    numbers, shown = [part for part, *_ in entries], entries[: output.printed(args)]
    figures = [(float(model.q[part]), Figure(value, bounds)) for part, value, bounds in entries]
    listed = parts.table(variables, numbers, ("q", "importance"), figures)
    if export:
        export.write(export.sheet("importance", listed, parts=numbers))
    if result is not None:
        records = [
            parts.fields(variables, part) | {"q": float(model.q[part]), "importance": value, "low": low, "high": high}
            for part, value, (low, high) in shown
        ]
        answer: dict[str, object] = {"reliability": result.reliability, "unreliability": result.unreliability}
        answer |= {
            "unreliability_interval": result._as_asked(None).unreliability_interval,
            "exact": table.exact and result.exact,
        }
        answer |= {} if args.demand is None else {"demand": args.demand}
        output.print_json({"question": asked.words, **answer, "measure": args.measure, "parts": records})
    elif args.csv:
        output.print_csv(listed, (*listed.columns, *output.BOUNDS * (not table.exact)), "importance")
    else:
        rows = [
            (variables.description(part), float(model.q[part]), certain_digits(bounds, 6)) for part, _, bounds in shown
        ]
        subject = f"whether {asked.words}"
        if args.demand is not None:
            subject = f"how much {args.demand} is not served{parts.while_down(asked.graph)}"
        title = f"The parts that matter most to {subject} ({len(shown):,} of {len(table):,}):"
        output.print_table(title, ("part", "q", args.measure), rows)
    return 0


def _unserved_demand(event: Event, network: Network, column: str) -> Quantity:
    """Of the clients; and of the servers too, if all other nodes are clients."""
    if not isinstance(event, Served) or event.surviving or is_limited(event):
        raise InputError("--demand needs --servers, and does not go with --at-least, --surviving or --within")
    amounts = node_amounts(network, reading.column(column, network.node_data) or column, "demand")
    if not {*event.clients} >= {*network.others(event.servers)}:
        amounts = {node: amounts[node] for node in event.clients if node in amounts}
    servers, demand = [network.nodes[node] for node in event.servers], {network.nodes[x]: amounts[x] for x in amounts}
    return bind_quantity(UnservedDemand(servers, demand), network)
