"""The report's section on who is served worst."""

from __future__ import annotations

from dataclasses import replace

from reldd.model.results.tabular import Figure
from reldd.questions import EachNode

from .listing import Column, Listing
from .markup import amount, certainty, chance, lasting, paragraph, percent, rounded, tied
from .picture import coloured
from .study import Study


def least_served(study: Study) -> str:
    network, terms, (sources, clients, origin, rules) = study.model.network, study.terms, study.supply
    if study.indices is None:
        with study.planner("reaching each node") as planner:
            reached = planner.answer(EachNode.of(study.model, sources, rules))
        names, bounds = [network.nodes[node] for node in clients], reached.reached_intervals
        main = [Figure(reached.unreached[name], reached.intervals[name]) for name in names]
        figures = [
            Column("reached", [Figure(reached[name], bounds[name]) for name in names], _reached),
            Column("probability of being cut off", main, chance),
        ]
        exact, aside = reached.exact, certainty("probability", reached.exact, reached.stats, reached.intervals.values())
    else:
        outages = study.indices.nodes
        each = [outages[network.nodes[node]]._figures for node in clients]
        main = [found["downtime"] for found in each]
        figures = [
            Column("outages a year", [found["frequency"] for found in each], rounded),
            Column(
                "length of an outage", [x["duration"] if x["frequency"].value else None for x in each], lasting, "hours"
            ),
            Column("downtime in a year", main, lasting, "hours"),
        ]
        exact, aside = (
            outages.exact,
            certainty("downtime, in hours,", outages.exact, outages.stats, (x.bounds for x in main)),
        )
    if not any(figure.value for figure in main):
        return paragraph(f"No {terms.node} that matters here can be cut off from {origin}.")
    columns = [Column(terms.node, list(map(network.label, clients)))]
    for heading, amounts, style in (
        ("customers", study.customers, amount),
        (study.in_unit("demand"), study.demand, rounded),
    ):
        if amounts:
            columns.append(Column(heading, [amounts.get(network.nodes[node], 0) for node in clients], style))
    order = sorted(range(len(clients)), key=lambda row: -tied(main[row].value, exact))
    columns = [replace(column, values=[column.values[row] for row in order]) for column in columns + figures]
    parts = [[study.model.structure.node_part(clients[row])] for row in order]
    listing = Listing(f"Least-served {terms.nodes}", parts, columns, len(columns) - 1)
    words = f"The first of these {terms.nodes} are likeliest to be cut off from {origin}."
    words += f" {study.caveat}".rstrip() * (rules is None)
    return paragraph(words) + coloured(study, listing) + study.listed(listing) + aside


def _reached(probability: float) -> str:
    """The next column has the digits that a float near 1 lacks, so 1 may not be certainty."""
    return percent(probability, 1 - probability) if probability < 1 else "≈ 100%"
