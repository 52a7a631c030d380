"""The headings of failure rates and repair times, and the units in them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from reldd.model.rates import HOURS_A_YEAR

from .headings import SECONDS, meaning, tokens, word_set

ASSUMED = "assumed units"  # the key of a note in `G.graph["reading"]`

_KILOMETRES = {
    unit: size
    for size, units in {
        1.0: "km kms kilometre kilometres kilometer kilometers",
        1e-3: "m metre metres meter meters",
        1.609344: "mi mile miles",
        3.048e-4: "ft foot feet",
    }.items()
    for unit in units.split()
}
_FILLERS = word_set("per in pro par link edge node line branch mean average avg perm permanent sustained")
_COUNTED = word_set("f failure failures fault faults outage outages break breaks cut cuts occ events")
_RATE = re.compile(
    "(?:failure|fail|fault|outage|out|break|burst|cut|hazard)s?(?:rate|frequency|freq)|(?:lambda|λ|afr|fit)(?:rate)?"
    "|ausfallrate|ausfallhaufigkeit|tauxde(?:panne|defaillance)s?|tasadefall[oa]s?"
)
_REPAIR = re.compile(
    "(?:repair|restoration|restore)(?:time|duration)?|(?:outage|out)(?:time|duration)|timeto(?:repair|restore)|mttr"
    "|reparaturzeit|reparaturdauer"
)
_BEFORE_UNIT = re.compile(r"(?i)[(\[/]|(?<![a-z])per(?![a-z])")


class RateUnit(NamedTuple):
    """A number in this unit is `times` that many failures in so many `hours`, or the hours between them if `inverse`.

    `kilometres` is the unit of length that the rate is for, if any. `hours` is None if the heading does not say.
    """

    hours: float | None
    times: float = 1.0
    kilometres: float | None = None
    inverse: bool = False

    def a_year(self, value: float) -> float:
        if self.inverse:
            return HOURS_A_YEAR / (value * (self.hours or 1)) if value else float("inf")
        return value * (self.times * HOURS_A_YEAR / (self.hours or HOURS_A_YEAR))


class _Heading(NamedTuple):
    """What is left of a heading without its units, whether any of those is `unknown`, and what the others come to."""

    name: str
    unknown: bool
    hours: float | None
    kilometres: float | None
    number: float


def kilometres_in(unit: str) -> float | None:
    return _KILOMETRES.get(unit.strip().lower())


def length_unit(heading: str) -> float | None:
    """In kilometres."""
    return next((_KILOMETRES[word] for word in tokens(heading) if word in _KILOMETRES), None)


def rate_sense(heading: str) -> str | None:
    """Whether a column plainly holds a failure "rate" or a "repair" time, or only "a rate" or "a duration"."""
    read = _read(heading)
    if _RATE.fullmatch(read.name):  # a bare percentage is more likely a share of the time
        return None if "%" in heading and not rate_unit(heading).hours else "rate"
    if read.name in _COUNTED and read.hours and ("/" in heading or "per" in tokens(heading)):
        return "rate"
    if _REPAIR.fullmatch(read.name) or meaning(heading) == "mttr":
        return "repair"
    return None if read.unknown else {"rate": "a rate", "duration": "a duration"}.get(read.name)


def says_how_it_fails(heading: str) -> bool:
    return meaning(heading) in ("p", "q", "mtbf") or rate_sense(heading) in ("rate", "a rate")


def has_unknown_unit(heading: str) -> bool:
    return _read(heading).unknown


def rate_unit(heading: str) -> RateUnit:
    read = _read(heading)
    if meaning(heading) == "mtbf":
        return RateUnit(read.hours, inverse=True)
    words = tokens(heading)
    hours = 1e9 if "fit" in words or "fits" in words else read.hours
    if hours is None and (heading == "failure_rate" or not {"afr", "annual", "yearly"}.isdisjoint(words)):
        hours = HOURS_A_YEAR
    return RateUnit(hours, 1 / read.number, read.kilometres)


def repair_unit(heading: str) -> float | None:
    """In hours, or None if the heading does not say."""
    return 1.0 if heading == "repair_time" else _read(heading).hours


@lru_cache(maxsize=4096)
def _read(heading: str) -> _Heading:
    heading = re.sub(r"(?i)\b(?:10\^|1e)\+?(\d{1,2})\b", lambda power: "1" + "0" * int(power[1]), heading[:200])
    heading = re.sub(r"(?<=\d)[,' ](?=000)|(?<=[a-z])\^?[-−]1\b|⁻¹", "", heading)
    before, after = map(tokens, [*_BEFORE_UNIT.split(heading, maxsplit=1), ""][:2])
    name: list[str] = []
    unknown, hours, kilometres, number = False, None, None, 1.0
    for place, word in enumerate([*before, *after]):
        is_unit = place >= len(before)
        stands_alone = is_unit or (place > 0 and (len(word) > 1 or word == "h"))  # as the a of rate_a does not
        if word in SECONDS and stands_alone:
            unknown, hours = unknown or hours is not None, SECONDS[word] / 3600
        elif word in _KILOMETRES and stands_alone:
            kilometres = _KILOMETRES[word]
        elif is_unit and (word == "million" or (word.isascii() and word.isdigit() and int(word))):
            number *= 1e6 if word == "million" else int(word)
        elif word in _FILLERS or word in ("%", "annual", "yearly") or (word in ("fit", "fits") and name):
            continue
        elif is_unit:
            unknown |= word not in _COUNTED
        else:
            name.append(word)
    if name[1:] and name[-1] in (*_COUNTED, "1") and _RATE.fullmatch("".join(name[:-1])):  # as in "lambda 1/yr"
        name.pop()
    return _Heading("".join(name), unknown, hours, kilometres, number)
