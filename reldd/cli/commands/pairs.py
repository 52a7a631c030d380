"""`reldd pairs`."""

from __future__ import annotations

import argparse
from typing import Any

from reldd.api.pairs import all_pairs
from reldd.cli import output, parts, reading, solving
from reldd.cli.export import Export
from reldd.errors import InputError
from reldd.model.bounds import certain_digits
from reldd.model.network import Network
from reldd.model.structure import Structure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    group = parser.add_argument_group("pairs")
    among = "only pairs among these; with no names, the file's own terminals (default: all nodes)"
    group.add_argument("--terminals", nargs="*", action="extend", metavar="NODE", help=among)
    output.add_top(group, "N weakest pairs")
    solving.add_tolerance(parser)
    solving.add_backend(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    graph, failures = reading.load(args)
    network = Network.of(graph)
    export = Export.of(args, Structure(network), of_nodes=True)
    nodes = args.terminals or graph.graph.get("terminals") if args.terminals is not None else None
    if args.terminals is not None and not nodes:
        raise InputError("the file names no terminals; name them after --terminals")
    if args.terminals and len(network.node_set(args.terminals)) < 2:
        raise InputError("--terminals needs two nodes; for all pairs of one, use reliability --source A --per-node")
    tolerance = solving.tolerance(args, answers=1 + len(nodes or graph) // 12)  # a minute in all, as for a search
    how = solving.limits(args) | solving.sampling(args)
    pairs = all_pairs(graph, nodes, **failures, backend=args.backend, tolerance=tolerance, **how)
    solving.note_bounds(args, pairs.exact, pairs.stats)
    table = pairs._table(output.needed(args))
    if export:
        export.write(export.sheet("pairs", table, lambda on: (on.sites.line(*x) for x in pairs.weakest(args.top))))
    if args.json:
        columns = output.chosen(table, (*table.columns, *output.BOUNDS), "unreliability")
        records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        answer = {"exact": pairs.exact, "worst": records[0] if records else None, "pairs": records}
        output.print_json({**answer, "stats": pairs.stats})
    elif args.csv:
        output.print_csv(table, (*table.columns, *output.BOUNDS * (not pairs.exact)), "unreliability")
    else:
        shown: Any = table.rows[: output.printed(args)]
        rows = [
            (*(network.label(network.node(x)) for x in ends), certain_digits(up.bounds), certain_digits(down.bounds, 6))
            for *ends, up, down in shown
        ]
        title = f"The pairs least likely to be connected{parts.while_down(graph)}"
        total = len(pairs) * (len(pairs) - 1) // (1 if graph.is_directed() else 2)
        output.print_table(f"{title} ({len(rows):,} of {total:,}):", table.columns, rows)
    return 0
