"""`reldd lifetime`."""

from __future__ import annotations

import argparse

from reldd.api.lifetimes import lifetime_of
from reldd.api.lives import Lives
from reldd.api.rates import note_assumed_units
from reldd.cli import asking, output, reading, solving
from reldd.cli.export import Export
from reldd.model.bounds import certain_digits
from reldd.model.results.tabular import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group("lifetime", "Nothing is repaired, and each part fails at its rate.")
    group.add_argument(
        "--at", "--times", nargs="+", metavar="YEARS", help="the ages (default: up to three times the mean life)"
    )
    group.add_argument("--no-mttf", action="store_true", help="leave out the mean, which can be out of reach")
    solving.add_tolerance(parser)
    solving.add_backend(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser, maps=False)


def run(args: argparse.Namespace) -> int:
    export = Export.of(args)
    reading.refuse_probabilities(args)
    if args.repair is not None or args.node_repair is not None:
        output.note("note: a lifetime is without repair, so the repair times make no difference")
    asked = asking.question(args)
    lives = Lives(asked.structure, nodes=asked.nodes_fail)
    note_assumed_units(asked.graph)
    mttf = not (args.no_mttf or (args.csv and args.at))  # which has no place in a bare table
    with solving.planner(args, len(args.at or range(12))) as planner:
        found = lifetime_of(lives, asked.bound_event(), args.at, mttf, planner)
    solving.note_bounds(args, found.exact, found.stats)
    table = found._table()
    if export:
        mean = Table(("mttf", "mttf_error"), [(found.mttf, found.mttf_error)])
        export.write(export.sheet("lifetime", table), *[export.sheet("mean", mean)] * mttf)
    if args.json:
        names = ("mttf", "mttf_error", "times", "reliability", "unreliability", "intervals", "unreliability_intervals")
        output.print_json(
            {"question": asked.words, **{name: getattr(found, name) for name in names}, "exact": found.exact}
        )
    elif args.csv:
        output.print_csv(table)
    else:
        for name, text in found._mean_rows():
            print(f"The {name} is {text}.")
        rows = [(years, *(certain_digits(cell.bounds) for cell in cells)) for years, *cells in table.rows]  # type: ignore[attr-defined]
        output.print_table(f"The probability that {asked.words}, with no repair:", table.columns, rows)
    return 0
