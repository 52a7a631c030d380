"""The columns and attributes that reldd only keeps. All are listed, and those that could matter get a note."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator

from reldd.model.devices import DEVICES, SWITCHING
from reldd.model.map_keys import FEATURE_ID, PIECE_OF

from .heading_units import taken_apart
from .headings import as_word, is_length, meaning, tokens, word_set
from .numbers import is_missing, is_number, number, truth
from .probability_columns import Records
from .rate_columns import filled_in
from .rate_units import rate_sense
from .raw_network import Place, RawNetwork, listed, shown
from .unused import leave_unused

# The formats in which a file makes up its own attributes. The readers of the others know what theirs mean.
FREE_FORMATS = ("gml", "graphml", "gexf", "json", "dot", "pajek")
_OWN = word_set("p q failure_rate repair_time frame_row both_ways key demand customers pos position auxiliary geometry")
_READ = {
    "link": word_set("id label name both_ways one_way"),
    "node": word_set("id label name role x y longitude latitude"),
}
_CIRCUITS = re.compile(
    "(?:n|no|nb|num|number)?(?:of)?(?:parallel|(?:parallel)?(?:circuits|systems|lines|links))|circuitcount|multiplicity"
)
_DIRECTION = re.compile(
    "(?:flow|traffic|travel)?(?:direction|dir|directionality|richtung|sens|sentido)|reversible|arrows|checkvalve"
)
_STATUS = re.compile(
    "(?:is)?(?:link|line|cable|pipe|admin|oper|operational|service|lifecycle|initial)?status"
    "|(?:is)?(?:inservice|active|enabled|operational|energi[sz]ed|online|installed|built|inbetrieb)"
)
_OUT = re.compile(
    "(?:is)?(?:normallyopen|openend|openpoint|outofservice|underconstruction|disabled|inactive|planned|proposed"
    "|abandoned|decommissioned|retired|failed|down)"
)
_STATE = re.compile("(?:is)?(?:open|closed)|(?:link|line|switch|admin|oper|normal)?state")
_UP = word_set(
    "up on ok active connected inservice inuse enabled online operational operating existing installed live normal "
    "energized energised available working built inbetrieb enservice"
)
_DOWN = word_set("down off inactive planned outofservice disabled offline failed")
_OF_FAILURE = re.compile(
    "(?:un)?avail.*|(?:un)?reliab.*|prob|probabilit.*|fail(?:ure)?s?|faults?|outages?|repairs?|mt[bt][fr]|lambda|λ"
    "|(?:down|up)time|ausfall.*"
)
# The attribute of the nodes that a heading with such a word may be meant for.
_OF_SERVICE = {
    **dict.fromkeys(("demand", "demands", "load", "loads"), "demand"),
    **dict.fromkeys(("customers", "consumers"), "customers"),
    **dict.fromkeys(("supply", "generation", "generator", "inflow", "pmax", "slack", "source"), "role"),
}


def account_for_columns(
    records: Records, headings: list[str], kind: str, used: Iterable[str], asked: bool, raw: RawNetwork
) -> None:
    """`used` are the columns that were read, alone or joined by "and". `asked`: the user chose how parts fail."""
    joined = f" and {' and '.join(used)} and "
    own = _OWN - {"p", "q"} if asked and kind == "link" else _OWN  # the file's own probabilities were passed over
    own |= {DEVICES, FEATURE_ID, PIECE_OF, *[SWITCHING] * bool(raw.choices.devices or raw.choices.device_tables)}
    others = [
        heading
        for heading in headings
        if f" and {heading} and " not in joined
        and not (heading in own or meaning(heading) in _READ[kind] or is_length(heading))
    ]
    others = filled_in(others, records)
    for heading in others:
        leave_unused(f"{kind} {'column' if raw.is_table else 'attribute'} {shown(heading)}", raw)
        if found := next(_of_state(heading, records, kind, raw), None):
            raw.note(*found)
    noted = " ".join(raw.notes)
    others = [heading for heading in others if shown(heading) not in noted]
    if not asked and (failing := [each for each in others if _is_of_failure(each) and _has_numbers(each, records)]):
        flags = "--rate, --repair, -p or -q" if kind == "link" else "--node-rate, --node-repair, --node-p or --node-q"
        raw.note(None, f"{listed(failing)} may bear on how {kind}s fail, but is used only where {flags} names it")
    if kind == "link":
        _note_links(set(others), headings, records, raw)
    else:
        _note_nodes(others, records, raw)


def _cells(heading: str, records: Records) -> Iterator[tuple[str, Place]]:
    return ((str(data[heading]), place) for data, place in records if not is_missing(data.get(heading)))


def _has_numbers(heading: str, records: Records) -> bool:
    return any(number(cell) or number(cell, ",") for cell, _ in _cells(heading, records))


def _is_of_failure(heading: str) -> bool:
    words, read = tokens(heading), taken_apart(heading)
    if {"cost", "price", "id", "date"} & {*words}:
        return False
    named = rate_sense(heading) in ("rate", "mtbf", "repair") or (read.name in ("p", "q") and not read.per_seconds)
    named |= "outrate" in as_word(heading)
    return (named and not {"mw", "mvar", "kw", "kvar"} & {*words}) or any(map(_OF_FAILURE.fullmatch, words))


def _of_state(heading: str, records: Records, kind: str, raw: RawNetwork) -> Iterator[tuple[Place, str]]:
    """The rows that may be out of service. Tools differ too much for it to be followed: an open pipe works."""
    word = as_word(heading)
    if not (_STATUS.fullmatch(word) or _OUT.fullmatch(word) or _STATE.fullmatch(word)):
        return
    states = {as_word(cell) for cell, _ in _cells(heading, records)}
    for cell, place in _cells(heading, records):
        state, said = as_word(cell), truth(cell)
        if _OUT.fullmatch(word):
            odd = said is not False
        elif _STATUS.fullmatch(word):
            odd = not (said or state in _UP or states == {"open"} or (state == "open" and "closed" in states))
        else:
            odd = state in _DOWN or (len(states) > 1 and (said is False or state in ("open", "closed")))
        if odd and kind == "link" and "open" in word and "devices not used" in raw.reading:
            yield place, f"{heading} is {shown(cell)}, but every row counts as a link; --devices reads the open points"
        elif odd:
            yield place, f"{heading} is {shown(cell)}, but every row counts as a {kind}; delete any that is not"


def _note_links(others: set[str], headings: list[str], records: Records, raw: RawNetwork) -> None:
    all_two_way = raw.choices.directed is None and not raw.directed and not any(link.one_way for link in raw.links)
    for heading in headings:
        word = as_word(heading) if heading in others else ""
        if _CIRCUITS.fullmatch(word):
            counts = ((number(cell), place) for cell, place in _cells(heading, records))
            if found := next((each for each in counts if each[0] not in (None, 1)), None):
                raw.note(
                    found[1],
                    f"{heading} is {found[0]}, but each row counts as one link; give a row to each circuit that can "
                    "fail by itself",
                )
        elif all_two_way and _says_one_way(heading, word, records):
            advice = "a column one_way of true and false says which are not" if raw.is_table else "give --directed"
            raw.note(None, f"the column {shown(heading)} was not used, and every link is two-way; {advice}")
        elif {"demand", "customers", "consumers"} & {*tokens(heading)} and _has_numbers(heading, records):
            raw.note(None, f"the links' {shown(heading)} was not used: demand and customers come from a --nodes table")
        elif word.startswith("capacity") and _lists_levels(raw):
            raw.note(
                None,
                "the probabilities of the rows between each two nodes add up to 1, as if they were the levels of one "
                "link's capacity, but each row counts as a link of its own; --capacity (capacity=True) reads levels",
            )


def _says_one_way(heading: str, word: str, records: Records) -> bool:
    cells = (cell.lower() for cell, _ in _cells(heading, records))
    if (sense := meaning(heading)) in ("one_way", "both_ways"):  # which only a table's reader follows
        return any(truth(cell) is (sense == "one_way") for cell in cells)
    return bool(_DIRECTION.fullmatch(word)) and any(truth(cell) is not False and cell != "both" for cell in cells)


def _lists_levels(raw: RawNetwork) -> bool:
    levels: dict[tuple[str, str], list[float]] = {}
    for link in raw.links:
        levels.setdefault((link.tail, link.head), []).append(p if type(p := link.data.get("p")) is float else 0)
    return len(levels) < len(raw.links) and all(math.isclose(sum(each), 1, abs_tol=1e-3) for each in levels.values())


def _note_nodes(others: list[str], records: Records, raw: RawNetwork) -> None:
    """Columns that speak of supply or demand, unless another has given that."""
    has = {key for data, _ in records for key in ("demand", "customers", "role") if key in data}
    for heading in others:
        gives = next(filter(None, map(_OF_SERVICE.get, tokens(heading))), "")
        if gives and gives not in has and any(is_number(cell) or truth(cell) for cell, _ in _cells(heading, records)):
            advice = {"role": "a column 'role' marks the servers"}.get(gives, f"--{gives} names the column to use")
            raw.note(None, f"the column {shown(heading)} was not taken for the nodes' {gives}; {advice}")
