"""`reldd plan`."""

from __future__ import annotations

import argparse
from typing import Any

from reldd.cli import asking, output, planning, solving, switching
from reldd.cli.export import Export
from reldd.errors import InputError, TooLargeError
from reldd.model.plans import Option
from reldd.model.results.plans import Place, Plan
from reldd.model.results.tabular import Table, cell_text
from reldd.model.structure import Structure
from reldd.runtime.tabulate import text_table
from reldd.runtime.words import counted

_COLUMNS = ("option", "kind", "cost", "contribution")
_WHERE = ("name", "group", "id", "source", "target", "key", "node")
_FIGURES = ("budget", "target", "cost", "before", "after", "bound", "gap", "optimal", "exact")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser, targets=["--targets"])
    group = planning.add_arguments(parser, "--target", "--plan-target")
    curve = "also the best result for each of these budgets (default: eight steps to twice the plan's)"
    group.add_argument("--curve", nargs="*", type=planning.budget, metavar="BUDGET", help=curve)
    switching.add_service(group)
    switching.add_arguments(parser)
    solving.add_backend(parser)
    solving.add_tolerance(parser)
    solving.add_sampling(parser, cluster=False)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.objective == "flow" and args.flow is None:
        args.flow = 0  # any amount has the same flow behind it
    planning.check_flags(args)
    _refuse_idle_flags(args)
    asked = asking.question(args)
    switching.note_unused_devices(asked.graph)
    export = Export.of(args, asked.structure)
    options, curve = planning.options_of(args, asked), None
    with output.only_from_python():
        plan = planning.planner_of(args, asked, options)(**solving.limits(args))
        gains: list[Any] = [None] * len(plan.chosen)
        interrupted = _was_interrupted(plan)
        try:
            gains = gains if interrupted else plan._gains
        except KeyboardInterrupt:
            interrupted = True
        try:
            if args.curve is not None and not interrupted:
                curve = plan.curve([planning.in_money(each, options) for each in args.curve] or None)
                interrupted = _was_interrupted(curve[-1])
        except TooLargeError as error:
            output.note(f"note: the curve is left out: {error}")
        except KeyboardInterrupt:
            interrupted = True
    _note_shortfalls(args, plan, curve or [])
    structure, words = asked.structure, asked.words if args.objective in (None, "unreliability") else None
    ranked = sorted(zip(plan.chosen, plan._places, gains, strict=True), key=lambda x: -x[2].value if x[2] else 0)
    rows = [(x.label, x.kind, option.cost, gain, *_where(option, x, structure)) for option, x, gain in ranked]
    chosen = Table((*_COLUMNS, *_WHERE), rows)
    if export:
        places = [place for _, place, _ in ranked]
        sheet = export.sheet("plan", chosen, lambda on: (x.shape(on) for x in places), [x.part for x in places])
        export.write(*([export.sheet("curve", curve._table())] if curve else []), sheet)
    if args.json:
        found = {"question": words, "objective": plan.objective, "options": len(options), **_fields(plan)}
        columns = chosen.plain_columns()
        found["chosen"] = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if curve is not None:
            found["curve"] = [_fields(each) | {"chosen": [place.label for place in each._places]} for each in curve]
        output.print_json(found)
    elif args.csv:
        filled = [["" if cell is None else cell for cell in row] for row in rows]
        output.print_csv(Table(chosen.columns, filled) if curve is None else curve._table())
    else:
        head = [("question", words)] if words else []
        print(text_table([*head, *plan._rows(), ("chosen", f"{len(rows):,} of {counted(len(options), 'option')}")]))
        tables = [Table(_COLUMNS, [row[:4] for row in rows]), *([curve._table()] if curve else [])]
        for table in (each for each in tables if each.rows):
            print("\n" + text_table([list(map(cell_text, row)) for row in table.rows], table.columns))
    return output.INTERRUPTED if interrupted else 0


def _refuse_idle_flags(args: argparse.Namespace) -> None:
    idle = [] if args.objective in planning.INDICES else ["switching", "no_overlaps", "momentary", "customers"]
    idle += ["demand"] * (bool(idle) and (args.objective != "unserved-demand" or args.capacity is not None))
    idle += ["clients"] * (not idle)
    if flag := next((name for name in idle if getattr(args, name) not in (None, False)), None):
        raise InputError(
            f"--{flag.replace('_', '-')} does nothing for the objective {args.objective or 'unreliability'}; leave it "
            "out, or choose another with --objective"
        )


def _was_interrupted(plan: Plan) -> bool:
    return plan.stats.get("stopped_by") == "interrupt"


def _note_shortfalls(args: argparse.Namespace, plan: Plan, curve: list[Plan]) -> None:
    if plan._shortfall:
        output.note(
            f"note: {plan._shortfall}, so this is the best plan found, and may be farther than --gap from the best"
        )
    elif not plan.exact and args.tolerance is None:
        output.note("note: exact figures would take long, so these have certain bounds; --tolerance asks for others")
    if short := [each for each in curve if each._shortfall]:
        output.note(f"note: {short[-1]._shortfall}, so the curve has a wider gap at {counted(len(short), 'budget')}")


def _fields(plan: Plan) -> dict[str, Any]:
    figures = {name: getattr(plan, name) for name in _FIGURES}
    return figures | {"intervals": None if plan.exact else plan.intervals, "stopped_by": plan.stats.get("stopped_by")}


def _where(option: Option, place: Place, structure: Structure) -> tuple[Any, ...]:
    """As in the file."""
    network, part = structure.network, place.part
    nodes = [network.nodes[node] for node in place.nodes]
    own: dict[str, Any] = {"name": option.name, "group": option.group}
    own |= dict(zip(("source", "target") if place.kind == "link" else ("node",), nodes, strict=False))
    if part is not None and part < structure.first_node:
        own |= dict(
            zip(
                ("id", "source", "target", "key"),
                (network.link_data[part].get("id"), *network.links[part]),
                strict=False,
            )
        )
    elif part is not None:
        own["node" if part < structure.first_risk else "id"] = structure.name_of(part)
    return tuple(map(own.get, _WHERE))
