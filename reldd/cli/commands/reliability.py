"""`reldd reliability`."""

from __future__ import annotations

import argparse
import time
import warnings
from typing import TYPE_CHECKING, Any

from reldd.api.batch import reliabilities
from reldd.cli import asking, output, parts, reading, solving, switching, timetables
from reldd.cli.cluster import executor_at
from reldd.cli.export import Export
from reldd.errors import Error, InputError, TooLargeError, UnsupportedError
from reldd.model.bounds import certain_digits, complement, outward
from reldd.model.events import Journey, Served, bind
from reldd.model.hopeless import HOPELESS
from reldd.model.network import Network
from reldd.model.quantities import Components, Flow, Quantity, UnservedClients, bind_quantity
from reldd.model.results.reliability import COLUMNS, Reachability, Result
from reldd.model.results.tabular import Table
from reldd.model.structure import Structure
from reldd.planner import Planner
from reldd.questions import EachNode, Shares
from reldd.questions.options import Options
from reldd.runtime.tabulate import text_table
from reldd.runtime.words import counted

if TYPE_CHECKING:
    from reldd.model.results.outages import Outages

_OUTAGE_FIGURES = ("frequency", "duration", "downtime", "mtbf")
_SECONDS_FOR_OUTAGES = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    tables = parser.add_argument_group("a table in place of one number").add_mutually_exclusive_group()
    tables.add_argument("--per-node", action="store_true", help="a table: the chance that each node is reached")
    tables.add_argument(
        "--distribution",
        action="store_true",
        help="of the number of unserved clients with --servers, of the flow with --capacity, or else of components",
    )
    solving.add_backend(parser, methods=True)
    solving.add_tolerance(parser)
    solving.add_sampling(parser)
    switching.add_arguments(parser)
    solving.add_limits(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with executor_at(args.scheduler) as executor:
        (_per_node if args.per_node else _distribution if args.distribution else _one_number)(args, executor)
    return 0


def _one_number(args: argparse.Namespace, executor: Any) -> None:
    export = Export.of(args)
    asked, started = asking.question(args), time.perf_counter()
    result = asked.answer(solving.planner(args, executor=executor))
    seconds = time.perf_counter() - started
    solving.note_bounds(args, result.exact, result.stats)
    outages = None if args.csv and not export else _outages(asked, args, result, seconds)
    fields, cells = output.result_fields(result), dict(zip(COLUMNS, result._cells(), strict=True))
    cells |= {} if result.confidence is None else {"confidence": result.confidence}
    if outages:
        figures = output.figure_fields(outages)
        fields |= {name: figures[name] for name in _OUTAGE_FIGURES} | {"outage_intervals": figures["intervals"]}
        cells |= {name: outages._figures[name] for name in _OUTAGE_FIGURES}
    table = Table(list(cells), [list(cells.values())])
    if export:
        export.write(export.sheet("reliability", table))
    if args.json:
        output.print_json({"question": asked.words, **fields, "seconds": seconds})
    elif args.csv:
        bounds = (*output.BOTH_BOUNDS, "confidence") * bool(result.interval and result.unreliability_interval)
        output.print_csv(table, ("reliability", "unreliability", "exact", "backend", *bounds), "reliability")
    else:
        network = f"{counted(len(asked.graph), 'node')}, {counted(asked.graph.number_of_edges(), 'link')}"
        rows, (*answer, route) = [("network", network), ("question", asked.words)], result._rows()
        answer += [row for row in outages._rows() if row[0] in _OUTAGE_FIGURES] + outages._faults() if outages else []
        print(text_table([*rows, *answer, route, ("time", f"{seconds:.2f} s")]))


def _outages(asked: asking.Question, args: argparse.Namespace, result: Result, seconds: float) -> Outages | None:
    """Where the links have rates. They were not asked for, so what stands in their way is only noted."""
    if not reading.goes_by_rates(args, asked.graph):
        return None
    from reldd.api.outages import event_outages
    from reldd.api.rates import note_assumed_units, rates_behind

    patience = _SECONDS_FOR_OUTAGES + 5 * seconds
    try:
        if result.backend == "sampling":
            raise UnsupportedError("sampling does not estimate them unasked, as that takes far longer")
        model = asked.model()
        rates, event = rates_behind(model, asked.nodes_fail), bind(asked.event, model.network)
        planner = Planner(Options(tolerance=solving.tolerance(args)), **solving.limits(args))
        with planner, planner.budget.looking_ahead(patience):
            found = event_outages(model, rates, event, planner, switching.rules(args, model.network))
    except Error as error:
        reason = f"{error.need}; a looser --tolerance may bring them in" if isinstance(error, TooLargeError) else error
        output.note(f"note: the frequency and duration of outages are left out: {reason}")
        return None
    note_assumed_units(asked.graph)
    if result.exact:
        solving.note_bounds(args, found.exact, found.stats)
    return found


def _per_node(args: argparse.Namespace, executor: Any) -> None:
    asking.check_flags(args)
    if args.source is None and args.servers is None:
        raise InputError("--per-node needs --servers or --source")
    if args.capacity is not None:
        raise InputError("--per-node does not go with --flow or --capacity; leave it out")
    if args.at_least is not None or args.surviving or args.every:
        raise InputError("--per-node asks about each node alone; leave out --at-least, --surviving and --every")
    graph, failures = reading.load(args)
    network = Network.of(graph)
    sources, shown = ([args.source], args.targets) if args.servers is None else asking.servers_and_clients(args, graph)
    sources = parts.working(graph, sources, "source")
    nodes = list(graph) if shown is None else [network.nodes[node] for node in network.node_set(shown)]
    export = Export.of(args, Structure(network), of_nodes=True)
    times, limit = asking.journey_rules(args), asking.limit(args, network)
    if executor is None or args.backend == "sampling":
        model = Structure.of(network, failures.pop("dependencies", None)).failing(**failures)
        origins = network.node_set(sources)
        rules = Served(origins, **limit) if args.hops is None else Journey(None, None, **times)
        with solving.planner(args, executor=executor) as planner:
            reached = planner.answer(EachNode.of(model, origins, rules, network.node_set(nodes)))
    else:  # a question for each node, which the cluster shares out
        how = {name: getattr(args, name) for name in ("backend", "method", "decomposition")} | solving.sampling(args)
        how |= {"executor": executor, "tolerance": solving.tolerance(args)}
        events = [
            Served(sources, [node], **limit) if args.hops is None else Journey(args.source, node, **times)
            for node in nodes
        ]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".*{HOPELESS}")  # the table shows who is never reached
            results = reliabilities(graph, events, **failures, **how, **solving.limits(args))
        reached = Reachability._of_results(nodes, results)
    solving.note_bounds(args, reached.exact, reached.stats)
    nodes.sort(key=lambda node: (-reached.unreached[node], reached[node]))
    words = f"each node is reached by {asking.listed(network, sources, 'or', 'servers')}"
    words += asking.journey_words(args) if args.hops else asking.limit_words(args)
    words += parts.while_down(graph) + timetables.words(args)
    table = reached._table_of(nodes)
    if export:
        export.write(export.nodes("nodes", table))
    if args.json:
        columns: dict[str, Any] = {
            "reachability": reached,
            "unreached": reached.unreached,
            "intervals": reached.intervals,
        }
        tables = {key: {node: column[node] for node in nodes} for key, column in columns.items()}
        output.print_json({"question": words, **tables, "exact": reached.exact})
    elif args.csv:
        output.print_csv(table, (*table.columns, *("unreached_low", "unreached_high") * (not reached.exact)))
    else:

        def shown(node: Any) -> tuple[Any, ...]:
            if reached.exact:
                return reached[node], reached.unreached[node]
            return certain_digits(complement(reached.intervals[node])), certain_digits(reached.intervals[node])

        rows = [(network.label(network.node(node)), *shown(node)) for node in nodes]
        output.print_table(f"The probability that {words}, lowest first:", table.columns, rows)


def _distribution(args: argparse.Namespace, executor: Any) -> None:
    if args.source is not None and args.capacity is not None and args.flow is None:
        args.flow = 0  # any amount has the same flow behind it
    if (args.source is not None and args.flow is None) or args.at_least is not None:
        raise InputError("--distribution goes with --servers or --terminals, not with --source or --at-least")
    if args.within is not None:
        raise InputError("--distribution counts paths of any length; leave out --within, or see --per-node")
    export = Export.of(args)
    asked = asking.question(args)
    quantity: Quantity
    if asked.flow is not None:
        quantity, words = asked.flow, "unserved demand" if args.flow is None else "largest flow"
    elif args.servers is not None:
        quantity = UnservedClients(*asking.servers_and_clients(args, asked.graph), surviving=args.surviving)
        words = "unserved working clients" if args.surviving else "unserved clients"
    elif args.terminals is not None:
        terminals = args.terminals or asked.graph.graph["terminals"]
        quantity, words = Components(terminals, avoiding=parts.down_nodes(asked.graph)), "components with a terminal"
    else:
        quantity, words = Components(avoiding=parts.down_nodes(asked.graph)), "components"
    words += parts.while_down(asked.graph)
    with solving.planner(args, executor=executor) as planner:
        found = planner.answer(Shares(asked.model(), bound := bind_quantity(quantity, asked.structure.network)))
    found = found._in_steps_of(bound._steps.step) if isinstance(bound, Flow) else found
    subject = f"The {'number of ' * (asked.flow is None)}{words}"
    solving.note_bounds(args, found.exact, found.stats)
    table = Table((words, "probability"), found._table().rows)
    if export:
        export.write(export.sheet("distribution", table))
    if args.json:
        fields = {name: value for name, value in vars(found).items() if not name.startswith("_")}
        output.print_json(
            {"quantity": words, "distribution": dict(found), **fields} | ({"intervals": None} if found.exact else {})
        )
        return
    header = (*table.columns, *output.BOUNDS * (not found.exact))
    if args.csv:
        output.print_csv(table, header, "probability")
        return
    rows: list[tuple[Any, ...]] = list(found.items())
    title = f"{subject} has the mean {found.mean:.6g}:"
    if found.confidence == 1 and found.mean_interval:
        header = header[:2]
        rows = [
            (value, certain_digits(found.intervals[value]))
            for value, share in rows
            if share >= found.intervals[value][1] / 2
        ]
        rest = max((high for value, (_, high) in found.intervals.items() if found[value] < high / 2), default=0)
        rows += [("any other", f"at most {outward((0, rest), 2)[1]}")] if rest else []
        title = f"{subject} has the mean {certain_digits(found.mean_interval, 6)}:"
    elif not found.exact:
        rows = [(*row, *found.intervals[row[0]]) for row in rows]
        title = f"{title[:-1]}, as estimated by sampling with intervals at confidence {found.confidence}:"
    output.print_table(title, header, rows)
