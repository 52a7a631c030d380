"""`reldd importance`."""

from __future__ import annotations

import argparse

from reldd.diagram.importance import by_part
from reldd.diagram.limits import Limits
from reldd.diagram.objects import contents_of
from reldd.diagram.variables import KINDS
from reldd.errors import InputError
from reldd.ops.importance import MEASURES
from reldd.runtime.tabulate import csv_table

from . import asking, compiling, output, solving

_ROWS_IN_A_TABLE = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("importance")
    group.add_argument("--measure", choices=MEASURES, default="birnbaum", help="default: birnbaum")
    group.add_argument("--kind", choices=KINDS, help="only parts of this kind")
    top = f"only the first N parts (default: {_ROWS_IN_A_TABLE} in a table, and all with --json or --csv)"
    group.add_argument("--top", type=compiling.at_least_one, metavar="N", help=top)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    model = asked.model()  # a missing probability is reported before the wait, not after it
    if args.kind == "node" and not model.unreliable_nodes.any():
        raise InputError("no node can fail here; give --node-p or --node-q")
    if args.kind == "risk" and not model.structure.risks:
        raise InputError("there are no shared risks here; give --risks FILE")
    with Limits(**solving.limits(args)) as budget:
        diagram, probabilities = compiling.compiled(asked, args)
        contents = contents_of(diagram)
        values, variables = by_part(contents, model, args.measure, budget), contents.variables
    parts = [part for part in sorted(values) if args.kind in (None, variables.kind_of(part))]
    parts.sort(key=values.__getitem__, reverse=True)
    shown = parts[: args.top or (None if args.json or args.csv else _ROWS_IN_A_TABLE)]
    records = [compiling.part_fields(variables, x) | {"q": float(model.q[x]), "importance": values[x]} for x in shown]
    if args.json:
        result = diagram.probability(**probabilities)
        answer = {"reliability": result.reliability, "unreliability": result.unreliability}
        output.print_json({"question": asked.words, **answer, "measure": args.measure, "parts": records})
    elif args.csv:
        header = (*compiling.PART_COLUMNS, "q", "importance")
        print(csv_table([[record.get(name, "") for name in header] for record in records], header), end="")
    else:
        rows = [(variables.description(part), float(model.q[part]), f"{values[part]:.6g}") for part in shown]
        title = f"The parts that matter most to whether {asked.words} ({len(shown):,} of {len(parts):,}):"
        output.print_table(title, ("part", "q", args.measure), rows, csv=False)
    return 0
