"""What the figures rest on: the assumptions, and the notes from reading and answering."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized

from reldd.model.events import has_journey
from reldd.model.quantities import flows_in
from reldd.runtime.arrays import Floats
from reldd.runtime.tabulate import html_table
from reldd.runtime.words import counted, facts_in_words

from .markup import lasting, text
from .study import Study


def assumptions(study: Study) -> str:
    return _bullets([f"The question is whether {study.question}.", *_failures(study), *_supply(study)])


def notes(study: Study) -> str:
    facts = html_table(facts_in_words(study.about.get("reading", {}), ("nodes", "links", "down")))
    return _bullets(study.notes) + f'<h3>How the file was read</h3><div class="facts">{facts}</div>'


def _failures(study: Study) -> Iterator[str]:
    model, structure, terms = study.model, study.model.structure, study.terms
    risks = [part for part in range(structure.first_risk, structure.part_count) if part not in structure.lowering]
    kinds = {
        terms.link: range(structure.first_node),
        terms.node: range(structure.first_node, structure.first_risk),
        terms.risk.replace("risk", "shared risk"): risks,
    }
    for noun, parts in kinds.items():
        if not (failing := [part for part in parts if model.q[part]]):
            yield from [f"No {noun} fails on its own."] * bool(parts)
        elif study.rates is None:
            yield f"{_some(noun, failing, parts)} fails with probability {_spread(model.q[failing])}."
        else:
            hours = sorted(filter(None, (study.repairs[part] for part in failing))) or [0]
            repair = " to ".join(dict.fromkeys(map(lasting, (hours[0], hours[-1]))))
            rate = _spread(study.rates[failing])
            yield f"{_some(noun, failing, parts)} fails {rate} times a year, and its repair takes {repair}."
    together = f", but for those that go down together by {counted(len(risks), [*kinds][-1])}" * bool(risks)
    yield f"Parts fail independently{together}."
    if study.rates is not None:
        yield "The figures are long-run means, and no repair waits for another."
    if graded := len(structure.levels):
        yield f"{counted(graded, f'{terms.link} has', f'{terms.links} have')} several levels of capacity."
    if down := study.about.get("reading", {}).get("down"):
        yield from [f"These are down throughout: {', '.join(down)}."] * (down[-1] not in study.words)


def _supply(study: Study) -> Iterator[str]:
    terms = study.terms
    if segments := study.model.network.segments:
        yield (
            f"The devices make {counted(segments.count, 'segment')}. A part that fails takes its segment with it until "
            "the repair. Outages also count the time until the switching is done; all else holds after it."
        )
    elif study.rates is not None:
        yield "There are no devices: a part fails alone, and nothing takes time to switch."
    if study.indices is not None:
        yield from (f"Faults are counted {how}." for _, how in study.indices._faults())
    if flows_in(study.event):
        yield "A flow may take any route that has room: it follows no physical law."
    elif has_journey(study.event):
        yield f"Each {terms.link} that works keeps its time, and is never full."
    else:
        physics = {"water": "Pressure and storage", "power": "Voltage and loading"}.get(terms.service, "Capacities")
        limit = " within the limit" * (study.supply.rules is not None)
        yield f"Any working path{limit} will do. {physics} play no part."


def _some(noun: str, failing: Sized, parts: Sized) -> str:
    return f"A {noun}" + f" that can fail ({len(failing):,} of {len(parts):,})" * (len(failing) < len(parts))


def _spread(numbers: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{number:.3g}" for number in (numbers.min(), numbers.max())))


def _bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{text(line)}</li>" for line in lines)
    return items and f"<ul>{items}</ul>"
