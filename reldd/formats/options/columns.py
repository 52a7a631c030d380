"""What the columns of a table of options hold, and what kind of option a cell names."""

from __future__ import annotations

import re
from contextlib import suppress

from reldd.errors import InputError
from reldd.formats.capacity.amounts import bare
from reldd.formats.equipment.words import kind_of
from reldd.formats.heading_units import taken_apart
from reldd.formats.headings import as_word, end_pairs, is_length, meaning
from reldd.formats.numbers import is_number
from reldd.formats.probability_columns import Records
from reldd.formats.rate_units import kilometres_in, rate_sense
from reldd.formats.raw_network import RawNetwork, listed

_NAMED = "(?:id|name|no|number)?"
_POWER = "(?:in)?(?:[kmg]?w|[km]va|[kmgt]bps)?"
_ROLES = {  # the first pattern that any heading fits is taken
    "cost": [
        "costs?",
        "(?:total|capital|estimated|est|project|option|unit)?(?:cost|price|capex|investment|kosten|preis|cout).*",
    ],
    "kind": ["action|measure|(?:option|project)(?:kind|type)|(?:kind|type)ofoption", "kind", "type", "option"],
    "group": [f"(?:option|exclusive)?group{_NAMED}|gruppe"],
    "name": ["(?:option|project)?name", f"(?:option|project){_NAMED}|label", "description"],
    "id": ["id"],
    "link": [f"(?:link|pipe|line|branch|edge|cable|main|section|leitung){_NAMED}"],
    "part": [f"(?:part|asset|component|element){_NAMED}"],
    "node": [f"(?:at)?(?:node|bus|junction|site|knoten){_NAMED}|at"],
    "risk": [f"(?:shared)?risk{_NAMED}|srlg"],
    "key": ["key"],
    "capacity": [f"(?:capacity|rating|bandwidth){_POWER}"],
    "supply": [f"supply{_POWER}"],
}
_LINK = "(?:link|line|pipe|cable|branch|edge|main|circuit|fibre|fiber)"
_KINDS = {
    "link": re.compile(f"(?:new|add|build)?(?:parallel|tie)?{_LINK}|new|add|build"),
    "harden": re.compile(
        "(?:harden|reinforc|replac|upgrad|renew|refurbish|underground|relin)(?:e|ing|ed|e?ment|al)?"
        f"(?:{_LINK}|node|risk)?"
    ),
    "server": re.compile("(?:new|add|build)?(?:server|source|supply|generator)"),
    "automate": re.compile("automat(?:e|ion)(?:switch|valve|device)?"),
    "device": re.compile("(?:new|add)?device"),
}


def is_header(cells: list[str]) -> bool:
    has_cost = any(re.fullmatch(_ROLES["cost"][-1], bare(cell)) for cell in cells)
    return has_cost and sum(map(bool, cells)) > 1 and not any(map(is_number, cells))


def kind_in(cell: str) -> str | None:
    """A key of `_KINDS`, or "named device" for a cell such as 'new switch'."""
    if kind := next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(as_word(cell))), None):
        return kind
    with suppress(InputError):
        if not re.search(r"\d|(?i:automat|remote)", cell) and kind_of(cell, ""):
            return "named device"
    return None


def roles_of(headings: list[str], rows: Records, side: RawNetwork) -> dict[str, str]:
    """The heading for each role that some column has."""
    pairs = [pair for pair in end_pairs(headings) if "device" not in as_word(headings[pair[0]])]
    roles = {role: headings[at] for pair in pairs[:1] for role, at in zip(("from", "to"), pair, strict=True)}

    def take(role: str, found: list[str]) -> None:
        found = [heading for heading in found if heading not in roles.values()]
        if found[1:] and role not in roles and role != "name":
            raise side.error(None, f"any of {listed(found)} could be the {role}; keep one")
        if found:
            roles.setdefault(role, found[0])

    def holds_kinds(heading: str) -> bool:
        """A type may be a material, and an option a name."""
        cells = [data[heading] for data, _ in rows if heading in data]
        return bare(heading) not in ("type", "option") or 2 * sum(bool(kind_in(x)) for x in cells) > len(cells)

    for role, patterns in _ROLES.items():
        for pattern in patterns:
            found = [heading for heading in headings if re.fullmatch(pattern, bare(heading))]
            take(role, list(filter(holds_kinds, found)) if role == "kind" else found)
    take("length", [each for each in headings if is_length(each) or kilometres_in(each) or bare(each) == "distance"])
    take("rate", [each for each in headings if rate_sense(each) in ("rate", "a rate", "mtbf")])
    take("repair", [each for each in headings if rate_sense(each) == "repair"])
    take("direction", [each for each in headings if meaning(each) in ("one_way", "both_ways")])
    return roles


def is_probability(heading: str) -> bool:
    """Also in a unit, such as ppm."""
    return not {meaning(heading), meaning(taken_apart(heading).name)}.isdisjoint("pq")
