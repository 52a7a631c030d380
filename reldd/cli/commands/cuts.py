"""`reldd cuts`."""

from __future__ import annotations

import argparse
from functools import cache
from itertools import islice

from reldd.api.weak_points import cuts_in_reach, likeliest
from reldd.cli import asking, output, parts, solving
from reldd.cli.export import Export
from reldd.cli.parsing import at_least_one
from reldd.diagram import cuts
from reldd.diagram.variables import Variables
from reldd.errors import InputError
from reldd.model.map_keys import PIECE_OF
from reldd.model.results.tabular import Table
from reldd.model.structure import Model
from reldd.ops import zdd

_USUAL, _MOST = 20, 10_000  # cuts that are listed unasked, without and with --max-size
_MOST_WRITTEN = 100_000  # a small network can have billions
_SECONDS = 4.0  # that the cuts of one more part may take, with no --max-size


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("cuts")
    group.add_argument("--max-size", type=at_least_one, metavar="K", help="only cuts of at most K parts")
    group.add_argument("--likeliest", action="store_true", help="likeliest first, in place of smallest first")
    top = f"list the first N cuts (default: {_USUAL}, with --max-size {_MOST:,}, and {_MOST_WRITTEN:,} in a file)"
    group.add_argument("--top", type=at_least_one, metavar="N", help=top)
    solving.add_backend(parser)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    model = _model_if_any(asked, args)
    export = Export.of(args, asked.structure)
    count = args.top or (_MOST if args.max_size else _USUAL)
    with solving.planner(args) as planner:
        event, even = asked.bound_event(), asked.structure.at_even_odds(asked.nodes_fail)
        trips = even if args.date is None else model or asked.model(q=0.5)
        found = cuts_in_reach(trips, event, asked.nodes_fail, args.max_size, _SECONDS, planner)
        family, variables, max_size = found.table, Variables(asked.structure, found.parts), found.max_size

        def first(count: int) -> list[list[int]]:
            if model is None or not args.likeliest:
                return [
                    sorted(variables.parts[x] for x in levels) for levels in islice(zdd.sets_by_size(family), count)
                ]
            return [cut for cut, _ in islice(cuts.likeliest(family, variables, model), count)]

        if model is not None and args.likeliest and not args.max_size:  # which need not be among the small ones
            listed = [cut for cut, _ in likeliest(model, event, count, planner, found)]
        else:
            listed = first(count)
    if max_size != args.max_size:
        output.note(
            f"note: only the cuts of size {max_size} or less are in easy reach here; --max-size counts larger ones"
        )
    sizes = zdd.count_sets_by_size(family)
    total = sum(sizes.values())
    order = "likeliest" if args.likeliest else "smallest"
    if export:
        written = listed if args.top else first(_MOST_WRITTEN)
        export.write(export.sheet("cuts", _table(written, variables, model), lambda on: map(on.of, written)))
        if len(written) == _MOST_WRITTEN < total and not args.top:
            output.note(f"note: the file has the {order} {len(written):,} of {total:,} cuts; --top N writes more")
    if args.json:
        records = [
            {
                "size": len(cut),
                "probability": None if model is None else cuts.all_down(model, cut),
                "parts": [parts.fields(variables, part) for part in cut],
            }
            for cut in listed
        ]
        counts = {"max_size": max_size, "count": total, "count_by_size": sizes}
        output.print_json({"question": asked.words, **counts, "cuts": records})
    elif args.csv:
        table = _table(listed, variables, model)
        output.print_csv(table, table.columns[:-1])
    else:
        table, within = _table(listed, variables, model), f" of size {max_size} or less" if max_size else ""
        title = f'Minimal cuts{within} of "{asked.words}": {total:,}'
        output.print_table(title, table.columns[:-1], [row[:-1] for row in table.rows])
    if len(listed) < total:
        output.note(f"note: listed {len(listed):,} of {total:,} cuts, {order} first; --top N lists more")
    return 0


def _table(listed: list[list[int]], variables: Variables, model: Model | None) -> Table:
    """Only a file has the last column."""
    links, describe = variables.structure.network.link_data, cache(variables.description)

    @cache
    def own_id(part: int) -> str:
        known = parts.fields(variables, part)
        return str((links[part] if part < len(links) else {}).get(PIECE_OF, known.get("id", known["name"])))

    rows = [
        (
            len(cut),
            *([] if model is None else [cuts.all_down(model, cut)]),
            " + ".join(map(describe, cut)) or "(none)",
            ";".join(map(own_id, cut)),
        )
        for cut in listed
    ]
    return Table(("size", *["probability"] * (model is not None), "parts", "ids"), rows)


def _model_if_any(asked: asking.Question, args: argparse.Namespace) -> Model | None:
    """Cuts need no probabilities, unless they are to be ranked by them."""
    try:
        return asked.model()
    except InputError:
        if args.likeliest or args.p is not None or args.q is not None:
            raise
        return None
