"""`reldd report`."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import nullcontext, redirect_stderr
from functools import partial
from pathlib import Path
from typing import Any

from reldd.api.rates import note_assumed_units, rates_behind
from reldd.api.weak_points import bottlenecks
from reldd.cli import asking, capacity, output, planning, reading, solving, switching
from reldd.cli.cluster import executor_at
from reldd.errors import InputError, UnsupportedError
from reldd.model.bounds import IfNeeded
from reldd.model.events import bind
from reldd.report import Study, page
from reldd.runtime.arrays import Floats
from reldd.runtime.budget import Budget
from reldd.runtime.files import replacing

_SECONDS, _MEMORY = 20.0, 2 * 10**9  # what a section may take, unless the user says
_ENOUGH_TO_SHOW = IfNeeded(1e-5).after(0.3)  # in tables of three digits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    group = parser.add_argument_group(
        "report", f"Each section may take {_SECONDS:g} s and 2 GB, or --timeout and --max-memory, or it is left out."
    )
    group.add_argument(
        "-o", "--output", metavar="FILE", default="report.html", help="default: report.html; - prints it"
    )
    group.add_argument("--title", help="what to call the network (default: the name of its file)")
    capacity.add_units(parser)
    planning.add_arguments(parser, "--plan-target")
    switching.add_arguments(parser)
    solving.add_backend(parser, methods=True)
    solving.add_tolerance(parser)
    solving.add_sampling(parser)
    solving.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    listener: Any = _Listener(sys.stderr, args.file)
    with redirect_stderr(listener):
        study = _study(args, listener.notes)
        with output.only_from_python() if study.plan else nullcontext():
            html, gaps = page(study, args.title or ("the network" if args.file == "-" else Path(args.file).name))
    for gap in gaps:
        output.note(f"note: {gap}")
    if args.output == "-":
        sys.stdout.buffer.write(html.encode())
    else:
        with replacing(args.output) as file:
            file.write(html.encode())
        output.note(f"wrote {args.output}")
    return 0


class _Listener:
    """A stream that passes everything on, and keeps the notes for the page, without the network's folder."""

    def __init__(self, stream: Any, file: str | None) -> None:
        self._stream, self._folder, self.notes = stream, os.path.join(os.path.dirname(file or ""), ""), list[str]()

    def write(self, text: str) -> Any:
        if (note := text.removeprefix("reldd: note: ")) != text and not note.startswith("compiling "):
            self.notes.append(note.removeprefix(self._folder))
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _study(args: argparse.Namespace, notes: list[str]) -> Study:
    if has_plan := planning.is_asked_for(args):
        if args.targets and args.source is None:
            raise InputError("--target needs --source; in a report, the target of a plan is --plan-target")
        planning.check_flags(args)
    has_units, limits = capacity.has_units(args), solving.limits(args)
    asked = asking.question(args, needs_capacities=has_units and not args.no_network)
    adequacy = capacity.adequacy_of(args, asked.graph, asked.failures) if has_units else None
    plan = planning.planner_of(args, asked, planning.options_of(args, asked)) if has_plan else None
    switching.note_unused_devices(asked.graph)
    with executor_at(args.scheduler) as executor:
        result = asked.answer(solving.planner(args, executor=executor))
    solving.note_bounds(args, result.exact, result.stats)
    limits |= {"timeout": args.timeout or _SECONDS, "max_memory": args.max_memory or min(_MEMORY, Budget().max_memory)}
    return Study(
        bind(asked.event, asked.structure.network),
        asked.words,
        asked.failures,
        asked.model(),
        result,
        _ENOUGH_TO_SHOW if args.tolerance is None else solving.tolerance(args),
        limits,
        _rates(asked, args),
        asked.graph.graph,
        switching.rules(args, asked.structure.network),
        None if asked.flow is None else partial(bottlenecks, asked.graph, asked.event, **asked.failures),
        adequacy,
        plan,
        notes,
    )


def _rates(asked: asking.Question, args: argparse.Namespace) -> Floats | None:
    if not reading.goes_by_rates(args, asked.graph):
        return None
    try:
        rates = rates_behind(asked.model(), asked.nodes_fail)
    except (InputError, UnsupportedError) as error:
        output.note(f"note: the frequency and duration of outages are left out: {error}")
        return None
    note_assumed_units(asked.graph)
    return rates
