"""The report's sections on what to fix."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from reldd.api.contingencies import single_losses
from reldd.api.weak_points import cuts_in_reach, likeliest, rank_parts
from reldd.diagram import contingencies as losses
from reldd.diagram.cuts import all_down
from reldd.diagram.importance import Importance, entries_of
from reldd.diagram.variables import Variables
from reldd.errors import InputError, UnsupportedError
from reldd.model.events import Connected, Event
from reldd.model.quantities import Quantity, UnservedDemand, bind_quantity
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.results.tabular import Figure
from reldd.model.structure import Structure
from reldd.ops import zdd
from reldd.ops.node_table import NodeTable
from reldd.questions import Average
from reldd.runtime.words import counted, over_hours

from .listing import MOST_CUTS, ROWS, Column, Listing
from .markup import amount, certainty, chance, lasting, paragraph, rounded, share, tied, within
from .picture import coloured
from .study import Study

_MOST_PAIRS, _PAIRS_TRIED = 100_000, 300
_SECONDS_TO_COUNT = 1.0  # the cuts of one more part


def weak_links(study: Study) -> str:
    if study.demand and study.is_about_service:
        return _by_demand(study)
    q, fails = study.model.q.tolist(), study.fails
    table, shares = _criticality(study, study.event)
    if not shares:
        return paragraph("No single part, made perfect, would lower the unreliability.")
    birnbaum = Column("Birnbaum importance", [x.times(fails).times(1 / q[part]) for part, x in shares.items()], chance)
    hint = "The nodes have demand. A plain question with --servers ranks the parts by the demand that they put at risk."
    return (
        paragraph(_best_repair(study, shares, table.exact, "the unreliability"))
        + _ranking(study, table, shares, "the unreliability", birnbaum)
        + (paragraph(hint, "aside") if study.demand else "")
    )


def worst_contingencies(study: Study) -> str | None:
    supply, event, model, terms = study.supply, study.event, study.model, study.terms
    if supply.rules is not None:
        return None
    structure = model.structure
    parts = {part for part in study.variables.parts if structure.kind_of(part) != "node" or model.q[part]}
    hub = parts & {structure.node_part(supply.sources[0])} if isinstance(event, Connected) else set()
    table = _losses(study, structure, parts - hub)  # which is no source, and only stands for the rest
    who = study.client
    before = f" Cut off already, and not counted here: {counted(len(table.unserved), terms.node)}."
    before = before * bool(table.unserved) + f" {study.caveat}".rstrip()
    if not table:
        return paragraph(f"No {'other ' * len(hub)}part can alone cut a {who} off from {supply.origin}.{before}")
    order, entries = zip(*losses.entries_of(table), strict=True)
    about, lost = _about(study, order), _lost(study, table, entries)
    columns = [*about, *lost, Column("cut off", [losses.in_brief(entry, 2) for entry in entries])]
    return paragraph(
        f"{counted(len(table), 'part')} can alone cut a {who} off from {supply.origin}.{before}"
    ) + study.listed(Listing("Worst contingencies", [[part] for part in order], columns, len(about)))


def likeliest_cuts(study: Study) -> str:
    variables = study.variables
    with study.planner("the list of cuts") as planner:
        try:
            cuts = cuts_in_reach(study.model, study.event, variables.has_nodes, None, _SECONDS_TO_COUNT, planner)
        except InputError:
            raise UnsupportedError("a repair can make this event fail, so it has no minimal cuts") from None
        levels, family, max_size = Variables(variables.structure, cuts.parts), cuts.table, cuts.max_size
        sizes = zdd.count_sets_by_size(family)
        # Single parts would fill the table, and repeat the contingencies.
        crowded_out = study.is_about_service and sizes.get(1, 0) >= ROWS and 0 < sizes.get(2, 0) <= _MOST_PAIRS
        pairs = _likeliest_pairs(study, levels, family) if crowded_out else ""
        found = [] if pairs else likeliest(study.model, study.event, MOST_CUTS, planner, cuts)
    if not found and not pairs:
        return paragraph("No failures that can happen make the event fail.")
    if 0 in sizes:
        return paragraph("The event fails even when every part works.")
    smallest = [f"{_many(number)} of {counted(size, 'part')}" for size, number in islice(sizes.items(), 3)]
    counts = f"{_many(sum(sizes.values()))}: {', '.join(smallest)}{', and larger ones' * (len(sizes) > 3)}."
    if max_size is not None:
        counts = f"{', '.join(smallest) or f'none of {max_size} parts or fewer'}, and may have larger ones."
    return paragraph(
        "A cut is a set of parts that stops the network if they are all down, and has no part to spare. "
        f"This network has {counts}"
    ) + (pairs or _cuts(study, found))


def _cuts(study: Study, found: Sequence[tuple[Sequence[int], float]], *more: Column) -> str:
    cuts, chances = [parts for parts, _ in found], [float(q) for _, q in found]
    columns = [
        Column("parts that are down", [" + ".join(study.names[part] for part in parts) for parts in cuts]),
        Column("probability", chances, chance),
        *(more or [Column("share of failures", [Figure(q).share_of(study.fails) for q in chances], share)]),
    ]
    aside = paragraph(f"The table has the {MOST_CUTS} likeliest.", "aside") * (len(found) == MOST_CUTS and not more)
    return study.listed(Listing("Likeliest cuts", cuts, columns, 1, "cut")) + aside


def _by_demand(study: Study) -> str:
    model, supply, demand = study.model, study.supply, study.demand or {}
    servers = [model.network.nodes[node] for node in supply.sources]
    unserved = bind_quantity(UnservedDemand(servers, demand), model.network)
    with study.planner("the demand not served") as planner:
        found = planner.answer(Average(model, unserved))
    mean = Figure(float(found), found.interval)
    table, shares = _criticality(study, unserved)
    if not shares:
        return paragraph("No single part, made perfect, would get more of the demand served.")
    q, total, unit = model.q.tolist(), math.fsum(demand.values()), f" {study.demand_unit}" * bool(study.demand_unit)
    scale, at_risk = 1.0, study.in_unit("at risk on average")
    if study.rates is not None:
        factor, energy = over_hours(study.demand_unit)
        scale, at_risk = HOURS_A_YEAR * factor, f"at risk in a year ({energy})"
    columns = [
        Column(
            study.in_unit("mean loss while down"),
            [x.times(mean).times(1 / q[part]) for part, x in shares.items()],
            rounded,
        ),
        Column(at_risk, [each.times(mean).times(scale) for each in shares.values()], rounded),
    ]
    switched = " This is the loss that is left once the switching is done." * (model.network.segments is not None)
    return paragraph(
        f"On average {within(mean, rounded)}{unit} of the demand of {rounded(total)}{unit} is not served, which is "
        f"{within(mean.times(1 / total), share)}.{switched} {_best_repair(study, shares, table.exact, 'this loss')}"
    ) + _ranking(study, table, shares, "the demand not served", *columns)


def _criticality(study: Study, statement: Event | Quantity) -> tuple[Importance, dict[int, Figure]]:
    """Also the share of each part that can fail, in order, if any matters. It sets the study's `shares`."""
    with study.planner("the importance") as planner:
        table = rank_parts(study.model, statement, study.variables, "criticality", None, planner)
    study.shares = {part: value for part, value, _ in entries_of(table)}
    entries = sorted(entries_of(table), key=lambda entry: (-tied(entry[1], table.exact), entry[0]))
    shares = {part: Figure(value, bounds) for part, value, bounds in entries if study.model.q[part]}
    return table, shares if any(each.value > 0 for each in shares.values()) else {}


def _best_repair(study: Study, shares: dict[int, Figure], exact: bool, harm: str) -> str:
    first, most = next(iter(shares.items()))
    equals = sum(tied(each.value, exact) == tied(most.value, exact) for each in shares.values()) - 1
    others = f"The same is true of {counted(equals, 'other part')}." if equals else "No other part matters as much."
    name = study.names[first]
    name = f"{study.terms.link} {name}" if name == study.variables.label(first) else name
    return f"If the {name} never failed, {harm} would be {within(most, share)} lower. {others}"


def _ranking(study: Study, table: Importance, shares: dict[int, Figure], harm: str, *more: Column) -> str:
    columns = [*_about(study, list(shares)), *more, Column(f"share of {harm}", list(shares.values()), share)]
    listing = Listing("Weak links", [[part] for part in shares], columns, len(columns) - 1)
    aside = certainty("share", table.exact, table.stats, (each.bounds for each in shares.values()))
    return coloured(study, listing) + study.listed(listing) + aside


def _about(study: Study, parts: Sequence[int]) -> list[Column]:
    names = Column("part", [study.names[part] for part in parts])
    if study.rates is None:
        return [names, Column("its chance to fail", study.model.q[list(parts)].tolist(), chance)]
    rates = Column("failures a year", study.rates[list(parts)].tolist(), rounded)
    return [names, rates, Column("repair", [study.repairs[part] for part in parts], lasting, "hours")]


def _losses(study: Study, structure: Structure, parts: Collection[int]) -> losses.Contingencies:
    variables = Variables.of_all(structure, True)
    with study.planner("the table of contingencies", timeout=None) as planner:  # its time is about linear
        return single_losses(variables, parts, None, study.supply.sources, study.clients, None, None, planner)


def _lost(study: Study, table: losses.Contingencies, entries: Sequence[losses.Contingency]) -> list[Column]:
    words = {
        "demand": study.in_unit("demand lost"),
        "customers": "customers lost",
        "count": f"{study.terms.nodes} lost",
    }
    return [
        Column(words[name], [getattr(x, name) for x in entries], rounded if name == "demand" else amount)
        for name in losses.known_figures(table)
    ]


def _likeliest_pairs(study: Study, variables: Variables, family: NodeTable) -> str:
    """Of equally likely ones, those are tried whose lesser part matters most, as they are apt to cut off most."""
    model, structure, shares = study.model, study.model.structure, study.shares
    small = takewhile(lambda levels: len(levels) <= 2, zdd.sets_by_size(family))
    pairs = [sorted(variables.parts[level] for level in levels) for levels in small if len(levels) == 2]
    chances = {(a, b): tied(q) for a, b in pairs if (q := all_down(model, (a, b)))}
    tried = sorted(chances, key=lambda pair: (-chances[pair], -min(shares.get(part, 0) for part in pair)))
    del tried[_PAIRS_TRIED:]
    both = replace(
        structure,
        risks=tuple(
            structure.risk_of(str(pair), [x for part in pair for x in structure.struck_by(part)]) for pair in tried
        ),
    )
    table = _losses(study, both, range(both.first_risk, both.part_count))
    found = [(tried[part - both.first_risk], entry) for part, entry in losses.entries_of(table)]
    if not found:
        return ""
    found.sort(key=lambda each: -chances[each[0]])
    lost = _lost(study, table, [entry for _, entry in found])
    words = "The single parts are the contingencies above, so the table has the likeliest pairs."
    return paragraph(words) + _cuts(study, [(pair, chances[pair]) for pair, _ in found], *lost)


def _many(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"over 10^{int(math.log10(number))}"
