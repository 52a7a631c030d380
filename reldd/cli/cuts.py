"""`reldd cuts`."""

from __future__ import annotations

import argparse
from itertools import islice

from reldd.diagram import cuts
from reldd.diagram.limits import Limits
from reldd.errors import InputError
from reldd.model.structure import Model
from reldd.ops import zdd
from reldd.runtime.tabulate import csv_table

from . import asking, compiling, output, solving

_USUAL, _MOST = 20, 10_000  # cuts that are listed unasked, without and with --max-size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("cuts")
    group.add_argument("--max-size", type=compiling.at_least_one, metavar="K", help="only cuts of at most K parts")
    group.add_argument("--likeliest", action="store_true", help="likeliest first, in place of smallest first")
    group.add_argument(
        "--top",
        type=compiling.at_least_one,
        metavar="N",
        help=f"list the first N cuts (default: {_USUAL}, or with --max-size {_MOST:,})",
    )
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    model = _model_if_any(asked, args)
    with Limits(**solving.limits(args)) as budget:
        diagram, _ = compiling.compiled(asked, args)
        layout = diagram._layout
        family = cuts.minimal_sets(diagram._table, layout, diagram._event, "cuts", args.max_size, budget)
    if model is not None and args.likeliest:
        ordered = (parts for parts, _ in cuts.likeliest(family, layout, model))
    else:
        ordered = (sorted(layout.parts[level] for level in levels) for levels in zdd.sets_by_size(family))
    listed = list(islice(ordered, args.top or (_MOST if args.max_size else _USUAL)))
    probabilities = [None if model is None else cuts.all_down(model, parts) for parts in listed]
    sizes = zdd.count_sets_by_size(family)
    total = sum(sizes.values())
    if args.json:
        records = [
            {"size": len(parts), "probability": probability, "parts": [compiling.part_fields(layout, x) for x in parts]}
            for parts, probability in zip(listed, probabilities, strict=True)
        ]
        counts = {"max_size": args.max_size, "count": total, "count_by_size": sizes}
        output.print_json({"question": asked.words, **counts, "cuts": records})
    else:
        header = ("size", "parts") if model is None else ("size", "probability", "parts")
        rows = [
            (len(parts), *[probability][: model is not None], " + ".join(map(layout.description, parts)) or "(none)")
            for parts, probability in zip(listed, probabilities, strict=True)
        ]
        if args.csv:
            print(csv_table(rows, header), end="")
        else:
            within = f" of size {args.max_size} or less" if args.max_size else ""
            title = f'Minimal cuts{within} of "{asked.words}": {total:,}'
            output.print_table(title, header, rows)
    if len(listed) < total:
        first = "likeliest" if args.likeliest else "smallest"
        output.note(f"note: listed {len(listed):,} of {total:,} cuts, {first} first; --top N lists more")
    return 0


def _model_if_any(asked: asking.Question, args: argparse.Namespace) -> Model | None:
    """Cuts need no probabilities, unless they are to be ranked by them."""
    try:
        return asked.model()
    except InputError:
        if args.likeliest or args.p is not None or args.q is not None:
            raise
        return None
