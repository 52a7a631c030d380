"""`reldd curve`."""

from __future__ import annotations

import argparse
from decimal import Decimal

from reldd.cli import asking, output, solving
from reldd.cli.export import Export
from reldd.cli.parsing import at_least_one
from reldd.errors import InputError
from reldd.formats.probability_columns import constant
from reldd.model.bounds import certain_digits
from reldd.model.probabilities import probability_pair
from reldd.model.results.tabular import Table
from reldd.planner.built.series import curve

_COLUMNS = ("p", "q", "reliability", "unreliability")
_USUAL = [*(f"0.{tenths}" for tenths in range(10)), "0.95", "0.99", "0.999", "0.9999", "0.99999", "1"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    points = parser.add_argument_group("points", "By default the tenths, then ever more nines.")
    either = points.add_mutually_exclusive_group()
    either.add_argument("--at", nargs="+", metavar="P", help="these probabilities that a link works")
    either.add_argument("--at-q", nargs="+", metavar="Q", help="these probabilities that a link fails")
    either.add_argument("--steps", type=at_least_one, metavar="N", help="from 0 to 1 in N equal steps")
    solving.add_backend(parser, methods=True)
    solving.add_tolerance(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, maps=False)


def run(args: argparse.Namespace) -> int:
    if args.backend == "sampling":
        raise InputError("a curve is exact or certain; reldd reliability --backend sampling estimates one point")
    export = Export.of(args)
    texts = args.at_q or args.at or _USUAL
    points = [Decimal(step) / args.steps for step in range(args.steps + 1)] if args.steps else list(map(_number, texts))
    pairs = [probability_pair(point, "a point of the curve", of_failure=bool(args.at_q)) for point in points]
    asked = asking.question(args if args.date is None else argparse.Namespace(**vars(args) | {"p": None, "q": None}))
    if args.p is not None or args.q is not None:
        output.note("note: a curve gives the links its own probabilities; choose them with --at or --at-q")
    event, models = asked.bound_event(), [asked.model(**{"q" if args.at_q else "p": point}) for point in points]
    with solving.planner(args, len(points)) as planner:
        results = curve(models, event, asked.nodes_fail, bool(args.at or args.at_q or args.steps), planner)
    if len(results) < len(points):
        highest = max(p for place, (p, _) in enumerate(pairs) if place not in results)
        output.note(
            f"note: the curve is left out from p = {highest:g} down, where it is not in easy reach; --at tries such "
            "points, and reldd reliability --backend sampling estimates them"
        )
    bounded = next((result for result in results.values() if not result.exact), None)
    stopped = next((result for result in results.values() if "stopped_by" in result.stats), bounded)
    solving.note_bounds(args, bounded is None, stopped.stats if stopped else {})
    ordered = sorted(results.items())
    table = Table(_COLUMNS, [(*pairs[place], *result._cells()[:2]) for place, result in ordered])
    header = (*_COLUMNS, *output.BOTH_BOUNDS * (bounded is not None))
    if export:
        export.write(export.sheet("curve", table))
    if args.json:
        output.print_json(
            {"question": asked.words, **output.chosen(table, header, "reliability"), "exact": not bounded}
        )
    elif args.csv:
        output.print_csv(table, header, "reliability")
    else:
        rows = [
            (*pairs[place], *(x.value if result.exact else certain_digits(x.bounds) for x in result._cells()[:2]))
            for place, result in ordered
        ]
        part = "link works" if args.date is None else "trip runs"
        output.print_table(f"The probability that {asked.words}, when each {part} with probability p:", _COLUMNS, rows)
    return 0


def _number(text: str) -> Decimal:
    number: Decimal | None = constant(text)
    if number is None:
        raise InputError(f"the point {text!r} is not a number; write a probability such as 0.99 or 99%")
    return number
