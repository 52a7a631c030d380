"""`reldd adequacy`."""

from __future__ import annotations

import argparse

from reldd.cli import capacity, output, parts, reading, solving
from reldd.cli.export import Export
from reldd.model.bounds import IfNeeded
from reldd.model.demand import unit_of_demand
from reldd.runtime.tabulate import text_table
from reldd.runtime.words import energy_unit

_USUAL = IfNeeded(1e-2)  # far finer than any outage rate is known


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    group = capacity.add_units(parser)
    capacity.add_capacity(group)
    group.add_argument("--demand", metavar="COLUMN", help="each node's load (default: demand)")
    solving.add_tolerance(parser, _USUAL)
    solving.add_backend(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser, maps=False)


def run(args: argparse.Namespace) -> int:
    export = Export.of(args)
    graph, failures = reading.load(args, needs_capacities=not args.no_network)
    how = solving.sampling(args) | solving.limits(args)
    found = capacity.adequacy_of(args, graph, failures)(backend=args.backend, tolerance=solving.tolerance(args), **how)
    solving.note_bounds(args, found.exact, found.stats)
    through = ", with the network left out" if args.no_network else " through the network"
    words = f"the units meet the demand{through}{parts.while_down(graph)}"
    unit = unit_of_demand(graph, args.demand)
    causes = {"generation": found.generation, "lines": found.lines}
    if export:
        export.write(*(export.sheet(name, x._table()) for name, x in ({"adequacy": found} | causes).items() if x))
    if args.json:
        fields = dict.fromkeys(("lolh", "eue", "lole")) | output.figure_fields(found)
        shares = {name: None if each is None else output.figure_fields(each) for name, each in causes.items()}
        about = {"demand_unit": unit, "exact": found.exact, "confidence": found.confidence}
        output.print_json({"question": words, **fields, **shares, **about})
    elif args.csv:
        output.print_csv(found._table())
    else:
        rows = [(name.upper(), text.replace("demand × hours", energy_unit(unit))) for name, text in found._rows()]
        print(text_table([("question", words), *rows]))
    return 0
