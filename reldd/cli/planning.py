"""The flags that say what a plan can buy, and what it is for."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import reldd
from reldd.errors import InputError
from reldd.formats.numbers import int_or_float, number
from reldd.model.demand import node_amounts
from reldd.model.plans import NewLink, Option
from reldd.model.quantities import UnservedClients, UnservedDemand
from reldd.model.rates import RATE

from . import asking, reading, solving, switching
from .parsing import Percentage

if TYPE_CHECKING:
    from reldd.model.results.plans import Plan

INDICES = ("saifi", "saidi", "eens")
_OBJECTIVES = ("unreliability", *INDICES, "unserved-clients", "unserved-demand", "flow")
# For each flag: its function, the settings that it needs, the others that it takes, and an example.
_CANDIDATES = {
    "harden": ("harden_options", "cost", "per p q rate repair factor links", "cost=90 per=km factor=0.1"),
    "new_links": (
        "link_options",
        "within cost",
        "per p q rate repair capacity devices nodes crs",
        "within=300 cost=2 q=0.001",
    ),
    "new_devices": ("device_options", "cost", "kind time p links", "kind=valve cost=5"),
    "automate": ("automation_options", "cost", "time", "cost=9 time=0.05"),
}


def add_arguments(parser: argparse.ArgumentParser, *target: str) -> Any:
    group = parser.add_argument_group("what a plan can buy", "Each flag with settings may be given more than once.")
    group.add_argument("--options", metavar="TABLE", help="what can be bought, with its costs")
    for name, what in {
        "harden": "harden any link",
        "new_links": "join any two nodes within a distance",
        "new_devices": "put a device at any end that has none",
        "automate": "make any manual switch quick",
    }.items():
        words = f"{what}, as in {_CANDIDATES[name][3]}; settings: {' '.join(_CANDIDATES[name][1:3])}"
        group.add_argument(_flag(name), nargs="+", action="append", metavar="NAME=VALUE", help=words)
    group = parser.add_argument_group("plan")
    aim = group.add_mutually_exclusive_group()
    aim.add_argument("--budget", type=budget, help="the most to spend; 3%% is that share of all options")
    reach = "or the figure to reach at the least cost"
    aim.add_argument(*target, dest="plan_target", type=_amount, metavar="FIGURE", help=reach)
    words = f"what to improve: {', '.join(_OBJECTIVES)} (default: the first)"
    group.add_argument("--objective", type=str.lower, choices=_OBJECTIVES, metavar="NAME", help=words)
    group.add_argument("--gap", type=_amount, help="stop when proven this near to the best (default: 1%%)")
    return group


def budget(text: str) -> float | Percentage:
    if text.strip().endswith("%") and (percent := number(text.strip()[:-1])) is not None and 0 <= percent <= 100:
        return Percentage(percent)
    return _amount(text) if "%" not in text else _amount("")


def _amount(text: str) -> float:
    """1,500 could be either of two numbers, and is refused."""
    if (found := number(text.strip(), "." if "," not in text else None)) is None or not 0 <= found < 1e150:
        raise argparse.ArgumentTypeError("write a number that is 0 or more, as in 2500 or 1e-5, or a percentage")
    return float(found)


def in_money(given: float | Percentage, options: list[Option]) -> float:
    if not isinstance(given, Percentage):
        return given
    return math.fsum(float(option.cost) for option in options) * float(given.percent / 100)


def is_asked_for(args: argparse.Namespace) -> bool:
    flags = ("options", *_CANDIDATES, "budget", "plan_target", "objective", "gap")
    return any(getattr(args, name) is not None for name in flags)


def check_flags(args: argparse.Namespace) -> None:
    """An objective that is about supply implies the servers that the file marks."""
    if not any(getattr(args, name) for name in ("options", *_CANDIDATES)):
        raise InputError(f"a plan needs things to buy; give --options TABLE, or {', '.join(map(_flag, _CANDIDATES))}")
    if args.budget is None and args.plan_target is None:
        raise InputError("a plan needs --budget, the most to spend, or --plan-target, the figure to reach")
    if (objective := args.objective) in (None, "unreliability"):
        return
    unfit = ["terminals", "within", "at_least", "hops", *(["source", "flow"] * (objective != "flow"))]
    unfit += ["surviving", "capacity"] * (objective in INDICES) + ["capacity"] * (objective == "unserved-clients")
    if flag := next((x for x in unfit if getattr(args, x) is not None and getattr(args, x) is not False), None):
        raise InputError(f"{_flag(flag)} does not go with --objective {objective}; leave it out")
    if args.source is None:
        args.servers = args.servers or []
    if objective == "flow" and args.flow is None:
        raise InputError("--objective flow needs --flow AMOUNT, which the rest of the report is about")
    if objective in INDICES:
        reading.refuse_probabilities(args)


def options_of(args: argparse.Namespace, asked: asking.Question) -> list[Option]:
    graph, options = asked.graph, list[Option]()
    if args.options is not None:
        how = {"dependencies": asked.failures.get("dependencies"), "encoding": args.encoding, "decimal": args.decimal}
        options += reldd.read_options(reading.file(args.options), graph, **how)
    for name, (function, *_) in _CANDIDATES.items():
        for words in getattr(args, name) or ():
            try:
                options += getattr(reldd, function)(graph, **_settings(name, words))
            except InputError as error:
                raise InputError(f"{_flag(name)}: {error}") from None
    if isinstance(args.capacity, str):  # which has given the network's own links theirs
        column = reading.column(args.capacity, asked.structure.network.link_data)
        options = [_with_capacity(x, column, number(args.capacity)) if isinstance(x, NewLink) else x for x in options]
    return options


def _settings(name: str, words: list[str]) -> dict[str, Any]:
    _, needed, others, example = _CANDIDATES[name]
    settings: dict[str, Any] = {}
    for word in words:
        key, _, text = word.partition("=")
        if key not in f"{needed} {others}".split() or not text or key in settings:
            raise InputError(
                f"{word!r} is not understood; give each of {needed} {others} once at most, as in {example}"
            )
        value = None if key in ("per", "crs") else number(text, "." if "," not in text else None)
        if key in ("links", "nodes"):
            settings[key] = text.split(",")
        else:
            settings[key] = int_or_float(value) if value is not None else None if text.lower() == "none" else text
    if lacking := [key for key in needed.split() if key not in settings]:
        raise InputError(f"{lacking[0]}= is missing; write, for example, {example}")
    return settings


def _with_capacity(link: NewLink, column: str | None, for_all: Any) -> NewLink:
    own = {"capacity": link.attributes.get(str(column), for_all and int_or_float(for_all)), **link.attributes}
    return NewLink(link.u, link.v, cost=link.cost, group=link.group, name=link.name, **own)


def planner_of(args: argparse.Namespace, asked: asking.Question, options: list[Option]) -> Callable[..., Plan]:
    """`best_plan`, which then takes the limits."""
    graph, objective, given = _objective(args, asked)
    given |= {"target": args.plan_target} if args.budget is None else {"budget": in_money(args.budget, options)}
    given |= {} if args.gap is None else {"gap": args.gap}
    given |= {"tolerance": args.tolerance, "backend": args.backend, **solving.sampling(args)}
    return partial(reldd.best_plan, graph, objective, options, **given)


def _objective(args: argparse.Namespace, asked: asking.Question) -> tuple[Any, Any, dict[str, Any]]:
    graph, network, failures = asked.graph, asked.structure.network, dict(asked.failures)
    if args.objective in (None, "unreliability"):
        return graph, asked.event, failures
    if asked.flow is not None:
        return graph, asked.flow, failures
    servers, clients = asking.servers_and_clients(args, graph)
    demand = reading.column(getattr(args, "demand", None), network.node_data)
    if args.objective == "unserved-clients":
        return graph, UnservedClients(servers, clients, surviving=args.surviving), failures
    if args.objective == "unserved-demand":
        amounts = node_amounts(network, demand or "demand", "demand")
        wanted = network.node_set(args.clients) if args.clients else amounts
        return graph, UnservedDemand(servers, {network.nodes[x]: amounts.get(x, 0) for x in wanted}), failures
    if not asked.nodes_fail:  # the library counts the rates of nodes unasked, and the commands do not
        graph = graph.copy()
        for _, data in graph.nodes(data=True):
            data.pop(RATE, None)
    service = {"servers": servers, "customers": switching.customers(args, graph, network), "demand": demand}
    return (
        graph,
        args.objective,
        service | switching.given(args, network) | {"dependencies": failures.get("dependencies")},
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
