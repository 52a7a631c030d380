"""`reldd contingencies`."""

from __future__ import annotations

import argparse
from itertools import islice
from typing import Any

from reldd.api.contingencies import parts_and_chances, single_losses
from reldd.cli import asking, capacity, output, parts, reading, solving, switching
from reldd.cli.export import Export
from reldd.diagram.contingencies import Contingencies, entries_of, figures_of, in_brief, known_figures, names_of
from reldd.diagram.faults import STEPS, FaultTable, segments_of
from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.demand import node_amounts, unit_of_demand
from reldd.model.network import Network
from reldd.model.quantities import Flow, UnservedDemand
from reldd.model.results.tabular import Table, cell_text
from reldd.model.structure import KINDS, Structure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    group = parser.add_argument_group("contingencies")
    nodes: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "NODE"}
    group.add_argument("--servers", **nodes, help="the sources of supply (default: the file's own)")
    group.add_argument("--clients", **nodes, help="who counts; with no names, the marked clients")
    group.add_argument("--demand", metavar="COLUMN", help="each node's load (default: the file's)")
    group.add_argument("--customers", metavar="COLUMN", help="each node's number of them (default: the file's)")
    capacity.add_capacity(group)
    kinds = f"the parts to try, of {', '.join(KINDS)} (default: links, risks, and the nodes that can fail)"
    group.add_argument("--kind", nargs="+", action="extend", choices=KINDS, metavar="KIND", help=kinds)
    output.add_top(group, "N worst parts")
    solving.add_backend(parser)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    graph, failures = reading.load(args)
    structure = Structure.of(network := Network.of(graph), failures.pop("dependencies", None))
    if "risk" in (args.kind or ()) and args.risks is None:
        raise InputError("there are no shared risks here; give --risks FILE")
    servers, clients = asking.servers_and_clients(args, graph)[0], asking.named_clients(args, graph)
    nodes = "node" in args.kind if args.kind else None if {"node_p", "node_q"} & failures.keys() else False
    tried, down = parts_and_chances(structure, nodes, **failures)
    tried = {part for part in tried if structure.kind_of(part) in (args.kind or KINDS)}
    variables, chosen = Variables.of_all(structure, True), network.node_set(clients) or None
    demand, customers = (reading.column(name, network.node_data) for name in (args.demand, args.customers))
    export = Export.of(args, structure)
    with solving.planner(args) as planner:
        sources = network.node_set(servers)
        flows = [] if args.capacity is None else [_flow(network, servers, demand, clients)]
        table = single_losses(variables, tried, down, sources, chosen, demand, customers, planner, None, *flows)
    if export or args.csv:
        numbers, listed = _listed(table, variables, args.top)
        if export:
            export.write(export.sheet("contingencies", listed, parts=numbers))
        if args.csv:
            output.print_csv(listed)
            return 0
    shown = list(entries_of(table))[: output.printed(args)]
    harm = "cut a client off from" if args.capacity is None else "leave some demand unserved by"
    words = f"{harm} {asking.listed(network, servers, 'and', 'servers')}{parts.while_down(graph)}"
    unit, figures = unit_of_demand(graph, demand), known_figures(table)
    if not args.json:
        header = [{"demand": f"demand ({unit})" if unit else "demand", "count": "nodes"}.get(x, x) for x in figures]
        rows = [
            (structure.description(part), *map(cell_text, figures_of(table, x).values()), in_brief(x))
            for part, x in shown
        ]
        title = f"The parts that alone {words}, worst first ({len(shown):,} of {len(table):,}):"
        output.print_table(title if rows else f"No part can alone {words}.", ("part", *header, "cut off"), rows)
        if (faults := table.faults) is not None:
            every = list(segments_of(faults))
            steps = [*map(faults._in_words, every[: output.printed(args)])]
            print()
            output.print_table(f"What to do, by segment ({len(steps):,} of {len(every):,}):", faults._headings, steps)
        return 0
    records = [parts.fields(variables, part) | figures_of(table, x) | {"cut_off": names_of(x)} for part, x in shown]
    unserved = [node for node in graph if node in table.unserved]
    facts = {"count": len(table), "demand_unit": unit, "unserved": unserved}
    more = {} if table.faults is None else {"faults": _faults(table.faults, variables, args.top)}
    output.print_json({"question": f"which parts alone {words}", **facts, "parts": records, **more})
    return 0


def _flow(network: Network, servers: list[Any], demand: str | None, clients: list[Any]) -> Flow:
    amounts = node_amounts(network, demand or "demand", "demand")
    wanted = {network.nodes[node]: amounts.get(node, 0) for node in network.node_set(clients) or amounts}
    flow: Flow = UnservedDemand(servers, wanted, "capacity")._bind(network)
    return flow._at_best(network)


def _faults(table: FaultTable, variables: Variables, top: int | None) -> list[dict[str, Any]]:
    network = variables.structure.network
    return [
        {"parts": [parts.fields(variables, part) for part in own]}
        | {step: [switching.device_fields(network, device) for device in getattr(fault, step)] for step in STEPS}
        | {"restored": fault._names(fault._restored), "waiting": fault._names(fault._waiting)}
        for own, fault in islice(segments_of(table), top)
    ]


def _listed(table: Contingencies, variables: Variables, top: int | None) -> tuple[list[int], Table]:
    """The parts and their rows. With devices, also each part that interrupts only until the switching is done."""
    entries, columns = dict(entries_of(table)), (*known_figures(table), "cut_off")
    steps = Table((), [()] * len(entries)) if table.faults is None else table.faults._table()
    numbers = list(table._by_part if table.faults is None else table.faults._by_part)[:top]

    def lost(part: int) -> tuple[Any, ...]:
        if (entry := entries.get(part)) is None:
            return ("",) * len(columns)
        return *figures_of(table, entry).values(), ";".join(map(str, names_of(entry)))

    rows = [(*lost(part), *row[4:]) for part, row in zip(numbers, steps.rows, strict=False)]
    return numbers, parts.table(variables, numbers, (*columns, *steps.columns[4:]), rows)
