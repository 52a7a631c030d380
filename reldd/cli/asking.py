"""The flags that say what is asked, and the question that they add up to."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from reldd.errors import InputError
from reldd.model.demand import node_amounts
from reldd.model.events import Connected, Event, Journey, Reaches, Served, bind
from reldd.model.hopeless import warn_if_hopeless
from reldd.model.network import Network
from reldd.model.quantities import MaxFlow, Quantity, ServedClients, UnservedDemand, bind_quantity, levels_in
from reldd.model.results.reliability import Result
from reldd.model.structure import Model, Structure
from reldd.planner import Planner
from reldd.questions import Probability

from . import capacity, parts, reading, timetables
from .output import note
from .parsing import Percentage, count_or_percentage

if TYPE_CHECKING:
    import networkx as nx

# Each of these flags means something only beside one of those.
_COMPANIONS = {
    "targets": ("source",),
    "every": ("targets",),
    "hops": ("source",),
    "start": ("hops",),
    "deadline": ("hops",),
    "delay": ("hops",),
    "clients": ("servers",),
    "at_least": ("servers",),
    "within": ("source", "servers"),
    "length": ("within",),
    "flow": ("source", "servers"),
}


@dataclass(frozen=True)
class Question:
    graph: nx.Graph
    failures: dict[str, Any]  # p, q, node_p, node_q and dependencies, as far as they are given
    event: Event
    words: str  # completes "the probability that ..."
    flow: Quantity | None = None  # which the event compares, if it is about capacity

    @cached_property
    def structure(self) -> Structure:
        network = Network.of(self.graph)
        levels = () if self.flow is None else levels_in(bind(self.event, network))
        return Structure.of(network, self.failures.get("dependencies"), levels)

    @property
    def nodes_fail(self) -> bool:
        return "node_p" in self.failures or "node_q" in self.failures

    def model(self, **links: Any) -> Model:
        """`p` or `q` replaces the links' own probabilities, or in a timetable those of the trips."""
        structure, replaced = self.structure, ("dependencies", "p", "q") if links else ("dependencies",)
        if links and "date" in self.graph.graph["reading"]:
            risks = timetables.at_probability(self.graph, self.failures["dependencies"], **links)
            structure, links = Structure.of(structure.network, risks), {"p": 1}
        return structure.failing(**links, **{name: x for name, x in self.failures.items() if name not in replaced})

    def bound_event(self) -> Event:
        event = bind(self.event, self.structure.network)
        warn_if_hopeless(self.structure.network, event)
        return event

    def answer(self, planner: Planner) -> Result:
        with planner:
            model = self.model()
            return planner.answer(Probability(model, self.bound_event()))._as_asked(planner.options.tolerance)


def add_arguments(parser: argparse.ArgumentParser, targets: Sequence[str] = ("--targets", "--target")) -> None:
    """The file, its probabilities and the event."""
    reading.add_arguments(parser)
    group = parser.add_argument_group("question", "By default, whether all nodes are connected.")
    nodes: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "NODE"}
    kinds = group.add_mutually_exclusive_group()
    kinds.add_argument("--terminals", **nodes, help="are these connected? No names: the file's own")
    kinds.add_argument("--source", metavar="NODE", help="does it reach one of --targets?")
    kinds.add_argument("--servers", **nodes, help="do these reach all clients? No names: the file's own")
    some_nodes: dict[str, Any] = nodes | {"nargs": "+"}
    group.add_argument(*targets, **some_nodes, help="the nodes that --source should reach")
    group.add_argument("--every", action="store_true", default=None, help="--source has to reach all of --targets")
    group.add_argument("--clients", **nodes, help="by default the marked clients, or else all nodes but the servers")
    group.add_argument("--at-least", type=count_or_percentage, metavar="K", help="K or K%% of the clients are enough")
    group.add_argument("--surviving", action="store_true", help="excuse terminals and clients that have failed")
    within = "only paths of at most so many links count, or with --length, of at most that length"
    group.add_argument("--within", type=_limit, metavar="LIMIT", help=within)
    group.add_argument("--length", metavar="COLUMN", help="what --within limits the sum of, such as km or latency")
    flow = "this much can flow from --source to --targets, or from --servers to --clients"
    group.add_argument("--flow", type=capacity.amount, metavar="AMOUNT", help=flow)
    capacity.add_capacity(group)
    group.add_argument("--hops", choices=("multi", "single"), help="follow links in time: times never fall, or rise")
    group.add_argument("--start", metavar="TIME", help="the earliest time of a journey")
    group.add_argument("--deadline", metavar="TIME", help="the latest time of a journey; with --delay, of its arrival")
    delay = "contacts take time to cross: this column, or the file's own ranges, light times or ride times"
    group.add_argument("--delay", nargs="?", const=True, metavar="COLUMN", help=delay)


def question(args: argparse.Namespace, needs_capacities: bool = False) -> Question:
    """Read the file and put the question together."""
    check_flags(args)
    if args.capacity is not None and not (needs_capacities or _is_about_flow(args)):
        raise InputError("--capacity needs --flow AMOUNT, or --servers to ask whether they meet all the demand")
    return question_about(*reading.load(args, needs_capacities), args)


def question_about(graph: nx.Graph, failures: dict[str, Any], args: argparse.Namespace) -> Question:
    network = Network.of(graph)
    if _is_about_flow(args):
        flow, event, words = _flow(args, graph, network)
        return Question(graph, failures, event, words + parts.while_down(graph), flow)
    if args.source is not None:
        event, words = _from_source(args, graph, network)
    elif args.servers is not None:
        event, words = _service(args, graph, network)
    else:
        event, words = _connection(args, graph, network)
    return Question(graph, failures, event, words + parts.while_down(graph) + timetables.words(args))


def check_flags(args: argparse.Namespace) -> None:
    if args.date is not None and args.source is not None:
        args.hops = args.hops or "multi"
    for flag, companions in _COMPANIONS.items():
        if getattr(args, flag) is not None and all(getattr(args, other) is None for other in companions):
            raise InputError(f"--{flag.replace('_', '-')} needs --{' or --'.join(companions)}")
    for flag in ("hops", "within", "every", "at_least", "surviving", "per_node") if _is_about_flow(args) else ():
        if getattr(args, flag, None) is not None and getattr(args, flag) is not False:
            raise InputError(f"--{flag.replace('_', '-')} does not go with --flow or --capacity; leave it out")
    if args.within is not None and args.hops is not None:
        raise InputError("--within does not apply to journeys; limit those with --deadline and --delay")
    if args.within is not None and args.at_least is not None:
        raise InputError("--within asks about every client, so it does not go with --at-least; see --per-node")
    if args.surviving and (args.source is not None or args.at_least is not None):
        raise InputError("--surviving has no meaning with --source or --at-least; leave it out")


def servers_and_clients(args: argparse.Namespace, graph: nx.Graph) -> tuple[list[Any], list[Any] | None]:
    servers = args.servers or with_role(graph, "server")
    if not servers:
        raise InputError("the file marks no servers; name them after --servers, or give roles in a --nodes table")
    clients = named_clients(args, graph)
    if down := parts.down_nodes(graph):
        surviving = getattr(args, "surviving", False)
        if not clients:  # a server that is down does not become a client
            network = Network.of(graph)
            serving = network.node_set(servers)
            if surviving or any(network.nodes[node] in down for node in serving):
                clients = [network.nodes[node] for node in network.others(serving)]
        servers = parts.working(graph, servers, "server")
        clients = parts.working(graph, clients, "client") if surviving else clients
    return servers, clients or None


def named_clients(args: argparse.Namespace, graph: nx.Graph) -> list[Any]:
    """Those of --clients, or else those that the file marks, if any."""
    clients = args.clients or with_role(graph, "client")
    if args.clients is not None and not clients:
        raise InputError("the file marks no clients; name them after --clients, or leave the flag out")
    return clients


def listed(network: Network, nodes: Sequence[Any], joint: str, kind: str) -> str:
    """Some nodes in words: by name if they are few, else by number."""
    labels = list(dict.fromkeys(network.label(network.node(node)) for node in nodes))
    if len(labels) > 5:
        return f"{'one of ' if joint == 'or' else ''}the {len(labels):,} {kind}"
    return f" {joint} ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _is_about_flow(args: argparse.Namespace) -> bool:
    return args.flow is not None or (args.capacity is not None and args.servers is not None)


def _flow(args: argparse.Namespace, graph: nx.Graph, network: Network) -> tuple[Quantity, Event, str]:
    if args.servers is not None:
        sources, sinks = servers_and_clients(args, graph)
    elif args.targets is None:
        raise InputError("--source needs --targets")
    else:
        sources, sinks = parts.working(graph, [args.source], "source"), args.targets
    origin = listed(network, sources, "and", "servers")
    if args.flow is None:
        demand = node_amounts(network, "demand", "demand") if any("demand" in x for x in network.node_data) else {}
        wanted = network.node_set(args.clients) if args.clients else demand
        if not (amounts := {network.nodes[node]: demand[node] for node in wanted if demand.get(node)}):
            raise InputError("no client has a demand; give it in a --nodes table, or ask for a --flow AMOUNT")
        unserved = UnservedDemand(sources, amounts, "capacity")
        return unserved, unserved <= 0, f"the links can carry all the demand from {origin}"
    sinks = sinks or [network.nodes[node] for node in network.others(network.node_set(sources))]
    flow, to = MaxFlow(sources, sinks), listed(network, sinks, "and", "clients" if args.source is None else "targets")
    return flow, flow >= args.flow, f"{capacity.in_unit(args.flow, graph)} can flow from {origin} to {to}"


def _connection(args: argparse.Namespace, graph: nx.Graph, network: Network) -> tuple[Event, str]:
    if network.directed:
        raise InputError(
            "this network is directed, so Connected does not apply; ask Reaches (--source A --targets B C) or "
            "Served (--servers A), or ignore the directions with --undirected"
        )
    own = graph.graph.get("terminals")
    if args.terminals is None:
        if own:
            note("note: the file names terminals; add --terminals to ask about those and not about all nodes")
        left = parts.working(graph, list(graph), "node") if args.surviving and parts.down_nodes(graph) else None
        return Connected(left, surviving=args.surviving), f"all {'working ' * args.surviving}nodes are connected"
    terminals = args.terminals or own
    if not terminals:
        raise InputError("the file names no terminals; name them after --terminals")
    words = f"{listed(network, terminals, 'and', 'terminals')} are connected"
    left = parts.working(graph, terminals, "terminal")
    if args.surviving:
        return Connected(left, surviving=True), f"{words}, as far as they work"
    return Connected(terminals), words


def _from_source(args: argparse.Namespace, graph: nx.Graph, network: Network) -> tuple[Event, str]:
    if args.targets is None:
        raise InputError("--source needs --targets")
    source = listed(network, parts.working(graph, [args.source], "source"), "", "")
    words = f"{source} reaches {listed(network, args.targets, 'and' if args.every else 'or', 'targets')}"
    if args.hops is None:
        return Reaches(args.source, args.targets, every=bool(args.every), **limit(args, network)), words + limit_words(
            args
        )
    event: Event
    event, *others = (Journey(args.source, target, **journey_rules(args)) for target in args.targets)
    for other in others:
        event = event & other if args.every else event | other
    return event, words + journey_words(args)


def limit(args: argparse.Namespace, network: Network) -> dict[str, Any]:
    length = args.length and (reading.column(args.length, network.link_data) or args.length)
    return {"within": args.within, "length": length}


def limit_words(args: argparse.Namespace) -> str:
    if args.within is None:
        return ""
    if args.length is None:
        return f" within {args.within} link{'s' * (args.within != 1)}"
    return f" within a total {args.length} of {args.within}"


def _limit(text: str) -> float:
    with suppress(ValueError):
        if (number := int(text) if text.isdecimal() else float(text)) >= 0:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is no limit; write a number that is 0 or more, with no unit")


def journey_rules(args: argparse.Namespace) -> dict[str, Any]:
    """Whatever the column of delays, `read` has put them in `delay`."""
    delay = None if args.delay is None else "delay"
    return {"hops": args.hops, "start": args.start, "deadline": args.deadline, "delay": delay}


def journey_words(args: argparse.Namespace) -> str:
    limits = [f" {word} {time}" for word, time in (("from", args.start), ("until", args.deadline)) if time is not None]
    return f" by a {args.hops}-hop journey{' with delays' * (args.delay is not None)}{''.join(limits)}"


def _service(args: argparse.Namespace, graph: nx.Graph, network: Network) -> tuple[Event, str]:
    servers, clients = servers_and_clients(args, graph)
    by = f"served by {listed(network, servers, 'or', 'servers')}"
    if isinstance(args.at_least, Percentage):
        served = ServedClients(servers, clients)
        total = bind_quantity(served, network)._largest(network)
        least = args.at_least.of(total)
        return served >= least, f"at least {least} clients ({args.at_least.percent}% of {total}) are {by}"
    if args.at_least is not None:
        return ServedClients(servers, clients) >= args.at_least, f"at least {args.at_least} clients are {by}"
    working = "working " * args.surviving
    who = f"every other {working}node" if clients is None else f"every {working}client (of {len(set(clients))})"
    return Served(
        servers, clients, surviving=args.surviving, **limit(args, network)
    ), f"{who} is {by}{limit_words(args)}"


def with_role(graph: nx.Graph, role: str) -> list[Any]:
    return [node for node, marked in graph.nodes(data="role") if marked in (role, "both")]
