"""The report's sections on whether there is enough: what holds a flow back, and the adequacy of the units."""

from __future__ import annotations

from reldd.model.bounds import IfNeeded
from reldd.model.quantities import flows_in
from reldd.model.results.tabular import Figure
from reldd.runtime.tabulate import html_table
from reldd.runtime.words import counted, over_hours, plural_of

from .listing import MOST_CUTS, Column, Listing
from .markup import cards, certainty, chance, paragraph, rounded, share, within
from .study import Study

_ENOUGH_TO_SHOW = IfNeeded(1e-2).after(0.3)
_FIGURES = {
    "lolp": "LOLP, the probability of a shortfall",
    "epns": "EPNS, the mean shortfall",
    "lolh": "LOLH, hours that are short",
    "lole": "LOLE, days whose peak is short",
    "eue": "EUE, energy not served",
}


def bottlenecks(study: Study) -> str | None:
    if study.bottlenecks is None:
        return None
    (flow,) = flows_in(study.event)
    structure, network = study.model.structure, study.model.network
    most = flow._steps.step * flow._steps.largest_flow(structure.scenario(()))
    figures = {} if flow._steps.unlimited else {"largest flow, with every part working": rounded(float(most))}
    with study.planner("the bottlenecks"):
        cuts = study.bottlenecks(MOST_CUTS, tolerance=_tolerance(study), **study.limits)
    if not cuts:
        return paragraph("No failures that can happen hold the flow back.") + cards(figures)
    chances, terms = [Figure(cut.probability, cut.interval) for cut in cuts], study.terms
    columns = [
        Column(f"{terms.links} that are full or down", [cut._labels[0] for cut in cuts]),
        Column(f"{plural_of(terms.source)} at their limit", [cut._labels[1] for cut in cuts]),
        Column("who is behind them", [cut._labels[2] for cut in cuts]),
        Column("probability", chances, chance),
        Column("share of failures", [each.share_of(study.fails) for each in chances], share),
    ]
    columns = [column for column in columns if any(column.values)]
    parts = [
        sorted([*map(network.link, cut.links), *(structure.node_part(network.node(x)) for x in cut.servers)])
        for cut in cuts
    ]
    most_often = (
        f"The table has the {counted(len(cuts), 'cut')} that {'is' if len(cuts) == 1 else 'are'} so most often."
    )
    return (
        paragraph(f"When too little flows, all the {terms.links} of some cut are full or down. {most_often}")
        + cards(figures)
        + study.listed(Listing("Bottlenecks", parts, columns, len(columns) - 2, "place"))
        + certainty("probability", cuts.exact, cuts.stats, (cut.interval for cut in cuts))
    )


def adequacy(study: Study) -> str | None:
    if study.adequacy is None:
        return None
    with study.planner("the adequacy"):
        found = study.adequacy(tolerance=_tolerance(study), **study.limits)
    columns = {"in all": found, "from the units alone": found.generation, "added by the lines": found.lines}
    known = {heading: each for heading, each in columns.items() if each is not None}
    factor, energy = over_hours(study.demand_unit)
    names = _FIGURES | {"epns": study.in_unit(_FIGURES["epns"]), "eue": f"{_FIGURES['eue']} ({energy})"}
    rows = {
        name: [within(each._figures[name].times(factor if name == "eue" else 1), rounded) for each in known.values()]
        for name in found.intervals
    }
    lead = f"At the demand as given, supply falls short with probability {rows['lolp'][0]}."
    if "lolh" in rows:
        lead = f"Supply falls short for {rows['lolh'][0]} of the load's hours, and by {rows['eue'][0]} {energy} in all."
    limits = "Hours are treated apart, so there is no storage, and flows follow no physical law."
    limits += " The network is left out." * (found.lines is None)
    if (confidence := found.confidence) is not None:
        limits += (
            f" The digits and ranges {'are certain' if confidence == 1 else f'hold at {confidence:.0%} confidence'}."
        )
    table = html_table([(names[name], *cells) for name, cells in rows.items()], ("figure", *known))
    return paragraph(lead, "lead") + table + paragraph(limits, "aside")


def _tolerance(study: Study) -> float | None:
    return _ENOUGH_TO_SHOW if isinstance(study.tolerance, IfNeeded) else study.tolerance
