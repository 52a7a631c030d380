"""The flags that say how an answer is found, as keyword arguments for the library."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from reldd.model.bounds import IfNeeded, checked_tolerance
from reldd.planner import Planner
from reldd.questions.options import BACKENDS, METHODS, Options

from .output import note
from .parsing import count

_USUAL = IfNeeded(1e-6)


def add_limits(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solving")
    group.add_argument("--max-memory", metavar="SIZE", help="as in 2GB (default: half of the machine's)")
    group.add_argument("--timeout", type=float, metavar="SECONDS", help="give up after this long")
    group.add_argument("--threads", type=int, metavar="N", help="to use (default: one for each core)")


def limits(args: argparse.Namespace) -> dict[str, Any]:
    progress = sys.stderr.isatty()
    return {"max_memory": args.max_memory, "timeout": args.timeout, "threads": args.threads, "progress": progress}


def add_tolerance(parser: argparse.ArgumentParser, usual: IfNeeded | None = None) -> None:
    parser.set_defaults(usual_tolerance=(usual := usual or _USUAL))
    parser.add_argument_group("solving").add_argument(
        "--tolerance",
        type=float,
        metavar="WIDTH",
        help=f"the relative width of certain bounds; 0 is exact (default: exact where affordable, else {usual:g})",
    )


def tolerance(args: argparse.Namespace, answers: int = 1) -> float | None:
    """For each of so many answers, which share the time that exactness is worth."""
    usual: IfNeeded = args.usual_tolerance
    return usual.after(usual.seconds / answers) if args.tolerance is None else checked_tolerance(args.tolerance)


def note_bounds(args: argparse.Namespace, exact: bool, stats: dict[str, Any]) -> None:
    """Say that an answer is not what was asked for, if so."""
    reasons = {
        "timeout": "time ran out",
        "max_memory": "memory ran out",
        "precision": "rounding hides the rest",
        "rarity": "the outcome is too rare for this method",
    }
    pruned = "pruned" in stats
    if (confidence := stats.get("confidence") or 1) < 1:
        note(f"note: these are estimates, and their digits and intervals hold at a confidence of {100 * confidence:g}%")
    if stats.get("stopped_by") == "open points":
        note(
            "note: its open points make the network too wide for more digits of the overlaps; --tolerance asks for them"
        )
    elif reason := reasons.get(stats.get("stopped_by", "")):
        note(f"note: {reason}, so the interval is wider than --{'tolerance' if pruned else 'epsilon'} asks")
    elif not exact and pruned and args.tolerance is None:
        note(
            "note: an exact answer would take long, so these are certain bounds at a tolerance of "
            f"{args.usual_tolerance:g}; --tolerance asks for others, and --tolerance 0 for an exact answer"
        )


def add_backend(parser: argparse.ArgumentParser, methods: bool = False) -> None:
    group = parser.add_argument_group("solving")
    words = f"one of {', '.join(BACKENDS)}; only sampling gives estimates"
    group.add_argument("--backend", choices=BACKENDS, default="auto", metavar="NAME", help=words)
    if methods:
        group.add_argument("--method", choices=METHODS, metavar="METHOD", help=f"one of {', '.join(METHODS)}")
        group.add_argument("--decomposition", metavar="FILE", help="a tree decomposition in PACE's .td format")


def planner(args: argparse.Namespace, answers: int = 1, executor: Any = None) -> Planner:
    """By whichever of these flags the command has."""
    given = {
        name: getattr(args, name, None)
        for name in ("method", "decomposition", "epsilon", "confidence", "samples", "seed")
    }
    chosen = tolerance(args, answers) if "tolerance" in args else None
    return Planner(Options(getattr(args, "backend", "auto"), chosen, **given, executor=executor), **limits(args))


def add_sampling(parser: argparse.ArgumentParser, cluster: bool = True) -> None:
    group = parser.add_argument_group("sampling")
    group.add_argument("--epsilon", type=float, help="the relative error to aim for")
    group.add_argument("--confidence", type=float, help="of the interval, as in 0.95")
    group.add_argument("--samples", type=count, metavar="N", help="take this many, in place of --epsilon")
    group.add_argument("--seed", type=int, help="the same seed gives the same estimate")
    if cluster:
        group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster, for sampling or for --per-node")


def sampling(args: argparse.Namespace) -> dict[str, Any]:
    return {"epsilon": args.epsilon, "confidence": args.confidence, "samples": args.samples, "seed": args.seed}
