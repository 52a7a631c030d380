"""The usual names of columns and attributes, whatever their case, padding, accents and units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product

from .raw_network import RawNetwork, listed, shown


def word_set(names: str) -> frozenset[str]:
    return frozenset(names.split())


_MEANINGS = {
    "p": word_set(
        "p prob probability reliability rel availability avail uptime pup upprobability probabilityup probup pworks "
        "psuccess successprobability probabilityofsuccess survivalprobability operatingprobability workingprobability "
        "verfugbarkeit verfuegbarkeit zuverlassigkeit zuverlaessigkeit wahrscheinlichkeit disponibilite fiabilite "
        "probabilite disponibilidad fiabilidad confiabilidad probabilidad disponibilita affidabilita disponibilidade "
        "confiabilidade beschikbaarheid"
    ),
    "q": word_set(
        "q unreliability unavailability unavail failureprobability failureprob failprob failprobability pfail pfailure "
        "probfail probfailure probabilityoffailure proboffailure probabilityfailure pof pdown outageprobability "
        "ausfallwahrscheinlichkeit nichtverfugbarkeit indisponibilite indisponibilidad"
    ),
    "mtbf": word_set("mtbf mttf meantimebetweenfailures meantimebetweenfailure meantimetofailure"),
    "mttr": word_set("mttr mdt meantimetorepair meantimetorecovery meantimetorestore meandowntime repairtime"),
    "time": word_set("time t timestamp datetime date timestep contacttime unixtime unixts ts zeit"),
    "start": word_set("start starttime begin begintime tstart timestart startdate onset"),
    "end": word_set("end endtime stop stoptime tend timeend enddate terminus finish"),
    "both_ways": word_set("bothways bidirectional twoway undirected isbidirectional istwoway doublesens beidseitig"),
    "one_way": word_set(
        "oneway directed isoneway isdirected unidirectional sensunique einbahn einbahnstrasse sentidounico sensounico "
        "eenrichting eenrichtingsverkeer"
    ),
    "x": word_set("x"),
    "y": word_set("y"),
    "longitude": word_set("longitude lon lng long"),
    "latitude": word_set("latitude lat"),
    "label": word_set("label"),
    "name": word_set("name"),
    "id": word_set("id"),
    "role": word_set("role"),
    "status": word_set("status inservice active enabled"),
    "other": word_set(
        "weight length distance cost capacity bandwidth delay latency line type color colour key comment"
    ),
}
_MEANING_OF = {name: meaning for meaning, names in _MEANINGS.items() for name in names}
IDENTIFIERS = (
    "id",
    "node",
    "nodeid",
    "nodename",
    "vertex",
    "bus",
    "station",
    "site",
    "router",
    "knoten",
    "name",
    "label",
)
PART = "(?:link|edge|arc|line|l|branch|pipe|cable|circuit|span|segment|contact)?"
_LENGTH = re.compile(f"{PART}(?:length|len|lange|laenge|longueur|longitud|lunghezza)(?:in)?(?:k?m|mi|miles?|ft|feet)?")
_PARTS = word_set("link edge node arc")
_PERCENT = word_set("% percent percentage pct prozent")
_RATES = word_set("rate rates lambda λ frequency freq fit afr taux tasa")
SECONDS = {
    unit: seconds
    for seconds, units in {
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours std stunden",
        86400: "d day days tage",
        7 * 86400: "wk week weeks",
        730 * 3600: "mo month months",
        8760 * 3600: "a y yr yrs year years jahre",
    }.items()
    for unit in units.split()
}

# The words that tell a link's first end from its second, alone or beside a word such as "node".
_SIDES = [
    *product(("source", "src", "origin", "from"), ("target", "dst", "dest", "destination", "sink", "to", "tgt", "trg")),
    *(("von", "nach"), ("von", "bis"), ("quelle", "ziel"), ("start", "ziel"), ("van", "naar"), ("de", "vers")),
    *(("origen", "destino"), ("origem", "destino"), ("origine", "destination"), ("source", "cible")),
    *(("desde", "hasta"), ("tail", "head"), ("sender", "receiver"), ("parent", "child"), ("local", "remote")),
    *(("upstream", "downstream"), ("start", "end"), ("start", "stop"), ("begin", "end"), ("u", "v"), ("i", "j")),
    ("s", "t"),
]
_SIDES_OF_A_WORD = [("1", "2"), ("0", "1"), ("a", "b"), ("a", "z"), ("f", "t")]
_NOT_NODES = word_set(
    "lat latitude lon lng long longitude x y time date t port interface if type country kv voltage role status class"
)


@lru_cache(maxsize=4096)
def tokens(heading: str) -> tuple[str, ...]:
    """The words of a heading: 'FromNode_ID2' has from, node, id and 2."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", heading[:200]) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", re.sub(r"(?<=[a-z])(?=[A-Z][a-zD]|[A-Z]$)", " ", plain).casefold()))


def as_word(heading: str) -> str:
    return "".join(tokens(heading))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> str | None:
    """What a column holds, as a key of `_MEANINGS`, if its heading is a usual one."""
    found = [word for word in tokens(heading) if word not in _PARTS]
    if whole := _MEANING_OF.get("".join(found)):
        return whole
    while len(found) > 1 and (found[-1] in _PERCENT or found[-1] in SECONDS or found[-1] == "in"):
        found.pop()
    if bare := _MEANING_OF.get("".join(word for word in found if word not in _PERCENT)):
        return bare
    # Any unit may follow these, so that an unknown one is refused and not overlooked.
    before_unit = _MEANING_OF.get(found[0]) if found and re.search(r"[(\[]", heading) else None
    return before_unit if before_unit in ("mtbf", "mttr", "time", "start", "end", "other") else None


def only_times(headings: Iterable[str]) -> bool:
    """Whether these columns, beside the ends, are all that a list of contacts has."""
    return all(meaning(heading) in ("time", "start", "end", "p", "q") for heading in headings)


def is_rate(heading: str) -> bool:
    """Whether a heading speaks of failures in a span of time, which is no probability."""
    words = set(tokens(heading))
    by_time = re.search(r"(?i)(?:/|(?<![a-z])per[ _]?)\(?(?:a|y|yr|year|h|hr|hour|day|km)(?![a-z])", heading)
    probability = any(word.startswith(("prob", "unavail")) or word == "forced" for word in words)
    return not probability and bool(by_time or words & _RATES or as_word(heading).endswith("rate"))


def is_length(heading: str) -> bool:
    return bool(_LENGTH.fullmatch(as_word(heading)))


def is_unit(text: str) -> bool:
    return text.lower() in SECONDS or text.lower() in _PERCENT or bool(re.fullmatch(r"[(\[].*[)\]]", text))


def in_percent(heading: str) -> bool:
    return not _PERCENT.isdisjoint(tokens(heading))


def unit_of(heading: str) -> int | str | None:
    """The unit of time in a heading: in seconds if it is known, and else as written."""
    bracketed = re.search(r"[(\[](?:in )?([^()\[\]]*)", heading)
    if bracketed:
        return SECONDS.get(bracketed[1].strip().lower(), bracketed[1].strip().lower())
    return SECONDS.get(tokens(heading)[-1])


def end_pairs(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose headings name the two ends of a link."""
    sides: dict[tuple[str, str], int] = {}  # (the word for the side, the other words) -> column
    for column, heading in enumerate(headings[:1000]):
        found = tokens(heading)
        if len(found) == 1 and (joined := re.fullmatch(r"(.+?)(node|bus|id)|(node|site|bus)(.+)", found[0])):
            found = tuple(filter(None, joined.groups()))
        if (meaning(heading) in (None, "start", "end") or found == ("t",)) and len(found) <= 4:
            for at, side in enumerate(found):
                rest = found[:at] + found[at + 1 :]
                if _NOT_NODES.isdisjoint(rest) and (not rest or _MEANING_OF.get("".join(rest)) not in ("p", "q")):
                    sides.setdefault((side, " ".join(rest)), column)
    pairs = [
        (column, sides[second, rest])
        for (side, rest), column in sides.items()
        for first, second in (_SIDES + _SIDES_OF_A_WORD if rest else _SIDES)
        if side == first and (second, rest) in sides
    ]
    return list(dict.fromkeys(pairs))


def find_column(wanted: str | int, headings: Iterable[str], raw: RawNetwork, kind: str = "column") -> str:
    """The heading that a user means: by its text, by its words, or by its position from 1."""
    known, text = list(headings), str(wanted).strip()
    if text in known:
        return text
    alike = [heading for heading in known if tokens(heading) in (tokens(text), ("column", text))]
    if len(alike) == 1:
        return alike[0]
    position = re.fullmatch(r"(?:column ?)?([0-9]{1,6})", text)
    if kind == "column" and position and 1 <= int(position[1]) <= len(known):
        return known[int(position[1]) - 1]
    others = f"it has {listed(known)}" if known else "it has none"
    raise raw.error(None, f"the file has no {kind} {shown(text)}; {others}")
