"""`reldd curve`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from decimal import Decimal

from reldd.api import questions
from reldd.errors import InputError
from reldd.formats.probability_columns import constant
from reldd.model.probabilities import probability_pair
from reldd.model.results import Result
from reldd.ops import cudd

from . import asking, compiling, output, solving

_USUAL = [*(f"0.{tenths}" for tenths in range(10)), "0.95", "0.99", "0.999", "0.9999", "0.99999", "1"]
_NO_CHOICE = {"backend": "auto", "method": None, "decomposition": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    points = parser.add_argument_group("points", "By default the tenths, then ever more nines.")
    either = points.add_mutually_exclusive_group()
    either.add_argument("--at", nargs="+", metavar="P", help="these probabilities that a link works")
    either.add_argument("--at-q", nargs="+", metavar="Q", help="these probabilities that a link fails")
    either.add_argument("--steps", type=compiling.at_least_one, metavar="N", help="from 0 to 1 in N equal steps")
    solving.add_backend(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=True)


def run(args: argparse.Namespace) -> int:
    if args.backend == "sampling":
        raise InputError("a curve is exact; for an estimate, ask reldd reliability --backend sampling at each p")
    texts = args.at_q or args.at or _USUAL
    points = [Decimal(step) / args.steps for step in range(args.steps + 1)] if args.steps else list(map(_number, texts))
    pairs = [probability_pair(point, "a point of the curve", of_failure=bool(args.at_q)) for point in points]
    asked = asking.question(args)
    if args.p is not None or args.q is not None:
        output.note("note: a curve gives the links its own probabilities; choose them with --at or --at-q")
    results = _results(asked, args, "q" if args.at_q else "p", points)
    header = ("p", "q", "reliability", "unreliability")
    rows = [(*pair, result.reliability, result.unreliability) for pair, result in zip(pairs, results, strict=True)]
    if args.json:
        output.print_json({"question": asked.words} | dict(zip(header, zip(*rows, strict=True), strict=True)))
    else:
        title = f"The probability that {asked.words}, when each link works with probability p:"
        output.print_table(title, header, rows, args.csv)
    return 0


def _number(text: str) -> Decimal:
    number: Decimal | None = constant(text)
    if number is None:
        raise InputError(f"the point {text!r} is not a number; write a probability such as 0.99 or 99%")
    return number


def _results(asked: asking.Question, args: argparse.Namespace, side: str, points: list[Decimal]) -> list[Result]:
    """One diagram answers at all points. Another backend, which may reach further, is asked at each."""
    failures = {name: value for name, value in asked.failures.items() if name not in ("p", "q")}
    if solving.backend(args) == _NO_CHOICE and cudd.available():
        diagram, probabilities = compiling.compiled(replace(asked, failures=failures), args)
        p, q = (points, None) if side == "p" else (None, points)
        return diagram.probability(p, q=q, **probabilities)
    how = failures | solving.backend(args) | solving.limits(args)
    return [questions.reliability(asked.graph, asked.event, **{side: point} | how) for point in points]
