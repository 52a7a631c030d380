"""The sections of the report, each as HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from reldd.api.curves import diagram_in_reach, points_in_reach
from reldd.api.cut_routes import Cuts
from reldd.api.importance_routes import rank_parts
from reldd.backends.auto import tables
from reldd.backends.options import Options
from reldd.diagram.importance import entries_of
from reldd.errors import InputError, UnsupportedError
from reldd.model.bounds import IfNeeded, Interval, outward
from reldd.model.events import Connected, Journey, Reaches, Service, atoms
from reldd.model.quantities import Comparison
from reldd.ops import zdd
from reldd.plot import charts
from reldd.plot.style import RED
from reldd.runtime.tabulate import html_table

from .markup import cards, figure, in_a_year, paragraph, percent, rounded, share
from .study import Study

_ROWS = 10
_TABULATED = (0.1, 0.01, 1e-3, 1e-4, 1e-5)  # failure probabilities
_SECONDS_FOR_A_DIAGRAM = 5.0
_ENOUGH_TO_DRAW = IfNeeded(1e-5).after(0.1)


def summary(study: Study) -> str:
    model, structure = study.model, study.model.structure
    nodes, links = len(model.network.nodes), structure.first_node
    words = f"{_counted(nodes, 'node')} and {_counted(links, 'link')}."
    for subject, q in (("A link", model.q[:links]), ("A node", model.q[links : links + nodes])):
        if q.any():
            spread = f"{q.max():.3g}" if q.min() == q.max() else f"{q.min():.3g} to {q.max():.3g}"
            words += f" {subject} fails with probability {spread}."
    words += "" if model.unreliable_nodes.any() else " Nodes never fail on their own."
    return words + (
        f" Parts also fail together, by {_counted(len(structure.risks), 'shared risk')}." if structure.risks else ""
    )


def answer(study: Study) -> str:
    result = study.result
    works, fails, about = float(result.reliability), float(result.unreliability), "" if result.exact else "about "
    lead = f"The probability that {study.words} is {about}{percent(works, fails)}."
    if result.exact and not works:
        lead += " That never happens, or too rarely for a number to show."
    elif 0 < fails <= 0.5:
        lead += f" It fails about 1 time in {rounded(1 / fails)}."
    if result.exact or result.unreliability_interval is None:
        how = "The answer is exact: it covers every combination of failures."
    elif result.confidence == 1:
        how = f"The unreliability is certainly {' to '.join(outward(result.unreliability_interval, 8))}."
    else:
        low, high = result.unreliability_interval
        how = (
            f"This is an estimate: at {result.confidence:.1%} confidence the unreliability is {low:.3g} to {high:.3g}."
        )
    figures = {"reliability": f"{works:.{min(4 + int(min(result.nines, 9)), 12)}g}", "unreliability": f"{fails:.3g}"}
    figures |= {"nines": f"{result.nines:.2f}" if fails else "∞" if result.exact else "unknown"}
    if (fails or result.exact) and not isinstance(next(atoms(study.event)), Journey):
        figures["downtime in a year"] = in_a_year(fails) if fails else "none"
        how += " The downtime holds if the probabilities are availabilities."
    return paragraph(lead, "lead") + cards(figures) + paragraph(how, "aside")


def weak_links(study: Study) -> str:
    model, variables = study.model, study.variables
    with study.budget("the importance") as budget:
        table = rank_parts(
            model, study.event, variables.has_nodes, "criticality", None, budget, tolerance=study.tolerance
        )
    shares, fails = {part: value for part, value, _ in entries_of(table)}, float(study.result.unreliability)
    tied = {part: _tied(value, table.exact) for part, value in shares.items()}
    order = sorted((part for part in sorted(shares) if shares[part] > 0), key=lambda part: -tied[part])
    ranked = order[:_ROWS]
    if not ranked:
        return paragraph("No single part, made perfect, would lower the unreliability.")
    equals = sum(tied[part] == tied[ranked[0]] for part in order) - 1
    others = f"The same is true of {_counted(equals, 'other part')}." if equals else "No other part matters as much."
    birnbaum = {part: shares[part] * fails / model.q[part] for part in ranked}
    rows = [(variables.description(x), f"{model.q[x]:.3g}", share(shares[x]), f"{birnbaum[x]:.3g}") for x in ranked]
    return (
        paragraph(
            f"If the {variables.kind_of(ranked[0])} {variables.label(ranked[0])} never failed, the unreliability "
            f"would be {share(shares[ranked[0]])} lower. {others}"
        )
        + figure(
            lambda: study.map.size,
            lambda sheet: study.map.draw_parts(sheet.subplots(), shares, "share of the unreliability", True, ranked),
            lambda: "Darker parts matter more, and the numbers are those of the table." + _guesses(study),
        )
        + _ranking(rows, "part", "its chance to fail", "share of the unreliability", "Birnbaum importance")
        + _certainty(table.exact, table.stats, (bounds for *_, bounds in entries_of(table)))
    )


def likeliest_cuts(study: Study) -> str:
    fails, variables = float(study.result.unreliability), study.variables
    with study.budget("the list of cuts") as budget:
        search = Cuts(variables.structure, study.event, variables.has_nodes, budget)
        try:
            max_size = search.size_in_reach()
            family = search.table(max_size)[1]
        except InputError:
            raise UnsupportedError("a repair can make this event fail, so it has no minimal cuts") from None
        found = search.likeliest(study.model, _ROWS)
    if not found:
        return paragraph("No failures that can happen make the event fail.")
    if not found[0][0]:
        return paragraph("The event fails even when every part works.")
    sizes = zdd.count_sets_by_size(family)
    smallest = [f"{_many(number)} of {_counted(size, 'part')}" for size, number in islice(sizes.items(), 3)]
    described = variables.description
    rows = [(" + ".join(map(described, parts)), f"{q:.3g}", share(q / fails) if fails else "") for parts, q in found]
    counts = f"{_many(sum(sizes.values()))}: {', '.join(smallest)}{', and larger ones' * (len(sizes) > 3)}."
    if max_size is not None:
        counts = f"{', '.join(smallest) or f'none of {max_size} parts or fewer'}, and may have larger ones."
    return paragraph(
        "A cut is a set of parts that stops the network if they are all down, and has no part to spare. "
        f"This network has {counts}"
    ) + _ranking(rows, "parts that are down", "probability", "share of failures")


def least_served(study: Study) -> str:
    network, (sources, clients, origin, rules) = study.model.network, _service(study)
    with study.budget("reaching each node") as budget:
        reached = tables.reachability(study.model, tuple(sources), rules, "auto", study.tolerance, budget)
    unreached = [reached.unreached[node] for node in network.nodes]
    ranked = sorted(clients, key=lambda node: -_tied(unreached[node], reached.exact))[:_ROWS]
    if not ranked or not unreached[ranked[0]]:
        return paragraph(f"No node that matters here can be cut off from {origin}.")
    rows = [
        (network.label(node), percent(reached[network.nodes[node]], unreached[node]), f"{unreached[node]:.3g}")
        for node in ranked
    ]
    return (
        paragraph(f"These nodes are likeliest to be cut off from {origin}.")
        + figure(
            lambda: study.map.size,
            lambda sheet: study.map.draw_unreached(sheet.subplots(), unreached, sources),
            lambda: "Darker nodes are cut off more often from those marked by a blue square.",
        )
        + _ranking(rows, "node", "reached", "cut off")
        + _certainty(reached.exact, reached.stats, reached.intervals.values())
    )


def curve(study: Study) -> str:
    model, fails, nodes = study.model, float(study.result.unreliability), study.variables.has_nodes
    failures = {name: value for name, value in study.failures.items() if name.startswith("node") and nodes}
    q = model.q[: model.structure.first_node]
    lowest = max(1e-100, min(1e-5, q[q > 0].min(initial=1) / 10))
    with study.budget("the curve") as budget:
        budget.check()
        diagram = diagram_in_reach(model, study.event, nodes, _SECONDS_FOR_A_DIAGRAM, budget)
        if diagram is not None:
            qs = np.unique([*_TABULATED, *np.geomspace(lowest, 1, 97), *np.linspace(0, 1, 161)[1:] ** 2])
            works, lost = (diagram.curve(qs=qs, unreliability=side, **failures) for side in (False, True))
        else:
            qs = np.unique([*_TABULATED, *(3 * each for each in _TABULATED)])
            models = [model.structure.failing(q=each, **failures) for each in qs]
            found = dict(points_in_reach(models, study.event, Options(tolerance=_ENOUGH_TO_DRAW), budget)).values()
            if not found:
                raise budget.refusal("more time even at its most reliable point")
            qs, (works, lost) = qs[: len(found)], np.array([(x.reliability, x.unreliability) for x in found], float).T

    def draw(sheet: Any) -> None:
        whole, tail = sheet.subplots(1, 2)
        charts.line(whole, 1 - qs, works, unreliability=False, marked=diagram is None)
        start = (1 - qs)[works >= works.max() / 1000].min()  # a large network does nothing until p is close to 1
        whole.set_xlim(start - 0.25 * (1 - start) if 0.5 < start < 1 else 0, 1)
        charts.line(tail, qs[qs >= lowest], lost[qs >= lowest], unreliability=True, marked=diagram is None)
        if fails:
            tail.axhline(fails, color=RED, lw=1, ls="--", label="the answer above")
            tail.legend(frameon=False, loc="lower right")

    rows = [row for row in zip(qs, works, lost, strict=True) if row[0] in _TABULATED][::-1]
    reach = (
        "" if diagram is not None else f" It is drawn down to {100 - 100 * qs[-1]:.6g}%, as far as is in easy reach."
    )
    return (
        paragraph("What if all links worked with the same probability? Everything else stays as it is." + reach)
        + figure(lambda: (9, 3.5), draw, lambda: "The reliability, and on logarithmic axes the unreliability.")
        + html_table(
            [("", f"{100 - 100 * q:.6g}%", percent(works, lost), f"{lost:.3g}") for q, works, lost in rows],
            ("", "each link works", "reliability", "unreliability"),
        )
    )


def _service(study: Study) -> tuple[Sequence[int], Sequence[int], str, Journey | None]:
    """The sources, the nodes that should be reached, the sources in words, and the rules of journeys."""
    network = study.model.network
    atom = next(atoms(study.event))
    if isinstance(atom, Connected):
        degrees = np.bincount(np.append(network.tails, network.heads), minlength=len(network.nodes))
        hub = max(atom.terminals, key=degrees.__getitem__)
        kind = "node" if len(atom.terminals) == len(network.nodes) else "terminal"
        return [hub], sorted({*atom.terminals} - {hub}), f"{network.label(hub)}, the {kind} with the most links", None
    if isinstance(atom, Reaches | Journey):
        rules = atom if isinstance(atom, Journey) else None
        return [atom.source], sorted({*range(len(network.nodes))} - {atom.source}), network.label(atom.source), rules
    service = atom.quantity if isinstance(atom, Comparison) else atom
    assert isinstance(service, Service)
    origin = network.label(service.servers[0]) if len(service.servers) == 1 else f"all {len(service.servers)} servers"
    return service.servers, service.clients, origin, None


def _ranking(rows: Sequence[Sequence[str]], *header: str) -> str:
    return html_table([(rank, *row) for rank, row in enumerate(rows, 1)], ("", *header))


def _guesses(study: Study) -> str:
    known = study.map.known
    if not known.any():
        return " The file has too few coordinates for a map, so the layout is schematic."
    placed = f" Without coordinates, and drawn near their neighbours: {_counted((~known).sum(), 'node')}."
    return "" if known.all() else placed


def _certainty(exact: bool, stats: dict[str, Any], intervals: Iterable[Interval]) -> str:
    if exact:
        return ""
    width = outward((0, max(high - low for low, high in intervals)), 1)[1]
    early = " Time or memory ran out before they could be narrowed further." * ("stopped_by" in stats)
    return paragraph(f"Each of these is certain to within {width}.{early}", "aside")


def _tied(value: float, exact: bool) -> float:
    """Equal where only rounding or pruning makes them differ, so that equals keep the order of the file."""
    return float(f"{float(value):.{8 if exact else 5}g}")


def _many(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"over 10^{int(math.log10(number))}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"
