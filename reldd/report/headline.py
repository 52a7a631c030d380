"""What the report leads with: the answer, and what customers see."""

from __future__ import annotations

import math
from collections import Counter

from reldd.api.outages import event_outages, indices_of
from reldd.model.bounds import outward
from reldd.model.events import has_journey
from reldd.model.rates import HOURS_A_YEAR
from reldd.model.results.outages import Outages, ServiceIndices
from reldd.runtime.words import counted, over_hours

from .markup import amount, cards, how_often, in_a_year, lasting, paragraph, percent, rounded, within
from .study import Study

_MOST_KINDS = 6
_LONG = 160  # letters


def summary(study: Study) -> str:
    structure, segments = study.model.structure, study.model.network.segments
    nouns = Counter(study.terms.noun(structure, part) for part in range(structure.first_risk))
    if len(nouns) > _MOST_KINDS:
        nouns = Counter({study.terms.link: structure.first_node, study.terms.node: len(structure.network.nodes)})
    devices = Counter(device.kind for own in (segments.devices.values() if segments else ()) for device in own)
    counts = [counted(number, noun) for noun, number in (nouns | devices).items()]  # a valve may be both
    if study.customers:
        counts.append(f"{amount(math.fsum(study.customers.values()))} customers")
    if study.demand:
        counts.append(f"a demand of {rounded(math.fsum(study.demand.values()))} {study.demand_unit or ''}".strip())
    return " and ".join(filter(None, [", ".join(counts[:-1]), counts[-1]])) + "."


def outages(study: Study) -> str | None:
    if study.rates is None:
        return None
    with study.planner("the frequency of outages") as planner:
        found = event_outages(study.model, study.rates, study.event, planner, study.rules)
    if not found.frequency:
        return paragraph("The outage never ends." if found.unavailability else "There are no outages.", "lead")
    frequency, duration = found._figures["frequency"], within(found._figures["duration"], lasting)
    figures = {"outages a year": within(frequency, rounded), "length of an outage": duration}
    figures["downtime in a year"] = within(found._figures["downtime"], lasting)
    figures["time between outages"] = within(found._figures["mtbf"], _long)
    return (
        paragraph(f"An outage comes {within(frequency, how_often)}, and lasts {duration}.", "lead")
        + cards(figures)
        + paragraph(f"An outage lasts until {study.question} again.{_bounded(found)}", "aside")
    )


def indices(study: Study) -> str | None:
    model, terms, (servers, clients, *_) = study.model, study.terms, study.supply
    if study.rates is None or not study.is_about_service or not clients:
        return None
    customers = study.customers or {model.network.nodes[node]: 1 for node in clients}
    with study.planner("the service of each customer") as planner:
        found = study.indices = indices_of(model, study.rates, servers, customers, study.demand, planner, study.rules)
    known, lead = found._figures, "No customer's service is ever interrupted."
    if found.saifi:
        often, long = within(known["saifi"], how_often), within(known["caidi"], lasting)
        lead = f"The average customer loses {terms.service} {often}, for {long} each time."
    figures = {
        "SAIFI, interruptions a year": within(known["saifi"], rounded),
        "SAIDI, time out in a year": within(known["saidi"], lasting),
        "CAIDI, time out each time": within(known["caidi"], lasting),
        "ASAI, time served": within(known["asai"], lambda asai: percent(asai, found.saidi / HOURS_A_YEAR)),
    }
    if study.demand and found.eens is not None:
        factor, unit = over_hours(study.demand_unit)
        figures["not served in a year"] = f"{within(known['eens'].times(factor), rounded)} {unit}"
    if found.maifi is not None:
        figures["MAIFI, momentary ones a year"] = within(known["maifi"], rounded)
    each = f"No numbers of customers are given, so each {terms.node} that is served counts as one."
    aside = (each * (study.customers is None) + _bounded(found)).strip()
    return paragraph(lead, "lead") + cards(figures) + (aside and paragraph(aside, "aside"))


def answer(study: Study) -> str:
    result = study.result
    works, fails, about = float(result.reliability), float(result.unreliability), "" if result.exact else "about "
    lead = f"The probability that {study.question} is {about}{percent(works, fails)}."
    if result.exact and not works:
        lead += " That never happens, or too rarely for a number to show."
    elif 0 < fails <= 0.5 and study.rates is None:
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
    if (fails or result.exact) and study.rates is None and not has_journey(study.event):
        figures["downtime in a year"] = in_a_year(fails) if fails else "none"
        how += " The downtime holds if the probabilities are availabilities."
    how += " It holds once the switching is done." * (study.model.network.segments is not None)
    return paragraph(lead, "lead" + " long" * (len(lead) > _LONG)) + cards(figures) + paragraph(how, "aside")


def _long(hours: float) -> str:
    return f"{rounded(hours / HOURS_A_YEAR)} years" if 2 * HOURS_A_YEAR <= hours < math.inf else lasting(hours)


def _bounded(found: Outages | ServiceIndices) -> str:
    if found.exact:
        return ""
    width = max((high - low) / low if low else math.inf for low, high in found.intervals.values() if low != high)
    if width > 1:
        return " Time or memory ran out before the bounds could be narrowed."
    return f" Each figure is certain to a relative {outward((0, width), 1)[1]}."
