"""`reldd curve`."""

from __future__ import annotations

import argparse
from decimal import Decimal
from itertools import chain
from typing import Any

from reldd.api.curves import diagram_in_reach, points_in_reach
from reldd.backends.options import Options
from reldd.backends.registry import choose_backend
from reldd.cli import asking, output, parts, solving
from reldd.errors import InputError
from reldd.formats.probability_columns import constant
from reldd.model.bounds import certain_digits
from reldd.model.probabilities import probability_pair
from reldd.model.results.reliability import Result
from reldd.runtime.budget import Budget

_USUAL = [*(f"0.{tenths}" for tenths in range(10)), "0.95", "0.99", "0.999", "0.9999", "0.99999", "1"]
_SECONDS_FOR_A_DIAGRAM = 1.0  # for each point that it answers
_NO_CHOICE = {"backend": "auto", "method": None, "decomposition": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    points = parser.add_argument_group("points", "By default the tenths, then ever more nines.")
    either = points.add_mutually_exclusive_group()
    either.add_argument("--at", nargs="+", metavar="P", help="these probabilities that a link works")
    either.add_argument("--at-q", nargs="+", metavar="Q", help="these probabilities that a link fails")
    either.add_argument("--steps", type=parts.at_least_one, metavar="N", help="from 0 to 1 in N equal steps")
    solving.add_backend(parser)
    solving.add_tolerance(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    if args.backend == "sampling":
        raise InputError(
            "a curve is exact or certain; for an estimate, ask reldd reliability --backend sampling at each p"
        )
    texts = args.at_q or args.at or _USUAL
    points = [Decimal(step) / args.steps for step in range(args.steps + 1)] if args.steps else list(map(_number, texts))
    pairs = [probability_pair(point, "a point of the curve", of_failure=bool(args.at_q)) for point in points]
    asked = asking.question(args if args.date is None else argparse.Namespace(**vars(args) | {"p": None, "q": None}))
    if args.p is not None or args.q is not None:
        output.note("note: a curve gives the links its own probabilities; choose them with --at or --at-q")
    results = _results(asked, args, "q" if args.at_q else "p", points)
    if len(results) < len(points):
        highest = max(p for place, (p, _) in enumerate(pairs) if place not in results)
        output.note(
            f"note: the curve is left out from p = {highest:g} down, where it is not in easy reach; --at tries such "
            "points, and reldd reliability --backend sampling estimates them"
        )
    bounded = next((result for result in results.values() if not result.exact), None)
    solving.note_bounds(args, bounded is None, bounded.stats if bounded else {})
    header: tuple[str, ...] = ("p", "q", "reliability", "unreliability")
    rows: list[tuple[Any, ...]] = []
    for place, result in sorted(results.items()):
        values = result.reliability, result.unreliability
        intervals = result.interval or (values[0],) * 2, result.unreliability_interval or (values[1],) * 2
        if args.json or args.csv:
            rows.append((*pairs[place], *values, *(chain(*intervals) if bounded else ())))
        else:
            rows.append((*pairs[place], *(values if result.exact else map(certain_digits, intervals))))
    if bounded and (args.json or args.csv):
        header += ("low", "high", "unreliability_low", "unreliability_high")
    if args.json:
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        output.print_json({"question": asked.words, **columns, "exact": bounded is None})
    else:
        part = "link works" if args.date is None else "trip runs"
        title = f"The probability that {asked.words}, when each {part} with probability p:"
        output.print_table(title, header, rows, args.csv)
    return 0


def _number(text: str) -> Decimal:
    number: Decimal | None = constant(text)
    if number is None:
        raise InputError(f"the point {text!r} is not a number; write a probability such as 0.99 or 99%")
    return number


def _results(asked: asking.Question, args: argparse.Namespace, side: str, points: list[Decimal]) -> dict[int, Result]:
    """By the point's place. One diagram answers at all points; a backend, which may reach further, is asked at each."""
    event, limits, how = asked.bound_event(), solving.limits(args), solving.backend(args)
    if how == _NO_CHOICE and args.date is None:
        with Budget(**limits) as budget:
            seconds = _SECONDS_FOR_A_DIAGRAM * len(points)
            diagram = diagram_in_reach(asked.model(q=0.5), event, asked.nodes_fail, seconds, budget)
        if diagram is not None:
            nodes = {name: value for name, value in asked.failures.items() if name.startswith("node")}
            return dict(enumerate(diagram.probability(**{side: points}, **nodes)))
    options = Options(how["method"], decomposition=how["decomposition"], tolerance=solving.tolerance(args, len(points)))
    solver, models = choose_backend(args.backend, options), [asked.model(**{side: point}) for point in points]
    if how == _NO_CHOICE and not (args.at or args.at_q or args.steps):
        with Budget(**limits) as budget:
            if found := dict(points_in_reach(models, event, options, budget)):
                return found
    results = {}
    for place, model in enumerate(models):
        with Budget(**limits) as budget:
            results[place] = solver.reliability(model, event, options, budget)
    return results
