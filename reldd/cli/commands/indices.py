"""`reldd indices`."""

from __future__ import annotations

import argparse
from itertools import islice
from typing import Any

from reldd.api.outages import indices_of
from reldd.api.rates import note_assumed_units, repairable
from reldd.cli import asking, output, parts, reading, solving, switching
from reldd.cli.export import Export
from reldd.model.demand import unit_of_demand
from reldd.model.network import Network
from reldd.model.results.tabular import cell_text
from reldd.model.structure import Structure
from reldd.runtime.tabulate import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    group = parser.add_argument_group("service")
    nodes: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "NODE"}
    group.add_argument("--servers", **nodes, help="the sources of supply (default: the file's own)")
    switching.add_service(group)
    output.add_top(group, "N nodes or parts with the most downtime", 10)
    shares = "list what each adds to SAIFI, SAIDI and EENS"
    group.add_argument("--shares", choices=("nodes", "parts"), help=shares)
    switching.add_arguments(parser)
    solving.add_tolerance(parser)
    solving.add_backend(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser)
    parser.set_defaults(clients=None)


def run(args: argparse.Namespace) -> int:
    reading.refuse_probabilities(args)
    graph, failures = reading.load(args)
    network, (servers, _) = Network.of(graph), asking.servers_and_clients(args, graph)
    model, rates = repairable(Structure.of(network, failures.get("dependencies")), "node_p" in failures)
    note_assumed_units(graph)
    switching.note_unused_devices(graph)
    customers, demand = switching.customers(args, graph, network), reading.column(args.demand, network.node_data)
    unit = unit_of_demand(graph, demand)
    export = Export.of(args, model.structure, of_nodes=args.shares != "parts")
    with solving.planner(args) as planner:
        sources = network.node_set(servers)
        found = indices_of(model, rates, sources, customers, demand, planner, switching.rules(args, network), unit)
    solving.note_bounds(args, found.exact, found.stats)
    words = f"service by {asking.listed(network, servers, 'or', 'servers')}{parts.while_down(graph)}"
    which = {"nodes": "node_shares", "parts": "part_shares"}.get(args.shares, "nodes")
    top, (columns, rows, _) = output.printed(args), (table := getattr(found, which)._table())
    if export and args.shares == "parts":
        shares = dict(islice(found.part_shares._by_part.items(), args.top))  # by the file's ids, not by labels
        listed = parts.table(found.part_shares._variables, shares, columns[-3:], shares.values())
        export.write(export.sheet(which, listed, parts=list(shares)), export.sheet("totals", found._table()))
    elif export:
        name = which if args.shares else "indices"
        export.write(export.nodes(name, table.first(args.top)), export.sheet("totals", found._table()))
    if args.json:
        each = {node: output.figure_fields(found.nodes[node]) for node in islice(found.nodes, top)}
        fields = {"eens": None, **output.figure_fields(found), "demand_unit": unit}
        shares = {"shares": [dict(zip(columns, row, strict=True)) for row in rows[:top]]} if args.shares else {}
        output.print_json({"question": words, **fields, "exact": found.exact, "nodes": each, **shares})
        return 0
    if args.csv:
        output.print_csv(table.first(top))
        return 0
    figures = [(name.upper(), text) for name, text in found._rows()]
    print(text_table([("question", words), *figures, *found._faults()]), end="\n\n")
    called = str if args.shares == "parts" else lambda node: network.label(network.node(node))
    if args.shares:
        title, header = f"The {args.shares} that add most to SAIDI", [columns[0], *map(str.upper, columns[-3:])]
        shown = [(called(row[0]), *map(cell_text, row[-3:])) for row in rows[:top]]
    else:
        title, header = (
            "The nodes with the most downtime",
            ["node", "outages a year", "hours an outage", "hours a year"],
        )
        shown = [(called(row[0]), *map(cell_text, row[2:5])) for row in rows[:top]]
    output.print_table(f"{title} ({len(shown):,} of {len(rows):,}):", header, shown)
    return 0
