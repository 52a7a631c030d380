"""`reldd info`."""

from __future__ import annotations

import argparse
from typing import Any

import networkx as nx

from reldd.cli import asking, output, reading, solving
from reldd.questions import Probability
from reldd.runtime.budget import in_units, in_words
from reldd.runtime.tabulate import printable, text_table
from reldd.runtime.words import counted, facts_in_words

_USUAL_Q = 1e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    asking.add_arguments(parser)
    solving.add_tolerance(parser)
    solving.add_limits(parser)
    output.add_arguments(parser, csv=False, file=False)


def run(args: argparse.Namespace) -> int:
    asking.check_flags(args)
    graph, failures = reading.load(args)
    facts = {"reading": graph.graph["reading"], **_shape(graph)}
    # A directed network has no default question, so it is priced as if its first node served the rest.
    if graph.is_directed() and args.source is None and args.servers is None and args.terminals is None:
        args.servers = [next(iter(graph))]
    asked = asking.question_about(graph, failures, args)
    cost = _cost(asked, args)
    width = min((route["width"] for route in cost["routes"]), default=0)
    facts |= {"question": asked.words, "width": width, **cost}
    if args.json:
        output.print_json(facts)
    else:
        _print(facts)
    return 0


def _shape(graph: nx.MultiGraph) -> dict[str, Any]:
    undirected = nx.MultiGraph(list(graph.edges()))
    undirected.add_nodes_from(graph)
    return {
        "nodes": len(graph),
        "links": graph.number_of_edges(),
        "directed": graph.is_directed(),
        "loops": nx.number_of_selfloops(graph),
        "parallel_links": graph.number_of_edges() - len(set(graph.edges())),
        "components": nx.number_connected_components(undirected),
        "bridges": sum(1 for _ in nx.bridges(undirected)),
    }


def _cost(asked: asking.Question, args: argparse.Namespace) -> dict[str, Any]:
    assumed = {}
    if not {"p", "q"} & set(asked.failures) and not all("p" in data for *_, data in asked.graph.edges(data=True)):
        assumed = {"assumed_q": _USUAL_Q}  # the cost of pruning depends on it
    model = asked.model(q=_USUAL_Q) if assumed else asked.model()
    with solving.planner(args) as planner:
        return planner.forecast(Probability(model, asked.bound_event())) | assumed


def _print(facts: dict[str, Any]) -> None:
    extras = [
        f"{facts[name]:,} {word}" for name, word in (("parallel_links", "parallel"), ("loops", "loops")) if facts[name]
    ]
    extras += ["directed"] * facts["directed"]
    left, part = facts["simplified"], "trip" if "date" in facts["reading"] else "link"
    rows = [
        *facts_in_words(facts["reading"], ("nodes", "links", "directed")),
        ("", ""),
        ("nodes", f"{facts['nodes']:,}"),
        ("links", f"{facts['links']:,}" + (f" ({', '.join(extras)})" if extras else "")),
        ("components", f"{facts['components']:,}"),
        ("bridges", f"{facts['bridges']:,}"),
        ("", ""),
        ("question", facts["question"]),
        *([("assumed", f"each {part} fails with probability {facts['assumed_q']:g}")] if "assumed_q" in facts else []),
        (
            "simplified",
            "{} and {} are left, in {}".format(*(counted(left[f"{x}s"], x) for x in ("node", "link", "piece"))),
        ),
        ("width", facts["width"]),
    ]
    print(text_table(rows), end="\n\n")
    routes = [
        (
            route["backend"]
            + (f" ({route['join']}{' join' * (route['backend'] == 'treewidth')})" if route["join"] else ""),
            route["width"],
            "out of reach" if route["seconds"] is None else in_words(route["seconds"]),
            "" if route["memory"] is None else in_units(route["memory"]),
        )
        for route in facts["routes"]
    ]
    print(text_table(routes, ("backend", "width", "predicted time", "memory")), end="\n\n")
    choice = (
        f"takes {facts['backend']}{', for certain bounds' * (not facts['exact'])}" if facts["backend"] else "refuses"
    )
    print(printable(f"auto {choice}: {facts['why']}"))
