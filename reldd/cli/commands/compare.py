"""`reldd compare`."""

from __future__ import annotations

import argparse

from reldd.api.crosscheck import SECONDS_EACH, compare
from reldd.cli import asking, output, solving
from reldd.cli.cluster import executor_at
from reldd.errors import TooLargeError
from reldd.runtime.tabulate import printable

DISAGREEMENT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("backends", f"Each gets {SECONDS_EACH} s, or as long as --timeout says.")
    group.add_argument("--backends", "--backend", nargs="+", metavar="NAME", help="backends or methods; by default all")
    solving.add_sampling(parser)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    asked = asking.question(args)
    how = {**asked.failures, **solving.sampling(args), **solving.limits(args)}
    with executor_at(args.scheduler) as executor:
        check = compare(asked.graph, asked.event, backends=args.backends, executor=executor, **how)
    if args.json:
        results = {name: output.result_fields(result) for name, result in check.results.items()}
        fields = {"agree": check.agree, "results": results, "seconds": check.seconds, "skipped": check.skipped}
        output.print_json({"question": asked.words, **fields})
    else:
        print(printable(f"The probability that {asked.words}:"))
        print(check)
    if not check.results:
        raise TooLargeError("no backend answered; allow more with --timeout or --max-memory, or name other backends")
    return 0 if check.agree else DISAGREEMENT
