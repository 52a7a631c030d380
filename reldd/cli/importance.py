"""`reldd importance`."""

from __future__ import annotations

import argparse
from itertools import islice

from reldd.api.importance_routes import rank_parts
from reldd.backends.auto import backend as auto
from reldd.backends.options import Options
from reldd.diagram.importance import entries_of
from reldd.diagram.limits import Limits
from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.bounds import certain_digits
from reldd.model.structure import KINDS
from reldd.ops.importance import MEASURES
from reldd.runtime.tabulate import csv_table

from . import asking, output, parts, solving

_ROWS_IN_A_TABLE = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("importance")
    group.add_argument("--measure", choices=MEASURES, default="birnbaum", help="default: birnbaum")
    group.add_argument("--kind", choices=KINDS, help="only parts of this kind")
    top = f"only the first N parts (default: {_ROWS_IN_A_TABLE} in a table, and all with --json or --csv)"
    group.add_argument("--top", type=parts.at_least_one, metavar="N", help=top)
    solving.add_tolerance(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    model = asked.model()  # a missing probability is reported before the wait, not after it
    if args.kind == "node" and not model.unreliable_nodes.any():
        raise InputError("no node can fail here; give --node-p or --node-q")
    if args.kind == "risk" and not model.structure.risks:
        raise InputError("there are no shared risks here; give --risks FILE")
    event, tolerance = asked.bound_event(), solving.tolerance(args)
    with Limits(**solving.limits(args)) as budget:
        kind = args.kind or (None if args.date is None else "risk")  # a ride fails only with its trip
        table = rank_parts(model, event, asked.nodes_fail, args.measure, kind, budget, tolerance=tolerance)
        result = auto.reliability(model, event, Options(tolerance=tolerance), budget) if args.json else None
    solving.note_bounds(args, table.exact, table.stats)
    variables, top = (
        Variables.of_all(model.structure, asked.nodes_fail),
        None if args.json or args.csv else _ROWS_IN_A_TABLE,
    )
    shown = list(islice(entries_of(table), args.top or top))
    records = [
        parts.fields(variables, part) | {"q": float(model.q[part]), "importance": value, "low": low, "high": high}
        for part, value, (low, high) in shown
    ]
    if result is not None:
        answer: dict[str, object] = {"reliability": result.reliability, "unreliability": result.unreliability}
        answer |= {
            "unreliability_interval": result._as_asked(None).unreliability_interval,
            "exact": table.exact and result.exact,
        }
        output.print_json({"question": asked.words, **answer, "measure": args.measure, "parts": records})
    elif args.csv:
        header = (*parts.COLUMNS, "q", "importance", *(() if table.exact else ("low", "high")))
        print(csv_table([[record.get(name, "") for name in header] for record in records], header), end="")
    else:
        rows = [
            (variables.description(part), float(model.q[part]), certain_digits(bounds, 6)) for part, _, bounds in shown
        ]
        title = f"The parts that matter most to whether {asked.words} ({len(shown):,} of {len(table):,}):"
        output.print_table(title, ("part", "q", args.measure), rows, csv=False)
    return 0
