"""`reldd compare`."""

from __future__ import annotations

import argparse

from reldd.api.crosscheck import SECONDS_EACH, CrossCheck, compare
from reldd.cli import asking, output, solving
from reldd.cli.cluster import executor_at
from reldd.cli.export import Export
from reldd.errors import TooLargeError
from reldd.model.results.tabular import Table
from reldd.runtime.tabulate import printable

DISAGREEMENT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("backends", f"Each gets {SECONDS_EACH} s, or as long as --timeout says.")
    group.add_argument(
        "--backends", "--backend", nargs="+", metavar="NAME", help="the backends or methods to ask (default: all)"
    )
    solving.add_sampling(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=False, maps=False)


def run(args: argparse.Namespace) -> int:
    export = Export.of(args)
    asked = asking.question(args)
    how = {**asked.failures, **solving.sampling(args), **solving.limits(args)}
    with executor_at(args.scheduler) as executor:
        check = compare(asked.graph, asked.event, backends=args.backends, executor=executor, **how)
    if export and check.results:
        export.write(export.sheet("compare", _table(check)))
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


def _table(check: CrossCheck) -> Table:
    """With numbers where the printed one has text."""
    rows = []
    for (name, seconds), shown in zip(check.seconds.items(), check._table().rows, strict=True):
        answer = (*x._cells()[:2], x.exact, x.confidence) if (x := check.results.get(name)) else (None,) * 4
        rows.append((name, *answer, seconds, check.skipped.get(name, shown[-1])))
    return Table(("backend", "reliability", "unreliability", "exact", "confidence", "seconds", "verdict"), rows)
